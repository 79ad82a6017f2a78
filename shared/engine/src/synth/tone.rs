//! The settings of what shapes a voice's sound: the waveshaper and the filter.

use std::f64::consts::{PI, SQRT_2};

use periphon_dsp::kernels::{Shaping, StripDesign};

use crate::knobs::{Scale, Value};

/// The cutoff stays below this share of the sample rate.
const HIGHEST_CUTOFF: f64 = 0.49;
/// Full resonance multiplies the Q by this.
const MOST_RESONANCE: f64 = 20.0;

crate::choices! {
    /// The curve of the waveshaper.
    pub enum Curve {
        /// No waveshaper.
        Off = "off",
        /// Rounds the peaks.
        Soft = "soft",
        /// Cuts them off.
        Hard = "hard",
        /// Folds them back.
        Fold = "fold",
    }
}

crate::knobs! {
    /// A waveshaper in each voice, at twice the sample rate.
    pub struct Shaper {
        /// Soft rounds the peaks, hard cuts them off and fold turns them back.
        curve: Curve = Curve::Off, "Curve", Curve::SCALE, "";
        /// The gain before the curve.
        drive_db: f64 = 6.0, "Drive", Scale::Linear(0.0, 30.0), "dB";
    }
}

crate::choices! {
    /// What a filter lets through.
    pub enum FilterMode {
        /// No filter.
        Off = "off",
        /// What is below the cutoff.
        Lowpass = "lowpass",
        /// What is around it.
        Bandpass = "bandpass",
        /// What is above it.
        Highpass = "highpass",
        /// All but what is around it.
        Notch = "notch",
    }
}

crate::choices! {
    /// How steep a filter is.
    pub enum Slope {
        /// Two poles.
        Twelve = "12 dB",
        /// Four poles.
        TwentyFour = "24 dB",
    }
}

crate::knobs! {
    /// A filter in each voice.
    pub struct Filter {
        /// What the filter lets through.
        mode: FilterMode = FilterMode::Lowpass, "Mode", FilterMode::SCALE, "";
        /// How far a low-pass or high-pass falls in each octave.
        slope: Slope = Slope::Twelve, "Slope", Slope::SCALE, "";
        /// The cutoff for middle C, before modulation.
        cutoff_hz: f64 = 20_000.0, "Cutoff", Scale::Logarithmic(20.0, 20_000.0), "Hz";
        /// The peak at the cutoff: none at 0, and 23 dB at 100%.
        resonance: f64 = 0.0, "Resonance", Scale::Linear(0.0, 100.0), "%";
        /// How closely the cutoff follows the key. At 100% it keeps its interval.
        key_tracking: f64 = 0.0, "Key Tracking", Scale::Linear(-100.0, 200.0), "%";
        /// How far the filter envelope moves the cutoff, in octaves.
        envelope_octaves: f64 = 0.0, "Envelope Depth", Scale::Linear(-8.0, 8.0), "oct";
    }
}

impl Filter {
    /// Its gain for middle C with the cutoff moved by `octaves`, as a factor.
    pub fn gain_at(&self, hertz: f64, octaves: f64, sample_rate: f64) -> f64 {
        let (cutoff, damping) = self.tuning(octaves, 0.0, sample_rate);
        let frequency = (PI * (hertz / sample_rate).min(0.499_999)).tan();
        self.design(Curve::Off).gain_at(frequency / f64::from(cutoff), damping.into())
    }

    fn sections(&self) -> usize {
        if self.mode == FilterMode::Off { 0 } else { 1 + self.slope as usize }
    }

    pub(super) fn design(&self, curve: Curve) -> StripDesign {
        let shaping = match curve {
            Curve::Off => None,
            Curve::Soft => Some(Shaping::Soft),
            Curve::Hard => Some(Shaping::Hard),
            Curve::Fold => Some(Shaping::Fold),
        };
        let mix = match self.mode {
            FilterMode::Off | FilterMode::Lowpass => [0.0, 0.0, 1.0],
            // Without resonance the dampings multiply to the root of 2, and the peak is then 1.
            FilterMode::Bandpass => [0.0, (0.5 / self.sections() as f32).exp2(), 0.0],
            FilterMode::Highpass => [1.0, 0.0, 0.0],
            FilterMode::Notch => [1.0, 0.0, 1.0],
        };
        StripDesign { shaping, sections: self.sections(), mix }
    }

    /// A strip's cutoff and damping, with `octaves` and `resonance` (0 to 1) added to the knobs.
    #[inline]
    pub(super) fn tuning(&self, octaves: f64, resonance: f64, sample_rate: f64) -> (f32, f32) {
        let hertz = (self.cutoff_hz as f32 * (octaves as f32).exp2()).max(10.0);
        let cutoff = (PI * (f64::from(hertz) / sample_rate).min(HIGHEST_CUTOFF)) as f32;
        let butterworth = if self.sections() == 2 { 0.765_366_9 } else { SQRT_2 as f32 };
        let resonance = (self.resonance / 100.0 + resonance).clamp(0.0, 1.0);
        (cutoff.tan(), butterworth * ((-resonance * MOST_RESONANCE.ln()) as f32).exp())
    }
}
