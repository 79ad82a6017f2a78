//! The host parameters and the stored settings of one instance.

use std::collections::BTreeMap;
use std::sync::{Arc, Weak};

use nice_plug::prelude::*;
use periphon_engine::console::{Console, Output, Problem, Section};

use super::Settings;
use super::choice::{Choice, StoredName};
use super::osc::Remote;
use super::readings::Readings;
use super::workshop::Workshop;
use crate::bank::Bank;
use crate::editor::Window;
use crate::state::{self, Stored};

/// A parameter for each knob of a console, and what the instance's threads share.
#[derive(Params)]
pub(super) struct Parameters {
    #[id = "layout"]
    pub(super) layout: Choice,
    /// The parts list it, if there are objects to render.
    pub(super) renderer: Choice,
    #[nested]
    pub(super) parts: Parts,

    #[persist = "settings"]
    pub(super) settings: Stored<Settings>,
    #[persist = "layout"]
    layout_name: StoredName,
    #[persist = "renderer"]
    renderer_name: StoredName,
    /// The editor's.
    #[persist = "window"]
    pub(super) window: Window,

    /// Where the knobs start.
    pub(super) start: Console,
    pub(super) workshop: Workshop,
    pub(super) readings: Readings,
    pub(super) remote: Remote,
}

/// The parameters of one section.
pub(super) struct Part {
    pub(super) section: Section,
    pub(super) bank: Bank,
    /// The section's knob that the bank begins with.
    pub(super) first_knob: usize,
}

impl Part {
    /// Returns whether that has changed anything.
    pub(super) fn read_into(&self, console: &mut Console) -> bool {
        let (knobs, mut has_changed) = (console.knobs_mut(self.section), false);
        for knob in self.first_knob..knobs.count() {
            let old = knobs.get(knob);
            knobs.set(knob, self.bank.get(knob - self.first_knob));
            has_changed |= knobs.get(knob) != old;
        }
        has_changed
    }
}

/// With the choice of renderer, which a monitor does not show.
pub(super) struct Parts(pub(super) Vec<Part>, Option<Choice>);

#[allow(unsafe_code)]
// SAFETY: the pointers are those of the banks and the choice, which stay in place once the list is shared.
unsafe impl Params for Parts {
    fn param_map(&self) -> Vec<(String, ParamPtr, String)> {
        let grouped = |part: &Part| {
            let [_, name] = part.section.prefixes();
            let group = name.trim_end().trim_end_matches(" Motion").to_owned();
            let regroup = move |(id, pointer, own)| {
                (id, pointer, if group.is_empty() { own } else { group.clone() })
            };
            part.bank.param_map().into_iter().map(regroup)
        };
        let renderer = self.1.iter().map(|it| ("renderer".to_owned(), it.as_ptr(), String::new()));
        renderer.chain(self.0.iter().flat_map(grouped)).collect()
    }

    fn serialize_fields(&self) -> BTreeMap<String, String> {
        self.0.iter().flat_map(|part| part.bank.serialize_fields()).collect()
    }

    fn deserialize_fields(&self, fields: &BTreeMap<String, String>) {
        self.0.iter().for_each(|part| part.bank.deserialize_fields(fields));
    }
}

