//! Which measurements are used, and what stands in where nothing was measured.

use std::collections::HashMap;

use glam::{DVec3, I64Vec3};
use periphon_dsp::sphere;

use super::Measurement;

/// Directions closer than this are one direction, measured twice.
const SAME_DEGREES: f64 = 0.01;
/// A measurement at another distance is used if the better distances have none this close to it.
const OTHER_DISTANCE_DEGREES: f64 = 10.0;
/// Distances within this ratio of each other are one distance.
const SAME_DISTANCE_RATIO: f64 = 1.15;
/// A direction this far from every measurement lies in a gap.
const GAP_DEGREES: f64 = 18.0;

/// The directions that a prepared set has filters for: the measured ones, then the stand-ins.
pub(super) struct Coverage {
    pub(super) directions: Vec<DVec3>,
    /// For each measured direction, its index in the set.
    pub(super) measured: Vec<usize>,
    /// For each stand-in, the measured directions it is made of, the heaviest first. Weights sum to 1.
    pub(super) stand_ins: Vec<Vec<(usize, f32)>>,
}

impl Coverage {
    pub(super) fn new(measurements: &[Measurement]) -> Self {
        let measured = select(measurements);
        let mut directions: Vec<_> =
            measured.iter().map(|&index| measurements[index].direction.normalize()).collect();
        let near = GAP_DEGREES.to_radians().cos();
        let rings = [(15, 15), (30, 15), (60, 30), (90, 360)];
        let mirrored = rings.map(|(elevation, step)| (-elevation, step));
        let gaps: Vec<_> = ([(0, 15)].into_iter().chain(rings).chain(mirrored))
            .flat_map(|(elevation, step)| {
                let at = move |azimuth| sphere::direction(f64::from(azimuth), f64::from(elevation));
                (0..360).step_by(step).map(at)
            })
            .filter(|gap| directions.iter().all(|direction| direction.dot(*gap) < near))
            .collect();
        let stand_ins = gaps.iter().map(|&gap| neighbours(&directions, gap)).collect();
        directions.extend(gaps);
        Self { directions, measured, stand_ins }
    }

    /// Moves each stand-in's share of the sphere to the measurements it is made of.
    pub(super) fn measured_shares(&self, mut shares: Vec<f32>) -> Vec<f32> {
        let stand_in_shares = shares.split_off(self.measured.len());
        for (sources, share) in self.stand_ins.iter().zip(stand_in_shares) {
            sources.iter().for_each(|&(source, weight)| shares[source] += weight * share);
        }
        shares
    }

    /// Appends the stand-ins' delays between the ears to those of the measured directions. A delay
    /// grows nearly in step with the distance from the median plane, so that slope, fitted to the
    /// whole set, carries each neighbour's delay over to the stand-in.
    pub(super) fn extend_delays(&self, delays: &mut Vec<f32>) {
        let side = |index: usize| self.directions[index].x as f32;
        let moment: f32 = delays.iter().enumerate().map(|(at, delay)| side(at) * delay).sum();
        // The small constant keeps a set in the median plane from giving a wild slope.
        let slope = moment / (0.01 + (0..delays.len()).map(|at| side(at).powi(2)).sum::<f32>());
        let limit = delays.iter().fold(0.0, |limit, delay| delay.abs().max(limit));
        for sources in &self.stand_ins {
            let carried = |source| delays[source] + slope * (side(delays.len()) - side(source));
            let delay: f32 = sources.iter().map(|&(source, weight)| weight * carried(source)).sum();
            delays.push(delay.max(-limit).min(limit));
        }
    }
}

/// One measurement for each direction. Of several distances the best is the first from 1 m outward,
/// where an object has unity gain and the near field has ended; the nearer ones come last.
fn select(measurements: &[Measurement]) -> Vec<usize> {
    let distance = |index: usize| measurements[index].distance;
    let rank = |index| if distance(index) > 0.95 { distance(index) } else { 1e9 - distance(index) };
    let mut order: Vec<_> = (0..measurements.len()).collect();
    order.sort_by(|&a, &b| rank(a).total_cmp(&rank(b)));

    let (mut selected, mut taken) = (Vec::new(), Neighbourhood::new(SAME_DEGREES));
    let mut better = Neighbourhood::new(OTHER_DISTANCE_DEGREES);
    let one_shell = |&a: &usize, &b: &usize| {
        distance(a).max(distance(b)) <= SAME_DISTANCE_RATIO * distance(a).min(distance(b))
    };
    for shell in order.chunk_by(one_shell) {
        let first = selected.len();
        for &index in shell {
            let direction = measurements[index].direction.normalize();
            if !taken.has(direction) && !better.has(direction) {
                taken.insert(direction);
                selected.push(index);
            }
        }
        for &index in &selected[first..] {
            better.insert(measurements[index].direction.normalize());
        }
    }
    selected.sort_unstable();
    selected
}

