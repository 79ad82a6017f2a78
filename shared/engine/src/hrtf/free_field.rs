//! Short responses, as minimum-phase filters and a delay between the ears.
//!
//! Minimum-phase filters all start at once, so mixing neighbours makes no comb filter. Each holds only
//! what sets its direction apart from the average over all directions, which keeps it short. Only
//! magnitudes cross from the set's rate to the engine's, so resampling cannot change a level.

use periphon_dsp::Fourier;
use realfft::num_complex::Complex32;

use super::analysis::{Correlator, between, fade_out, onset};
use super::bank::Shape;
use super::coverage::Coverage;
use super::fitter::Fitter;
use super::{Design, EQUALIZED_POWER, Hrirs, HrtfError, HrtfOptions};

/// How much of a response is looked at, before and after its onset.
const WINDOW_SECONDS: [f64; 2] = [0.003, super::room::FREE_FIELD_SECONDS];
/// Filters are never shorter than this, and longer only if the tolerance demands it.
const SHORTEST_FILTER_SECONDS: f64 = 0.0039;
/// The delay between the ears that the first choice of a transform leaves room for.
const USUAL_DELAY_SECONDS: f64 = 0.0008;
/// Where filters are held to their measurement, in sixth-octave bands.
const CHECKED_HERTZ: [f32; 2] = [390.0, 16_200.0];
/// If one filter stays further than this from its measurement, all get longer.
const TOLERANCE_DB: f32 = 0.6;
/// The same for an equalized set. This keeps the built-in one at the shortest length.
const EQUALIZED_TOLERANCE_DB: f32 = 0.9;
/// Below this a measurement shows its loudspeaker and its window more than the head. Equalized
/// filters keep the level they have here, down to zero.
const BASS_HERTZ: f32 = 200.0;
/// Powers are floored this far below the peak of the average, where a measurement is only noise.
const FLOOR: f32 = 1e-8;

pub(super) fn design(
    set: &Hrirs,
    coverage: &Coverage,
    shares: &[f32],
    options: HrtfOptions,
) -> Result<Design, HrtfError> {
    let mut designer = Designer::new(Analyzer::new(set), coverage, shares, options);
    let room = Shape::overhead(USUAL_DELAY_SECONDS * options.sample_rate);
    let mut size = (SHORTEST_FILTER_SECONDS * options.sample_rate) as usize + room;
    let (filters, rows, mut delays_seconds, taps) = loop {
        size = Fourier::fast_size(size);
        let taps = size - room;
        Shape::check_size(coverage.directions.len(), taps)?;
        let last_try = 2 * taps >= designer.fourier.size();
        if let Some((filters, rows, delays)) = designer.all(taps, last_try) {
            break (filters, rows, delays, taps);
        }
        size += size / 4;
    };
    coverage.extend_delays(&mut delays_seconds);
    let level = if options.equalize { EQUALIZED_POWER } else { 1.0 };
    let common = (!options.equalize).then(|| designer.common_filter());
    Ok(Design { taps, filters, rows, delays_seconds, common, diffuse_power: vec![level] })
}

/// Takes the spectra of measurements, at the set's own rate.
struct Analyzer<'a> {
    set: &'a Hrirs,
    fourier: Fourier,
    bin_hertz: f32,
    window_samples: [usize; 2],
    /// Of the pair that was loaded last.
    spectra: [Vec<Complex32>; 2],
    /// What the delay between the ears has on top of the one in `spectra`.
    extra_delay_seconds: f32,
}

impl<'a> Analyzer<'a> {
    fn new(set: &'a Hrirs) -> Self {
        let rate = set.sample_rate();
        let window_samples = WINDOW_SECONDS.map(|seconds| (seconds * rate) as usize);
        let length = set.taps().min(window_samples[0] + window_samples[1]);
        // Fine enough that power can be read between the bins on straight lines.
        let fourier = Fourier::new(Fourier::fast_size((4 * length).max((rate / 48.0) as usize)));
        Self {
            set,
            bin_hertz: (rate / fourier.size() as f64) as f32,
            spectra: [(); 2].map(|()| vec![Complex32::ZERO; fourier.bins()]),
            fourier,
            window_samples,
            extra_delay_seconds: 0.0,
        }
    }

