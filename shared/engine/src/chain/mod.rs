//! Processors in a row: on an object, on a speaker, in a plugin or on the command line.
//!
//! A [`Chain`] is built off the audio thread from a list of [`Entry`]s. Its knobs can then be
//! turned in place. Any other edit makes a new chain, which a [`ChainPlayer`] fades in.

mod bank;
mod entry;
mod kinds;
mod live;
mod player;
#[cfg(test)]
mod tests;

use realfft::num_complex::Complex64;

pub(crate) use self::bank::ChainBank;
use self::entry::Running;
pub use self::kinds::Entry;
pub(crate) use self::live::LiveChain;
pub use self::player::ChainPlayer;
use crate::bus::Block;
use crate::filters::Delay;
use crate::processor::{Context, Format, SettingError};

/// Why a [`Chain`] cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{error}")]
#[non_exhaustive]
pub struct ChainError {
    /// The entry at fault, counted from 0.
    pub entry: usize,
    /// What is wrong with it.
    pub error: SettingError,
}

/// Processors that are ready to run. Build and drop it off the audio thread; moving it is free.
#[derive(Default)]
pub struct Chain {
    processors: Vec<Box<dyn Running>>,
    /// How many of them, from the first, stand for entries. The rest are padding.
    entries: usize,
}

impl Chain {
    /// The most entries in one chain.
    pub const MOST_ENTRIES: usize = 256;

    /// Builds every entry.
    pub fn new(entries: &[Entry], format: &Format<'_>) -> Result<Self, ChainError> {
        if entries.len() > Self::MOST_ENTRIES {
            let cause = format!("a chain holds at most {} entries", Self::MOST_ENTRIES);
            let error = SettingError::new("type", cause);
            return Err(ChainError { entry: Self::MOST_ENTRIES, error });
        }
        let build = |(entry, it): (usize, &Entry)| {
            it.build(format).map_err(|error| ChainError { entry, error })
        };
        let processors = entries.iter().enumerate().map(build).collect::<Result<_, _>>()?;
        Ok(Self { processors, entries: entries.len() })
    }

    /// Adds an exact delay, to keep step with a chain of more latency.
    pub(crate) fn pad(&mut self, mut samples: usize, format: &Format<'_>) {
        while samples > 0 {
            // A second is within the range of a delay, so building it cannot fail.
            let part = samples.min(format.sample_rate.ceil() as usize);
            let delay = Delay { ms: 1e3 * part as f64 / format.sample_rate, ..Delay::default() };
            self.processors.extend(Entry::Delay(delay).build(format));
            samples -= part;
        }
    }

    /// Whether it leaves the sound alone because it has no entries.
    pub(crate) fn is_empty(&self) -> bool {
        self.processors.is_empty()
    }

    /// Turns a knob of one entry, from the next tick on.
    pub fn set(&mut self, entry: usize, knob: usize, value: f64) {
        if let Some(processor) = self.processors.get_mut(entry) {
            processor.set(knob, value);
        }
    }

    /// Turns every knob to its value in `entries`. False if they differ from this chain in more
    /// than knobs, and so need a new one.
    pub(crate) fn adopt(&mut self, entries: &[Entry]) -> bool {
        entries.len() == self.entries
            && self.processors.iter_mut().zip(entries).all(|(it, entry)| it.adopt(entry))
    }

    /// The delay that a host should make up for.
    pub fn latency_samples(&self) -> usize {
        self.processors.iter().map(|it| it.latency_samples()).sum()
    }

    /// How long the output goes on after the input has stopped, latency included. It is
    /// `usize::MAX` for a chain that sounds by itself.
    pub fn tail_samples(&self) -> usize {
        self.processors.iter().map(|it| it.tail_samples()).fold(0, usize::saturating_add)
    }

    /// The response on the first channel without the latency, from the coefficients that it runs.
    /// Entries that have none, such as a limiter, count as flat.
    pub fn response(&self, hertz: f64) -> Complex64 {
        self.processors.iter().filter_map(|it| it.response(hertz)).product()
    }

    /// Passes turned knobs on. Call it between ticks. False while one has gone where its processor
    /// cannot follow, so that a new chain is needed.
    pub(crate) fn settle(&mut self) -> bool {
        self.processors.iter_mut().map(|it| it.settle()).fold(true, std::ops::BitAnd::bitand)
    }

    /// Forgets all sound, and lands on the knobs.
    pub(crate) fn reset(&mut self) {
        self.settle();
        self.processors.iter_mut().for_each(|it| it.reset());
    }

    pub(crate) fn process(&mut self, block: &mut Block<'_>, context: &Context<'_>) {
        if block.span.start == 0 {
            self.settle();
        }
        self.processors.iter_mut().for_each(|it| it.process(block, context));
    }
}