/// Unit vectors in cells, to ask quickly whether one lies within a fixed angle.
pub(super) struct Neighbourhood {
    reach: f64,
    cells: HashMap<I64Vec3, Vec<DVec3>>,
}

impl Neighbourhood {
    pub(super) fn new(degrees: f64) -> Self {
        Self { reach: degrees.to_radians(), cells: HashMap::new() }
    }

    fn cell(&self, point: DVec3) -> I64Vec3 {
        (point / (2.0 * self.reach)).floor().as_i64vec3()
    }

    pub(super) fn insert(&mut self, direction: DVec3) {
        self.cells.entry(self.cell(direction)).or_default().push(direction);
    }

    pub(super) fn has(&self, direction: DVec3) -> bool {
        // Cells are twice the reach wide, so whatever is in reach lies in a block of eight.
        let corner = self.cell(direction - self.reach);
        (0..8)
            .filter_map(|n| self.cells.get(&(corner + I64Vec3::new(n & 1, n >> 1 & 1, n >> 2))))
            .flatten()
            .any(|other| other.distance_squared(direction) < self.reach * self.reach)
    }
}

/// Weights that fall with distance. Distance from left to right counts three times, because the
/// differences between the ears depend on that alone, and they must be right even in a gap.
fn neighbours(measured: &[DVec3], gap: DVec3) -> Vec<(usize, f32)> {
    const MOST: usize = 24;
    let weight = |to: &DVec3| ((*to - gap) * DVec3::new(3.0, 1.0, 1.0)).length_squared().powi(-2);
    let mut weights: Vec<_> = measured.iter().map(weight).enumerate().collect();
    let heaviest = weights.iter().fold(0.0, |most, &(_, weight)| weight.max(most));
    weights.retain(|&(_, weight)| weight > 0.05 * heaviest);
    weights.sort_by(|a, b| b.1.total_cmp(&a.1));
    // Equal weights stay together, so that a symmetric set stays symmetric.
    let least = weights[MOST.min(weights.len()) - 1].1 * (1.0 - 1e-6);
    weights.retain(|&(_, weight)| weight >= least);
    let sum: f64 = weights.iter().map(|(_, weight)| weight).sum();
    weights.into_iter().map(|(index, weight)| (index, (weight / sum) as f32)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn at(azimuth: f64, elevation: f64, distance: f64) -> Measurement {
        let direction = sphere::direction(azimuth, elevation);
        Measurement { direction, distance, delay_samples: [0.0; 2] }
    }

    #[test]
    fn each_direction_is_taken_once_from_the_best_distance() {
        let measurements = [
            at(0.0, 0.0, 0.5),
            at(0.0, 0.0, 3.0),
            at(0.0, 0.0, 1.2),
            at(360.0, 0.0, 1.2),
            at(3.0, 0.0, 1.21),
            at(6.0, 0.0, 0.5),
            at(0.0, 60.0, 0.5),
        ];
        assert_eq!(select(&measurements), [2, 4, 6]);
    }

    #[test]
    fn stand_ins_for_a_horizontal_ring_keep_their_side() {
        let ring: Vec<_> = (0..72).map(|step| at(f64::from(5 * step), 0.0, 1.0)).collect();
        let coverage = Coverage::new(&ring);
        let mut sides: Vec<_> = ring.iter().map(|at| at.direction.x as f32).collect();
        coverage.extend_delays(&mut sides);
        assert!(sides.len() > 130);
        for (side, direction) in sides.iter().zip(&coverage.directions) {
            assert!((f64::from(*side) - direction.x).abs() < 0.01, "{direction}: {side}");
        }
    }
}
