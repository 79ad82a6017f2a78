//! Builds what the engine lacks for the present parameters and settings, never on the audio thread.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use periphon_engine::console::{Console, Output, Problem};
use periphon_engine::processing::{Owner, Patch, PlanError, Planner};
use periphon_engine::{
    AcousticNeeds, Controls, EngineSize, Hrtf, HrtfOptions, Renderer, Rig, RigSettings,
};
use periphon_formats::Library;
use rtrb::{Consumer, Producer, RingBuffer};

use super::{Parameters, Settings, hrtf};
use crate::file::Decoded;
use crate::lock;

/// How many states can be loaded in a row, without a block between them, before the player has to ask.
const QUEUE_LENGTH: usize = 4;

/// One step from what the engine plays to what it should. Each must be applied, in order.
pub(super) struct Delivery {
    /// With the project's paths, gains and walls.
    pub(super) console: Box<Console>,
    pub(super) rig: Option<Rig>,
    pub(super) patch: Option<Patch>,
}

/// When the rig that plays may stay.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fit {
    /// If it has room for what is asked.
    Enough,
    /// Only if it is what would be built now. A rig with room to spare would not be replaced where a
    /// new one is, so a bounce that began with it would depend on what was played before.
    Exact,
}

/// What came of the last build.
#[derive(Clone, Default)]
pub(super) struct Report {
    /// The choice whose renderer could not be built.
    pub(super) failure: Option<(Output, Problem)>,
    /// What has been left out, and why.
    pub(super) faults: Vec<String>,
    /// It outlasts deactivation, so that it is still prepared when the host restarts the plugin.
    pub(super) hrtf: Option<Arc<Hrtf>>,
    /// 0 until the plugin has been active.
    pub(super) sample_rate: f64,
}

/// What exists while the plugin is active.
struct Bench {
    size: EngineSize,
    planner: Planner,
    deliveries: Producer<Delivery>,
    /// What the newest rig was asked to be, and what it is.
    rig: Option<[RigSettings; 2]>,
}

#[derive(Default)]
pub(super) struct Workshop {
    bench: Mutex<Option<Bench>>,
    report: Mutex<Report>,
    pub(super) decoded: Decoded,
    /// Tells the player to ask for a [`refresh`](Self::refresh).
    pub(super) is_behind: AtomicBool,
    /// Set by the editor before it changes the settings, since it must not wait for a build.
    pub(super) is_edit: AtomicBool,
}

impl Workshop {
    /// Begins an activation. The first delivery is in the queue, and has a rig if one can be built.
    pub(super) fn open(&self, parameters: &Parameters, size: EngineSize) -> Consumer<Delivery> {
        let (deliveries, queue) = RingBuffer::new(QUEUE_LENGTH);
        *lock(&self.bench) =
            Some(Bench { size, planner: Planner::new(size), deliveries, rig: None });
        self.refresh(parameters, Fit::Enough);
        queue
    }

    pub(super) fn close(&self) {
        *lock(&self.bench) = None;
    }

    /// A loaded state is built before this returns, so a bounce may start straight after.
    pub(super) fn settings_changed(&self, parameters: &Parameters) {
        if self.is_edit.swap(false, Ordering::AcqRel) {
            self.is_behind.store(true, Ordering::Release);
        } else {
            self.refresh(parameters, Fit::Enough);
        }
    }

    pub(super) fn report(&self) -> Report {
        lock(&self.report).clone()
    }

    /// Holds on to an HRTF that the next build will ask for, so that it is not prepared twice.
    pub(super) fn keep(&self, hrtf: Arc<Hrtf>) {
        lock(&self.report).hrtf = Some(hrtf);
    }

