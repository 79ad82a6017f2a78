//! Kernels for partitioned convolution: the passes of a transform, and sums over partitions.

use std::f32::consts::FRAC_1_SQRT_2 as ROOT;
use std::ops::Range;

use pulp::Simd;
use realfft::num_complex::Complex32;

use super::spectra::{Bins, product, product_added};

/// Some of the butterflies between values that lie `half` apart, a power of two. Each run of
/// `2 * half` values has one of `roots`. Forwards, `a` and `b` become `a ± root * b`; `BACK` undoes
/// that but for a factor of 2.
pub(crate) fn butterflies<const BACK: bool>(
    values: &mut [Bins],
    roots: &[Complex32],
    half: usize,
    which: Range<usize>,
) {
    dispatch!(butterflies_with(values, roots, half, which, BACK));
}

#[inline(always)]
fn butterflies_with<S: Simd>(
    simd: S,
    values: &mut [Bins],
    roots: &[Complex32],
    half: usize,
    which: Range<usize>,
    is_back: bool,
) {
    let mut next = which.start;
    while next < which.end {
        let (run, first) = (next >> half.trailing_zeros(), next & (half - 1));
        let count = (half - first).min(which.end - next);
        let (low, high) = values[2 * half * run + first..].split_at_mut(half);
        let root = if is_back { roots[run].conj() } else { roots[run] };
        let root = [simd.splat_f32s(root.re), simd.splat_f32s(root.im)];
        for (low, high) in low[..count].iter_mut().zip(high) {
            for part in 0..Bins::WIDTH / S::F32_LANES {
                let (a, b) = (low.load::<S>(part), high.load::<S>(part));
                let b = if is_back { b } else { product(simd, root, b) };
                let apart = [simd.sub_f32s(a[0], b[0]), simd.sub_f32s(a[1], b[1])];
                low.store::<S>(part, [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]);
                high.store::<S>(part, if is_back { product(simd, root, apart) } else { apart });
            }
        }
        next += count;
    }
}

/// The matrix of a transform of eight points.
static EIGHTHS: [Bins; 8] = {
    let cosines = [1.0, ROOT, 0.0, -ROOT, -1.0, -ROOT, 0.0, ROOT];
    let mut rows = [Bins { re: [0.0; 8], im: [0.0; 8] }; 8];
    let mut cell = 0;
    while cell < 64 {
        let (row, column) = (cell / 8, cell % 8);
        rows[row].re[column] = cosines[row * column % 8];
        rows[row].im[column] = cosines[(row * column + 6) % 8];
        cell += 1;
    }
    rows
};

/// Multiplies each value by its twist, and transforms its eight lanes. `BACK` undoes that but for a
/// factor of 8. As a matrix product it needs no shuffles.
pub(crate) fn transform_lanes<const BACK: bool>(values: &mut [Bins], twists: &[Bins]) {
    dispatch!(transform_lanes_with(values, twists, BACK));
}

#[inline(always)]
fn transform_lanes_with<S: Simd>(simd: S, values: &mut [Bins], twists: &[Bins], is_back: bool) {
    if !is_back {
        twist(simd, values, twists, false);
    }
    for value in values.iter_mut() {
        let lanes = *value;
        for part in 0..Bins::WIDTH / S::F32_LANES {
            let mut sums = [[simd.splat_f32s(0.0); 2]; 2];
            for lane in 0..Bins::WIDTH {
                let row = EIGHTHS[if is_back { (8 - lane) % 8 } else { lane }].load::<S>(part);
                let factor = [simd.splat_f32s(lanes.re[lane]), simd.splat_f32s(lanes.im[lane])];
                sums[lane % 2] = product_added(simd, factor, row, sums[lane % 2]);
            }
            let [a, b] = sums;
            value.store::<S>(part, [simd.add_f32s(a[0], b[0]), simd.add_f32s(a[1], b[1])]);
        }
    }
    if is_back {
        twist(simd, values, twists, true);
    }
}

