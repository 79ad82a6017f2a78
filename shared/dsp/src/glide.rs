//! Smoothing of control values.
//!
//! ```
//! use periphon_dsp::{Glide, GlideRate};
//!
//! let rate = GlideRate::new(0.008, 375.0);
//! let mut gain = Glide::new(0.0);
//! assert!(gain.step(1.0, rate) < 0.1);
//! ```

/// How fast a [`Glide`] follows its target.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct GlideRate(f64);

impl GlideRate {
    /// Arrives in one step.
    pub const IMMEDIATE: Self = Self(1.0);

    /// A glide lags a steady movement by twice `time_constant_seconds`, and covers 99% of a jump
    /// in seven times that.
    pub fn new(time_constant_seconds: f64, steps_per_second: f64) -> Self {
        Self(1.0 - (-1.0 / (time_constant_seconds * steps_per_second)).exp())
    }
}

/// Two one-pole low-pass filters in a row: no overshoot, and no corner when the target jumps.
///
/// A single pole would leave the staircase of a host's automation audible as a buzz.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Glide {
    midway: f64,
    value: f64,
}

impl Glide {
    /// Closer than this, a glide lands on its target, so that still things cost nothing.
    const ARRIVED: f64 = 1e-7;

    /// A glide at rest on `value`.
    #[inline]
    pub fn new(value: f64) -> Self {
        Self { midway: value, value }
    }

    /// Where the glide is.
    #[inline]
    pub fn value(self) -> f64 {
        self.value
    }

    /// Moves one step towards `target` and returns the new value. It ends on `target` exactly.
    #[inline]
    pub fn step(&mut self, target: f64, rate: GlideRate) -> f64 {
        self.midway += (target - self.midway) * rate.0;
        self.value += (self.midway - self.value) * rate.0;
        if (self.value - target).abs() + (self.midway - target).abs() < Self::ARRIVED {
            *self = Self::new(target);
        }
        self.value
    }

    /// Like [`step`](Self::step), for an angle in degrees, which goes the short way round.
    #[inline]
    pub fn step_angle(&mut self, target: f64, rate: GlideRate) -> f64 {
        let apart = target - self.midway;
        if apart.abs() > 180.0 {
            let turns = 360.0 * (apart / 360.0).round();
            self.midway += turns;
            self.value += turns;
        }
        self.step(target, rate)
    }

    /// Whether further steps towards `target` would change nothing.
    #[inline]
    pub fn rests_on(self, target: f64) -> bool {
        self.value == target && self.midway == target
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::units::wrap_degrees;

    #[test]
    fn a_jump_follows_the_critically_damped_curve_and_ends_exactly() {
        let rate = GlideRate::new(0.01, 48_000.0);
        let mut glide = Glide::new(0.0);
        for step in 1..=12_000 {
            let time = f64::from(step) / 480.0;
            let expected = 1.0 - (1.0 + time) * (-time).exp();
            assert!((glide.step(1.0, rate) - expected).abs() < 2e-3);
        }
        assert!(glide.rests_on(1.0));
    }

    #[test]
    fn an_angle_goes_the_short_way_round() {
        let rate = GlideRate::new(0.01, 375.0);
        let mut glide = Glide::new(170.0);
        for _ in 0..200 {
            assert!(wrap_degrees(glide.step_angle(-170.0, rate)).abs() >= 170.0);
        }
        assert!(glide.rests_on(-170.0));
    }
}
