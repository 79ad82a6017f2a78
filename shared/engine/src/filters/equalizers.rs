//! The filters of one biquad, after R. Bristow-Johnson's "Audio EQ Cookbook".

use std::f64::consts::FRAC_1_SQRT_2;

use periphon_dsp::BiquadCoefficients;

use super::HERTZ;
use super::cascade::{Design, Tuning};
use crate::knobs::{Scale, Value};

const Q: Scale = Scale::Logarithmic(0.05, 50.0);

/// Declares a band that has a frequency, a Q and a gain, and is designed by `$design`.
macro_rules! band {
    (#[$what:meta] $name:ident, $design:ident, $hertz:literal, $q:expr) => {
        crate::knobs! {
            #[$what]
            pub struct $name {
                /// The centre of a bell, or where a shelf has half of its gain.
                hz: f64 = $hertz, "Frequency", HERTZ, "Hz";
                /// Higher is narrower, or steeper. A shelf overshoots above 0.707.
                q: f64 = $q, "Q", Q, "";
                /// How much louder the band becomes.
                db: f64 = 0.0, "Gain", Scale::Linear(-40.0, 40.0), "dB";
                /// Leaves the sound as it is.
                bypass: bool = false, "Bypass", Scale::Switch, "";
            }
        }

        impl Design for $name {
            fn tuning(&self) -> Tuning {
                Tuning { frequency: self.hz, q: self.q, db: self.db, bypass: self.bypass }
            }

            fn section(&self, _: usize, tuning: Tuning) -> BiquadCoefficients {
                BiquadCoefficients::$design(tuning.frequency, tuning.q, tuning.db)
            }
        }
    };
}

band! {
    /// A bell.
    Peak, peak, 1000.0, 1.0
}

band! {
    /// Raises or lowers the bass.
    LowShelf, low_shelf, 200.0, FRAC_1_SQRT_2
}

band! {
    /// Raises or lowers the treble.
    HighShelf, high_shelf, 4000.0, FRAC_1_SQRT_2
}

crate::knobs! {
    /// Turns the phase and leaves the level.
    pub struct Allpass {
        /// Where the phase has turned by 180 degrees.
        hz: f64 = 1000.0, "Frequency", HERTZ, "Hz";
        /// Higher turns the phase within a narrower band.
        q: f64 = FRAC_1_SQRT_2, "Q", Q, "";
        /// Leaves the sound as it is.
        bypass: bool = false, "Bypass", Scale::Switch, "";
    }
}

impl Design for Allpass {
    fn tuning(&self) -> Tuning {
        Tuning { frequency: self.hz, q: self.q, db: 0.0, bypass: self.bypass }
    }

    fn section(&self, _: usize, tuning: Tuning) -> BiquadCoefficients {
        BiquadCoefficients::all_pass(tuning.frequency, tuning.q)
    }
}
