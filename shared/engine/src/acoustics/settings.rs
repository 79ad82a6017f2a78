//! The settings of each object's way to the listener, and of what all objects share.

use periphon_dsp::units::SPEED_OF_SOUND;

use super::{Room, Shoebox, Walls};
use crate::knobs::{Knobs, Scale, Value};

crate::knobs! {
    /// What happens to one object's sound on its way.
    #[derive(Copy)]
    pub struct Propagation {
        /// Delays the sound by its time of travel, so that movement shifts its pitch.
        doppler: bool = false, "Doppler", Scale::Switch, "";
        /// Scales the time of travel, and with it the shift in pitch. 1 is true to nature.
        doppler_amount: f64 = 1.0, "Doppler Amount", Scale::Linear(0.0, 4.0), "";
        /// Muffles the object and its sound in the room, as if it were in the next room.
        occlusion: f64 = 0.0, "Occlusion", Scale::Linear(0.0, 1.0), "";
        /// Muffles only the direct sound, as if something stood in the way.
        obstruction: f64 = 0.0, "Obstruction", Scale::Linear(0.0, 1.0), "";
        /// The level of its reflections and reverb. At -60 dB it has none.
        room_db: f64 = 0.0, "Room Send", Scale::Linear(-60.0, 12.0), "dB";
    }
    groups {
        /// Where it points.
        facing: Facing = Facing::default(), "Facing";
        /// How it sounds from the side and from behind.
        cone: Cone = Cone::default(), "Cone";
    }
}

crate::knobs! {
    /// Where an object points.
    #[derive(Copy)]
    pub struct Facing {
        /// Turns its cone: 0 points to the front (+y), and positive turns left.
        yaw: f64 = 0.0, "Yaw", Scale::Linear(-360.0, 360.0), "°";
        /// Tilts its cone. Positive is up.
        pitch: f64 = 0.0, "Pitch", Scale::Linear(-90.0, 90.0), "°";
        /// Counts yaw and pitch from the way that it moves.
        motion: bool = false, "Motion", Scale::Switch, "";
    }
}

crate::knobs! {
    /// How an object's sound depends on the angle that it is heard from.
    #[derive(Copy)]
    pub struct Cone {
        /// The full width within which the sound is unchanged. At 360 there is no cone.
        inner: f64 = 360.0, "Inner", Scale::Linear(0.0, 360.0), "°";
        /// The full width beyond which the sound has its outside level and tone.
        outer: f64 = 360.0, "Outer", Scale::Linear(0.0, 360.0), "°";
        /// The level outside the outer cone.
        gain_db: f64 = -12.0, "Outside Gain", Scale::Linear(-60.0, 0.0), "dB";
        /// How much more is lost there at 5 kHz.
        treble_db: f64 = -12.0, "Outside Treble", Scale::Linear(-24.0, 0.0), "dB";
    }
}

crate::knobs! {
    /// The air.
    #[derive(Copy)]
    pub struct Air {
        /// Dulls distant sounds as real air does (ISO 9613-1).
        absorption: bool = false, "Absorption", Scale::Switch, "";
        /// The temperature, for absorption. It leaves the speed of sound as it is.
        temperature: f64 = 20.0, "Temperature", Scale::Linear(-20.0, 50.0), "°C";
        /// The relative humidity. Dry air takes more treble.
        humidity: f64 = 50.0, "Humidity", Scale::Linear(0.0, 100.0), "%";
    }
}

crate::knobs! {
    /// The air and the room that all objects share.
    #[derive(Copy)]
    pub struct Acoustics {
        /// How fast sound travels.
        speed_of_sound: f64 = SPEED_OF_SOUND, "Speed of Sound", Scale::Logarithmic(10.0, 5000.0), "m/s";
    }
    groups {
        /// The air.
        air: Air = Air::default(), "Air";
        /// The parametric room: one reverb for all objects.
        room: Room = Room::default(), "Room";
        /// The geometric room: reflections from the six sides of a box.
        shoebox: Shoebox = Shoebox::default(), "Shoebox";
    }
    data {
        /// The walls that stand in the scene.
        walls: Walls = Walls::default();
    }
}

impl Propagation {
    /// A room send at this level is off.
    pub const NO_ROOM_DB: f64 = -60.0;
}

impl Cone {
    /// From 0 inside the inner cone to 1 outside the outer one, at an angle from the axis.
    pub(super) fn outside(&self, radians: f64) -> f64 {
        let past_inner = 2.0 * radians.to_degrees() - self.inner;
        (past_inner / (self.outer - self.inner).max(1e-6)).clamp(0.0, 1.0)
    }
}

/// Takes the knobs of `new` that are numbers, within their ranges.
pub(super) fn adopt<K: Knobs>(own: &mut K, new: &K) {
    (0..new.count()).for_each(|index| own.set(index, new.get(index)));
}
