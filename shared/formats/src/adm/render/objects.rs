//! The gains of an object: channel lock, divergence, extent and excluded zones, in that order
//! (ITU-R BS.2127, 7.3).

use glam::DVec3;
use periphon_dsp::sphere;

use super::room::{Room, Spot, TOLERANCE, add_power};
use super::{cube, extent};
use crate::adm::block::Shape;

/// The gain of each channel.
pub(super) fn gains(room: &Room, shape: &Shape) -> Vec<f64> {
    let is_out = |spot: &Spot| shape.excluded.iter().any(|it| spot.is_in(it, spot.nominal()));
    let excluded: Vec<_> = room.mains.iter().map(is_out).collect();
    let powers = match shape.is_cartesian && room.has_cube {
        true => in_cube(room, shape, &excluded),
        false => spare(room, in_sphere(room, shape), &excluded),
    };
    powers.into_iter().map(f64::sqrt).collect()
}

fn in_sphere(room: &Room, shape: &Shape) -> Vec<f64> {
    let (mut point, mut size, mut degrees) = (shape.point, shape.extent, shape.divergence.1);
    if shape.is_cartesian {
        let angle = |own: f64| 180.0 * own + (1.0 - own) * (360.0 * size[1] - 180.0 * own).max(0.0);
        (point, size) = (cube::to_sphere(point), [angle(size[0]), angle(size[2]), 0.0]);
        degrees *= 30.0;
    }
    let speakers: Vec<_> = room.mains.iter().collect();
    let point = lock(&speakers, point, shape, |it| it.direction, DVec3::ONE);
    let mut powers = room.silence();
    for (side, share) in diverge(shape) {
        let turned = extent::facing(point) * sphere::direction(side * degrees, 0.0);
        let part = extent::powers(room, turned * point.length(), size);
        powers.iter_mut().zip(part).for_each(|(power, part)| *power += share * part);
    }
    powers
}

fn in_cube(room: &Room, shape: &Shape, excluded: &[bool]) -> Vec<f64> {
    // A speaker on a side wall takes its whole row with it.
    let takes = |out: DVec3, it: DVec3| {
        out == it || (out.x.abs() == 1.0 && out.y.abs() != 1.0 && (out.y, out.z) == (it.y, it.z))
    };
    let out = || room.mains.iter().zip(excluded).filter(|it| *it.1).map(|it| it.0.corner);
    let mut speakers: Vec<_> =
        room.mains.iter().filter(|it| !out().any(|out| takes(out, it.corner))).collect();
    if speakers.is_empty() {
        speakers = room.mains.iter().collect();
    }
    let point =
        lock(&speakers, shape.point, shape, |it| it.corner, DVec3::new(1.0 / 16.0, 4.0, 32.0));
    let mut own = vec![0.0; speakers.len()];
    for (side, share) in diverge(shape) {
        let point = point.with_x((point.x + side * shape.divergence.1).clamp(-1.0, 1.0));
        add_power(&mut own, &cube::gains(&speakers, point, shape.extent), share);
    }
    let mut powers = room.silence();
    speakers.iter().zip(own).for_each(|(speaker, power)| powers[speaker.channel] = power);
    powers
}

/// The sides (-1, 0, 1) that sound, with their shares of the power.
fn diverge(shape: &Shape) -> impl Iterator<Item = (f64, f64)> {
    let amount = shape.divergence.0;
    let parts = [(-1.0, amount), (0.0, 1.0 - amount), (1.0, amount)];
    parts.into_iter().filter(|it| it.1 > 0.0).map(move |(side, it)| (side, it / (1.0 + amount)))
}

/// The place of the speaker that `point` snaps to, or `point`. `weights` scale squared distances.
fn lock(
    speakers: &[&Spot],
    point: DVec3,
    shape: &Shape,
    place: fn(&Spot) -> DVec3,
    weights: DVec3,
) -> DVec3 {
    let Some(most) = shape.lock_distance else { return point };
    let near = speakers.iter().filter(|it| place(it).distance(point) < most + TOLERANCE);
    let distance = |spot: &Spot| (place(spot) - point).powf(2.0).dot(weights).sqrt();
    let least = near.clone().map(|it| distance(it)).fold(f64::INFINITY, f64::min);
    let rank = |spot: &Spot| {
        let (azimuth, elevation) = spot.angles;
        [elevation.abs(), elevation, azimuth.abs(), azimuth].map(rounded)
    };
    let nearest = near.filter(|it| distance(it) < least + TOLERANCE).min_by_key(|it| rank(it));
    nearest.map_or(point, |spot| place(spot))
}

/// A key under which nearly equal numbers are equal.
fn rounded(value: f64) -> i64 {
    (value / TOLERANCE).round() as i64
}

/// Hands the power of each excluded speaker to the nearest others: in its own layer if it can, and
/// then on its own side of the listener, front or back.
fn spare(room: &Room, mut powers: Vec<f64>, excluded: &[bool]) -> Vec<f64> {
    /// From each layer (bottom, middle, upper, top), the rank of each layer.
    const LAYER_RANKS: [[i64; 4]; 4] = [[0, 1, 2, 3], [3, 0, 1, 2], [3, 2, 0, 1], [3, 2, 1, 0]];
    let layer = |it: &Spot| [-10.0, 10.0, 75.0].partition_point(|edge| *edge <= it.angles.1);
    let those = |out| room.mains.iter().zip(excluded).filter(move |it| *it.1 == out).map(|it| it.0);
    for from in those(true) {
        let rank = |to: &Spot| {
            let (a, b) = (from.nominal(), to.nominal());
            let crossing = (rounded(a.y).signum() - rounded(b.y).signum()).abs();
            let distances = [a.distance(b), (a.y - b.y).abs()].map(rounded);
            (LAYER_RANKS[layer(from)][layer(to)], crossing, distances)
        };
        let Some(best) = those(false).map(rank).min() else { break };
        let heirs: Vec<_> = those(false).filter(|to| rank(to) == best).collect();
        let share = std::mem::take(&mut powers[from.channel]) / heirs.len() as f64;
        heirs.iter().for_each(|heir| powers[heir.channel] += share);
    }
    powers
}
