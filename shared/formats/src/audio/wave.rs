//! The samples of a WAV file.

use super::adpcm::Adpcm;
use super::input::Input;
use super::riff::{Chunk, Riff, number};
use super::{Decoder, Format};
use crate::FileError;

/// About how much is read at a time.
const READ_BYTES: usize = 32 << 10;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Encoding {
    Unsigned8,
    /// Samples of 12 or 20 bits fill their bytes from the top, so the width alone matters.
    Signed {
        bytes: usize,
    },
    /// 24 bits at the bottom of four bytes, as ALSA's recorder writes them.
    Low24,
    Float32,
    Float64,
    ALaw,
    MuLaw,
    Adpcm(Adpcm),
}

#[derive(Clone, Debug)]
pub(super) struct Wave {
    pub(super) riff: Riff,
    pub(super) format: Format,
    encoding: Encoding,
    /// The bytes of one frame, or of one ADPCM block.
    block_bytes: usize,
    data: Chunk,
}

impl Wave {
    pub(super) fn open(input: &Input, riff: Riff) -> Result<Self, FileError> {
        let find = |id: &[u8; 4]| {
            let missing = || input.damaged(format!("it has no `{}` chunk", id.escape_ascii()));
            riff.find(*id).ok_or_else(missing)
        };
        let header = find(b"fmt ")?.read(input)?;
        if header.len() < 16 {
            return Err(input.damaged("its `fmt ` chunk is too short"));
        }
        let data = find(b"data")?;
        let field = |at: usize, bytes: usize| number(&header[at..at + bytes], riff.big_endian);
        let (channels, sample_rate) = (field(2, 2) as usize, field(4, 4) as u32);
        let (align, bits) = (field(12, 2) as usize, field(14, 2) as usize);
        let extensible = field(0, 2) == 0xFFFE && header.len() >= 40;
        let tag = if extensible { field(24, 4) } else { field(0, 2) };
        Format::check(input, channels, sample_rate)?;

        let (encoding, block_bytes) = match (tag, bits) {
            (1, 1..=8) => (Encoding::Unsigned8, channels),
            (1, 24) if align == 4 * channels => {
                let encoding = padded_24_bit_encoding(input, data, riff.big_endian)?;
                let packed = encoding == Encoding::Signed { bytes: 3 };
                (encoding, if packed { 3 * channels } else { align })
            }
            (1, 9..=64) => {
                (Encoding::Signed { bytes: bits.div_ceil(8) }, bits.div_ceil(8) * channels)
            }
            (3, 32) => (Encoding::Float32, 4 * channels),
            (3, 64) => (Encoding::Float64, 8 * channels),
            (6, _) => (Encoding::ALaw, channels),
            (7, _) => (Encoding::MuLaw, channels),
            (2, 4) => (Encoding::Adpcm(Adpcm::Microsoft), align),
            (0x11, 4) => (Encoding::Adpcm(Adpcm::Ima), align),
            _ => {
                let cause = format!("WAV encoding {tag:#06x} with {bits} bits is not supported");
                return Err(input.unsupported(cause));
            }
        };
        if block_bytes == 0 {
            return Err(input.damaged("its blocks have a length of zero"));
        }
        // Where the header overstates a frame, it is still the header that counts the frames.
        let stride = if bits == 24 && align == 4 * channels { align } else { block_bytes } as u64;
        let (blocks, rest) = (data.length / stride, (data.length % stride) as usize);
        let frames = match encoding {
            Encoding::Adpcm(adpcm) => {
                blocks * adpcm.frames(block_bytes, channels) as u64
                    + adpcm.frames(rest, channels) as u64
            }
            _ if data.length >= ENOUGH_TO_TELL_BYTES => data.length / block_bytes as u64,
            _ => blocks,
        };
        let format = Format { channels, sample_rate, frames, cut_short: data.unfinished };
        Ok(Self { riff, format, encoding, block_bytes, data })
    }

    pub(super) fn decoder(&self, input: Input) -> Box<dyn Decoder> {
        Box::new(WaveDecoder { wave: self.clone(), input, consumed: 0, bytes: Vec::new() })
    }

    fn decode(&self, bytes: &[u8], output: &mut Vec<f32>) {
        fn each<const N: usize>(bytes: &[u8], output: &mut Vec<f32>, to: impl Fn([u8; N]) -> f32) {
            output.extend(bytes.as_chunks().0.iter().map(|&sample| to(sample)));
        }
        let scale = |sample: i32| sample as f32 / 2_147_483_648.0;
        match self.encoding {
            Encoding::Unsigned8 => each(bytes, output, |[a]| (f32::from(a) - 128.0) / 128.0),
            Encoding::Signed { bytes: 2 } => {
                each(bytes, output, |[a, b]| scale(i32::from_le_bytes([0, 0, a, b])));
            }
            Encoding::Signed { bytes: 3 } => {
                each(bytes, output, |[a, b, c]| scale(i32::from_le_bytes([0, a, b, c])));
            }
            Encoding::Signed { bytes: width } => output.extend(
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

/// Fewer bytes than this show no pattern that could not be chance.
const ENOUGH_TO_TELL_BYTES: u64 = 64;

/// A header that gives 24 bits and four bytes a sample means one of three things, and only the
/// samples tell which: padding below them, padding above them, or no padding and a wrong header.
/// Without evidence the bit depth is believed, as libsndfile does.
fn padded_24_bit_encoding(
    input: &Input,
    data: Chunk,
    big_endian: bool,
) -> Result<Encoding, FileError> {
    let (mut below, mut above) = (true, true);
    let mut bytes = vec![0; data.length.min(4096) as usize];
    for part in 0..16 {
        let offset = (data.length - bytes.len() as u64) / 15 * part / 4 * 4;
        input.read_at(data.offset + offset, &mut bytes)?;
        for word in bytes.chunks_exact(4).map(|word| number(word, big_endian)) {
            below &= word & 0xFF == 0;
            above &= word >> 24 == 0 || word >> 23 == 0x1FF;
        }
    }
    Ok(match (data.length >= ENOUGH_TO_TELL_BYTES, below, above) {
        (true, true, _) => Encoding::Signed { bytes: 4 },
        (true, _, true) => Encoding::Low24,
        _ => Encoding::Signed { bytes: 3 },
    })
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

struct WaveDecoder {
    wave: Wave,
    input: Input,
    consumed: u64,
    bytes: Vec<u8>,
}

impl Decoder for WaveDecoder {
    fn next(&mut self, output: &mut Vec<f32>) -> Result<bool, FileError> {
        let Wave { block_bytes, data, encoding, .. } = self.wave;
        let wanted = READ_BYTES.next_multiple_of(block_bytes) as u64;
        self.bytes.resize(wanted.min(data.length - self.consumed) as usize, 0);
        if self.bytes.is_empty() {
            return Ok(false);
        }
        self.input.read_at(data.offset + self.consumed, &mut self.bytes)?;
        self.consumed += self.bytes.len() as u64;
        if self.wave.riff.big_endian && !matches!(encoding, Encoding::Adpcm(_)) {
            let width = block_bytes / self.wave.format.channels;
            self.bytes.chunks_exact_mut(width).for_each(<[u8]>::reverse);
        }
        self.wave.decode(&self.bytes, output);
        Ok(true)
    }
}
