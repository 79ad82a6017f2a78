//! Movement without automation: a pure function of the song's position, so that every playback
//! and every bounce is the same.

mod curves;
mod group;
#[cfg(test)]
mod tests;

use std::f64::consts::TAU;

use glam::{DMat3, DVec3};

pub use self::group::Group;
use crate::knobs::{Scale, Value};
use crate::processor::Transport;
use crate::smoothed::GLIDE_SECONDS;
use crate::{Position, TICK_SAMPLES};

crate::choices! {
    /// What a [`Motion`] draws.
    pub enum Figure {
        /// The object stays where it is.
        Off = "off",
        /// Around the centre of the room, at the object's own distance.
        Orbit = "orbit",
        /// Around the object's position.
        Circle = "circle",
        /// To and fro, slowing at each end as a pendulum does.
        Line = "line",
        /// A figure of eight: Gerono's lemniscate.
        Eight = "eight",
        /// A smooth wander that never repeats.
        Walk = "walk",
        /// A closed curve through [`Motion::points`].
        Path = "path",
    }
}

crate::knobs! {
    /// A movement that is added to an object's position.
    pub struct Motion {
        /// The figure that the object follows. An orbit goes around the centre of the room, and the
        /// others around the object's position.
        shape: Figure = Figure::Off, "Shape", Figure::SCALE, "";
        /// Locks the cycle to the song's beats, so that it follows the tempo.
        sync: bool = false, "Sync", Scale::Switch, "";
        /// How long one cycle takes while Sync is off.
        seconds: f64 = 8.0, "Time", Scale::Logarithmic(0.25, 600.0), "s";
        /// How many quarter notes one cycle takes while Sync is on.
        beats: f64 = 16.0, "Beats", Scale::Logarithmic(0.25, 256.0), "";
        /// Where in its cycle the object is at the start of the song.
        phase: f64 = 0.0, "Phase", Scale::Linear(0.0, 360.0), "°";
        /// How far the figure reaches from the object's position. It multiplies a drawn path, and
        /// an orbit has no use for it.
        size: f64 = 1.0, "Size", Scale::Tapered(0.0, 100.0), "m";
        /// Turns the figure to the left.
        turn: f64 = 0.0, "Turn", Scale::Linear(-180.0, 180.0), "°";
        /// Lifts the right side of the figure and lowers the left.
        tilt: f64 = 0.0, "Tilt", Scale::Linear(-90.0, 90.0), "°";
        /// Runs the cycle backwards. Forwards is counter-clockwise.
        reverse: bool = false, "Reverse", Scale::Switch, "";
        /// Chooses one of many walks. The same seed always gives the same walk.
        seed: u32 = 1, "Seed", Scale::Whole(1, 999), "";
    }
    data {
        /// The points of [`Figure::Path`], in metres from the object's position. They are passed
        /// at even intervals.
        #[serde(skip_serializing_if = "Vec::is_empty")]
        points: Vec<[f64; 3]> = Vec::new();
    }
}

impl Motion {
    /// Where an object whose position is `home` is at this point of the song.
    #[inline]
    pub fn apply(&self, home: Position, transport: &Transport) -> Position {
        if self.shape == Figure::Off { home } else { self.at_cycles(home, self.cycles(transport)) }
    }

    /// How many cycles have passed at this point of the song.
    pub fn cycles(&self, transport: &Transport) -> f64 {
        let cycles =
            if self.sync { transport.beats / self.beats } else { transport.seconds / self.seconds };
        (if self.reverse { -cycles } else { cycles }) + self.phase / 360.0
    }

    /// Where the object is after `cycles`.
    pub fn at_cycles(&self, home: Position, cycles: f64) -> Position {
        let angle = TAU * cycles.rem_euclid(1.0);
        let offset = match self.shape {
            Figure::Off => return home,
            Figure::Orbit if self.tilt == 0.0 => return home.turned(angle.to_degrees()),
            Figure::Orbit => {
                let axis = self.plane() * DVec3::Z;
                return Position::Cartesian(DMat3::from_axis_angle(axis, angle) * home.point());
            }
            Figure::Circle => DVec3::new(-angle.sin(), angle.cos(), 0.0),
            Figure::Line => DVec3::new(-angle.sin(), 0.0, 0.0),
            Figure::Eight => DVec3::new(-angle.sin(), 0.5 * (2.0 * angle).sin(), 0.0),
            Figure::Walk => curves::walk(self.seed, cycles),
            Figure::Path => curves::through(&self.points, cycles),
        };
        Position::Cartesian(home.point() + self.plane() * offset * self.size)
    }

    /// The inverse of [`at_cycles`](Self::at_cycles): the position that puts the object at `point`.
    pub fn home_of(&self, point: DVec3, cycles: f64) -> DVec3 {
        match self.shape {
            Figure::Orbit => self.at_cycles(Position::Cartesian(point), -cycles).point(),
            _ => point - self.at_cycles(Position::Cartesian(DVec3::ZERO), cycles).point(),
        }
    }

    /// How far [`Response::Glide`](crate::Response::Glide) lags a steady movement. A front end that
    /// lets motion glide looks this far ahead, so that the object is heard on time.
    pub fn glide_lag_seconds(sample_rate: f64) -> f64 {
        let tick_seconds = TICK_SAMPLES as f64 / sample_rate;
        2.0 * tick_seconds / (tick_seconds / GLIDE_SECONDS).exp_m1()
    }

    fn plane(&self) -> DMat3 {
        group::rotation(self.turn, self.tilt)
    }
}
