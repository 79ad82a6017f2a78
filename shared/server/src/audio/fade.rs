//! A gain on its way from one value to another, exact to the sample.

use periphon_dsp::kernels::{Ramp, scale_ramp};

/// The shape of a fade.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Curve {
    #[default]
    Linear,
    /// The square of a straight line: slow near silence, in either direction.
    Quadratic,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Fade {
    /// Where the straight line is. The gain is this, or its square.
    value: f64,
    target: f64,
    pub(super) frames_left: u64,
    curve: Curve,
}

impl Fade {
    pub(super) fn resting(gain: f64) -> Self {
        Self { value: gain, target: gain, frames_left: 0, curve: Curve::Linear }
    }

    pub(super) fn gain(&self) -> f64 {
        if self.curve == Curve::Quadratic { self.value * self.value } else { self.value }
    }

    /// Reaches `gain`, which is not negative, on the last of the next `frames`.
    pub(super) fn aim(&mut self, gain: f64, frames: u64, curve: Curve) {
        let line = |gain: f64| if curve == Curve::Quadratic { gain.sqrt() } else { gain };
        let value = line(if frames == 0 { gain } else { self.gain() });
        *self = Self { value, target: line(gain), frames_left: frames, curve };
    }

    /// `frames` must not reach past the end of a fade that is under way. Likewise for `apply`.
    pub(super) fn skip(&mut self, frames: u64) {
        if frames >= self.frames_left {
            (self.value, self.frames_left) = (self.target, 0);
        } else {
            self.value += (self.target - self.value) * frames as f64 / self.frames_left as f64;
            self.frames_left -= frames;
        }
    }

    pub(super) fn apply(&self, samples: &mut [f32]) {
        let step = (self.target - self.value) / self.frames_left.max(1) as f64;
        let ramp = Ramp { start: self.value as f32, step: step as f32, elapsed: 0 };
        if (ramp.start, ramp.step) != (1.0, 0.0) {
            scale_ramp(samples, ramp);
            if self.curve == Curve::Quadratic {
                scale_ramp(samples, ramp);
            }
        }
    }
}
