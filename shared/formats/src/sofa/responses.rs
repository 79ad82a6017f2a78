//! The data of a SOFA file as impulse responses, whichever form it is stored in.

use std::f64::consts::{PI, TAU};

use periphon_engine::{Hrirs, HrtfError};
use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use super::SofaError;
use super::container::{Container, Variable};

/// How much of a recursive filter's response is kept.
const SECTIONS_SECONDS: f64 = 0.012;

/// Responses in the order measurement, emitter, ear.
pub(super) struct Responses {
    pub(super) sample_rate: f64,
    pub(super) measurements: usize,
    pub(super) emitters: usize,
    pub(super) taps: usize,
    pub(super) samples: Vec<f32>,
    pub(super) delays_samples: Vec<[f64; 2]>,
}

/// The lengths of a data variable's axes.
#[derive(Clone, Copy)]
struct Axes {
    measurements: usize,
    emitters: usize,
    length: usize,
    /// SOFA 2 puts the emitters after the samples; SOFA 1 before them.
    emitters_last: bool,
}

impl Axes {
    fn of(file: &Container, data: &Variable) -> Result<Self, SofaError> {
        let emitters_last = !file.text("DataType").is_some_and(|t| t.eq_ignore_ascii_case("FIRE"));
        let (measurements, receivers, emitters, length) = match data.shape[..] {
            [measurements, receivers, length] => (measurements, receivers, 1, length),
            [measurements, receivers, length, emitters] if emitters_last => {
                (measurements, receivers, emitters, length)
            }
            [measurements, receivers, emitters, length] => {
                (measurements, receivers, emitters, length)
            }
            _ => return Err(data.wrong_shape("[measurements, 2, samples]")),
        };
        if data.count() == 0 {
            return Err(HrtfError::Empty.into());
        }
        if receivers != 2 {
            return Err(SofaError::NotHrtf(format!(
                "its count of receivers is {receivers}, and an HRTF has two ears"
            )));
        }
        Hrirs::check_size(measurements.saturating_mul(emitters), length)?;
        Ok(Self { measurements, emitters, length, emitters_last })
    }

    fn pairs(self) -> usize {
        self.measurements * self.emitters
    }

    /// The values of `data` in the order measurement, emitter, ear.
    fn read<T: Copy>(self, data: &Variable, convert: fn(f64) -> T) -> Result<Vec<T>, SofaError> {
        let Self { emitters, length, .. } = self;
        let values = data.read(Hrirs::MAX_SAMPLES, convert)?;
        if emitters == 1 {
            return Ok(values);
        }
        let (emitter_step, step) = if self.emitters_last { (1, emitters) } else { (length, 1) };
        let mut ordered = Vec::with_capacity(values.len());
        for measurement in values.chunks(2 * emitters * length) {
            for emitter in 0..emitters {
                for ear in measurement.chunks(emitters * length) {
                    ordered.extend(ear[emitter * emitter_step..].iter().step_by(step).take(length));
                }
            }
        }
        Ok(ordered)
    }
}

pub(super) fn read(file: &Container) -> Result<Responses, SofaError> {
    let (axes, sample_rate, samples) = if let Some(data) = file.optional("Data.IR")? {
        let axes = Axes::of(file, &data)?;
        (axes, sample_rate(file)?, axes.read(&data, |value| value as f32)?)
    } else if let Some(real) = file.optional("Data.Real")? {
        let axes = Axes::of(file, &real)?;
        let (sample_rate, samples) = from_spectra(file, &real, axes)?;
        (axes, sample_rate, samples)
    } else if let Some(data) = file.optional("Data.SOS")? {
        let (axes, sample_rate) = (Axes::of(file, &data)?, sample_rate(file)?);
        (axes, sample_rate, from_sections(&data, axes, sample_rate)?)
    } else if file.text("SOFAConventions").is_some() {
        return Err(SofaError::variable("Data.IR", "is missing, so the file holds no responses"));
    } else {
        return Err(SofaError::NotSofa("it is an HDF5 file without SOFA's variables"));
    };
    Ok(Responses {
        sample_rate,
        measurements: axes.measurements,
        emitters: axes.emitters,
        taps: samples.len() / (2 * axes.pairs()),
        samples,
        delays_samples: delays(file, axes)?,
    })
}

