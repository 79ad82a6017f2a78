//! The delay and the weight of each speaker for one source: the 2.5D driving functions of Start,
//! "Direct sound enhancement by wave field synthesis" (1997), referenced to a point.

use glam::DVec3;
use periphon_dsp::sphere;
use periphon_dsp::units::smooth_step;

use super::array::Array;
use crate::{FocusAim, Wave};

/// Below this, in metres, a parabola rounds off the corner that a distance has at zero.
const ROUNDING: f64 = 0.1;
/// Nearer to the seat than this, in metres, a focus has less and less of an aim.
const AIM_RADIUS: f64 = 0.3;
/// The speakers within this much of the best one's cosine to the aim always play.
const LEAST_APERTURE: f64 = 0.3;
/// The least mean square of the speakers' cosines. Below it, as for a source beside or behind a
/// line, all speakers play a little, so that the source stays audible.
const LEAST_COVERAGE: f64 = 0.02;
/// What is left of a focus on the seat itself, where all speakers add up in phase.
const FOCUS_AT_SEAT: f64 = 0.15;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Kind {
    /// Behind the speakers.
    #[default]
    Point,
    /// In front of them.
    Focused,
    Plane,
}

/// What one speaker does.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Drive {
    /// Its delay in metres, less [`Wavefront::travel`]. It is negative if it must play early.
    pub(crate) path: f64,
    pub(crate) weight: f64,
    /// The weight is the root of `power` times `cosine`.
    power: f64,
    cosine: f64,
}

/// The drives of all speakers for one source, in the order of the array's elements.
///
/// With the prefilter they give the seat the level `1 / distance`, up to 1 at 1 m. The delays are
/// smooth in the source's place as long as the kind stays. The weights may have steps.
pub(crate) struct Wavefront {
    pub(crate) kind: Kind,
    /// The way from the source to the origin, in metres. A plane wave has none.
    pub(crate) travel: f64,
    pub(crate) drives: Box<[Drive]>,
    seat: DVec3,
    /// Of each speaker from the seat.
    seat_distances: Box<[f64]>,
}

impl Wavefront {
    pub(crate) fn new(array: &Array) -> Self {
        Self {
            kind: Kind::Point,
            travel: 0.0,
            drives: vec![Drive::default(); array.elements.len()].into(),
            seat: DVec3::NAN,
            seat_distances: vec![0.0; array.elements.len()].into(),
        }
    }

    /// Computes everything anew. The result depends on the arguments alone.
    pub(crate) fn aim(&mut self, array: &Array, source: DVec3, wave: &Wave, seat: DVec3) {
        if std::mem::replace(&mut self.seat, seat) != seat {
            for (distance, element) in self.seat_distances.iter_mut().zip(&array.elements) {
                *distance = element.position.distance(seat).max(0.01);
            }
        }
        self.travel = rounded(source.length_squared());
        // A source nearer to the array than this is weighted as if it stood this far behind.
        let margin = array.spacing.clamp(0.05, 0.2);
        let mut behind = f64::MIN;
        for element in array.elements.iter().filter(|element| !element.is_fill) {
            let depth = element.normal.dot(element.position - source);
            behind = if depth > behind { depth } else { behind };
        }
        let level = if wave.plane {
            self.plane(array, source)
        } else if behind > -margin / 2.0 {
            self.point(array, source, (margin - behind).max(0.0), margin)
        } else {
            self.focus(array, source, wave, -behind, margin)
        };
        let (mut covered, mut all) = (0.0, 0.0);
        for drive in &self.drives {
            covered += drive.power * drive.cosine * drive.cosine;
            all += drive.power;
        }
        let lift = (LEAST_COVERAGE - covered / all).max(0.0).sqrt();
        for (drive, element) in self.drives.iter_mut().zip(&array.elements) {
            let share = (drive.cosine + lift) * element.trim * level;
            drive.weight = if share > 0.0 { share * drive.power.sqrt() } else { 0.0 };
        }
    }

