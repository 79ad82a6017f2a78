//! Paths: points in time, joined by lines in the coordinates that they are written in.

use periphon_engine::{DVec3, Facing, Position};
use serde::{Deserialize, Serialize};

use super::SECONDS;
use crate::Coordinates;
use crate::coordinates::ANGLES;
use crate::toml_text::Fault;

/// Where an object is at one time.
// The coordinates are spelled out because serde cannot refuse unknown keys of a flattened struct.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct PathPoint {
    time: f64,
    azimuth: Option<f64>,
    elevation: Option<f64>,
    distance: Option<f64>,
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
    yaw: Option<f64>,
    pitch: Option<f64>,
}

impl PathPoint {
    pub(super) fn check_facing(&self) -> Result<(), Fault> {
        Fault::check_range("yaw", self.yaw, ANGLES, "degrees")?;
        Fault::check_range("pitch", self.pitch, (-90.0, 90.0), "degrees")
    }

    /// The yaw and the pitch along a path that gives any. What a point leaves out is `own`.
    pub(super) fn turning(path: &[Self], own: Facing) -> Option<Curve> {
        let angles = |it: &Self| {
            (it.time, DVec3::new(it.yaw.unwrap_or(own.yaw), it.pitch.unwrap_or(own.pitch), 0.0))
        };
        let turns = path.iter().any(|point| point.yaw.or(point.pitch).is_some());
        turns.then(|| Curve::new(path.iter().map(angles), DVec3::ZERO))
    }

    pub(super) fn parts(&self) -> (f64, Coordinates) {
        let Self { time, azimuth, elevation, distance, x, y, z, .. } = *self;
        (time, Coordinates { azimuth, elevation, distance, x, y, z })
    }
}

/// Checks the `position` and the `path` of one table.
pub(super) fn check(
    position: Option<Coordinates>,
    path: impl Iterator<Item = (f64, Coordinates)>,
) -> Result<(), Fault> {
    position.iter().try_for_each(Coordinates::check).map_err(|fault| fault.under("position"))?;
    let (mut latest, mut polar, mut cartesian) = (0.0, false, false);
    for (index, (time, point)) in path.enumerate() {
        let here = |fault: Fault| fault.under(format!("path.{index}"));
        Fault::check_range("time", time, SECONDS, "seconds").map_err(here)?;
        point.check().map_err(here)?;
        (polar, cartesian) = (polar | point.is_polar(), cartesian | point.is_cartesian());
        if time < latest {
            let cause = "this point is earlier than the one before it";
            return Err(here(Fault::new("time", cause, "list the points in order of time")));
        }
        if polar && cartesian {
            let remedy = "write every point with azimuth, or every point with x and y";
            return Err(here(Fault::new("", "this path mixes two kinds of coordinates", remedy)));
        }
        if position.is_some() && (polar || cartesian) {
            let cause = "there is a `position` and also a `path`";
            return Err(Fault::new("position", cause, "keep one of them, not both"));
        }
        latest = time;
    }
    Ok(())
}

/// Three numbers as a function of time: linear between points, and still before and after them.
#[derive(Clone, Debug)]
pub(super) struct Curve(Vec<(f64, DVec3)>);

impl Curve {
    /// `points` are in order of time. Without any, the value is always `still`.
    pub(super) fn new(points: impl Iterator<Item = (f64, DVec3)>, still: DVec3) -> Self {
        let points: Vec<_> = points.collect();
        Self(if points.is_empty() { vec![(0.0, still)] } else { points })
    }

    pub(super) fn at(&self, seconds: f64) -> DVec3 {
        let next = self.0.partition_point(|&(time, _)| time <= seconds);
        let (start, from) = self.0[next.saturating_sub(1)];
        match self.0.get(next) {
            Some(&(end, to)) if next > 0 => {
                from + (to - from) * ((seconds - start) / (end - start))
            }
            _ => from,
        }
    }
}

/// A position as a function of time.
#[derive(Clone, Debug)]
pub(super) struct Trajectory {
    curve: Curve,
    cartesian: bool,
}

impl Trajectory {
    /// From values that passed [`check`]. No coordinates at all mean `empty_distance` in front.
    pub(super) fn new(
        position: Option<Coordinates>,
        path: impl Iterator<Item = (f64, Coordinates)> + Clone,
        empty_distance: f64,
    ) -> Self {
        let cartesian =
            path.clone().map(|(_, point)| point).chain(position).any(|p| p.is_cartesian());
        let numbers = |point: Coordinates| {
            let position = point.position_from(empty_distance);
            if cartesian { position.point() } else { position.polar_coordinates().into() }
        };
        let points =
            path.filter(|_| position.is_none()).map(|(time, point)| (time, numbers(point)));
        Self { curve: Curve::new(points, numbers(position.unwrap_or_default())), cartesian }
    }

    /// It is never further from the origin, in metres.
    pub(super) fn reach(&self) -> f64 {
        let points = self.curve.0.iter();
        points.map(|(_, it)| if self.cartesian { it.length() } else { it.z }).fold(0.0, f64::max)
    }

    pub(super) fn at(&self, seconds: f64) -> Position {
        let value = self.curve.at(seconds);
        if self.cartesian {
            Position::Cartesian(value)
        } else {
            Position::polar(value.x, value.y, value.z)
        }
    }
}
