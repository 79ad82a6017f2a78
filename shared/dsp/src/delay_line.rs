//! A delay line that can be read between samples.
//!
//! ```
//! use periphon_dsp::{DelayLine, Interpolation};
//!
//! let mut line = DelayLine::new(100, 4, Interpolation::Standard);
//! let mut block = [1.0, 0.0, 0.0, 0.0];
//! line.write(&block);
//! line.read(&mut block, 2.0);
//! assert_eq!(block, [0.0, 0.0, 1.0, 0.0]);
//! ```

use crate::interpolation::{Interpolation, Kernel, MOST_TAPS};
use crate::kernels;

/// The recent past of one signal. Write a block, then read it back at any number of delays.
///
/// Whole delays are exact. A delay shorter than half the interpolation's width uses a narrower
/// kernel, which adds no latency but dulls the top octaves. Delays are clamped to the line.
#[derive(Clone, Debug)]
pub struct DelayLine {
    /// A ring, followed by a copy of its start, so that every read is one slice.
    samples: Vec<f32>,
    ring_length: usize,
    /// Where the next sample goes.
    head: usize,
    longest_delay_samples: f64,
    longest_block: usize,
    kernels: &'static [Kernel],
}

impl DelayLine {
    /// A silent line. Reads fill at most `longest_block` samples.
    pub fn new(
        longest_delay_samples: usize,
        longest_block: usize,
        interpolation: Interpolation,
    ) -> Self {
        let overlap = longest_block + MOST_TAPS;
        let ring_length = longest_delay_samples + overlap;
        Self {
            samples: vec![0.0; ring_length + overlap],
            ring_length,
            head: 0,
            longest_delay_samples: longest_delay_samples as f64,
            longest_block,
            kernels: interpolation.kernels(),
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.samples.fill(0.0);
    }

    /// Appends samples.
    pub fn write(&mut self, mut input: &[f32]) {
        while !input.is_empty() {
            let (now, later) = input.split_at(input.len().min(self.ring_length - self.head));
            let (ring, copy) = self.samples.split_at_mut(self.ring_length);
            ring[self.head..][..now.len()].copy_from_slice(now);
            if let Some(copy) = copy.get_mut(self.head..) {
                let count = copy.len().min(now.len());
                copy[..count].copy_from_slice(&now[..count]);
            }
            self.head = (self.head + now.len()) % self.ring_length;
            input = later;
        }
    }

    /// Fills `output` with the last `output.len()` samples written, delayed.
    pub fn read(&self, output: &mut [f32], delay_samples: f64) {
        let length = output.len().min(self.longest_block);
        let output = &mut output[..length];
        let (kernel, whole, fraction) = self.split(delay_samples);
        if fraction == 0.0 {
            return output.copy_from_slice(self.past(length + whole, length));
        }
        let (row, slopes, between) = kernel.rows(fraction);
        let mut taps = [0.0; MOST_TAPS];
        for ((tap, value), slope) in taps.iter_mut().zip(row).zip(slopes) {
            *tap = value + slope * between;
        }
        let input = self.past(length + whole + kernel.width / 2, length + kernel.width - 1);
        output.fill(0.0);
        kernels::correlate(output, input, &taps[..kernel.width]);
    }

    /// The last `length` samples written, delayed by whole samples, without a copy.
    #[inline]
    pub(crate) fn delayed(&self, length: usize, delay_samples: usize) -> &[f32] {
        let length = length.min(self.longest_block);
        self.past(length + delay_samples.min(self.longest_delay_samples as usize), length)
    }

    /// Changes how the reads that follow interpolate.
    #[inline]
    pub fn set_interpolation(&mut self, interpolation: Interpolation) {
        self.kernels = interpolation.kernels();
    }

    /// Like [`read`](Self::read), with a delay of its own for each index of `output`.
    #[inline]
    pub fn read_moving(&self, output: &mut [f32], mut delay_samples: impl FnMut(usize) -> f64) {
        let length = output.len().min(self.longest_block);
        kernels::read_interpolated(
            &mut output[..length],
            #[inline(always)]
            |index| {
                let (kernel, whole, fraction) = self.split(delay_samples(index));
                let age = length - index + whole + kernel.width / 2;
                (kernel, self.past(age, kernel.width), fraction)
            },
        );
    }

    /// The widest kernel that needs no future sample, and the delay's whole and fractional parts.
    #[inline(always)]
    fn split(&self, delay_samples: f64) -> (&'static Kernel, usize, f32) {
        // `max` also turns NaN into 0.
        let delay = delay_samples.max(0.0).min(self.longest_delay_samples);
        let whole = delay as usize;
        let kernel = &self.kernels[((whole + 1).ilog2() as usize).min(self.kernels.len() - 1)];
        (kernel, whole, (delay - whole as f64) as f32)
    }

    /// `length` samples, from the one written `age` samples ago (1 is the newest).
    #[inline(always)]
    fn past(&self, age: usize, length: usize) -> &[f32] {
        let start =
            if age > self.head { self.head + self.ring_length - age } else { self.head - age };
        &self.samples[start..start + length]
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::{largest_difference, noise};

    /// The worst error against a sine that is delayed on paper.
    fn sine_error(
        interpolation: Interpolation,
        cycles_per_sample: f64,
        delay: impl Fn(usize) -> f64,
        moving: bool,
    ) -> f32 {
        let sine = |time: f64| (TAU * cycles_per_sample * time).sin() as f32;
        let mut line = DelayLine::new(200, 50, interpolation);
        let mut worst = 0.0f32;
        for start in (0..1000).step_by(50) {
            let mut block: Vec<f32> = (start..start + 50).map(|n| sine(n as f64)).collect();
            line.write(&block);
            if moving {
                line.read_moving(&mut block, |index| delay(start + index));
            } else {
                line.read(&mut block, delay(0));
            }
            let expected: Vec<f32> =
                (start..start + 50).map(|n| sine(n as f64 - delay(n))).collect();
            if start >= 250 {
                worst = worst.max(largest_difference(&block, &expected));
            }
        }
        worst
    }

    #[test]
    fn the_error_is_below_minus_80_db_in_the_stated_band() {
        for (interpolation, top) in [(Interpolation::Standard, 30), (Interpolation::Fine, 40)] {
            for frequency in (1..=top).map(|step| f64::from(step) / 100.0) {
                for delay in [20.25, 77.5, 199.83] {
                    let error = sine_error(interpolation, frequency, |_| delay, false);
                    assert!(error < 1e-4, "{interpolation:?} {frequency} {delay}: {error}");
                }
                let error = sine_error(interpolation, frequency, |n| 20.0 + n as f64 * 0.137, true);
                assert!(error < 1e-4, "{interpolation:?} {frequency} moving: {error}");
            }
        }
    }

    #[test]
    fn short_delays_need_no_future_samples() {
        let error = sine_error(Interpolation::Fine, 0.01, |n| (n % 250) as f64 * 0.08, true);
        assert!(error < 3e-3, "{error}");
    }

    #[test]
    fn whole_delays_are_exact_across_the_ring_for_any_blocks() {
        let input = noise(3000, 1);
        let mut random = fastrand::Rng::with_seed(2);
        let mut line = DelayLine::new(97, 64, Interpolation::Fine);
        let mut done = 0;
        while done < 2900 {
            let mut block = input[done..done + random.usize(0..=64)].to_vec();
            line.write(&block);
            for (asked, delay) in [(f64::NAN, 0), (1.0, 1), (97.0, 97), (1e9, 97)] {
                line.read(&mut block, asked);
                for (index, &sample) in block.iter().enumerate() {
                    assert_eq!(sample, (done + index).checked_sub(delay).map_or(0.0, |n| input[n]));
                }
            }
            done += block.len();
        }
    }
}
