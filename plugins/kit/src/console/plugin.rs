//! A console's life in a host.

use std::marker::PhantomData;
use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::console::{Console, Section};
use periphon_ui::Key;
use periphon_ui::stage::Desk;

use super::{Parameters, Player, View};
use crate::class::{Class, vst3_id};
use crate::editor::Editor;
use crate::link::{Link, Marker};
use crate::{clap_identity, plugin_identity};

/// Draws a frame of an editor.
pub type Pages = Box<dyn FnMut(&mut egui::Ui, &mut Desk<'_>) + Send>;
/// The name of a page of at most eight remote controls, and its knobs by section and key.
pub type RemotePage = (String, Vec<(Section, &'static str)>);

/// Knobs of one section, for a [`RemotePage`].
pub fn remote_knobs(
    section: Section,
    keys: &[&'static str],
) -> impl Iterator<Item = (Section, &'static str)> {
    keys.iter().map(move |&key| (section, key))
}

/// What tells one [`ConsolePlugin`] from another.
pub trait Product: Send + 'static {
    /// What hosts say of it.
    const DESCRIPTION: &str;

    /// Where the knobs start.
    fn console(inputs: usize, outputs: usize) -> Console;

    /// A new editor's pages.
    fn pages() -> Pages;

    /// What Bitwig and control surfaces show.
    fn remote_pages(inputs: usize) -> Vec<RemotePage>;
}

/// One class of a [`Product`].
pub struct ConsolePlugin<P, C> {
    parameters: Arc<Parameters>,
    player: Option<Player>,
    link: Link,
    class: PhantomData<(P, C)>,
}

impl<P: Product, C: Class> Default for ConsolePlugin<P, C> {
    fn default() -> Self {
        let parameters = Parameters::new(P::console(C::INPUTS, C::OUTPUTS));
        Self { parameters, player: None, link: Link::default(), class: PhantomData }
    }
}

fn editor(title: &'static str, parameters: &Arc<Parameters>, mut pages: Pages) -> Editor {
    let mut view = View::new(parameters);
    Editor::new(title, &parameters.window, move |ui, host| {
        view.show(ui, host, &mut pages);
    })
}

impl<P: Product, C: Class> Plugin for ConsolePlugin<P, C> {
    plugin_identity!(C);
    const SAMPLE_ACCURATE_AUTOMATION: bool = true;
    /// The most VST3 automation points in a block: three lanes of each object with a point every 32
    /// samples, in blocks of 4096.
    const INPUT_EVENT_CAPACITY: usize = 4096 + C::INPUTS * 3 * 128;

    type Editor = Editor;
    type SysExMessage = ();
    type BackgroundTask = Marker;

    fn params(&self) -> Arc<dyn Params> {
        self.parameters.clone()
    }

    fn task_executor(&mut self) -> TaskExecutor<Self> {
        Marker::executor()
    }

    fn editor(&mut self, executor: AsyncExecutor<Self>) -> Option<Editor> {
        self.link.connect(executor, self.params(), &self.parameters.window);
        Some(editor(C::NAME, &self.parameters, P::pages()))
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
        self.player = self.link.activate(configuration, context, |sample_rate, _| {
            let player = Player::new(&self.parameters, sample_rate)?;
            let latency_samples = player.latency_samples();
            Some((player, latency_samples))
        });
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
        self.link.play((main, others, context), |main, others, context, is_offline| {
            Some(self.player.as_mut()?.process(main, others, context.transport(), is_offline))
        })
    }

    fn deactivate(&mut self) {
        self.player = None;
    }
}

impl<P: Product, C: Class> ClapPlugin for ConsolePlugin<P, C> {
    clap_identity!(C, P::DESCRIPTION);
    const CLAP_FEATURES: &'static [ClapFeature] = &[
        ClapFeature::AudioEffect,
        ClapFeature::Mixing,
        if C::OUTPUTS > 2 { ClapFeature::Surround } else { ClapFeature::Stereo },
    ];

    fn remote_controls(&self, context: &mut impl RemoteControlsContext) {
        context.add_section("Scene", |section| {
            for (name, knobs) in P::remote_pages(C::INPUTS) {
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

impl<P: Product, C: Class> Vst3Plugin for ConsolePlugin<P, C> {
    const VST3_CLASS_ID: [u8; 16] = vst3_id(C::ID);
    const VST3_SUBCATEGORIES: &'static [Vst3SubCategory] =
        &[Vst3SubCategory::Fx, Vst3SubCategory::Spatial];
}
