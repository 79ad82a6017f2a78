//! The kernels that write a [`FarrowLine`](crate::FarrowLine), and read it at sliding delays.

use pulp::Simd;
use pulp::bytemuck::cast;

/// The samples of every write and every read.
pub(crate) const BLOCK: usize = 128;
/// The terms of the polynomial that gives a signal around each of its samples.
pub(crate) const TERMS: usize = 5;
/// The filter of each term reaches this many samples to either side.
pub(crate) const LAG: usize = 20;
/// How many samples a read may touch.
pub(crate) const WINDOW: usize = 272;
/// Positions are fixed-point numbers, with as many bits after the point as an `f32` has.
pub(crate) const FRACTION_BITS: u32 = 23;
pub(crate) const ONE: i32 = 1 << FRACTION_BITS;
/// Beyond this drift, the ends of a vector would stray too far from their polynomials' centres.
const VECTOR_DRIFT: i32 = ONE / 20;
/// Samples that drift apart by no more than this stay where their polynomials were fitted.
const STRAY: i32 = ONE / 5;

/// For each pair of samples that lie equally far from the middle, outermost first, the older one's
/// factor in each term. The newer one has the same in even terms, and its negative in odd ones.
pub(crate) type Pairs = [[f32; TERMS]; LAG + 1];

/// Sets each term, for the samples of `input` that have [`LAG`] others on both sides.
pub(crate) fn expand(
    terms: [&mut [f32; BLOCK]; TERMS],
    input: &[f32; BLOCK + 2 * LAG],
    pairs: &Pairs,
) {
    dispatch!(expand_with(terms, input, pairs));
}

#[inline(always)]
fn expand_with<S: Simd>(
    simd: S,
    mut terms: [&mut [f32; BLOCK]; TERMS],
    input: &[f32; BLOCK + 2 * LAG],
    pairs: &Pairs,
) {
    let width = S::F32_LANES;
    // Two vectors at a time fill the registers.
    for first in (0..BLOCK / width).step_by(2) {
        let mut sums = [[simd.splat_f32s(0.0); 2]; TERMS];
        let input = &input[first * width..][..2 * width + 2 * LAG];
        for (pair, factors) in pairs.iter().enumerate() {
            let older = S::as_simd_f32s(&input[pair..][..2 * width]).0;
            let newer = S::as_simd_f32s(&input[2 * LAG - pair..][..2 * width]).0;
            let even = [simd.add_f32s(older[0], newer[0]), simd.add_f32s(older[1], newer[1])];
            let odd = [simd.sub_f32s(older[0], newer[0]), simd.sub_f32s(older[1], newer[1])];
            for (power, (sums, &factor)) in sums.iter_mut().zip(factors).enumerate() {
                for (sum, part) in sums.iter_mut().zip(if power % 2 == 0 { even } else { odd }) {
                    *sum = simd.mul_add_e_f32s(simd.splat_f32s(factor), part, *sum);
                }
            }
        }
        for (term, sums) in terms.iter_mut().zip(sums) {
            S::as_mut_simd_f32s(*term).0[first..first + 2].copy_from_slice(&sums);
        }
    }
}

/// One read: `outputs[output][i]` gains the signal at `i + first + drift * i`.
pub(crate) struct Slide<'a> {
    pub(crate) output: usize,
    /// Around sample `n` the signal is the sum of `terms[m][n] * u^m`.
    pub(crate) terms: [&'a [f32; WINDOW]; TERMS],
    /// Both are fixed-point numbers.
    pub(crate) first: i32,
    pub(crate) drift: i32,
    /// Just before the block, and on its last sample.
    pub(crate) gains: [f32; 2],
}

/// Does the read that `locate`, which must be `#[inline(always)]`, gives for each tap.
#[inline]
pub(crate) fn mix_sliding<'a, T>(
    outputs: &mut [[f32; BLOCK]],
    taps: impl Iterator<Item = T>,
    locate: impl Fn(T) -> Option<Slide<'a>>,
) {
    dispatch!(mix_sliding_with(outputs, taps, locate));
}

