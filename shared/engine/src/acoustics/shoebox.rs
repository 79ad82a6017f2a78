//! The geometric room: a box, whose reflections are image sources (Allen and Berkley, 1979).

use super::{Absorption, Material};
use crate::knobs::{Scale, Value};

crate::knobs! {
    /// A rectangular room along the axes of the scene.
    #[derive(Copy)]
    pub struct Shoebox {
        /// Adds the reflections of a rectangular room, each from its own direction.
        enabled: bool = false, "On", Scale::Switch, "";
        /// How many times sound is reflected: 6, 24 or 62 reflections for each object.
        order: u32 = 2, "Order", Scale::Whole(1, 3), "";
        /// From left to right.
        width: f64 = 8.0, "Width", Scale::Logarithmic(1.0, 200.0), "m";
        /// From back to front.
        depth: f64 = 11.0, "Depth", Scale::Logarithmic(1.0, 200.0), "m";
        /// From floor to ceiling.
        height: f64 = 4.0, "Height", Scale::Logarithmic(1.0, 200.0), "m";
        /// How far right of the origin its middle is.
        x: f64 = 0.0, "Centre X", Scale::Linear(-100.0, 100.0), "m";
        /// How far in front of the origin its middle is.
        y: f64 = 0.0, "Centre Y", Scale::Linear(-100.0, 100.0), "m";
        /// The height of its floor. The listener's ears start at 0.
        floor_z: f64 = -1.6, "Floor Z", Scale::Linear(-100.0, 100.0), "m";
        /// What the left wall is made of.
        left: Material = Material::Plaster, "Left", Material::SCALE, "";
        /// What the right wall is made of.
        right: Material = Material::Plaster, "Right", Material::SCALE, "";
        /// What the back wall is made of.
        back: Material = Material::Plaster, "Back", Material::SCALE, "";
        /// What the front wall is made of.
        front: Material = Material::Plaster, "Front", Material::SCALE, "";
        /// What the floor is made of.
        floor: Material = Material::Wood, "Floor", Material::SCALE, "";
        /// What the ceiling is made of.
        ceiling: Material = Material::Plaster, "Ceiling", Material::SCALE, "";
    }
    data {
        /// Coefficients that replace the materials, in the same order.
        absorption: [Option<Absorption>; 6] = [None; 6];
    }
}