    /// Queues a delivery, if the plugin is active.
    pub(super) fn refresh(&self, parameters: &Parameters, fit: Fit) {
        let mut bench = lock(&self.bench);
        let Some(bench) = &mut *bench else { return };
        if bench.deliveries.is_full() {
            return self.is_behind.store(true, Ordering::Release);
        }
        let (settings, mut console) = (parameters.settings.get(), parameters.console());
        let mut report =
            Report { faults: Vec::new(), sample_rate: bench.size.sample_rate, ..self.report() };
        let mut wanted = console.rig_settings(&settings.project).0;
        console.load(&settings.project, &wanted.layout);
        if wanted.needs_hrtf() {
            prepare_hrtf(&settings, &mut report);
        }
        wanted.hrtf = report.hrtf.clone().filter(|_| wanted.needs_hrtf());
        let mut controls = Controls::new(bench.size.objects);
        console.control(&parameters.readings.song(), &mut controls);
        wanted.acoustics = AcousticNeeds::of(&controls).with_headroom();
        let rig = bench.rig((wanted, fit), &controls, console.output, &mut report);
        let patch = bench.patch(
            &console,
            &settings,
            &self.decoded.library(&settings.files),
            &mut report.faults,
        );
        // There is room, and nobody else pushes.
        let _ = bench.deliveries.push(Delivery { console: console.into(), rig, patch });
        *lock(&self.report) = report;
        parameters.window.request_repaint();
    }
}

/// The built-in set stands in for a file that fails.
fn prepare_hrtf(settings: &Settings, report: &mut Report) {
    let name = &settings.project.hrtf;
    let options = HrtfOptions::new(report.sample_rate, settings.project.hrtf_eq);
    let own = (!name.is_empty()).then(|| match settings.files.get(name) {
        Some(file) => hrtf::load(Some(file), options).map_err(|error| error.to_string()),
        None => Err("the project does not hold it".into()),
    });
    if let Some(Err(cause)) = &own {
        let name = Path::new(name).file_name().unwrap_or_default().display();
        report.faults.push(format!("using the built-in HRTF, not {name}: {cause}"));
    }
    report.hrtf = own.and_then(Result::ok).or_else(|| hrtf::load(None, options).ok());
}

impl Bench {
    /// A new rig, unless the last will do. The layout's own renderer stands in for one that fails.
    fn rig(
        &mut self,
        (wanted, fit): (RigSettings, Fit),
        controls: &Controls,
        output: Output,
        report: &mut Report,
    ) -> Option<Rig> {
        let key = |it: &RigSettings| {
            (it.hrtf.as_ref().map(Arc::as_ptr), it.acoustics == AcousticNeeds::default())
        };
        let is_same = |asked: &RigSettings| {
            asked.renders_like(&wanted)
                && key(asked) == key(&wanted)
                && (fit == Fit::Enough || asked.acoustics == wanted.acoustics)
        };
        if self.rig.as_ref().is_some_and(|[asked, built]| is_same(asked) && built.serves(controls))
        {
            return None;
        }
        let mut built = wanted.clone();
        report.failure = None;
        let rig = Rig::new(&built, self.size).or_else(|cause| {
            built.renderer = Renderer::default_for(&built.layout);
            report.failure = Some((output, Problem::Renderer(cause, built.renderer)));
            Rig::new(&built, self.size)
        });
        let rig = rig
            .map_err(|cause| report.faults.push(format!("the last change is not heard: {cause}")))
            .ok()?;
        self.rig = Some([wanted, built]);
        Some(rig)
    }

    /// Whatever cannot be built is left out, so that it does not hold up the rest.
    fn patch(
        &mut self,
        console: &Console,
        settings: &Settings,
        files: &Library,
        faults: &mut Vec<String>,
    ) -> Option<Patch> {
        let (mut project, mut stage) = (settings.project.clone(), console.stage.clone());
        let mut outputs = self.rig.as_ref()?[1].clone();
        loop {
            outputs.layout = project.with_chains(&outputs.layout);
            let chains: Vec<_> =
                (0..self.size.objects).map(|object| &project.object(object).chain).collect();
            let error = match self.planner.plan(&chains, &outputs, &stage, files) {
                Ok(patch) => return Some(patch).filter(|patch| !patch.is_empty()),
                Err(error) => error,
            };
            faults.push(format!("left out: {error}"));
            match error {
                PlanError::Chain { owner: Owner::Object(object), error } => {
                    project.edit_object(object, |data| data.chain.remove(error.entry));
                }
                PlanError::Chain { owner: Owner::Speaker(channel), error } => {
                    project.speaker_chains.get_mut(&channel)?.remove(error.entry);
                }
                PlanError::Stage(error) if error.key.starts_with("bass") && stage.bass.enabled => {
                    stage.bass.enabled = false
                }
                _ => drop(stage.headphone_eq.take()?),
            }
        }
    }
}
