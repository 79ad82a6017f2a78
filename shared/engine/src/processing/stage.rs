//! The part of the speaker stage that works on all outputs together.

use periphon_dsp::kernels::peak;

use super::alignment::Aligner;
use super::bass::Crossover;
use super::{Alignment, BassManagement};
use crate::bus::Block;
use crate::chain::{Chain, Entry};
use crate::crossfade::Fading;
use crate::filters::Fir;
use crate::knobs::Knobs;
use crate::processor::{Context, Format, SettingError};
use crate::{DVec3, Layout, LayoutKind, TICK_SAMPLES};

crate::knobs! {
    /// What is done to the outputs as a whole. Each part applies only to the outputs that it is for.
    pub struct StageSettings {}
    groups {
        /// For loudspeakers.
        alignment: Alignment = Alignment::default(), "Alignment";
        /// For loudspeakers.
        bass: BassManagement = BassManagement::default(), "Bass";
    }
    data {
        /// For headphones: an impulse response for both ears, or one for each.
        #[serde(skip_serializing_if = "Option::is_none")]
        headphone_eq: Option<String> = None;
    }
}

/// What the engine's channels feed.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum Outputs {
    /// The layout's speakers, or its B-format.
    #[default]
    Own,
    Downmix,
    Ears,
}

#[derive(Default)]
pub(super) struct Stage {
    crossover: Option<Crossover>,
    aligner: Option<Aligner>,
    headphone_filter: Chain,
    pub(super) outputs: Outputs,
    /// Until the last sound has passed the crossover and the aligner.
    busy_ticks: usize,
}

impl Stage {
    pub(super) fn new(
        settings: &StageSettings,
        outputs: Outputs,
        layout: &Layout,
        format: &Format<'_>,
    ) -> Result<Self, SettingError> {
        settings.check()?;
        let mut stage = Self { outputs, ..Self::default() };
        match outputs {
            Outputs::Own if layout.kind() == LayoutKind::Speakers => {
                let build = || Crossover::new(&settings.bass, layout, format.sample_rate);
                let crossover = settings.bass.enabled.then(build).transpose();
                stage.crossover =
                    crossover.map_err(|it| SettingError::new(&format!("bass.{}", it.key), it))?;
                stage.aligner = Aligner::new(&settings.alignment, layout, format.sample_rate);
            }
            Outputs::Ears => {
                let filter = |file| Entry::Fir(Fir { file, ..Fir::default() });
                let entry = settings.headphone_eq.clone().map(filter);
                stage.headphone_filter =
                    Chain::new(entry.as_slice(), &Format { channels: 2, ..*format })
                        .map_err(|error| SettingError::new("headphone_eq", error))?;
            }
            Outputs::Own | Outputs::Downmix => {}
        }
        Ok(stage)
    }

    fn forget_sound(&mut self) {
        self.crossover.iter_mut().for_each(Crossover::reset);
        self.aligner.iter_mut().for_each(Aligner::forget_sound);
    }

    pub(super) fn process(&mut self, block: &mut Block<'_>, seat: DVec3) {
        self.headphone_filter.process(block, &Context::default());
        if self.crossover.is_none() && self.aligner.is_none() {
            return;
        }
        if block.span.start == 0 {
            self.aligner.iter_mut().for_each(|aligner| aligner.follow(seat, block.span));
            if self.busy_ticks == 1 {
                self.forget_sound();
            }
            self.busy_ticks = self.busy_ticks.saturating_sub(1);
        }
        if block.iter_mut().any(|samples| peak(samples) > 0.0) {
            self.busy_ticks = self.tail_samples().div_ceil(TICK_SAMPLES) + 1;
        }
        if self.busy_ticks > 0 {
            self.crossover.iter_mut().for_each(|crossover| crossover.process(block));
            self.aligner.iter_mut().for_each(|aligner| aligner.process(block));
        }
    }
}

impl Fading for Stage {
    fn reset(&mut self) {
        self.forget_sound();
        self.aligner.iter_mut().for_each(Aligner::forget_seat);
        self.headphone_filter.reset();
        self.busy_ticks = 0;
    }

    fn latency_samples(&self) -> usize {
        self.aligner.as_ref().map_or(0, |it| it.latency_samples)
    }

    fn tail_samples(&self) -> usize {
        self.crossover.as_ref().map_or(0, |it| it.tail_samples)
            + self.aligner.as_ref().map_or(0, |it| it.tail_samples)
            + self.headphone_filter.tail_samples()
    }

    fn onset_samples(&self) -> usize {
        self.aligner.as_ref().map_or(0, |it| it.tail_samples)
            + self.headphone_filter.onset_samples()
    }
}
