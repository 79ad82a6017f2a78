//! Kernels for filters that are blended anew for every block, on spectra stored as [`Bins`].

use pulp::Simd;
use pulp::bytemuck::cast;
use realfft::num_complex::Complex32;

/// Eight bins of a spectrum in one cache line. With the real and imaginary parts apart, a complex
/// product needs no shuffles.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C, align(64))]
pub struct Bins {
    pub(crate) re: [f32; Self::WIDTH],
    pub(crate) im: [f32; Self::WIDTH],
}

impl Bins {
    /// How many bins one value holds.
    pub const WIDTH: usize = 8;

    /// Stores a spectrum. The last value that it reaches is filled up with zeros.
    pub fn pack(packed: &mut [Self], spectrum: &[Complex32]) {
        dispatch!(pack_with(packed, spectrum));
    }

    /// The reverse of [`Self::pack`], for a `spectrum` whose length is a multiple of the width.
    pub fn unpack(packed: &[Self], spectrum: &mut [Complex32]) {
        for (bins, spectrum) in packed.iter().zip(spectrum.as_chunks_mut::<{ Self::WIDTH }>().0) {
            *spectrum = std::array::from_fn(|bin| Complex32::new(bins.re[bin], bins.im[bin]));
        }
    }

    /// Takes complex numbers as integers, which the compiler turns into shuffles of whole vectors.
    #[inline(always)]
    fn split(bins: [u64; Self::WIDTH]) -> Self {
        let (mut low, mut high) = ([0.0; Self::WIDTH], [0.0; Self::WIDTH]);
        for (index, bin) in bins.into_iter().enumerate() {
            low[index] = f32::from_bits(bin as u32);
            high[index] = f32::from_bits((bin >> 32) as u32);
        }
        let [re, im] = if cfg!(target_endian = "little") { [low, high] } else { [high, low] };
        Self { re, im }
    }

    /// [`split`](Self::split), with the bins in their order or from last to first. Left to itself,
    /// the compiler takes twice as many shuffles for AVX.
    #[inline(always)]
    fn split_with<S: Simd, const REVERSES: bool>(simd: S, bins: &[Complex32; Self::WIDTH]) -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V3>() {
            let ([low, high], avx) = (cast(*bins), simd.avx);
            let order: [i32; 8] =
                if REVERSES { [7, 6, 3, 2, 5, 4, 1, 0] } else { [0, 1, 4, 5, 2, 3, 6, 7] };
            let (re, im) = (
                avx._mm256_shuffle_ps::<0x88>(low, high),
                avx._mm256_shuffle_ps::<0xdd>(low, high),
            );
            return Self {
                re: cast(simd.avx2._mm256_permutevar8x32_ps(re, cast(order))),
                im: cast(simd.avx2._mm256_permutevar8x32_ps(im, cast(order))),
            };
        }
        let (_, mut bins): (S, [u64; Self::WIDTH]) = (simd, cast(*bins));
        if REVERSES {
            bins.reverse();
        }
        Self::split(bins)
    }

    /// A first bin, and zeros.
    pub(crate) fn only(first: Complex32) -> Self {
        let mut bins = Self::default();
        (bins.re[0], bins.im[0]) = (first.re, first.im);
        bins
    }

    #[inline(always)]
    pub(super) fn load<S: Simd>(&self, part: usize) -> Vector<S> {
        [S::as_simd_f32s(&self.re).0[part], S::as_simd_f32s(&self.im).0[part]]
    }

    #[inline(always)]
    pub(super) fn store<S: Simd>(&mut self, part: usize, [re, im]: Vector<S>) {
        S::as_mut_simd_f32s(&mut self.re).0[part] = re;
        S::as_mut_simd_f32s(&mut self.im).0[part] = im;
    }
}

/// The real and the imaginary parts of as many bins as a register holds.
pub(super) type Vector<S> = [<S as Simd>::f32s; 2];

#[inline(always)]
fn pack_with<S: Simd>(_: S, packed: &mut [Bins], spectrum: &[Complex32]) {
    let (whole, rest) = spectrum.as_chunks::<{ Bins::WIDTH }>();
    for (bins, spectrum) in packed.iter_mut().zip(whole) {
        *bins = Bins::split(cast(*spectrum));
    }
    if let Some(last) = packed.get_mut(whole.len()).filter(|_| !rest.is_empty()) {
        *last = Bins::default();
        for (index, bin) in rest.iter().enumerate() {
            (last.re[index], last.im[index]) = (bin.re, bin.im);
        }
    }
}

#[inline(always)]
pub(super) fn product<S: Simd>(simd: S, a: Vector<S>, b: Vector<S>) -> Vector<S> {
    [
        simd.negate_mul_add_e_f32s(a[1], b[1], simd.mul_f32s(a[0], b[0])),
        simd.mul_add_e_f32s(a[1], b[0], simd.mul_f32s(a[0], b[1])),
    ]
}

