//! A file as a run of samples at the wanted rate, in constant memory.

use std::ops::Range;

use super::resample::Resampler;
use super::{AudioFile, Decoder};
use crate::FileError;

/// A loop of up to this many samples is kept in memory, and not decoded again on every turn.
const KEPT_LOOP_SAMPLES: u64 = 1 << 16;

/// Reads an [`AudioFile`] from its start.
///
/// At the file's own rate the samples pass unchanged. At another, frame 0 is still the file's
/// frame 0, and a loop is joined before it is resampled, so it has no seam and does not drift.
/// What is read does not depend on how the reads are cut. Reading does I/O and allocates.
pub struct AudioStream {
    frames: Frames,
    resampler: Option<Resampler>,
    /// `None` for a loop.
    frames_left: Option<u64>,
}

impl AudioStream {
    pub(super) fn new(
        file: &AudioFile,
        sample_rate: u32,
        channels: Range<usize>,
        looping: bool,
    ) -> Result<Self, FileError> {
        let resampler = (sample_rate != file.sample_rate())
            .then(|| Resampler::new(file.sample_rate(), sample_rate, channels.len()))
            .transpose()
            .map_err(|error| FileError::new(&file.input.name, error))?;
        let frames = Frames {
            decoder: file.decoder()?,
            file: file.clone(),
            channels,
            looping,
            piece: Vec::new(),
            piece_position: 0,
            decoded_frames: 0,
        };
        let frames_left = (!looping).then(|| file.frames_at(sample_rate));
        Ok(Self { frames, resampler, frames_left })
    }

    /// Fills `range` of each of `outputs`, one for each channel of the stream, and gives the
    /// number of frames that came from the file. The rest, past its end, are zero.
    pub fn read(
        &mut self,
        outputs: &mut [Vec<f32>],
        range: Range<usize>,
    ) -> Result<usize, FileError> {
        let count =
            self.frames_left.map_or(range.len(), |left| left.min(range.len() as u64) as usize);
        let sounding = range.start..range.start + count;
        outputs.iter_mut().for_each(|output| output[sounding.end..range.end].fill(0.0));
        match &mut self.resampler {
            Some(resampler) => resampler.read(&mut self.frames, outputs, sounding)?,
            None => self.frames.read(outputs, sounding)?,
        }
        self.frames_left = self.frames_left.map(|left| left - count as u64);
        Ok(count)
    }
}

/// The chosen channels at the file's own rate, followed by the file again or by silence.
pub(super) struct Frames {
    pub(super) file: AudioFile,
    decoder: Box<dyn Decoder>,
    channels: Range<usize>,
    looping: bool,
    /// Interleaved, with every channel of the file.
    piece: Vec<f32>,
    piece_position: usize,
    decoded_frames: u64,
}

impl Frames {
    pub(super) fn read(
        &mut self,
        outputs: &mut [Vec<f32>],
        mut range: Range<usize>,
    ) -> Result<(), FileError> {
        let stride = self.file.channels();
        while !range.is_empty() {
            if self.piece_position == self.piece.len() && !self.refill()? {
                outputs.iter_mut().for_each(|output| output[range.clone()].fill(0.0));
                break;
            }
            let piece = &self.piece[self.piece_position..];
            let count = range.len().min(piece.len() / stride);
            for (output, channel) in outputs.iter_mut().zip(self.channels.clone()) {
                let output = &mut output[range.start..][..count];
                if stride == 1 {
                    output.copy_from_slice(&piece[..count]);
                } else {
                    let frames = piece.chunks_exact(stride);
                    output.iter_mut().zip(frames).for_each(|(out, frame)| *out = frame[channel]);
                }
            }
            self.piece_position += count * stride;
            range.start += count;
        }
        Ok(())
    }

    /// False at the end of a file that does not loop.
    fn refill(&mut self) -> Result<bool, FileError> {
        let (frames, stride) = (self.file.format.frames, self.file.channels());
        let samples = frames.saturating_mul(stride as u64);
        if self.decoded_frames == frames {
            if !self.looping {
                return Ok(false);
            }
            if self.piece.len() as u64 == samples {
                self.piece_position = 0;
                return Ok(true);
            }
            (self.decoder, self.decoded_frames) = (self.file.decoder()?, 0);
        }
        self.piece_position = 0;
        self.decode_piece()?;
        if self.looping && samples <= KEPT_LOOP_SAMPLES {
            let mut whole = std::mem::take(&mut self.piece);
            while self.decoded_frames < frames {
                self.decode_piece()?;
                whole.extend(&self.piece);
            }
            self.piece = whole;
        }
        Ok(true)
    }

    fn decode_piece(&mut self) -> Result<(), FileError> {
        let (format, input) = (self.file.format, &self.file.input);
        let left = (format.frames - self.decoded_frames).min(1 << 20) as usize;
        self.piece.clear();
        if !self.decoder.next(&mut self.piece)? {
            // The length is settled, so a decoder that ends a little early is made up for.
            self.piece.resize(left.min(1024) * format.channels, 0.0);
        }
        let frames = left.min(self.piece.len() / format.channels);
        self.piece.truncate(frames * format.channels);
        if !self.piece.iter().fold(true, |finite, sample| finite & sample.is_finite()) {
            let good = self.piece.iter().take_while(|sample| sample.is_finite()).count();
            let frame = self.decoded_frames + (good / format.channels) as u64;
            let seconds = frame as f64 / f64::from(format.sample_rate);
            return Err(input.damaged(format!("the sample at {seconds:.3} s is NaN or infinite")));
        }
        self.decoded_frames += frames as u64;
        Ok(())
    }
}
