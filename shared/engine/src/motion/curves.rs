//! The figures that are splines.

use glam::DVec3;
use periphon_dsp::scramble;

/// A walk passes this many random points in the time of one cycle.
const WALK_POINTS_PER_CYCLE: f64 = 4.0;

/// The four whole numbers around `place`, and how far it is from the second to the third.
fn knots(place: f64) -> ([i64; 4], f64) {
    let second = place.floor();
    ([-1, 0, 1, 2].map(|step| (second as i64).wrapping_add(step)), place - second)
}

/// The closed Catmull-Rom spline through `points`.
pub(super) fn through(points: &[[f64; 3]], cycles: f64) -> DVec3 {
    if points.is_empty() {
        return DVec3::ZERO;
    }
    let (indices, t) = knots(cycles.rem_euclid(1.0) * points.len() as f64);
    let [a, b, c, d] =
        indices.map(|index| DVec3::from(points[index.rem_euclid(points.len() as i64) as usize]));
    b + 0.5 * t * (c - a + t * (2.0 * a - 5.0 * b + 4.0 * c - d + t * (3.0 * (b - c) + d - a)))
}

/// A cubic B-spline over random points of the unit disc. It stays within their hull, and its
/// acceleration is continuous.
pub(super) fn walk(seed: u32, cycles: f64) -> DVec3 {
    let (indices, t) = knots(cycles * WALK_POINTS_PER_CYCLE);
    let [a, b, c, d] = indices.map(|index| {
        let bits = scramble(scramble(seed.into()).wrapping_add(index as u64));
        let [turns, area] =
            [bits as u32, (bits >> 32) as u32].map(|it| f64::from(it) / 2f64.powi(32));
        let (sine, cosine) = (std::f64::consts::TAU * turns).sin_cos();
        DVec3::new(cosine, sine, 0.0) * area.sqrt()
    });
    let cubic = d - a + 3.0 * (b - c);
    (a + 4.0 * b + c + t * (3.0 * (c - a) + t * (3.0 * (a - 2.0 * b + c) + t * cubic))) / 6.0
}