#[inline(always)]
pub(super) fn product_added<S: Simd>(
    simd: S,
    a: Vector<S>,
    b: Vector<S>,
    sum: Vector<S>,
) -> Vector<S> {
    [
        simd.negate_mul_add_e_f32s(a[1], b[1], simd.mul_add_e_f32s(a[0], b[0], sum[0])),
        simd.mul_add_e_f32s(a[1], b[0], simd.mul_add_e_f32s(a[0], b[1], sum[1])),
    ]
}

/// Spectra of one length, each with its weight in every lane.
type Terms<'a, S, const TERMS: usize> = [(&'a [Bins], <S as Simd>::f32s); TERMS];

#[inline(always)]
fn cut<'a, S: Simd, const TERMS: usize>(
    simd: S,
    terms: &[(&'a [Bins], f32); TERMS],
    length: usize,
) -> Option<Terms<'a, S, TERMS>> {
    let mut cut = [(&[][..], simd.splat_f32s(0.0)); TERMS];
    for term in 0..TERMS {
        cut[term] = (terms[term].0.get(..length)?, simd.splat_f32s(terms[term].1));
    }
    Some(cut)
}

#[inline(always)]
fn weighted_sum<S: Simd, const TERMS: usize>(
    simd: S,
    terms: &Terms<'_, S, TERMS>,
    index: usize,
    part: usize,
) -> Vector<S> {
    let ([re, im], weight) = (terms[0].0[index].load::<S>(part), terms[0].1);
    let mut sum = [simd.mul_f32s(re, weight), simd.mul_f32s(im, weight)];
    for &(spectrum, weight) in &terms[1..] {
        let [re, im] = spectrum[index].load::<S>(part);
        sum = [simd.mul_add_e_f32s(re, weight, sum[0]), simd.mul_add_e_f32s(im, weight, sum[1])];
    }
    sum
}

/// Makes a real signal's spectrum from `half`, the transform of its pairs of samples as complex
/// numbers with the first bin repeated at the end: `m + twiddle * (bin - m)`, where `m` is the
/// conjugate of the bin as far from the end.
pub(crate) fn untangle(spectrum: &mut [Bins], half: &[Complex32], twiddles: &[Bins]) {
    dispatch!(untangle_with(spectrum, half, twiddles));
}

#[inline(always)]
fn untangle_with<S: Simd>(simd: S, spectrum: &mut [Bins], half: &[Complex32], twiddles: &[Bins]) {
    let rising = half.as_chunks::<{ Bins::WIDTH }>().0;
    let falling = half.as_rchunks::<{ Bins::WIDTH }>().1.iter().rev();
    for (((bins, twiddle), own), other) in
        spectrum.iter_mut().zip(twiddles).zip(rising).zip(falling)
    {
        let own = Bins::split_with::<S, false>(simd, own);
        let other = Bins::split_with::<S, true>(simd, other);
        for part in 0..Bins::WIDTH / S::F32_LANES {
            let (own, [re, im]) = (own.load::<S>(part), other.load::<S>(part));
            let mirror = [re, simd.neg_f32s(im)];
            let apart = [simd.sub_f32s(own[0], mirror[0]), simd.sub_f32s(own[1], mirror[1])];
            bins.store::<S>(part, product_added(simd, twiddle.load::<S>(part), apart, mirror));
        }
    }
}

/// Adds the product of two spectra to `sum`.
pub fn multiply_add_bins(sum: &mut [Bins], a: &[Bins], b: &[Bins]) {
    dispatch!(multiply_add_bins_with(sum, a, b));
}

#[inline(always)]
fn multiply_add_bins_with<S: Simd>(simd: S, sum: &mut [Bins], a: &[Bins], b: &[Bins]) {
    for ((sum, a), b) in sum.iter_mut().zip(a).zip(b) {
        for part in 0..Bins::WIDTH / S::F32_LANES {
            let (a, b) = (a.load::<S>(part), b.load::<S>(part));
            sum.store::<S>(part, product_added(simd, a, b, sum.load::<S>(part)));
        }
    }
}

