//! Thins the states that an object has on every tick to the few that blocks need.

use glam::DVec3;

/// A block's gains fade in a straight line, so it may span only this much of a movement.
const MOST_TURN_DEGREES: f64 = 0.5;
const MOST_GAIN_CHANGE: f64 = 0.02;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct State {
    /// On the unit sphere, or inside it for a sound that is losing its direction.
    pub(super) point: DVec3,
    pub(super) gain: f64,
}

/// States, each with its frame.
#[derive(Debug, Default)]
pub(super) struct Keys {
    kept: Vec<(u64, State)>,
    last: Option<(u64, State)>,
}

impl Keys {
    pub(super) fn add(&mut self, frame: u64, state: State) {
        match (self.kept.last(), self.last.replace((frame, state))) {
            (Some(&key), Some(last)) if last.0 != key.0 => {
                let starts_or_stops = (last.1 == key.1) != (state == last.1);
                let is_far = [last.1, state].iter().any(|it| {
                    it.point.distance(key.1.point) > MOST_TURN_DEGREES.to_radians()
                        || (it.gain - key.1.gain).abs() > MOST_GAIN_CHANGE * key.1.gain.abs()
                });
                self.kept.extend((starts_or_stops || is_far).then_some(last));
            }
            (Some(_), _) => {}
            (None, _) => self.kept.push((frame, state)),
        }
    }

    pub(super) fn finish(mut self) -> Vec<(u64, State)> {
        let key = self.kept.last().map(|key| key.1);
        self.kept.extend(self.last.filter(|last| Some(last.1) != key));
        self.kept
    }
}
