//! Finds the least that has to change in a playing engine.

use super::{Changes, Edit, Latencies, Outputs, Owner, Patch, Stage, StageSettings};
use crate::chain::{Chain, ChainError, Entry};
use crate::processor::{Files, Format, SettingError};
use crate::{DVec3, EngineSize, LayoutKind, Renderer, RigSettings, Role};

/// Why a [`Patch`] cannot be made.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// One chain is at fault.
    #[error("{}, chain entry {}: {error}", match .owner {
        Owner::Object(index) => format!("object {}", index + 1),
        Owner::Speaker(index) => format!("the speaker on channel {}", index + 1),
    }, .error.entry + 1)]
    Chain {
        /// Whose it is.
        owner: Owner,
        /// What is wrong with it.
        error: ChainError,
    },
    /// The [`StageSettings`] are at fault.
    #[error(transparent)]
    Stage(SettingError),
}

/// What the engine plays on one channel.
#[derive(Clone, Default)]
struct Playing {
    /// What its chain was built from, which decides how far the knobs reach.
    built: Vec<Entry>,
    entries: Vec<Entry>,
    own_latency_samples: usize,
    padding_samples: usize,
    /// Whether a file that it names has changed.
    is_stale: bool,
}

/// Makes the patches for one engine, off the audio thread. Every patch that is not empty must
/// reach the engine, in the order in which they were made; a new engine needs a new planner.
pub struct Planner {
    sample_rate: f64,
    objects: Vec<Playing>,
    speakers: Vec<Playing>,
    stage: StageSource,
    is_stage_stale: bool,
    /// The chain that was edited last, built again, to try knobs on.
    twin: Option<(Vec<Entry>, Chain)>,
}

/// All that a stage depends on.
#[derive(Default, PartialEq)]
struct StageSource {
    settings: StageSettings,
    outputs: Outputs,
    speakers: Vec<(usize, Role, DVec3)>,
}

impl Planner {
    /// For an engine of `size` that has had no patch.
    pub fn new(size: EngineSize) -> Self {
        Self {
            sample_rate: size.sample_rate,
            objects: vec![Playing::default(); size.objects],
            speakers: vec![Playing::default(); size.channels],
            stage: StageSource::default(),
            is_stage_stale: false,
            twin: None,
        }
    }

    /// Has the next patch build anew whatever names a file that `has_changed`.
    pub fn forget_files(&mut self, has_changed: impl Fn(&str) -> bool) {
        for it in self.objects.iter_mut().chain(&mut self.speakers) {
            let mut names = it.entries.iter_mut().flat_map(Entry::files);
            it.is_stale |= names.any(|name| has_changed(name));
        }
        self.is_stage_stale |= self.stage.settings.headphone_eq.as_deref().is_some_and(has_changed);
    }

