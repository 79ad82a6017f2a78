//! A delay line for many moving taps, after C. W. Farrow, "A continuously variable digital delay
//! element" (1988).
//!
//! Writing turns the signal into one polynomial around each sample. That costs as much as ten
//! taps, and then a tap needs five multiply-adds for each sample, whether it moves or not.
//!
//! ```
//! use periphon_dsp::{FarrowLine, FarrowTap};
//!
//! let mut line = FarrowLine::new(1000);
//! line.write(&[1.0; FarrowLine::BLOCK]);
//! let mut outputs = [[0.0; FarrowLine::BLOCK]];
//! line.mix(&mut outputs, [FarrowTap { output: 0, delay_samples: [10.5, 11.0], gains: [0.5; 2] }]);
//! assert!((outputs[0][100] - 0.5).abs() < 1e-4);
//! ```

use std::f64::consts::PI;
use std::sync::LazyLock;

use crate::interpolation::bessel_i0;
use crate::kernels::slide::{self, BLOCK, FRACTION_BITS, LAG, ONE, Pairs, Slide, TERMS, WINDOW};

const TAPS: usize = 2 * LAG + 1;
/// The polynomials are fitted up to this far from their sample.
const REACH: f64 = 0.6;
/// In cycles per sample. Little is left at 0.5, so the level does not depend on the fraction.
const CUTOFF: f64 = 0.46;
const KAISER_BETA: f64 = 7.5;

/// For each power of the fraction, the filter that gives its factor: a windowed sinc,
/// interpolated through its values at the Chebyshev nodes.
static FILTERS: LazyLock<Pairs> = LazyLock::new(|| {
    let node = |index: usize| REACH * (PI * (index as f64 + 0.5) / TERMS as f64).cos();
    let half = LAG as f64;
    let mut filters = [[0.0; TAPS]; TERMS];
    for index in 0..TERMS {
        let mut lagrange = [0.0; TERMS];
        lagrange[0] = 1.0;
        for other in (0..TERMS).filter(|&other| other != index).map(node) {
            lagrange = std::array::from_fn(|power| {
                let lower = power.checked_sub(1).map_or(0.0, |power| lagrange[power]);
                (lower - other * lagrange[power]) / (node(index) - other)
            });
        }
        let taps: [f64; TAPS] = std::array::from_fn(|tap| {
            let x = tap as f64 - half - node(index);
            let sinc =
                if x.abs() < 1e-9 { 2.0 * PI * CUTOFF } else { (2.0 * PI * CUTOFF * x).sin() / x };
            sinc * bessel_i0(KAISER_BETA * (1.0 - (x / (half + 1.0)).powi(2)).sqrt())
        });
        let sum: f64 = taps.iter().sum();
        for (filter, factor) in filters.iter_mut().zip(lagrange) {
            filter.iter_mut().zip(taps).for_each(|(total, tap)| *total += factor * tap / sum);
        }
    }
    // The middle sample is paired with itself.
    let share = |pair: usize| if pair == LAG { 0.5 } else { 1.0 };
    std::array::from_fn(|pair| filters.map(|filter| (filter[pair] * share(pair)) as f32))
});

/// One way from a [`FarrowLine`] to an output. Its delay and its gain each run in a straight line,
/// from just before the block to its last sample.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FarrowTap {
    /// The index of the output.
    pub output: usize,
    /// It is kept within the line, and changes by at most a sample per sample. Beyond 0.05 of that,
    /// the read is not vector code.
    pub delay_samples: [f64; 2],
    /// As factors.
    pub gains: [f32; 2],
}

/// The recent past of one signal. Write a block, then mix it at any number of delays.
///
/// It is flat within 0.1 dB up to 0.4 of the sample rate, and its error is below -70 dB up to 0.2.
#[derive(Clone, Debug)]
pub struct FarrowLine {
    /// For each term a ring, followed by a copy of its start, so that every read is one slice.
    terms: Vec<f32>,
    ring_length: usize,
    /// Where the newest block starts.
    head: usize,
    /// A fixed-point number of samples.
    longest_delay: i64,
    input: [f32; TAPS - 1 + BLOCK],
}

impl FarrowLine {
    /// The samples of every write and every read.
    pub const BLOCK: usize = BLOCK;
    /// What every delay is longer than it was asked to be.
    pub const LAG_SAMPLES: usize = LAG;

