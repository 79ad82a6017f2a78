//! WAV output, which turns into RF64 (EBU Tech 3306) when it outgrows 4 GiB.

use std::io::{Seek, Write};
use std::path::Path;

use super::depth::{Depth, Quantizer};
use crate::FileError;
use crate::disk::PendingFile;

/// About how much is written at a time.
const WRITE_BYTES: usize = 256 << 10;
/// What follows the format's tag in a `KSDATAFORMAT_SUBTYPE`.
const SUBTYPE: [u8; 14] = [0, 0, 0, 0, 16, 0, 128, 0, 0, 170, 0, 56, 155, 113];

/// Writes a WAV file. The file gets its name in [`Self::finish`]; until then, and if
/// the writer is dropped instead, a file of that name stays as it was.
#[derive(Debug)]
pub struct WavWriter {
    pending: PendingFile,
    header: Header,
    bytes: Vec<u8>,
    quantizer: Quantizer,
}

#[derive(Debug)]
pub(super) struct Header {
    pub(super) channels: usize,
    pub(super) sample_rate: u32,
    pub(super) channel_mask: u32,
    pub(super) frames: u64,
    pub(super) depth: Depth,
    /// Further chunks, whole, which go ahead of the samples.
    pub(super) chunks: Vec<u8>,
}

impl WavWriter {
    /// Starts a 32-bit float file. A `channel_mask` of 0 says that the channels have no standard positions.
    pub fn create(
        path: &Path,
        sample_rate: u32,
        channels: usize,
        channel_mask: u32,
    ) -> Result<Self, FileError> {
        if !(1..=usize::from(u16::MAX / 4)).contains(&channels) {
            return Err(FileError::new(
                path,
                format!("a WAV file cannot have {channels} channels"),
            ));
        }
        let (depth, chunks) = (Depth::Float32, Vec::new());
        let header = Header { channels, sample_rate, channel_mask, frames: 0, depth, chunks };
        Ok(Self {
            pending: PendingFile::create(path)?,
            bytes: header.bytes(),
            header,
            quantizer: Quantizer::default(),
        })
    }

    /// Chooses how samples are stored.
    ///
    /// # Panics
    /// If something has been written.
    #[must_use]
    pub fn with_depth(mut self, depth: Depth) -> Self {
        assert_eq!(self.header.frames, 0);
        self.header.depth = depth;
        self.bytes = self.header.bytes();
        self
    }

    /// Adds a chunk of under 4 GiB, such as `*b"axml"`. The format is then stated in the plain
    /// way, as ITU-R BS.2088 has it.
    ///
    /// # Panics
    /// If something has been written.
    #[must_use]
    pub fn with_chunk(mut self, id: [u8; 4], content: &[u8]) -> Self {
        assert_eq!(self.header.frames, 0);
        let (size, padding) = ((content.len() as u32).to_le_bytes(), &[0][..content.len() % 2]);
        self.header.chunks.extend([&id[..], &size, content, padding].concat());
        self.bytes = self.header.bytes();
        self
    }

    /// How many samples were beyond full scale, and did not fit an integer depth.
    pub fn clipped_samples(&self) -> u64 {
        self.quantizer.clipped
    }

