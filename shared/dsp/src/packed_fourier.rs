//! The forward transform that runs once for every object and block, straight into [`Bins`].

use std::f64::consts::TAU;
use std::sync::Arc;

use realfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::kernels::{self, Bins};

/// Gives the spectrum that [`crate::Fourier::forward`] does in about half the time, because the step
/// from a complex transform of half the size to a real one is vector code here.
pub struct PackedFourier {
    half: Arc<dyn Fft<f32>>,
    /// The complex transform, and its first bin once more.
    bins: Vec<Complex32>,
    twiddles: Vec<Bins>,
    scratch: Vec<Complex32>,
}

impl PackedFourier {
    /// A transform of `size` samples, rounded up to a multiple of 16.
    pub fn new(size: usize) -> Self {
        let size = size.max(1).next_multiple_of(2 * Bins::WIDTH);
        let half = FftPlanner::new().plan_fft_forward(size / 2);
        let twiddle = |bin: usize| {
            let (sine, cosine) = (TAU * bin as f64 / size as f64).sin_cos();
            Complex32::new((0.5 - 0.5 * sine) as f32, (-0.5 * cosine) as f32)
        };
        let mut twiddles = vec![Bins::default(); size / 2 / Bins::WIDTH];
        Bins::pack(&mut twiddles, &(0..size / 2).map(twiddle).collect::<Vec<_>>());
        Self {
            bins: vec![Complex32::ZERO; size / 2 + 1],
            scratch: vec![Complex32::ZERO; half.get_immutable_scratch_len()],
            twiddles,
            half,
        }
    }

    /// Transforms `samples` into `spectrum`, which holds one bin more than half the size. Does
    /// nothing unless `samples` has the transform's size.
    pub fn forward(&mut self, samples: &[f32], spectrum: &mut [Bins]) {
        let length = self.bins.len() - 1;
        if samples.len() != 2 * length {
            return;
        }
        let pairs = pulp::bytemuck::cast_slice(samples);
        self.half.process_immutable_with_scratch(
            pairs,
            &mut self.bins[..length],
            &mut self.scratch,
        );
        let first = self.bins[0];
        self.bins[length] = first;
        kernels::untangle(spectrum, &self.bins, &self.twiddles);
        if let Some(last) = spectrum.get_mut(self.twiddles.len()) {
            *last = Bins::only((first.re - first.im).into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Fourier;
    use crate::testing::noise;

    #[test]
    fn it_agrees_with_the_plain_transform() {
        for size in [16, 320, 384, 1024] {
            let samples = noise(size, 1);
            let mut packed = vec![Bins::default(); size / 16 + 1];
            PackedFourier::new(size).forward(&samples, &mut packed);
            let mut spectrum = vec![Complex32::ZERO; packed.len() * Bins::WIDTH];
            Bins::unpack(&packed, &mut spectrum);
            for (bin, expected) in spectrum.iter().zip(Fourier::new(size).forward(&samples)) {
                assert!((bin - expected).norm() < 2e-5, "{size}: {bin} and {expected}");
            }
        }
    }
}