    /// A silent line.
    pub fn new(longest_delay_samples: usize) -> Self {
        LazyLock::force(&FILTERS);
        let ring_length = (longest_delay_samples + WINDOW).next_multiple_of(BLOCK);
        Self {
            terms: vec![0.0; TERMS * (ring_length + WINDOW)],
            ring_length,
            head: 0,
            longest_delay: (longest_delay_samples as i64) << FRACTION_BITS,
            input: [0.0; TAPS - 1 + BLOCK],
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.terms.fill(0.0);
        self.input.fill(0.0);
    }

    /// Appends a block.
    pub fn write(&mut self, block: &[f32; BLOCK]) {
        self.input.copy_within(BLOCK.., 0);
        self.input[TAPS - 1..].copy_from_slice(block);
        self.head = (self.head + BLOCK) % self.ring_length;
        let (head, ring_length) = (self.head, self.ring_length);
        let mut rings = self.terms.chunks_exact_mut(ring_length + WINDOW);
        let terms = [(); TERMS].map(|()| rings.next()?[head..].first_chunk_mut());
        if let [Some(a), Some(b), Some(c), Some(d), Some(e)] = terms {
            slide::expand([a, b, c, d, e], &self.input, &FILTERS);
        }
        for ring in self.terms.chunks_exact_mut(ring_length + WINDOW) {
            if head < WINDOW {
                ring.copy_within(head..WINDOW.min(head + BLOCK), ring_length + head);
            }
        }
    }

    /// Adds the newest block to `outputs`, once through each tap.
    #[inline]
    pub fn mix(&self, outputs: &mut [[f32; BLOCK]], taps: impl IntoIterator<Item = FarrowTap>) {
        let stride = self.ring_length + WINDOW;
        let rings = std::array::from_fn(|power| &self.terms[power * stride..][..stride]);
        slide::mix_sliding(
            outputs,
            taps.into_iter(),
            #[inline(always)]
            |tap| self.locate(tap, rings),
        );
    }

    #[inline(always)]
    fn locate<'a>(&self, tap: FarrowTap, rings: [&'a [f32]; TERMS]) -> Option<Slide<'a>> {
        let FarrowTap { output, delay_samples: [from, to], gains } = tap;
        // The conversion turns NaN into 0.
        let fixed = |delay: f64| ((delay * f64::from(ONE)) as i64).max(0).min(self.longest_delay);
        let (from, to) = (fixed(from), fixed(to));
        let slope = ((to - from) / BLOCK as i64).clamp(-i64::from(ONE), ONE.into());
        let oldest = ((from + slope.max(slope * BLOCK as i64)) >> FRACTION_BITS) + 1;
        let first = ((oldest << FRACTION_BITS) - from - slope) as i32;
        let start = self.head.wrapping_sub(oldest as usize);
        let start = start.min(start.wrapping_add(self.ring_length));
        let term = |power: usize| rings[power].get(start..)?.first_chunk();
        let terms = [term(0)?, term(1)?, term(2)?, term(3)?, term(4)?];
        Some(Slide { output, terms, first, drift: -slope as i32, gains })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst error against a sine that is delayed and faded on paper.
    fn sine_error(cycles_per_sample: f64, delay: impl Fn(f64) -> f64) -> f64 {
        let sine = |time: f64| (2.0 * PI * cycles_per_sample * time).sin();
        let (mut line, mut worst) = (FarrowLine::new(3000), 0.0f64);
        for start in (0..60).map(|block| (block * BLOCK) as f64) {
            line.write(&std::array::from_fn(|index| sine(start + index as f64) as f32));
            let mut outputs = [[1.0; BLOCK]];
            let ends = [start - 1.0, start + 127.0].map(&delay);
            line.mix(
                &mut outputs,
                [FarrowTap { output: 0, delay_samples: ends, gains: [0.5, 1.0] }],
            );
            for (index, &sample) in outputs[0].iter().enumerate() {
                let time = start + index as f64;
                let then = time - delay(time) - FarrowLine::LAG_SAMPLES as f64;
                let expected = 1.0 + sine(then) * (0.5 + (index + 1) as f64 / 256.0);
                if then > 30.0 && ends.iter().all(|end| (0.0..=3000.0).contains(end)) {
                    worst = worst.max((f64::from(sample) - expected).abs());
                }
            }
        }
        worst
    }

    #[test]
    fn still_slow_and_fast_taps_match_a_sine_on_paper() {
        for (start, slope) in [
            (0.0, 0.0),
            (2999.5, 0.0),
            (70.0, -0.006),
            (7.3, 0.012),
            (7.3, 0.02),
            (900.0, -0.05),
            (0.0, 0.3),
            (7000.0, -0.99),
        ] {
            for (frequency, most) in [(0.01, 2e-4), (0.1, 2e-4), (0.2, 3.1e-4), (0.4, 1e-2)] {
                let error = sine_error(frequency, |time| start + slope * time);
                assert!(error < most, "{start} {slope} {frequency}: {error}");
            }
        }
    }
}