    /// Analyzes a measurement, unless both of its ears are silent.
    fn load(&mut self, measurement: usize) -> bool {
        let responses = self.set.responses(measurement);
        let onsets = responses.map(|response| onset(response, 0.1));
        if onsets == [None; 2] {
            return false;
        }
        let [before, after] = self.window_samples;
        let mut starts = self.set.measurements()[measurement].delay_samples;
        for ear in 0..2 {
            let onset = onsets[ear].unwrap_or(0);
            let window = onset.saturating_sub(before)..self.set.taps().min(onset + after);
            starts[ear] += window.start as f64;
            self.spectra[ear].copy_from_slice(self.fourier.forward(&responses[ear][window]));
        }
        let both_heard = onsets.iter().all(Option::is_some);
        let extra_samples = if both_heard { starts[0] - starts[1] } else { 0.0 };
        self.extra_delay_seconds = (extra_samples / self.set.sample_rate()) as f32;
        true
    }

    fn add_power(&self, ear: usize, weight: f32, power: &mut [f32]) {
        for (power, bin) in power.iter_mut().zip(&self.spectra[ear]) {
            *power += weight * bin.norm_sqr();
        }
    }
}

/// Makes filters at the engine's rate.
struct Designer<'a> {
    analyzer: Analyzer<'a>,
    coverage: &'a Coverage,
    equalize: bool,
    fourier: Fourier,
    bin_hertz: f32,
    /// The power averaged over directions and ears, on the analyzer's bins.
    average: Vec<f32>,
    floor: f32,
    /// The average relative to its peak, on the designer's bins. Filters are compared with their
    /// measurements through it, so that equalizing changes no cue to direction.
    weights: Vec<f32>,
    fitter: Fitter,
    measured_lags: Correlator,
    filter_lags: Correlator,
}

impl<'a> Designer<'a> {
    fn new(
        mut analyzer: Analyzer<'a>,
        coverage: &'a Coverage,
        shares: &[f32],
        options: HrtfOptions,
    ) -> Self {
        let (mut average, mut heard) = (vec![0.0; analyzer.fourier.bins()], f32::MIN_POSITIVE);
        for (&measurement, &share) in coverage.measured.iter().zip(shares) {
            if analyzer.load(measurement) {
                (0..2).for_each(|ear| analyzer.add_power(ear, share, &mut average));
                heard += 2.0 * share;
            }
        }
        let peak = (average.iter().copied().fold(0.0, f32::max) / heard).max(1e-24);
        average.iter_mut().for_each(|power| *power = *power / heard + FLOOR * peak);

        let seconds = analyzer.fourier.size() as f64 / analyzer.set.sample_rate();
        let size = (0.45 * seconds).max(1.0 / 48.0) * options.sample_rate;
        let fourier = Fourier::new(Fourier::fast_size(size as usize));
        let bin_hertz = (options.sample_rate / fourier.size() as f64) as f32;
        let weight =
            |bin: usize| between(&average, bin as f32 * bin_hertz / analyzer.bin_hertz) / peak;
        let weights: Vec<_> = (0..fourier.bins()).map(weight).collect();
        let top = CHECKED_HERTZ[1].min(0.47 * analyzer.set.sample_rate() as f32);
        let checked = (CHECKED_HERTZ[0] / bin_hertz) as usize..(top / bin_hertz) as usize + 1;
        let tolerance_db = if options.equalize { EQUALIZED_TOLERANCE_DB } else { TOLERANCE_DB };
        Self {
            fitter: Fitter::new(fourier.clone(), weights.clone(), checked, tolerance_db),
            weights,
            measured_lags: Correlator::new(analyzer.bin_hertz),
            filter_lags: Correlator::new(bin_hertz),
            floor: FLOOR * peak,
            equalize: options.equalize,
            analyzer,
            coverage,
            fourier,
            bin_hertz,
            average,
        }
    }

