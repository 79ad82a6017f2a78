//! Biquads on several channels at once, one in each lane of a vector. One biquad waits for its own
//! last output, so eight cost little more than one.

use pulp::Simd;

use crate::{Biquad, BiquadCoefficients};

const LANES: usize = 8;

#[derive(Clone, Copy, Debug)]
#[repr(align(64))]
struct Frame([f64; LANES]);

/// A block of audio on [`Self::COUNT`] channels, to be filtered together. No lane affects another.
#[derive(Clone, Debug)]
pub struct BiquadLanes(Box<[Frame]>);

impl BiquadLanes {
    /// How many channels it holds.
    pub const COUNT: usize = LANES;

    /// Has room for `longest_block` samples.
    pub fn new(longest_block: usize) -> Self {
        Self(vec![Frame([0.0; LANES]); longest_block].into())
    }

    /// Filters that change nothing, for the lanes that have no work.
    pub fn idle_row() -> [Biquad; LANES] {
        [Biquad::new(BiquadCoefficients::IDENTITY); LANES]
    }

    /// Copies a channel in.
    pub fn load(&mut self, lane: usize, samples: &[f32]) {
        self.0.iter_mut().zip(samples).for_each(|(frame, &x)| frame.0[lane % LANES] = x.into());
    }

    /// Runs the first `length` samples of each lane through its filter in each row.
    pub fn filter(&mut self, rows: &mut [[Biquad; LANES]], length: usize) {
        let length = length.min(self.0.len());
        for row in rows {
            dispatch!(filter_with(&mut self.0[..length], row));
        }
    }

    /// Copies a channel out.
    pub fn store(&self, lane: usize, samples: &mut [f32]) {
        samples.iter_mut().zip(&self.0).for_each(|(x, frame)| *x = frame.0[lane % LANES] as f32);
    }
}

#[inline(always)]
fn filter_with<S: Simd>(simd: S, frames: &mut [Frame], row: &mut [Biquad; LANES]) {
    let mut columns = [[0.0; LANES]; 7];
    for (lane, Biquad { coefficients: BiquadCoefficients { b, a }, state }) in
        row.iter().enumerate()
    {
        let values = [b[0], b[1], b[2], -a[0], -a[1], state[0], state[1]];
        columns.iter_mut().zip(values).for_each(|(column, value)| column[lane] = value);
    }
    // Plain arrays of vectors, of which the first few are used, stay in registers.
    let mut vectors = [[simd.splat_f64s(0.0); 7]; LANES];
    for (index, column) in columns.iter().enumerate() {
        vectors.iter_mut().zip(S::as_simd_f64s(column).0).for_each(|(set, &it)| set[index] = it);
    }
    for frame in frames {
        for (sample, set) in S::as_mut_simd_f64s(&mut frame.0).0.iter_mut().zip(&mut vectors) {
            let ([b0, b1, b2, a1, a2, near, far], input) = (*set, *sample);
            let output = simd.mul_add_e_f64s(b0, input, near);
            set[5] = simd.mul_add_e_f64s(a1, output, simd.mul_add_e_f64s(b1, input, far));
            set[6] = simd.mul_add_e_f64s(a2, output, simd.mul_f64s(b2, input));
            *sample = output;
        }
    }
    for index in [5, 6] {
        let column = S::as_mut_simd_f64s(&mut columns[index]).0;
        column.iter_mut().zip(&vectors).for_each(|(it, set)| *it = set[index]);
    }
    for (lane, filter) in row.iter_mut().enumerate() {
        filter.state = [columns[5][lane], columns[6][lane]];
    }
}

/// The largest magnitude. It is NaN if a sample is.
pub fn peak(samples: &[f32]) -> f32 {
    dispatch!(peak_with(samples))
}

#[inline(always)]
fn peak_with<S: Simd>(_: S, samples: &[f32]) -> f32 {
    // Sizes order as their bits do, and a maximum of integers vectorizes.
    let mut largest = 0;
    for sample in samples {
        largest = sample.abs().to_bits().max(largest);
    }
    f32::from_bits(largest)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    #[test]
    fn each_lane_is_its_own_biquad_in_the_chosen_and_the_portable_form() {
        let design = |lane| BiquadCoefficients::peak(0.001 + 0.05 * lane as f64, 2.0, 9.0);
        let fresh: [_; LANES] = std::array::from_fn(|lane| Biquad::new(design(lane)));
        let (mut lanes, mut rows, mut plain) = (BiquadLanes::new(64), [fresh], fresh);
        for round in 0..4 {
            let input = |lane: usize| noise(50, (round * LANES + lane) as u64);
            (0..LANES).for_each(|lane| lanes.load(lane, &input(lane)));
            match round % 2 {
                0 => lanes.filter(&mut rows, 50),
                _ => filter_with(pulp::Scalar, &mut lanes.0[..50], &mut rows[0]),
            }
            for (lane, filter) in plain.iter_mut().enumerate() {
                let (mut expected, mut found) = (input(lane), [0.0; 50]);
                filter.process(&mut expected);
                lanes.store(lane, &mut found);
                assert!(largest_difference(&found, &expected) < 1e-6);
            }
        }
    }

    #[test]
    fn the_peak_ignores_the_sign_and_shows_nan() {
        assert_eq!((peak(&[0.5, -2.0, 1.0]), peak(&[])), (2.0, 0.0));
        assert!(peak(&[1.0, f32::NAN]).is_nan());
    }
}
