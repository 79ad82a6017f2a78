//! Turns a gain for each bin of a spectrum into an impulse response, in steps that are short enough
//! for the audio thread.
//!
//! ```
//! let mut design = periphon_dsp::BinFilter::new(256, false);
//! design.gains_mut().fill(0.5.into());
//! (0..design.steps()).for_each(|step| design.step(step));
//! assert_eq!(design.taps()[256], 0.5);
//! ```

use std::f64::consts::PI;

use realfft::num_complex::Complex32;

use crate::Fourier;

/// The cepstrum is this much longer than the size, so that steep curves hardly alias in it.
const OVERSAMPLING: usize = 8;
/// A minimum-phase filter cannot be silent in a band: -80 dB.
const LEAST_GAIN: f32 = 1e-4;
/// The logarithms or exponentials in one step.
const BINS_PER_STEP: usize = 4096;

/// A response of twice the size. It is the periodic one that the bins describe, under a Hann window
/// whose copies one period apart sum to 1: so the gain at the centre of every bin is exact, the
/// gain between them hardly ripples, and the delay is the size.
///
/// The minimum-phase form has no delay, and takes only the magnitudes. It comes from the folded
/// cepstrum, like [`Fourier::minimum_phase`].
pub struct BinFilter {
    gains: Vec<Complex32>,
    taps: Vec<f32>,
    window: Vec<f32>,
    fourier: Fourier,
    /// These two are empty unless the phase is minimal.
    fine_bins: Vec<Complex32>,
    cepstrum: Vec<f32>,
}

impl BinFilter {
    /// For the bins of a transform of `size` samples, a power of two.
    pub fn new(size: usize, is_minimum_phase: bool) -> Self {
        let hann = |n: usize| (0.5 * PI * n as f64 / size as f64).sin().powi(2) as f32;
        let window = |n: usize| if is_minimum_phase && n < size { 1.0 } else { hann(n) };
        let fine = if is_minimum_phase { OVERSAMPLING * size / 2 + 1 } else { 0 };
        Self {
            gains: vec![Complex32::ZERO; size / 2 + 1],
            taps: vec![0.0; 2 * size],
            window: (0..2 * size).map(window).collect(),
            fourier: Fourier::new(if is_minimum_phase { OVERSAMPLING * size } else { size }),
            fine_bins: vec![Complex32::ZERO; fine],
            cepstrum: vec![0.0; fine],
        }
    }

    /// The gains to fill in before the first step, from zero to half the sample rate.
    pub fn gains_mut(&mut self) -> &mut [Complex32] {
        &mut self.gains
    }

    /// The response, once every step has been taken.
    pub fn taps(&self) -> &[f32] {
        &self.taps
    }

    /// How many steps a design takes.
    pub fn steps(&self) -> usize {
        if self.fine_bins.is_empty() { 1 } else { 2 * self.shares() + 3 }
    }

    fn shares(&self) -> usize {
        (self.fine_bins.len() / BINS_PER_STEP).max(1)
    }

    /// Takes one step. They go in order, from 0.
    pub fn step(&mut self, step: usize) {
        let (shares, count) = (self.shares(), self.fine_bins.len());
        let share = |index: usize| count * index / shares..count * (index + 1) / shares;
        if step + 1 >= self.steps() {
            let bins = if count == 0 { &self.gains } else { &self.fine_bins };
            let periodic = self.fourier.inverse(bins.iter().copied()).iter().cycle();
            for ((tap, weight), sample) in self.taps.iter_mut().zip(&self.window).zip(periodic) {
                *tap = sample * weight;
            }
        } else if step < shares {
            for bin in share(step) {
                let below = bin / OVERSAMPLING;
                let [low, high] = [below, (below + 1).min(self.gains.len() - 1)]
                    .map(|index| self.gains[index].norm_sqr().sqrt());
                let x = (bin % OVERSAMPLING) as f32 / OVERSAMPLING as f32;
                let gain = low + (high - low) * x * x * (3.0 - 2.0 * x);
                self.fine_bins[bin] = gain.max(LEAST_GAIN).ln().into();
            }
        } else if step == shares {
            let even = self.fourier.inverse(self.fine_bins.iter().copied());
            self.cepstrum.iter_mut().zip(even).for_each(|(folded, value)| *folded = 2.0 * value);
            [0, count - 1].into_iter().for_each(|end| self.cepstrum[end] *= 0.5);
        } else if step == shares + 1 {
            self.fine_bins.copy_from_slice(self.fourier.forward(&self.cepstrum));
        } else {
            for bin in &mut self.fine_bins[share(step - shares - 2)] {
                *bin = Complex32::from_polar(bin.re.exp(), bin.im);
            }
        }
    }
}
