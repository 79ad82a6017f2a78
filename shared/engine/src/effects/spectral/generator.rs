//! The flat spectrum that the filter shapes when it sounds by itself.

use std::f32::consts::TAU;

use periphon_dsp::{Fourier, scramble};
use realfft::num_complex::Complex32;

/// -18 dB.
const RMS: f32 = 0.125;

/// A number from 0 to 1 for each `index`.
fn random(index: u64) -> f32 {
    (scramble(index) >> 40) as f32 / (1 << 24) as f32
}

pub(super) struct Excitation {
    /// One period of a sine for each bin, with scattered phases to keep the peaks low. Empty for
    /// noise.
    period: Vec<f32>,
    pub(super) time: u64,
}

impl Excitation {
    pub(super) fn noise() -> Self {
        Self { period: Vec::new(), time: 0 }
    }

    pub(super) fn tones(size: usize) -> Self {
        let level = RMS * (size as f32).sqrt();
        let tones = (1..size as u64 / 2).map(|bin| Complex32::from_polar(level, TAU * random(bin)));
        let bins = std::iter::once(Complex32::ZERO).chain(tones);
        Self { period: Fourier::new(size).inverse(bins).to_vec(), time: 0 }
    }

    pub(super) fn fill(&self, channel: usize, samples: &mut [f32]) {
        for (sample, time) in samples.iter_mut().zip(self.time..) {
            *sample = match self.period.len() {
                0 => (random(time + ((channel as u64) << 48)) - 0.5) * RMS * 12f32.sqrt(),
                size => self.period[time as usize & (size - 1)],
            };
        }
    }
}
