//! The audio of one [`Sound`], at the frames of the scene.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use super::Sound;
use crate::FileError;
use crate::audio::AudioStream;

/// A sound that is stopped fades over its last 5 ms, so that it does not click.
const CUT_FADE_SECONDS: f32 = 0.005;
const SKIP_FRAMES: u64 = 8192;

/// Reads a sound in batches that follow each other. It holds a decoder and buffers only while the
/// sound plays.
pub struct SoundReader {
    sound: Sound,
    sample_rate: u32,
    stream: Option<AudioStream>,
    buffers: Vec<Vec<f32>>,
}

impl SoundReader {
    /// For a scene at `sample_rate`.
    pub fn new(sound: Sound, sample_rate: u32) -> Self {
        Self { sound, sample_rate, stream: None, buffers: Vec::new() }
    }

    /// Whether the sound's file plays in any of these frames.
    pub fn plays_in(&self, batch: &Range<u64>) -> bool {
        self.sound.input.is_none() && !self.part_of(batch).is_empty()
    }

    /// The last batch, one buffer for each channel, or none if the sound did not play in it.
    pub fn buffers(&self) -> &[Vec<f32>] {
        &self.buffers
    }

    fn part_of(&self, batch: &Range<u64>) -> Range<u64> {
        batch.start.max(self.sound.start_frame)
            ..batch.end.min(self.sound.end_frame.unwrap_or(u64::MAX))
    }

    /// Reads the next batch. The first may lie anywhere in the sound.
    pub fn read(&mut self, batch: &Range<u64>) -> Result<(), FileError> {
        if !self.plays_in(batch) {
            (self.stream, self.buffers) = (None, Vec::new());
            return Ok(());
        }
        let (sound, part) = (&self.sound, self.part_of(batch));
        let stream = match &mut self.stream {
            Some(stream) => stream,
            none => none.insert(stream_from(sound, part.start, self.sample_rate)?),
        };
        let index = |frame: u64| (frame - batch.start) as usize;
        self.buffers.resize_with(sound.channels.len(), Vec::new);
        for buffer in &mut self.buffers {
            buffer.clear();
            buffer.resize(index(batch.end), 0.0);
        }
        stream.read(&mut self.buffers, index(part.start)..index(part.end))?;
        if let Some(end) = sound.end_frame.filter(|_| sound.is_cut) {
            let fade_frames = (CUT_FADE_SECONDS * self.sample_rate as f32).round();
            for frame in part.start.max(end.saturating_sub(fade_frames as u64))..part.end {
                let gain = (FRAC_PI_2 * (end - frame) as f32 / fade_frames).sin().powi(2);
                self.buffers.iter_mut().for_each(|buffer| buffer[index(frame)] *= gain);
            }
        }
        Ok(())
    }
}

fn stream_from(sound: &Sound, frame: u64, sample_rate: u32) -> Result<AudioStream, FileError> {
    let mut stream = sound.file.stream(sample_rate, sound.channels.clone(), sound.looping)?;
    let mut left = (frame - sound.start_frame) % sound.file.frames_at(sample_rate);
    let mut skipped = vec![vec![0.0; left.min(SKIP_FRAMES) as usize]; sound.channels.len()];
    while left > 0 {
        stream.read(&mut skipped, 0..left.min(SKIP_FRAMES) as usize)?;
        left = left.saturating_sub(SKIP_FRAMES);
    }
    Ok(stream)
}
