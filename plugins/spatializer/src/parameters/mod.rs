//! The host parameters and the stored settings of one instance. IDs and ranges never change.

mod object;
mod scene;

use std::sync::{Arc, Weak};

use nice_plug::prelude::*;
use periphon_plugin_kit::choice::{Choice, StoredName};
use periphon_plugin_kit::parameters::level;
use periphon_plugin_kit::state::{self, Stored};

use crate::output::{self, LAYOUTS, RENDERERS, Selection};
use crate::settings::Settings;
use crate::status::Status;
use crate::workshop::Workshop;
use object::{ChangedPairs, ObjectParameters, PairParameters};
use scene::{DistanceParameters, ListenerParameters};

const MAX_GAIN_DB: f32 = 20.0;
/// How far X, Y and Z go from the origin.
const REACH_METRES: f32 = 20.0;
const FARTHEST_METRES: f32 = 100.0;

#[derive(Params)]
pub(crate) struct Parameters {
    #[id = "layout"]
    pub(crate) layout: Choice,
    #[id = "renderer"]
    pub(crate) renderer: Choice,
    #[id = "master_gain"]
    pub(crate) master_gain: FloatParam,
    #[nested(array, group = "Object")]
    pub(crate) objects: Vec<ObjectParameters>,
    #[nested(array, group = "Pair")]
    pub(crate) pairs: Vec<PairParameters>,
    #[nested(id_prefix = "listener", group = "Listener")]
    pub(crate) listener: ListenerParameters,
    #[nested(id_prefix = "attenuation", group = "Distance")]
    pub(crate) distance: DistanceParameters,

    #[persist = "settings"]
    pub(crate) settings: Stored<Settings>,
    #[persist = "layout"]
    layout_name: StoredName,
    #[persist = "renderer"]
    renderer_name: StoredName,

    pub(crate) changed_pairs: ChangedPairs,
    pub(crate) workshop: Arc<Workshop>,
}

impl Parameters {
    /// For a class with an even number of `objects`, at most 128.
    pub(crate) fn new(objects: usize, outputs: usize) -> Arc<Self> {
        Arc::new_cyclic(|this: &Weak<Self>| {
            let note = |pick: fn(Status) -> Option<String>| {
                let this = this.clone();
                move || pick(this.upgrade()?.status())
            };
            let layout = Choice::new(
                "Layout",
                LAYOUTS,
                output::starting_layout(outputs),
                note(Status::layout_note),
            );
            let renderer = Choice::new("Renderer", RENDERERS, 0, note(Status::renderer_note));

            let settings = Stored::default();
            let this = this.clone();
            settings.listen(move || {
                if let Some(this) = this.upgrade() {
                    this.workshop.restock(&this.settings, this.selection());
                }
            });

            let changed_pairs = ChangedPairs::default();
            Self {
                layout_name: layout.stored_name(),
                renderer_name: renderer.stored_name(),
                layout,
                renderer,
                master_gain: level("Master Gain", 0.0, MAX_GAIN_DB),
                objects: (0..objects)
                    .map(|index| ObjectParameters::new(index, &changed_pairs))
                    .collect(),
                pairs: (0..objects / 2)
                    .map(|pair| PairParameters::new(pair, &changed_pairs))
                    .collect(),
                listener: ListenerParameters::default(),
                distance: DistanceParameters::default(),
                settings,
                changed_pairs,
                workshop: Arc::new(Workshop::new(objects, outputs)),
            }
        })
    }

    pub(crate) fn selection(&self) -> Selection {
        Selection { layout: self.layout.index(), renderer: self.renderer.index() }
    }

    /// What the user should be told. Not for the audio thread.
    pub(crate) fn status(&self) -> Status {
        Status {
            refusal: self.settings.refusal(),
            ..self.workshop.status(&self.settings.get(), self.selection())
        }
    }

    /// Completes or refuses a state that is about to be loaded. `self` is a fresh set, used as scratch.
    pub(crate) fn admit(&self, state: &mut PluginState) {
        state::admit::<Settings>(state, self, |state| {
            self.layout.restore("layout", state)?;
            self.renderer.restore("renderer", state)
        });
    }
}
