//! Cartesian positions, which are places in a cube with speakers on its walls (ITU-R BS.2127,
//! "Cartesian point source panner" and "Cartesian extent panner").

use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec3;
use periphon_dsp::sphere;

use super::room::{Spot, normalize};
use crate::adm::along;

/// Virtual sources along each axis of a full cube.
const STEPS: usize = 40;
/// Weights below 10 to the minus this do not count.
const DECADES: f64 = 6.5;
/// Sizes below this blend with a point.
const FADE_SIZE: f64 = 0.2;

/// A speaker's coordinate on one axis, and those of its neighbours there.
#[derive(Clone, Copy)]
struct Reach {
    own: f64,
    below: Option<f64>,
    above: Option<f64>,
}

impl Reach {
    /// Speakers form layers along z, rows along y within a layer, and columns within a row.
    fn new(speakers: &[&Spot], corner: DVec3, axis: usize) -> Self {
        let is_peer = |other: &DVec3| (axis + 1..3).all(|outer| other[outer] == corner[outer]);
        let peers = speakers.iter().map(|it| it.corner).filter(is_peer).map(|it| it[axis]);
        let own = corner[axis];
        let below = peers.clone().filter(|it| *it < own).reduce(f64::max);
        Self { own, below, above: peers.filter(|it| *it > own).reduce(f64::min) }
    }

    fn gain(self, at: f64) -> f64 {
        let neighbour = if at < self.own { self.below } else { self.above };
        let way = neighbour.map_or(0.0, |it| (at - self.own) / (it - self.own));
        if way < 1.0 { (way * FRAC_PI_2).cos() } else { 0.0 }
    }
}

/// The gain of each of `speakers`, for a box of this width, height and depth. As in the
/// reference renderer, those lie along x, y and z in that order.
pub(super) fn gains(speakers: &[&Spot], point: DVec3, extent: [f64; 3]) -> Vec<f64> {
    let reaches =
        speakers.iter().map(|it| [0, 1, 2].map(|axis| Reach::new(speakers, it.corner, axis)));
    let reaches: Vec<_> = reaches.collect();
    let at_point = |reach: &[Reach; 3]| (0..3).map(|axis| reach[axis].gain(point[axis])).product();
    let mut gains: Vec<f64> = reaches.iter().map(at_point).collect();
    if extent != [0.0; 3] {
        let (sized, size) = sized(speakers, &reaches, point, extent);
        let (wide, narrow) = ((size / FADE_SIZE).min(1.0) * FRAC_PI_2).sin_cos();
        gains.iter_mut().zip(sized).for_each(|(gain, sized)| *gain = narrow * *gain + wide * sized);
        normalize(&mut gains);
    }
    gains
}

