//! The samples in the data chunk of a WAV or AIFF file.

use super::adpcm::Adpcm;
use super::input::Input;
use super::riff::{Chunk, number};
use super::{Decoder, Format};
use crate::FileError;

/// About how much is read at a time.
const READ_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Encoding {
    Unsigned8,
    /// Samples of 12 or 20 bits fill their bytes from the top, so the width in bytes alone matters.
    Signed(usize),
    /// 24 bits at the bottom of four bytes, as ALSA's recorder writes them.
    Low24,
    Float32,
    Float64,
    ALaw,
    MuLaw,
    Adpcm(Adpcm),
}

/// Where a file's samples are, and how they are stored.
#[derive(Clone, Copy, Debug)]
pub(super) struct Samples {
    pub(super) format: Format,
    pub(super) encoding: Encoding,
    pub(super) big_endian: bool,
    /// The bytes of one frame, or of one ADPCM block.
    pub(super) block_bytes: usize,
    pub(super) data: Chunk,
}

impl Samples {
    pub(super) fn decoder(&self, input: Input) -> Box<dyn Decoder> {
        Box::new(SampleDecoder { samples: *self, input, consumed: 0, bytes: Vec::new() })
    }

    fn decode(&self, bytes: &[u8], output: &mut Vec<f32>) {
        fn each<const N: usize>(bytes: &[u8], output: &mut Vec<f32>, to: impl Fn([u8; N]) -> f32) {
            output.extend(bytes.as_chunks().0.iter().map(|&sample| to(sample)));
        }
        let scale = |sample: i32| sample as f32 / 2_147_483_648.0;
        match self.encoding {
            Encoding::Unsigned8 => each(bytes, output, |[a]| (f32::from(a) - 128.0) / 128.0),
            Encoding::Signed(1) => each(bytes, output, |[a]| f32::from(a as i8) / 128.0),
            Encoding::Signed(2) => {
                each(bytes, output, |[a, b]| scale(i32::from_le_bytes([0, 0, a, b])));
            }
            Encoding::Signed(3) => {
                each(bytes, output, |[a, b, c]| scale(i32::from_le_bytes([0, a, b, c])));
            }
            Encoding::Signed(width) => output.extend(
                (bytes.chunks_exact(width))
                    .map(|sample| scale(number(&sample[width - 4..], false) as i32)),
            ),
            Encoding::Low24 => each(bytes, output, |word| scale(i32::from_le_bytes(word) << 8)),
            Encoding::Float32 => each(bytes, output, f32::from_le_bytes),
            Encoding::Float64 => each(bytes, output, |word| f64::from_le_bytes(word) as f32),
            Encoding::ALaw => each(bytes, output, |[code]| a_law(code)),
            Encoding::MuLaw => each(bytes, output, |[code]| mu_law(code)),
            Encoding::Adpcm(adpcm) => (bytes.chunks(self.block_bytes))
                .for_each(|block| adpcm.decode(block, self.format.channels, output)),
        }
    }
}

/// ITU-T G.711.
fn a_law(code: u8) -> f32 {
    let bits = i32::from(code ^ 0x55);
    let (segment, base) = (bits >> 4 & 7, (bits & 15) * 16 + 8);
    let size = if segment == 0 { base } else { (base + 256) << (segment - 1) };
    (if bits & 0x80 != 0 { size } else { -size }) as f32 / 32768.0
}

/// ITU-T G.711.
fn mu_law(code: u8) -> f32 {
    let bits = i32::from(!code);
    let size = (((bits & 15) * 8 + 132) << (bits >> 4 & 7)) - 132;
    (if bits & 0x80 != 0 { -size } else { size }) as f32 / 32768.0
}

struct SampleDecoder {
    samples: Samples,
    input: Input,
    consumed: u64,
    bytes: Vec<u8>,
}

impl Decoder for SampleDecoder {
    fn next(&mut self, output: &mut Vec<f32>) -> Result<bool, FileError> {
        let Samples { block_bytes, data, encoding, .. } = self.samples;
        let wanted = READ_BYTES.next_multiple_of(block_bytes) as u64;
        self.bytes.resize(wanted.min(data.length - self.consumed) as usize, 0);
        if self.bytes.is_empty() {
            return Ok(false);
        }
        self.input.read_at(data.offset + self.consumed, &mut self.bytes)?;
        self.consumed += self.bytes.len() as u64;
        if self.samples.big_endian && !matches!(encoding, Encoding::Adpcm(_)) {
            let width = block_bytes / self.samples.format.channels;
            self.bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        self.samples.decode(&self.bytes, output);
        Ok(true)
    }
}
