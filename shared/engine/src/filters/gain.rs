//! A change of level.

use periphon_dsp::kernels::scale_ramp;
use periphon_dsp::units::gain_from_db;
use realfft::num_complex::Complex64;

use crate::bus::Block;
use crate::knobs::{Scale, Value};
use crate::processor::{Context, Format, Processor, SettingError};
use crate::smoothed::Smoothed;

crate::knobs! {
    /// A change of level.
    pub struct Gain {
        /// How much louder the sound becomes.
        db: f64 = 0.0, "Gain", Scale::Linear(-120.0, 60.0), "dB";
    }
}

pub(crate) struct GainProcessor(Smoothed);

impl Processor for GainProcessor {
    type Settings = Gain;

    fn new(settings: &Gain, format: &Format<'_>) -> Result<Self, SettingError> {
        Ok(Self(Smoothed::new(gain_from_db(settings.db), format.sample_rate)))
    }

    fn can_reach(&self, _: &Gain, _: &Gain) -> bool {
        true
    }

    fn update(&mut self, settings: &Gain) {
        self.0.aim(gain_from_db(settings.db));
    }

    fn process(&mut self, block: &mut Block<'_>, _: &Context<'_>) {
        let ramp = self.0.ramp(block.span);
        block.iter_mut().for_each(|samples| scale_ramp(samples, ramp));
    }

    fn reset(&mut self) {
        self.0.land();
    }

    fn response(&self, _: f64) -> Option<Complex64> {
        Some(self.0.target().into())
    }
}
