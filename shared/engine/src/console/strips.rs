//! The knobs of objects, speakers and the listener, in the units that users think in.

use periphon_dsp::units::{SILENCE_DB, gain_from_db};

use crate::knobs::{Scale, Value};
use crate::{Attenuation, DVec3, DistanceLaw, Pose, Position};

const LEVEL: Scale = Scale::Linear(SILENCE_DB, 20.0);
const CIRCLE: Scale = Scale::Linear(-180.0, 180.0);
/// Linear, so that straight automation lines are straight paths.
const COORDINATE: Scale = Scale::Linear(-20.0, 20.0);

/// The factor of a level knob: exactly 0 wherever it would print as the bottom of its range.
pub(super) fn gain(level_db: f64) -> f64 {
    if level_db < SILENCE_DB + 0.006 { 0.0 } else { gain_from_db(level_db) }
}

crate::choices! {
    /// Which of its two sets of coordinates places an object.
    pub enum Coordinates {
        /// Azimuth, elevation and distance.
        Polar = "polar",
        /// X, Y and Z.
        Cartesian = "cartesian",
    }
}

crate::choices! {
    /// How an object reaches the outputs.
    pub enum Route {
        /// The renderer places it.
        Position = "position",
        /// Straight to the channel [`Strip::speaker`].
        Speaker = "speaker",
        /// Straight to the speaker that has its name, or from its position where there is none.
        Bed = "bed",
        /// To every speaker, each with its own gain.
        Gains = "gains",
    }
}

crate::knobs! {
    /// Where one object is, and how loud.
    #[derive(Copy)]
    pub struct Strip {
        /// The direction: 0 is the front, and positive is left.
        azimuth: f64 = 0.0, "Azimuth", CIRCLE, "°";
        /// The angle above the horizon.
        elevation: f64 = 0.0, "Elevation", Scale::Linear(-90.0, 90.0), "°";
        /// How far away it is. Near the centre it spreads over the speakers.
        distance: f64 = 1.0, "Distance", Scale::Tapered(0.0, 100.0), "m";
        /// Its level.
        gain: f64 = 0.0, "Gain", LEVEL, "dB";
        /// How wide it is, from a point to all around.
        spread: f64 = 0.0, "Spread", Scale::Linear(0.0, 360.0), "°";
        /// Silences it.
        mute: bool = false, "Mute", Scale::Switch, "";
        /// Silences every object that is not in solo.
        solo: bool = false, "Solo", Scale::Switch, "";
        /// How much of it also goes to the LFE channel.
        lfe_send: f64 = SILENCE_DB, "LFE Send", Scale::Linear(SILENCE_DB, 10.0), "dB";
        /// Which set of coordinates places it. The other is ignored.
        coordinates: Coordinates = Coordinates::Polar, "Coordinates", Coordinates::SCALE, "";
        /// How far right it is.
        x: f64 = 0.0, "X", COORDINATE, "m";
        /// How far in front it is.
        y: f64 = 1.0, "Y", COORDINATE, "m";
        /// How high it is.
        z: f64 = 0.0, "Z", COORDINATE, "m";
        /// The group that carries it. Its position then counts from that group's centre.
        group: u32 = 0, "Group", Scale::Choice(&["none", "1", "2", "3", "4", "5", "6", "7", "8"]), "";
        /// Plays it from its position, on one speaker, as a channel of a bed on the speaker that has
        /// its name, or on every speaker with a gain for each.
        route: Route = Route::Position, "Route", Route::SCALE, "";
        /// The channel that it plays on while its route is Speaker.
        speaker: u32 = 1, "Speaker", Scale::Whole(1, 128), "";
    }
}

impl Strip {
    /// The place that the chosen coordinates give.
    pub fn position(&self) -> Position {
        match self.coordinates {
            Coordinates::Polar => Position::polar(self.azimuth, self.elevation, self.distance),
            Coordinates::Cartesian => Position::Cartesian(DVec3::new(self.x, self.y, self.z)),
        }
    }

