//! Single cycles in a row, band-limited for every pitch.
//!
//! ```
//! let table = periphon_dsp::Wavetable::from_cycles(&[vec![0.0, 1.0, 0.0, -1.0]]);
//! let level = table.level_for(440.0 / 48_000.0);
//! assert!((level.read(0.25, 0.0) - 1.0).abs() < 1e-4);
//! ```

use std::f32::consts::PI;

use realfft::num_complex::Complex32;

use crate::Fourier;

/// Spline coefficients that are repeated around a cycle, so that any four are neighbours.
pub(crate) const GUARD: usize = 3;
/// Each level keeps this share of the harmonics of the one before, or more: a third of an octave.
const LEVEL_RATIO: f64 = 0.79;
/// The power that interpolation may add to a cycle, relative to its own: -90 dB.
const IMAGE_POWER: f32 = 1e-9;
/// A harmonic weaker than this, beside the strongest of its table, is rounding noise.
const FAINTEST: f32 = 1e-6;

/// A table at one bandwidth. Each cycle is a cubic B-spline through its harmonics.
#[derive(Debug)]
pub struct WaveLevel {
    harmonics: usize,
    /// A cycle has two to this power coefficients, and [`GUARD`] more.
    pub(crate) size_bits: u32,
    pub(crate) frames: usize,
    /// The last cycle is there twice, so that each has a next one to blend with.
    pub(crate) coefficients: Box<[f32]>,
}

/// Cycles that an oscillator plays and blends, without DC. Share it: it can take megabytes.
#[derive(Debug)]
pub struct Wavetable {
    /// From no harmonics to all.
    levels: Vec<WaveLevel>,
}

impl Wavetable {
    /// Higher harmonics are dropped. At 20 Hz they would lie above 20 kHz.
    pub const MOST_HARMONICS: usize = 1024;

    /// A table of finite cycles of any lengths. Without any it is silent.
    pub fn from_cycles(cycles: &[Vec<f32>]) -> Self {
        let mut fourier = Fourier::new(2);
        let analyse = |cycle: &Vec<f32>| {
            // The transform needs an even length, which two turns of an odd cycle have.
            let turns = 1 + cycle.len() % 2;
            let samples = cycle.repeat(turns);
            if fourier.size() != samples.len() {
                fourier = Fourier::new(samples.len());
            }
            let count = (cycle.len().saturating_sub(1) / 2).min(Self::MOST_HARMONICS);
            let bins = fourier.forward(&samples).iter().step_by(turns).skip(1).take(count);
            bins.map(|bin| bin / samples.len() as f32).collect()
        };
        Self::from_spectra(cycles.iter().map(analyse).collect())
    }

    /// A table whose cycles are sums of sines with these amplitudes, from the fundamental up.
    pub fn from_harmonics(frames: &[Vec<f32>]) -> Self {
        let spectrum = |frame: &Vec<f32>| {
            let amplitudes = frame.iter().take(Self::MOST_HARMONICS);
            amplitudes.map(|amplitude| Complex32::new(0.0, -0.5 * amplitude)).collect()
        };
        Self::from_spectra(frames.iter().map(spectrum).collect())
    }

    fn from_spectra(mut spectra: Vec<Vec<Complex32>>) -> Self {
        spectra.resize(spectra.len().max(1), Vec::new());
        let strongest = spectra.iter().flatten().map(Complex32::norm_sqr).fold(0.0, f32::max);
        let floor = strongest * FAINTEST * FAINTEST;
        let last = |bins: &Vec<Complex32>| bins.iter().rposition(|bin| bin.norm_sqr() > floor);
        let mut harmonics = spectra.iter().filter_map(last).max().map_or(0, |index| index + 1);
        let mut levels = vec![WaveLevel::new(&spectra, harmonics, floor)];
        while harmonics > 0 {
            harmonics = ((harmonics as f64 * LEVEL_RATIO).ceil() as usize).min(harmonics - 1);
            levels.push(WaveLevel::new(&spectra, harmonics, floor));
        }
        levels.reverse();
        Self { levels }
    }

    /// How many cycles it has: at least one.
    pub fn frames(&self) -> usize {
        self.levels[0].frames
    }

    /// The richest level whose harmonics all lie below half the sample rate at this pitch.
    #[inline]
    pub fn level_for(&self, cycles_per_sample: f64) -> &WaveLevel {
        self.level(self.level_index(cycles_per_sample))
    }

    #[inline]
    pub(crate) fn level_index(&self, cycles_per_sample: f64) -> usize {
        let fits = |level: &WaveLevel| level.harmonics as f64 * cycles_per_sample.abs() < 0.5;
        self.levels.partition_point(fits).saturating_sub(1)
    }

    #[inline]
    pub(crate) fn level(&self, index: usize) -> &WaveLevel {
        &self.levels[index.min(self.levels.len() - 1)]
    }
}

