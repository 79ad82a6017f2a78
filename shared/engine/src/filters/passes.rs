//! Low and high passes: Butterworth's, and their squares (S. Linkwitz, "Active Crossover Networks
//! for Noncoincident Drivers").

use std::f64::consts::PI;

use periphon_dsp::BiquadCoefficients;

use super::HERTZ;
use super::cascade::{Design, Tuning};
use crate::knobs::{Scale, Value};
use crate::processor::SettingError;

crate::choices! {
    /// The shape of a low or high pass.
    pub enum Family {
        /// As flat as can be, and 3 dB down at its frequency.
        Butterworth = "butterworth",
        /// 6 dB down at its frequency, so that a low and a high pass sum flat.
        LinkwitzRiley = "linkwitz-riley",
    }
}

impl Family {
    /// How many biquads a filter of `order` has.
    pub(crate) fn sections(self, order: u32) -> Result<usize, SettingError> {
        if self == Self::LinkwitzRiley && order % 2 == 1 {
            let cause = "a Linkwitz-Riley filter has an even `order`; give 2, 4, 6 or 8";
            return Err(SettingError::new("order", cause));
        }
        Ok(order.div_ceil(2) as usize)
    }

    /// One of them, with `frequency` in cycles per sample.
    pub(crate) fn section(
        self,
        is_high: bool,
        order: u32,
        index: usize,
        frequency: f64,
    ) -> BiquadCoefficients {
        // Linkwitz-Riley has each pair of poles twice, and its two real poles make one more pair.
        let (poles, pair) = match self {
            Self::Butterworth => (order as usize, index),
            Self::LinkwitzRiley => (order as usize / 2, index / 2),
        };
        if self == Self::Butterworth && 2 * pair + 1 == poles {
            let numerator = if is_high { [0.0, 1.0, 0.0] } else { [1.0, 0.0, 0.0] };
            return BiquadCoefficients::from_analogue(numerator, [1.0, 1.0, 0.0], frequency);
        }
        let q = 0.5 / (PI * (pair as f64 + 0.5) / poles as f64).sin();
        let design =
            if is_high { BiquadCoefficients::high_pass } else { BiquadCoefficients::low_pass };
        design(frequency, q)
    }
}

macro_rules! pass {
    (#[$what:meta] $name:ident, $hertz:literal, $is_high:literal) => {
        crate::knobs! {
            #[$what]
            pub struct $name {
                /// Where a Butterworth filter is 3 dB down, and a Linkwitz-Riley filter 6 dB.
                hz: f64 = $hertz, "Frequency", HERTZ, "Hz";
                /// Butterworth is the flattest. Linkwitz-Riley is for crossovers, and has even orders.
                family: Family = Family::Butterworth, "Family", Family::SCALE, "";
                /// Each order adds 6 dB per octave to the slope.
                order: u32 = 2, "Order", Scale::Whole(1, 8), "";
                /// Leaves the sound as it is.
                bypass: bool = false, "Bypass", Scale::Switch, "";
            }
        }

        impl Design for $name {
            fn tuning(&self) -> Tuning {
                Tuning { frequency: self.hz, q: 1.0, db: 0.0, bypass: self.bypass }
            }

            fn section(&self, index: usize, tuning: Tuning) -> BiquadCoefficients {
                self.family.section($is_high, self.order, index, tuning.frequency)
            }

            fn sections(&self) -> Result<usize, SettingError> {
                self.family.sections(self.order)
            }

            fn has_shape_of(&self, other: &Self) -> bool {
                (self.family, self.order) == (other.family, other.order)
            }
        }
    };
}

pass! {
    /// Takes away what is above a frequency.
    Lowpass, 12_000.0, false
}

pass! {
    /// Takes away what is below a frequency.
    Highpass, 80.0, true
}
