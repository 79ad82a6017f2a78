//! The header of a WAV file.

use super::Format;
use super::adpcm::Adpcm;
use super::input::Input;
use super::riff::{Chunk, Riff, number};
use super::samples::{Encoding, Samples};
use crate::FileError;

pub(super) fn read(input: &Input, riff: &Riff) -> Result<Samples, FileError> {
    let header = riff.require(input, *b"fmt ")?.read(input)?;
    if header.len() < 16 {
        return Err(input.damaged("its `fmt ` chunk is too short"));
    }
    let data = riff.require(input, *b"data")?;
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
            let packed = encoding == Encoding::Signed(3);
            (encoding, if packed { 3 * channels } else { align })
        }
        (1, 9..=64) => (Encoding::Signed(bits.div_ceil(8)), bits.div_ceil(8) * channels),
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
    let stride = block_bytes as u64;
    let (blocks, rest) = (data.length / stride, (data.length % stride) as usize);
    let frames = match encoding {
        Encoding::Adpcm(adpcm) => {
            blocks * adpcm.frames(block_bytes, channels) as u64
                + adpcm.frames(rest, channels) as u64
        }
        _ => blocks,
    };
    let format = Format { channels, sample_rate, frames, cut_short: data.unfinished };
    Ok(Samples { format, encoding, big_endian: riff.big_endian, block_bytes, data })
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
        (true, true, _) => Encoding::Signed(4),
        (true, _, true) => Encoding::Low24,
        _ => Encoding::Signed(3),
    })
}