#[inline(always)]
fn twist<S: Simd>(simd: S, values: &mut [Bins], twists: &[Bins], is_back: bool) {
    for (value, twist) in values.iter_mut().zip(twists) {
        for part in 0..Bins::WIDTH / S::F32_LANES {
            let [re, im] = twist.load::<S>(part);
            let twist = [re, if is_back { simd.neg_f32s(im) } else { im }];
            value.store::<S>(part, product(simd, twist, value.load::<S>(part)));
        }
    }
}

/// Adds to each of `sums` the products of its own `count` values of `filter` and of `history`, a
/// ring that begins at `newest`. Both are read straight through, as memory is fastest that way.
pub(crate) fn add_partitions(
    sums: &mut [Bins],
    history: &[Bins],
    filter: &[Bins],
    count: usize,
    newest: usize,
) {
    dispatch!(add_partitions_with(sums, history, filter, count, newest));
}

#[inline(always)]
fn add_partitions_with<S: Simd>(
    simd: S,
    sums: &mut [Bins],
    history: &[Bins],
    filter: &[Bins],
    count: usize,
    newest: usize,
) {
    for (index, sum) in sums.iter_mut().enumerate() {
        let (old, new) = history[index * count..][..count].split_at(newest);
        let (early, late) = filter[index * count..][..count].split_at(new.len());
        for part in 0..Bins::WIDTH / S::F32_LANES {
            // Four sums, so that no multiply-add waits for another in the same round.
            let [mut re, mut im] = sum.load::<S>(part);
            let [mut minus_re, mut more_im] = [simd.splat_f32s(0.0); 2];
            for (inputs, taps) in [(old, late), (new, early)] {
                for (input, tap) in inputs.iter().zip(taps) {
                    let (a, b) = (input.load::<S>(part), tap.load::<S>(part));
                    re = simd.mul_add_e_f32s(a[0], b[0], re);
                    minus_re = simd.mul_add_e_f32s(a[1], b[1], minus_re);
                    im = simd.mul_add_e_f32s(a[0], b[1], im);
                    more_im = simd.mul_add_e_f32s(a[1], b[0], more_im);
                }
            }
            sum.store::<S>(part, [simd.sub_f32s(re, minus_re), simd.add_f32s(im, more_im)]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    fn values(count: usize, seed: u64) -> Vec<Bins> {
        let bins =
            |it: &[f32]| Bins { re: it[..8].try_into().unwrap(), im: it[8..].try_into().unwrap() };
        noise(16 * count, seed).chunks(16).map(bins).collect()
    }

    /// The convolvers' tests hold the chosen form against direct convolution.
    #[test]
    fn the_portable_kernels_match_the_chosen_ones() {
        let (mut chosen, mut portable) = (values(4, 1), values(4, 1));
        let (roots, a, b) = ([Complex32::cis(1.0); 2], values(12, 2), values(12, 3));
        butterflies::<false>(&mut chosen, &roots, 1, 0..2);
        transform_lanes::<false>(&mut chosen, &a);
        add_partitions(&mut chosen, &a, &b, 3, 1);
        transform_lanes::<true>(&mut chosen, &b);
        butterflies::<true>(&mut chosen, &roots, 2, 1..2);
        butterflies_with(pulp::Scalar, &mut portable, &roots, 1, 0..2, false);
        transform_lanes_with(pulp::Scalar, &mut portable, &a, false);
        add_partitions_with(pulp::Scalar, &mut portable, &a, &b, 3, 1);
        transform_lanes_with(pulp::Scalar, &mut portable, &b, true);
        butterflies_with(pulp::Scalar, &mut portable, &roots, 2, 1..2, true);
        let flat = |all: &[Bins]| all.iter().flat_map(|it| [it.re, it.im]).collect::<Vec<_>>();
        assert!(largest_difference(&flat(&chosen).concat(), &flat(&portable).concat()) < 2e-5);
    }
}