    /// Sets the chosen coordinates, as near to `position` as they reach.
    pub fn set_position(&mut self, position: Position) {
        match self.coordinates {
            Coordinates::Polar => {
                let [azimuth, elevation, distance] = position.polar_coordinates();
                self.azimuth = periphon_dsp::units::wrap_degrees(azimuth);
                (self.elevation, self.distance) = (elevation, distance.min(100.0));
            }
            Coordinates::Cartesian => {
                [self.x, self.y, self.z] =
                    position.point().to_array().map(|it| COORDINATE.nearest(it));
            }
        }
    }
}

crate::knobs! {
    /// Two neighbouring objects as a stereo pair.
    #[derive(Copy)]
    pub struct Pair {
        /// Makes the odd object's position, group and motion those of the pair's middle.
        link: bool = false, "Link", Scale::Switch, "";
        /// The azimuth between the two, with the odd object on the left.
        width: f64 = 60.0, "Width", CIRCLE, "°";
    }
}

crate::knobs! {
    /// The level of one output.
    #[derive(Copy)]
    pub struct Trim {
        /// This speaker's level.
        trim: f64 = 0.0, "Trim", Scale::Linear(-30.0, 12.0), "dB";
        /// Silences this speaker.
        mute: bool = false, "Mute", Scale::Switch, "";
        /// Silences every speaker that is not in solo.
        solo: bool = false, "Solo", Scale::Switch, "";
    }
}

crate::knobs! {
    /// The level of all outputs.
    #[derive(Copy)]
    pub struct Master {
        /// The level of all outputs.
        gain: f64 = 0.0, "Gain", LEVEL, "dB";
    }
}

crate::knobs! {
    /// A [`Pose`] as knobs.
    #[derive(Copy)]
    pub struct Stance {
        /// How far right the head is.
        x: f64 = 0.0, "X", COORDINATE, "m";
        /// How far in front the head is.
        y: f64 = 0.0, "Y", COORDINATE, "m";
        /// How high the head is.
        z: f64 = 0.0, "Z", COORDINATE, "m";
        /// Turns the nose to the left.
        yaw: f64 = 0.0, "Yaw", CIRCLE, "°";
        /// Lifts the nose.
        pitch: f64 = 0.0, "Pitch", Scale::Linear(-90.0, 90.0), "°";
        /// Lowers the right ear.
        roll: f64 = 0.0, "Roll", CIRCLE, "°";
    }
}

impl Stance {
    /// What the knobs come to.
    pub fn pose(&self) -> Pose {
        let Self { x, y, z, yaw, pitch, roll } = *self;
        Pose { position: DVec3::new(x, y, z), yaw, pitch, roll }
    }
}

crate::knobs! {
    /// An [`Attenuation`] as knobs.
    #[derive(Copy)]
    pub struct Distance {
        /// How the level falls: 6 dB for each doubling of the distance, 10 dB, in a straight line,
        /// or not at all.
        law: u32 = 0, "Law", Scale::Choice(&["inverse", "10 dB per doubling", "linear", "none"]), "";
        /// Where the gain is 0 dB.
        reference: f64 = 1.0, "Reference", Scale::Logarithmic(0.1, 100.0), "m";
        /// Where the linear law reaches silence.
        far: f64 = 20.0, "Far", Scale::Logarithmic(0.1, 100.0), "m";
        /// Multiplies the steepness of the law.
        roll_off: f64 = 1.0, "Roll-Off", Scale::Linear(0.0, 4.0), "";
        /// The least that a distant object falls to.
        minimum_gain: f64 = SILENCE_DB, "Min Gain", Scale::Linear(SILENCE_DB, 0.0), "dB";
        /// The most that a near object rises to.
        maximum_gain: f64 = 0.0, "Max Gain", LEVEL, "dB";
    }
}

impl Distance {
    /// What the knobs come to.
    pub fn attenuation(&self) -> Attenuation {
        use DistanceLaw::{Inverse, Linear, None, TenDb};
        Attenuation {
            law: [Inverse, TenDb, Linear, None][self.law.min(3) as usize],
            reference_distance: self.reference,
            far_distance: self.far,
            roll_off: self.roll_off,
            minimum_gain: gain(self.minimum_gain),
            maximum_gain: gain(self.maximum_gain),
        }
    }
}
