//! The speakers that a programme is rendered to.

use std::cell::OnceCell;

use glam::DVec3;
use periphon_dsp::panning::{Gains, PointSourcePanner};
use periphon_dsp::sphere;
use periphon_engine::{Layout, Role};

use super::extent::Grid;
use crate::adm::block::Zone;
use crate::adm::common;

/// Places that differ by less are the same.
pub(super) const TOLERANCE: f64 = 1e-5;

pub(super) struct Spot {
    /// Counted from 0.
    pub(super) channel: usize,
    /// That of BS.2051 if it has one, or else its own name, in capitals.
    pub(super) label: String,
    pub(super) direction: DVec3,
    /// The azimuth and elevation that its label stands for.
    pub(super) angles: (f64, f64),
    /// Its place in the cube of Cartesian positions, if the room [has one](Room::has_cube).
    pub(super) corner: DVec3,
}

pub(super) struct Room {
    pub(super) channels: usize,
    pub(super) mains: Vec<Spot>,
    pub(super) lfes: Vec<Spot>,
    pub(super) has_cube: bool,
    /// Whether its main speakers have the labels of a layout of BS.2051.
    pub(super) is_standard: bool,
    pub(super) grid: OnceCell<Grid>,
    panner: PointSourcePanner,
}

impl Room {
    pub(super) fn new(layout: &Layout) -> Self {
        let of_role = |role| layout.speakers().iter().filter(move |it| it.role == role);
        let spot = |channel: usize, label: String, position: DVec3| {
            let angles = common::angles(&label).unwrap_or(sphere::angles(position));
            let corner = common::angles(&label).and_then(corner).unwrap_or(DVec3::NAN);
            let direction = position.normalize_or(DVec3::Y);
            Spot { channel: channel - 1, label, direction, angles, corner }
        };
        let mains: Vec<_> = of_role(Role::Main)
            .map(|speaker| {
                let name = speaker.name.to_ascii_uppercase();
                let label = common::label_at(speaker.position);
                let label = label.filter(|_| common::angles(&name).is_none()).unwrap_or(name);
                spot(speaker.channel, label, speaker.position)
            })
            .collect();
        let low = if of_role(Role::Lfe).next().is_some() { Role::Lfe } else { Role::Sub };
        let lfes = of_role(low).zip(1..).map(|(speaker, rank)| Spot {
            corner: DVec3::new(if rank == 1 { -1.0 } else { 1.0 }, 1.0, -1.0),
            ..spot(speaker.channel, format!("LFE{rank}"), speaker.position)
        });
        let is_alone =
            |it: &Spot| mains.iter().filter(|other| other.corner == it.corner).count() == 1;

        let standards = Layout::built_in_names().filter(|name| name.contains('+'));
        let is_standard =
            standards.filter_map(|name| Layout::built_in(name).ok()).any(|standard| {
                let labels = || standard.speakers().iter().filter(|it| it.role == Role::Main);
                labels().count() == mains.len()
                    && labels().all(|it| mains.iter().any(|spot| spot.label == it.name))
            });
        Self {
            is_standard,
            channels: layout.channels(),
            has_cube: mains.iter().all(is_alone),
            lfes: lfes.collect(),
            mains,
            grid: OnceCell::new(),
            panner: layout.point_source_panner(),
        }
    }

    pub(super) fn silence(&self) -> Vec<f64> {
        vec![0.0; self.channels]
    }

    /// The gain of each channel for a point source.
    pub(super) fn pan(&self, point: DVec3) -> Vec<f64> {
        let mut gains = Gains::new(self.channels);
        self.panner.pan(point.normalize_or(DVec3::Y), &mut 0, &mut gains);
        (0..self.channels).map(|channel| gains.get(channel).into()).collect()
    }

    /// The channel of a label. The top middle pair of film layouts hangs higher than `U+090`.
    pub(super) fn labelled(&self, label: &str) -> Option<usize> {
        let find = |label: &str| self.mains.iter().chain(&self.lfes).find(|it| it.label == label);
        let higher = || label.ends_with("090").then(|| find(&label.replace('U', "UH")))?;
        find(label).or_else(higher).map(|spot| spot.channel)
    }
}

impl Spot {
    pub(super) fn nominal(&self) -> DVec3 {
        sphere::direction(self.angles.0, self.angles.1)
    }

    /// Whether it is in `zone`, where a Cartesian zone finds it at `point`.
    pub(super) fn is_in(&self, zone: &Zone, point: DVec3) -> bool {
        let within = |axis: usize, value: f64| {
            (zone.ranges[axis][0] - TOLERANCE..=zone.ranges[axis][1] + TOLERANCE).contains(&value)
        };
        if zone.is_cartesian {
            return (0..3).all(|axis| within(axis, point[axis]));
        }
        // Azimuths run counter-clockwise from the first to the second.
        let ([from, to], (azimuth, elevation)) = (zone.ranges[0], self.angles);
        let span = if to - from >= 360.0 { 360.0 } else { (to - from).rem_euclid(360.0) };
        let is_between = (azimuth - from + TOLERANCE).rem_euclid(360.0) <= span + 2.0 * TOLERANCE;
        within(1, elevation) && within(2, 1.0) && (is_between || elevation.abs() > 90.0 - TOLERANCE)
    }
}

/// Where BS.2127 puts a standard speaker in the cube.
fn corner((azimuth, elevation): (f64, f64)) -> Option<DVec3> {
    let (x, y) = match azimuth.abs() as u32 {
        _ if elevation == 90.0 => (0.0, 0.0),
        0 => (0.0, 1.0),
        15 => (0.5, 1.0),
        30 | 45 => (1.0, 1.0),
        60 => (1.0, std::f64::consts::SQRT_2 - 1.0),
        90 => (1.0, 0.0),
        110 | 135 => (1.0, -1.0),
        180 => (0.0, -1.0),
        _ => return None,
    };
    Some(DVec3::new(-x * azimuth.signum(), y, (elevation / 30.0).clamp(-1.0, 1.0)))
}

/// Scales gains to a power of 1. Silence stays silence.
pub(super) fn normalize(gains: &mut [f64]) {
    let length = gains.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
    gains.iter_mut().for_each(|gain| *gain = if length > 1e-16 { *gain / length } else { 0.0 });
}

/// Adds the power of `gains`, times `share`, to `powers`.
pub(super) fn add_power(powers: &mut [f64], gains: &[f64], share: f64) {
    powers.iter_mut().zip(gains).for_each(|(power, gain)| *power += share * gain * gain);
}
