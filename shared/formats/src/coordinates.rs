//! A position as it is written in a scene or a layout.

use periphon_engine::{DVec3, Position};
use serde::{Deserialize, Serialize};

use crate::toml_text::Fault;

/// How far from the origin a coordinate may be, in metres.
pub(crate) const FURTHEST: f64 = 1e6;
/// Leaves room for a path of many turns, in degrees.
pub(crate) const ANGLES: (f64, f64) = (-1e8, 1e8);

/// Either `{ azimuth, elevation, distance }` or `{ x, y, z }`, in degrees and metres. A distance
/// that is left out is 1, and any other coordinate 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Coordinates {
    pub(crate) azimuth: Option<f64>,
    pub(crate) elevation: Option<f64>,
    pub(crate) distance: Option<f64>,
    pub(crate) x: Option<f64>,
    pub(crate) y: Option<f64>,
    pub(crate) z: Option<f64>,
}

impl Coordinates {
    /// The place that they name.
    pub fn position(&self) -> Position {
        self.position_from(1.0)
    }

    /// The same, where leaving out every coordinate means `empty_distance` to the front.
    pub(crate) fn position_from(&self, empty_distance: f64) -> Position {
        let zero = Option::unwrap_or_default;
        if self.is_cartesian() {
            return Position::Cartesian(DVec3::new(zero(self.x), zero(self.y), zero(self.z)));
        }
        let distance = self.distance.unwrap_or(if self.is_polar() { 1.0 } else { empty_distance });
        Position::polar(zero(self.azimuth), zero(self.elevation), distance)
    }

    pub(crate) fn is_cartesian(&self) -> bool {
        self.x.or(self.y).or(self.z).is_some()
    }

    pub(crate) fn is_polar(&self) -> bool {
        self.azimuth.or(self.elevation).or(self.distance).is_some()
    }

    pub(crate) fn check(&self) -> Result<(), Fault> {
        if self.is_polar() && self.is_cartesian() {
            let remedy = "give azimuth, elevation and distance, or x, y and z, not both";
            return Err(Fault::new("", "this position mixes two kinds of coordinates", remedy));
        }
        Fault::check_range("azimuth", self.azimuth, ANGLES, "degrees")?;
        Fault::check_range("elevation", self.elevation, ANGLES, "degrees")?;
        Fault::check_range("distance", self.distance, (0.0, FURTHEST), "m")?;
        [("x", self.x), ("y", self.y), ("z", self.z)]
            .into_iter()
            .try_for_each(|(key, value)| Fault::check_range(key, value, (-FURTHEST, FURTHEST), "m"))
    }
}

impl From<Position> for Coordinates {
    fn from(position: Position) -> Self {
        match position {
            Position::Polar { azimuth, elevation, distance } => {
                let [azimuth, elevation, distance] = [azimuth, elevation, distance].map(Some);
                Self { azimuth, elevation, distance, ..Self::default() }
            }
            Position::Cartesian(point) => {
                let [x, y, z] = point.to_array().map(Some);
                Self { x, y, z, ..Self::default() }
            }
        }
    }
}
