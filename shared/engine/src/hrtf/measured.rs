//! A set of head-related impulse responses as it was measured.

use std::fmt;

use glam::DVec3;

use super::HrtfError;

/// Where one pair of responses was measured.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// From the centre of the head to the source: +x right, +y front, +z up. Any length but zero.
    pub direction: DVec3,
    /// Distance of the source in metres; zero if it is not known.
    pub distance: f64,
    /// Delay of the left and the right ear on top of the responses, in samples at the set's rate.
    pub delay_samples: [f64; 2],
}

impl Measurement {
    /// A measurement from `direction`.
    pub fn new(direction: DVec3, distance: f64, delay_samples: [f64; 2]) -> Self {
        Self { direction, distance, delay_samples }
    }
}

/// Impulse responses from many directions to two ears, at the rate they were measured at.
#[derive(Clone, PartialEq)]
pub struct Hrirs {
    sample_rate: f64,
    measurements: Vec<Measurement>,
    taps: usize,
    samples: Vec<f32>,
}

impl Hrirs {
    /// The most measurements in a set.
    pub const MAX_MEASUREMENTS: usize = 200_000;
    /// The longest response, in samples.
    pub(crate) const MAX_TAPS: usize = 1 << 19;
    /// The most samples in a set, all responses together.
    pub const MAX_SAMPLES: usize = 1 << 27;

    /// Checks and joins a set. `samples` holds, for each measurement in turn, the left ear's response
    /// and then the right ear's, all of one length.
    pub fn new(
        sample_rate: f64,
        measurements: Vec<Measurement>,
        samples: Vec<f32>,
    ) -> Result<Self, HrtfError> {
        super::check_sample_rate(sample_rate)?;
        if measurements.is_empty() || samples.is_empty() {
            return Err(HrtfError::Empty);
        }
        if !samples.len().is_multiple_of(2 * measurements.len()) {
            return Err(HrtfError::UnevenResponses);
        }
        let taps = samples.len() / (2 * measurements.len());
        Self::check_size(measurements.len(), taps)?;
        for (index, (measurement, pair)) in
            measurements.iter().zip(samples.chunks(2 * taps)).enumerate()
        {
            let fault = |fault| Err(HrtfError::Measurement { number: index + 1, fault });
            if measurement.direction.try_normalize().is_none() || !measurement.distance.is_finite()
            {
                return fault(
                    "has no direction: its source is at the listener, or is not a number",
                );
            }
            if !measurement.delay_samples.iter().all(|delay| delay.abs() <= sample_rate) {
                return fault("has a delay that is longer than a second, or is not a number");
            }
            // netCDF marks values that were never written with 9.97e36.
            if !pair.iter().fold(true, |sane, sample| sane & (sample.abs() < 1e12)) {
                return fault("has samples that are missing, infinite or not a number");
            }
        }
        if samples.iter().all(|sample| sample.abs() < 1e-12) {
            return Err(HrtfError::Silent);
        }
        Ok(Self { sample_rate, measurements, taps, samples })
    }

    /// Refuses a size past the limits, so that a reader can ask before it allocates.
    pub fn check_size(measurements: usize, taps: usize) -> Result<(), HrtfError> {
        let samples = measurements.saturating_mul(taps).saturating_mul(2);
        HrtfError::check_limit("directions", measurements, Self::MAX_MEASUREMENTS)?;
        HrtfError::check_limit("samples in each response", taps, Self::MAX_TAPS)?;
        HrtfError::check_limit("samples in all", samples, Self::MAX_SAMPLES)
    }

    /// The rate of the responses, in hertz.
    pub fn sample_rate(&self) -> f64 {
        self.sample_rate
    }

    /// Where each pair of responses was measured.
    pub fn measurements(&self) -> &[Measurement] {
        &self.measurements
    }

    /// The length of every response, in samples.
    pub fn taps(&self) -> usize {
        self.taps
    }

    /// The left and right responses of a measurement.
    ///
    /// # Panics
    /// If there is no such measurement.
    pub fn responses(&self, measurement: usize) -> [&[f32]; 2] {
        [0, 1].map(|ear| &self.samples[(2 * measurement + ear) * self.taps..][..self.taps])
    }
}

impl fmt::Debug for Hrirs {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sample_rate, measurements, taps, .. } = self;
        write!(formatter, "Hrirs({} directions, {taps} taps, {sample_rate} Hz)", measurements.len())
    }
}