fn sample_rate(file: &Container) -> Result<f64, SofaError> {
    let variable = file.required("Data.SamplingRate")?;
    let rates = variable.read(Hrirs::MAX_MEASUREMENTS, |value| value)?;
    if rates.iter().any(|rate| (rate - rates[0]).abs() > 1e-3) {
        return Err(variable.fault("differs between measurements; resample them to one rate"));
    }
    Ok(rates[0])
}

fn delays(file: &Container, axes: Axes) -> Result<Vec<[f64; 2]>, SofaError> {
    let Some(variable) = file.optional("Data.Delay")? else {
        return Ok(vec![[0.0; 2]; axes.pairs()]);
    };
    let (rows, ears, emitters) = match variable.shape[..] {
        [] => (1, 1, 1),
        [ears] => (1, ears, 1),
        [rows, ears] => (rows, ears, 1),
        [rows, ears, emitters] => (rows, ears, emitters),
        _ => (0, 0, 0),
    };
    let fits = |length: usize, full: usize| length == 1 || length == full;
    if !(fits(rows, axes.measurements) && fits(ears, 2) && fits(emitters, axes.emitters)) {
        return Err(variable.wrong_shape(&format!("[1, 2] or [{}, 2]", axes.measurements)));
    }
    let values = variable.read(2 * axes.pairs(), |value| value)?;
    let pair = |index: usize| {
        let (row, emitter) = (index / axes.emitters % rows, index % emitters);
        [0, 1].map(|ear| values[(row * ears + ear % ears) * emitters + emitter])
    };
    Ok((0..axes.pairs()).map(pair).collect())
}

/// Inverts spectra. The highest frequency becomes half the sample rate, which is returned first.
fn from_spectra(
    file: &Container,
    real: &Variable,
    axes: Axes,
) -> Result<(f64, Vec<f32>), SofaError> {
    let (imaginary, axis) = (file.required("Data.Imag")?, file.required("N")?);
    if imaginary.shape != real.shape {
        return Err(imaginary.wrong_shape("the shape of Data.Real"));
    }
    let frequencies = axis.read(axes.length, |value| value)?;
    let steps = || frequencies.windows(2).map(|pair| pair[1] - pair[0]);
    let rising = frequencies[0] >= 0.0 && steps().all(|step| step > 0.0 && step.is_finite());
    if frequencies.len() != axes.length || axes.length < 2 || !rising {
        return Err(axis.fault("must list the frequency of each value, rising, in hertz"));
    }
    let top = frequencies[axes.length - 1];
    // An even grid keeps its bins. An uneven one gets its finest step, within reason.
    let step = steps().fold(top, f64::min).max(top / (8 * axes.length) as f64);
    let taps = 2 * (top / step).round() as usize;
    Hrirs::check_size(axes.pairs(), taps)?;

    let (real, imaginary) = (axes.read(real, |x| x)?, axes.read(&imaginary, |x| x)?);
    let inverse = RealFftPlanner::<f64>::new().plan_fft_inverse(taps);
    let (mut bins, mut response) = (inverse.make_input_vec(), inverse.make_output_vec());
    let mut samples = Vec::with_capacity(2 * axes.pairs() * taps);
    for (real, imaginary) in real.chunks(axes.length).zip(imaginary.chunks(axes.length)) {
        let known = |index: usize| Complex64::new(real[index], imaginary[index]);
        for (index, bin) in bins.iter_mut().enumerate() {
            let frequency = top * (2 * index) as f64 / taps as f64;
            let above = frequencies.partition_point(|&f| f < frequency).min(axes.length - 1);
            let (low, low_frequency) = match above.checked_sub(1) {
                Some(below) => (known(below), frequencies[below]),
                None => (known(0).norm().into(), -f64::EPSILON),
            };
            let share = (frequency - low_frequency) / (frequencies[above] - low_frequency);
            let turn = (known(above).arg() - low.arg() + PI).rem_euclid(TAU) - PI;
            let magnitude = low.norm() + share * (known(above).norm() - low.norm());
            *bin = Complex64::from_polar(magnitude / taps as f64, low.arg() + share * turn);
        }
        bins[0] = bins[0].norm().copysign(bins[0].re).into();
        bins[taps / 2] = bins[taps / 2].norm().copysign(bins[taps / 2].re).into();
        // The lengths are the plan's own and the outer bins are real, so this cannot fail.
        let _ = inverse.process(&mut bins, &mut response);
        samples.extend(response.iter().map(|&sample| sample as f32));
    }
    if runs_backward(&samples, taps) {
        samples.chunks_mut(taps).for_each(<[f32]>::reverse);
    }
    unwrap_in_time(&mut samples, taps);
    Ok((2.0 * top, samples))
}

