//! Places and orientations. Metres and degrees; +x right, +y front, +z up.

use glam::{DMat3, DVec3};
use periphon_dsp::sphere;

/// A place, in the form that the user wrote it. Movement is linear in that form.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Position {
    /// Seen from the origin.
    Polar {
        /// 0 is front and positive is left.
        azimuth: f64,
        /// Positive is up.
        elevation: f64,
        /// In metres.
        distance: f64,
    },
    /// In metres.
    Cartesian(DVec3),
}

impl Default for Position {
    /// One metre in front.
    fn default() -> Self {
        Self::polar(0.0, 0.0, 1.0)
    }
}

impl Position {
    /// The polar position with these coordinates.
    pub const fn polar(azimuth: f64, elevation: f64, distance: f64) -> Self {
        Self::Polar { azimuth, elevation, distance }
    }

    /// The place in Cartesian form.
    #[inline]
    pub fn point(self) -> DVec3 {
        match self {
            Self::Polar { azimuth, elevation, distance } => {
                sphere::direction(azimuth, elevation) * distance
            }
            Self::Cartesian(point) => point,
        }
    }

    /// Azimuth, elevation and distance.
    #[inline]
    pub fn polar_coordinates(self) -> [f64; 3] {
        match self {
            Self::Polar { azimuth, elevation, distance } => [azimuth, elevation, distance],
            Self::Cartesian(point) => {
                let (azimuth, elevation) = sphere::angles(point);
                [azimuth, elevation, point.length()]
            }
        }
    }

    /// The place `degrees` further left around the vertical axis, in the same form. The two sides
    /// of a stereo pair are its centre turned by plus and minus half its width.
    pub fn turned(self, degrees: f64) -> Self {
        match self {
            Self::Polar { azimuth, elevation, distance } => {
                Self::polar(azimuth + degrees, elevation, distance)
            }
            Self::Cartesian(point) => {
                Self::Cartesian(DMat3::from_rotation_z(degrees.to_radians()) * point)
            }
        }
    }
}

/// Where a head is and how it is turned: first by yaw, then by pitch, then by roll.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Pose {
    /// The centre of the head.
    pub position: DVec3,
    /// Positive turns to the left.
    pub yaw: f64,
    /// Positive lifts the nose.
    pub pitch: f64,
    /// Positive lowers the right ear.
    pub roll: f64,
}

impl Pose {
    /// Takes a direction as the head sees it to that direction in the room.
    pub fn rotation(&self) -> DMat3 {
        DMat3::from_rotation_z(self.yaw.to_radians())
            * DMat3::from_rotation_x(self.pitch.to_radians())
            * DMat3::from_rotation_y(self.roll.to_radians())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_angle_turns_the_way_it_is_documented() {
        let turned =
            |yaw, pitch, roll, axis| Pose { yaw, pitch, roll, ..Pose::default() }.rotation() * axis;
        for (found, expected) in [
            (turned(90.0, 0.0, 0.0, DVec3::Y), DVec3::NEG_X),
            (turned(0.0, 90.0, 0.0, DVec3::Y), DVec3::Z),
            (turned(0.0, 0.0, 90.0, DVec3::X), DVec3::NEG_Z),
            (turned(40.0, 25.0, 70.0, DVec3::Y), sphere::direction(40.0, 25.0)),
            (Position::Cartesian(DVec3::Y).turned(90.0).point(), DVec3::NEG_X),
            (Position::default().turned(90.0).point(), DVec3::NEG_X),
        ] {
            assert!(found.abs_diff_eq(expected, 1e-12), "{found} is not {expected}");
        }
    }
}
