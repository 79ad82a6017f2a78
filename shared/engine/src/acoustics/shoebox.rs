//! The geometric room: a box, whose reflections are image sources (Allen and Berkley, 1979).

use glam::{DVec3, IVec3};
use periphon_dsp::tone::Octaves;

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

/// The number of image sources up to an order.
pub(super) fn image_count(order: u32) -> usize {
    [6, 24, 62][order.clamp(1, 3) as usize - 1]
}

/// Each image as the number of rooms that it lies away along each axis, the lowest order first.
pub(super) fn images() -> impl Iterator<Item = IVec3> {
    let cube = (0..343).map(|index| IVec3::new(index % 7, index / 7 % 7, index / 49) - 3);
    (1..=3).flat_map(move |order| cube.clone().filter(move |it| it.abs().element_sum() == order))
}

impl Shoebox {
    pub(super) fn size(&self) -> DVec3 {
        DVec3::new(self.width, self.depth, self.height)
    }

    pub(super) fn centre(&self) -> DVec3 {
        DVec3::new(self.x, self.y, self.floor_z + 0.5 * self.height)
    }

    /// No reflection travels more metres further than the direct sound.
    pub(super) fn longest_detour(&self) -> f64 {
        let reach = f64::from(self.order + 1) * self.size().length();
        if self.enabled { reach + 2.0 } else { 0.0 }
    }

    /// The share of the power that is left after the reflections of an image.
    pub(super) fn reflected(&self, image: IVec3) -> Octaves {
        let materials = [self.left, self.right, self.back, self.front, self.floor, self.ceiling];
        let mut powers = [1.0; 9];
        for (side, material) in materials.into_iter().enumerate() {
            let towards = if side % 2 == 0 { -image[side / 2] } else { image[side / 2] };
            let hits = (towards.abs() + i32::from(towards > 0)) / 2;
            let once = self.absorption[side].unwrap_or(material.absorption()).reflected();
            powers.iter_mut().zip(once).for_each(|(power, once)| *power *= once.powi(hits));
        }
        powers
    }
}
