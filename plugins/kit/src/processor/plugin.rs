//! The plugin's life in a host. Only this is compiled anew for each class.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::processor::{self, Event};

use super::runner::Runner;
use super::workshop::{Content, Workshop};
use super::{Described, notes, view};
use crate::class::{Class, vst3_id};
use crate::link::{Link, Marker, Played};
use crate::{clap_identity, editor, plugin_identity, state};

/// The most notes and controllers in one block.
pub const MOST_EVENTS: usize = 8192;

/// Hands a block of so many `channels` to `play`, with the song's position and the notes. `events` is
/// room for those.
pub fn play_block<P: Plugin<SysExMessage = ()>>(
    (buffer, context): (&mut Buffer, &mut impl ProcessContext<P>),
    (channels, events): (usize, &mut Vec<Event>),
    play: impl FnOnce(&mut [&mut [f32]], processor::Transport, &[Event]),
) -> Option<()> {
    events.clear();
    let arrived = std::iter::from_fn(|| context.next_event()).filter_map(|it| notes::event(&it));
    events.extend(arrived.take(events.capacity()));
    (buffer.channels() == channels)
        .then(|| play(buffer.as_slice(), notes::transport(context.transport()), events))
}

/// The class `C` of the product `D`.
pub struct ProcessorPlugin<D: Described, C> {
    workshop: Arc<Workshop<D>>,
    active: Option<Runner<D>>,
    events: Vec<Event>,
    link: Link,
    class: PhantomData<C>,
}

impl<D: Described, C: Class> Default for ProcessorPlugin<D, C> {
    fn default() -> Self {
        Self {
            workshop: Workshop::new(C::OUTPUTS),
            active: None,
            events: Vec::with_capacity(if D::PRODUCT.is_instrument { MOST_EVENTS } else { 0 }),
            link: Link::default(),
            class: PhantomData,
        }
    }
}

impl<D: Described, C: Class> Plugin for ProcessorPlugin<D, C> {
    plugin_identity!(C);
    const MIDI_INPUT: MidiConfig =
        if D::PRODUCT.is_instrument { MidiConfig::MidiCCs } else { MidiConfig::None };
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    const INPUT_EVENT_CAPACITY: usize = MOST_EVENTS;

    type Editor = editor::Editor;
    type SysExMessage = ();
    type BackgroundTask = Marker;

    fn params(&self) -> Arc<dyn Params> {
        self.workshop.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        Marker::executor()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<editor::Editor> {
        self.link.connect(executor, self.params(), &self.workshop.shell.window);
        Some(view::editor(C::NAME, &self.workshop))
    }

    fn filter_state(state: &mut PluginState) {
        state::admit::<Content<D>>(state, &*Workshop::<D>::new(C::OUTPUTS), |_| Ok(()));
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        configuration: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.active = None;
        self.active = self.link.activate(configuration, context, |sample_rate, _| {
            let runner = Runner::new(&self.workshop, sample_rate).ok()?;
            let latency_samples = runner.player.latency_samples();
            Some((runner, latency_samples))
        });
        self.active.is_some()
    }

    fn reset(&mut self) {
        self.active.iter_mut().for_each(Runner::reset);
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        others: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        self.link.play((buffer, others, context), |buffer, _, context, is_offline| {
            let runner = self.active.as_mut()?;
            runner.is_offline = is_offline;
            play_block(
                (buffer, context),
                (C::OUTPUTS, &mut self.events),
                |channels, at, events| {
                    runner.process(channels, at, events);
                },
            )?;
            let player = &runner.player;
            Some(Played {
                latency_samples: player.latency_samples(),
                tail_samples: player.tail_samples(),
            })
        })
    }

    fn deactivate(&mut self) {
        self.active = None;
    }
}

impl<D: Described, C: Class> ClapPlugin for ProcessorPlugin<D, C> {
    clap_identity!(C, D::DESCRIPTION);
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        if D::PRODUCT.is_instrument { ClapFeature::Instrument } else { ClapFeature::AudioEffect },
        D::PRODUCT.clap_feature,
        if C::OUTPUTS > 2 { ClapFeature::Surround } else { ClapFeature::Stereo },
    ];

    /// A page for each group of knobs. The framework cuts one of more than eight in parts.
    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        let bank = &self.workshop.knobs;
        let group =
            |index: &usize| bank.knobs()[*index].key.split_once('.').map_or(D::NAME, |it| it.0);
        let indices: Vec<usize> = (0..bank.knobs().len()).collect();
        context.add_section(D::NAME, |section| {
            for knobs in indices.chunk_by(|first, second| group(first) == group(second)) {
                section.add_page(periphon_ui::text::title(group(&knobs[0])), |page| {
                    knobs.iter().for_each(|&index| bank.add_to_page(index, page));
                });
            }
        });
    }
}

impl<D: Described, C: Class> Vst3Plugin for ProcessorPlugin<D, C> {
    const VST3_CLASS_ID: [u8; 16] = vst3_id(C::ID);
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] = &[
        if D::PRODUCT.is_instrument { Vst3SubCategory::Instrument } else { Vst3SubCategory::Fx },
        D::PRODUCT.vst3_category,
    ];
}
