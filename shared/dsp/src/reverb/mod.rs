//! A reverberator with the controls of I3DL2 and any number of uncorrelated outputs.
//!
//! ```
//! use periphon_dsp::{Reverb, ReverbSettings};
//!
//! let mut settings = ReverbSettings::default();
//! settings.decay_seconds = 0.3;
//! let stereo = Reverb::impulse_response(&settings, 48_000.0, 2);
//! assert_eq!(stereo.len(), 2);
//! ```
//!
//! The input passes all-pass filters into a feedback delay network (Jot and Chaigne, 1991) of 16
//! lines that a Hadamard matrix mixes. Each output has taps of its own along those lines, so that
//! more outputs cost only their taps. Nothing is modulated: a tone comes out as that tone.

mod tuning;

use std::f64::consts::TAU;

pub use self::tuning::ReverbSettings;
use self::tuning::{
    DIFFUSER_SECONDS, LINES, LONGEST_DELAY_SECONDS, LONGEST_LINE_SECONDS, Tap, Tuning,
};
use crate::kernels::{self, Ramp};
use crate::units::smooth_step;
use crate::{Biquad, BiquadCoefficients, DelayLine, Interpolation};

/// The reverb's own clock, in samples. No line is shorter.
const PERIOD: usize = 128;
/// New settings are faded to over this time.
const FADE_SECONDS: f64 = 0.04;

/// One input and many outputs. At 0 dB, the reflections and the late reverb each carry the energy
/// of the input, summed over the outputs.
pub struct Reverb {
    sample_rate: f64,
    wanted: ReverbSettings,
    /// What is faded from, and to.
    tunings: [Tuning; 2],
    /// The periods that the fade has lasted, if there is one.
    fade: Option<usize>,
    /// The share of the second tuning at both ends of the period.
    shares: [f32; 2],
    /// Where in the period the latest slice began and ended.
    slice: [usize; 2],
    low_pass: f32,
    input: DelayLine,
    diffusers: [(Box<[f32]>, usize); 4],
    lines: [DelayLine; LINES],
    damping: [Biquad; LINES],
}

impl Reverb {
    /// The most samples that [`write`](Self::write) takes. Slices must not cross a multiple of it.
    pub const PERIOD_SAMPLES: usize = PERIOD;

    /// A silent reverb.
    pub fn new(settings: &ReverbSettings, sample_rate: f64, outputs: usize) -> Self {
        let samples = |seconds: f64| (seconds * sample_rate) as usize | 1;
        let line = |seconds| {
            DelayLine::new(samples(seconds) + 4 * PERIOD, PERIOD, Interpolation::Standard)
        };
        let mut reverb = Self {
            sample_rate,
            wanted: *settings,
            tunings: [(); 2].map(|()| Tuning::new(outputs)),
            fade: None,
            shares: [1.0; 2],
            slice: [0; 2],
            low_pass: 0.0,
            input: line(LONGEST_DELAY_SECONDS),
            diffusers: DIFFUSER_SECONDS.map(|seconds| (vec![0.0; samples(seconds)].into(), 0)),
            lines: std::array::from_fn(|_| line(LONGEST_LINE_SECONDS)),
            damping: [Biquad::new(BiquadCoefficients::IDENTITY); LINES],
        };
        reverb.land();
        reverb
    }

    /// What each output gives for an impulse, until it has fallen by about 90 dB.
    pub fn impulse_response(
        settings: &ReverbSettings,
        sample_rate: f64,
        outputs: usize,
    ) -> Vec<Vec<f32>> {
        let _flush = kernels::FlushDenormals::new();
        let length = (settings.tail_seconds() * sample_rate) as usize;
        let (mut reverb, mut response) =
            (Self::new(settings, sample_rate, outputs), vec![vec![0.0; length]; outputs]);
        let mut input = [0.0; PERIOD];
        for start in (0..length).step_by(PERIOD) {
            let count = PERIOD.min(length - start);
            input[0] = if start == 0 { 1.0 } else { 0.0 };
            reverb.write(&input[..count]);
            for (output, samples) in response.iter_mut().enumerate() {
                reverb.add_output(output, &mut samples[start..][..count]);
            }
        }
        response
    }

    /// Fades to `settings`, from the next period in which no other fade runs.
    pub fn aim(&mut self, settings: &ReverbSettings) {
        self.wanted = *settings;
    }

