//! Where a delay line is read, and how that place moves without a click.

use periphon_dsp::units::smooth_step;
use periphon_dsp::{DelayLine, Glide, GlideRate};

use crate::TICK_SAMPLES;
use crate::crossfade::fade_to;
use crate::smoothed::glide_rate;

const FADE_SECONDS: f64 = 0.05;
const GLIDE_SECONDS: f64 = 0.06;
/// The most that a glide changes the delay in one sample. Below 1, the sound never runs backwards.
const TOP_SPEED: f64 = 0.75;

/// A delay in samples that either glides, bending the pitch, or crossfades to its target.
pub(super) struct Tap {
    glide: Glide,
    rate: GlideRate,
    /// How far ahead a glide may aim. Its two poles turn that into [`TOP_SPEED`].
    reach_samples: f64,
    /// The last three steps of a glide, or in the last two places the delays of a crossfade.
    delays: [f64; 3],
    fade_ticks: usize,
    /// Counts the present tick, and is 0 outside a crossfade.
    ticks_left: usize,
}

impl Tap {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self {
            glide: Glide::new(0.0),
            rate: glide_rate(GLIDE_SECONDS, sample_rate),
            reach_samples: 2.0 * TOP_SPEED * GLIDE_SECONDS * sample_rate,
            delays: [0.0; 3],
            fade_ticks: (FADE_SECONDS * sample_rate / TICK_SAMPLES as f64).ceil() as usize,
            ticks_left: 0,
        }
    }

    pub(super) fn land(&mut self, delay_samples: f64) {
        (self.glide, self.delays) = (Glide::new(delay_samples), [delay_samples; 3]);
        self.ticks_left = 0;
    }

    /// Call it as each tick begins.
    pub(super) fn step(&mut self, target_samples: f64, glides: bool) {
        if self.ticks_left > 1 {
            self.ticks_left -= 1;
            return;
        }
        if self.ticks_left == 1 {
            self.land(self.delays[2]);
        }
        let [_, before, from] = self.delays;
        let to = if glides {
            let aim = target_samples.max(from - self.reach_samples).min(from + self.reach_samples);
            self.glide.step(aim, self.rate)
        } else if before == from && from != target_samples {
            self.ticks_left = self.fade_ticks;
            target_samples
        } else {
            self.glide = Glide::new(from);
            from
        };
        self.delays = [before, from, to];
    }

    /// The shortest and the longest delay in this tick.
    pub(super) fn range(&self) -> [f64; 2] {
        let [a, b, c] = self.delays;
        [a.min(b).min(c), a.max(b).max(c)]
    }

    /// Fills `output`, which begins `start` samples into the tick. The line still lacks the last
    /// `unwritten` of those samples.
    pub(super) fn read(
        &self,
        line: &DelayLine,
        start: usize,
        unwritten: usize,
        output: &mut [f32],
    ) {
        let ([before, from, to], unwritten) = (self.delays, unwritten as f64);
        if self.ticks_left > 0 {
            let old = &mut [0.0; TICK_SAMPLES][..output.len()];
            line.read(old, from - unwritten);
            line.read(output, to - unwritten);
            let shares = [self.ticks_left, self.ticks_left - 1]
                .map(|ticks| smooth_step(ticks as f64 / self.fade_ticks as f64) as f32);
            fade_to(output, old, shares, start);
        } else if before == to && from == to {
            line.read(output, to - unwritten);
        } else {
            // A quadratic B-spline: straight lines would step the pitch in every tick.
            let (slope, bend) = (from - before, 0.5 * (before + to) - from);
            line.read_moving(output, |index| {
                let x = (start + index + 1) as f64 / TICK_SAMPLES as f64;
                before + slope * (0.5 + x) + bend * x * x - unwritten
            });
        }
    }
}
