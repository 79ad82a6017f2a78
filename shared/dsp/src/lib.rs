//! Signal blocks and panning laws. Nothing here does I/O or starts a thread.
//!
//! Constructors allocate. Methods that take or return samples do not, so they may run on the
//! audio thread. Directions are +x right, +y front, +z up.

mod bin_filter;
mod biquad;
mod convolver;
mod delay_line;
mod envelope;
mod farrow;
mod fourier;
mod glide;
mod interpolation;
pub mod kernels;
mod oscillator;
mod outdoors;
mod packed_fourier;
pub mod panning;
mod reverb;
mod scramble;
pub mod sphere;
#[cfg(test)]
mod testing;
pub mod tone;
pub mod units;
mod wavetable;

pub use bin_filter::BinFilter;
pub use biquad::{Biquad, BiquadCoefficients};
pub use convolver::{Convolver, FadingConvolver, MatrixConvolver, Path};
pub use delay_line::DelayLine;
pub use envelope::{Adsr, Envelope};
pub use farrow::{FarrowLine, FarrowTap};
pub use fourier::Fourier;
pub use glide::{Glide, GlideRate};
pub use interpolation::Interpolation;
pub use oscillator::{Oscillator, Tone};
pub use outdoors::{air_absorption_db_per_metre, edge_diffraction_power};
pub use packed_fourier::PackedFourier;
pub use reverb::{Reverb, ReverbSettings};
pub use scramble::scramble;
pub use wavetable::{WaveLevel, Wavetable};
