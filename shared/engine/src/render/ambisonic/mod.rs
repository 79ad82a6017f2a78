//! AmbiX: encoding objects, turning a field, and decoding it to speakers or to the ears.

mod decoder;
mod field;
#[cfg(test)]
mod tests;

use periphon_dsp::kernels::mix;
use periphon_dsp::panning::Gains;
use periphon_dsp::panning::harmonics::{self, MOST_CHANNELS};

pub(crate) use self::decoder::Decoder;
pub use self::decoder::{Decoding, Weighting};
pub(crate) use self::field::{Field, Outlet};
use super::Placement;
use super::mixer::{GainLaw, LfeSend};
use crate::Layout;

/// An object's harmonics without its gain. Spread and the centre fade the higher orders.
fn encode(placement: &Placement, order: usize) -> [f64; MOST_CHANNELS] {
    let mut values = harmonics::evaluate(placement.direction(), order);
    let weights = harmonics::cap_weights(f64::from(placement.spread_degrees));
    let mut level = 1.0;
    for (order, weight) in weights.into_iter().enumerate().take(order + 1) {
        let own = &mut values[order * order..harmonics::channels(order)];
        own.iter_mut().for_each(|value| *value *= weight * level);
        level *= f64::from(placement.directness());
    }
    values
}

/// The gains of a B-format.
pub(crate) struct Encoder {
    pub(crate) order: usize,
}

impl GainLaw for Encoder {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        gains.clear();
        let values = encode(placement, self.order);
        for (channel, &value) in values.iter().enumerate().take(harmonics::channels(self.order)) {
            gains.add(channel, value as f32 * placement.gain);
        }
    }
}

/// The gains of speakers that play an encoded object. Each object is brought to its full power,
/// which a decoder can do only on average.
pub(crate) struct AmbisonicPanner {
    decoder: Decoder,
    lfe: LfeSend,
    sums: Vec<f32>,
}

impl AmbisonicPanner {
    pub(crate) fn new(layout: &Layout, decoding: &Decoding) -> Self {
        let decoder = Decoder::new(layout, decoding, harmonics::MOST_ORDER);
        Self { decoder, lfe: LfeSend::new(layout), sums: vec![0.0; layout.channels()] }
    }
}

impl GainLaw for AmbisonicPanner {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        let values = encode(placement, self.decoder.order);
        self.sums.fill(0.0);
        for (channel, column) in &self.decoder.columns {
            mix(&mut self.sums, column, values[*channel] as f32);
        }
        gains.clear();
        self.sums.iter().enumerate().for_each(|(output, &gain)| gains.add(output, gain));
        gains.normalize(placement.gain);
        self.lfe.add(placement.gain * placement.lfe_gain, gains);
    }
}
