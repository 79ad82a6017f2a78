//! Second-order filters, designed as in R. Bristow-Johnson's "Audio EQ Cookbook".
//!
//! ```
//! use periphon_dsp::{Biquad, BiquadCoefficients};
//!
//! let mut filter = Biquad::new(BiquadCoefficients::low_pass(1000.0 / 48_000.0, 0.707));
//! let mut block = [1.0; 512];
//! filter.process(&mut block);
//! assert!((block[511] - 1.0).abs() < 1e-4);
//! ```

use std::f64::consts::PI;

use realfft::num_complex::Complex64;

use crate::units::gain_from_db;

/// `(b[0] + b[1]/z + b[2]/z²) / (1 + a[0]/z + a[1]/z²)`.
///
/// Every `frequency` is in cycles per sample: hertz divided by the sample rate. A design keeps it
/// just inside 0 to 0.5, so the result is stable at any sample rate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BiquadCoefficients {
    /// The numerator.
    pub b: [f64; 3],
    /// The denominator, without its leading 1.
    pub a: [f64; 2],
}

impl BiquadCoefficients {
    /// Changes nothing.
    pub const IDENTITY: Self = Self { b: [1.0, 0.0, 0.0], a: [0.0, 0.0] };

    /// The bilinear transform of an analogue filter, whose polynomials in `s` are given lowest
    /// power first, with `s = j` at `frequency`.
    pub fn from_analogue(numerator: [f64; 3], denominator: [f64; 3], frequency: f64) -> Self {
        let k = (PI * frequency.clamp(1e-6, 0.499)).tan();
        let first_order = numerator[2] == 0.0 && denominator[2] == 0.0;
        let transform = |[c0, c1, c2]: [f64; 3]| {
            if first_order {
                return [c0 * k + c1, c0 * k - c1, 0.0];
            }
            [c0 * k * k + c1 * k + c2, 2.0 * (c0 * k * k - c2), c0 * k * k - c1 * k + c2]
        };
        let [a0, a1, a2] = transform(denominator);
        Self { b: transform(numerator).map(|b| b / a0), a: [a1 / a0, a2 / a0] }
    }

    /// Falls by 12 dB per octave above `frequency`, where its gain is `q`.
    pub fn low_pass(frequency: f64, q: f64) -> Self {
        Self::from_analogue([1.0, 0.0, 0.0], [1.0, 1.0 / q, 1.0], frequency)
    }

    /// Falls by 12 dB per octave below `frequency`, where its gain is `q`.
    pub fn high_pass(frequency: f64, q: f64) -> Self {
        Self::from_analogue([0.0, 0.0, 1.0], [1.0, 1.0 / q, 1.0], frequency)
    }

    /// Turns the phase by 180 degrees at `frequency` and leaves the level.
    pub fn all_pass(frequency: f64, q: f64) -> Self {
        Self::from_analogue([1.0, -1.0 / q, 1.0], [1.0, 1.0 / q, 1.0], frequency)
    }

    /// A bell of `gain_db` at `frequency`.
    pub fn peak(frequency: f64, q: f64, gain_db: f64) -> Self {
        let root = gain_from_db(gain_db / 2.0);
        Self::from_analogue([1.0, root / q, 1.0], [1.0, 1.0 / (root * q), 1.0], frequency)
    }

    /// `gain_db` below `frequency`, and half of it there.
    pub fn low_shelf(frequency: f64, q: f64, gain_db: f64) -> Self {
        let root = gain_from_db(gain_db / 2.0);
        let damping = root.sqrt() / q;
        Self::from_analogue([root * root, root * damping, root], [1.0, damping, root], frequency)
    }

    /// `gain_db` above `frequency`, and half of it there.
    pub fn high_shelf(frequency: f64, q: f64, gain_db: f64) -> Self {
        let root = gain_from_db(gain_db / 2.0);
        let damping = root.sqrt() / q;
        Self::from_analogue([root, root * damping, root * root], [root, damping, 1.0], frequency)
    }

