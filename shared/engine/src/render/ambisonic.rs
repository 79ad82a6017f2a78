//! Encoding to AmbiX.

use periphon_dsp::panning::{Gains, harmonics};

use super::Placement;
use super::mixer::GainLaw;

/// The gains of a B-format. Spread and the centre fade the higher orders; W never changes.
pub(crate) struct Encoder {
    pub(crate) order: usize,
}

impl GainLaw for Encoder {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        let values = harmonics::evaluate(placement.direction(), self.order);
        let weights = harmonics::cap_weights(f64::from(placement.spread_degrees));
        let mut level = placement.gain;
        gains.clear();
        for (order, weight) in weights.into_iter().enumerate().take(self.order + 1) {
            let channels =
                values.iter().enumerate().take(harmonics::channels(order)).skip(order * order);
            channels
                .for_each(|(channel, value)| gains.add(channel, (value * weight) as f32 * level));
            level *= placement.directness();
        }
    }
}
