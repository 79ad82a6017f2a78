//! Everything that a user can turn in a plugin, as plain values.
//!
//! A host's parameters are generated from a [`Console`]'s [`Section`]s, the editor edits one, and
//! [`Console::control`] is the one place where it becomes the engine's [`Controls`]. What is no knob
//! is in the [`Project`].

mod bus;
mod output;
mod project;
mod section;
mod strips;

pub use self::bus::Feed;
pub use self::output::{Output, Problem};
pub use self::project::{ObjectData, Project};
pub use self::section::Section;
use self::strips::gain;
pub use self::strips::{Coordinates, Distance, Master, Pair, Route, Stance, Strip, Trim};
use crate::processing::StageSettings;
use crate::processor::Transport;
use crate::{
    Acoustics, Cancellation, Controls, DVec3, DbapSettings, Decoding, Figure, Group, Head, Layout,
    Motion, Position, Propagation, Routing, TestSignal, Wave, WfsSettings,
};

/// Where the left objects of each eight pairs start. The right ones mirror them.
const START_AZIMUTHS: [f64; 8] = [30.0, 60.0, 90.0, 120.0, 150.0, 15.0, 45.0, 165.0];
/// Each eight pairs start this much higher than those before.
const START_ELEVATION_STEP: f64 = 20.0;
const MOST_GROUPS: usize = 8;

/// The knobs of one object.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// Its place and level.
    pub strip: Strip,
    /// What is added to its place.
    pub motion: Motion,
    /// What it is to wave field synthesis.
    pub wave: Wave,
    /// What happens to its sound on the way.
    pub propagation: Propagation,
    gains: Vec<f32>,
    /// Where [`Route::Bed`] leads.
    bed: Routing,
}

/// Every knob.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Console {
    /// The layout, the renderer and the monitor.
    pub output: Output,
    /// The level of all outputs.
    pub master: Master,
    /// One for each input.
    pub objects: Box<[Object]>,
    /// One for each two objects.
    pub pairs: Box<[Pair]>,
    /// One for each two objects, and at most eight.
    pub groups: Box<[Group]>,
    /// One for each output.
    pub speakers: Box<[Trim]>,
    /// See [`Controls::listener`].
    pub listener: Stance,
    /// See [`Controls::seat`].
    pub seat: Stance,
    /// The head that headphones are rendered for.
    pub head: Head,
    /// How level falls with distance.
    pub distance: Distance,
    /// The air and the rooms.
    pub acoustics: Acoustics,
    /// Alignment and bass management.
    pub stage: StageSettings,
    /// For the `ambisonic` renderer.
    pub decoding: Decoding,
    /// For the `dbap` renderer.
    pub dbap: DbapSettings,
    /// For the `wfs` renderer.
    pub wfs: WfsSettings,
    /// For the `transaural` renderer.
    pub transaural: Cancellation,
    /// What a monitor's inputs carry.
    pub feed: Feed,
    /// A monitor's test signal.
    pub test: TestSignal,
    /// Only a monitor has it.
    wiring: Option<bus::Wiring>,
}

impl Console {
    /// Where the knobs start. Both sets of an object's coordinates give the same place.
    pub fn new(objects: usize, outputs: usize) -> Self {
        let object = |index: usize| {
            let (pair, side) = (index / 2, if index.is_multiple_of(2) { 1.0 } else { -1.0 });
            let azimuth = side * START_AZIMUTHS[pair % START_AZIMUTHS.len()];
            let elevation = START_ELEVATION_STEP * (pair / START_AZIMUTHS.len()).min(4) as f64;
            let [x, y, z] = Position::polar(azimuth, elevation, 1.0).point().to_array();
            let strip = Strip { azimuth, elevation, x, y, z, ..Strip::default() };
            Object { strip, ..Object::default() }
        };
        let layout = if outputs > 2 { Output::SEVEN_ONE_FOUR } else { Output::HEADPHONES };
        Self {
            output: Output { layout, ..Output::default() },
            objects: (0..objects).map(object).collect(),
            pairs: vec![Pair::default(); objects / 2].into(),
            groups: vec![Group::default(); (objects / 2).min(MOST_GROUPS)].into(),
            speakers: vec![Trim::default(); outputs].into(),
            ..Self::default()
        }
    }

    /// Takes over what its knobs need of `project`, and finds the speakers of beds in `layout`.
    pub fn load(&mut self, project: &Project, layout: &Layout) {
        for (index, object) in self.objects.iter_mut().enumerate() {
            let data = project.object(index);
            object.motion.points.clone_from(&data.points);
            object.gains.clone_from(&data.gains);
            object.bed = bed_routing(&data.name, layout);
        }
        self.wire(layout);
        self.acoustics.walls = project.walls;
        self.stage.headphone_eq = Some(project.headphone_eq.clone()).filter(|it| !it.is_empty());
    }

    /// The object whose position, group and motion the one at `index` follows, and how many degrees
    /// to the left of that position it stands.
    pub fn leader(&self, index: usize) -> (usize, f64) {
        match self.pairs.get(index / 2).filter(|pair| pair.link) {
            Some(pair) if index.is_multiple_of(2) => (index, 0.5 * pair.width),
            Some(pair) => (index - 1, -0.5 * pair.width),
            None => (index, 0.0),
        }
    }

