//! Finds a short filter that has the levels of a long one in every sixth of an octave.
//!
//! Cutting a minimum-phase response short costs level in some bands, so the power that it is made
//! from is corrected by that and tried again. The few filters that this leaves too far off are then
//! adjusted tap by tap.

use std::ops::Range;

use periphon_dsp::Fourier;
use realfft::num_complex::Complex32;

use super::analysis::{Smoother, fade_out};

/// A filter this close to its target is corrected no further.
const GOAL_DB: f32 = 0.3;
const MOST_CORRECTIONS: usize = 6;
const MOST_ADJUSTMENTS: usize = 100;
/// Adjusting leaves alone the bands whose power is off by less than this, in nepers (0.3 dB).
const DEAD_ZONE: f32 = 0.07;

pub(super) struct Fitter {
    fourier: Fourier,
    /// The power of what follows the filter.
    weights: Vec<f32>,
    checked_bins: Range<usize>,
    tolerance_db: f32,
    smoother: Smoother,
    wanted: Vec<f32>,
    /// Bands below this count as empty.
    noise: f32,
    /// Of the filter that was compared last: its spectrum, and what its power lacks, as a factor.
    spectrum: Vec<Complex32>,
    shortfall: Vec<f32>,
    scratch: Vec<f32>,
}

impl Fitter {
    /// `weights` has a value for each bin of `fourier`.
    pub(super) fn new(
        fourier: Fourier,
        weights: Vec<f32>,
        checked_bins: Range<usize>,
        tolerance_db: f32,
    ) -> Self {
        let bins = fourier.bins();
        Self {
            fourier,
            weights,
            checked_bins: checked_bins.start.min(bins)..checked_bins.end.min(bins),
            tolerance_db,
            smoother: Smoother::new(bins, 1.0 / 6.0),
            wanted: vec![0.0; bins],
            noise: 0.0,
            spectrum: vec![Complex32::ZERO; bins],
            shortfall: vec![0.0; bins],
            scratch: vec![0.0; bins],
        }
    }

    /// Fills `filter` with the best one found for `power`. Returns whether it is within tolerance.
    pub(super) fn fit(&mut self, mut power: Vec<f32>, filter: &mut [f32]) -> bool {
        for ((heard, power), weight) in self.scratch.iter_mut().zip(&power).zip(&self.weights) {
            *heard = power * weight;
        }
        self.smoother.smooth(&self.scratch, &mut self.wanted);
        self.noise = 1e-8 * self.wanted.iter().copied().fold(1e-24, f32::max);

        let (mut trial, mut best_db) = (Vec::new(), f32::INFINITY);
        for _ in 0..=MOST_CORRECTIONS {
            trial.clear();
            trial.extend(self.fourier.minimum_phase(&power).iter().take(filter.len()));
            fade_out(&mut trial, filter.len() / 12);
            let error_db = self.compare(&trial);
            let stalled = error_db > 0.85 * best_db;
            if error_db < best_db {
                best_db = error_db;
                filter[..trial.len()].copy_from_slice(&trial);
            }
            if best_db < GOAL_DB || stalled {
                break;
            }
            for (power, shortfall) in power.iter_mut().zip(&self.shortfall) {
                *power *= shortfall.clamp(0.5, 2.0);
            }
        }
        best_db <= self.tolerance_db || self.adjust(filter, best_db)
    }

    /// Gradient descent with momentum on the errors of the bands.
    fn adjust(&mut self, filter: &mut [f32], mut best_db: f32) -> bool {
        let (mut trial, mut velocity) = (filter.to_vec(), vec![0.0; filter.len()]);
        let mut gradient = vec![0.0; self.wanted.len()];
        for step in 0..MOST_ADJUSTMENTS {
            let error_db = self.compare(&trial);
            if error_db < best_db {
                best_db = error_db;
                filter.copy_from_slice(&trial);
            }
            let hopeless = step >= 20 && best_db > 2.0 * self.tolerance_db;
            if best_db <= self.tolerance_db || hopeless {
                break;
            }
            // The smoother is for powers, so the errors ride on 1.
            self.scratch.fill(1.0);
            for bin in self.checked_bins.clone() {
                let error = self.shortfall[bin].ln();
                self.scratch[bin] += (error.abs() - DEAD_ZONE).clamp(0.0, 0.5).copysign(error);
            }
            self.smoother.smooth(&self.scratch, &mut gradient);
            let change = self.spectrum.iter().zip(&gradient).map(|(bin, gain)| bin * (gain - 1.0));
            let change = self.fourier.inverse(change);
            for ((tap, velocity), change) in trial.iter_mut().zip(&mut velocity).zip(change) {
                *velocity = 0.9 * *velocity + 0.8 * change;
                *tap += *velocity;
            }
        }
        best_db <= self.tolerance_db
    }

    /// The largest error of `filter` in the checked bands, in decibels.
    fn compare(&mut self, filter: &[f32]) -> f32 {
        self.spectrum.copy_from_slice(self.fourier.forward(filter));
        for ((heard, bin), weight) in self.scratch.iter_mut().zip(&self.spectrum).zip(&self.weights)
        {
            *heard = bin.norm_sqr() * weight;
        }
        self.smoother.smooth(&self.scratch, &mut self.shortfall);
        for (reached, wanted) in self.shortfall.iter_mut().zip(&self.wanted) {
            *reached = (wanted + self.noise) / (*reached + self.noise);
        }
        let checked = self.shortfall.get(self.checked_bins.clone()).unwrap_or_default();
        let [low, high] =
            checked.iter().fold([1.0; 2], |[low, high], &x| [x.min(low), x.max(high)]);
        10.0 * high.max(1.0 / low).log10()
    }
}
