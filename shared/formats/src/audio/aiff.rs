//! The header of an AIFF or AIFF-C file.

use super::Format;
use super::input::Input;
use super::riff::{Chunk, Riff, number};
use super::samples::{Encoding, Samples};
use crate::FileError;

pub(super) fn read(input: &Input, riff: &Riff) -> Result<Samples, FileError> {
    let header = riff.require(input, *b"COMM")?.read(input)?;
    let sound = riff.require(input, *b"SSND")?;
    if header.len() < 18 || sound.length < 8 {
        return Err(input.damaged("it ends inside its header"));
    }
    let field = |at: usize, bytes: usize| number(&header[at..at + bytes], true);
    let (channels, promised_frames, bits) =
        (field(0, 2) as usize, field(2, 4), field(6, 2) as usize);
    // An 80-bit float: a biased exponent, then a mantissa whose first bit is the whole part.
    let sample_rate = (field(10, 8) as f64 * 2_f64.powi(field(8, 2) as i32 - 16_383 - 63)).round();
    let sample_rate = sample_rate as u32;
    Format::check(input, channels, sample_rate)?;

    let compression = header.get(18..22).filter(|_| &riff.form == b"AIFC").unwrap_or(b"NONE");
    let compression = compression.to_ascii_lowercase();
    let (encoding, width) = match (&compression[..], bits) {
        (b"none" | b"twos" | b"sowt" | b"in24" | b"42ni" | b"42n1" | b"in32" | b"23ni", 1..=32) => {
            (Encoding::Signed(bits.div_ceil(8)), bits.div_ceil(8))
        }
        (b"raw ", 8) => (Encoding::Unsigned8, 1),
        (b"fl32", _) => (Encoding::Float32, 4),
        (b"fl64", _) => (Encoding::Float64, 8),
        (b"alaw", _) => (Encoding::ALaw, 1),
        (b"ulaw", _) => (Encoding::MuLaw, 1),
        (name, _) => {
            let cause = format!("AIFF encoding `{}` with {bits} bits", name.escape_ascii());
            return Err(input.unsupported(cause + " is not supported"));
        }
    };
    let mut padding = [0; 4];
    input.read_at(sound.offset, &mut padding)?;
    let skipped = (8 + number(&padding, true)).min(sound.length);
    let data = Chunk { offset: sound.offset + skipped, length: sound.length - skipped, ..sound };
    let block_bytes = width * channels;
    let present = data.length / block_bytes as u64;
    // A recorder that died never wrote the count.
    let frames = if promised_frames == 0 { present } else { present.min(promised_frames) };
    Ok(Samples {
        format: Format { channels, sample_rate, frames, cut_short: frames != promised_frames },
        encoding,
        big_endian: !matches!(&compression[..], b"sowt" | b"42ni" | b"42n1" | b"23ni"),
        block_bytes,
        data,
    })
}
