//! Walls that stand in the scene.

use std::ops::Deref;

use serde::{Deserialize, Serialize};

use super::{Absorption, Material};
use crate::knobs::{Scale, Value};

crate::knobs! {
    /// A thin, upright wall that stands on the ground.
    #[derive(Copy)]
    pub struct Wall {
        /// How far right one end is.
        x1: f64 = -2.0, "X1", Scale::Linear(-1000.0, 1000.0), "m";
        /// How far in front that end is.
        y1: f64 = 2.0, "Y1", Scale::Linear(-1000.0, 1000.0), "m";
        /// How far right the other end is.
        x2: f64 = 2.0, "X2", Scale::Linear(-1000.0, 1000.0), "m";
        /// How far in front that end is.
        y2: f64 = 2.0, "Y2", Scale::Linear(-1000.0, 1000.0), "m";
        /// The height of its upper edge. The listener's ears start at 0.
        top: f64 = 1.5, "Top", Scale::Linear(-100.0, 1000.0), "m";
        /// What it is made of, which decides what it reflects and what it lets through.
        material: Material = Material::Brick, "Material", Material::SCALE, "";
    }
    data {
        /// Coefficients that replace the material's.
        absorption: Option<Absorption> = None;
        /// The level of what passes through, at all frequencies, in place of the material's.
        transmission_db: Option<f64> = None;
    }
}

/// A list of walls that can be copied without allocating.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Vec<Wall>", into = "Vec<Wall>")]
pub struct Walls {
    walls: [Wall; Self::MOST],
    count: usize,
}

impl Walls {
    /// How many it can hold.
    pub const MOST: usize = 16;
}

impl Deref for Walls {
    type Target = [Wall];

    fn deref(&self) -> &[Wall] {
        &self.walls[..self.count]
    }
}

impl PartialEq for Walls {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl TryFrom<Vec<Wall>> for Walls {
    type Error = String;

    fn try_from(list: Vec<Wall>) -> Result<Self, String> {
        let mut walls = Self { count: list.len(), ..Self::default() };
        let too_many = || format!("there are {} walls, but the most is {}", list.len(), Self::MOST);
        walls.walls.get_mut(..list.len()).ok_or_else(too_many)?.copy_from_slice(&list);
        Ok(walls)
    }
}

impl From<Walls> for Vec<Wall> {
    fn from(walls: Walls) -> Self {
        walls.to_vec()
    }
}
