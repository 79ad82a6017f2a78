//! The settings of the plain filters that chains are made of.

mod gain;

pub use self::gain::Gain;
pub(crate) use self::gain::GainProcessor;
