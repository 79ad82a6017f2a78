//! A transform for overlap-save that can stop anywhere, so that a long one is spread over blocks.
//!
//! Two blocks of `n` real samples are the real and imaginary parts of a polynomial modulo `xⁿ - i`
//! (the right-angle convolution of R. Crandall and B. Fagin, "Discrete weighted transforms and
//! large-integer arithmetic"). Each pass splits every modulus `x²ᵐ - r` into `xᵐ ± √r`. The bins
//! come out in an order of their own, which products do not mind.

use std::f64::consts::TAU;
use std::ops::Range;

use realfft::num_complex::{Complex32, Complex64};

use crate::kernels::{self, Bins};

/// The samples in a pair of [`Bins`], the unit in which passes are counted.
pub(super) const PAIR: usize = 2 * Bins::WIDTH;

/// The values that a range of pairs holds.
pub(super) fn values_of(pairs: &Range<usize>) -> Range<usize> {
    2 * pairs.start..2 * pairs.end
}

#[derive(Clone)]
pub(super) struct Transform {
    /// `√r` for each modulus, as a binary tree whose root is at 1.
    roots: Vec<Complex32>,
    /// What turns each last modulus, `x⁸ - r`, into `x⁸ - 1`.
    twists: Vec<Bins>,
}

impl Transform {
    /// For blocks of `size` samples: a power of two, and at least a [`PAIR`].
    pub(super) fn new(size: usize) -> Self {
        let count = size / Bins::WIDTH;
        let mut turns = vec![0.25; 2 * count];
        (2..2 * count).for_each(|node| turns[node] = (turns[node / 2] + (node % 2) as f64) / 2.0);
        let single = |it: Complex64| Complex32::new(it.re as f32, it.im as f32);
        let powers = turns[count..].iter().flat_map(|turn| {
            let step = Complex64::cis(TAU * turn / 8.0);
            std::iter::successors(Some(Complex64::ONE), move |it| Some(it * step)).take(8)
        });
        let mut twists = vec![Bins::default(); count];
        Bins::pack(&mut twists, &powers.map(single).collect::<Vec<_>>());
        let root = |turn: &f64| single(Complex64::cis(TAU * turn / 2.0));
        Self { roots: turns[..count].iter().map(root).collect(), twists }
    }

    /// The samples in a block.
    pub(super) fn size(&self) -> usize {
        self.twists.len() * Bins::WIDTH
    }

    /// Room for one spectrum.
    pub(super) fn buffer(&self) -> Vec<Bins> {
        vec![Bins::default(); self.twists.len()]
    }

    /// The number of the last pass, which works within each value.
    pub(super) fn last_pass(&self) -> usize {
        self.twists.len().ilog2() as usize
    }

    /// Runs a part of one pass. `BACK`, the passes run from the last to the first.
    pub(super) fn pass<const BACK: bool>(
        &self,
        values: &mut [Bins],
        pass: usize,
        pairs: Range<usize>,
    ) {
        if pass == self.last_pass() {
            let part = values_of(&pairs);
            kernels::transform_lanes::<BACK>(&mut values[part.clone()], &self.twists[part]);
        } else {
            let half = self.twists.len() >> (pass + 1);
            kernels::butterflies::<BACK>(values, &self.roots[1 << pass..], half, pairs);
        }
    }

    /// Runs every pass.
    pub(super) fn run<const BACK: bool>(&self, values: &mut [Bins]) {
        for step in 0..=self.last_pass() {
            let pass = if BACK { self.last_pass() - step } else { step };
            self.pass::<BACK>(values, pass, 0..self.twists.len() / 2);
        }
    }

    /// Stores the spectrum of a block of taps as one of the partitions that `filter` interleaves.
    pub(super) fn store_partition(
        &self,
        taps: &[f32],
        filter: &mut [Bins],
        partition: usize,
        work: &mut [Bins],
    ) {
        work.fill(Bins::default());
        let scale = 1.0 / self.size() as f32;
        for (value, taps) in work.iter_mut().zip(taps.chunks(Bins::WIDTH)) {
            value.re.iter_mut().zip(taps).for_each(|(slot, tap)| *slot = tap * scale);
        }
        self.run::<false>(work);
        let count = filter.len() / work.len();
        interleave(work, &mut filter[partition..], count);
    }
}

/// Makes two blocks of input ready to transform.
pub(super) fn gather(values: &mut [Bins], older: &[f32], newer: &[f32]) {
    for ((value, &re), &im) in values.iter_mut().zip(older.as_chunks().0).zip(newer.as_chunks().0) {
        *value = Bins { re, im };
    }
}

/// Takes the block without time aliasing from what was transformed back.
pub(super) fn deliver(values: &[Bins], output: &mut [f32]) {
    output.as_chunks_mut().0.iter_mut().zip(values).for_each(|(out, value)| *out = value.im);
}

/// Copies `values` to every `count`th place.
pub(super) fn interleave(values: &[Bins], places: &mut [Bins], count: usize) {
    places.iter_mut().step_by(count).zip(values).for_each(|(place, value)| *place = *value);
}
