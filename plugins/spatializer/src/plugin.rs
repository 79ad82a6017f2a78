//! The plugin's life in a host.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::console::{Console, Section};
use periphon_plugin_kit::class::{Class, vst3_id};
use periphon_plugin_kit::console::{Parameters, Player, View};
use periphon_plugin_kit::drain::{self, Drain, Marker};
use periphon_plugin_kit::editor::Editor;
use periphon_plugin_kit::{clap_identity, plugin_identity};
use periphon_ui::{Key, stage};

pub(crate) struct Spatializer<C> {
    parameters: Arc<Parameters>,
    player: Option<Player>,
    drain: Drain,
    class: PhantomData<C>,
}

impl<C: Class> Default for Spatializer<C> {
    fn default() -> Self {
        let parameters = Parameters::new(Console::new(C::INPUTS, C::OUTPUTS));
        Self { parameters, player: None, drain: Drain::default(), class: PhantomData }
    }
}

fn editor(title: &'static str, parameters: &Arc<Parameters>) -> Editor {
    let (mut view, mut pages) = (View::new(parameters), stage::Spatializer::default());
    Editor::new(title, &parameters.window, move |ui, host| {
        view.show(ui, host, &mut |ui, desk| pages.show(ui, desk));
    })
}

impl<C: Class> Plugin for Spatializer<C> {
    plugin_identity!(C);
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    /// The VST3 wrapper allocates past this many automation points in a block. It has room for three
    /// lanes of each object with a point every 32 samples, in blocks of 4096.
    const INPUT_EVENT_CAPACITY: usize = 4096 + C::INPUTS * 3 * 128;

    type Editor = Editor;
    type SysExMessage = ();
    type BackgroundTask = Marker;

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        drain::executor()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Editor> {
        self.drain.connect(executor);
        Some(editor(C::NAME, &self.parameters))
    }

    fn filter_state(state: &mut PluginState) {
        Self::default().parameters.admit(state);
    }

    fn activate(
        &mut self,
        _: &AudioIOLayout,
        configuration: &BufferConfig,
        context: &mut impl ActivateContext<Self>,
    ) -> bool {
        self.player = None;
        self.player = Player::new(&self.parameters, configuration, context);
        self.player.is_some()
    }

    fn reset(&mut self) {
        self.player.iter_mut().for_each(Player::reset);
    }

    fn process(
        &mut self,
        main: &mut Buffer,
        others: &mut AuxiliaryBuffers,
        context: &mut impl ProcessContext<Self>,
    ) -> ProcessStatus {
        match &mut self.player {
            Some(player) => player.process(main, others, context),
            None => ProcessStatus::Error("the plugin is not active"),
        }
    }

    fn deactivate(&mut self) {
        self.player = None;
        self.drain.wait();
    }
}

impl<C: Class> ClapPlugin for Spatializer<C> {
    clap_identity!(C);
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Mixing,
        if C::OUTPUTS > 2 { ClapFeature::Surround } else { ClapFeature::Stereo },
    ];

    /// The pages of eight knobs that Bitwig and control surfaces show.
    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        context.add_section("Scene", |section| {
            for (name, knobs) in remote_pages(C::INPUTS) {
                section.add_page(name, |page| {
                    for (part, key) in knobs {
                        if let Some(bank) = self.parameters.bank(part) {
                            bank.add_to_page(key.index(bank.knobs()), page);
                        }
                    }
                });
            }
        });
    }
}

fn remote_pages(objects: usize) -> Vec<(String, Vec<(Section, &'static str)>)> {
    let of = |section: Section, keys: &'static [&'static str]| {
        keys.iter().map(move |&key| (section, key))
    };
    let object = |index: usize| {
        let strip = of(
            Section::Strip(index),
            &["azimuth", "elevation", "distance", "gain", "spread", "lfe_send"],
        );
        (
            format!("Object {}", index + 1),
            strip.chain(of(Section::Pair(index / 2), &["link", "width"])).collect(),
        )
    };
    let listener = of(Section::Listener, &["yaw", "pitch", "roll", "x", "y", "z"])
        .chain(of(Section::Master, &["gain"]));
    (0..objects).map(object).chain([("Listener".into(), listener.collect())]).collect()
}

impl<C: Class> Vst3Plugin for Spatializer<C> {
    const VST3_CLASS_ID: [u8; 16] = vst3_id(C::ID);
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}