    /// The gain and phase at `frequency`.
    pub fn response(&self, frequency: f64) -> Complex64 {
        let z = Complex64::cis(-2.0 * PI * frequency);
        (self.b[0] + z * (self.b[1] + z * self.b[2])) / (1.0 + z * (self.a[0] + z * self.a[1]))
    }
}

/// One running filter, in transposed direct form II.
///
/// It computes in 64 bits: in 32, a filter at 20 Hz and 192 kHz is audibly wrong.
#[derive(Clone, Copy, Debug)]
pub struct Biquad {
    /// May be changed while the filter runs, in small steps.
    pub coefficients: BiquadCoefficients,
    pub(crate) state: [f64; 2],
}

impl Biquad {
    /// A filter at rest.
    pub fn new(coefficients: BiquadCoefficients) -> Self {
        Self { coefficients, state: [0.0; 2] }
    }

    /// Brings the filter to rest.
    pub fn reset(&mut self) {
        self.state = [0.0; 2];
    }

    /// Filters one sample.
    #[inline]
    pub fn step(&mut self, input: f64) -> f64 {
        let BiquadCoefficients { b, a } = self.coefficients;
        let output = b[0] * input + self.state[0];
        self.state = [b[1] * input + self.state[1] - a[0] * output, b[2] * input - a[1] * output];
        output
    }

    /// Filters `samples` in place.
    pub fn process(&mut self, samples: &mut [f32]) {
        for sample in samples {
            *sample = self.step(f64::from(*sample)) as f32;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_1_SQRT_2;

    use super::*;
    use crate::units::db_from_gain;

    /// The level of the filter's impulse response at `frequency`, checked against `response`.
    fn measured_db(coefficients: BiquadCoefficients, frequency: f64) -> f64 {
        let mut samples = [0.0; 4096];
        samples[0] = 1.0;
        Biquad::new(coefficients).process(&mut samples);
        let turn = |n: usize| Complex64::cis(-2.0 * PI * frequency * n as f64);
        let measured: Complex64 =
            samples.iter().enumerate().map(|(n, &x)| turn(n) * f64::from(x)).sum();
        assert!((measured - coefficients.response(frequency)).norm() < 1e-5);
        db_from_gain(measured.norm())
    }

    #[test]
    fn passes_follow_the_butterworth_formula() {
        for frequency in [0.002, 0.02, 0.1, 0.3] {
            let ratio = (PI * frequency).tan() / (PI * 0.02).tan();
            let butterworth = |power: i32| -10.0 * (1.0 + ratio.powi(power)).log10();
            let first = BiquadCoefficients::from_analogue([1., 0., 0.], [1., 1., 0.], 0.02);
            for (filter, power) in [
                (BiquadCoefficients::low_pass(0.02, FRAC_1_SQRT_2), 4),
                (BiquadCoefficients::high_pass(0.02, FRAC_1_SQRT_2), -4),
                (first, 2),
            ] {
                assert!((measured_db(filter, frequency) - butterworth(power)).abs() < 0.01);
            }
        }
    }

    #[test]
    fn bells_and_shelves_have_their_levels_at_the_ends_and_the_centre() {
        for (filter, levels) in [
            (BiquadCoefficients::peak(0.05, 2.0, 9.0), [0.0, 9.0, 0.0]),
            (BiquadCoefficients::low_shelf(0.05, 0.7, -8.0), [-8.0, -4.0, 0.0]),
            (BiquadCoefficients::high_shelf(0.05, 0.7, 6.0), [0.0, 3.0, 6.0]),
            (BiquadCoefficients::all_pass(0.05, 1.0), [0.0; 3]),
        ] {
            for (frequency, level) in [0.0, 0.05, 0.5].into_iter().zip(levels) {
                assert!((measured_db(filter, frequency) - level).abs() < 0.001);
            }
        }
    }
}
