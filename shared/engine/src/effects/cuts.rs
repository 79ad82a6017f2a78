//! The low and the high cut in the sound of an echo or a reverb.

use std::f64::consts::FRAC_1_SQRT_2;

use periphon_dsp::{Biquad, BiquadCoefficients};

use crate::TICK_SAMPLES;
use crate::bus::Span;
use crate::knobs::Scale;
use crate::smoothed::Smoothed;

/// At the ends of this range a cut is off.
pub(super) const CUT_SCALE: Scale = Scale::Logarithmic(20.0, 20_000.0);

struct Cut {
    design: fn(f64, f64) -> BiquadCoefficients,
    octaves: Smoothed,
    designed_octaves: f64,
    /// Fades the filter out where it is off.
    share: Smoothed,
    shares: [f64; 2],
    filters: Vec<Biquad>,
}

/// Two Butterworth filters of second order. Their gain is never above 1, so a loop stays stable.
pub(super) struct Cuts {
    cuts: [Cut; 2],
    sample_rate: f64,
}

impl Cuts {
    pub(super) fn new(sample_rate: f64, channels: usize) -> Self {
        let cut = |design| Cut {
            design,
            octaves: Smoothed::new(0.0, sample_rate),
            designed_octaves: f64::NAN,
            share: Smoothed::new(0.0, sample_rate),
            shares: [0.0; 2],
            filters: vec![Biquad::new(BiquadCoefficients::IDENTITY); channels],
        };
        let cuts = [cut(BiquadCoefficients::high_pass), cut(BiquadCoefficients::low_pass)];
        Self { cuts, sample_rate }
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
            cut.filters.iter_mut().for_each(Biquad::reset);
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
            let [_, octaves] = cut.octaves.ends(span);
            cut.shares = cut.share.ends(span);
            if octaves != cut.designed_octaves {
                let coefficients = (cut.design)(octaves.exp2(), FRAC_1_SQRT_2);
                cut.filters.iter_mut().for_each(|filter| filter.coefficients = coefficients);
                cut.designed_octaves = octaves;
            }
        }
    }

    /// Filters `samples`, which begin `start` samples into the tick.
    pub(super) fn process(&mut self, channel: usize, start: usize, samples: &mut [f32]) {
        for cut in &mut self.cuts {
            let Some(filter) = cut.filters.get_mut(channel) else { return };
            match cut.shares {
                [0.0, 0.0] => filter.reset(),
                [1.0, 1.0] => filter.process(samples),
                [from, to] => {
                    for (sample, index) in samples.iter_mut().zip(start + 1..) {
                        let share = from + (to - from) * index as f64 / TICK_SAMPLES as f64;
                        let input = f64::from(*sample);
                        *sample = (input + (filter.step(input) - input) * share) as f32;
                    }
                }
            }
        }
    }
}
