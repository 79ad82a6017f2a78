//! The ways from a loudspeaker to the two ears, with their measured phase and time of arrival.
//!
//! Cancelling crosstalk needs both, and the filters for headphones have neither: they keep only the
//! delay between the ears.

use std::f32::consts::TAU;

use glam::DVec3;
use periphon_dsp::Fourier;
use realfft::num_complex::Complex32;

use super::analysis::{fade_out, onset};
use super::coverage::{Coverage, Neighbourhood};
use super::mesh::Mesh;
use super::{EQUALIZED_POWER, Hrirs, Hrtf, HrtfError, Measurement};

/// What is kept of a response, before and after the onset of the earlier ear. With 5 ms, the
/// built-in set would lose 6 to 13 dB of separation.
const WINDOW_SECONDS: [f64; 2] = [0.0005, 0.011];
/// A denser set is thinned to this spacing, which bounds the memory.
const SPACING_DEGREES: f64 = 2.5;
/// Measurements differ too much from any real ear above this.
const TOP_HERTZ: f32 = 16_000.0;
/// A path's time of arrival is the centre of its energy below this.
const TIMING_HERTZ: f32 = 8000.0;

/// The direct sound of the `measured` responses of `set`, with what was cut in their delays.
pub(super) fn direct_sound(set: &Hrirs, measured: &[usize]) -> Result<Hrirs, HrtfError> {
    let [before, after] = WINDOW_SECONDS.map(|seconds| (seconds * set.sample_rate()) as usize);
    let taps = set.taps().min(before + after);
    let (mut measurements, mut samples) = (Vec::new(), Vec::new());
    let mut taken = Neighbourhood::new(SPACING_DEGREES);
    for &index in measured {
        let (measurement, responses) = (set.measurements()[index], set.responses(index));
        let direction = measurement.direction.normalize();
        let first_onset = || responses.iter().filter_map(|response| onset(response, 0.1)).min();
        let Some(onset) = (!taken.has(direction)).then(first_onset).flatten() else { continue };
        taken.insert(direction);
        let start = onset.saturating_sub(before);
        for response in responses {
            let first = samples.len();
            samples.extend(response[start..].iter().take(taps));
            if start + taps < response.len() {
                fade_out(&mut samples[first..], after / 4);
            }
            samples.resize(first + taps, 0.0);
        }
        let late = |delay: f64| (delay + start as f64).min(set.sample_rate());
        measurements.push(Measurement {
            delay_samples: measurement.delay_samples.map(late),
            ..measurement
        });
    }
    Hrirs::new(set.sample_rate(), measurements, samples)
}

/// One way to one ear. The delay is taken out of the spectrum, so that neighbours can be mixed.
#[derive(Clone)]
pub(crate) struct Path {
    pub(crate) spectrum: Vec<Complex32>,
    pub(crate) delay_seconds: f32,
}

/// A set's paths, equalized for the diffuse field.
pub(crate) struct Paths {
    mesh: Mesh,
    /// For each direction of the mesh, its place in `pairs`.
    rows: Vec<usize>,
    pairs: Vec<[Path; 2]>,
}

impl Paths {
    /// With bins `bin_hertz` apart, as far up as the set can be trusted.
    pub(crate) fn new(hrtf: &Hrtf, bin_hertz: f32) -> Self {
        let set = &hrtf.direct_sound;
        let coverage = Coverage::new(set.measurements());
        let mesh = Mesh::new(&coverage.directions);
        let shares = coverage.measured_shares(mesh.shares(&coverage.directions));
        let rate = set.sample_rate() as f32;
        let mut fourier = Fourier::new(Fourier::fast_size(rate as usize / 12));
        let fine_hertz = rate / fourier.size() as f32;

        let mut power = vec![0.0; fourier.bins()];
        for (&index, share) in coverage.measured.iter().zip(shares) {
            for response in set.responses(index) {
                let bins = power.iter_mut().zip(fourier.forward(response));
                bins.for_each(|(power, bin)| *power += 0.5 * share * bin.norm_sqr());
            }
        }
        let floor = 1e-5 * power.iter().copied().fold(1e-24, f32::max);
        power.iter_mut().for_each(|power| *power = EQUALIZED_POWER / (*power + floor));
        let equalizer = fourier.minimum_phase(&power).to_vec();
        let equalizer = fourier.forward(&equalizer).to_vec();

        let top_hertz = TOP_HERTZ.min(0.47 * rate.min(hrtf.sample_rate() as f32));
        let mut path = |response: &[f32], stated_samples: f64| {
            let fine: Vec<_> =
                fourier.forward(response).iter().zip(&equalizer).map(|(a, b)| a * b).collect();
            let timed = fine.windows(2).take((TIMING_HERTZ.min(top_hertz) / fine_hertz) as usize);
            let turn: Complex32 = timed.map(|pair| pair[0] * pair[1].conj()).sum();
            let seconds = turn.arg() / (TAU * fine_hertz);
            let early =
                |bin: usize| fine[bin] * Complex32::cis(TAU * bin as f32 * fine_hertz * seconds);
            let at = |bin: usize| {
                let position = bin as f32 * bin_hertz / fine_hertz;
                let (below, above) = (early(position as usize), early(position as usize + 1));
                below + (above - below) * position.fract()
            };
            let spectrum = (0..(top_hertz / bin_hertz) as usize).map(at).collect();
            Path { spectrum, delay_seconds: seconds + stated_samples as f32 / rate }
        };
        let pair = |&index: &usize| {
            let stated = set.measurements()[index].delay_samples;
            [0, 1].map(|ear| path(set.responses(index)[ear], stated[ear]))
        };
        let mut pairs: Vec<_> = coverage.measured.iter().map(pair).collect();

        // Some sets are stored with their polarity reversed.
        let bass = |path: &Path| path.spectrum[(300.0 / bin_hertz) as usize].re;
        if pairs.iter().flatten().map(bass).sum::<f32>() < 0.0 {
            let bins = pairs.iter_mut().flatten().flat_map(|path| &mut path.spectrum);
            bins.for_each(|bin| *bin = -*bin);
        }
        let borrowed = coverage.stand_ins.iter().map(|sources| sources[0].0);
        Self { mesh, rows: (0..pairs.len()).chain(borrowed).collect(), pairs }
    }

    /// Room for [`read`](Self::read) to write to.
    pub(crate) fn pair(&self) -> [Path; 2] {
        self.pairs[0].clone()
    }

    /// The paths from `direction` to the left and the right ear. Does not allocate.
    pub(crate) fn read(&self, direction: DVec3, pair: &mut [Path; 2]) {
        let corners = self.mesh.locate(direction);
        for (ear, path) in pair.iter_mut().enumerate() {
            path.spectrum.fill(Complex32::ZERO);
            path.delay_seconds = 0.0;
            for (corner, weight) in corners {
                let known = &self.pairs[self.rows[corner]][ear];
                path.delay_seconds += weight * known.delay_seconds;
                path.spectrum
                    .iter_mut()
                    .zip(&known.spectrum)
                    .for_each(|(sum, bin)| *sum += bin * weight);
            }
        }
    }
}
