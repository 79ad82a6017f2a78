//! Wavetable files: Surge's `.wt`, and audio files that are cut into cycles.

use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use periphon_engine::processor::WaveFrames;

use crate::FileError;
use crate::audio::AudioFile;

const FRAME_SAMPLES: RangeInclusive<usize> = 4..=65_536;
const MOST_FRAMES: usize = 512;
/// An audio file that names no frame length is one cycle, if it is no longer than this.
const LONGEST_LONE_CYCLE: usize = 4096;
/// Flags of a `.wt` file: its samples are 16-bit integers, and those use all 16 bits, not 15.
const WT_INTEGERS: u16 = 4;
const WT_FULL_RANGE: u16 = 8;

/// The cycles of a table. `frame_samples` overrides what the file says.
pub(crate) fn decode(
    name: &Path,
    bytes: Arc<[u8]>,
    frame_samples: Option<usize>,
) -> Result<WaveFrames, FileError> {
    let (mut samples, stated) =
        if bytes.starts_with(b"vawt") { read_wt(name, &bytes)? } else { read_audio(name, bytes)? };
    let refuse = |cause: String, remedy: &str| Err(FileError::new(name, cause).with_remedy(remedy));
    let total = samples.len();
    let Some(length) = frame_samples.or(stated).or((total <= LONGEST_LONE_CYCLE).then_some(total))
    else {
        let cause = format!("the file does not say how its {total} samples divide into cycles");
        return refuse(cause, "give the length of a cycle as `frame_samples`, which is often 2048");
    };
    if !FRAME_SAMPLES.contains(&length) {
        let (low, high) = FRAME_SAMPLES.into_inner();
        let cause = format!("a cycle has {low} to {high} samples, not {length}");
        return refuse(cause, "give its true length as `frame_samples`");
    }
    if total == 0 || !total.is_multiple_of(length) {
        let cause = format!("its {total} samples are no whole number of cycles of {length}");
        return refuse(cause, "give the true length as `frame_samples`, or trim the file");
    }
    if total / length > MOST_FRAMES {
        let cause = format!("it has {} cycles, and up to {MOST_FRAMES} are read", total / length);
        return refuse(cause, "give a longer `frame_samples`, or trim the file");
    }
    if !samples.iter().all(|sample| sample.abs() < 1e6) {
        return refuse("it holds values that are no sound".into(), "export or copy it again");
    }
    let peak = samples.iter().fold(1.0, |peak, sample| sample.abs().max(peak));
    samples.iter_mut().for_each(|sample| *sample /= peak);
    Ok(samples.chunks_exact(length).map(<[f32]>::to_vec).collect())
}

/// After `vawt` come the samples in a cycle (32 bits), the cycles and the flags (16 bits each).
fn read_wt(name: &Path, bytes: &[u8]) -> Result<(Vec<f32>, Option<usize>), FileError> {
    let cut = || FileError::new(name, "the wavetable is cut short").with_remedy("copy it again");
    let (&[_, _, _, _, a, b, c, d, e, f, g, h], body) =
        bytes.split_first_chunk().ok_or_else(cut)?;
    let length = u32::from_le_bytes([a, b, c, d]) as usize;
    let total = length.saturating_mul(u16::from_le_bytes([e, f]).into());
    let flags = u16::from_le_bytes([g, h]);
    let samples: Vec<f32> = if flags & WT_INTEGERS == 0 {
        body.as_chunks().0.iter().take(total).map(|&it| f32::from_le_bytes(it)).collect()
    } else {
        let full = if flags & WT_FULL_RANGE == 0 { 16_384.0 } else { 32_768.0 };
        let words = body.as_chunks().0.iter().take(total);
        words.map(|&it| f32::from(i16::from_le_bytes(it)) / full).collect()
    };
    if samples.len() == total { Ok((samples, Some(length))) } else { Err(cut()) }
}

/// The first channel. Serum's `clm ` chunk is text that begins like `<!>2048`. Surge's `srge` and
/// `srgo` hold a version and then the length, in 32 bits each.
fn read_audio(name: &Path, bytes: Arc<[u8]>) -> Result<(Vec<f32>, Option<usize>), FileError> {
    let file = AudioFile::from_bytes(name, bytes)?;
    if let Some(warning) = file.warning() {
        return Err(warning.with_remedy("export or copy it again"));
    }
    let serum = file.chunk(*b"clm ")?.and_then(|chunk| {
        let text = String::from_utf8_lossy(chunk.strip_prefix(b"<!>")?);
        text.split(|it: char| !it.is_ascii_digit()).next()?.parse().ok()
    });
    let surge = file.chunk(*b"srge")?.or(file.chunk(*b"srgo")?);
    let surge =
        surge.and_then(|it| Some(u32::from_le_bytes(*it.get(4..)?.first_chunk()?) as usize));
    Ok((file.decode(file.sample_rate())?.swap_remove(0), serum.or(surge)))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: &[u8], frame_samples: Option<usize>) -> Result<WaveFrames, String> {
        decode(Path::new("table"), bytes.into(), frame_samples).map_err(|error| error.to_string())
    }

    fn wav(samples: usize, extra: &[u8]) -> Vec<u8> {
        let format = b"RIFF\0\0\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x44\xAC\0\0\0\0\0\0\x02\0\x10\0";
        let size = (2 * samples as u32).to_le_bytes();
        [format, extra, b"data", &size, &[0, 0x20].repeat(samples)].concat()
    }

    #[test]
    fn the_frame_length_comes_from_the_user_or_a_chunk_and_is_never_guessed() {
        let shape = |bytes: &[u8], length| read(bytes, length).map(|it| (it.len(), it[0].len()));
        let serum = wav(8192, b"clm \x0a\0\0\0<!>1024 01");
        assert_eq!(shape(&serum, None), Ok((8, 1024)));
        assert_eq!(shape(&serum, Some(256)), Ok((32, 256)));
        assert_eq!(shape(&wav(8192, b"srge\x08\0\0\0\x01\0\0\0\0\x02\0\0"), None), Ok((16, 512)));
        assert_eq!(shape(&wav(600, b""), None), Ok((1, 600)));
        assert!(shape(&wav(8192, b""), None).unwrap_err().contains("`frame_samples`"));
        assert!(shape(&serum, Some(1000)).unwrap_err().contains("no whole number"));
        assert!(shape(&serum, Some(0)).unwrap_err().contains("not 0"));
        assert!(shape(&serum, Some(4)).unwrap_err().contains("2048 cycles"));
    }

    #[test]
    fn wt_files_have_three_encodings_and_must_be_whole() {
        let wt = |flags: u8, sample: &[u8]| {
            [&b"vawt\x04\0\0\0\x02\0"[..], &[flags, 0], &sample.repeat(8), b"<meta/>"].concat()
        };
        for file in [wt(0, &0.5f32.to_le_bytes()), wt(4, &[0, 0x20]), wt(12, &[0, 0x40])] {
            assert_eq!(read(&file, None).unwrap()[..], [[0.5; 4], [0.5; 4]]);
            (4..file.len() - 7).for_each(|end| assert!(read(&file[..end], None).is_err()));
        }
        assert!(read(&wt(0, &f32::NAN.to_le_bytes()), None).unwrap_err().contains("no sound"));
    }
}