    /// The filters, each direction's row among them, and each measured direction's delay. None if a
    /// measured direction misses the tolerance with this many taps, unless that is to be accepted.
    fn all(&mut self, taps: usize, accept: bool) -> Option<(Vec<f32>, Vec<usize>, Vec<f32>)> {
        let Coverage { directions, measured, stand_ins } = self.coverage;
        // Row 0 is silence.
        let (mut filters, mut rows) = (vec![0.0; 2 * taps], vec![0; directions.len()]);
        let mut delays = vec![0.0; measured.len()];
        let mut powers = [(); 2].map(|()| vec![0.0; self.average.len()]);
        // In strides, so that a region that needs longer filters is met early.
        let order = (0..37).flat_map(|first| (first..directions.len()).step_by(37));
        for direction in order {
            let own = [(direction, 1.0)];
            let stand_in = direction.checked_sub(measured.len());
            let mut heard = false;
            powers.iter_mut().for_each(|power| power.fill(0.0));
            for &(source, weight) in stand_in.map_or(&own[..], |index| &stand_ins[index]) {
                if self.analyzer.load(measured[source]) {
                    (0..2).for_each(|ear| self.analyzer.add_power(ear, weight, &mut powers[ear]));
                    heard = true;
                }
            }
            if !heard {
                continue;
            }
            let start = filters.len();
            rows[direction] = start / (2 * taps);
            filters.resize(start + 2 * taps, 0.0);
            for (power, filter) in powers.iter().zip(filters[start..].chunks_mut(taps)) {
                let fits = self.fitter.fit(self.target(power), filter);
                if !fits && stand_in.is_none() && !accept {
                    return None;
                }
            }
            if stand_in.is_none() {
                delays[direction] = self.delay_seconds(&filters[start..]);
            }
        }
        Some((filters, rows, delays))
    }

    /// The power that a filter should have, from that of a measurement.
    fn target(&self, power: &[f32]) -> Vec<f32> {
        let (level, lowest) =
            if self.equalize { (EQUALIZED_POWER, BASS_HERTZ) } else { (1.0, 0.0) };
        let last = power.len() - 1;
        let floor = self.floor * (power.iter().sum::<f32>() / self.average.iter().sum::<f32>());
        // Past the set's own range, the level of its top octave carries on.
        let top = |values: &[f32]| values[last / 2..].iter().sum::<f32>();
        let beyond = (top(power) + floor) / top(&self.average);
        let ratio = |bin: usize| {
            let position = (bin as f32 * self.bin_hertz).max(lowest) / self.analyzer.bin_hertz;
            let own = (between(power, position) + floor) / between(&self.average, position);
            own + (beyond - own) * (10.0 * (position / last as f32 - 1.0)).clamp(0.0, 1.0)
        };
        (0..self.fourier.bins()).map(|bin| level * ratio(bin)).collect()
    }

    /// The delay that gives a pair of filters the lag between the ears that the loaded measurement has.
    fn delay_seconds(&mut self, filters: &[f32]) -> f32 {
        let (left, right) = filters.split_at(filters.len() / 2);
        let mut own = self.fourier.forward(left).to_vec();
        own.truncate(self.filter_lags.bins());
        for ((own, right), weight) in
            own.iter_mut().zip(self.fourier.forward(right)).zip(&self.weights)
        {
            *own *= right.conj() * weight;
        }
        let own_lag = self.filter_lags.lag(own.iter().copied(), None);

        // With the filters' phase taken out the correlation has one clear peak. That keeps the two
        // lags on the same cycle where, as at the sides, two of their peaks are about as high.
        let [left, right] = &self.analyzer.spectra;
        let measured = || left.iter().zip(right).map(|(left, right)| left * right.conj());
        let step = self.analyzer.bin_hertz / self.bin_hertz;
        let excess = measured().enumerate().map(|(bin, cross)| {
            let own = own.get((bin as f32 * step).round() as usize).unwrap_or(&Complex32::ZERO);
            cross * (own.conj() / (own.norm_sqr().sqrt() + 1e-20))
        });
        let rough = self.measured_lags.lag(excess, None);
        let measured_lag = self.measured_lags.lag(measured(), Some(own_lag + rough));
        measured_lag - own_lag + self.analyzer.extra_delay_seconds
    }

    /// The average that was taken out of every filter. Past the set's own range it falls steeply.
    fn common_filter(&self) -> Vec<f32> {
        const FINER: usize = 8;
        let mut fourier = Fourier::new(FINER * self.fourier.size());
        let step = self.bin_hertz / FINER as f32 / self.analyzer.bin_hertz;
        let last = (self.average.len() - 1) as f32;
        let power = |bin: usize| {
            let position = bin as f32 * step;
            between(&self.average, position) * (position / last).max(1.0).powi(-60).max(1e-6)
        };
        let power: Vec<_> = (0..fourier.bins()).map(power).collect();
        let mut filter = fourier.minimum_phase(&power)[..self.fourier.size()].to_vec();
        fade_out(&mut filter, self.fourier.size() / 4);
        filter
    }
}
