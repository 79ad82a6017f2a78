//! A scene that is ready to play, and the controls that it and the network come to.

use std::sync::Arc;

use periphon_control::{Overlay, Receiver, Schedule, Timebase};
use periphon_dsp::units::gain_from_db;
use periphon_engine::{Attenuation, Controls, EngineSize, ObjectControls, Response, Routing};
use periphon_formats::scene::{Scene, Score};

/// The sizes that a server keeps for as long as it runs.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub(crate) struct Shape {
    pub(crate) sample_rate: u32,
    /// The room for the scene's objects.
    pub(crate) objects: usize,
    pub(crate) inputs: usize,
    pub(crate) layout_channels: usize,
    pub(crate) places: usize,
    /// The engine's.
    pub(crate) channels: usize,
    /// Those of them that leave the server, in their order.
    pub(crate) outputs: Vec<usize>,
}

impl Shape {
    pub(crate) fn engine(&self) -> EngineSize {
        let objects = self.objects + self.layout_channels + self.places;
        EngineSize::new(self.sample_rate.into(), objects, self.channels)
    }

    /// For each of the engine's channels, its place among the outputs.
    pub(crate) fn places_of_channels(&self) -> Box<[Option<usize>]> {
        (0..self.channels).map(|it| self.outputs.iter().position(|&output| output == it)).collect()
    }

    pub(crate) fn frames(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.sample_rate)).round() as u64
    }
}

/// Where an object's audio comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Supply {
    /// One of the score's sounds, and its channel.
    File(usize, usize),
    Live(usize),
}

pub(crate) struct Show {
    pub(crate) score: Score,
    /// For the score's objects, and then one for each input that none of them plays.
    pub(crate) supplies: Vec<Supply>,
    pub(crate) attenuation: Attenuation,
    /// The objects that the file mutes, with the gains that they would have.
    muted: Vec<(usize, f64)>,
}

impl Show {
    pub(crate) fn new(score: Score, inputs: usize, scene: &Scene) -> Self {
        let of_sounds = score.sounds().iter().enumerate().flat_map(|(index, sound)| {
            let supply = move |it| sound.input.map_or(Supply::File(index, it), Supply::Live);
            (0..sound.channels.len()).map(supply)
        });
        let named: Vec<_> = of_sounds.collect();
        let others = (0..inputs).map(Supply::Live).filter(|input| !named.contains(input));
        let supplies = named.iter().copied().chain(others).collect();
        let muted = scene.objects.iter().zip(score.sounds()).filter(|(object, _)| object.mute);
        let muted = muted.flat_map(|(object, sound)| {
            let gain = gain_from_db(object.gain_db);
            (sound.first_object..).take(sound.channels.len()).map(move |index| (index, gain))
        });
        Self { supplies, muted: muted.collect(), score, attenuation: scene.shared_attenuation() }
    }

    /// Tells `overlay` what the controls do not.
    fn introduce(&self, overlay: &mut Overlay) {
        overlay.follow_attenuation(&self.attenuation);
        self.muted.iter().for_each(|&(object, gain)| overlay.follow_mute(object, gain));
    }

    /// Sets the first `objects` objects as the file has them.
    pub(crate) fn control(&self, time: u64, objects: usize, controls: &mut Controls) {
        self.score.control(time, controls);
        let (mut input, mut spare) = (ObjectControls::default(), ObjectControls::default());
        // An object that goes straight to a speaker asks nothing of a room.
        (input.attenuation, spare.routing) = (self.attenuation, Routing::Speaker(0));
        controls.objects[self.score.objects()..self.supplies.len()].fill(input);
        controls.objects[self.supplies.len()..objects].fill(spare);
    }
}

/// The audio thread has one, and the desk a twin that answers queries.
pub(crate) struct Conductor {
    pub(crate) show: Arc<Show>,
    pub(crate) overlay: Overlay,
    pub(crate) schedule: Schedule,
    receiver: Receiver,
    objects: usize,
    /// Until then the objects glide, from where the previous show had them.
    settled_at: u64,
}

impl Conductor {
    pub(crate) fn new(show: Arc<Show>, shape: &Shape, receiver: Receiver) -> Self {
        let mut overlay = Overlay::new(shape.objects, shape.layout_channels);
        show.introduce(&mut overlay);
        Self {
            show,
            overlay,
            schedule: Schedule::new(shape.sample_rate.into(), shape.objects),
            receiver,
            objects: shape.objects,
            settled_at: 0,
        }
    }

    /// Forgets what the network has written, and leaves the old show in `show`.
    pub(crate) fn change_show(&mut self, show: &mut Arc<Show>, settled_at: u64) {
        std::mem::swap(&mut self.show, show);
        self.overlay.release();
        self.show.introduce(&mut self.overlay);
        self.settled_at = settled_at;
    }

    /// For the tick that ends at `time`, in which the scene is at `scene_time`.
    pub(crate) fn control(
        &mut self,
        [time, scene_time]: [u64; 2],
        timebase: &Timebase,
        controls: &mut Controls,
    ) {
        self.show.control(scene_time, self.objects, controls);
        if time < self.settled_at {
            controls.output_gains.fill(1.0);
            controls.listener_response = Response::Glide;
            let objects = controls.objects[..self.objects].iter_mut();
            objects.for_each(|object| object.response = Response::Glide);
        }
        self.overlay.follow(controls);
        self.receiver.collect(time, timebase, &mut self.schedule);
        self.schedule.advance(time, &mut self.overlay);
        self.overlay.apply(controls);
    }

    /// For sounds.
    pub(crate) fn attenuation(&self) -> Attenuation {
        self.overlay.attenuation(self.show.attenuation)
    }
}
