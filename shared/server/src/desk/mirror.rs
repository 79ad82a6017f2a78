//! The scene as the audio thread has it, for queries, subscribers, the builder and saving.

use std::sync::Arc;

use periphon_control::{Dialects, Known, Message, Outcome, Refusal, Sender, Timebase, mailbox};
use periphon_engine::console::{Console, Output, Project};
use periphon_engine::processing::StageSettings;
use periphon_engine::{
    Cancellation, Controls, DbapSettings, Decoding, Figure, ObjectControls, Position, Renderer,
    RigSettings, Routing, TICK_SAMPLES, WfsSettings,
};
use periphon_formats::scene::SceneFile;

use crate::builder::Loaded;
use crate::show::{Conductor, Shape, Show};

/// The knobs that a rig and a speaker stage are built from.
#[derive(Clone, PartialEq)]
pub(crate) struct Wishes {
    pub(crate) output: Output,
    pub(crate) stage: StageSettings,
    pub(crate) rig: (Decoding, DbapSettings, WfsSettings, Cancellation),
}

impl Wishes {
    fn of(it: &Console) -> Self {
        let rig = (it.decoding, it.dbap, it.wfs, it.transaural);
        Self { output: it.output, stage: it.stage.clone(), rig }
    }

    pub(crate) fn of_scene(settings: &RigSettings, stage: StageSettings) -> Self {
        let index =
            |names: &[&str], name| names.iter().position(|&it| it == name).map(|it| it as u32);
        let mut output = Output::default();
        output.layout = index(Output::LAYOUTS, settings.layout.name()).unwrap_or(Output::CUSTOM);
        output.renderer = index(Output::RENDERERS, settings.renderer.name()).unwrap_or(0);
        output.monitor = settings.monitor;
        Self {
            output,
            stage,
            rig: (settings.decoding, settings.dbap, settings.wfs, settings.transaural),
        }
    }

    pub(crate) fn shape(&self, it: &mut RigSettings) {
        let named = Renderer::from_name(Output::RENDERERS[self.output.renderer as usize]);
        (it.renderer, it.monitor) =
            (named.unwrap_or(Renderer::default_for(&it.layout)), self.output.monitor);
        (it.decoding, it.dbap, it.wfs, it.transaural) = self.rig;
    }
}

pub(crate) struct Mirror {
    pub(crate) conductor: Conductor,
    pub(super) events: Sender,
    /// Of the whole engine, with the places of sounds in the room.
    pub(crate) controls: Controls,
    pub(crate) project: Project,
    /// The project as the file has it.
    pub(crate) written: Project,
    pub(super) dialects: Dialects,
    pub(crate) file: Arc<SceneFile>,
    /// What plays.
    pub(crate) settings: RigSettings,
    pub(crate) granted: Wishes,
    pub(crate) has_new_chains: bool,
    /// Where subscribers were last told that each object is.
    published: Vec<Position>,
    /// What the file alone says.
    scored: Controls,
    objects: usize,
    time: u64,
}

/// Controls in which the buses ask of a room what they can come to need.
pub(crate) fn controls_for(shape: &Shape) -> Controls {
    let mut controls = Controls::new(shape.engine().objects);
    let channels = controls.objects[shape.objects..][..shape.layout_channels].iter_mut();
    channels.for_each(|object| object.routing = Routing::Speaker(0));
    controls
}

impl Mirror {
    pub(crate) fn new(loaded: &Loaded, shape: &Shape, timebase: &Timebase) -> Self {
        let (events, receiver) = mailbox();
        let mut mirror = Self {
            conductor: Conductor::new(Arc::clone(&loaded.show), shape, receiver),
            events,
            controls: controls_for(shape),
            project: Project::default(),
            written: Project::default(),
            dialects: Dialects::new(0, shape.layout_channels),
            file: Arc::clone(&loaded.file),
            settings: loaded.settings.clone(),
            granted: loaded.wishes(),
            has_new_chains: false,
            published: Vec::new(),
            scored: Controls::new(shape.objects),
            objects: shape.objects,
            time: 0,
        };
        mirror.load(loaded, timebase);
        mirror
    }

    pub(crate) fn load(&mut self, loaded: &Loaded, timebase: &Timebase) {
        self.refresh(self.time, timebase);
        self.conductor
            .change_show(&mut Arc::clone(&loaded.show), self.time + 2 * TICK_SAMPLES as u64);
        let (options, objects) = (self.dialects.options, loaded.show.supplies.len());
        // They remember a tracker's centre, which an edit should not cost.
        if objects != self.published.len() {
            self.dialects = Dialects::new(objects, loaded.settings.layout.channels());
            self.dialects.options = options;
        }
        (self.file, self.project) = (Arc::clone(&loaded.file), loaded.project.clone());
        (self.settings, self.granted) = (loaded.settings.clone(), loaded.wishes());
        self.written = loaded.project.clone();
        self.withdraw_wishes();
        self.refresh(self.time, timebase);
        self.published = self.objects().iter().map(|it| it.position).collect();
    }