    /// Goes straight to the settings that it was aimed at.
    pub fn land(&mut self) {
        self.tunings[1].tune(&self.wanted, self.sample_rate);
        (self.fade, self.shares) = (None, [1.0; 2]);
        for (filter, shelf) in self.damping.iter_mut().zip(self.tunings[1].shelves) {
            filter.coefficients = shelf;
        }
    }

    /// Forgets all sound, and begins a period.
    pub fn reset(&mut self) {
        self.lines.iter_mut().chain([&mut self.input]).for_each(DelayLine::reset);
        self.damping.iter_mut().for_each(Biquad::reset);
        self.diffusers.iter_mut().for_each(|(ring, _)| ring.fill(0.0));
        (self.low_pass, self.slice) = (0.0, [0; 2]);
    }

    /// Takes the next slice of input.
    pub fn write(&mut self, input: &[f32]) {
        let start = self.slice[1] % PERIOD;
        let length = input.len().min(PERIOD - start);
        if length == 0 {
            return;
        }
        if start == 0 {
            self.begin_period();
        }
        self.slice = [start, start + length];
        let (mut feed, mut returns) = ([0.0; PERIOD], [[0.0; PERIOD]; LINES]);
        let feed = &mut feed[..length];

        let pole = self.ramp(|tuning| tuning.low_pass_pole);
        for (index, (output, &sample)) in feed.iter_mut().zip(input).enumerate() {
            self.low_pass = sample + value(pole, index) * (self.low_pass - sample);
            *output = self.low_pass;
        }
        self.input.write(feed);
        feed.fill(0.0);
        self.add(feed, &self.input, |tuning| tuning.late_input);
        for stage in 0..self.diffusers.len() {
            let gain = self.ramp(|tuning| tuning.diffusion[stage]);
            let (ring, head) = &mut self.diffusers[stage];
            for (index, sample) in feed.iter_mut().enumerate() {
                let (gain, delayed) = (value(gain, index), ring[*head]);
                ring[*head] = *sample + gain * delayed;
                *sample = delayed - gain * ring[*head];
                *head = if *head + 1 < ring.len() { *head + 1 } else { 0 };
            }
        }

        for (line, samples) in returns.iter_mut().enumerate() {
            // This slice is not in the line yet.
            let early = |tap: Tap| Tap { delay: tap.delay - length, ..tap };
            self.add(&mut samples[..length], &self.lines[line], |it| early(it.feedback[line]));
        }
        for index in 0..length {
            for (filter, samples) in self.damping.iter_mut().zip(&mut returns) {
                samples[index] = filter.step(samples[index].into()) as f32;
            }
        }
        hadamard(&mut returns, length);
        for (line, samples) in returns.iter_mut().enumerate() {
            kernels::mix_ramp(samples, feed, self.ramp(|tuning| tuning.injection[line]));
            self.lines[line].write(&samples[..length]);
        }
    }

    /// Adds what `output` gives for the slice that was written last, which is as long as `samples`.
    pub fn add_output(&self, output: usize, samples: &mut [f32]) {
        let [_, tuning] = &self.tunings;
        for index in tuning.early_taps_of(output) {
            self.add(samples, &self.input, |tuning| tuning.early[index]);
        }
        for index in tuning.late_taps_of(output) {
            let line = &self.lines[tuning.late[index].0];
            self.add(samples, line, |tuning| tuning.late[index].1);
        }
    }

    fn begin_period(&mut self) {
        let periods = (FADE_SECONDS * self.sample_rate / PERIOD as f64).ceil();
        self.fade = self.fade.map(|done| done + 1).filter(|&done| (done as f64) < periods);
        if self.fade.is_none() && self.wanted != self.tunings[1].settings {
            self.tunings.swap(0, 1);
            self.tunings[1].tune(&self.wanted, self.sample_rate);
            self.fade = Some(0);
        }
        let Some(done) = self.fade else { return self.shares = [1.0; 2] };
        self.shares = [done, done + 1].map(|done| smooth_step(done as f64 / periods) as f32);
        // Stable second-order filters form a convex set, so every step on the way is stable.
        let between = |old: f64, new: f64| old + (new - old) * f64::from(self.shares[1]);
        for (line, filter) in self.damping.iter_mut().enumerate() {
            let [old, new] = [0, 1].map(|index| self.tunings[index].shelves[line]);
            filter.coefficients.b = [0, 1, 2].map(|index| between(old.b[index], new.b[index]));
            filter.coefficients.a = [0, 1].map(|index| between(old.a[index], new.a[index]));
        }
    }

