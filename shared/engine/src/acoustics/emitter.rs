//! One object's ways to the listener: how late, how loud, how dull and from where each arrives.

use glam::DVec3;
use periphon_dsp::tone::Octaves;
use periphon_dsp::units::gain_from_db;
use periphon_dsp::{Glide, GlideRate, sphere};

use super::Propagation;
use super::settings::adopt;
use super::shade::{FLAT, Shade, powers_from_db, times};
use super::surroundings::Surroundings;
use super::tap::Tap;
use super::track::Track;
use crate::render::{Placement, Step};
use crate::{Attenuation, ObjectControls, TICK_SAMPLES, WaveDelays};

/// Rises evenly with the octaves, from 0 at 125 Hz through 1 at 5 kHz.
const MUFFLING: Octaves = [0.0, 0.0, 0.188, 0.376, 0.564, 0.752, 0.940, 1.127, 1.315];
/// Likewise from 500 Hz.
const DULLING: Octaves = [0.0, 0.0, 0.0, 0.0, 0.301, 0.602, 0.903, 1.204, 1.505];
/// What each loses in the bass, and how much more at 5 kHz, in decibels.
const OCCLUSION_DB: [f64; 2] = [-10.0, -30.0];
const OBSTRUCTION_DB: [f64; 2] = [-4.0, -20.0];

/// One way from an object to the listener.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    pub(super) tap: Tap,
    pub(super) shade: Shade,
    pub(super) delay_samples: f64,
    /// In ticks.
    emission_age: f64,
    /// Where it seems to come from in the scene.
    point: DVec3,
}

impl Way {
    /// `own` is the object's placement. The gains are left to the caller.
    pub(super) fn placement(&self, own: &Placement, around: &Surroundings) -> Placement {
        let offset = around.to_head * (self.point - around.head);
        Placement { point: self.point, offset, distance: offset.length(), ..*own }
    }
}

/// Everything that an emitter sets.
pub(super) struct Ways<'a> {
    pub(super) direct: &'a mut Way,
    /// Half of the air's loss on the direct way, which falls too steeply for one filter.
    pub(super) air: &'a mut Shade,
    pub(super) reflections: &'a mut [Way],
    pub(super) send: &'a mut Way,
}

pub(super) struct Emitter {
    track: Track,
    settings: Propagation,
    pub(super) attenuation: Attenuation,
    doppler: Glide,
    /// The azimuth and elevation of its last movement.
    heading: (f64, f64),
    /// Whether its ways must be worked out again.
    pub(super) is_stale: bool,
    /// Whether delays must be crossfaded.
    pub(super) has_jumped: bool,
    /// Its distance when it began to sound, or last jumped.
    pub(super) first_distance: f64,
}

impl Emitter {
    pub(super) fn new(doppler_seconds: f64, sample_rate: f64) -> Self {
        Self {
            track: Track::new(doppler_seconds, sample_rate),
            settings: Propagation::default(),
            attenuation: Attenuation::default(),
            doppler: Glide::default(),
            heading: (0.0, 0.0),
            is_stale: true,
            has_jumped: false,
            first_distance: 0.0,
        }
    }

    /// Runs on every tick, also while the object is silent.
    pub(super) fn follow(
        &mut self,
        controls: &ObjectControls,
        step: &Step,
        around: &Surroundings,
        is_first: bool,
    ) {
        if is_first {
            self.track.start(step.from.point);
            self.heading = (0.0, 0.0);
        }
        if controls.propagation != self.settings || controls.attenuation != self.attenuation {
            adopt(&mut self.settings, &controls.propagation);
            (self.attenuation, self.is_stale) = (controls.attenuation, true);
        }
        self.track.step(controls.position.point(), step.to.point, controls.response);
        let amount = if self.settings.doppler { self.settings.doppler_amount } else { 0.0 };
        self.has_jumped =
            around.has_jumped || self.track.has_jumped || !self.doppler.rests_on(amount);
        self.doppler.step(amount, if is_first { GlideRate::IMMEDIATE } else { around.rate });
        self.is_stale |= around.has_changed
            || self.has_jumped
            || !self.track.is_still()
            || step.from.point != step.to.point;
        if self.settings.facing.motion {
            self.turn(around);
        }
    }

    /// Whether the direct sound is from the past, and so from another place than the object's.
    pub(super) fn lags(&self) -> bool {
        self.doppler.value() > 0.0
    }

    fn turn(&mut self, around: &Surroundings) {
        let distance = self.track.at(0.0).distance(around.head);
        let age = distance * self.doppler.value() * Self::ticks_per_metre(around);
        let movement = self.track.at(age.floor()) - self.track.at(age.floor() + 1.0);
        if movement.length() > 1e-6 {
            self.heading = sphere::angles(movement);
        }
    }

