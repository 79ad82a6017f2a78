//! The settings of the plain filters that chains are made of.

mod cascade;
mod delay;
mod equalizers;
mod fir;
mod gain;
mod limiter;
mod passes;
#[cfg(test)]
mod tests;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use self::cascade::{Cascade, ring_samples};
pub use self::delay::Delay;
pub(crate) use self::delay::{DelayProcessor, LOOK_AHEAD_SAMPLES};
pub use self::equalizers::{Allpass, HighShelf, LowShelf, Peak};
pub use self::fir::Fir;
pub(crate) use self::fir::{FirProcessor, response_of};
pub(crate) use self::gain::Scaler;
pub use self::gain::{Gain, Polarity};
pub use self::limiter::Limiter;
pub(crate) use self::limiter::LimiterProcessor;
pub use self::passes::{Family, Highpass, Lowpass};
use crate::knobs::{Knobs, Scale};

/// The frequencies that a filter can be set to, in hertz.
const HERTZ: Scale = Scale::Logarithmic(5.0, 24_000.0);

/// What a processor asks of its settings.
pub(crate) trait Settings:
    Knobs + Clone + PartialEq + Serialize + DeserializeOwned + Send + 'static
{
}

impl<T: Knobs + Clone + PartialEq + Serialize + DeserializeOwned + Send + 'static> Settings for T {}
