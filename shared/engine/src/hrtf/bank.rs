//! Filters and delays as the spectra that the renderer multiplies.
//!
//! The renderer transforms the latest `size` samples once a tick and keeps the last tick of the
//! product (overlap-save). A delay is a product with the spectrum of a short FIR filter, and the
//! size leaves room for the longest one, so nothing wraps around.

use std::f64::consts::{PI, TAU};

use periphon_dsp::Fourier;
use periphon_dsp::kernels::{Bins, Blend, prefetch};

use super::HrtfError;
use crate::TICK_SAMPLES;

/// The length of the filter that delays by a fraction of a sample.
const FRACTION_TAPS: usize = 16;
/// Fractions between these steps are mixed from the two nearest.
const FRACTION_STEPS: usize = 32;
/// Filters up to this long are applied in one piece.
const LONGEST_SINGLE_TAPS: usize = 4096;
/// Longer ones are cut into pieces of about this length.
const PARTITION_TAPS: usize = 512;

const PREFETCHED_BINS: usize = 8;

/// How filters of one length are cut up and transformed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Shape {
    /// The length of the transform.
    pub(crate) size: usize,
    /// The length of one spectrum, in [`Bins`].
    pub(crate) width: usize,
    pub(crate) partitions: usize,
    /// How many ticks each partition lies behind the one before.
    pub(crate) partition_ticks: usize,
}

impl Shape {
    /// The part of a transform that is not there for the filter, given the longest delay.
    pub(super) fn overhead(delay_samples: f64) -> usize {
        (TICK_SAMPLES - 1) + delay_samples as usize + (FRACTION_TAPS - 1)
    }

    /// Refuses filters that would take too much memory at the engine's rate.
    pub(super) fn check_size(directions: usize, taps: usize) -> Result<(), HrtfError> {
        let what = "samples in each response at this sample rate";
        HrtfError::check_limit(what, taps, 2 * super::Hrirs::MAX_TAPS)?;
        let samples = directions.saturating_mul(2 * taps);
        HrtfError::check_limit("samples at this sample rate", samples, super::Hrirs::MAX_SAMPLES)
    }

    fn new(taps: usize, delay_samples: f64) -> Self {
        let overhead = Self::overhead(delay_samples);
        let single = taps <= LONGEST_SINGLE_TAPS;
        let size = Fourier::fast_size(overhead + if single { taps } else { PARTITION_TAPS });
        let partition_ticks = (size - overhead) / TICK_SAMPLES;
        let partitions = if single { 1 } else { taps.div_ceil(partition_ticks * TICK_SAMPLES) };
        Self { size, width: (size / 2 + 1).div_ceil(Bins::WIDTH), partitions, partition_ticks }
    }

    /// How many ticks' spectra a filter reaches back over.
    pub(crate) fn history_ticks(self) -> usize {
        (self.partitions - 1) * self.partition_ticks + 1
    }

    /// The length of a filter with its delay, in samples.
    pub(crate) fn taps(self) -> usize {
        (self.history_ticks() - 1) * TICK_SAMPLES + self.size - (TICK_SAMPLES - 1)
    }

    /// The length of all partitions of one filter, in [`Bins`].
    pub(crate) fn filter_width(self) -> usize {
        self.partitions * self.width
    }
}

/// One ear's filter for some direction: a mix of a bank's filters, and a delay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Recipe {
    /// Three filters around the direction, and the diffuse one, with their weights.
    pub(super) filters: [(usize, f32); 4],
    pub(crate) delay_samples: f32,
}

/// The spectra of a set's filters, and of every delay that it needs.
pub(crate) struct Bank {
    pub(crate) shape: Shape,
    filters: Vec<Bins>,
    fractions: Vec<Bins>,
    shifts: Vec<Bins>,
    longest_delay_samples: f32,
}

