//! From the engine's controls back to knobs, leaving out those that have been written.

use periphon_engine::console::{Coordinates, Distance, Route, Stance, Strip};
use periphon_engine::knobs::Knobs;
use periphon_engine::{Attenuation, DistanceLaw, ObjectControls, Pose, Position, Routing};

use crate::keys;

/// A bit for each knob of a section that has been written.
pub(super) type Mask = u128;
/// A position is written as a whole.
pub(super) const PLACE: Mask = 0b111 << keys::AZIMUTH | 0b111 << keys::X | 1 << keys::COORDINATES;

/// Makes `own` like `given`, but for the knobs of `mask`.
pub(super) fn take<K: Knobs + Copy>(own: &mut K, given: K, mut mask: Mask) {
    let old = std::mem::replace(own, given);
    while mask != 0 {
        let knob = mask.trailing_zeros() as usize;
        own.set(knob, old.get(knob));
        mask &= mask - 1;
    }
}

pub(super) fn stance(pose: &Pose) -> Stance {
    let mut stance = Stance::default();
    [stance.x, stance.y, stance.z] = pose.position.to_array();
    (stance.yaw, stance.pitch, stance.roll) = (pose.yaw, pose.pitch, pose.roll);
    stance
}

pub(super) fn distance(it: &Attenuation) -> Distance {
    use DistanceLaw::{Inverse, Linear, None, TenDb};
    let mut knobs = Distance::default();
    knobs.law =
        [Inverse, TenDb, Linear, None].iter().take_while(|&&law| law != it.law).count() as u32;
    (knobs.reference, knobs.far, knobs.roll_off) =
        (it.reference_distance, it.far_distance, it.roll_off);
    [knobs.minimum_gain, knobs.maximum_gain] =
        [it.minimum_gain, it.maximum_gain].map(keys::level_db);
    knobs
}

/// `given`, but for the knobs of `mask`.
pub(super) fn merged(mut given: Attenuation, own: Attenuation, mask: Mask) -> Attenuation {
    let has = |knob: usize| mask >> knob & 1 == 1;
    given.law = if has(keys::LAW) { own.law } else { given.law };
    for (knob, target, value) in [
        (keys::REFERENCE, &mut given.reference_distance, own.reference_distance),
        (keys::FAR, &mut given.far_distance, own.far_distance),
        (keys::ROLL_OFF, &mut given.roll_off, own.roll_off),
        (keys::MINIMUM_GAIN, &mut given.minimum_gain, own.minimum_gain),
        (keys::MAXIMUM_GAIN, &mut given.maximum_gain, own.maximum_gain),
    ] {
        *target = if has(knob) { value } else { *target };
    }
    given
}

pub(super) fn follow_strip(strip: &mut Strip, given: &ObjectControls, mask: Mask) {
    let follows = |knob: usize| mask >> knob & 1 == 0;
    if mask & PLACE == 0 {
        place(strip, given.position);
    }
    for (knob, own, value) in [
        (keys::GAIN, &mut strip.gain, keys::level_db(given.gain)),
        (keys::SPREAD, &mut strip.spread, given.spread_degrees),
        (keys::LFE_SEND, &mut strip.lfe_send, keys::level_db(given.lfe_gain)),
    ] {
        *own = if follows(knob) { value } else { *own };
    }
    if follows(keys::ROUTE) && follows(keys::SPEAKER) {
        (strip.route, strip.speaker) = match given.routing {
            Routing::Position => (Route::Position, 1),
            Routing::Speaker(channel) => (Route::Speaker, u32::from(channel) + 1),
            Routing::Vector => (Route::Gains, 1),
            _ => (Route::Bed, 1),
        };
    }
}

/// In its own form, and beyond the range of the knobs if need be.
pub(super) fn place(strip: &mut Strip, position: Position) {
    match position {
        Position::Polar { azimuth, elevation, distance } => {
            (strip.azimuth, strip.elevation, strip.distance) = (azimuth, elevation, distance);
            strip.coordinates = Coordinates::Polar;
        }
        Position::Cartesian(point) => {
            [strip.x, strip.y, strip.z] = point.to_array();
            strip.coordinates = Coordinates::Cartesian;
        }
    }
}
