//! A filter that follows a smooth curve, given as a power in each octave, and may change freely.
//!
//! It is a cascade of second-order shelves, one between each two octaves. Only their zeros move,
//! so a change is a ramp of gains and makes no noise.

use std::f32::consts::SQRT_2;
use std::f64::consts::PI;

use crate::kernels::shelves::{LANES, Lanes, SECTIONS, Section, shelve};

/// The centres of the octaves.
pub const OCTAVE_HERTZ: [f64; 9] = [62.5, 125.0, 250.0, 500.0, 1e3, 2e3, 4e3, 8e3, 16e3];
/// A value for each of [`OCTAVE_HERTZ`].
pub type Octaves = [f32; 9];

/// The length of a ramp, and the most samples that are filtered at once.
pub const RAMP_SAMPLES: usize = 128;

/// One signal's filter.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tone {
    state: [[f32; 2]; SECTIONS],
    /// At the start of the ramp and at its end.
    weights: [[[f32; 2]; SECTIONS]; 2],
}

impl Tone {
    /// Begins a ramp that goes nowhere, unless [`ToneBank::aim`] follows.
    #[inline]
    pub fn hold(&mut self) {
        self.weights[0] = self.weights[1];
        if self.is_flat() {
            self.state = Default::default();
        }
    }

    /// Whether it changes nothing during this ramp, and need not be run.
    #[inline]
    fn is_flat(&self) -> bool {
        self.weights.as_flattened().as_flattened().iter().all(|&weight| weight == 0.0)
    }
}

/// Designs and runs the [`Tone`]s of one sample rate.
pub struct ToneBank {
    /// Only those below half the sample rate.
    sections: Vec<Section>,
    /// For each section and octave, the fourth power of the octave's frequency over the pole's.
    reach: [Octaves; SECTIONS],
    frames: Box<[Lanes; RAMP_SAMPLES]>,
}

impl ToneBank {
    /// A bank for a sample rate.
    pub fn new(sample_rate: f64) -> Self {
        let warped = OCTAVE_HERTZ.map(|hertz| (PI * (hertz / sample_rate).min(0.45)).tan());
        let count = OCTAVE_HERTZ[..SECTIONS].iter().filter(|&&it| it < 0.3 * sample_rate).count();
        // A cut has its zero above its pole, so the poles sit low between their octaves.
        // The last has no other to help it, unless the warping stretches its octave.
        let last_share = if sample_rate < 64_000.0 { 0.35 } else { 0.15 };
        let pole = |section: usize| {
            let share = if section + 1 < SECTIONS { 0.25 } else { last_share };
            warped[section].powf(1.0 - share) * warped[section + 1].powf(share)
        };
        Self {
            sections: (0..count)
                .map(|it| Section { pole: pole(it) as f32, ..Section::default() })
                .collect(),
            reach: std::array::from_fn(|section| {
                warped.map(|it| (it / pole(section)).powi(4) as f32)
            }),
            frames: Box::new([[0.0; LANES]; RAMP_SAMPLES]),
        }
    }

    /// Sets where the ramp of `tone` ends. The tone only has the shape of `powers`: the gain that
    /// gives it their level is returned. It follows falls of up to about 10 dB per octave, and rises of 4.
    pub fn aim(&self, tone: &mut Tone, powers: &Octaves) -> f32 {
        if powers.iter().all(|&power| power == powers[0]) {
            tone.weights[1] = Default::default();
            return powers[0].sqrt();
        }
        // A section has the power (1 + x r) / (1 + r), with r its reach, and x starts as the step
        // between its two octaves. Each in turn is then scaled by what that step still lacks.
        let count = self.sections.len();
        let floor = 1e-10 * powers.iter().copied().fold(1e-20, f32::max);
        let step =
            |index: usize| ((powers[index + 1] + floor) / (powers[index] + floor)).clamp(1e-3, 3.0);
        let (mut tops, mut response) = ([1.0f32; SECTIONS], [1.0f32; 9]);
        for round in 0..4 {
            for (index, (top, reach)) in tops.iter_mut().zip(&self.reach).enumerate().take(count) {
                let so_far = if round == 0 { 1.0 } else { response[index + 1] / response[index] };
                let new = (*top * step(index) / so_far).clamp(1e-6, 16.0);
                for (power, reach) in response.iter_mut().zip(reach) {
                    *power *= (1.0 + new * reach) / (1.0 + *top * reach);
                }
                *top = new;
            }
        }
        tone.weights[1] = tops.map(|top| [SQRT_2 * (top.sqrt().sqrt() - 1.0), top.sqrt() - 1.0]);
        (powers[..=count].iter().sum::<f32>() / response[..=count].iter().sum::<f32>()).sqrt()
    }

