//! The plugin's life in a host.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::processor::Event;
use periphon_formats::chain::Macro;
use periphon_plugin_kit::class::{Class, vst3_id};
use periphon_plugin_kit::link::{Link, Marker, Played};
use periphon_plugin_kit::processor::{MOST_EVENTS, play_block};
use periphon_plugin_kit::{clap_identity, editor, plugin_identity, state};

use crate::content::Content;
use crate::runner::Runner;
use crate::view;
use crate::workshop::Workshop;

pub(crate) struct Rack<C> {
    workshop: Arc<Workshop>,
    active: Option<(Runner, Vec<Event>)>,
    link: Link,
    class: PhantomData<C>,
}

impl<C: Class> Default for Rack<C> {
    fn default() -> Self {
        let workshop = Workshop::new(C::OUTPUTS);
        Self { workshop, active: None, link: Link::default(), class: PhantomData }
    }
}

impl<C: Class> Plugin for Rack<C> {
    plugin_identity!(C);
    const MIDI_INPUT: MidiConfig = MidiConfig::MidiCCs;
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
        state::admit::<Content>(state, &*Workshop::new(C::OUTPUTS), |_| Ok(()));
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        configuration: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.active = None;
        self.active = self.link.activate(configuration, context, |sample_rate, is_offline| {
            let block_samples = configuration.max_buffer_size as usize;
            let runner =
                Runner::new(&self.workshop, (sample_rate, is_offline), block_samples).ok()?;
            let latency_samples = runner.latency_samples();
            Some(((runner, Vec::with_capacity(MOST_EVENTS)), latency_samples))
        });
        self.active.is_some()
    }

    fn reset(&mut self) {
        self.active.iter_mut().for_each(|(runner, ..)| runner.reset());
    }

    fn process(
        &mut self,
        buffer: &mut Buffer,
        others: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        self.link.play((buffer, others, context), |buffer, _, context, is_offline| {
            let (runner, events) = self.active.as_mut()?;
            runner.set_offline(is_offline);
            play_block((buffer, context), (C::OUTPUTS, events), |channels, at, events| {
                runner.process(channels, at, events);
            })?;
            Some(Played {
                latency_samples: runner.latency_samples(),
                tail_samples: runner.tail_samples(),
            })
        })
    }

    fn deactivate(&mut self) {
        self.active = None;
    }
}

impl<C: Class> ClapPlugin for Rack<C> {
    clap_identity!(C);
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Instrument,
        ClapFeature::MultiEffects,
        if C::OUTPUTS > 2 { ClapFeature::Surround } else { ClapFeature::Stereo },
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        context.add_section("Rack", |section| {
            section.add_page("Macros", |page| {
                (0..Macro::MOST).for_each(|index| self.workshop.macros.add_to_page(index, page));
            });
        });
    }
}

impl<C: Class> Vst3Plugin for Rack<C> {
    const VST3_CLASS_ID: [u8; 16] = vst3_id(C::ID);
    /// With `Instrument` too, many hosts would give it no audio.
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Network];
}
