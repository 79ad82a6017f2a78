//! Audio files: read as a stream or whole, at any rate, and written as WAV.
//!
//! ```no_run
//! # use periphon_formats::audio::AudioFile;
//! let file = AudioFile::open("hall.flac".as_ref())?;
//! let channels: Vec<Vec<f32>> = file.decode(48_000)?;
//! # Ok::<(), periphon_formats::FileError>(())
//! ```

mod adpcm;
mod aiff;
mod depth;
mod input;
mod packets;
mod resample;
mod riff;
mod samples;
mod stream;
#[cfg(test)]
mod tests;
mod wave;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use depth::Depth;
pub use stream::AudioStream;
pub use write::WavWriter;

use crate::FileError;
use input::Input;
use packets::Packets;
use riff::Riff;
use samples::Samples;

const MAX_CHANNELS: usize = 1024;
const SAMPLE_RATES: std::ops::RangeInclusive<u32> = 1_000..=768_000;
/// The most samples, over all channels, that [`AudioFile::decode`] holds: 2 GiB.
const MAX_DECODED_SAMPLES: u64 = 1 << 29;

/// Gives the interleaved samples of a file, a piece at a time.
trait Decoder: Send {
    /// Fills the empty `output` with the next piece, which may be empty too. False at the end.
    fn next(&mut self, output: &mut Vec<f32>) -> Result<bool, FileError>;
}

#[derive(Clone, Copy, Debug)]
struct Format {
    channels: usize,
    sample_rate: u32,
    frames: u64,
    cut_short: bool,
}

impl Format {
    fn check(input: &Input, channels: usize, sample_rate: u32) -> Result<(), FileError> {
        if !(1..=MAX_CHANNELS).contains(&channels) {
            let detail = format!("it claims {channels} channels, and 1 to {MAX_CHANNELS} are read");
            return Err(input.damaged(detail));
        }
        if !SAMPLE_RATES.contains(&sample_rate) {
            let (low, high) = SAMPLE_RATES.into_inner();
            let detail = format!("it claims {sample_rate} Hz, and {low} to {high} Hz are read");
            return Err(input.damaged(detail));
        }
        Ok(())
    }
}

/// An audio file whose header has been checked. It holds no samples and no file handle.
///
/// The kind is recognised by content: WAV (also RIFX, RF64 and BW64), AIFF, FLAC, Ogg Vorbis, MP3.
#[derive(Clone, Debug)]
pub struct AudioFile {
    input: Input,
    format: Format,
    /// For WAV and AIFF. Other kinds are read as packets.
    chunked: Option<(Riff, Samples)>,
}

impl AudioFile {
    /// Opens a file on disk. One without a single frame is an error.
    pub fn open(path: &Path) -> Result<Self, FileError> {
        Self::new(Input::file(path)?)
    }

    /// Opens a file that is in memory. `name` stands for it in errors.
    pub fn from_bytes(name: &Path, bytes: impl Into<Arc<[u8]>>) -> Result<Self, FileError> {
        Self::new(Input::memory(name, bytes.into()))
    }

    fn new(input: Input) -> Result<Self, FileError> {
        let empty =
            |cause| FileError::new(&input.name, cause).with_remedy("export or copy it again");
        if input.length == 0 {
            return Err(empty("the file is empty"));
        }
        let chunked = match Riff::scan(&input)? {
            Some(riff) => {
                let read = if &riff.form == b"WAVE" { wave::read } else { aiff::read };
                let samples = read(&input, &riff)?;
                Some((riff, samples))
            }
            None => None,
        };
        let format = match &chunked {
            Some((_, samples)) => samples.format,
            None => Packets::open(&input)?.measure()?,
        };
        if format.frames == 0 {
            return Err(empty("the file is empty: it has a header, but no samples"));
        }
        Ok(Self { input, format, chunked })
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.format.channels
    }

    /// The file's own rate, in hertz.
    pub fn sample_rate(&self) -> u32 {
        self.format.sample_rate
    }

    /// The length of one pass at `sample_rate`, rounded up.
    pub fn frames_at(&self, sample_rate: u32) -> u64 {
        let scaled = u128::from(self.format.frames) * u128::from(sample_rate);
        scaled.div_ceil(self.format.sample_rate.into()) as u64
    }

    /// What a user should know about a file that plays all the same.
    pub fn warning(&self) -> Option<FileError> {
        let seconds = self.format.frames as f64 / f64::from(self.format.sample_rate);
        let cause = format!("the file is cut short or unfinished, and plays for {seconds:.2} s");
        self.format.cut_short.then(|| FileError::new(&self.input.name, cause))
    }

    /// The first chunk of a WAV or AIFF file with this name, such as `*b"axml"`, if there is one.
    pub(crate) fn chunk(&self, id: [u8; 4]) -> Result<Option<Vec<u8>>, FileError> {
        let chunk = self.chunked.as_ref().and_then(|(riff, _)| riff.find(id));
        chunk.map(|chunk| chunk.read(&self.input)).transpose()
    }

    /// Decodes the whole file at `sample_rate`, one vector a channel. A waveform keeps its level,
    /// so an impulse response has to be scaled by the ratio of the rates to keep its gain.
    pub fn decode(&self, sample_rate: u32) -> Result<Vec<Vec<f32>>, FileError> {
        let frames = self.frames_at(sample_rate);
        if frames.saturating_mul(self.channels() as u64) > MAX_DECODED_SAMPLES {
            return Err(FileError::new(&self.input.name, "the sound needs over 2 GiB of memory")
                .with_remedy("use a shorter file"));
        }
        let mut channels = vec![vec![0.0; frames as usize]; self.channels()];
        self.stream(sample_rate, 0..self.channels(), false)?
            .read(&mut channels, 0..frames as usize)?;
        Ok(channels)
    }

    /// Starts to read `channels` (counted from 0) at `sample_rate`, once or over and over.
    pub fn stream(
        &self,
        sample_rate: u32,
        channels: std::ops::Range<usize>,
        looping: bool,
    ) -> Result<AudioStream, FileError> {
        let refuse = |cause: String| Err(FileError::new(&self.input.name, cause));
        if channels.is_empty() || channels.end > self.channels() {
            return refuse(format!("the file has no channel {}", channels.end));
        }
        if !SAMPLE_RATES.contains(&sample_rate) {
            return refuse(format!("the file cannot be converted to {sample_rate} Hz"));
        }
        AudioStream::new(self, sample_rate, channels, looping)
    }

    fn decoder(&self) -> Result<Box<dyn Decoder>, FileError> {
        Ok(match &self.chunked {
            Some((_, samples)) => samples.decoder(self.input.clone()),
            None => Box::new(Packets::open(&self.input)?),
        })
    }
}
