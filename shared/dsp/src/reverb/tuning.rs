//! From a reverb's settings to its delays and gains.

use std::f64::consts::{FRAC_1_SQRT_2, LN_10};
use std::ops::Range;

use super::{PERIOD, low_pass_pole};
use crate::units::gain_from_db;
use crate::{BiquadCoefficients, scramble};

pub(super) const LINES: usize = 16;
pub(super) const LONGEST_LINE_SECONDS: f64 = 0.097;
const SHORTEST_LINE_SECONDS: f64 = 0.029;
/// Both of I3DL2's delays together.
pub(super) const LONGEST_DELAY_SECONDS: f64 = 0.4;
pub(super) const DIFFUSER_SECONDS: [f64; 4] = [0.001_37, 0.002_53, 0.004_61, 0.007_93];
/// For each output.
const LATE_TAPS: usize = 12;
/// For all outputs together; but each has at least one.
const EARLY_TAPS: usize = 16;
/// Chooses the signs of the late taps. One or two outputs hear few resonances in the bass, whose
/// beats scatter the decay time by 3%, as in noise. Of 1,500 draws this one strays least, at 125 and
/// 250 Hz and for decays of 0.4 to 2.2 s. A change to the lines or the taps calls for a new draw.
const LATE_SIGNS: u64 = 5 + (426 << 32);

/// The controls of I3DL2, with levels as factors. Values outside their ranges are clamped.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ReverbSettings {
    /// The gain at `treble_hertz`, up to 1.
    pub treble_gain: f64,
    /// The time to fall by 60 dB at low and middle frequencies, from 0.1 to 20 s.
    pub decay_seconds: f64,
    /// The decay time at `treble_hertz` over `decay_seconds`, from 0.1 to 2.
    pub treble_ratio: f64,
    /// The level of the early reflections.
    pub reflections_gain: f64,
    /// From the input to the first reflection, up to 0.3 s.
    pub reflections_delay_seconds: f64,
    /// The level of the late reverb.
    pub reverb_gain: f64,
    /// From the first reflection to the late reverb, up to 0.1 s.
    pub reverb_delay_seconds: f64,
    /// The density of echoes, from 0 to 1.
    pub diffusion: f64,
    /// The density of resonances, from 0 to 1.
    pub density: f64,
    /// What counts as treble.
    pub treble_hertz: f64,
}

impl Default for ReverbSettings {
    /// Late reverb alone, of one second at every frequency.
    fn default() -> Self {
        Self {
            treble_gain: 1.0,
            decay_seconds: 1.0,
            treble_ratio: 1.0,
            reflections_gain: 0.0,
            reflections_delay_seconds: 0.0,
            reverb_gain: 1.0,
            reverb_delay_seconds: 0.0,
            diffusion: 1.0,
            density: 1.0,
            treble_hertz: 5000.0,
        }
    }
}

impl ReverbSettings {
    /// When the response has fallen by about 90 dB.
    pub fn tail_seconds(&self) -> f64 {
        let it = self.clamped();
        let delay = it.reflections_delay_seconds + it.reverb_delay_seconds + LONGEST_LINE_SECONDS;
        delay + 1.5 * it.decay_seconds * it.treble_ratio.max(1.0)
    }

