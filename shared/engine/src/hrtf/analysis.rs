//! Measurements on responses: onsets, smoothed power and the delay between the ears.

use periphon_dsp::Fourier;
use realfft::num_complex::Complex32;

pub(super) fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// The first sample that reaches `share` of the peak. None for silence.
pub(super) fn onset(response: &[f32], share: f32) -> Option<usize> {
    let peak = response.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    response.iter().position(|sample| peak > 0.0 && sample.abs() >= share * peak)
}

/// Takes the last `length` samples down to zero without a corner.
pub(super) fn fade_out(samples: &mut [f32], length: usize) {
    for (from_end, sample) in samples.iter_mut().rev().take(length).enumerate() {
        let position = (from_end + 1) as f32 / (length + 1) as f32;
        *sample *= periphon_dsp::units::smooth_step(f64::from(position)) as f32;
    }
}

/// The value between two bins, on a straight line. Past the last bin it holds.
pub(super) fn between(values: &[f32], position: f32) -> f32 {
    let below = (position as usize).min(values.len() - 1);
    let above = (below + 1).min(values.len() - 1);
    values[below] + (values[above] - values[below]) * (position - below as f32).min(1.0)
}

/// Averages a spectrum's values over a fixed fraction of an octave around each bin.
pub(super) struct Smoother {
    /// For each bin, the edges of its band as a bin and a part of it, and one over the width.
    bands: Vec<([(u32, f32); 2], f32)>,
    totals: Vec<f64>,
}

impl Smoother {
    pub(super) fn new(bins: usize, octaves: f32) -> Self {
        let ratio = (octaves / 2.0).exp2();
        let band = |bin: usize| {
            // Bin `k` covers `k` to `k + 1` on this axis, and no band is narrower than its bin.
            let centre = bin as f32;
            let low = (centre / ratio + 0.5).min(centre);
            let high = (centre * ratio + 0.5).clamp(centre + 1.0, bins as f32);
            let edge = |at: f32| {
                let whole = (at as usize).min(bins - 1);
                (whole as u32, at - whole as f32)
            };
            ([edge(low), edge(high)], 1.0 / (high - low))
        };
        Self { bands: (0..bins).map(band).collect(), totals: vec![0.0; bins] }
    }

    pub(super) fn smooth(&mut self, values: &[f32], smoothed: &mut [f32]) {
        let mut sum = 0.0;
        for (total, &value) in self.totals.iter_mut().zip(values) {
            *total = sum;
            sum += f64::from(value);
        }
        let up_to = |(bin, part): (u32, f32)| {
            self.totals[bin as usize] + f64::from(part * values[bin as usize])
        };
        for (smoothed, &([low, high], scale)) in smoothed.iter_mut().zip(&self.bands) {
            *smoothed = ((up_to(high) - up_to(low)) as f32 * scale).max(0.0);
        }
    }
}

/// Finds the delay between two ears as the peak of their cross-correlation below 1.5 kHz, where
/// hearing uses it.
pub(super) struct Correlator {
    fourier: Fourier,
    low_pass: Vec<f32>,
    seconds_per_lag: f32,
}

impl Correlator {
    /// For spectra whose bins are `bin_hertz` apart.
    pub(super) fn new(bin_hertz: f32) -> Self {
        let gain = |bin: usize| 1.0 / (1.0 + (bin as f32 * bin_hertz / 1500.0).powi(8));
        let low_pass: Vec<_> = (0..(5000.0 / bin_hertz) as usize).map(gain).collect();
        let fourier = Fourier::new(Fourier::fast_size(6 * low_pass.len()));
        Self { seconds_per_lag: 1.0 / (bin_hertz * fourier.size() as f32), fourier, low_pass }
    }

    /// How many bins count.
    pub(super) fn bins(&self) -> usize {
        self.low_pass.len()
    }

    /// By how many seconds the left ear is late, from the left spectrum times the conjugate of the
    /// right one. It is the peak nearest to `near` if that is given, or else the highest.
    pub(super) fn lag(&mut self, cross: impl Iterator<Item = Complex32>, near: Option<f32>) -> f32 {
        let size = self.fourier.size() as isize;
        let values = self.fourier.inverse(cross.zip(&self.low_pass).map(|(bin, gain)| bin * gain));
        let value = |lag: isize| values[lag.rem_euclid(size) as usize];
        let mut lag = near.map_or_else(
            || {
                let higher = |best: usize, at| if values[at] > values[best] { at } else { best };
                ((0..values.len()).fold(0, higher) as isize + size / 2) % size - size / 2
            },
            |seconds| (seconds / self.seconds_per_lag).round() as isize,
        );
        let step = if value(lag + 1) > value(lag - 1) { 1 } else { -1 };
        while value(lag + step) > value(lag) {
            lag += step;
        }
        let (before, after) = (value(lag - 1), value(lag + 1));
        let curvature = 2.0 * value(lag) - before - after;
        let vertex = if curvature > 0.0 { 0.5 * (after - before) / curvature } else { 0.0 };
        (lag as f32 + vertex) * self.seconds_per_lag
    }
}
