//! An ADSR envelope of three exponential curves, which can be advanced by any number of samples.
//!
//! ```
//! use periphon_dsp::{Adsr, Envelope};
//!
//! let shape = Adsr::new(100.0, 1000.0, 0.5, 2000.0);
//! let mut envelope = Envelope::default();
//! envelope.trigger();
//! envelope.advance(&shape, 100.0);
//! assert!((envelope.level() - 1.0).abs() < 1e-4);
//! ```

/// The attack heads here and stops at 1, which bends it as a charging capacitor would.
const ATTACK_AIM: f32 = 1.5;
/// The release heads here and stops at 0, so that it ends.
const RELEASE_AIM: f32 = -0.001;
/// A decay has covered all but this share of its way when its time is up.
const DECAY_LEFT: f32 = 0.001;

/// A curve that heads for `aim`, with `rate` the inverse of its time constant in samples.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Curve {
    pub(crate) aim: f32,
    pub(crate) rate: f32,
}

impl Curve {
    /// The one that gets from `from` to `to` in `samples`.
    fn through(from: f32, to: f32, aim: f32, samples: f64) -> Self {
        Self { aim, rate: ((aim - from) / (aim - to)).ln() / samples.max(1e-3) as f32 }
    }

    #[inline]
    fn after(self, level: f32, samples: f32) -> f32 {
        let left = level - self.aim;
        if left.abs() < 1e-6 { self.aim } else { self.aim + left * (-self.rate * samples).exp() }
    }
}

/// The shape of an envelope.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Adsr {
    pub(crate) attack: Curve,
    pub(crate) decay: Curve,
    pub(crate) release: Curve,
}

impl Adsr {
    /// Times are in samples: from 0 to 1, to within -60 dB of `sustain`, and from 1 to 0.
    pub fn new(attack: f64, decay: f64, sustain: f64, release: f64) -> Self {
        Self {
            attack: Curve::through(0.0, 1.0, ATTACK_AIM, attack),
            decay: Curve { aim: sustain as f32, ..Curve::through(1.0, DECAY_LEFT, 0.0, decay) },
            release: Curve::through(1.0, 0.0, RELEASE_AIM, release),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
enum Stage {
    Attack,
    Decay,
    #[default]
    Release,
}

/// Where an envelope is. It begins released, at 0.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Envelope {
    level: f32,
    stage: Stage,
}

impl Envelope {
    /// From 0 to 1.
    #[inline]
    pub fn level(&self) -> f32 {
        self.level
    }

    /// Begins the attack from the present level.
    pub fn trigger(&mut self) {
        self.stage = Stage::Attack;
    }

    /// Begins the release from the present level.
    pub fn release(&mut self) {
        self.stage = Stage::Release;
    }

    /// Moves on by `samples`.
    #[inline]
    pub fn advance(&mut self, shape: &Adsr, samples: f32) {
        self.level = match self.stage {
            Stage::Attack => {
                let to_peak =
                    ((ATTACK_AIM - self.level) / (ATTACK_AIM - 1.0)).ln() / shape.attack.rate;
                if samples < to_peak {
                    shape.attack.after(self.level, samples)
                } else {
                    self.stage = Stage::Decay;
                    shape.decay.after(1.0, samples - to_peak)
                }
            }
            Stage::Decay => shape.decay.after(self.level, samples),
            Stage::Release => shape.release.after(self.level, samples).max(0.0),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_stage_takes_its_time_in_steps_of_any_size() {
        let shape = Adsr::new(120.0, 600.0, 0.25, 1200.0);
        for step in [1, 60] {
            let mut envelope = Envelope::default();
            let run = |envelope: &mut Envelope, samples: usize| {
                (0..samples / step).for_each(|_| envelope.advance(&shape, step as f32));
                envelope.level()
            };
            envelope.trigger();
            assert!((run(&mut envelope, 60) - 1.5 * (1.0 - 3f32.powf(-0.5))).abs() < 1e-4);
            assert!((run(&mut envelope, 60) - 1.0).abs() < 1e-4);
            let mut released = envelope;
            assert!((run(&mut envelope, 600) - 0.250_75).abs() < 1e-5);
            released.release();
            assert!(run(&mut released, 1140) > 0.0);
            assert_eq!(run(&mut released, 120), 0.0);
        }
    }
}
