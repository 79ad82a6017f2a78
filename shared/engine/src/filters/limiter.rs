//! A look-ahead limiter: the smallest gain that a window needs, averaged over that window, so that
//! the gain is down when a peak arrives (P. Hämäläinen, "Smoothing of the Control Signal without
//! Clipped Output in Digital Peak Limiters").

use std::collections::VecDeque;

use periphon_dsp::units::gain_from_db;
use periphon_dsp::{DelayLine, Interpolation};

use crate::TICK_SAMPLES;
use crate::bus::Block;
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Format, Processor, SettingError};

/// Gains are averaged as whole numbers of this unit, so that the sums never drift.
const UNITY: u64 = 1 << 44;

crate::knobs! {
    /// Keeps every sample under a ceiling. All channels get the same gain.
    pub struct Limiter {
        /// No sample is louder than this.
        ceiling_db: f64 = -1.0, "Ceiling", Scale::Linear(-60.0, 24.0), "dB";
        /// How long before a peak the gain begins to fall. It is the limiter's latency.
        lookahead_ms: f64 = 2.0, "Look-ahead", Scale::Logarithmic(0.1, 20.0), "ms";
        /// How fast the gain comes back after a peak.
        release_ms: f64 = 100.0, "Release", Scale::Logarithmic(1.0, 2000.0), "ms";
        /// Leaves the sound as it is, and keeps the latency.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
}

struct MovingAverage {
    values: Vec<u64>,
    next: usize,
    sum: u64,
}

impl MovingAverage {
    fn new(length: usize) -> Self {
        Self { values: vec![UNITY; length], next: 0, sum: UNITY * length as u64 }
    }

    fn reset(&mut self) {
        self.values.fill(UNITY);
        self.sum = UNITY * self.values.len() as u64;
    }

    /// Rounds down.
    #[inline]
    fn step(&mut self, value: u64) -> u64 {
        self.sum = self.sum + value - std::mem::replace(&mut self.values[self.next], value);
        self.next = if self.next + 1 == self.values.len() { 0 } else { self.next + 1 };
        self.sum / self.values.len() as u64
    }
}

pub(crate) struct LimiterProcessor {
    lines: Vec<DelayLine>,
    sample_rate: f64,
    latency_samples: usize,
    ceiling: f32,
    /// The share of the gain reduction that is left after one sample.
    release: f64,
    /// The times and sizes of the window's peaks that no later one exceeds.
    peaks: VecDeque<(u64, f32)>,
    time_samples: u64,
    reduction: f64,
    /// Two in a row, so that the gain has no corners.
    averages: [MovingAverage; 2],
    /// For how many samples the averages have had only unity.
    idle_samples: usize,
}

impl LimiterProcessor {
    /// The gain for the sample that leaves as one of size `peak` enters.
    #[inline]
    fn gain(&mut self, peak: f32) -> f64 {
        self.time_samples += 1;
        let window = self.latency_samples as u64;
        self.peaks.pop_front_if(|(time, _)| *time + window < self.time_samples);
        if peak > self.ceiling {
            while self.peaks.pop_back_if(|(_, size)| *size <= peak).is_some() {}
            self.peaks.push_back((self.time_samples, peak));
        }
        let needed = |&(_, size): &(u64, f32)| 1.0 - f64::from(self.ceiling) / f64::from(size);
        let released = if self.reduction > 1e-7 { self.reduction * self.release } else { 0.0 };
        self.reduction = released.max(self.peaks.front().map_or(0.0, needed));
        self.idle_samples =
            if self.reduction > 0.0 { 0 } else { self.idle_samples.saturating_add(1) };
        if self.idle_samples > self.latency_samples + 1 {
            return 1.0;
        }
        let held = ((1.0 - self.reduction) * UNITY as f64) as u64;
        self.averages.iter_mut().fold(held, |gain, it| it.step(gain)) as f64 / UNITY as f64
    }
}

impl Processor for LimiterProcessor {
    type Settings = Limiter;

    fn new(settings: &Limiter, format: &Format<'_>) -> Result<Self, SettingError> {
        let latency = (settings.lookahead_ms / 1e3 * format.sample_rate).round() as usize;
        let line = DelayLine::new(latency, TICK_SAMPLES, Interpolation::Standard);
        let mut limiter = Self {
            lines: vec![line; format.channels],
            sample_rate: format.sample_rate,
            latency_samples: latency,
            ceiling: 1.0,
            release: 0.0,
            peaks: VecDeque::with_capacity(latency + 1),
            time_samples: 0,
            reduction: 0.0,
            averages: [latency / 2, latency.div_ceil(2)].map(|it| MovingAverage::new(it + 1)),
            idle_samples: 0,
        };
        limiter.update(settings);
        Ok(limiter)
    }

    fn can_reach(&self, built: &Limiter, wanted: &Limiter) -> bool {
        built.lookahead_ms == wanted.lookahead_ms
    }

    fn update(&mut self, settings: &Limiter) {
        let ceiling = (gain_from_db(settings.ceiling_db) as f32).next_down();
        self.ceiling = if settings.bypass { f32::INFINITY } else { ceiling };
        self.release = (-1e3 / (settings.release_ms * self.sample_rate)).exp();
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let mut peaks = [0.0f32; TICK_SAMPLES];
        for (samples, line) in block.iter_mut().zip(&mut self.lines) {
            peaks.iter_mut().zip(&*samples).for_each(|(peak, x)| *peak = peak.max(x.abs()));
            line.write(samples);
            line.read(samples, self.latency_samples as f64);
        }
        let gains = &mut [1.0; TICK_SAMPLES][block.span.range()];
        gains.iter_mut().zip(peaks).for_each(|(gain, peak)| *gain = self.gain(peak));
        for samples in block.iter_mut() {
            samples.iter_mut().zip(&*gains).for_each(|(x, it)| *x = (f64::from(*x) * it) as f32);
        }
    }

    fn reset(&mut self) {
        self.lines.iter_mut().for_each(DelayLine::reset);
        self.averages.iter_mut().for_each(MovingAverage::reset);
        self.peaks.clear();
        self.reduction = 0.0;
    }

    fn latency_samples(&self) -> usize {
        self.latency_samples
    }
}