    /// Appends one slice for each channel.
    ///
    /// # Panics
    /// If the number of slices is not that of the channels, or their lengths differ.
    pub fn write(&mut self, channels: &[&[f32]]) -> Result<(), FileError> {
        assert_eq!(channels.len(), self.header.channels);
        let (depth, width) = (self.header.depth, self.header.depth.bytes());
        let (frames, frame_bytes) = (channels[0].len(), width * channels.len());
        assert!(channels.iter().all(|channel| channel.len() == frames));
        // Interleaved a few frames at a time, so that the scattered stores stay in the cache.
        for first in (0..frames).step_by(64) {
            let (start, count) = (self.bytes.len(), (frames - first).min(64));
            self.bytes.resize(start + count * frame_bytes, 0);
            for (index, channel) in channels.iter().enumerate() {
                let slots = self.bytes[start..].chunks_exact_mut(frame_bytes);
                let slots = slots.map(|frame| &mut frame[width * index..][..width]);
                if depth == Depth::Float32 {
                    for (slot, sample) in slots.zip(&channel[first..]) {
                        slot[..4].copy_from_slice(&sample.to_le_bytes());
                    }
                    continue;
                }
                for ((slot, &sample), frame) in slots.zip(&channel[first..]).zip(first as u64..) {
                    let place = (self.header.frames + frame) * channels.len() as u64 + index as u64;
                    let step = self.quantizer.quantize(sample, depth, place);
                    slot.copy_from_slice(&step.to_le_bytes()[..width]);
                }
            }
            if self.bytes.len() >= WRITE_BYTES {
                self.pending.file.write_all(&self.bytes).map_err(|e| self.pending.error(&e))?;
                self.bytes.clear();
            }
        }
        self.header.frames += frames as u64;
        Ok(())
    }

    /// Completes the file and puts it in place.
    pub fn finish(mut self) -> Result<(), FileError> {
        self.bytes.resize(self.bytes.len() + self.header.data_bytes() as usize % 2, 0);
        let file = &mut self.pending.file;
        (file.write_all(&self.bytes))
            .and_then(|()| file.rewind())
            .and_then(|()| file.write_all(&self.header.bytes()))
            .map_err(|error| self.pending.error(&error))?;
        self.pending.commit()
    }
}

impl Header {
    fn data_bytes(&self) -> u64 {
        self.frames * (self.depth.bytes() * self.channels) as u64
    }

    /// As long for RF64 as for RIFF, where a `JUNK` chunk keeps the room of `ds64`.
    pub(super) fn bytes(&self) -> Vec<u8> {
        let frame_bytes = (self.depth.bytes() * self.channels) as u16;
        let (tag, bits) =
            (if self.depth == Depth::Float32 { 3_u16 } else { 1 }, 8 * self.depth.bytes() as u8);
        // The plain header implies centre for one channel, and left and right for two.
        let plain = matches!((self.channels, self.channel_mask), (1, 4) | (2, 3))
            || !self.chunks.is_empty();
        let mut format = [
            &(if plain { tag } else { 0xFFFE }).to_le_bytes()[..],
            &(self.channels as u16).to_le_bytes(),
            &self.sample_rate.to_le_bytes(),
            &self.sample_rate.saturating_mul(frame_bytes.into()).to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &[bits, 0, if plain { 0 } else { 22 }, 0],
        ]
        .concat();
        if !plain {
            format.extend(
                [&[bits, 0][..], &self.channel_mask.to_le_bytes(), &tag.to_le_bytes(), &SUBTYPE]
                    .concat(),
            );
        }
        let data_bytes = self.data_bytes();
        let riff_bytes = 4
            + 36
            + 8
            + (format.len() + self.chunks.len()) as u64
            + 12
            + 8
            + data_bytes.next_multiple_of(2);
        let long = riff_bytes >= u64::from(u32::MAX);
        let short = |size: u64| if long { u32::MAX } else { size as u32 }.to_le_bytes();
        let sizes = if long { [riff_bytes, data_bytes, self.frames] } else { [0; 3] };
        [
            if long { &b"RF64"[..] } else { b"RIFF" },
            &short(riff_bytes),
            if long { b"WAVEds64" } else { b"WAVEJUNK" },
            &28_u32.to_le_bytes(),
            sizes.map(u64::to_le_bytes).as_flattened(),
            &[0; 4],
            b"fmt ",
            &(format.len() as u32).to_le_bytes(),
            &format,
            b"fact",
            &4_u32.to_le_bytes(),
            &short(self.frames),
            &self.chunks,
            b"data",
            &short(data_bytes),
        ]
        .concat()
    }
}
