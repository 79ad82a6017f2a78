//! The inner loops, as vector code.
//!
//! Each kernel is written once, generic over [`pulp::Simd`], and runs as AVX2 with FMA, as NEON or
//! as portable code, whichever the processor has. Slices of unequal length are processed up to
//! the shortest. No kernel allocates or panics.

/// Calls `kernel(simd, arguments...)` with the best instruction set that the processor has.
/// The kernel must be `#[inline(always)]`, or it is compiled without that instruction set.
macro_rules! dispatch {
    ($kernel:ident($($argument:expr),* $(,)?)) => {
        match pulp::Arch::new() {
            #[cfg(target_arch = "x86_64")]
            pulp::Arch::V3(simd) => {
                pulp::Simd::vectorize(simd, #[inline(always)] || $kernel(simd, $($argument),*))
            }
            #[cfg(target_arch = "aarch64")]
            pulp::Arch::Neon(simd) => {
                pulp::Simd::vectorize(simd, #[inline(always)] || $kernel(simd, $($argument),*))
            }
            _ => $kernel(pulp::Scalar, $($argument),*),
        }
    };
}

mod biquads;
mod cache;
mod denormals;
mod filter;
mod lanes;
mod mix;
mod partitions;
pub(crate) mod shelves;
pub(crate) mod slide;
mod spectra;
mod strips;
mod wave;

pub use biquads::{BiquadLanes, peak};
pub use cache::prefetch;
pub use denormals::FlushDenormals;

pub use mix::{Ramp, clean, mix, mix_ramp, scale_ramp};
pub use spectra::{Bins, Blend, multiply_add_bins};
pub use strips::{Shaping, StripDesign, StripTone, Strips};

pub(crate) use filter::{correlate, read_interpolated};
pub(crate) use partitions::{add_partitions, butterflies, transform_lanes};
pub(crate) use spectra::untangle;
pub(crate) use wave::{Line, Phase, add_wave};

/// Runs `work` as compiled for the best instruction set that the processor has. That holds for as
/// much of it as is `#[inline(always)]`, which the closure itself must be too.
#[inline]
pub fn vectorized<T>(work: impl FnOnce() -> T) -> T {
    dispatch!(run_with(work))
}

#[inline(always)]
fn run_with<S: pulp::Simd, T>(_: S, work: impl FnOnce() -> T) -> T {
    work()
}
