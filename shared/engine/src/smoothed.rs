//! A setting that glides to its target, one straight line in each tick.

use periphon_dsp::kernels::Ramp;
use periphon_dsp::{DelayLine, Glide, GlideRate};

use crate::TICK_SAMPLES;
use crate::bus::Span;

/// Slow enough that automation sent once in 1,024 samples leaves no audible staircase.
pub(crate) const GLIDE_SECONDS: f64 = 0.008;

/// The rate of a glide that takes one step in each tick.
pub(crate) fn glide_rate(seconds: f64, sample_rate: f64) -> GlideRate {
    GlideRate::new(seconds, sample_rate / TICK_SAMPLES as f64)
}

/// Sends a span through `line`, with a delay in samples that is given for both ends of the tick.
#[inline]
pub(crate) fn delay(line: &mut DelayLine, samples: &mut [f32], [from, to]: [f64; 2], span: Span) {
    line.write(samples);
    if from == to {
        return line.read(samples, to);
    }
    let slope = (to - from) / TICK_SAMPLES as f64;
    line.read_moving(samples, |index| from + slope * (span.start + index + 1) as f64);
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Smoothed {
    rate: GlideRate,
    glide: Glide,
    from: f64,
    target: f64,
}

impl Smoothed {
    /// At rest on `value`.
    pub(crate) fn new(value: f64, sample_rate: f64) -> Self {
        Self::with_time(value, GLIDE_SECONDS, sample_rate)
    }

    /// Likewise, with a time constant of its own.
    pub(crate) fn with_time(value: f64, seconds: f64, sample_rate: f64) -> Self {
        let rate = glide_rate(seconds, sample_rate);
        Self { rate, glide: Glide::new(value), from: value, target: value }
    }

    pub(crate) fn aim(&mut self, target: f64) {
        self.target = target;
    }

    pub(crate) fn target(&self) -> f64 {
        self.target
    }

    /// Whether it has arrived, as of the end of the tick.
    pub(crate) fn is_resting(&self) -> bool {
        self.glide.rests_on(self.target)
    }

    /// Goes straight to the target.
    pub(crate) fn land(&mut self) {
        (self.glide, self.from) = (Glide::new(self.target), self.target);
    }

    /// Its values at the two ends of the tick. Call this or [`ramp`](Self::ramp) once for each span.
    #[inline]
    pub(crate) fn ends(&mut self, span: Span) -> [f64; 2] {
        if span.start == 0 {
            self.from = self.glide.value();
            if !self.is_resting() {
                self.glide.step(self.target, self.rate);
            }
        }
        [self.from, self.glide.value()]
    }

    /// As a gain for the kernels.
    #[inline]
    pub(crate) fn ramp(&mut self, span: Span) -> Ramp {
        self.ends(span);
        self.last_ramp(span)
    }

    /// The same, for a span whose [`ends`](Self::ends) have been taken.
    #[inline]
    pub(crate) fn last_ramp(&self, span: Span) -> Ramp {
        Ramp::new(self.from as f32, self.glide.value() as f32, TICK_SAMPLES, span.start)
    }
}