#[inline(always)]
fn mix_sliding_with<'a, S: Simd, T>(
    simd: S,
    outputs: &mut [[f32; BLOCK]],
    taps: impl Iterator<Item = T>,
    locate: impl Fn(T) -> Option<Slide<'a>>,
) {
    for tap in taps {
        let Some(slide) = locate(tap) else { continue };
        let Some(output) = outputs.get_mut(slide.output) else { continue };
        let fits = |vectors: usize| slide.drift.abs() <= STRAY / (vectors * S::F32_LANES) as i32;
        if fits(4) {
            mix_one::<S, 4>(simd, output, &slide);
        } else if fits(2) {
            mix_one::<S, 2>(simd, output, &slide);
        } else if slide.drift.abs() <= VECTOR_DRIFT {
            mix_one::<S, 1>(simd, output, &slide);
        } else {
            mix_one::<_, 1>(pulp::Scalar, output, &slide);
        }
    }
}

/// A run of `VECTORS` shares one whole offset, so its terms lie side by side in memory.
#[inline(always)]
fn mix_one<S: Simd, const VECTORS: usize>(simd: S, output: &mut [f32; BLOCK], slide: &Slide<'_>) {
    const LANES: [f32; 16] = [0., 1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15.];
    let (lanes, width) = (S::as_simd_f32s(&LANES).0[0], S::F32_LANES);
    let Slide { terms, first, drift, gains: [from, to], .. } = *slide;
    let run = VECTORS * width;
    // Half a sample is added to the position and taken from the fraction, to round to the nearest.
    let mut position = (first + (drift * (run as i32 - 1) + ONE) / 2) as u32;
    let stride = ((drift + ONE) * run as i32) as u32;
    let (mut positions, strides) = (simd.splat_u32s(position), simd.splat_u32s(stride));
    let (drift, mut fans) = (simd.splat_f32s(drift as f32 / ONE as f32), [lanes; VECTORS]);
    for (vector, fan) in fans.iter_mut().enumerate() {
        let from_middle = simd.splat_f32s((vector * width) as f32 - (run - 1) as f32 / 2.0);
        *fan = simd.mul_add_e_f32s(simd.add_f32s(lanes, from_middle), drift, simd.splat_f32s(-1.5));
    }
    let step = (to - from) / BLOCK as f32;
    let mut gains = simd.mul_add_e_f32s(lanes, simd.splat_f32s(step), simd.splat_f32s(from + step));
    let gain_stride = simd.splat_f32s(step * width as f32);
    for sums in S::as_mut_simd_f32s(output).0.as_chunks_mut::<VECTORS>().0 {
        let index = ((position >> FRACTION_BITS) as usize).min(WINDOW - run);
        // With the exponent of 1, the bits after the point are a number from 1 to 2.
        let fraction = simd.and_u32s(positions, simd.splat_u32s(ONE as u32 - 1));
        let fraction = simd.or_u32s(fraction, simd.splat_u32s(1.0_f32.to_bits()));
        for (vector, (sum, fan)) in sums.iter_mut().zip(fans).enumerate() {
            let fraction = simd.add_f32s(cast(fraction), fan);
            let mut value = S::as_simd_f32s(&terms[TERMS - 1][index..index + run]).0[vector];
            for power in (0..TERMS - 1).rev() {
                let term = S::as_simd_f32s(&terms[power][index..index + run]).0[vector];
                value = simd.mul_add_e_f32s(value, fraction, term);
            }
            *sum = simd.mul_add_e_f32s(value, gains, *sum);
            gains = simd.add_f32s(gains, gain_stride);
        }
        (position, positions) = (position.wrapping_add(stride), simd.add_u32s(positions, strides));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    /// The line's tests hold the chosen form, and the portable reads, against a sine on paper.
    #[test]
    fn the_portable_terms_match_the_chosen_ones() {
        let input = noise(BLOCK + 2 * LAG, 1).try_into().unwrap();
        let pairs = std::array::from_fn(|pair| noise(TERMS, pair as u64).try_into().unwrap());
        let [mut chosen, mut portable] = [[[9.0; BLOCK]; TERMS]; 2];
        expand(chosen.each_mut(), &input, &pairs);
        expand_with(pulp::Scalar, portable.each_mut(), &input, &pairs);
        assert!(largest_difference(chosen.as_flattened(), portable.as_flattened()) < 1e-5);
    }
}