impl WaveLevel {
    fn new(spectra: &[Vec<Complex32>], harmonics: usize, floor: f32) -> Self {
        let kept = || spectra.iter().map(|bins| &bins[..harmonics.min(bins.len())]);
        // A spline of `size` knots mirrors harmonic h to size - h, weaker by (h / (size - h))^4
        // (Unser, "Splines: a perfect fit for signal and image processing").
        let is_clean = |size: usize, bins: &[Complex32]| {
            let (mut power, mut images) = (0.0, 0.0);
            for (harmonic, bin) in (1..).zip(bins) {
                power += bin.norm_sqr();
                images += bin.norm_sqr() * (harmonic as f32 / (size - harmonic) as f32).powi(8);
            }
            images <= (power * IMAGE_POWER).max(floor)
        };
        let mut size = (2 * harmonics + 1).next_power_of_two().max(64);
        while !kept().all(|bins| is_clean(size, bins)) {
            size *= 2;
        }
        let boost = |harmonic: usize| {
            let angle = PI * harmonic as f32 / size as f32;
            size as f32 * (angle / angle.sin()).powi(4)
        };
        let boosts: Vec<f32> = (1..=harmonics).map(boost).collect();
        let mut fourier = Fourier::new(size);
        let mut coefficients = Vec::with_capacity((spectra.len() + 1) * (size + GUARD));
        for bins in kept() {
            let bins = bins.iter().zip(&boosts).map(|(bin, boost)| bin * boost);
            let cycle = fourier.inverse(std::iter::once(Complex32::ZERO).chain(bins));
            for part in [&cycle[size - 1..], cycle, &cycle[..GUARD - 1]] {
                coefficients.extend_from_slice(part);
            }
        }
        coefficients.extend_from_within(coefficients.len() - size - GUARD..);
        let (size_bits, frames) = (size.ilog2(), spectra.len());
        Self { harmonics, size_bits, frames, coefficients: coefficients.into() }
    }

    /// The wave at `phase`, in cycles. `position` runs from 0 (the first cycle) to 1 (the last).
    #[inline]
    pub fn read(&self, phase: f64, position: f64) -> f32 {
        let size = 1 << self.size_bits;
        let place = (phase - phase.floor()) * size as f64;
        let frame = position.clamp(0.0, 1.0) * (self.frames - 1) as f64;
        let first = frame as usize * (size + GUARD) + place as usize % size;
        let [here, next] = [first, first + size + GUARD].map(|start| {
            let knots = self.coefficients[start..].first_chunk().unwrap_or(&[0.0; 4]);
            spline(*knots, place.fract() as f32)
        });
        here + (next - here) * frame.fract() as f32
    }
}

/// The uniform cubic B-spline at `x`, from 0 to 1 between its two middle knots.
#[inline(always)]
pub(crate) fn spline([a, b, c, d]: [f32; 4], x: f32) -> f32 {
    let bend = 0.5 * (a + c) - b;
    let twist = (d - a) * (1.0 / 6.0) + 0.5 * (b - c);
    ((twist * x + bend) * x + 0.5 * (c - a)) * x + (b + bend * (1.0 / 3.0))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::testing::noise;

    #[test]
    fn every_level_is_the_sum_of_the_harmonics_below_half_the_sample_rate() {
        let amplitudes = noise(300, 1);
        let table = Wavetable::from_harmonics(std::slice::from_ref(&amplitudes));
        for pitch in [1e-4, 0.002, 0.013, 0.1, 0.24, 0.26, 0.49, 0.5] {
            let (level, room) = (table.level_for(pitch), 0.5 / pitch);
            assert!((level.harmonics as f64) < room);
            assert!(level.harmonics as f64 >= (room.min(300.0) - 1.0) * LEVEL_RATIO);
            let (mut power, mut error) = (0.0, 0.0);
            for phase in noise(200, 2).into_iter().map(f64::from) {
                let sines = (1..=level.harmonics).zip(&amplitudes);
                let exact: f64 =
                    sines.map(|(h, &a)| f64::from(a) * (TAU * h as f64 * phase).sin()).sum();
                power += exact * exact;
                error += (exact - f64::from(level.read(phase, 0.0))).powi(2);
            }
            assert!(error <= power * 3e-9, "{pitch}: {}", error / power);
        }
    }

    #[test]
    fn cycles_of_any_length_lose_their_offset_and_blend() {
        let cycle = |length: usize, turns: f64| -> Vec<f32> {
            (0..length)
                .map(|i| 0.3 + (TAU * turns * i as f64 / length as f64).cos() as f32)
                .collect()
        };
        let table = Wavetable::from_cycles(&[cycle(601, 1.0), cycle(64, 3.0)]);
        for (position, share) in [(-1.0, 0.0), (0.25, 0.25), (1.0, 1.0)] {
            let exact = (1.0 - share) * (TAU * 0.1).cos() + share * (TAU * 0.3).cos();
            assert!((f64::from(table.level_for(0.0).read(0.1, position)) - exact).abs() < 1e-4);
        }
        assert_eq!(
            Wavetable::from_cycles(&[]).level_for(0.0).read(f64::NAN, f64::NAN).max(0.0),
            0.0
        );
    }
}
