//! What an object is to wave field synthesis.

use crate::knobs::{Scale, Value};

crate::knobs! {
    /// What an object is to wave field synthesis.
    #[derive(Copy)]
    pub struct Wave {
        /// Makes it a plane wave, which comes from the same direction for every listener.
        plane: bool = false, "Plane Wave", Scale::Switch, "";
    }
}