impl Bank {
    /// Each of `filters` is `taps` long. Delays can reach `longest_delay_samples`.
    pub(super) fn new(filters: &[f32], taps: usize, longest_delay_samples: f32) -> Self {
        let shape = Shape::new(taps, f64::from(longest_delay_samples));
        // A larger head's longest delays may push the faded end of a filter around the transform.
        let longest_delay_samples = longest_delay_samples * super::LARGEST_HEAD;
        let mut fourier = Fourier::new(shape.size);
        let mut append = |spectra: &mut Vec<Bins>, taps: &[f32]| {
            let start = spectra.len();
            spectra.resize(start + shape.width, Bins::default());
            Bins::pack(&mut spectra[start..], fourier.forward(taps));
        };
        let mut bank = Self {
            shape,
            filters: Vec::with_capacity(filters.len() / taps * shape.filter_width()),
            fractions: Vec::new(),
            shifts: Vec::new(),
            longest_delay_samples,
        };
        let piece = if shape.partitions == 1 { taps } else { shape.partition_ticks * TICK_SAMPLES };
        for partition in filters.chunks(taps).flat_map(|filter| filter.chunks(piece)) {
            append(&mut bank.filters, partition);
        }
        for step in 0..=FRACTION_STEPS {
            append(&mut bank.fractions, &fraction_taps(step as f64 / FRACTION_STEPS as f64));
        }
        let mut impulse = vec![1.0];
        for _ in 0..=longest_delay_samples as usize {
            append(&mut bank.shifts, &impulse);
            impulse.insert(0, 0.0);
        }
        bank
    }

    /// Asks for the start of a recipe's filters. The processor follows on by itself.
    #[inline]
    pub(crate) fn prefetch(&self, recipe: &Recipe) {
        for (index, _) in &recipe.filters[..3] {
            let start = index * self.shape.filter_width();
            self.filters.get(start..start + PREFETCHED_BINS).into_iter().for_each(prefetch);
        }
    }

    /// Replaces one partition of `filter` by that of `recipe`, as [`Blend::replace`] does.
    #[inline]
    pub(crate) fn replace(
        &self,
        recipe: &Recipe,
        partition: usize,
        filter: &mut [Bins],
        input: &[Bins],
        [before, after]: [&mut [Bins]; 2],
    ) {
        let width = self.shape.width;
        let delay = recipe.delay_samples.max(0.0).min(self.longest_delay_samples);
        let whole = delay as u16;
        let steps = (delay - f32::from(whole)) * FRACTION_STEPS as f32;
        let step = (steps as u16).min(FRACTION_STEPS as u16 - 1);
        let share = steps - f32::from(step);
        let (whole, step) = (usize::from(whole), usize::from(step));
        let fraction = |step: usize| &self.fractions[step * width..][..width];
        let fractions = [(fraction(step), 1.0 - share), (fraction(step + 1), share)];
        let shift = &self.shifts[whole * width..][..width];
        let term = |(index, weight): (usize, f32)| {
            (&self.filters[(index * self.shape.partitions + partition) * width..][..width], weight)
        };
        let [a, b, c, diffuse] = recipe.filters;
        let (a, b, c) = (term(a), term(b), term(c));
        if diffuse.1 == 0.0 {
            Blend { filters: [a, b, c], fractions, shift }.replace(filter, input, before, after);
        } else {
            let filters = [a, b, c, term(diffuse)];
            Blend { filters, fractions, shift }.replace(filter, input, before, after);
        }
    }
}

/// A sinc under a Hann window that delays by 7 samples and `fraction`. It is flat within 0.2 dB up
/// to 17 kHz at 44.1 kHz.
fn fraction_taps(fraction: f64) -> [f32; FRACTION_TAPS] {
    let taps: [f64; FRACTION_TAPS] = std::array::from_fn(|tap| {
        let x = tap as f64 - (FRACTION_TAPS / 2 - 1) as f64 - fraction;
        let sinc = if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
        sinc * (1.0 + (TAU * x / FRACTION_TAPS as f64).cos())
    });
    let sum: f64 = taps.iter().sum();
    taps.map(|tap| (tap / sum) as f32)
}
