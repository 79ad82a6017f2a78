//! What happens to sound between an object and the listener.

use crate::knobs::{Scale, Value};

crate::knobs! {
    /// What happens to one object's sound on its way.
    #[derive(Copy)]
    pub struct Propagation {
        /// Delays the sound by its time of travel, so that movement shifts its pitch.
        doppler: bool = false, "Doppler", Scale::Switch, "";
    }
}

crate::knobs! {
    /// The air and the room that all objects share.
    #[derive(Copy)]
    pub struct Acoustics {
        /// How fast sound travels.
        speed_of_sound: f64 = 343.0, "Speed of Sound", Scale::Logarithmic(10.0, 5000.0), "m/s";
    }
}
