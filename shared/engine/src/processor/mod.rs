//! The one trait behind every filter, effect and instrument.

mod context;
mod files;

use periphon_dsp::Biquad;
use realfft::num_complex::Complex64;
use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::context::{Context, Event, EventKind, Expression, Note, Transport};
pub use self::files::{Clip, Files, NoFiles, WaveFrames};
use crate::Layout;
use crate::bus::Block;
use crate::knobs::{KnobError, Knobs};

/// What a processor is built for.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Format<'a> {
    /// In hertz.
    pub sample_rate: f64,
    /// It has as many outputs as inputs.
    pub channels: usize,
    /// What the channels feed, if that is known.
    pub layout: Option<&'a Layout>,
    /// Where the files that settings name come from.
    pub files: &'a dyn Files,
}

impl<'a> Format<'a> {
    /// A format without a layout.
    pub fn new(sample_rate: f64, channels: usize, files: &'a dyn Files) -> Self {
        Self { sample_rate, channels, layout: None, files }
    }
}

/// Why a processor cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{cause}")]
#[non_exhaustive]
pub struct SettingError {
    /// The setting at fault.
    pub key: String,
    /// What is wrong and, after a semicolon, what to do.
    pub cause: String,
}

impl SettingError {
    pub(crate) fn new(key: &str, cause: impl ToString) -> Self {
        Self { key: key.into(), cause: cause.to_string() }
    }
}

impl From<KnobError> for SettingError {
    fn from(error: KnobError) -> Self {
        Self::new(&error.0.key, &error)
    }
}

/// A filter, an effect or an instrument. Only `new` and `files` allocate, and nothing panics.
///
/// It gets every span of every tick in order, the first after `new` or `reset` starting a tick, and
/// its output must not depend on where ticks were cut. Its input is finite.
pub(crate) trait Processor: Send + Sized + 'static {
    /// The same in scene files, chain files and plugin state.
    type Settings: Knobs + Clone + PartialEq + Serialize + DeserializeOwned;

    /// A processor at rest on `settings`, whose knobs are in range.
    fn new(settings: &Self::Settings, format: &Format<'_>) -> Result<Self, SettingError>;

    /// Whether [`update`](Self::update) can get from `built`, which this was made with, to
    /// `wanted` without a click and without a change of latency. If not, the chain is built anew
    /// off the audio thread and crossfaded.
    fn can_reach(&self, built: &Self::Settings, wanted: &Self::Settings) -> bool;

    /// Aims at settings that it can reach. Called only between ticks.
    fn update(&mut self, settings: &Self::Settings);

    /// Works in place. An instrument adds to what is there.
    fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>);

    /// The filters of a mono processor that is nothing else during this tick, at most four. The
    /// caller may run them in place of [`process`](Self::process).
    fn biquads(&mut self) -> Option<&mut [Biquad]> {
        None
    }

    /// Forgets all sound, and lands on the settings that it aims at.
    fn reset(&mut self);

    /// Takes over from the processor that it replaces, after its reset and before its first span.
    fn succeed(&mut self, _old: &Self) {}

    /// The delay that a host should make up for.
    fn latency_samples(&self) -> usize {
        0
    }

    /// How long the output goes on after the input has stopped, latency included.
    fn tail_samples(&self) -> usize {
        self.latency_samples()
    }

    /// How long the start of a sound takes to come out, latency included. A new chain runs unheard
    /// for at least this long.
    fn onset_samples(&self) -> usize {
        self.latency_samples()
    }

    /// The response that it is heading for on its first channel, without its latency, from the
    /// coefficients that it runs. `None` if it has none that could be drawn.
    fn response(&self, _hertz: f64) -> Option<Complex64> {
        None
    }

    /// The names of the files that `settings` needs.
    fn files(_settings: &mut Self::Settings) -> Vec<&mut String> {
        Vec::new()
    }
}
