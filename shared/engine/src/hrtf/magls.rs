//! Filters from AmbiX to the ears by magnitude least squares (C. Schörkhuber, M. Zaunschirm,
//! R. Höldrich, "Binaural rendering of ambisonic signals via magnitude least squares").
//!
//! Up to the frequency that the order resolves, the filters fit the HRTF's level and phase. Above
//! it they fit the level alone, and keep whatever phase costs least.

use periphon_dsp::Fourier;
use periphon_dsp::kernels::mix;
use periphon_dsp::panning::harmonics::{self, MOST_CHANNELS, order_of};
use realfft::num_complex::Complex32;

use super::analysis::{energy, fade_out};
use super::room::FREE_FIELD_SECONDS;
use super::{Hrtf, Probe};

/// Each order resolves a head up to about this much more: the speed of sound over its circumference.
const HERTZ_PER_ORDER: f64 = 600.0;
/// The part of a room response that is fitted as a head.
const DIRECT_SECONDS: f64 = 0.005;
/// Free phases need not be causal. So the filters are cut to length and fitted again this often.
const ROUNDS: usize = 4;

/// The real and the imaginary parts of a value for each channel.
type Coefficients = [[f32; MOST_CHANNELS]; 2];

impl Hrtf {
    /// For each ear, the filter of each channel of an AmbiX field, all of one length, without the
    /// set's common filter.
    pub(crate) fn field_filters(&self, order: usize) -> [Vec<Vec<f32>>; 2] {
        let grid = Grid::new(order);
        [0, 1].map(|ear| self.ear_filters(&grid, order, ear))
    }

    fn ear_filters(&self, grid: &Grid, order: usize, ear: usize) -> Vec<Vec<f32>> {
        let (rate, taps) = (self.sample_rate(), self.bank.shape.taps() - 1);
        let is_room = taps as f64 > FREE_FIELD_SECONDS * rate;
        let head_taps = if is_room { (DIRECT_SECONDS * rate) as usize } else { taps };
        let mut fourier = Fourier::new(Fourier::fast_size(2 * head_taps));
        let mut targets = vec![Vec::new(); fourier.bins()];
        let mut filters = vec![vec![0.0; taps]; grid.synthesis.len()];
        let (mut probe, mut response, mut tail_energy) = (Probe::new(self), vec![0.0; taps], 0.0);
        for (&(direction, weight), analysis) in grid.points.iter().zip(&grid.analysis) {
            probe.read(self, &self.recipes(direction, 1.0)[ear], &mut response);
            let mut head = response[..head_taps].to_vec();
            if is_room {
                fade_out(&mut head, head_taps / 4);
                mix(&mut response, &head, -1.0);
                tail_energy += weight * energy(&response);
                filters.iter_mut().zip(analysis).for_each(|(tail, &it)| mix(tail, &response, it));
            }
            targets.iter_mut().zip(fourier.forward(&head)).for_each(|(bin, &it)| bin.push(it));
        }
        // A room's tail is too rough for the order, and is lifted by the energy that it has lost.
        let mean =
            |(channel, tail): (usize, &Vec<f32>)| energy(tail) / (2 * order_of(channel) + 1) as f64;
        let kept: f64 = filters.iter().enumerate().map(mean).sum();
        let lift = (tail_energy / kept.max(1e-30)).sqrt() as f32;
        let resolved = HERTZ_PER_ORDER * (order as f64).max(1.5) / rate * fourier.size() as f64;
        let heads = grid.fit_filters(&targets, resolved as usize + 1, &mut fourier, head_taps);
        for (filter, head) in filters.iter_mut().zip(heads) {
            filter.iter_mut().for_each(|tap| *tap *= lift);
            mix(filter, &head, 1.0);
        }
        filters
    }
}

/// The directions that the filters are fitted at.
struct Grid {
    points: Vec<(glam::DVec3, f64)>,
    /// For each point, its share in each channel.
    analysis: Vec<Vec<f32>>,
    /// For each channel, its harmonic at each point.
    synthesis: Vec<Vec<f32>>,
}

impl Grid {
    fn new(order: usize) -> Self {
        let points: Vec<_> = harmonics::quadrature((2 * order + 4).max(12)).collect();
        let mut synthesis = vec![Vec::new(); harmonics::channels(order)];
        let mut analysis = Vec::new();
        for &(direction, weight) in &points {
            let values = harmonics::evaluate(direction, order);
            synthesis.iter_mut().zip(values).for_each(|(at, value)| at.push(value as f32));
            let share = |channel| weight * (2 * order_of(channel) + 1) as f64 * values[channel];
            analysis.push((0..synthesis.len()).map(|channel| share(channel) as f32).collect());
        }
        Self { points, analysis, synthesis }
    }

    /// `targets` holds, for each bin, the value at each point. The first `resolved` keep their phase.
    fn fit_filters(
        &self,
        targets: &[Vec<Complex32>],
        resolved: usize,
        fourier: &mut Fourier,
        taps: usize,
    ) -> Vec<Vec<f32>> {
        let mut spectrum: Vec<Coefficients> = Vec::new();
        for (bin, values) in targets.iter().enumerate() {
            spectrum.push(if bin < resolved {
                self.fit(values.iter().copied())
            } else {
                // The phases of the bin below, turned as the set's own turn on average.
                let steps = values.iter().zip(&targets[bin - 1]).map(|(a, b)| a * b.conj());
                self.fit_levels(values, &spectrum[bin - 1], steps.sum())
            });
        }
        let mut filters = vec![Vec::new(); self.synthesis.len()];
        for round in 0..=ROUNDS {
            for (bin, values) in targets.iter().enumerate().filter(|_| round > 0) {
                spectrum[bin] = if bin < resolved {
                    self.fit(values.iter().copied())
                } else {
                    self.fit_levels(values, &spectrum[bin], Complex32::ONE)
                };
            }
            for (channel, filter) in filters.iter_mut().enumerate() {
                let bins = spectrum.iter().map(|[re, im]| Complex32::new(re[channel], im[channel]));
                *filter = fourier.inverse(bins)[..taps].to_vec();
                fade_out(filter, taps / 16);
                for ([re, im], value) in spectrum.iter_mut().zip(fourier.forward(filter)) {
                    (re[channel], im[channel]) = (value.re, value.im);
                }
            }
        }
        filters
    }

    /// The least-squares fit to a value at each point.
    fn fit(&self, values: impl Iterator<Item = Complex32>) -> Coefficients {
        let [mut re, mut im] = [[0.0; MOST_CHANNELS]; 2];
        for (value, analysis) in values.zip(&self.analysis) {
            mix(&mut re, analysis, value.re);
            mix(&mut im, analysis, value.im);
        }
        [re, im]
    }

    /// The fit to the levels of `values`, with the phases that `guess` gives, plus that of `turn`.
    fn fit_levels(
        &self,
        values: &[Complex32],
        guess: &Coefficients,
        turn: Complex32,
    ) -> Coefficients {
        let [re, im] = guess.map(|part| {
            let mut sum = vec![0.0; values.len()];
            self.synthesis.iter().zip(part).for_each(|(at, gain)| mix(&mut sum, at, gain));
            sum
        });
        let turn = Complex32::cis(turn.arg());
        self.fit(values.iter().zip(re.into_iter().zip(im)).map(|(value, (re, im))| {
            // The offset gives a silent guess a phase.
            let guess = Complex32::new(re + 1e-12, im) * turn;
            guess * (value.norm_sqr() / guess.norm_sqr().max(1e-24)).sqrt()
        }))
    }
}