    /// The index of the group that carries an object.
    pub fn group_of(&self, index: usize) -> Option<usize> {
        let number = self.objects[self.leader(index).0].strip.group as usize;
        number.checked_sub(1).filter(|&group| group < self.groups.len())
    }

    /// The motion that an object follows.
    pub fn motion(&self, index: usize) -> &Motion {
        &self.objects[self.leader(index).0].motion
    }

    /// Where an object is before its motion is added.
    pub fn home(&self, index: usize) -> Position {
        let (leader, degrees) = self.leader(index);
        let own = self.objects[leader].strip.position();
        let own = if degrees == 0.0 { own } else { own.turned(degrees) };
        self.group_of(index).map_or(own, |group| self.groups[group].place(own))
    }

    /// Turns the knobs so that [`home`](Self::home) gives `point`.
    pub fn set_home(&mut self, index: usize, point: DVec3) {
        let own = self.group_of(index).map_or(point, |group| self.groups[group].member_at(point));
        let (leader, degrees) = self.leader(index);
        self.objects[leader].strip.set_position(Position::Cartesian(own).turned(-degrees));
    }

    /// Where an object is at this point of the song.
    pub fn position(&self, index: usize, song: &Transport) -> Position {
        self.motion(index).apply(self.home(index), song)
    }

    /// Whether any object moves by itself.
    pub fn has_motion(&self) -> bool {
        self.objects.iter().any(|object| object.motion.shape != Figure::Off)
    }

    /// Whether each object is heard, as far as mute and solo decide.
    pub fn heard(&self) -> impl Iterator<Item = bool> {
        let has_solo = self.objects.iter().any(|object| object.strip.solo);
        self.objects.iter().map(move |it| !it.strip.mute && it.strip.solo == has_solo)
    }

    /// Each output's factor, from its trim, mute and solo.
    pub fn output_gains(&self) -> impl Iterator<Item = f64> {
        let has_solo = self.speakers.iter().any(|speaker| speaker.solo);
        let factor =
            move |it: &Trim| if !it.mute && it.solo == has_solo { gain(it.trim) } else { 0.0 };
        self.speakers.iter().map(factor)
    }

    /// How an object reaches the outputs.
    pub fn routing(&self, index: usize) -> Routing {
        let object = &self.objects[index];
        match object.strip.route {
            Route::Position => Routing::Position,
            Route::Speaker => Routing::Speaker(object.strip.speaker.saturating_sub(1) as u16),
            Route::Bed => object.bed,
            Route::Gains => Routing::Vector,
        }
    }

    /// Sets all of `controls` but the transport. It does not allocate.
    pub fn control(&self, song: &Transport, controls: &mut Controls) {
        (controls.listener, controls.seat) = (self.listener.pose(), self.seat.pose());
        (controls.head, controls.acoustics) = (self.head, self.acoustics);
        controls.master_gain = gain(self.master.gain);
        // Virtual speakers past the last output have no knobs, but another's solo silences them.
        let rest = f64::from(!self.speakers.iter().any(|speaker| speaker.solo));
        let gains = self.output_gains().chain(std::iter::repeat(rest));
        controls.output_gains.iter_mut().zip(gains).for_each(|(it, gain)| *it = gain);
        self.route_inputs(controls);
        let attenuation = self.distance.attenuation();
        let objects = self.objects.iter().zip(self.heard()).zip(&mut controls.objects);
        for (index, ((object, is_heard), target)) in objects.enumerate() {
            target.position = self.position(index, song);
            target.gain = if is_heard { gain(object.strip.gain) } else { 0.0 };
            target.spread_degrees = object.strip.spread;
            target.lfe_gain = gain(object.strip.lfe_send);
            (target.attenuation, target.routing) = (attenuation, self.routing(index));
            (target.wave, target.propagation) = (object.wave, object.propagation);
            if target.routing == Routing::Vector {
                controls.vectors.set(index, &object.gains);
            }
        }
    }

    /// Does what [`control`](Self::control) would, if only `song` has changed since.
    pub fn advance(&self, song: &Transport, controls: &mut Controls) {
        for (index, target) in controls.objects.iter_mut().enumerate().take(self.objects.len()) {
            if self.motion(index).shape != Figure::Off {
                target.position = self.position(index, song);
            }
        }
    }
}

fn bed_routing(name: &str, layout: &Layout) -> Routing {
    let upper = name.trim().to_uppercase();
    match upper.strip_prefix("LFE") {
        _ if upper.is_empty() => Routing::Position,
        Some(rank) => {
            Routing::Lfe(rank.trim().parse().map_or(0, |rank: u8| rank.saturating_sub(1)))
        }
        None => match layout.speaker_like(name, None) {
            Some(speaker) if layout.kind() == crate::LayoutKind::Speakers => {
                Routing::Speaker(speaker.channel as u16 - 1)
            }
            _ => Routing::Position,
        },
    }
}
