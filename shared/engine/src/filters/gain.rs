//! Changes of level and of sign.

use std::marker::PhantomData;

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
        /// Leaves the sound as it is.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
}

crate::knobs! {
    /// Turns the signal upside down.
    pub struct Polarity {
        /// Leaves the sound as it is.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
}

/// Settings that come down to one factor.
pub(crate) trait Factor: super::Settings {
    fn factor(&self) -> f64;
}

impl Factor for Gain {
    fn factor(&self) -> f64 {
        if self.bypass { 1.0 } else { gain_from_db(self.db) }
    }
}

impl Factor for Polarity {
    fn factor(&self) -> f64 {
        if self.bypass { 1.0 } else { -1.0 }
    }
}

pub(crate) struct Scaler<S>(Smoothed, PhantomData<S>);

impl<S: Factor> Processor for Scaler<S> {
    type Settings = S;

    fn new(settings: &S, format: &Format<'_>) -> Result<Self, SettingError> {
        Ok(Self(Smoothed::new(settings.factor(), format.sample_rate), PhantomData))
    }

    fn can_reach(&self, _: &S, _: &S) -> bool {
        true
    }

    fn update(&mut self, settings: &S) {
        self.0.aim(settings.factor());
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
