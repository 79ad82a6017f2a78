//! Prepares rigs, never on the audio thread.
//!
//! Every layout's own renderer, and `vbap`, are prepared ahead, in a [`Stock`], so that a change of `Layout` takes
//! effect on the sample where it is made. Any other renderer is built to order.

use std::sync::{Arc, Mutex};

use periphon_engine::{EngineSize, Hrtf, HrtfOptions, Renderer, Rig, RigError, RigSettings};
use periphon_plugin_kit::handover::Slot;
use periphon_plugin_kit::state::Stored;
use periphon_plugin_kit::{hrtf, lock};

use crate::output::{self, Plan, Selection};
use crate::settings::Settings;
use crate::status::{HrtfProblem, Status};

/// Names one rig.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Order {
    /// That of the [`Materials`].
    generation: u64,
    plan: Plan,
}

impl Order {
    /// Whether the two differ in their renderers at most.
    pub(crate) fn has_layout_of(self, other: Self) -> bool {
        (self.generation, self.plan.layout) == (other.generation, other.plan.layout)
    }
}

/// The rigs that the audio thread can have at once. No method allocates or frees.
pub(crate) struct Stock {
    generation: u64,
    /// By [`Selection::number`].
    plans: Vec<Plan>,
    /// A place is empty while the engine has its rig.
    rigs: Vec<(Plan, Option<Rig>)>,
}

impl Stock {
    pub(crate) fn order(&self, selection: Selection) -> Order {
        Order { generation: self.generation, plan: self.plans[selection.number()] }
    }

    pub(crate) fn take(&mut self, order: Order) -> Option<Rig> {
        self.place(order)?.take()
    }

    /// Returns the rig if it has no place here.
    pub(crate) fn put_back(&mut self, order: Order, rig: Rig) -> Result<(), Rig> {
        match self.place(order) {
            Some(place @ None) => *place = Some(rig),
            _ => return Err(rig),
        }
        Ok(())
    }

    /// Lets the layout's own renderer stand in for one that could not be built.
    pub(crate) fn give_up(&mut self, order: Order) {
        if order.generation == self.generation {
            let instead = self.plans[Selection::automatic(order.plan.layout).number()];
            self.plans
                .iter_mut()
                .filter(|plan| **plan == order.plan)
                .for_each(|plan| *plan = instead);
        }
    }

    fn place(&mut self, order: Order) -> Option<&mut Option<Rig>> {
        let is_current = order.generation == self.generation;
        self.rigs
            .iter_mut()
            .find(|place| is_current && place.0 == order.plan)
            .map(|place| &mut place.1)
    }
}

/// What rigs are made of. A new generation starts when any of it changes.
struct Materials {
    generation: u64,
    sample_rate: f64,
    settings: Arc<Settings>,
    hrtf: Option<Arc<Hrtf>>,
    hrtf_problem: Option<HrtfProblem>,
    failures: Mutex<Vec<(Plan, RigError)>>,
}

/// One instance's source of rigs, shared by its threads.
pub(crate) struct Workshop {
    objects: usize,
    outputs: usize,
    /// Set while the plugin is active. Locked while a stock is made, so that stocks arrive in order.
    active_rate: Mutex<Option<f64>>,
    /// They outlast deactivation, so that the HRTF is still prepared when the host restarts the plugin.
    materials: Mutex<Option<Arc<Materials>>>,
    delivery: Slot<Stock>,
}

impl Workshop {
    pub(crate) fn new(objects: usize, outputs: usize) -> Self {
        Self {
            objects,
            outputs,
            active_rate: Mutex::default(),
            materials: Mutex::default(),
            delivery: Slot::default(),
        }
    }

    pub(crate) fn size(&self, sample_rate: f64) -> EngineSize {
        EngineSize { sample_rate, objects: self.objects, channels: self.outputs }
    }

    /// The first stock of an activation. It has the rig for `selection`.
    pub(crate) fn open(
        &self,
        sample_rate: f64,
        settings: &Stored<Settings>,
        selection: Selection,
    ) -> Box<Stock> {
        let mut active_rate = lock(&self.active_rate);
        *active_rate = Some(sample_rate);
        self.delivery.take();
        Box::new(self.stock(sample_rate, settings.get(), selection))
    }

    pub(crate) fn close(&self) {
        *lock(&self.active_rate) = None;
        self.delivery.take();
    }