    /// The patch that leads to these settings. After an error nothing has changed.
    ///
    /// `objects` has the chains of the first objects. The layout of `rig` brings those of the
    /// speakers, which are left out while it is heard on headphones or as a downmix.
    /// A file is read again only when its chain is edited, or it is [forgotten](Self::forget_files).
    pub fn plan(
        &mut self,
        objects: &[impl AsRef<[Entry]>],
        rig: &RigSettings,
        stage: &StageSettings,
        files: &dyn Files,
    ) -> Result<Patch, PlanError> {
        let (format, mut edits) = (Format::new(self.sample_rate, 1, files), Vec::new());
        let layout = rig.output_layout();
        let outputs = match layout.kind() {
            LayoutKind::Headphones => Outputs::Ears,
            _ if layout == rig.layout => Outputs::Own,
            _ => Outputs::Downmix,
        };
        let mut speaker_chains: Vec<&[Entry]> = vec![&[]; layout.channels()];
        for speaker in layout.speakers().iter().filter(|speaker| speaker.channel > 0) {
            speaker_chains[speaker.channel - 1] = &speaker.chain;
        }
        let mut bank = Bank { format: &format, twin: &mut self.twin, edits: &mut edits };
        let (mut new_objects, mut new_speakers) = (self.objects.clone(), self.speakers.clone());
        let latencies = Latencies {
            objects: bank.plan(&mut new_objects, objects, Owner::Object)?,
            speakers: bank.plan(&mut new_speakers, &speaker_chains, Owner::Speaker)?,
        };
        let aligns = outputs == Outputs::Own && (stage.alignment.delay || stage.alignment.gain);
        if aligns && rig.renderer == Renderer::Transaural {
            let cause = "the transaural renderer aligns its own speakers; turn `alignment` off";
            return Err(PlanError::Stage(SettingError::new("alignment", cause)));
        }
        let places = layout.speakers().iter().map(|it| (it.channel, it.role, it.position));
        let source = StageSource {
            settings: stage.clone(),
            outputs,
            speakers: places.filter(|_| *stage != StageSettings::default()).collect(),
        };
        let build =
            || Stage::new(stage, outputs, &layout, &format).map(Some).map_err(PlanError::Stage);
        let stage = (source != self.stage || self.is_stage_stale).then(build).transpose()?;
        self.is_stage_stale = false;
        (self.objects, self.speakers, self.stage) = (new_objects, new_speakers, source);
        Ok(Patch(Changes { edits, stage, latencies }.into()))
    }
}

/// Plans one bank of chains.
struct Bank<'a> {
    format: &'a Format<'a>,
    twin: &'a mut Option<(Vec<Entry>, Chain)>,
    edits: &'a mut Vec<(Owner, Edit)>,
}

impl Bank<'_> {
    /// Brings `playing` up to date, and gives the common latency.
    fn plan(
        &mut self,
        playing: &mut [Playing],
        wanted: &[impl AsRef<[Entry]>],
        owner: fn(usize) -> Owner,
    ) -> Result<usize, PlanError> {
        let format = self.format;
        let blame = |index| move |error| PlanError::Chain { owner: owner(index), error };
        let build = |index, it: &mut Playing| {
            let chain = Chain::new(&it.entries, format).map_err(blame(index))?;
            (it.built, it.own_latency_samples) = (it.entries.clone(), chain.latency_samples());
            Ok(Edit::Replace(Some(chain)))
        };
        let mut edits = Vec::new();
        for (index, it) in playing.iter_mut().enumerate() {
            let entries = wanted.get(index).map_or(&[][..], AsRef::as_ref);
            let is_stale = std::mem::take(&mut it.is_stale);
            edits.push(if it.entries == entries && !is_stale {
                None
            } else {
                it.entries = entries.to_vec();
                let can_turn = !is_stale && self.can_turn(it);
                Some(if can_turn { Edit::Turn(entries.into()) } else { build(index, it)? })
            });
        }
        let latency = playing.iter().map(|it| it.own_latency_samples).max().unwrap_or(0);
        for (index, (it, mut edit)) in playing.iter_mut().zip(edits).enumerate() {
            let is_new = matches!(edit, Some(Edit::Replace(_)));
            if !is_new && it.own_latency_samples + it.padding_samples != latency {
                edit = Some(build(index, it)?);
            }
            if let Some(Edit::Replace(Some(chain))) = &mut edit {
                it.padding_samples = latency.saturating_sub(it.own_latency_samples);
                chain.pad(it.padding_samples, format);
            }
            self.edits.extend(edit.map(|edit| (owner(index), edit)));
        }
        Ok(latency)
    }

    /// Whether the running chain can glide to its entries.
    fn can_turn(&mut self, Playing { built, entries, .. }: &Playing) -> bool {
        if !built.iter().map(Entry::kind).eq(entries.iter().map(Entry::kind))
            || entries.iter().any(|entry| entry.knobs().check().is_err())
        {
            return false;
        }
        if self.twin.as_ref().is_none_or(|(source, _)| source != built) {
            *self.twin = Chain::new(built, self.format).ok().map(|chain| (built.clone(), chain));
        }
        self.twin.as_mut().is_some_and(|(_, chain)| chain.adopt(entries) && chain.settle())
    }
}
