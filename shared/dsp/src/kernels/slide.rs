//! The kernel that reads a [`FarrowLine`](crate::FarrowLine) at a sliding delay.

use pulp::Simd;

use super::Ramp;

/// The terms of the polynomial that gives a signal around each of its samples.
pub(crate) const TERMS: usize = 5;
/// How many samples a read may touch.
pub(crate) const WINDOW: usize = 272;
/// Beyond this drift, the ends of a vector would stray too far from their polynomials' centres.
const VECTOR_DRIFT: f32 = 0.05;
/// Positions are fixed-point numbers with this many bits after the point.
const FRACTION_BITS: u32 = 22;

/// Adds to each `output[i]` the signal at `i + first + drift * i`, times the gain. Around sample
/// `n` the signal is the sum of `terms[m][n] * u^m`. The length of `output` is a multiple of 16.
#[inline]
pub(crate) fn mix_sliding(
    output: &mut [f32],
    terms: [&[f32; WINDOW]; TERMS],
    [first, drift]: [f32; 2],
    gain: Ramp,
) {
    if drift.abs() <= VECTOR_DRIFT {
        dispatch!(mix_sliding_with(output, terms, [first, drift], gain));
    } else {
        mix_sliding_with(pulp::Scalar, output, terms, [first, drift], gain);
    }
}

/// All lanes of a vector share one whole offset, so their terms lie side by side in memory.
#[inline(always)]
fn mix_sliding_with<S: Simd>(
    simd: S,
    output: &mut [f32],
    terms: [&[f32; WINDOW]; TERMS],
    [first, drift]: [f32; 2],
    gain: Ramp,
) {
    const LANES: [f32; 16] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
    let (lanes, width) = (S::as_simd_f32s(&LANES).0[0], S::F32_LANES as f32);
    let (one, middle) = ((1 << FRACTION_BITS) as f32, (width - 1.0) / 2.0);
    // Half a sample is added to the position and taken from the fraction, to round to the nearest.
    let mut position = ((first + drift * middle + 0.5) * one) as i32;
    let stride = (drift * width * one) as i32 + ((S::F32_LANES as i32) << FRACTION_BITS);
    let fan =
        simd.mul_add_e_f32s(lanes, simd.splat_f32s(drift), simd.splat_f32s(-0.5 - drift * middle));
    let first_gain = simd.splat_f32s(gain.start + gain.step * (gain.elapsed + 1) as f32);
    let mut gains = simd.mul_add_e_f32s(lanes, simd.splat_f32s(gain.step), first_gain);
    let (gain_stride, unit) = (simd.splat_f32s(gain.step * width), simd.splat_f32s(1.0 / one));
    for sum in S::as_mut_simd_f32s(output).0 {
        let index = ((position >> FRACTION_BITS) as usize).min(WINDOW - S::F32_LANES);
        let fraction = simd.splat_f32s((position & ((1 << FRACTION_BITS) - 1)) as f32);
        let fraction = simd.mul_add_e_f32s(fraction, unit, fan);
        let mut value = S::as_simd_f32s(&terms[TERMS - 1][index..index + S::F32_LANES]).0[0];
        for power in (0..TERMS - 1).rev() {
            let term = S::as_simd_f32s(&terms[power][index..index + S::F32_LANES]).0[0];
            value = simd.mul_add_e_f32s(value, fraction, term);
        }
        *sum = simd.mul_add_e_f32s(value, gains, *sum);
        gains = simd.add_f32s(gains, gain_stride);
        position = position.wrapping_add(stride);
    }
}