    pub(crate) fn show(&self) -> &Show {
        &self.conductor.show
    }

    pub(crate) fn objects(&self) -> &[ObjectControls] {
        &self.controls.objects[..self.show().supplies.len()]
    }

    /// Catches up with the audio thread, which has rendered `time` samples.
    pub(crate) fn refresh(&mut self, time: u64, timebase: &Timebase) {
        self.time = time;
        self.conductor.control([time + TICK_SAMPLES as u64; 2], timebase, &mut self.controls);
    }

    /// The controls as the file alone has them, at the time of the last refresh.
    pub(crate) fn scored(&mut self) -> &Controls {
        self.conductor.show.control(
            self.time + TICK_SAMPLES as u64,
            self.objects,
            &mut self.scored,
        );
        &self.scored
    }

    pub(crate) fn wishes(&self) -> Wishes {
        Wishes::of(self.conductor.overlay.console())
    }

    /// Turns the rig's knobs back to what plays.
    pub(crate) fn withdraw_wishes(&mut self) {
        let it = self.conductor.overlay.console_mut();
        (it.output, it.stage) = (self.granted.output, self.granted.stage.clone());
        (it.decoding, it.dbap, it.wfs, it.transaural) = self.granted.rig;
        self.has_new_chains = false;
    }

    pub(crate) fn needs_builder(&self) -> bool {
        self.has_new_chains
            || self.wishes() != self.granted
            || !self.settings.serves(&self.controls)
    }

    pub(super) fn handle(
        &mut self,
        message: &Message,
        now: f64,
        outcome: &mut Outcome,
    ) -> Result<(), Refusal> {
        let Self { conductor, project, settings, dialects, .. } = self;
        let tracks_seat = settings.tracks_seat();
        dialects.handle(
            message,
            &Known::new(&conductor.overlay, project, tracks_seat, now),
            outcome,
        )
    }

    pub(super) fn describe(&self, change: &periphon_control::Change) -> Option<Message> {
        let (scene, tracks_seat) = (&self.conductor.overlay, self.settings.tracks_seat());
        self.dialects.describe(change, &Known::new(scene, &self.project, tracks_seat, 0.0))
    }

    /// The scene as messages that would set it.
    pub(super) fn snapshot(&mut self) -> Vec<Message> {
        let count = self.objects().len();
        let mut all = vec![Message::new("/periphon/scene/objects", [(count as i32).into()])];
        all.extend(self.settings.layout.speakers().iter().filter(|it| it.channel > 0).map(|it| {
            let [x, y, z] = it.position.to_array().map(|metres| (metres as f32).into());
            let (channel, name) = ((it.channel as i32).into(), it.name.as_str().into());
            Message::new("/periphon/scene/speaker", [channel, name, x, y, z])
        }));
        let mut outcome = Outcome::default();
        let of_objects = (1..=count).flat_map(|number| {
            ["name", "gain", "mute", "spread"].map(|key| format!("object/{number}/{key}"))
        });
        for path in
            of_objects.chain(["listener/xyz", "listener/ypr", "master/gain"].map(Into::into))
        {
            _ = self.handle(&Message::new(format!("/periphon/{path}"), []), 0.0, &mut outcome);
        }
        all.append(&mut outcome.replies);
        let places = self.objects().iter().enumerate();
        all.extend(places.map(|(index, it)| self.dialects.position_message(index, it.position)));
        all
    }

    /// The moves that no client has sent, such as those of paths, each to take `seconds`.
    pub(super) fn own_moves(&mut self, seconds: f64) -> Vec<Message> {
        self.scored();
        let (console, mut moves) = (self.conductor.overlay.console(), Vec::new());
        for (index, published) in self.published.iter_mut().enumerate() {
            let position = self.controls.objects[index].position;
            let is_own = position == self.scored.objects[index].position
                || console.motion(index).shape != Figure::Off;
            if std::mem::replace(published, position) != position && is_own {
                // An arc through the back would otherwise go the long way round.
                let point = Position::Cartesian(position.point());
                moves.push(self.dialects.position_message(index, point));
            }
        }
        moves.iter_mut().for_each(|it| it.arguments.push((seconds as f32).into()));
        moves
    }
}
