//! Turns controls, which may jump, into the smooth placements that renderers get.

use glam::{DMat3, DVec3};
use periphon_dsp::{Glide, GlideRate};

use crate::render::{Placement, Step};
use crate::smoothed::{GLIDE_SECONDS, glide_rate};
use crate::{ObjectControls, Pose, Position, Response};

/// A head tracker's turn must be heard sooner than other changes.
const LISTENER_GLIDE_SECONDS: f64 = 0.004;
/// Keeps squares and sums of coordinates and gains far from overflow.
const LARGEST_VALUE: f64 = 1e9;

fn are_usable(values: &[f64]) -> bool {
    values.iter().map(|value| value.abs()).sum::<f64>() < LARGEST_VALUE
}

/// The smoothed listener.
pub(crate) struct ListenerFollower {
    rate: GlideRate,
    position: [Glide; 3],
    angles: [Glide; 3],
    /// At the start of this tick and at its end.
    pub(crate) poses: [Pose; 2],
    /// Takes a direction in the scene to that direction as the head sees it.
    to_head: DMat3,
    /// Whether the last step changed the pose.
    has_moved: bool,
}

impl ListenerFollower {
    pub(crate) fn new(sample_rate: f64) -> Self {
        Self {
            rate: glide_rate(LISTENER_GLIDE_SECONDS, sample_rate),
            position: Default::default(),
            angles: Default::default(),
            poses: Default::default(),
            to_head: DMat3::IDENTITY,
            has_moved: false,
        }
    }

    pub(crate) fn step(&mut self, target: &Pose, response: Response) {
        let (position, angles) =
            (target.position.to_array(), [target.yaw, target.pitch, target.roll]);
        (self.poses[0], self.has_moved) = (self.poses[1], false);
        if !(are_usable(&position) && are_usable(&angles)) {
            return;
        }
        let rate = if response == Response::Glide { self.rate } else { GlideRate::IMMEDIATE };
        let position = [0, 1, 2].map(|axis| self.position[axis].step(position[axis], rate));
        let [yaw, pitch, roll] =
            [0, 1, 2].map(|axis| self.angles[axis].step_angle(angles[axis], rate));
        let pose = Pose { position: position.into(), yaw, pitch, roll };
        if pose != self.poses[1] {
            (self.poses[1], self.to_head, self.has_moved) =
                (pose, pose.rotation().transpose(), true);
        }
    }
}

/// One smoothed object.
pub(crate) struct ObjectFollower {
    rate: GlideRate,
    /// The last usable controls.
    target: ObjectControls,
    /// In the form of the target's position, so that an arc stays an arc and a line a line.
    coordinates: [Glide; 3],
    gain: Glide,
    spread_degrees: Glide,
    lfe_gain: Glide,
    /// What is left of the step in level that a change of the attenuation settings would make.
    attenuation_offset: Glide,
    is_at_rest: bool,
}

impl ObjectFollower {
    pub(crate) fn new(sample_rate: f64) -> Self {
        Self {
            rate: glide_rate(GLIDE_SECONDS, sample_rate),
            target: ObjectControls::default(),
            coordinates: Default::default(),
            gain: Glide::default(),
            spread_degrees: Glide::default(),
            lfe_gain: Glide::default(),
            attenuation_offset: Glide::default(),
            is_at_rest: false,
        }
    }

    /// Goes straight to `controls`.
    pub(crate) fn jump(
        &mut self,
        controls: &ObjectControls,
        listener: &ListenerFollower,
        step: &mut Step,
    ) {
        self.aim(controls, step);
        step.to = self.advance(GlideRate::IMMEDIATE, listener);
        step.from = step.to;
    }

    /// Begins a tick.
    #[inline]
    pub(crate) fn step(
        &mut self,
        controls: &ObjectControls,
        listener: &ListenerFollower,
        step: &mut Step,
    ) {
        step.from = step.to;
        if *controls != self.target {
            self.aim(controls, step);
        } else if self.is_at_rest && !listener.has_moved {
            return;
        }
        let glides = self.target.response == Response::Glide;
        step.to = self.advance(if glides { self.rate } else { GlideRate::IMMEDIATE }, listener);
    }

    #[inline]
    fn aim(&mut self, controls: &ObjectControls, step: &mut Step) {
        let [a, b, c] = own_coordinates(controls.position);
        if !are_usable(&[a, b, c, controls.gain, controls.spread_degrees, controls.lfe_gain]) {
            return;
        }
        if is_polar(controls.position) != is_polar(self.target.position) {
            let here = self.position();
            let converted =
                if is_polar(here) { here.point().to_array() } else { here.polar_coordinates() };
            self.coordinates = converted.map(Glide::new);
        }
        if controls.attenuation != self.target.attenuation {
            let [old, new] =
                [&self.target, controls].map(|it| it.attenuation.gain(step.to.distance));
            let offset = self.attenuation_offset.value() + old - new;
            self.attenuation_offset = Glide::new(if are_usable(&[offset]) { offset } else { 0.0 });
        }
        self.target = *controls;
        (step.routing, step.wave) = (controls.routing, controls.wave);
    }

    #[inline]
    fn position(&self) -> Position {
        let [a, b, c] = self.coordinates.map(Glide::value);
        match self.target.position {
            Position::Polar { .. } => Position::polar(a, b, c),
            Position::Cartesian(_) => Position::Cartesian(DVec3::new(a, b, c)),
        }
    }

    #[inline]
    fn advance(&mut self, rate: GlideRate, listener: &ListenerFollower) -> Placement {
        let [a, b, c] = own_coordinates(self.target.position);
        let [first, second, third] = &mut self.coordinates;
        if is_polar(self.target.position) {
            first.step_angle(a, rate);
        } else {
            first.step(a, rate);
        }
        self.is_at_rest = first.rests_on(a);
        for (glide, target) in [
            (second, b),
            (third, c),
            (&mut self.gain, self.target.gain),
            (&mut self.spread_degrees, self.target.spread_degrees.clamp(0.0, 360.0)),
            (&mut self.lfe_gain, self.target.lfe_gain),
            (&mut self.attenuation_offset, 0.0),
        ] {
            if !glide.rests_on(target) {
                glide.step(target, rate);
                self.is_at_rest &= glide.rests_on(target);
            }
        }
        let point = self.position().point();
        let offset = listener.to_head * (point - listener.poses[1].position);
        let distance = offset.length();
        let attenuation = self.target.attenuation.gain(distance) + self.attenuation_offset.value();
        Placement {
            point,
            own_gain: self.gain.value() as f32,
            offset,
            distance,
            gain: (self.gain.value() * attenuation.min(LARGEST_VALUE)) as f32,
            spread_degrees: self.spread_degrees.value() as f32,
            lfe_gain: self.lfe_gain.value() as f32,
        }
    }
}

fn is_polar(position: Position) -> bool {
    matches!(position, Position::Polar { .. })
}

fn own_coordinates(position: Position) -> [f64; 3] {
    match position {
        Position::Polar { azimuth, elevation, distance } => [azimuth, elevation, distance],
        Position::Cartesian(point) => point.to_array(),
    }
}
