//! The settings of the spectral filter.

use periphon_dsp::units::smooth_step;
use serde::{Deserialize, Deserializer, Serialize};

use super::Curve;
use crate::knobs::{Scale, Value};

/// The length of the transform whose bins a curve sets: a power of two from 256 to 16384.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "f64")]
pub struct FftSize(usize);

impl FftSize {
    const SCALE: Scale = Scale::Choice(&["256", "512", "1024", "2048", "4096", "8192", "16384"]);

    /// As a number.
    pub fn samples(self) -> usize {
        self.0
    }
}

impl TryFrom<f64> for FftSize {
    type Error = String;

    fn try_from(samples: f64) -> Result<Self, String> {
        let nearest = Self::from_number(samples.log2().round() - 8.0);
        let refusal = || format!("{samples} is no FFT size; give a power of two from 256 to 16384");
        Some(nearest).filter(|size| size.0 as f64 == samples).ok_or_else(refusal)
    }
}

impl Value for FftSize {
    fn to_number(self) -> f64 {
        f64::from(self.0.ilog2() - 8)
    }

    fn from_number(number: f64) -> Self {
        Self(256 << (number as u32).min(6))
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}

crate::choices! {
    /// Where the filter's phase comes from.
    pub enum PhaseMode {
        /// It is linear, plus the phase curve and the rotation. The latency is the FFT size.
        Linear = "linear",
        /// It follows from the amplitude. There is no latency.
        Minimum = "minimum",
    }
}

crate::choices! {
    /// What sounds the spectrum.
    pub enum Generator {
        /// The input is filtered.
        Off = "off",
        /// Noise, unrelated on each channel.
        Noise = "noise",
        /// A steady sine for each bin.
        Tones = "tones",
    }
}

crate::choices! {
    /// The form of a band.
    pub enum BandShape {
        /// Half of the gain is left at the edges of its width.
        Bell = "bell",
        /// The same gain across its width, and none outside.
        Block = "block",
        /// The gain below its frequency.
        LowShelf = "low-shelf",
        /// The gain above its frequency.
        HighShelf = "high-shelf",
        /// Falls to silence within its width, below its frequency.
        LowCut = "low-cut",
        /// Falls to silence within its width, above its frequency.
        HighCut = "high-cut",
    }
}

crate::knobs! {
    /// A part of the amplitude curve that a host can automate.
    #[derive(Copy)]
    pub struct Band {
        /// The form of the band. The two cuts take no gain.
        shape: BandShape = BandShape::Bell, "Shape", BandShape::SCALE, "";
        /// The middle of the band, or where a cut begins.
        hz: f64 = 1000.0, "Frequency", Scale::Logarithmic(20.0, 20_000.0), "Hz";
        /// What the band adds to the curve.
        db: f64 = 0.0, "Gain", Scale::Linear(Spectral::FLOOR_DB, Spectral::CEILING_DB), "dB";
        /// The width of the band, or of its slope.
        octaves: f64 = 1.0, "Width", Scale::Logarithmic(0.02, 8.0), "oct";
    }
}

impl Band {
    fn at(hz: f64) -> Self {
        Self { hz, ..Self::default() }
    }

    /// Whether it is one of the two shapes that take no gain.
    pub fn is_cut(&self) -> bool {
        matches!(self.shape, BandShape::LowCut | BandShape::HighCut)
    }

    /// What it adds at the frequency whose binary logarithm is `octave`, in decibels.
    pub fn db_at(&self, octave: f64) -> f64 {
        self.db_from_middle(octave - self.hz.log2())
    }

    #[inline]
    pub(super) fn db_from_middle(&self, octaves: f64) -> f64 {
        let x = octaves / self.octaves;
        // A cut goes on falling beyond its width, so that no boost brings the sound back.
        let cut = |x: f64| Spectral::FLOOR_DB * x.clamp(0.0, 4.0).powi(2);
        match self.shape {
            BandShape::Bell if x.abs() < 2.5 => self.db * (-4.0 * x * x).exp2(),
            BandShape::Block if x.abs() <= 0.5 => self.db,
            BandShape::Bell | BandShape::Block => 0.0,
            BandShape::LowShelf => self.db * smooth_step(0.5 - x),
            BandShape::HighShelf => self.db * smooth_step(0.5 + x),
            BandShape::LowCut => cut(-x),
            BandShape::HighCut => cut(x),
        }
    }
}

crate::knobs! {
    /// A filter whose amplitude and phase are drawn, bin by bin.
    pub struct Spectral {
        /// Larger sizes have narrower bins, and more latency while the phase is linear.
        size: FftSize = FftSize(2048), "FFT Size", FftSize::SCALE, "";
        /// Linear has latency and takes the phase curve. Minimum has none, and ignores it.
        mode: PhaseMode = PhaseMode::Linear, "Phase Mode", PhaseMode::SCALE, "";
        /// Sounds the spectrum as noise or as a sine for each bin, and adds that to the input.
        generator: Generator = Generator::Off, "Generator", Generator::SCALE, "";
        /// From curves A to curves B.
        morph: f64 = 0.0, "Morph", Scale::Linear(0.0, 100.0), "%";
        /// Turns the phase of every frequency by the same angle, while the phase is linear.
        rotation: f64 = 0.0, "Rotation", Scale::Linear(-180.0, 180.0), "°";
        /// The level of the whole spectrum.
        db: f64 = 0.0, "Gain", Scale::Linear(-60.0, 24.0), "dB";
    }
    groups {
        /// The first band.
        band_1: Band = Band::at(60.0), "Band 1";
        /// The second band.
        band_2: Band = Band::at(180.0), "Band 2";
        /// The third band.
        band_3: Band = Band::at(500.0), "Band 3";
        /// The fourth band.
        band_4: Band = Band::at(1500.0), "Band 4";
        /// The fifth band.
        band_5: Band = Band::at(4000.0), "Band 5";
        /// The sixth band.
        band_6: Band = Band::at(11_000.0), "Band 6";
    }
    data {
        /// Curve A, in decibels.
        #[serde(skip_serializing_if = "Curve::is_empty")]
        amplitude: Curve = Curve::default();
        /// Curve A, in degrees.
        #[serde(skip_serializing_if = "Curve::is_empty")]
        phase: Curve = Curve::default();
        /// Curve B, in decibels.
        #[serde(skip_serializing_if = "Curve::is_empty")]
        amplitude_b: Curve = Curve::default();
        /// Curve B, in degrees.
        #[serde(skip_serializing_if = "Curve::is_empty")]
        phase_b: Curve = Curve::default();
    }
}

impl Spectral {
    /// A bin at or below this level is silent.
    pub const FLOOR_DB: f64 = -72.0;
    /// The highest level of a curve or a band.
    pub const CEILING_DB: f64 = 24.0;

    /// The six bands.
    pub fn bands(&self) -> [Band; 6] {
        [self.band_1, self.band_2, self.band_3, self.band_4, self.band_5, self.band_6]
    }
}
