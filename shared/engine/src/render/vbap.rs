//! Amplitude panning between the speakers around a direction.

use std::sync::Arc;

use periphon_dsp::panning::{Gains, SpreadPanner};

use super::Placement;
use super::mixer::{GainLaw, LfeSend};
use crate::{Layout, Role};

/// The `vbap` law for one layout.
pub(crate) struct Vbap {
    panner: Arc<SpreadPanner>,
    /// Output channels, counted from 0.
    mains: Vec<usize>,
    lfe: LfeSend,
    scratch: Gains,
}

impl Vbap {
    pub(crate) fn new(layout: &Layout) -> Self {
        Self {
            panner: layout.panner(),
            mains: layout.outputs(Role::Main),
            lfe: LfeSend::new(layout),
            scratch: Gains::new(layout.channels()),
        }
    }
}

impl GainLaw for Vbap {
    #[inline]
    fn gains(&mut self, placement: &Placement, hint: &mut usize, gains: &mut Gains) {
        let spread_degrees = f64::from(placement.spread_degrees);
        self.panner.pan(placement.direction(), spread_degrees, hint, gains, &mut self.scratch);
        let directness = placement.directness();
        if directness < 1.0 {
            let level = 1.0 + (gains.power().sqrt() - 1.0) * directness;
            gains.normalize(directness);
            let even = (1.0 - directness) / (self.mains.len() as f32).sqrt();
            self.mains.iter().for_each(|&channel| gains.add(channel, even));
            gains.normalize(level);
        }
        self.lfe.add(placement.lfe_gain, gains);
        gains.map(|gain| gain * placement.gain);
    }
}