/// Whether the louder ear is, over the whole set, the later one. Simulations often write phase with
/// the physicist's sign, which reverses time, and nothing in the file says so.
fn runs_backward(samples: &[f32], taps: usize) -> bool {
    let peak = |response: &[f32]| {
        let magnitudes = response.iter().map(|sample| f64::from(sample.abs())).enumerate();
        magnitudes.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    };
    let votes = samples.chunks(2 * taps).map(|pair| {
        let ((first_at, first), (second_at, second)) = (peak(&pair[..taps]), peak(&pair[taps..]));
        let first_is_late = (TAU * (first_at as f64 - second_at as f64) / taps as f64).sin();
        first_is_late * (first - second) / (first + second + f64::MIN_POSITIVE)
    });
    // Ears of equal level say nothing, and then the file is believed.
    votes.sum::<f64>() > 1e-4 * (samples.len() / taps) as f64
}

/// Spectra often take the centre of the head as time zero, so the nearer ear's response wraps around
/// to the end. Turns all responses alike, until the loudest moment is a quarter of the way in.
fn unwrap_in_time(samples: &mut [f32], taps: usize) {
    let mut energy = vec![0.0; taps];
    for response in samples.chunks(taps) {
        energy.iter_mut().zip(response).for_each(|(sum, sample)| *sum += sample * sample);
    }
    let loudest = (0..taps).max_by(|&a, &b| energy[a].total_cmp(&energy[b])).unwrap_or(0);
    let turn = (taps + taps / 4 - loudest) % taps;
    samples.chunks_mut(taps).for_each(|response| response.rotate_right(turn));
}

/// Runs an impulse through cascades of sections, each stored as b0, b1, b2, a0, a1, a2.
fn from_sections(data: &Variable, axes: Axes, sample_rate: f64) -> Result<Vec<f32>, SofaError> {
    if !axes.length.is_multiple_of(6) || axes.length > 6 * 256 {
        return Err(data.wrong_shape("six values for each of at most 256 sections"));
    }
    let taps = ((SECTIONS_SECONDS * sample_rate) as usize).max(1);
    Hrirs::check_size(axes.pairs(), taps)?;
    let mut samples = Vec::with_capacity(2 * axes.pairs() * taps);
    for cascade in axes.read(data, |value| value)?.chunks(axes.length) {
        let mut response = vec![0.0; taps];
        response[0] = 1.0;
        for &[b0, b1, b2, a0, a1, a2] in cascade.as_chunks().0 {
            let mut state = [0.0; 2];
            for sample in &mut response {
                let output = (b0 * *sample + state[0]) / a0;
                state = [b1 * *sample - a1 * output + state[1], b2 * *sample - a2 * output];
                *sample = output;
            }
        }
        samples.extend(response.iter().map(|&sample| sample as f32));
    }
    Ok(samples)
}
