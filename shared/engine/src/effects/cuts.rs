//! The low and the high cut in the sound of an echo or a reverb.

use std::f64::consts::{PI, SQRT_2};

use crate::TICK_SAMPLES;
use crate::bus::Span;
use crate::knobs::Scale;
use crate::smoothed::Smoothed;

/// At the ends of this range a cut is off.
pub(super) const CUT_SCALE: Scale = Scale::Logarithmic(20.0, 20_000.0);

struct Cut {
    is_high_pass: bool,
    octaves: Smoothed,
    /// The gain of the integrators at the two ends of the tick.
    gains: [f64; 2],
    /// Fades the filter out where it is off.
    share: Smoothed,
    shares: [f64; 2],
    states: Vec<[f64; 2]>,
}

/// Two Butterworth filters of second order. Their gain is never above 1, so a loop stays stable.
///
/// They are state-variable filters (V. Zavalishin, "The Art of VA Filter Design") that are tuned
/// anew for each sample: a biquad that is tuned once in a tick buzzes while it is swept.
pub(super) struct Cuts {
    cuts: [Cut; 2],
    sample_rate: f64,
}

impl Cuts {
    pub(super) fn new(sample_rate: f64, channels: usize) -> Self {
        let cut = |is_high_pass| Cut {
            is_high_pass,
            octaves: Smoothed::new(0.0, sample_rate),
            gains: [0.0; 2],
            share: Smoothed::new(0.0, sample_rate),
            shares: [0.0; 2],
            states: vec![[0.0; 2]; channels],
        };
        Self { cuts: [cut(true), cut(false)], sample_rate }
    }

    pub(super) fn aim(&mut self, low_hertz: f64, high_hertz: f64) {
        let (lowest, highest) = CUT_SCALE.range();
        let wanted = [(low_hertz, lowest), (high_hertz, highest)];
        for (cut, (hertz, off_hertz)) in self.cuts.iter_mut().zip(wanted) {
            cut.octaves.aim((hertz / self.sample_rate).min(0.49).log2());
            // A host's parameter has only 32 bits.
            cut.share.aim(if (hertz / off_hertz - 1.0).abs() < 1e-4 { 0.0 } else { 1.0 });
        }
    }

    pub(super) fn reset(&mut self) {
        for cut in &mut self.cuts {
            cut.octaves.land();
            cut.share.land();
            cut.states.fill([0.0; 2]);
        }
    }

    /// How long they may ring.
    pub(super) fn tail_samples(&self) -> usize {
        let is_on = self.cuts.iter().any(|cut| cut.share.target() > 0.0);
        if is_on { (0.15 * self.sample_rate) as usize } else { 0 }
    }

    /// Call it once for each span.
    pub(super) fn begin(&mut self, span: Span) {
        for cut in &mut self.cuts {
            let octaves = cut.octaves.ends(span);
            cut.shares = cut.share.ends(span);
            if cut.shares != [0.0; 2] {
                cut.gains = octaves.map(|octaves| (PI * octaves.exp2()).tan());
            }
        }
    }

    /// Filters `samples`, which begin `start` samples into the tick.
    pub(super) fn process(&mut self, channel: usize, start: usize, samples: &mut [f32]) {
        for cut in &mut self.cuts {
            let Some(state) = cut.states.get_mut(channel) else { return };
            if cut.shares == [0.0; 2] {
                *state = [0.0; 2];
                continue;
            }
            let [mut first, mut second] = *state;
            for (sample, index) in samples.iter_mut().zip(start + 1..) {
                let now =
                    |[from, to]: [f64; 2]| from + (to - from) * index as f64 / TICK_SAMPLES as f64;
                let (input, gain) = (f64::from(*sample), now(cut.gains));
                let scale = (1.0 + gain * (SQRT_2 + gain)).recip();
                let high = (input - (SQRT_2 + gain) * first - second) * scale;
                let band = gain * high + first;
                let low = gain * band + second;
                (first, second) = (2.0 * band - first, 2.0 * low - second);
                let output = if cut.is_high_pass { high } else { low };
                *sample = (input + (output - input) * now(cut.shares)) as f32;
            }
            *state = [first, second];
        }
    }
}
