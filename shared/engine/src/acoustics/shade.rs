//! The level and the tone of one way to the listener, smoothed.

use periphon_dsp::tone::{Octaves, Tone, ToneBank};
use periphon_dsp::{Glide, GlideRate};

pub(super) const FLAT: Octaves = [1.0; 9];

#[derive(Clone, Copy, Default)]
pub(super) struct Shade {
    /// The gain to glide to.
    pub(super) level: f64,
    /// The power to glide to in each octave, at most 1.
    pub(super) powers: Octaves,
    pub(super) tone: Tone,
    /// What goes with the tone, at both ends of the tick.
    pub(super) gains: [f32; 2],
    level_glide: Glide,
    /// As amplitudes.
    glides: [Glide; 9],
    /// The powers that the tone has been designed for, and the gain which that gave.
    designed: Option<(Octaves, f32)>,
}

impl Shade {
    /// Begins a tick. A default shade starts on its targets.
    pub(super) fn step(&mut self, bank: &ToneBank, rate: GlideRate) {
        let is_new = self.designed.is_none();
        let rate = if is_new { GlideRate::IMMEDIATE } else { rate };
        self.tone.hold();
        let tone_gain = match self.designed {
            Some((powers, gain)) if powers == self.powers && self.rests() => gain,
            _ => {
                let powers = std::array::from_fn(|octave| {
                    self.glides[octave].step(self.powers[octave].sqrt().into(), rate).powi(2) as f32
                });
                let gain = bank.aim(&mut self.tone, &powers);
                self.designed = Some((self.powers, gain));
                gain
            }
        };
        let gain = tone_gain * self.level_glide.step(self.level, rate) as f32;
        self.gains = [if is_new { gain } else { self.gains[1] }, gain];
        if is_new {
            self.tone.hold();
        }
    }

    fn rests(&self) -> bool {
        self.glides
            .iter()
            .zip(self.powers)
            .all(|(glide, power)| glide.rests_on(power.sqrt().into()))
    }
}

/// Multiplies octave by octave.
#[inline]
pub(super) fn times(a: Octaves, b: Octaves) -> Octaves {
    std::array::from_fn(|octave| a[octave] * b[octave])
}

/// The powers of levels in decibels.
#[inline]
pub(super) fn powers_from_db(level_db: impl Fn(usize) -> f32) -> Octaves {
    std::array::from_fn(|octave| (level_db(octave) * (std::f32::consts::LN_10 / 10.0)).exp())
}

const _: () = assert!(periphon_dsp::tone::RAMP_SAMPLES == crate::TICK_SAMPLES);
