//! The four filters that undo the ways from two speakers to two ears.
//!
//! Bin by bin, C = (HᴴH + βI)⁻¹Hᴴ (O. Kirkeby, P. Nelson, H. Hamada, F. Orduña-Bustamante, "Fast
//! deconvolution of multichannel systems using regularization"). β is large only where H is close
//! to singular, so it bounds the gain there and costs no separation elsewhere.

use std::f32::consts::{FRAC_1_SQRT_2, TAU};

use glam::DVec3;
use periphon_dsp::Fourier;
use periphon_dsp::units::{SPEED_OF_SOUND, gain_from_db, smooth_step};
use realfft::num_complex::Complex32;

use super::Cancellation;
use crate::hrtf::{Path, Paths};
use crate::{Hrtf, Pose};

const FILTER_SECONDS: f64 = 0.0213;
/// Cancelling sets in between these frequencies. Below them both ears hear the same anyway.
const BASS_HERTZ: [f32; 2] = [100.0, 300.0];
/// No path is taken as earlier or later than this against the mean, so the filters always fit.
const MOST_SKEW_SECONDS: f32 = 0.003;

/// Rows, then columns.
type Matrix = [[Complex32; 2]; 2];

/// Designs filters without allocating.
pub(super) struct Designer {
    paths: Paths,
    speakers: [DVec3; 2],
    /// For each speaker, to each ear.
    pairs: [[Path; 2]; 2],
    most_gain: f32,
    /// Brings the ears' signals to the level of the paths.
    level: f32,
    bin_hertz: f32,
    fourier: Fourier,
    inverses: Vec<Matrix>,
    window: Vec<f32>,
    response: Vec<f32>,
}

impl Designer {
    pub(super) fn new(hrtf: &Hrtf, speakers: [DVec3; 2], settings: &Cancellation) -> Self {
        let fourier =
            Fourier::new(Fourier::fast_size((FILTER_SECONDS * hrtf.sample_rate()) as usize));
        let (taps, bin_hertz) = (fourier.size(), hrtf.sample_rate() as f32 / fourier.size() as f32);
        let paths = Paths::new(hrtf, bin_hertz);
        let edge = |samples: usize, share: f64| smooth_step(samples as f64 / taps as f64 / share);
        Self {
            pairs: [paths.pair(), paths.pair()],
            paths,
            speakers,
            most_gain: gain_from_db(settings.max_gain_db) as f32,
            level: if hrtf.is_equalized() { 1.0 } else { FRAC_1_SQRT_2 },
            bin_hertz,
            inverses: vec![Matrix::default(); fourier.bins()],
            window: (0..taps).map(|tap| (edge(tap, 0.1) * edge(taps - tap, 0.3)) as f32).collect(),
            response: vec![0.0; taps],
            fourier,
        }
    }

    pub(super) fn taps(&self) -> usize {
        self.response.len()
    }

    /// An inverse begins before its cause, so the filters are late by this much.
    pub(super) fn delay_samples(&self) -> usize {
        self.taps() / 4
    }

    /// Gives `take` each speaker, each ear, and the filter from that ear's signal to that speaker.
    pub(super) fn design(
        &mut self,
        seat: &Pose,
        head_scale: f32,
        mut take: impl FnMut(usize, usize, &[f32]),
    ) {
        let (mut phases, steps) = self.aim(seat, head_scale);
        let trusted = self.pairs[0][0].spectrum.len();
        let delay = self.delay_samples() as f32 / self.taps() as f32;
        let (mut late, late_step) = (Complex32::from(self.level), Complex32::cis(-TAU * delay));
        for (bin, inverse) in self.inverses.iter_mut().enumerate() {
            let plain = Complex32::from(FRAC_1_SQRT_2);
            *inverse = [[plain, Complex32::ZERO], [Complex32::ZERO, plain]];
            if bin < trusted {
                let path = |ear: usize, speaker: usize| {
                    self.pairs[speaker][ear].spectrum[bin] * phases[ear][speaker]
                };
                let exact = invert(matrix(path), self.most_gain);
                let rise =
                    (bin as f32 * self.bin_hertz - BASS_HERTZ[0]) / (BASS_HERTZ[1] - BASS_HERTZ[0]);
                let fall = 8.0 * (1.0 - bin as f32 / trusted as f32);
                let share = smooth_step(rise.min(fall).into()) as f32;
                *inverse = matrix(|a, b| exact[a][b] * share + inverse[a][b] * (1.0 - share));
                phases = matrix(|a, b| phases[a][b] * steps[a][b]);
            }
            *inverse = matrix(|a, b| inverse[a][b] * late);
            late *= late_step;
        }
        for (speaker, ear) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            let taps = self.fourier.inverse(self.inverses.iter().map(|bin| bin[speaker][ear]));
            for (kept, (tap, window)) in self.response.iter_mut().zip(taps.iter().zip(&self.window))
            {
                *kept = tap * window;
            }
            take(speaker, ear, &self.response);
        }
    }

    /// Reads the paths. Returns, for each ear and speaker, the gain that the distance adds, and the
    /// turn from one bin to the next that the delay does. Both count from the speakers' mean.
    fn aim(&mut self, seat: &Pose, head_scale: f32) -> (Matrix, Matrix) {
        let to_head = seat.rotation().transpose();
        let offsets = self.speakers.map(|speaker| to_head * (speaker - seat.position));
        offsets.iter().zip(&mut self.pairs).for_each(|(&at, pair)| self.paths.read(at, pair));
        let metres = offsets.map(|offset| offset.length().max(0.1));
        let mean_metres = (metres[0] + metres[1]) / 2.0;
        let mean_seconds = (self.pairs[0][0].delay_seconds + self.pairs[1][1].delay_seconds) / 2.0;
        let step = |ear: usize, speaker: usize| {
            let seconds = (self.pairs[speaker][ear].delay_seconds - mean_seconds) * head_scale
                + ((metres[speaker] - mean_metres) / SPEED_OF_SOUND) as f32;
            Complex32::cis(
                -TAU * self.bin_hertz * seconds.clamp(-MOST_SKEW_SECONDS, MOST_SKEW_SECONDS),
            )
        };
        (matrix(|_, speaker| ((mean_metres / metres[speaker]) as f32).into()), matrix(step))
    }
}

#[inline(always)]
fn matrix(entry: impl Fn(usize, usize) -> Complex32) -> Matrix {
    [[entry(0, 0), entry(0, 1)], [entry(1, 0), entry(1, 1)]]
}

/// The regularized inverse, whose singular values are at most `most_gain`.
#[inline]
fn invert(paths: Matrix, most_gain: f32) -> Matrix {
    let [[a, b], [c, d]] = paths;
    let (determinant, power) =
        (a * d - b * c, a.norm_sqr() + b.norm_sqr() + c.norm_sqr() + d.norm_sqr());
    let product = determinant.norm_sqr();
    // The square of the smaller singular value, in units of the smallest that may be inverted.
    let weakest =
        0.5 * (power - (power * power - 4.0 * product).max(0.0).sqrt()) * most_gain.powi(2);
    // σ / (σ² + β) stays within the limit if, in those units, β is at least σ - σ².
    let beta = 0.3 / (1.0 + weakest * weakest) / most_gain.powi(2);
    let scale = (product + beta * (power + beta)).recip();
    let adjugate = [[d, -b], [-c, a]];
    matrix(|row, column| {
        (adjugate[row][column] * determinant.conj() + paths[column][row].conj() * beta) * scale
    })
}
