//! Kernels that filter in time.

use pulp::Simd;

use crate::interpolation::Kernel;

/// Adds to each `output[i]` the sum over `k` of `taps[k] * input[i + k]`: an FIR filter whose taps
/// are stored last first. It stops where `input` runs out.
pub(crate) fn correlate(output: &mut [f32], input: &[f32], taps: &[f32]) {
    dispatch!(correlate_with(output, input, taps));
}

#[inline(always)]
fn correlate_with<S: Simd>(simd: S, output: &mut [f32], input: &[f32], taps: &[f32]) {
    let length = output.len().min((input.len() + 1).saturating_sub(taps.len()));
    let (vectors, rest) = S::as_mut_simd_f32s(&mut output[..length]);
    let mut start = 0;
    // Four sums at once hide the latency of the multiply-add.
    let (groups, singles) = vectors.as_chunks_mut::<4>();
    for group in groups {
        let mut sums = *group;
        for (&tap, window) in taps.iter().zip(input[start..].windows(4 * S::F32_LANES)) {
            let tap = simd.splat_f32s(tap);
            for (sum, &samples) in sums.iter_mut().zip(S::as_simd_f32s(window).0) {
                *sum = simd.mul_add_e_f32s(tap, samples, *sum);
            }
        }
        *group = sums;
        start += 4 * S::F32_LANES;
    }
    for sum in singles {
        for (&tap, window) in taps.iter().zip(input[start..].windows(S::F32_LANES)) {
            *sum = simd.mul_add_e_f32s(simd.splat_f32s(tap), S::as_simd_f32s(window).0[0], *sum);
        }
        start += S::F32_LANES;
    }
    if !rest.is_empty() {
        let mut sum = simd.partial_load_f32s(rest);
        for (&tap, window) in taps.iter().zip(input[start..].windows(rest.len())) {
            sum = simd.mul_add_e_f32s(simd.splat_f32s(tap), simd.partial_load_f32s(window), sum);
        }
        simd.partial_store_f32s(rest, sum);
    }
}

/// Sets each `output[i]` to the value of a signal between its samples. `locate(i)` gives the
/// kernel to use, the samples under it, and how far the wanted point lies before the middle one.
pub(crate) fn read_interpolated<'a>(
    output: &mut [f32],
    locate: impl FnMut(usize) -> (&'a Kernel, &'a [f32], f32),
) {
    dispatch!(read_interpolated_with(output, locate));
}

#[inline(always)]
fn read_interpolated_with<'a, S: Simd>(
    simd: S,
    output: &mut [f32],
    mut locate: impl FnMut(usize) -> (&'a Kernel, &'a [f32], f32),
) {
    for (index, output) in output.iter_mut().enumerate() {
        let (kernel, samples, fraction) = locate(index);
        let (taps, slopes, between) = kernel.rows(fraction);
        let (samples, sample_rest) = S::as_simd_f32s(samples);
        let (taps, tap_rest) = S::as_simd_f32s(taps);
        let (slopes, slope_rest) = S::as_simd_f32s(slopes);
        let mut sum = simd.splat_f32s(0.0);
        for ((&sample, &tap), &slope) in samples.iter().zip(taps).zip(slopes) {
            let tap = simd.mul_add_e_f32s(slope, simd.splat_f32s(between), tap);
            sum = simd.mul_add_e_f32s(tap, sample, sum);
        }
        *output = simd.reduce_sum_f32s(sum);
        for ((sample, tap), slope) in sample_rest.iter().zip(tap_rest).zip(slope_rest) {
            *output += sample * (tap + slope * between);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    #[test]
    fn vector_and_portable_correlation_match_a_plain_loop() {
        for (length, tap_count) in (0..80).flat_map(|length| [(length, 1), (length, 13)]) {
            let (input, taps) = (noise(length + tap_count - 1, 1), noise(tap_count, 2));
            let expected: Vec<f32> = (0..length)
                .map(|i| 1.0 + taps.iter().zip(&input[i..]).map(|(a, b)| a * b).sum::<f32>())
                .collect();
            let (mut vector, mut portable) = (vec![1.0; length], vec![1.0; length]);
            correlate(&mut vector, &input, &taps);
            correlate_with(pulp::Scalar, &mut portable, &input, &taps);
            assert!(largest_difference(&vector, &expected) < 2e-6);
            assert!(largest_difference(&portable, &expected) < 2e-6);
        }
    }
}
