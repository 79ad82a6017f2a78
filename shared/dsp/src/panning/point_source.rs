//! The point source panner of ITU-R BS.2127, extended to any set of speakers.
//!
//! ```
//! use periphon_dsp::panning::{Gains, PanningSpeaker, PointSourcePanner};
//! use periphon_dsp::sphere::direction;
//!
//! let speaker = |index: usize| PanningSpeaker::new(index, direction(90.0 * index as f64, 0.0));
//! let panner = PointSourcePanner::new(&[0, 1, 2, 3].map(speaker));
//! let mut gains = Gains::new(4);
//! panner.pan(direction(45.0, 0.0), &mut 0, &mut gains);
//! assert!((gains.get(0) - 0.7071).abs() < 1e-4 && (gains.get(1) - 0.7071).abs() < 1e-4);
//! ```

use std::f32::consts::FRAC_1_SQRT_2;

use glam::DVec3;

use super::Gains;
use super::facets::Regions;
use super::vertices::{Feed, Hull};
use crate::sphere::direction;

/// What panning needs to know of a speaker.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct PanningSpeaker {
    /// Its index in [`Gains`]. An imaginary speaker has none, and plays through its neighbours.
    pub output: Option<usize>,
    /// Seen from the listener. Only the direction counts.
    pub position: DVec3,
    /// It takes the sound from straight above, though it does not stand there.
    pub is_overhead: bool,
}

impl PanningSpeaker {
    /// An ordinary speaker.
    pub fn new(output: usize, position: DVec3) -> Self {
        Self { output: Some(output), position, is_overhead: false }
    }
}

/// Turns a direction into gains of power 1. The gains are continuous, and no direction is silent.
///
/// A pair at ±30 degrees is the exception that BS.2127 makes: it falls to -3 dB at the back.
#[derive(Clone, Debug)]
pub struct PointSourcePanner {
    regions: Regions,
    feeds: Vec<Feed>,
    /// The left and right outputs, if the regions are those of five speakers to fold down.
    stereo: Option<[usize; 2]>,
}

/// The azimuths that stereo is folded down from, and what each gives to the left and the right.
const STEREO_SOURCES: [(f64, [f32; 2]); 5] = [
    (30.0, [1.0, 0.0]),
    (-30.0, [0.0, 1.0]),
    (0.0, [0.577_350_26; 2]),
    (110.0, [FRAC_1_SQRT_2, 0.0]),
    (-110.0, [0.0, FRAC_1_SQRT_2]),
];

impl PointSourcePanner {
    /// Triangulates the speakers.
    pub fn new(speakers: &[PanningSpeaker]) -> Self {
        let output_at = |azimuth: f64| {
            let wanted = direction(azimuth, 0.0);
            let is_there = |speaker: &&PanningSpeaker| {
                speaker.position.normalize_or_zero().distance(wanted) < 0.01
            };
            speakers.iter().find(is_there)?.output
        };
        let stereo = output_at(30.0).zip(output_at(-30.0)).filter(|_| speakers.len() == 2);
        let hull =
            match stereo {
                Some(_) => Hull::new(&[0, 1, 2, 3, 4].map(|index| {
                    PanningSpeaker::new(index, direction(STEREO_SOURCES[index].0, 0.0))
                })),
                None => Hull::new(speakers),
            };
        let regions = Regions::new(&hull.directions, &hull.polygons);
        Self { regions, feeds: hull.feeds, stereo: stereo.map(Into::into) }
    }

