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
        // While one row waits for its last output, the next has work.
        let (pairs, rest) = rows.as_chunks_mut::<2>();
        for pair in pairs {
            dispatch!(filter_with(&mut self.0[..length], pair));
        }
        for row in rest {
            dispatch!(filter_with(&mut self.0[..length], std::array::from_mut(row)));
        }
    }

    /// Copies a channel out.
    pub fn store(&self, lane: usize, samples: &mut [f32]) {
        samples.iter_mut().zip(&self.0).for_each(|(x, frame)| *x = frame.0[lane % LANES] as f32);
    }
}

#[inline(always)]
fn filter_with<S: Simd, const ROWS: usize>(
    simd: S,
    frames: &mut [Frame],
    rows: &mut [[Biquad; LANES]; ROWS],
) {
    let mut factors = [[Frame([0.0; LANES]); 5]; ROWS];
    // Plain arrays of vectors, of which the first few are used, stay in registers.
    let mut states = [[[simd.splat_f64s(0.0); LANES]; 2]; ROWS];
    for ((row, factors), states) in rows.iter().zip(&mut factors).zip(&mut states) {
        let mut columns = [[0.0; LANES]; 2];
        for (lane, Biquad { coefficients: BiquadCoefficients { b, a }, state }) in
            row.iter().enumerate()
        {
            for (column, factor) in factors.iter_mut().zip([b[0], b[1], b[2], -a[0], -a[1]]) {
                column.0[lane] = factor;
            }
            [columns[0][lane], columns[1][lane]] = *state;
        }
        for (state, column) in states.iter_mut().zip(&columns) {
            state[..LANES / S::F64_LANES].copy_from_slice(S::as_simd_f64s(column).0);
        }
    }
    for frame in frames {
        for (part, sample) in S::as_mut_simd_f64s(&mut frame.0).0.iter_mut().enumerate() {
            for (factors, [near, far]) in factors.iter().zip(&mut states) {
                let factor = |index: usize| S::as_simd_f64s(&factors[index].0).0[part];
                let (input, near, far) = (*sample, &mut near[part], &mut far[part]);
                *sample = simd.mul_add_e_f64s(factor(0), input, *near);
                let ahead = simd.mul_add_e_f64s(factor(1), input, *far);
                *near = simd.mul_add_e_f64s(factor(3), *sample, ahead);
                *far = simd.mul_add_e_f64s(factor(4), *sample, simd.mul_f64s(factor(2), input));
            }
        }
    }
    for (row, states) in rows.iter_mut().zip(&states) {
        let mut columns = [[0.0; LANES]; 2];
        for (state, column) in states.iter().zip(&mut columns) {
            S::as_mut_simd_f64s(column).0.copy_from_slice(&state[..LANES / S::F64_LANES]);
        }
        for (lane, filter) in row.iter_mut().enumerate() {
            filter.state = [columns[0][lane], columns[1][lane]];
        }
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
        let (mut lanes, mut rows, mut plain) = (BiquadLanes::new(64), [fresh; 3], [fresh; 3]);
        for round in 0..4 {
            let input = |lane: usize| noise(50, (round * LANES + lane) as u64);
            (0..LANES).for_each(|lane| lanes.load(lane, &input(lane)));
            match round % 2 {
                0 => lanes.filter(&mut rows, 50),
                _ => filter_with(pulp::Scalar, &mut lanes.0[..50], &mut rows),
            }
            for lane in 0..LANES {
                let (mut expected, mut found) = (input(lane), [0.0; 50]);
                for sample in &mut expected {
                    let through = |x, row: &mut [Biquad; LANES]| row[lane].step(x);
                    *sample = plain.iter_mut().fold((*sample).into(), through) as f32;
                }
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