/// The gains of the virtual sources in a box that has these sizes along x, y and z, and the one
/// size that stands for all three.
fn sized(
    speakers: &[&Spot],
    reaches: &[[Reach; 3]],
    mut point: DVec3,
    sizes: [f64; 3],
) -> (Vec<f64>, f64) {
    let levels = |axis: usize| {
        let mut values: Vec<_> = speakers.iter().map(|it| it.corner[axis]).collect();
        values.sort_by(f64::total_cmp);
        values.dedup();
        values.len()
    };
    let has_floor = levels(2) >= 3;
    point.z = if has_floor { point.z } else { point.z.max(0.0) };
    let is_half = |axis| axis == 2 && !has_floor;
    let steps = |axis| if is_half(axis) { STEPS / 2 } else { STEPS };
    let sizes = [0, 1, 2].map(|axis| {
        let curve = [(0.0, 0.0), (0.2, 0.3), (0.5, 1.0), (0.75, 1.8), (1.0, 2.8)];
        along(&curve, sizes[axis]).max(2.0 / (steps(axis) - 1) as f64)
    });
    let dimensions = if levels(2) > 1 { 3 } else { levels(1).min(2) };
    let mut sorted = sizes[..dimensions].to_vec();
    sorted.sort_by(|a, b| b.total_cmp(a));
    let shares = [&[1.0][..], &[0.75, 0.25], &[6.0 / 9.0, 2.0 / 9.0, 1.0 / 9.0]][dimensions - 1];
    let size: f64 = sorted.iter().zip(shares).map(|(size, share)| size * share).sum();
    let exponent = along(&[(0.5, 6.0), (2.8, 2.0)], size);

    let sources = [0, 1, 2].map(|axis| {
        let source = |step: usize| {
            let way = step as f64 / (steps(axis) - 1) as f64;
            let at = if is_half(axis) { way } else { 2.0 * way - 1.0 };
            let reach = if axis == 2 { sizes[axis] } else { 2.0 * sizes[axis] };
            let weight = 10_f64.powf(-(1.5 * (at - point[axis]) / reach).powi(4).min(DECADES));
            (at, if axis == 2 { weight * (at * PI * 3.0 / 7.0).cos() } else { weight })
        };
        (0..steps(axis)).map(source).collect::<Vec<_>>()
    });
    let (mut inside, mut walls) = (Vec::new(), Vec::new());
    for reach in reaches {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let term = |&(at, weight): &(f64, f64)| (reach[axis].gain(at) * weight).powf(exponent);
            let sum: f64 = sources[axis].iter().map(term).sum();
            let ends = term(&sources[axis][0]) + term(&sources[axis][steps(axis) - 1]);
            (if sum < 10_f64.powf(-DECADES) { 0.0 } else { sum }, ends)
        });
        inside.push(x.0 * y.0 * z.0);
        walls.push(x.1 * y.0 * z.0 + x.0 * y.1 * z.0 + x.0 * y.0 * z.1);
    }
    normalize(&mut inside);

    // Near a wall the sources inside fade, and those on the wall remain.
    let to_wall = (0..dimensions).map(|axis| 1.0 - point[axis].abs()).fold(1.0, f64::min);
    let fade = |size: &f64| match to_wall >= 2.0 * size && to_wall >= 0.4 {
        true => (2.0 * size).max(0.4).powi(3) / (0.32 * size),
        false => to_wall / 2.0 * (to_wall / 0.4).powi(2),
    };
    let fade = sizes[..dimensions].iter().map(fade).product::<f64>().powf(1.0 / dimensions as f64);
    let total = |(wall, inside): (&f64, &f64)| (wall + fade * inside).powf(1.0 / exponent);
    let mut gains: Vec<_> = walls.iter().zip(&inside).map(total).collect();
    normalize(&mut gains);
    (gains, size)
}

/// The polar place that matches one in the cube (ITU-R BS.2127, section 10): the corners are at
/// 30 and 110 degrees, and the edges of the ceiling 30 degrees up.
pub(super) fn to_sphere(point: DVec3) -> DVec3 {
    let (x, y) = (point.x.abs(), point.y);
    let radius = x.max(y.abs());
    if radius < 1e-10 {
        return DVec3::Z * point.z;
    }
    let (from, to, way): (f64, f64, f64) = match () {
        () if y >= x => (0.0, 30.0, x / radius),
        () if -y >= x => (110.0, 250.0, (1.0 - x / radius) / 2.0),
        () => (30.0, 110.0, (1.0 - y / radius) / 2.0),
    };
    let (later, earlier) = (way * FRAC_PI_2).sin_cos();
    let slope = (later - earlier) / (later + earlier) * ((to - from) / 2.0).to_radians().tan();
    let azimuth = (from + to) / 2.0 + slope.atan().to_degrees();
    let rise = (point.z.abs() / radius).atan().to_degrees();
    let elevation = along(&[(0.0, 0.0), (45.0, 30.0), (90.0, 90.0)], rise).copysign(point.z);
    sphere::direction(azimuth.copysign(-point.x), elevation) * radius.max(point.z.abs())
}
