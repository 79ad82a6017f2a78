//! What an object is to wave field synthesis.

use crate::knobs::{Scale, Value};

crate::choices! {
    /// Where a source in front of the speakers sends its sound.
    pub enum FocusAim {
        /// To the seat.
        Listener = "listener",
        /// Along [`Wave::angle`].
        Angle = "angle",
    }
}

crate::choices! {
    /// How the speakers' delays follow an object that moves.
    pub enum WaveDelays {
        /// They glide, less the part that they share, so the pitch holds at the centre.
        Steady = "steady",
        /// They glide, with the Doppler shift of a real source.
        Glide = "glide",
        /// They stand still and are crossfaded, so the pitch holds everywhere.
        Crossfade = "crossfade",
    }
}

crate::knobs! {
    /// What an object is to wave field synthesis.
    #[derive(Copy)]
    pub struct Wave {
        /// Makes it a plane wave, which comes from the same direction for every listener.
        plane: bool = false, "Plane Wave", Scale::Switch, "";
        /// In front of the speakers, it sends its sound to the listener or along its angle.
        aim: FocusAim = FocusAim::Listener, "Focus Aim", FocusAim::SCALE, "";
        /// The way that it sends its sound, if it is aimed by angle: 0 is to the front, 90 to the
        /// left.
        angle: f64 = 180.0, "Focus Angle", Scale::Linear(-180.0, 180.0), "°";
        /// As it moves: steady keeps the pitch at the centre, glide has a Doppler shift, and
        /// crossfade keeps the pitch everywhere but can sound grainy.
        delays: WaveDelays = WaveDelays::Steady, "Delays", WaveDelays::SCALE, "";
    }
}
