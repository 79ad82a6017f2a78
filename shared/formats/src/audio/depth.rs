//! How written samples are stored, and the dither of the integer forms.

/// How the samples of a written file are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// With triangular dither.
    Integer16,
    /// With triangular dither.
    Integer24,
    /// As they are.
    #[default]
    Float32,
}

impl Depth {
    pub(super) fn bytes(self) -> usize {
        match self {
            Self::Integer16 => 2,
            Self::Integer24 => 3,
            Self::Float32 => 4,
        }
    }
}

#[derive(Debug, Default)]
pub(super) struct Quantizer {
    pub(super) clipped: u64,
}

impl Quantizer {
    /// The dither depends on the sample's `place` in the file alone, so that a render is the same
    /// however it is cut. Digital silence stays silent.
    pub(super) fn quantize(&mut self, sample: f32, depth: Depth, place: u64) -> i32 {
        let full_scale = f64::from(1 << (8 * depth.bytes() - 1));
        self.clipped += u64::from(sample.abs() > 1.0);
        let dither = if sample == 0.0 { 0.0 } else { triangular(place) };
        (f64::from(sample) * full_scale + dither).round().clamp(-full_scale, full_scale - 1.0)
            as i32
    }
}

/// From -1 to 1: the difference of the two halves of a hash.
fn triangular(place: u64) -> f64 {
    let bits = periphon_dsp::scramble(place.wrapping_add(1));
    (f64::from(bits as u32) - f64::from((bits >> 32) as u32)) / 4_294_967_296.0
}
