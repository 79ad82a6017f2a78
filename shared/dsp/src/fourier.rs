//! A real Fourier transform of one size with its buffers, and minimum-phase design on top of it.
//!
//! ```
//! let mut fourier = periphon_dsp::Fourier::new(64);
//! let power: Vec<f32> = fourier.forward(&[0.5, 1.0]).iter().map(|bin| bin.norm_sqr()).collect();
//! let response = fourier.minimum_phase(&power);
//! assert!((response[0] - 1.0).abs() < 1e-4 && (response[1] - 0.5).abs() < 1e-4);
//! ```

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

/// Transforms signals of one even length, in both directions.
#[derive(Clone)]
pub struct Fourier {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    samples: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl Fourier {
    /// A transform of `size` samples, rounded up to an even number.
    pub fn new(size: usize) -> Self {
        let size = size.max(2).next_multiple_of(2);
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
        Self {
            samples: forward.make_input_vec(),
            bins: forward.make_output_vec(),
            scratch: vec![
                Complex32::ZERO;
                forward.get_scratch_len().max(inverse.get_scratch_len())
            ],
            forward,
            inverse,
        }
    }

    /// The smallest size of at least `samples` that is 2, 3 or 5 times a power of two.
    pub fn fast_size(samples: usize) -> usize {
        let size = |factor: usize| factor * samples.div_ceil(factor).max(2).next_power_of_two();
        size(2).min(size(3)).min(size(5))
    }

    /// The number of samples.
    pub fn size(&self) -> usize {
        self.samples.len()
    }

    /// The number of bins, from zero to half the sample rate.
    pub fn bins(&self) -> usize {
        self.bins.len()
    }

    /// The spectrum of `samples`, cut or padded with zeros to the size.
    pub fn forward(&mut self, samples: &[f32]) -> &[Complex32] {
        let (used, padding) = self.samples.split_at_mut(samples.len().min(self.forward.len()));
        used.copy_from_slice(&samples[..used.len()]);
        padding.fill(0.0);
        self.transform();
        &self.bins
    }

    /// The signal whose spectrum is `bins`, cut or padded with zeros. It undoes [`Self::forward`].
    pub fn inverse(&mut self, bins: impl IntoIterator<Item = Complex32>) -> &[f32] {
        let scale = 1.0 / self.size() as f32;
        self.bins.fill(Complex32::ZERO);
        self.bins.iter_mut().zip(bins).for_each(|(slot, bin)| *slot = bin * scale);
        self.transform_back();
        &self.samples
    }

    /// The minimum-phase response with the given power at each bin, from the folded real cepstrum
    /// (Oppenheim and Schafer, "Discrete-Time Signal Processing"). The size must be well above the
    /// length of the response, the more so the deeper its notches are.
    pub fn minimum_phase(&mut self, power: &[f32]) -> &[f32] {
        let (half, scale) = (self.size() / 2, 1.0 / self.size() as f32);
        self.bins.fill(Complex32::ZERO);
        for (bin, power) in self.bins.iter_mut().zip(power) {
            bin.re = scale * power.max(f32::MIN_POSITIVE).ln();
        }
        self.transform_back();
        // The logarithm of a power is twice that of the magnitude, which is the doubling of the fold.
        self.samples[0] *= 0.5;
        self.samples[half] *= 0.5;
        self.samples[half + 1..].fill(0.0);
        self.transform();
        for bin in &mut self.bins {
            *bin = Complex32::from_polar(scale * bin.re.exp(), bin.im);
        }
        self.transform_back();
        &self.samples
    }

    fn transform(&mut self) {
        // The transforms fail only on lengths other than their own.
        let _ =
            self.forward.process_with_scratch(&mut self.samples, &mut self.bins, &mut self.scratch);
    }

    fn transform_back(&mut self) {
        // An imaginary part in an outer bin is reported, but it is dropped, and the result is whole.
        let _ =
            self.inverse.process_with_scratch(&mut self.bins, &mut self.samples, &mut self.scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    #[test]
    fn the_inverse_undoes_the_transform() {
        let (mut fourier, signal) = (Fourier::new(384), noise(384, 1));
        let spectrum = fourier.forward(&signal).to_vec();
        assert!((spectrum[0].re - signal.iter().sum::<f32>()).abs() < 1e-4);
        assert!(largest_difference(fourier.inverse(spectrum), &signal) < 1e-6);
    }

    #[test]
    fn minimum_phase_mirrors_zeros_into_the_unit_circle() {
        // (1 + 2/z)(1 - 0.25/z), delayed, becomes (2 + 1/z)(1 - 0.25/z).
        let mut fourier = Fourier::new(128);
        let spectrum = fourier.forward(&[0.0, 0.0, 1.0, 1.75, -0.5]);
        let power: Vec<f32> = spectrum.iter().map(|bin| bin.norm_sqr()).collect();
        let response = fourier.minimum_phase(&power);
        assert!(largest_difference(&response[..5], &[2.0, 0.5, -0.25, 0.0, 0.0]) < 1e-5);
    }

    #[test]
    fn fast_sizes_are_the_next_with_small_factors() {
        assert_eq!([256, 257, 321, 385, 1025].map(Fourier::fast_size), [256, 320, 384, 512, 1280]);
    }
}
