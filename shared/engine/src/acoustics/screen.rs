//! What a wall does to a way that passes it.

use std::f64::consts::PI;

use glam::{DAffine3, DMat3, DVec3};
use periphon_dsp::edge_diffraction_power;
use periphon_dsp::tone::{OCTAVE_HERTZ, Octaves};
use periphon_dsp::units::smooth_step;

use super::Wall;
use super::shade::FLAT;

/// The impedance of air, in kg/(m² s).
const AIR_IMPEDANCE: f64 = 413.0;

/// A reflection fades at an edge over this range of detours, in metres: half a wave of 500 Hz.
const EDGE_DETOUR: f64 = 0.34;

/// A wall, prepared.
#[derive(Clone, Copy, Default)]
pub(super) struct Screen {
    /// One of the upper corners.
    corner: DVec3,
    along: DVec3,
    normal: DVec3,
    length: f64,
    pub(super) transmitted: Octaves,
    pub(super) reflected: Octaves,
}

impl Screen {
    pub(super) fn new(wall: &Wall) -> Self {
        let side = DVec3::new(wall.x2 - wall.x1, wall.y2 - wall.y1, 0.0);
        let along = side.normalize_or(DVec3::X);
        let reflected = wall.absorption.unwrap_or(wall.material.absorption()).reflected();
        let transmitted: Octaves = std::array::from_fn(|octave| match wall.transmission_db {
            Some(level_db) => 10f32.powf(level_db.min(0.0) as f32 / 10.0),
            None => {
                // The mass law, less 5 dB for sound from all angles. What is reflected cannot pass.
                let inertia =
                    PI * OCTAVE_HERTZ[octave] * wall.material.surface_mass() / AIR_IMPEDANCE;
                (1.0 / (1.0 + 0.316 * inertia * inertia) as f32).min(1.0 - reflected[octave])
            }
        });
        Self {
            corner: DVec3::new(wall.x1, wall.y1, wall.top),
            along,
            normal: DVec3::Z.cross(along),
            length: side.length(),
            transmitted,
            reflected: std::array::from_fn(|octave| {
                reflected[octave].min(1.0 - transmitted[octave])
            }),
        }
    }

    /// Takes a point to its image in the wall's plane.
    pub(super) fn mirror(&self) -> DAffine3 {
        let [x, y, z] = DVec3::AXES.map(|axis| axis.reflect(self.normal));
        let translation = 2.0 * self.corner.dot(self.normal) * self.normal;
        DAffine3::from_mat3_translation(DMat3::from_cols(x, y, z), translation)
    }

    /// How much longer than the straight line the way over each edge is, the shortest first. That
    /// one is negative if the line misses the wall.
    fn detours(&self, a: DVec3, b: DVec3) -> [f64; 3] {
        // Along the wall, out of it, and down from its top.
        let [a, b] = [a, b]
            .map(|point| point - self.corner)
            .map(|it| DVec3::new(it.dot(self.along), it.dot(self.normal), -it.z));
        let crossing = a.lerp(b, a.y / (a.y - b.y));
        let is_blocked = (a.y < 0.0) != (b.y < 0.0)
            && (0.0..self.length).contains(&crossing.x)
            && crossing.z > 0.0;
        let end = DVec3::X * self.length;
        let edges = [
            (DVec3::ZERO, DVec3::X, self.length),
            (DVec3::ZERO, DVec3::Z, f64::MAX),
            (end, DVec3::Z, f64::MAX),
        ];
        let straight = a.distance(b);
        let mut detours = edges.map(|(start, direction, length)| {
            // Unfolded about the edge, the shortest way over it is a straight line.
            let [(a_along, a_away), (b_along, b_away)] = [a, b]
                .map(|point| point - start)
                .map(|it| (it.dot(direction), it.reject_from_normalized(direction).length()));
            let along = a_along + (b_along - a_along) * a_away / (a_away + b_away).max(1e-12);
            let over = start + direction * along.max(0.0).min(length);
            (a.distance(over) + over.distance(b) - straight).max(0.0)
        });
        detours.sort_unstable_by(f64::total_cmp);
        detours[0] *= if is_blocked { 1.0 } else { -1.0 };
        detours
    }

    /// The gain and the tone of its reflection from `image` to `listener`, without its material.
    /// The gain is a half where the way touches an edge, and a short wall reflects little bass
    /// (Rindel, 1986).
    pub(super) fn reflection(
        &self,
        image: DVec3,
        listener: DVec3,
        speed_of_sound: f64,
    ) -> (f64, Octaves) {
        let limit_hertz =
            speed_of_sound * image.distance(listener) / (4.0 * self.length.powi(2) + 1e-6);
        let gain = smooth_step(0.5 + self.detours(image, listener)[0] / EDGE_DETOUR);
        (gain, OCTAVE_HERTZ.map(|hertz| (hertz / (hertz + limit_hertz)) as f32))
    }

    /// The share of the power that gets from `a` to `b` past the wall's three edges.
    pub(super) fn around(&self, a: DVec3, b: DVec3, speed_of_sound: f64) -> Octaves {
        let detours = self.detours(a, b);
        let half_waves_per_metre = OCTAVE_HERTZ.map(|hertz| 2.0 * hertz / speed_of_sound);
        if edge_diffraction_power(detours[0] * half_waves_per_metre[0]) == 1.0 {
            return FLAT;
        }
        half_waves_per_metre.map(|scale| {
            detours
                .iter()
                .map(|detour| edge_diffraction_power(detour * scale))
                .sum::<f64>()
                .min(1.0) as f32
        })
    }
}
