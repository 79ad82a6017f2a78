//! Panning of sounds that have a size.

use glam::{DVec3, Vec3};

use super::{Gains, PointSourcePanner};
use crate::sphere::even_directions;
use crate::units::smooth_step;

/// A cap's edge fades over this angle, which is wider than the spacing of the grid, so that a
/// moving cap is smooth. It is also the narrowest cap; below it the cap blends with a point.
const EDGE_DEGREES: f64 = 30.0;
const GRID_DIRECTIONS: usize = 160;

/// Gives each speaker the power that it would get from many small sounds that fill a cap around
/// the direction (V. Pulkki, "Uniform spreading of amplitude panned virtual sources").
#[derive(Clone, Debug)]
pub struct SpreadPanner {
    point: PointSourcePanner,
    grid: Vec<Vec3>,
    /// For each direction of the grid, its speakers and their power.
    powers: Vec<Box<[(usize, f32)]>>,
}

impl SpreadPanner {
    /// `outputs` is the length of the [`Gains`] that `point` fills.
    pub fn new(point: PointSourcePanner, outputs: usize) -> Self {
        // Mirrored, so that a symmetric layout spreads symmetrically.
        let right: Vec<_> = even_directions(GRID_DIRECTIONS).filter(|at| at.x > 0.0).collect();
        let grid: Vec<_> = right.iter().flat_map(|&at| [at, at.with_x(-at.x)]).collect();

        // Each direction stands for a patch of finer ones, so that no speaker falls between two.
        let fine = even_directions((8 * outputs).max(2000)).filter(|at| at.x > 0.0);
        let mut patches: Vec<_> = grid.iter().map(|_| Gains::new(outputs)).collect();
        let (mut gains, mut hint) = (Gains::new(outputs), 0);
        for at in fine {
            let closeness = |index: &usize| right[*index].dot(at);
            let nearest = (0..right.len()).max_by(|a, b| closeness(a).total_cmp(&closeness(b)));
            for (side, at) in [at, at.with_x(-at.x)].into_iter().enumerate() {
                point.pan(at, &mut hint, &mut gains);
                let patch = &mut patches[2 * nearest.unwrap_or(0) + side];
                gains.iter().for_each(|(speaker, gain)| patch.add(speaker, gain * gain));
            }
        }
        let powers = patches.iter().map(|patch| patch.iter().collect()).collect();
        Self { point, grid: grid.iter().map(|at| at.as_vec3()).collect(), powers }
    }

    /// Like [`PointSourcePanner::pan`], for a sound that is `spread_degrees` (0 to 360) wide.
    /// `scratch` is as long as `gains`.
    #[inline]
    pub fn pan(
        &self,
        direction: DVec3,
        spread_degrees: f64,
        hint: &mut usize,
        gains: &mut Gains,
        scratch: &mut Gains,
    ) {
        self.point.pan(direction, hint, gains);
        if spread_degrees > 0.0 {
            self.widen(direction.as_vec3(), spread_degrees.min(360.0), gains, scratch);
        }
    }

    fn widen(&self, direction: Vec3, spread_degrees: f64, gains: &mut Gains, cap: &mut Gains) {
        // The edge slides outward as the cap grows, until at 360 degrees it has left the sphere.
        let radius = spread_degrees.max(EDGE_DEGREES) / 2.0;
        let inner = radius * (1.0 + EDGE_DEGREES / 360.0) - EDGE_DEGREES / 2.0;
        // The cosine, continued downward past the back.
        let height = |degrees: f64| match degrees.to_radians().cos() {
            cosine if degrees > 180.0 => -2.0 - cosine,
            cosine => cosine,
        };
        let outer = height(inner + EDGE_DEGREES);
        let steepness = 1.0 / (height(inner) - outer);
        cap.clear();
        for (at, powers) in self.grid.iter().zip(&self.powers) {
            let depth = (f64::from(at.dot(direction)) - outer) * steepness;
            if depth > 0.0 {
                let weight = smooth_step(depth) as f32;
                powers.iter().for_each(|&(speaker, power)| cap.add(speaker, weight * power));
            }
        }
        cap.map(f32::sqrt);
        let share = smooth_step(spread_degrees / EDGE_DEGREES) as f32;
        cap.normalize(share);
        // A point's level may depend on its direction; a sound that is everywhere has none.
        let level = gains.power().sqrt();
        let level = level + (1.0 - level) * (spread_degrees / 360.0) as f32;
        gains.normalize(1.0 - share);
        cap.iter().for_each(|(speaker, gain)| gains.add(speaker, gain));
        gains.normalize(level);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panning::PanningSpeaker;
    use crate::sphere::direction;

    fn ring_panner(count: usize) -> impl Fn(f64, f64) -> Vec<f32> {
        let place =
            |i: usize| PanningSpeaker::new(i, direction(360.0 * i as f64 / count as f64, 0.0));
        let speakers: Vec<_> = (0..count).map(place).collect();
        let panner = SpreadPanner::new(PointSourcePanner::new(&speakers), count);
        move |azimuth, spread| {
            let (mut gains, mut scratch) = (Gains::new(count), Gains::new(count));
            panner.pan(direction(azimuth, 0.0), spread, &mut 0, &mut gains, &mut scratch);
            (0..count).map(|speaker| gains.get(speaker)).collect()
        }
    }

    #[test]
    fn a_wider_sound_keeps_its_power_and_symmetry_and_loses_its_focus() {
        let pan = ring_panner(12);
        let mut previous_focus = f32::INFINITY;
        for spread in (0..=24).map(|step| f64::from(step) * 15.0) {
            let gains = pan(0.0, spread);
            assert!((gains.iter().map(|gain| gain * gain).sum::<f32>() - 1.0).abs() < 1e-5);
            assert!((1..12).all(|speaker| (gains[speaker] - gains[12 - speaker]).abs() < 1e-5));
            let forward =
                |(i, gain): (usize, &f32)| gain * gain * (i as f32 * 30.0).to_radians().cos();
            let focus: f32 = gains.iter().enumerate().map(forward).sum();
            assert!(focus < previous_focus, "at {spread} degrees");
            previous_focus = focus;
        }
        assert!(pan(0.0, 60.0)[6] < 0.03, "a narrow sound stays out of the opposite speaker");
    }

    #[test]
    fn full_spread_is_even_and_has_no_direction() {
        let pan = ring_panner(64);
        for (a, b) in pan(0.0, 360.0).into_iter().zip(pan(100.0, 360.0)) {
            assert!((a - b).abs() < 1e-6);
            assert!((a / 0.125 - 1.0).abs() < 0.12, "{a}");
        }
    }
}