    fn ticks_per_metre(around: &Surroundings) -> f64 {
        around.sample_rate / (around.speed_of_sound * TICK_SAMPLES as f64)
    }

    /// The distance law, as a usable factor.
    pub(super) fn gain_at(&self, distance: f64) -> f64 {
        Some(self.attenuation.gain(distance)).filter(|gain| *gain < 1e9).unwrap_or(0.0)
    }

    /// Sets the delay, the place and the shade that each way has at the end of the tick.
    pub(super) fn plan(&self, step: &Step, around: &Surroundings, ways: &mut Ways<'_>) {
        let Propagation { doppler, occlusion, obstruction, room_db, facing, cone, .. } =
            self.settings;
        let (amount, ticks_per_metre) = (self.doppler.value(), Self::ticks_per_metre(around));
        let (now, ears) = (self.track.at(0.0), around.listener.at(0.0));
        // Delays follow the track. Directions follow the engine's smoothing, less the way since.
        let emit = |way: &mut Way, listener: DVec3| {
            way.emission_age =
                self.track.emission_age(listener, amount * ticks_per_metre, way.emission_age);
            let then = self.track.at(way.emission_age);
            (step.to.point + (then - now), then.distance(listener))
        };
        let axis = (cone.inner < 360.0).then(|| {
            let (yaw, pitch) = if facing.motion { self.heading } else { (0.0, 0.0) };
            sphere::direction(yaw + facing.yaw, pitch + facing.pitch)
        });
        let losses = |towards: Option<DVec3>, obstruction: f64| {
            let angle =
                axis.zip(towards.and_then(DVec3::try_normalize)).map(|(a, b)| a.angle_between(b));
            let outside = angle.map_or(0.0, |radians| cone.outside(radians));
            if outside + occlusion + obstruction == 0.0 {
                return FLAT;
            }
            let [bass, muffling] =
                [0, 1].map(|it| occlusion * OCCLUSION_DB[it] + obstruction * OBSTRUCTION_DB[it]);
            let [bass, muffling, dulling] =
                [bass + outside * cone.gain_db, muffling, outside * cone.treble_db]
                    .map(|it| it as f32);
            powers_from_db(|octave| bass + muffling * MUFFLING[octave] + dulling * DULLING[octave])
        };

        let (source, distance) = emit(ways.direct, ears);
        let half_air = around.air(0.5 * distance);
        let powers = times(
            losses(Some(around.head - source), obstruction),
            around.past_walls(source, around.head, None),
        );
        (ways.direct.point, ways.direct.delay_samples) =
            (source, ways.direct.emission_age * TICK_SAMPLES as f64);
        (ways.direct.shade.level, ways.direct.shade.powers) = (1.0, times(powers, half_air));
        (ways.air.level, ways.air.powers) = (1.0, half_air);

        let is_delayed_later = around.renderer_delays && !doppler && !step.wave.plane;
        // The room follows the direct sound, whose delay the renderer may hold as it moves.
        let is_held = step.wave.delays == WaveDelays::Steady;
        let travelled = if is_held { self.first_distance } else { distance };
        let lead = if is_delayed_later { travelled * ticks_per_metre } else { 0.0 };
        let send = if room_db > Propagation::NO_ROOM_DB { gain_from_db(room_db) } else { 0.0 };
        let reference = self.attenuation.reference_distance.max(1e-3);
        let far_gain = self.gain_at(distance.max(reference));
        ways.send.delay_samples = (ways.direct.emission_age + lead) * TICK_SAMPLES as f64;
        ways.send.shade.level = send * far_gain.min(1.0).powf(around.settings.room.roll_off);
        ways.send.shade.powers = losses(None, 0.0);

        for (way, mirror) in ways.reflections.iter_mut().zip(&around.mirrors) {
            if send == 0.0 || mirror.powers == [0.0; 9] {
                // It keeps its place and its delay while it fades.
                way.shade.level = 0.0;
                continue;
            }
            let (source, length) = emit(way, mirror.from_image.transform_point3(ears));
            // Doppler scales the direct sound's time of travel, and leaves the detour as it is.
            let ticks =
                way.emission_age + lead + (1.0 - amount) * (length - distance) * ticks_per_metre;
            (way.point, way.delay_samples) =
                (mirror.to_image.transform_point3(source), ticks * TICK_SAMPLES as f64);
            let (gain, powers) = around.reflected(mirror, source);
            let spreading = (distance.max(reference) / length.max(reference)).min(1.0);
            way.shade.level = send * gain * far_gain * spreading;
            let towards = mirror.from_image.transform_point3(around.head) - source;
            let powers = times(losses(Some(towards), 0.0), powers);
            way.shade.powers = times(powers, around.air(length));
        }
    }
}