    /// Sets `gains` for a unit vector. Keep one `hint` for each moving sound, starting at 0: it
    /// shortens the search and does not change the result.
    #[inline]
    pub fn pan(&self, direction: DVec3, hint: &mut usize, gains: &mut Gains) {
        gains.clear();
        let weights = self.regions.weights(direction, hint);
        // What rounding leaves on the far corner of a region is not worth a speaker's time.
        let least = weights.iter().map(|corner| corner.1).sum::<f64>() * 1e-9;
        let feed = |add: &mut dyn FnMut(usize, f32)| {
            for &(vertex, weight) in weights.iter().filter(|corner| corner.1 > least) {
                for &(speaker, share) in &self.feeds[vertex] {
                    add(speaker, share * weight as f32);
                }
            }
        };
        let Some(outputs) = self.stereo else {
            feed(&mut |speaker, gain| gains.add(speaker, gain));
            return gains.normalize(1.0);
        };
        let mut five = [0.0f32; 5];
        feed(&mut |speaker, gain| five[speaker] += gain);
        for (side, output) in outputs.into_iter().enumerate() {
            let shares =
                STEREO_SOURCES.iter().zip(five).map(|(source, gain)| source.1[side] * gain);
            gains.add(output, shares.sum());
        }
        let (front, back) = (five[0].max(five[1]).max(five[2]), five[3].max(five[4]));
        gains.normalize((-0.5 * back / (front + back)).exp2());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sphere::even_directions;

    fn panner(positions: &[DVec3]) -> PointSourcePanner {
        let speakers = positions.iter().enumerate().map(|(i, &at)| PanningSpeaker::new(i, at));
        PointSourcePanner::new(&speakers.collect::<Vec<_>>())
    }

    fn pan(panner: &PointSourcePanner, count: usize, at: DVec3, hint: &mut usize) -> Vec<f32> {
        let mut gains = Gains::new(count);
        panner.pan(at, hint, &mut gains);
        (0..count).map(|speaker| gains.get(speaker)).collect()
    }

    fn ring(count: usize, elevation: f64) -> Vec<DVec3> {
        (0..count).map(|i| direction(360.0 * i as f64 / count as f64, elevation)).collect()
    }

    fn awkward_rooms() -> Vec<Vec<DVec3>> {
        let line = (0..16).map(|i| DVec3::new(f64::from(i) * 0.2 - 1.5, 2.0, 0.0)).collect();
        let upright = (0..6).map(|i| direction(0.0, f64::from(i) * 60.0)).collect();
        let mut rooms = vec![
            ring(1, 0.0),
            ring(2, 0.0),
            ring(3, 0.0),
            ring(64, 0.0),
            ring(6, 45.0),
            vec![DVec3::Z],
            vec![DVec3::Z, DVec3::NEG_Z],
            vec![direction(45.0, 0.0), direction(-45.0, 0.0)],
            [ring(8, 0.0), ring(6, 35.0), ring(5, 78.0)].concat(),
            line,
            upright,
        ];
        let mut random = fastrand::Rng::with_seed(7);
        for count in (2..32).chain(2..12) {
            let (width, height) = (60.0 + 300.0 * random.f64(), 180.0 * random.f64());
            let mut place =
                |_| direction(width * (random.f64() - 0.5), height * (random.f64() - 0.4));
            rooms.push((0..count).map(&mut place).collect());
        }
        rooms
    }

    #[test]
    fn every_direction_has_power_one_and_a_speaker_keeps_its_own() {
        for (index, room) in awkward_rooms().iter().enumerate() {
            let panner = panner(room);
            let poles = [DVec3::Z, DVec3::NEG_Z, DVec3::X, DVec3::NEG_Y];
            for at in even_directions(500).chain(poles) {
                let gains = pan(&panner, room.len(), at, &mut 0);
                let power: f32 = gains.iter().map(|gain| gain * gain).sum();
                assert!((power - 1.0).abs() < 1e-5, "room {index} at {at}: {gains:?}");
                assert!(gains.iter().all(|&gain| gain >= 0.0));
            }
            for (speaker, position) in room.iter().enumerate() {
                let gains = pan(&panner, room.len(), position.normalize(), &mut 0);
                assert!(gains[speaker] > 0.9999, "room {index}, speaker {speaker}: {gains:?}");
            }
        }
    }

    #[test]
    fn gains_never_jump() {
        for (index, room) in awkward_rooms().iter().enumerate() {
            let (panner, mut hint) = (panner(room), 0);
            let mut at = |t: f64| {
                pan(&panner, room.len(), direction(t * 1440.0, t * 180.0 - 90.0), &mut hint)
            };
            let apart = |a: &[f32], b: &[f32]| crate::testing::largest_difference(a, b);
            for step in 0..1000 {
                // Halving towards the larger change corners a jump, while a slope melts away.
                let (mut low, mut high) = (f64::from(step) / 1000.0, f64::from(step + 1) / 1000.0);
                while apart(&at(low), &at(high)) > 0.05 {
                    assert!(high - low > 1e-9, "room {index} jumps at {low}");
                    let middle = (low + high) / 2.0;
                    if apart(&at(low), &at(middle)) > apart(&at(middle), &at(high)) {
                        high = middle;
                    } else {
                        low = middle;
                    }
                }
            }
        }
    }

    #[test]
    fn inside_a_full_sphere_the_gains_point_at_the_sound() {
        let room =
            [ring(8, 0.0), ring(4, 40.0), ring(4, -40.0), vec![DVec3::Z, DVec3::NEG_Z]].concat();
        let panner = panner(&room);
        for at in even_directions(1000) {
            let gains = pan(&panner, room.len(), at, &mut 0);
            let sum: DVec3 = room.iter().zip(gains).map(|(&to, gain)| to * f64::from(gain)).sum();
            assert!(sum.normalize().distance(at) < 1e-6);
        }
    }

    #[test]
    fn speakers_in_one_direction_share_it() {
        let room = [ring(4, 0.0), vec![DVec3::Y * 5.0]].concat();
        let gains = pan(&panner(&room), 5, DVec3::Y, &mut 0);
        assert!((gains[0] - FRAC_1_SQRT_2).abs() < 1e-6 && gains[0] == gains[4]);
    }

    #[test]
    fn a_thousand_speakers_in_a_ring_pan_in_pairs() {
        let gains =
            pan(&panner(&ring(1024, 0.0)), 1024, direction(360.0 * 7.5 / 1024.0, 0.0), &mut 0);
        assert!((gains[7] - FRAC_1_SQRT_2).abs() < 1e-4 && (gains[8] - FRAC_1_SQRT_2).abs() < 1e-4);
    }
}
