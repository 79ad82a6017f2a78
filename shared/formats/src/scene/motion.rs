//! An object's `motion` table.

use periphon_engine::Figure;

use super::Object;
use crate::coordinates::FURTHEST;
use crate::toml_text::{Fault, is_default};

pub(super) fn check(object: &Object) -> Result<(), Fault> {
    let motion = &object.motion;
    Fault::check_knobs(motion)?;
    for &metres in motion.points.as_flattened() {
        Fault::check_range("points", metres, (-FURTHEST, FURTHEST), "m")?;
    }
    if motion.shape == Figure::Path && motion.points.is_empty() {
        let remedy = "add `points = [[0, 0, 0], [1, 1, 0], [-1, 1, 0]]`, in metres from the object";
        Err(Fault::new("shape", "this path has no points", remedy))
    } else if object.bed.is_some() && !is_default(motion) {
        Err(Fault::new("", "a bed cannot move", "place one channel with `channel = 1`"))
    } else {
        Ok(())
    }
}
