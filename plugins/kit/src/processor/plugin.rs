//! The plugin's life in a host. Only this is compiled anew for each class.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::processor::{self, Event};

use super::runner::Runner;
use super::workshop::{Content, Workshop};
use super::{Described, notes, view};
use crate::class::{Class, vst3_id};
use crate::drain::{self, Drain, Marker};
use crate::latency::Latency;
use crate::{clap_identity, editor, plugin_identity, state};

/// A host that asks for another rate gets the nearest.
const SAMPLE_RATES: (f64, f64) = (4_000.0, 768_000.0);
/// The most notes and controllers in one block.
pub const MOST_EVENTS: usize = 8192;

/// The sample rate to work at, and whether this is a bounce.
pub fn setup(configuration: &BufferConfig) -> (f64, bool) {
    let sample_rate = f64::from(configuration.sample_rate).clamp(SAMPLE_RATES.0, SAMPLE_RATES.1);
    (sample_rate, configuration.process_mode == ProcessMode::Offline)
}

/// The body of `Plugin::process`. `events` is room for the block's events. `play` returns the
/// latency and the tail, in samples.
pub fn play_block<P: Plugin<SysExMessage = ()>>(
    (buffer, context): (&mut Buffer, &mut impl ProcessContext<P>),
    (channels, events, latency): (usize, &mut Vec<Event>, &mut Latency),
    play: impl FnOnce(&mut [&mut [f32]], processor::Transport, &[Event]) -> (usize, usize),
) -> ProcessStatus {
    if buffer.channels() != channels {
        return ProcessStatus::Error("the host has given the wrong number of channels");
    }
    events.clear();
    let arrived = std::iter::from_fn(|| context.next_event()).filter_map(|it| notes::event(&it));
    events.extend(arrived.take(events.capacity()));
    let (latency_samples, tail_samples) =
        play(buffer.as_slice(), notes::transport(context.transport()), events);
    latency.update(latency_samples, context);
    match u32::try_from(tail_samples) {
        Ok(0) => ProcessStatus::Normal,
        Ok(samples) => ProcessStatus::Tail(samples),
        Err(_) => ProcessStatus::KeepAlive,
    }
}

/// The class `C` of the product `D`.
pub struct ProcessorPlugin<D: Described, C> {
    workshop: Arc<Workshop<D>>,
    active: Option<(Runner<D>, Latency)>,
    events: Vec<Event>,
    drain: Drain,
    class: PhantomData<C>,
}

impl<D: Described, C: Class> Default for ProcessorPlugin<D, C> {
    fn default() -> Self {
        Self {
            workshop: Workshop::new(C::OUTPUTS),
            active: None,
            events: Vec::with_capacity(if D::PRODUCT.is_instrument { MOST_EVENTS } else { 0 }),
            drain: Drain::default(),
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
        drain::executor()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<editor::Editor> {
        self.drain.connect(executor);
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
        self.drain.activate(context.plugin_api());
        self.active = None;
        let (sample_rate, is_offline) = setup(configuration);
        self.active = Runner::new(&self.workshop, sample_rate, is_offline).ok().map(|runner| {
            let latency = Latency::report(runner.player.latency_samples(), context);
            (runner, latency)
        });
        self.active.is_some()
    }

    fn reset(&mut self) {
        if let Some((runner, _)) = &mut self.active {
            runner.reset();
        }
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        _: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        let Some((runner, latency)) = &mut self.active else {
            return ProcessStatus::Error("the plugin is not active");
        };
        let own = (C::OUTPUTS, &mut self.events, latency);
        play_block((buffer, context), own, |channels, transport, events| {
            runner.process(channels, transport, events);
            (runner.player.latency_samples(), runner.player.tail_samples())
        })
    }

    fn deactivate(&mut self) {
        self.active = None;
        self.drain.wait();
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
