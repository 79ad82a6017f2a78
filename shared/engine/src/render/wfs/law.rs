//! The delay and the weight of each speaker for one source: the 2.5D driving functions of Start,
//! "Direct sound enhancement by wave field synthesis" (1997), referenced to a point.

use glam::DVec3;
use periphon_dsp::kernels::vectorized;
use periphon_dsp::sphere;

use super::array::Array;
use super::quad::{LANES, Points, Quad};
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
pub(super) enum Kind {
    /// Behind the speakers.
    #[default]
    Point,
    /// In front of them.
    Focused,
    Plane,
}

/// What four speakers do.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Drives {
    /// The delay in metres, less [`Wavefront::travel`]. It is negative if one must play early.
    pub(super) path: Quad,
    pub(super) weight: Quad,
    /// The weight is the root of `power` times `cosine`.
    power: Quad,
    cosine: Quad,
    /// The distance from the seat. It is 0, and so is the power, where there is no speaker.
    to_seat: Quad,
}

impl Drives {
    /// The weight `sqrt(R / (R + r)) * cos(incidence) / sqrt(r)`, in its two factors.
    #[inline(always)]
    fn set_spherical(&mut self, distance: Quad, depth: Quad) {
        let whole_way = self.to_seat + distance;
        let inverse = Quad::from(1.0) / (whole_way * distance);
        (self.power, self.cosine) = (self.to_seat * inverse, depth.max(0.0) * whole_way * inverse);
    }
}

/// The drives of all speakers for one source, in the order of the array's elements.
///
/// With the prefilter they give the seat the level `1 / distance`, up to 1 at 1 m. The delays are
/// smooth in the source's place as long as the kind stays. The weights may have steps.
pub(crate) struct Wavefront {
    pub(super) kind: Kind,
    /// The way from the source to the origin, in metres. A plane wave has none.
    pub(crate) travel: f64,
    pub(super) quads: Box<[Drives]>,
    speakers: usize,
    seat: DVec3,
}

impl Wavefront {
    pub(crate) fn new(array: &Array) -> Self {
        Self {
            kind: Kind::Point,
            travel: 0.0,
            quads: vec![Drives::default(); array.quads.len()].into(),
            speakers: array.elements.len(),
            seat: DVec3::NAN,
        }
    }

    /// The path and the weight of each speaker.
    pub(crate) fn drives(&self) -> impl Iterator<Item = (f64, f64)> {
        self.quads.iter().flat_map(|it| it.path.0.into_iter().zip(it.weight.0)).take(self.speakers)
    }

    /// Computes everything anew. The result depends on the arguments alone.
    #[inline(never)]
    pub(crate) fn aim(&mut self, array: &Array, source: DVec3, wave: &Wave, seat: DVec3) {
        if std::mem::replace(&mut self.seat, seat) != seat {
            for (index, element) in array.elements.iter().enumerate() {
                let distance = element.position.distance(seat).max(0.01);
                self.quads[index / LANES].to_seat.0[index % LANES] = distance;
            }
        }
        self.travel = rounded(source.length_squared().into()).0[0];
        vectorized(
            #[inline(always)]
            || self.drive(array, source, wave),
        );
    }

    #[inline(always)]
    fn drive(&mut self, array: &Array, source: DVec3, wave: &Wave) {
        // A source nearer to the array than this is weighted as if it stood this far behind.
        let margin = array.spacing.clamp(0.05, 0.2);
        let mut behind = Quad::from(f64::MIN);
        for it in &array.quads {
            let depth = it.normal.dot(it.position.minus(source));
            behind = behind.max(it.fill.if_above(0.0, f64::MIN.into(), depth));
        }
        let behind = behind.largest();
        let level = if wave.plane {
            self.plane(array, source)
        } else if behind > -margin / 2.0 {
            self.point(array, source, (margin - behind).max(0.0), margin)
        } else {
            self.focus(array, source, wave, -behind, margin)
        };
        let (mut covered, mut all) = (Quad::ZERO, Quad::ZERO);
        for drive in &self.quads {
            covered = covered + drive.power * drive.cosine * drive.cosine;
            all = all + drive.power;
        }
        let lift = (LEAST_COVERAGE - covered.sum() / all.sum()).max(0.0).sqrt();
        for (drive, it) in self.quads.iter_mut().zip(&array.quads) {
            drive.weight = ((drive.cosine + lift) * it.trim * level).max(0.0) * drive.power.sqrt();
        }
    }

