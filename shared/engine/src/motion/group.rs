//! Objects that move, turn and scale together.

use glam::{DMat3, DVec3};

use crate::Position;
use crate::knobs::{Scale, Value};

crate::knobs! {
    /// Carries its members: their positions count from its centre.
    #[derive(Copy)]
    pub struct Group {
        /// Moves the group to the right.
        x: f64 = 0.0, "X", Scale::Linear(-20.0, 20.0), "m";
        /// Moves the group to the front.
        y: f64 = 0.0, "Y", Scale::Linear(-20.0, 20.0), "m";
        /// Moves the group up.
        z: f64 = 0.0, "Z", Scale::Linear(-20.0, 20.0), "m";
        /// Turns the group to the left, around its centre.
        turn: f64 = 0.0, "Turn", Scale::Linear(-180.0, 180.0), "°";
        /// Lifts the right side of the group and lowers the left.
        tilt: f64 = 0.0, "Tilt", Scale::Linear(-90.0, 90.0), "°";
        /// Multiplies each member's distance from the group's centre.
        scale: f64 = 1.0, "Scale", Scale::Logarithmic(0.05, 20.0), "";
    }
}

impl Group {
    /// Where the group is.
    pub fn centre(&self) -> DVec3 {
        DVec3::new(self.x, self.y, self.z)
    }

    /// Where a member is in the scene. A polar position stays polar for as long as it can, so that
    /// turning the group glides along an arc.
    pub(crate) fn place(&self, member: Position) -> Position {
        match member {
            Position::Polar { azimuth, elevation, distance }
                if self.tilt == 0.0 && self.centre() == DVec3::ZERO =>
            {
                Position::polar(azimuth + self.turn, elevation, distance * self.scale)
            }
            _ => Position::Cartesian(
                self.centre() + rotation(self.turn, self.tilt) * member.point() * self.scale,
            ),
        }
    }

    /// The inverse of [`place`](Self::place).
    pub(crate) fn member_at(&self, point: DVec3) -> DVec3 {
        rotation(self.turn, self.tilt).transpose() * (point - self.centre()) / self.scale
    }
}

pub(super) fn rotation(turn: f64, tilt: f64) -> DMat3 {
    if (turn, tilt) == (0.0, 0.0) {
        return DMat3::IDENTITY;
    }
    DMat3::from_rotation_z(turn.to_radians()) * DMat3::from_rotation_y(-tilt.to_radians())
}
