//! Float WAV output, which turns into RF64 (EBU Tech 3306) when it outgrows 4 GiB.

use std::io::{Seek, Write};
use std::path::Path;

use crate::FileError;
use crate::disk::PendingFile;

/// About how much is written at a time.
const WRITE_BYTES: usize = 256 << 10;
/// `KSDATAFORMAT_SUBTYPE_IEEE_FLOAT`.
const FLOAT_SUBTYPE: [u8; 16] = [3, 0, 0, 0, 0, 0, 16, 0, 128, 0, 0, 170, 0, 56, 155, 113];

/// Writes a 32-bit float WAV file. The file gets its name in [`Self::finish`]; until then, and if
/// the writer is dropped instead, a file of that name stays as it was.
#[derive(Debug)]
pub struct WavWriter {
    pending: PendingFile,
    header: Header,
    bytes: Vec<u8>,
}

#[derive(Debug)]
pub(super) struct Header {
    pub(super) channels: usize,
    pub(super) sample_rate: u32,
    pub(super) channel_mask: u32,
    pub(super) frames: u64,
}

impl WavWriter {
    /// Starts a file. A `channel_mask` of 0 says that the channels have no standard positions.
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
        let header = Header { channels, sample_rate, channel_mask, frames: 0 };
        Ok(Self { pending: PendingFile::create(path)?, bytes: header.bytes(), header })
    }

    /// Appends one slice for each channel.
    ///
    /// # Panics
    /// If the number of slices is not that of the channels, or their lengths differ.
    pub fn write(&mut self, channels: &[&[f32]]) -> Result<(), FileError> {
        assert_eq!(channels.len(), self.header.channels);
        let (frames, frame_bytes) = (channels[0].len(), 4 * channels.len());
        assert!(channels.iter().all(|channel| channel.len() == frames));
        // Interleaved a few frames at a time, so that the scattered stores stay in the cache.
        for first in (0..frames).step_by(64) {
            let (start, count) = (self.bytes.len(), (frames - first).min(64));
            self.bytes.resize(start + count * frame_bytes, 0);
            for (index, channel) in channels.iter().enumerate() {
                let slots = self.bytes[start..].chunks_exact_mut(frame_bytes);
                for (frame, sample) in slots.zip(&channel[first..]) {
                    frame[4 * index..][..4].copy_from_slice(&sample.to_le_bytes());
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
        let file = &mut self.pending.file;
        (file.write_all(&self.bytes))
            .and_then(|()| file.rewind())
            .and_then(|()| file.write_all(&self.header.bytes()))
            .map_err(|error| self.pending.error(&error))?;
        self.pending.commit()
    }
}

impl Header {
    /// As long for RF64 as for RIFF, where a `JUNK` chunk keeps the room of `ds64`.
    pub(super) fn bytes(&self) -> Vec<u8> {
        let frame_bytes = 4 * self.channels as u16;
        // The plain header implies centre for one channel, and left and right for two.
        let plain = matches!((self.channels, self.channel_mask), (1, 4) | (2, 3));
        let mut format = [
            &(if plain { 3_u16 } else { 0xFFFE }).to_le_bytes()[..],
            &(self.channels as u16).to_le_bytes(),
            &self.sample_rate.to_le_bytes(),
            &self.sample_rate.saturating_mul(frame_bytes.into()).to_le_bytes(),
            &frame_bytes.to_le_bytes(),
            &[32, 0, if plain { 0 } else { 22 }, 0],
        ]
        .concat();
        if !plain {
            format
                .extend([&[32, 0][..], &self.channel_mask.to_le_bytes(), &FLOAT_SUBTYPE].concat());
        }
        let data_bytes = self.frames * u64::from(frame_bytes);
        let riff_bytes = 4 + 36 + 8 + format.len() as u64 + 12 + 8 + data_bytes;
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
            b"data",
            &short(data_bytes),
        ]
        .concat()
    }
}
