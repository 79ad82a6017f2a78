//! What happens before and after the rig: the objects' chains, and the speaker stage.
//!
//! ```text
//! object chains -> rig -> bass management -> alignment -> headphone filter -> gains -> speaker chains
//! ```
//!
//! Off the audio thread, a [`Planner`] compares the settings with the last ones and makes a
//! [`Patch`] of the difference. [`Engine::patch`](crate::Engine::patch) applies it: knobs glide,
//! new chains fade in, and whatever was not edited plays on.

mod alignment;
mod bass;
mod gains;
mod planner;
mod stage;
#[cfg(test)]
mod tests;

pub use self::alignment::Alignment;
pub use self::bass::BassManagement;
use self::gains::OutputGains;
pub use self::planner::{PlanError, Planner};
pub use self::stage::StageSettings;
use self::stage::{Outputs, Stage};
use crate::bus::{Bus, Span};
use crate::chain::{Chain, ChainBank, Entry};
use crate::crossfade::{Crossfader, Fading};
use crate::processor::Context;
use crate::{Controls, DVec3, EngineSize};

/// Whose chain it is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// An object, counted from 0.
    Object(usize),
    /// An output channel, counted from 0.
    Speaker(usize),
}

enum Edit {
    Turn(Vec<Entry>),
    /// The new chain, then nothing while it fades in, then the old one.
    Replace(Option<Chain>),
}

/// The step from one set of chains and stage settings to the next. Build and drop it off the audio
/// thread; moving it is free. The engine hands it back filled with what it replaced.
pub struct Patch(Box<Changes>);

struct Changes {
    edits: Vec<(Owner, Edit)>,
    /// Used like the content of [`Edit::Replace`].
    stage: Option<Option<Stage>>,
    latencies: Latencies,
}

impl Patch {
    /// Whether it changes nothing, and so need not be applied.
    pub fn is_empty(&self) -> bool {
        self.0.edits.is_empty() && self.0.stage.is_none()
    }
}

/// In samples. Each is that of the slowest chain, which the others are delayed to match.
#[derive(Clone, Copy, Default)]
pub(crate) struct Latencies {
    pub(crate) objects: usize,
    speakers: usize,
}

/// The engine's running side of all this.
pub(crate) struct Processing {
    pub(crate) objects: ChainBank,
    speakers: ChainBank,
    stage: Crossfader<Stage>,
    gains: OutputGains,
    pub(crate) latencies: Latencies,
    patch: Option<Patch>,
}

impl Processing {
    pub(crate) fn new(size: EngineSize) -> Self {
        Self {
            objects: ChainBank::new(size.objects, size.sample_rate),
            speakers: ChainBank::new(size.channels, size.sample_rate),
            stage: Crossfader::new(Stage::default(), size.sample_rate),
            gains: OutputGains::new(size),
            latencies: Latencies::default(),
            patch: None,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.objects.reset();
        self.speakers.reset();
        self.stage.reset();
    }

    pub(crate) fn is_free(&self) -> bool {
        self.patch.is_none()
    }

    fn bank(&mut self, owner: Owner) -> (&mut ChainBank, usize) {
        match owner {
            Owner::Object(object) => (&mut self.objects, object),
            Owner::Speaker(channel) => (&mut self.speakers, channel),
        }
    }

    pub(crate) fn apply(&mut self, mut patch: Patch, at_once: bool) -> Result<(), Patch> {
        if !self.is_free() {
            return Err(patch);
        }
        for (owner, edit) in &mut patch.0.edits {
            let (bank, channel) = self.bank(*owner);
            match edit {
                Edit::Turn(entries) => bank.adopt(channel, entries, at_once),
                Edit::Replace(it) => {
                    *it = it.take().and_then(|it| bank.offer(channel, it, at_once))
                }
            }
        }
        if let Some(stage) = &mut patch.0.stage {
            *stage = stage.take().and_then(|stage| self.stage.offer(stage, at_once).err());
        }
        (self.latencies, self.patch) = (patch.0.latencies, Some(patch));
        Ok(())
    }

    pub(crate) fn take_patch(&mut self) -> Option<Patch> {
        let (mut patch, mut is_done) = (self.patch.take()?, true);
        for (owner, edit) in &mut patch.0.edits {
            if let Edit::Replace(old @ None) = edit {
                let (bank, channel) = self.bank(*owner);
                *old = bank.take_retired(channel);
                is_done &= old.is_some();
            }
        }
        if let Some(old @ None) = &mut patch.0.stage {
            *old = self.stage.take_retired();
            is_done &= old.is_some();
        }
        self.patch = Some(patch);
        self.patch.take_if(|_| is_done)
    }

    pub(crate) fn latency_samples(&self) -> usize {
        self.latencies.objects + self.stage.newest().latency_samples() + self.latencies.speakers
    }

    pub(crate) fn tail_samples(&self) -> usize {
        let chains = self.objects.tail_samples().saturating_add(self.speakers.tail_samples());
        chains.saturating_add(self.stage.longest_tail_samples())
    }

    /// Takes the rig's output the rest of the way, and gives the span's `peaks`.
    pub(crate) fn finish(
        &mut self,
        [outputs, scratch]: [&mut Bus; 2],
        peaks: &mut [f32],
        span: Span,
        (controls, seat): (&Controls, DVec3),
        context: &Context<'_>,
    ) {
        let mut block = outputs.block(0..outputs.channels(), span);
        self.stage.process_with(&mut block, scratch, |stage, block| stage.process(block, seat));
        self.gains.process(
            &mut block,
            controls,
            self.stage.newest().outputs == Outputs::Own,
            peaks,
        );
        self.speakers.process(outputs, peaks, span, context);
    }
}