/// A filter given as the product of three spectra, two of which are weighted sums.
#[derive(Clone, Copy, Debug)]
pub struct Blend<'a, const TERMS: usize> {
    /// The filters to mix, with their weights. At least one.
    pub filters: [(&'a [Bins], f32); TERMS],
    /// The two delays of a fraction of a sample to mix, with their weights.
    pub fractions: [(&'a [Bins], f32); 2],
    /// A delay of whole samples.
    pub shift: &'a [Bins],
}

impl<const TERMS: usize> Blend<'_, TERMS> {
    /// Replaces `filter` by this blend in one pass. Adds `input` through the filter as it was to
    /// `before`, and through the filter as it now is to `after`. Does nothing if any
    /// spectrum is shorter than `filter`.
    #[inline]
    pub fn replace(
        &self,
        filter: &mut [Bins],
        input: &[Bins],
        before: &mut [Bins],
        after: &mut [Bins],
    ) {
        dispatch!(replace_with(self, filter, input, before, after));
    }
}

#[inline(always)]
fn replace_with<S: Simd, const TERMS: usize>(
    simd: S,
    blend: &Blend<'_, TERMS>,
    filter: &mut [Bins],
    input: &[Bins],
    before: &mut [Bins],
    after: &mut [Bins],
) {
    // One known length lets the compiler drop every bounds check in the loop.
    let length = filter.len();
    let (Some(filters), Some(fractions)) =
        (cut(simd, &blend.filters, length), cut(simd, &blend.fractions, length))
    else {
        return;
    };
    let (Some(shift), Some(input), Some(before), Some(after)) = (
        blend.shift.get(..length),
        input.get(..length),
        before.get_mut(..length),
        after.get_mut(..length),
    ) else {
        return;
    };
    for index in 0..length {
        for part in 0..Bins::WIDTH / S::F32_LANES {
            let fraction = weighted_sum(simd, &fractions, index, part);
            let delay = product(simd, fraction, shift[index].load::<S>(part));
            let new = product(simd, weighted_sum(simd, &filters, index, part), delay);
            let (old, input) = (filter[index].load::<S>(part), input[index].load::<S>(part));
            filter[index].store::<S>(part, new);
            let (before, after) = (&mut before[index], &mut after[index]);
            before.store::<S>(part, product_added(simd, input, old, before.load::<S>(part)));
            after.store::<S>(part, product_added(simd, input, new, after.load::<S>(part)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::noise;

    fn spectrum(seed: u64) -> Vec<Complex32> {
        noise(48, seed).chunks(2).map(|pair| Complex32::new(pair[0], pair[1])).collect()
    }

    fn packed(seed: u64) -> Vec<Bins> {
        let mut bins = vec![Bins::default(); 3];
        Bins::pack(&mut bins, &spectrum(seed));
        bins
    }

    fn assert_close(packed: &[Bins], expected: impl Fn(usize) -> Complex32) {
        let mut actual = [Complex32::ZERO; 24];
        Bins::unpack(packed, &mut actual);
        (0..24).for_each(|bin| assert!((actual[bin] - expected(bin)).norm() < 2e-6, "bin {bin}"));
    }

    #[test]
    fn vector_and_portable_products_match_a_plain_loop() {
        let (mut vector, mut portable) = (packed(0), packed(0));
        multiply_add_bins(&mut vector, &packed(1), &packed(2));
        multiply_add_bins_with(pulp::Scalar, &mut portable, &packed(1), &packed(2));
        let [sum, a, b] = [0, 1, 2].map(spectrum);
        assert_close(&vector, |bin| sum[bin] + a[bin] * b[bin]);
        assert_close(&portable, |bin| sum[bin] + a[bin] * b[bin]);
    }

    #[test]
    fn vector_and_portable_untangling_match_a_plain_loop() {
        let (mut half, twiddles) = (spectrum(1), spectrum(2));
        half.push(half[0]);
        let (mut vector, mut portable) = (packed(0), packed(0));
        untangle(&mut vector, &half, &packed(2));
        untangle_with(pulp::Scalar, &mut portable, &half, &packed(2));
        let mirror = |bin: usize| half[24 - bin].conj();
        assert_close(&vector, |bin| mirror(bin) + twiddles[bin] * (half[bin] - mirror(bin)));
        assert_close(&portable, |bin| mirror(bin) + twiddles[bin] * (half[bin] - mirror(bin)));
    }

    #[test]
    fn vector_and_portable_blends_match_a_plain_loop() {
        let plain: [_; 10] = std::array::from_fn(|seed| spectrum(seed as u64));
        let [a, b, c, early, late, shift, input] = [0, 1, 2, 3, 4, 5, 6].map(packed);
        let blend = Blend {
            filters: [(&a[..], 0.2), (&b[..], 0.3), (&c[..], 0.5)],
            fractions: [(&early[..], 0.9), (&late[..], 0.1)],
            shift: &shift,
        };
        let new = |bin: usize| {
            (plain[0][bin] * 0.2 + plain[1][bin] * 0.3 + plain[2][bin] * 0.5)
                * (plain[3][bin] * 0.9 + plain[4][bin] * 0.1)
                * plain[5][bin]
        };
        for portable in [false, true] {
            let [mut filter, mut before, mut after] = [7, 8, 9].map(packed);
            if portable {
                replace_with(pulp::Scalar, &blend, &mut filter, &input, &mut before, &mut after);
            } else {
                blend.replace(&mut filter, &input, &mut before, &mut after);
            }
            assert_close(&filter, new);
            assert_close(&before, |bin| plain[8][bin] + plain[6][bin] * plain[7][bin]);
            assert_close(&after, |bin| plain[9][bin] + plain[6][bin] * new(bin));
        }
    }
}