    fn point(&mut self, array: &Array, source: DVec3, push: f64, margin: f64) -> f64 {
        self.kind = Kind::Point;
        let speakers = array.elements.iter().zip(&self.seat_distances);
        for (drive, (element, &to_seat)) in self.drives.iter_mut().zip(speakers) {
            let way = element.position - source;
            let mut distance = rounded(way.length_squared());
            let (path, mut depth) = (distance - self.travel, way.dot(element.normal));
            if push > 0.0 && !element.is_fill {
                distance = (way + element.normal * push).length();
                depth += push;
            }
            *drive = spherical(path, distance.max(margin / 2.0), depth, to_seat);
        }
        1.0
    }

    /// `depth` is how far the source is in front of the array.
    fn focus(&mut self, array: &Array, source: DVec3, wave: &Wave, depth: f64, margin: f64) -> f64 {
        self.kind = Kind::Focused;
        // Speakers in a plane can only focus in that plane.
        let focus = source.with_z(array.height);
        let to_listener = (self.seat - focus).with_z(0.0);
        let aim = match wave.aim {
            FocusAim::Listener => to_listener / to_listener.length().max(AIM_RADIUS),
            FocusAim::Angle => sphere::direction(wave.angle, 0.0),
        };
        let mut best_alignment = f64::MIN;
        let speakers = array.elements.iter().zip(&self.seat_distances);
        for (drive, (element, &to_seat)) in self.drives.iter_mut().zip(speakers) {
            let way =
                if element.is_fill { element.position - source } else { focus - element.position };
            let distance = rounded(way.length_squared());
            let path = if element.is_fill { distance } else { -distance } - self.travel;
            *drive = spherical(path, distance.max(margin / 2.0), way.dot(element.normal), to_seat);
            if !element.is_fill {
                // Kept in the weight until the best is known.
                drive.weight = aim.dot(way) / distance;
                best_alignment = best_alignment.max(drive.weight);
            }
        }
        let edge = (best_alignment - LEAST_APERTURE).min(0.0);
        let sharpness = 1.0 / array.settings.taper.max(1e-9);
        for (drive, element) in self.drives.iter_mut().zip(&array.elements) {
            if !element.is_fill {
                drive.cosine *= smooth_step((drive.weight - edge) * sharpness);
            }
        }
        // The weights have R + r where a focus calls for R - r, which is 0 on the seat. The
        // difference is made up for the speaker in line with the source and the seat.
        let away = to_listener.length();
        let nearness = FOCUS_AT_SEAT + (1.0 - FOCUS_AT_SEAT) * away.min(1.0);
        let lifted = away.max(1.0) / source.distance(self.seat).max(1.0);
        (1.0 + 2.0 * depth / away.max(1.0)).sqrt() * nearness * lifted
    }

    fn plane(&mut self, array: &Array, source: DVec3) -> f64 {
        // A wave from above or from the centre grazes all speakers, and is left to the lift.
        let heading = -source / source.length().max(AIM_RADIUS);
        (self.kind, self.travel) = (Kind::Plane, 0.0);
        let speakers = array.elements.iter().zip(&self.seat_distances);
        for (drive, (element, &to_seat)) in self.drives.iter_mut().zip(speakers) {
            let (path, cosine) = (heading.dot(element.position), heading.dot(element.normal));
            *drive = Drive { path, weight: 0.0, power: to_seat, cosine: cosine.max(0.0) };
        }
        1.0 / source.length().max(1.0)
    }
}

#[inline]
fn rounded(squared_distance: f64) -> f64 {
    if squared_distance < ROUNDING * ROUNDING {
        (squared_distance / ROUNDING + ROUNDING) / 2.0
    } else {
        squared_distance.sqrt()
    }
}

/// The weight `sqrt(R / (R + r)) * cos(incidence) / sqrt(r)`, in its two factors.
#[inline]
fn spherical(path: f64, distance: f64, depth: f64, to_seat: f64) -> Drive {
    let inverse = 1.0 / ((to_seat + distance) * distance);
    let cosine = if depth > 0.0 { depth * (to_seat + distance) * inverse } else { 0.0 };
    Drive { path, weight: 0.0, power: to_seat * inverse, cosine }
}