    #[inline(always)]
    fn point(&mut self, array: &Array, source: DVec3, push: f64, margin: f64) -> f64 {
        self.kind = Kind::Point;
        let travel = self.travel;
        for (drive, it) in self.quads.iter_mut().zip(&array.quads) {
            let way = it.position.minus(source);
            let (mut distance, mut depth) = (rounded(way.dot(way)), way.dot(it.normal));
            drive.path = distance - travel;
            if push > 0.0 {
                let pushed = way.minus(it.normal.times((-push).into()));
                distance = it.fill.if_above(0.0, distance, pushed.dot(pushed).sqrt());
                depth = it.fill.if_above(0.0, depth, depth + push);
            }
            drive.set_spherical(distance.max(margin / 2.0), depth);
        }
        1.0
    }

    /// `depth` is how far the source is in front of the array.
    #[inline(always)]
    fn focus(&mut self, array: &Array, source: DVec3, wave: &Wave, depth: f64, margin: f64) -> f64 {
        self.kind = Kind::Focused;
        // Speakers in a plane can only focus in that plane.
        let focus = source.with_z(array.height);
        let to_listener = (self.seat - focus).with_z(0.0);
        let aim = match wave.aim {
            FocusAim::Listener => to_listener / to_listener.length().max(AIM_RADIUS),
            FocusAim::Angle => sphere::direction(wave.angle, 0.0),
        };
        let (travel, mut best_alignment) = (self.travel, Quad::from(f64::MIN));
        for (drive, it) in self.quads.iter_mut().zip(&array.quads) {
            // The array plays towards the focus, and a fill away from the source.
            let sign = it.fill * 2.0 - 1.0;
            let raised = Points::from(source - focus).times(it.fill);
            let way = it.position.minus(focus).minus(raised).times(sign);
            let distance = rounded(way.dot(way));
            drive.path = distance * sign - travel;
            drive.set_spherical(distance.max(margin / 2.0), way.dot(it.normal));
            // Kept in the weight until the best is known.
            drive.weight = way.dot(aim) / distance;
            best_alignment =
                best_alignment.max(it.fill.if_above(0.0, best_alignment, drive.weight));
        }
        let edge = (best_alignment.largest() - LEAST_APERTURE).min(0.0);
        let sharpness = 1.0 / array.settings.taper.max(1e-9);
        for (drive, it) in self.quads.iter_mut().zip(&array.quads) {
            let x = ((drive.weight - edge) * sharpness).max(it.fill).min(1.0);
            drive.cosine = drive.cosine * (x * x * (x * -2.0 + 3.0));
        }
        // The weights have R + r where a focus calls for R - r, which is 0 on the seat. The
        // difference is made up for the speaker in line with the source and the seat.
        let away = to_listener.length();
        let nearness = FOCUS_AT_SEAT + (1.0 - FOCUS_AT_SEAT) * away.min(1.0);
        let lifted = away.max(1.0) / source.distance(self.seat).max(1.0);
        (1.0 + 2.0 * depth / away.max(1.0)).sqrt() * nearness * lifted
    }

    #[inline(always)]
    fn plane(&mut self, array: &Array, source: DVec3) -> f64 {
        // A wave from above or from the centre grazes all speakers, and is left to the lift.
        let heading = -source / source.length().max(AIM_RADIUS);
        (self.kind, self.travel) = (Kind::Plane, 0.0);
        for (drive, it) in self.quads.iter_mut().zip(&array.quads) {
            (drive.path, drive.power) = (it.position.dot(heading), drive.to_seat);
            drive.cosine = it.normal.dot(heading).max(0.0);
        }
        1.0 / source.length().max(1.0)
    }
}

#[inline(always)]
fn rounded(squared_distance: Quad) -> Quad {
    let parabola = squared_distance * (0.5 / ROUNDING) + 0.5 * ROUNDING;
    squared_distance.if_above(ROUNDING * ROUNDING, squared_distance.sqrt(), parabola)
}
