//! Made-up heads with known answers, and plain measurements, for tests.

use std::f64::consts::TAU;

use glam::DVec3;
use periphon_dsp::sphere;
use realfft::num_complex::Complex64;

use super::{Hrirs, Hrtf, HrtfOptions, Measurement};

/// By how much the left ear of the made-up head is late.
pub(crate) fn delay_seconds(direction: DVec3) -> f64 {
    0.00065 * direction.x
}

/// The gain of the left and the right ear of the made-up head.
pub(crate) fn gains(direction: DVec3) -> [f64; 2] {
    [1.0 - 0.5 * direction.x, 1.0 + 0.5 * direction.x]
}

/// A head whose ears differ in gain and delay only. `response` colours every direction alike.
pub(crate) fn head(
    sample_rate: f64,
    directions: impl IntoIterator<Item = DVec3>,
    response: &[f32],
) -> Hrirs {
    let (mut measurements, mut samples) = (Vec::new(), Vec::new());
    for direction in directions {
        let late = delay_seconds(direction) * sample_rate;
        let delay_samples = [100.0 + late / 2.0, 100.0 - late / 2.0];
        measurements.push(Measurement { direction, distance: 1.0, delay_samples });
        for gain in gains(direction) {
            samples.extend(response.iter().map(|tap| tap * gain as f32));
        }
    }
    Hrirs::new(sample_rate, measurements, samples).unwrap()
}

/// The head with flat responses, on an even grid, as it is.
pub(crate) fn flat_head(sample_rate: f64) -> Hrtf {
    let set = head(48_000.0, sphere::even_directions(200), &[0.0, 0.0, 1.0, 0.0]);
    Hrtf::prepare(&set, HrtfOptions { sample_rate, equalize: false }).unwrap()
}

/// A direct sound and a decaying tail of noise, 0.1 s long at 48 kHz.
pub(crate) fn room_response() -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(3);
    let tap = |index: usize| match index {
        300 => 1.0,
        ..500 => 0.0,
        _ => (random.f32() - 0.5) * 0.1 * (-(index as f32) / 1500.0).exp(),
    };
    (0..4800).map(tap).collect()
}

/// The transform of `response` at `frequency`, in cycles per sample.
pub(crate) fn transform(response: &[f32], frequency: f64) -> Complex64 {
    let term = |(index, &tap): (usize, &f32)| {
        Complex64::from_polar(f64::from(tap), -TAU * frequency * index as f64)
    };
    response.iter().enumerate().map(term).sum()
}

pub(crate) fn level_db(response: &[f32], frequency: f64) -> f64 {
    20.0 * transform(response, frequency).norm().log10()
}

/// By how much the left response is late, from its phase at 300 Hz.
pub(crate) fn lag_seconds([left, right]: &[Vec<f32>; 2], sample_rate: f64) -> f64 {
    let at = |response| transform(response, 300.0 / sample_rate);
    (at(right) / at(left)).arg() / (TAU * 300.0)
}