impl Parameters {
    /// The defaults are the values of `start`.
    pub(super) fn new(start: Console) -> Arc<Self> {
        Arc::new_cyclic(|this: &Weak<Self>| {
            let note = |pick: fn(&Self) -> Option<String>| {
                let this = this.clone();
                move || pick(&*this.upgrade()?)
            };
            let layout = Choice::new(
                "Layout",
                Output::LAYOUTS,
                start.output.layout as usize,
                note(Self::layout_note),
            );
            let renderer = Choice::new("Renderer", Output::RENDERERS, 0, note(Self::renderer_note));
            let part = |section: Section| {
                let ([id_prefix, name_prefix], values) = (section.prefixes(), start.knobs(section));
                let mut knobs = values.describe();
                knobs
                    .iter_mut()
                    .enumerate()
                    .for_each(|(index, knob)| knob.default = values.get(index));
                let first_knob = match section {
                    // These two are the choices above, whose texts can tell of a problem.
                    Section::Output => 2,
                    // A B-format turns, but has no place to move in.
                    Section::Listener if start.is_monitor() => 3,
                    _ => 0,
                };
                let bank = Bank::from_knobs(knobs.split_off(first_knob), &id_prefix, &name_prefix);
                Part { section, bank, first_knob }
            };
            let (settings, this) = (Stored::default(), this.clone());
            settings.listen(move || {
                if let Some(this) = this.upgrade() {
                    this.workshop.settings_changed(&this);
                    this.remote.settings_changed(&this);
                }
            });
            Self {
                layout_name: layout.stored_name(),
                renderer_name: renderer.stored_name(),
                layout,
                parts: Parts(
                    start.sections().into_iter().map(part).collect(),
                    (!start.is_monitor()).then(|| renderer.clone()),
                ),
                renderer,
                settings,
                window: Window::new([1200.0, 780.0], [960.0, 600.0]),
                workshop: Workshop::default(),
                remote: Remote::default(),
                readings: Readings::new(start.voices(), start.speakers.len()),
                start,
            }
        })
    }

    /// The parameters of a section, if the console has it. That of [`Section::Output`] has only
    /// `monitor`, and a monitor's [`Section::Listener`] only the angles.
    pub(super) fn bank(&self, section: Section) -> Option<&Bank> {
        self.parts.0.iter().find(|part| part.section == section).map(|part| &part.bank)
    }

    /// Completes or refuses a state that is about to be loaded. `self` is a fresh set, used as scratch.
    pub(super) fn admit(&self, state: &mut PluginState) {
        state::admit::<Settings>(state, self, |state| {
            self.layout.restore("layout", state)?;
            self.renderer.restore("renderer", state)
        });
    }

    pub(super) fn choices(&self) -> (u32, u32) {
        (self.layout.index() as u32, self.renderer.index() as u32)
    }

    /// The knobs as they are now. Not for the audio thread.
    pub(super) fn console(&self) -> Console {
        let mut console = self.start.clone();
        self.parts.0.iter().for_each(|part| _ = part.read_into(&mut console));
        (console.output.layout, console.output.renderer) = self.choices();
        console
    }

    /// Why the choice of output is not followed. A renderer's failure is known once it was tried.
    pub(super) fn problem(&self) -> Option<Problem> {
        let outputs = self.start.speakers.len();
        let mut console = if self.start.is_monitor() {
            Console::monitor(outputs)
        } else {
            Console::new(0, outputs)
        };
        self.parts
            .0
            .iter()
            .filter(|it| matches!(it.section, Section::Output | Section::Feed))
            .for_each(|it| _ = it.read_into(&mut console));
        (console.output.layout, console.output.renderer) = self.choices();
        let failure =
            || self.workshop.report().failure.filter(|it| it.0 == console.output).map(|it| it.1);
        console.rig_settings(&self.settings.get().project).1.or_else(failure)
    }

    /// For hosts that show no editor. They cut long texts, so the gist of each part comes first.
    fn layout_note(&self) -> Option<String> {
        let problem = self.problem().filter(|it| !matches!(it, Problem::Renderer(..)));
        let refusal = self.settings.refusal().map(|reason| format!("state refused: {reason}"));
        let notes = problem
            .map(|it| it.to_string())
            .into_iter()
            .chain(self.workshop.report().faults)
            .chain(refusal)
            .chain(self.remote.troubles());
        Some(notes.collect::<Vec<_>>().join("; ")).filter(|note| !note.is_empty())
    }

    fn renderer_note(&self) -> Option<String> {
        self.problem().filter(|it| matches!(it, Problem::Renderer(..))).map(|it| it.to_string())
    }
}