    fn clamped(&self) -> Self {
        // Unlike `clamp`, this also removes NaN.
        let within = |value: f64, low: f64, high: f64| value.max(low).min(high);
        Self {
            treble_gain: within(self.treble_gain, 1e-3, 1.0),
            decay_seconds: within(self.decay_seconds, 0.1, 20.0),
            treble_ratio: within(self.treble_ratio, 0.1, 2.0),
            reflections_gain: within(self.reflections_gain, 0.0, 100.0),
            reflections_delay_seconds: within(self.reflections_delay_seconds, 0.0, 0.3),
            reverb_gain: within(self.reverb_gain, 0.0, 100.0),
            reverb_delay_seconds: within(self.reverb_delay_seconds, 0.0, 0.1),
            diffusion: within(self.diffusion, 0.0, 1.0),
            density: within(self.density, 0.0, 1.0),
            treble_hertz: within(self.treble_hertz, 200.0, 20_000.0),
        }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tap {
    /// In samples.
    pub(super) delay: usize,
    pub(super) gain: f32,
}

pub(super) struct Tuning {
    pub(super) settings: ReverbSettings,
    outputs: usize,
    pub(super) low_pass_pole: f32,
    pub(super) late_input: Tap,
    pub(super) diffusion: [f32; 4],
    pub(super) injection: [f32; LINES],
    pub(super) feedback: [Tap; LINES],
    pub(super) shelves: [BiquadCoefficients; LINES],
    pub(super) early: Box<[Tap]>,
    /// Each with its line, which does not depend on the settings.
    pub(super) late: Box<[(usize, Tap)]>,
}

impl Tuning {
    pub(super) fn new(outputs: usize) -> Self {
        let mut late = Vec::with_capacity(outputs * LATE_TAPS);
        for output in 0..outputs {
            let mut lines: Vec<usize> = (0..LINES).collect();
            lines.sort_by_key(|line| scatter(output * LINES + line, 0).to_bits());
            late.extend(lines[..LATE_TAPS].iter().map(|&line| (line, Tap::default())));
        }
        Self {
            settings: ReverbSettings::default(),
            outputs,
            low_pass_pole: 0.0,
            late_input: Tap::default(),
            diffusion: [0.0; 4],
            injection: [0.0; LINES],
            feedback: [Tap { delay: PERIOD, gain: 0.0 }; LINES],
            shelves: [BiquadCoefficients::IDENTITY; LINES],
            early: vec![Tap::default(); EARLY_TAPS.next_multiple_of(outputs.max(1))].into(),
            late: late.into(),
        }
    }

    pub(super) fn early_taps_of(&self, output: usize) -> impl Iterator<Item = usize> {
        (output..self.early.len()).step_by(self.outputs.max(1))
    }

    pub(super) fn late_taps_of(&self, output: usize) -> Range<usize> {
        output * LATE_TAPS..self.late.len().min((output + 1) * LATE_TAPS)
    }

    /// It does not allocate.
    pub(super) fn tune(&mut self, settings: &ReverbSettings, sample_rate: f64) {
        self.settings = *settings;
        let it = settings.clamped();
        let treble = (it.treble_hertz / sample_rate).min(0.4);
        let loss_db = |samples: f64| -60.0 * samples / (it.decay_seconds * sample_rate);
        self.low_pass_pole = low_pass_pole(it.treble_gain, treble) as f32;
        let first = (it.reflections_delay_seconds * sample_rate).round();
        let late = first + (it.reverb_delay_seconds * sample_rate).round();
        self.late_input = Tap { delay: late as usize, gain: 1.0 };
        // An all-pass must not ring for longer than the room does.
        let ringing = 3.0 * sample_rate / it.treble_ratio.min(1.0).sqrt();
        self.diffusion = DIFFUSER_SECONDS.map(|seconds| {
            (0.7 * it.diffusion).min(gain_from_db(loss_db(seconds * ringing))) as f32
        });

        // A short decay needs short lines, or it is over before they have mixed.
        let size = (0.25 + 0.75 * it.density) * (0.2 + 0.8 * it.decay_seconds).min(1.0);
        let mut shortest = PERIOD;
        for (line, tap) in self.feedback.iter_mut().enumerate() {
            let place = (line as f64 + 0.6 * scatter(line, 1)) / LINES as f64;
            let seconds =
                SHORTEST_LINE_SECONDS * (LONGEST_LINE_SECONDS / SHORTEST_LINE_SECONDS).powf(place);
            tap.delay = next_prime(shortest.max((seconds * size * sample_rate) as usize));
            shortest = tap.delay + 1;
            let pass_db = loss_db(tap.delay as f64);
            tap.gain = (0.25 * sign(line, 2) * gain_from_db(pass_db)) as f32;
            // A shelf has half its gain at its frequency, and 16/17 of it an octave higher.
            let extra_db = pass_db * (1.0 / it.treble_ratio - 1.0);
            let (frequency, shelf_db) = match extra_db {
                ..=0.0 => (treble, (2.0 * extra_db).max(-60.0)),
                _ => (0.5 * treble, extra_db * 17.0 / 16.0),
            };
            self.shelves[line] = BiquadCoefficients::high_shelf(frequency, FRAC_1_SQRT_2, shelf_db);
        }
        // Feeding each line by its length starts the network with its energy evenly spread.
        let total: f64 = self.feedback.iter().map(|tap| tap.delay as f64).sum();
        for (line, gain) in self.injection.iter_mut().enumerate() {
            *gain = (sign(line, 3) * (self.feedback[line].delay as f64 / total).sqrt()) as f32;
        }
        // So a tap sees the power exp(-k n) / total, whose sum is 1 / (k total).
        let decay_per_sample = -loss_db(1.0) * LN_10 / 10.0;
        let level = it.reverb_gain * (decay_per_sample * total / self.late.len() as f64).sqrt();
        for (index, (line, tap)) in self.late.iter_mut().enumerate() {
            // Steps of the golden ratio keep the taps of different outputs apart on one line.
            let (output, rank) = (index / LATE_TAPS, index % LATE_TAPS);
            let within = (0.618_033_989 * output as f64 + scatter(rank * LINES + *line, 4)).fract();
            let place = (rank as f64 + within) / LATE_TAPS as f64;
            let delay = (place * self.feedback[*line].delay as f64).floor();
            let gain = sign(index, LATE_SIGNS) * level * gain_from_db(loss_db(delay));
            *tap = Tap { delay: delay as usize, gain: gain as f32 };
        }

        let count = self.early.len();
        let window = (late - first).max(0.004 * sample_rate).max(2.0 * count as f64);
        // A stride without a common factor deals the times out to outputs that are far apart.
        let mut stride = next_prime(count * 3 / 8);
        while count.is_multiple_of(stride) {
            stride = next_prime(stride + 1);
        }
        for (index, tap) in self.early.iter_mut().enumerate() {
            let rank = index * stride % count;
            let place = (rank as f64 + scatter(rank, 6) * 0.9 * rank.min(1) as f64) / count as f64;
            let gain = sign(index, 7) * it.reflections_gain / (count as f64).sqrt();
            *tap = Tap { delay: (first + place * window) as usize, gain: gain as f32 };
        }
    }
}

/// A fixed, irregular number from 0 to 1.
fn scatter(index: usize, purpose: u64) -> f64 {
    (scramble(index as u64 * 8 + purpose + 1) >> 11) as f64 / (1u64 << 53) as f64
}

fn sign(index: usize, purpose: u64) -> f64 {
    (scatter(index, purpose) - 0.5).signum()
}

fn next_prime(from: usize) -> usize {
    let is_prime = |n: &usize| (2..=n.isqrt()).all(|divisor| !n.is_multiple_of(divisor));
    (from..).find(is_prime).unwrap_or(from)
}