    /// A value on its way from one tuning to the next.
    fn ramp(&self, value: impl Fn(&Tuning) -> f32) -> Ramp {
        let [old, new] = self.tunings.each_ref().map(value);
        let [start, end] = self.shares.map(|share| old * (1.0 - share) + new * share);
        Ramp::new(start, end, PERIOD, self.slice[0])
    }

    #[inline]
    fn add(&self, output: &mut [f32], line: &DelayLine, tap: impl Fn(&Tuning) -> Tap) {
        let mut add = |tap: Tap, [start, end]: [f32; 2]| {
            let ramp = Ramp::new(start * tap.gain, end * tap.gain, PERIOD, self.slice[0]);
            kernels::mix_ramp(output, line.delayed(output.len(), tap.delay), ramp);
        };
        add(tap(&self.tunings[1]), self.shares);
        if self.fade.is_some() {
            add(tap(&self.tunings[0]), self.shares.map(|share| 1.0 - share));
        }
    }
}

#[inline]
fn value(ramp: Ramp, index: usize) -> f32 {
    ramp.start + ramp.step * (ramp.elapsed + index + 1) as f32
}

/// Mixes every line into every other. The gain of 4 is taken out in the feedback taps.
fn hadamard(lines: &mut [[f32; PERIOD]; LINES], length: usize) {
    for stride in [1, 2, 4, 8] {
        for group in lines.chunks_exact_mut(2 * stride) {
            let (first, second) = group.split_at_mut(stride);
            for (first, second) in first.iter_mut().zip(second) {
                for (a, b) in first[..length].iter_mut().zip(second) {
                    (*a, *b) = (*a + *b, *a - *b);
                }
            }
        }
    }
}

/// The pole of the one-pole low-pass that has `gain` at `frequency`, in cycles per sample.
fn low_pass_pole(gain: f64, frequency: f64) -> f64 {
    let power = (gain * gain).min(1.0 - 1e-12);
    let half_sum = (1.0 - power * (TAU * frequency).cos()) / (1.0 - power);
    1.0 / (half_sum + (half_sum * half_sum - 1.0).sqrt())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn energy(channels: &[Vec<f32>]) -> f64 {
        channels.iter().flatten().map(|&sample| f64::from(sample).powi(2)).sum()
    }

    #[test]
    fn the_levels_are_energies_whatever_the_decay_the_density_and_the_outputs() {
        for (decay_seconds, density, outputs) in [(0.15, 1.0, 8), (1.0, 0.0, 2), (3.0, 1.0, 5)] {
            let late = ReverbSettings { decay_seconds, density, ..ReverbSettings::default() };
            let early = ReverbSettings { reverb_gain: 0.0, reflections_gain: 1.0, ..late };
            for settings in [late, early] {
                let energy = energy(&Reverb::impulse_response(&settings, 44_100.0, outputs));
                assert!((10.0 * energy.log10()).abs() < 0.5, "{settings:?}: {energy}");
            }
        }
    }

    #[test]
    fn it_stays_bounded_while_the_settings_jump_between_their_extremes() {
        let mut random = fastrand::Rng::with_seed(1);
        for sample_rate in [8000.0, 96_000.0] {
            let mut reverb = Reverb::new(&ReverbSettings::default(), sample_rate, 1);
            for period in 0..2000 {
                let mut either = |low, high| if random.bool() { low } else { high };
                reverb.aim(&ReverbSettings {
                    treble_gain: either(0.0, 1.0),
                    decay_seconds: either(0.0, 99.0),
                    treble_ratio: either(f64::NAN, 2.0),
                    reflections_delay_seconds: either(0.0, 9.0),
                    reverb_delay_seconds: either(0.0, 9.0),
                    diffusion: either(0.0, 1.0),
                    density: either(0.0, 1.0),
                    treble_hertz: either(0.0, 20_000.0),
                    ..ReverbSettings::default()
                });
                let mut output = [0.0; PERIOD];
                reverb.write(&noise(PERIOD, period));
                reverb.add_output(0, &mut output);
                assert!(output.iter().all(|sample| sample.abs() < 30.0), "{period}");
            }
        }
    }
}
