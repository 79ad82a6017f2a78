//! The size of polar objects (ITU-R BS.2127, "polar extent panner").

use glam::{DMat3, DVec3};
use periphon_dsp::sphere;

use super::room::{Room, TOLERANCE, add_power, normalize};
use crate::adm::along;

/// The edge of a patch fades over this angle. A patch that is narrower blends with a point.
const FADE_DEGREES: f64 = 10.0;

/// Directions 5 degrees apart, each with the channels that play it.
pub(super) struct Grid(Vec<(DVec3, Vec<(usize, f64)>)>);

impl Grid {
    fn new(room: &Room) -> Self {
        let rows = (-18..=18).map(|row| 5.0 * f64::from(row)).flat_map(|elevation: f64| {
            let count = (72.0 * elevation.to_radians().cos()).round().max(1.0);
            let azimuths = (0..count as u32).map(move |step| 360.0 * f64::from(step) / count);
            azimuths.map(move |azimuth| sphere::direction(azimuth, elevation))
        });
        let sounding = |at| room.pan(at).into_iter().enumerate().filter(|it| it.1 != 0.0).collect();
        Self(rows.map(|at| (at, sounding(at))).collect())
    }
}

/// Right, front and up for one who looks at `point`.
pub(super) fn facing(point: DVec3) -> DMat3 {
    let (azimuth, elevation) = sphere::angles(point);
    let azimuth = if elevation.abs() > 90.0 - TOLERANCE { 0.0 } else { azimuth };
    DMat3::from_rotation_z(azimuth.to_radians()) * DMat3::from_rotation_x(elevation.to_radians())
}

/// The power of each channel for an object of this width, height and depth.
pub(super) fn powers(room: &Room, point: DVec3, [width, height, depth]: [f64; 3]) -> Vec<f64> {
    let offsets = if depth == 0.0 { &[0.0][..] } else { &[-0.5, 0.5] };
    let (mut powers, share) = (room.silence(), 1.0 / offsets.len() as f64);
    for offset in offsets {
        let distance = (point.length() + offset * depth).max(0.0);
        let [width, height] = [width, height].map(|degrees| seen_from(distance, degrees));
        let spread = (width.max(height) / FADE_DEGREES).min(1.0);
        add_power(&mut powers, &room.pan(point), share * (1.0 - spread));
        if spread > 1e-10 {
            let [width, height] = [width, height].map(|it| it.max(FADE_DEGREES / 2.0));
            add_power(&mut powers, &patch(room, point, width, height), share * spread);
        }
    }
    powers
}

/// An object grows as it comes nearer than 1, until it is all around.
fn seen_from(distance: f64, degrees: f64) -> f64 {
    let size = 0.2 + 0.8 * degrees / 360.0;
    let angle = |distance: f64| 4.0 * size.atan2(distance).to_degrees();
    along(&[(0.0, 0.0), (angle(1.0), degrees), (360.0, 360.0)], angle(distance))
}

/// The gains of a band with round ends.
fn patch(room: &Room, point: DVec3, width: f64, height: f64) -> Vec<f64> {
    let (half, radius) = (width.max(height) / 2.0, width.min(height) / 2.0);
    // The ends of a thin band meet behind the listener, and do not merely touch.
    let stretched = along(&[(0.0, 0.0), (90.0, 90.0), (180.0, 180.0 + radius)], half);
    let end_degrees = along(&[(45.0, stretched), (90.0, half)], radius) - radius;
    let (end, to_local) = (sphere::direction(-end_degrees, 0.0), facing(point).transpose());
    let mut gains = room.silence();
    for (at, channels) in &room.grid.get_or_init(|| Grid::new(room)).0 {
        let local = (to_local * *at).to_array();
        let [along_band, across] = if height > width { [2, 0] } else { [0, 2] }.map(|it| local[it]);
        let folded = DVec3::new(along_band.abs(), local[1], across);
        let from_axis = match folded.x.atan2(folded.y).to_degrees() <= end_degrees {
            true => across.abs().min(1.0).asin(),
            false => folded.dot(end).clamp(-1.0, 1.0).acos(),
        };
        let weight = (1.0 - (from_axis.to_degrees() - radius) / FADE_DEGREES).min(1.0);
        if weight > 0.0 {
            channels.iter().for_each(|&(channel, gain)| gains[channel] += weight * gain);
        }
    }
    normalize(&mut gains);
    gains
}
