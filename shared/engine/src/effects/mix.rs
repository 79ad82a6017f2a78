//! The balance of an effect and its input.

use periphon_dsp::kernels::{Ramp, mix_ramp, scale_ramp};
use periphon_dsp::units::gain_from_db;

use crate::bus::Span;
use crate::smoothed::Smoothed;

/// The gains of the input and of the effect. They sum to 1 while the effect's level is 0 dB.
pub(super) struct Mix([Smoothed; 2]);

impl Mix {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self([Smoothed::new(0.0, sample_rate); 2])
    }

    pub(super) fn aim(&mut self, percent: f64, effect_db: f64) {
        self.0[0].aim(1.0 - percent / 100.0);
        self.0[1].aim(percent / 100.0 * gain_from_db(effect_db));
    }

    pub(super) fn land(&mut self) {
        self.0.iter_mut().for_each(Smoothed::land);
    }

    /// Call it once for each span.
    pub(super) fn ramps(&mut self, span: Span) -> [Ramp; 2] {
        self.0.each_mut().map(|gain| gain.ramp(span))
    }

    /// Blends `effect` into `samples`, which begin `skipped` samples into the span.
    pub(super) fn apply(ramps: [Ramp; 2], skipped: usize, samples: &mut [f32], effect: &[f32]) {
        let [dry, wet] = ramps.map(|ramp| Ramp { elapsed: ramp.elapsed + skipped, ..ramp });
        scale_ramp(samples, dry);
        mix_ramp(samples, effect, wet);
    }
}