    /// Brings an active plugin up to date with its settings. It returns when the next block will
    /// have them, so a bounce may start straight after a state is loaded.
    pub(crate) fn restock(&self, settings: &Stored<Settings>, selection: Selection) {
        let active_rate = lock(&self.active_rate);
        let Some(sample_rate) = *active_rate else { return };
        let settings = settings.get();
        let plan = |selection| output::decide(selection, &settings, self.outputs, &[]).plan;
        let is_stocked = Selection::stocked().any(|stocked| plan(stocked) == plan(selection));
        // A missing file gets another try.
        let is_current = self
            .materials()
            .is_some_and(|old| old.settings == settings && old.hrtf_problem.is_none());
        if !(is_stocked && is_current) {
            self.delivery.put(self.stock(sample_rate, settings, selection));
        }
    }

    /// The stock that [`Workshop::restock`] made, if there is a new one. For the audio thread.
    pub(crate) fn take_delivery(&self) -> Option<Box<Stock>> {
        self.delivery.take()
    }

    /// A rig that is not in stock. `None` if it fails, or if newer materials have made it pointless.
    pub(crate) fn build(&self, order: Order) -> Option<Rig> {
        let materials =
            self.materials().filter(|materials| materials.generation == order.generation)?;
        self.rig(&materials, order.plan)
    }

    /// What is amiss with `selection`. Failures to prepare are known once the plugin has been active.
    pub(crate) fn status(&self, settings: &Arc<Settings>, selection: Selection) -> Status {
        let materials = self.materials().filter(|materials| materials.settings == *settings);
        let failures = materials
            .as_ref()
            .map(|materials| lock(&materials.failures).clone())
            .unwrap_or_default();
        let decision = output::decide(selection, settings, self.outputs, &failures);
        let is_binaural = decision.plan.renderer == Renderer::Binaural;
        Status {
            layout: decision.layout_problem,
            renderer: decision.renderer_problem.map(|problem| (problem, decision.plan.renderer)),
            hrtf: materials
                .filter(|_| is_binaural)
                .and_then(|materials| materials.hrtf_problem.clone()),
            refusal: None,
        }
    }

    fn materials(&self) -> Option<Arc<Materials>> {
        lock(&self.materials).clone()
    }

    fn stock(&self, sample_rate: f64, settings: Arc<Settings>, selection: Selection) -> Stock {
        let materials = Arc::new(self.gather(sample_rate, settings));
        let plan = |selection| {
            output::decide(selection, &materials.settings, self.outputs, &lock(&materials.failures))
                .plan
        };
        let mut rigs: Vec<(Plan, Option<Rig>)> = Vec::new();
        for selection in Selection::stocked().chain([selection]) {
            let plan = plan(selection);
            if rigs.iter().all(|place| place.0 != plan) {
                rigs.push((plan, self.rig(&materials, plan)));
            }
        }
        let stock = Stock {
            generation: materials.generation,
            plans: Selection::all().map(plan).collect(),
            rigs,
        };
        *lock(&self.materials) = Some(materials);
        stock
    }

    fn gather(&self, sample_rate: f64, settings: Arc<Settings>) -> Materials {
        let options = HrtfOptions { sample_rate, equalize: settings.hrtf_eq };
        let own = settings.hrtf.as_ref().map(|file| {
            hrtf::load(Some(file), options).map_err(|error| HrtfProblem {
                path: file.path().to_owned(),
                cause: error.to_string(),
            })
        });
        let (hrtf, hrtf_problem) = match own {
            Some(Ok(hrtf)) => (Some(hrtf), None),
            other => (hrtf::load(None, options).ok(), other.and_then(Result::err)),
        };
        let generation = self.materials().map_or(0, |old| old.generation + 1);
        Materials {
            generation,
            sample_rate,
            settings,
            hrtf,
            hrtf_problem,
            failures: Mutex::default(),
        }
    }

    fn rig(&self, materials: &Materials, plan: Plan) -> Option<Rig> {
        let mut settings =
            RigSettings::new(output::layout(plan.layout, &materials.settings).ok()?.clone());
        settings.renderer = plan.renderer;
        settings.hrtf.clone_from(&materials.hrtf);
        let rig = Rig::new(&settings, self.size(materials.sample_rate));
        rig.map_err(|error| lock(&materials.failures).push((plan, error))).ok()
    }
}