    /// Filters signals of one length in place, `elapsed` samples into their ramps. It is fastest
    /// with many.
    pub fn process<'a>(
        &mut self,
        signals: impl Iterator<Item = (&'a mut Tone, &'a mut [f32])>,
        elapsed: usize,
    ) {
        let mut signals = signals.filter(|(tone, _)| !tone.is_flat()).peekable();
        while let Some(length) = signals.peek().map(|(_, it)| it.len().min(RAMP_SAMPLES)) {
            let mut group: [_; LANES] = std::array::from_fn(|_| signals.next());
            let frames = &mut self.frames[..length];
            for (lane, (tone, samples)) in group.iter().flatten().enumerate() {
                frames.iter_mut().zip(&**samples).for_each(|(frame, &sample)| frame[lane] = sample);
                for (index, section) in self.sections.iter_mut().enumerate() {
                    for part in 0..2 {
                        let [start, end] = [0, 1].map(|end| tone.weights[end][index][part]);
                        section.state[part][lane] = tone.state[index][part];
                        section.weights[part][lane] = start;
                        section.slopes[part][lane] = (end - start) / RAMP_SAMPLES as f32;
                    }
                }
            }
            shelve(&mut self.sections, frames, group.iter().flatten().count(), elapsed);
            for (lane, (tone, samples)) in group.iter_mut().flatten().enumerate() {
                samples.iter_mut().zip(&*frames).for_each(|(sample, frame)| *sample = frame[lane]);
                for (state, section) in tone.state.iter_mut().zip(&mut self.sections) {
                    *state = [section.state[0][lane], section.state[1][lane]];
                    // An unused lane must not go on amplifying what was left in it.
                    for part in 0..2 {
                        (section.weights[part][lane], section.slopes[part][lane]) = (0.0, 0.0);
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use realfft::num_complex::Complex64;

    use super::*;

    #[test]
    fn the_measured_response_follows_the_curve() {
        let curves: [Octaves; 3] = [
            [-5.0, -7.0, -10.0, -13.0, -16.0, -19.0, -22.0, -25.0, -28.0],
            [-4.0, -4.0, -2.0, -1.0, -0.5, -1.0, -3.0, -3.0, -3.0],
            [0.0, 0.0, -0.1, -0.2, -0.3, -0.5, -1.2, -3.5, -11.0],
        ];
        for sample_rate in [22_050.0, 48_000.0, 96_000.0] {
            let (mut bank, mut tones) = (ToneBank::new(sample_rate), [Tone::default(); 3]);
            let mut responses = [0; 3].map(|_| vec![0.0; 64 * RAMP_SAMPLES]);
            for ((tone, response), curve) in tones.iter_mut().zip(&mut responses).zip(curves) {
                response[0] = bank.aim(tone, &curve.map(|level_db| 10f32.powf(level_db / 10.0)));
                tone.hold();
            }
            for start in (0..64).map(|ramp| ramp * RAMP_SAMPLES) {
                let slices = responses.iter_mut().map(|it| &mut it[start..][..RAMP_SAMPLES]);
                bank.process(tones.iter_mut().zip(slices), 0);
            }
            for (response, curve) in responses.iter().zip(curves) {
                for (hertz, level_db) in OCTAVE_HERTZ.into_iter().zip(curve) {
                    let turn =
                        |n: usize| Complex64::cis(-2.0 * PI * hertz / sample_rate * n as f64);
                    let sum: Complex64 =
                        response.iter().enumerate().map(|(n, &x)| turn(n) * f64::from(x)).sum();
                    let error_db = 20.0 * sum.norm().log10() - f64::from(level_db);
                    let allowed_db = 0.2 - 0.02 * f64::from(level_db);
                    assert!(
                        hertz > sample_rate / 3.0 || error_db.abs() < allowed_db,
                        "{sample_rate} {hertz} {level_db}: {error_db}"
                    );
                }
            }
        }
    }
}
