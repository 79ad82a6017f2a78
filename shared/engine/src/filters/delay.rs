//! A pure delay, of any fraction of a sample.

use std::f64::consts::TAU;

use periphon_dsp::units::{SPEED_OF_SOUND, smooth_step};
use periphon_dsp::{DelayLine, Interpolation};
use realfft::num_complex::Complex64;

use crate::TICK_SAMPLES;
use crate::bus::Block;
use crate::crossfade::{FADE_SECONDS, fade_to};
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Format, Processor, SettingError};

/// How far a read between samples looks ahead. A shorter delay has to borrow this as latency.
pub(crate) const LOOK_AHEAD_SAMPLES: usize = 16;

/// A line has room for twice its first delay and this much, so that its knob can be turned.
const SPARE_SECONDS: f64 = 0.02;

crate::knobs! {
    /// Plays the sound later, by a time and a distance together.
    pub struct Delay {
        /// How much later the sound plays.
        ms: f64 = 0.0, "Time", Scale::Tapered(0.0, 10_000.0), "ms";
        /// Adds the time that sound takes for this distance, at 343 metres a second.
        metres: f64 = 0.0, "Distance", Scale::Tapered(0.0, 1000.0), "m";
        /// Leaves the sound as it is.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
}

impl Delay {
    fn samples(&self, sample_rate: f64) -> f64 {
        let seconds = if self.bypass { 0.0 } else { self.ms / 1e3 + self.metres / SPEED_OF_SOUND };
        let samples = seconds * sample_rate;
        // A whole number of samples seldom has an exact number of milliseconds.
        if (samples - samples.round()).abs() < 1e-4 { samples.round() } else { samples }
    }
}

fn latency_for(delay_samples: f64) -> usize {
    let is_short = delay_samples.fract() != 0.0 && delay_samples < LOOK_AHEAD_SAMPLES as f64;
    if is_short { LOOK_AHEAD_SAMPLES } else { 0 }
}

/// Fades from one delay to the next, since a glide would bend the pitch.
pub(crate) struct DelayProcessor {
    lines: Vec<DelayLine>,
    sample_rate: f64,
    latency_samples: usize,
    longest_samples: f64,
    /// What it fades from, what it fades to, and what comes next; without the latency.
    delays_samples: [f64; 3],
    faded_ticks: f64,
}

impl Processor for DelayProcessor {
    type Settings = Delay;

    fn new(settings: &Delay, format: &Format<'_>) -> Result<Self, SettingError> {
        let (sample_rate, samples) = (format.sample_rate, settings.samples(format.sample_rate));
        let longest_samples = (2.0 * samples + SPARE_SECONDS * sample_rate).ceil();
        let length = longest_samples as usize + LOOK_AHEAD_SAMPLES;
        Ok(Self {
            lines: vec![DelayLine::new(length, TICK_SAMPLES, Interpolation::Fine); format.channels],
            sample_rate,
            latency_samples: latency_for(samples),
            longest_samples,
            delays_samples: [samples; 3],
            faded_ticks: 0.0,
        })
    }

    fn can_reach(&self, _: &Delay, wanted: &Delay) -> bool {
        let samples = wanted.samples(self.sample_rate);
        samples <= self.longest_samples && latency_for(samples) <= self.latency_samples
    }

    fn update(&mut self, settings: &Delay) {
        self.delays_samples[2] = settings.samples(self.sample_rate);
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let span = block.span;
        let fade_ticks = (FADE_SECONDS * self.sample_rate / TICK_SAMPLES as f64).ceil();
        if span.start == 0 {
            self.faded_ticks += 1.0;
            let [from, to, next] = self.delays_samples;
            if from == to || self.faded_ticks >= fade_ticks {
                (self.delays_samples, self.faded_ticks) = ([to, next, next], 0.0);
            }
        }
        let [from, to, _] = self.delays_samples.map(|it| it + self.latency_samples as f64);
        let shares =
            [0.0, 1.0].map(|tick| smooth_step((self.faded_ticks + tick) / fade_ticks) as f32);
        for (samples, line) in block.iter_mut().zip(&mut self.lines) {
            line.write(samples);
            line.read(samples, from);
            if to != from {
                let entering = &mut [0.0; TICK_SAMPLES][span.range()];
                line.read(entering, to);
                fade_to(samples, entering, shares, span.start);
            }
        }
    }

    fn reset(&mut self) {
        self.delays_samples = [self.delays_samples[2]; 3];
        self.lines.iter_mut().for_each(DelayLine::reset);
    }

    fn latency_samples(&self) -> usize {
        self.latency_samples
    }

    fn tail_samples(&self) -> usize {
        let is_whole = self.delays_samples.iter().all(|it| it.fract() == 0.0);
        self.onset_samples() + if is_whole { 0 } else { LOOK_AHEAD_SAMPLES }
    }

    fn onset_samples(&self) -> usize {
        self.latency_samples + self.delays_samples.into_iter().fold(0.0, f64::max) as usize
    }

    fn response(&self, hertz: f64) -> Option<Complex64> {
        Some(Complex64::cis(-TAU * hertz * self.delays_samples[2] / self.sample_rate))
    }
}
