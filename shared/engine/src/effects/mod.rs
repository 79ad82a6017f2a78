//! The settings of the effects. Each is an entry of a chain, and a plugin of its own.

mod convolver;
mod cuts;
mod division;
mod echo;
mod mix;
mod modulator;
mod rings;
mod spectral;
mod tap;
#[cfg(test)]
mod tests;

pub(crate) use self::convolver::ConvolverProcessor;
pub use self::convolver::{Convolver, ResponseChannels, Source, Space};
pub use self::division::Division;
pub(crate) use self::echo::EchoProcessor;
pub use self::echo::{Echo, Pattern, TimeChange};
pub(crate) use self::modulator::ModulatorProcessor;
pub use self::modulator::{Modulation, Modulator, ModulatorWave};
pub(crate) use self::spectral::SpectralProcessor;
pub use self::spectral::{Band, BandShape, Curve, FftSize, Generator, PhaseMode, Spectral};
