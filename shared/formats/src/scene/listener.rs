//! The `[listener]` table.

use periphon_engine::{DVec3, Pose};
use serde::{Deserialize, Serialize};

use super::path::{self, Curve, Trajectory};
use crate::Coordinates;
use crate::coordinates::ANGLES;
use crate::toml_text::{Fault, is_default};

/// The head that hears the scene. By default it is at the origin and faces the front.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Listener {
    /// Where it is, unless the path has coordinates.
    pub position: Option<Coordinates>,
    /// In degrees; positive turns to the left.
    #[serde(skip_serializing_if = "is_default")]
    pub yaw: f64,
    /// In degrees; positive lifts the nose.
    #[serde(skip_serializing_if = "is_default")]
    pub pitch: f64,
    /// In degrees; positive lowers the right ear.
    #[serde(skip_serializing_if = "is_default")]
    pub roll: f64,
    /// How it moves and turns. An angle that a point leaves out is the one above.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) path: Vec<ListenerPoint>,
}

/// The listener's pose at one time.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ListenerPoint {
    time: f64,
    azimuth: Option<f64>,
    elevation: Option<f64>,
    distance: Option<f64>,
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
    yaw: Option<f64>,
    pitch: Option<f64>,
    roll: Option<f64>,
}

impl ListenerPoint {
    fn parts(&self) -> (f64, Coordinates) {
        let Self { time, azimuth, elevation, distance, x, y, z, .. } = *self;
        (time, Coordinates { azimuth, elevation, distance, x, y, z })
    }
}

impl Listener {
    pub(super) fn check(&self) -> Result<(), Fault> {
        let check_angles = |angles: DVec3| {
            let mut named = ["yaw", "pitch", "roll"].into_iter().zip(angles.to_array());
            named.try_for_each(|(key, angle)| Fault::check_range(key, angle, ANGLES, "degrees"))
        };
        check_angles(DVec3::new(self.yaw, self.pitch, self.roll))?;
        for (index, point) in self.path.iter().enumerate() {
            check_angles(self.angles(point))
                .map_err(|fault| fault.under(format!("path.{index}")))?;
        }
        path::check(self.position, self.path.iter().map(ListenerPoint::parts))
    }

    fn angles(&self, point: &ListenerPoint) -> DVec3 {
        let ListenerPoint { yaw, pitch, roll, .. } = *point;
        DVec3::new(yaw.unwrap_or(self.yaw), pitch.unwrap_or(self.pitch), roll.unwrap_or(self.roll))
    }

    pub(super) fn motion(&self) -> ListenerMotion {
        let angles = self.path.iter().map(|point| (point.time, self.angles(point)));
        ListenerMotion {
            place: Trajectory::new(self.position, self.path.iter().map(ListenerPoint::parts), 0.0),
            angles: Curve::new(angles, DVec3::new(self.yaw, self.pitch, self.roll)),
        }
    }
}

/// The listener's pose as a function of time.
#[derive(Clone, Debug)]
pub(super) struct ListenerMotion {
    pub(super) place: Trajectory,
    angles: Curve,
}

impl ListenerMotion {
    pub(super) fn at(&self, seconds: f64) -> Pose {
        let [yaw, pitch, roll] = self.angles.at(seconds).to_array();
        Pose { position: self.place.at(seconds).point(), yaw, pitch, roll }
    }
}
