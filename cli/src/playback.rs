//! Plays a score through the engine, a few blocks at a time.

use std::ops::Range;

use periphon_engine::{Controls, Driver, Engine, EngineSize, TICK_SAMPLES};
use periphon_formats::FileError;
use periphon_formats::scene::{Score, Sound, SoundReader};

/// Files are read at least this many frames at a time, however small the block.
const BATCH_FRAMES: usize = 8192;
/// The output is handed on in pieces of about this many samples, which stay in the cache. A wide
/// array's piece is one tick, so that a crew works on the next tick while that one is written.
const PIECE_SAMPLES: usize = 32_768;

pub(crate) struct Playback<'a> {
    score: &'a Score,
    engine: Engine,
    sources: Vec<SoundReader>,
    /// For each of the engine's objects, its source and its channel there.
    feeds: Vec<(usize, usize)>,
    outputs: Vec<Vec<f32>>,
    block_frames: usize,
    threads: usize,
    /// The frames that the engine has had.
    time: u64,
    /// The frames that the sources hold.
    batch: Range<u64>,
}

impl<'a> Playback<'a> {
    pub(crate) fn new(
        score: &'a Score,
        engine: Engine,
        size: EngineSize,
        block_frames: usize,
        threads: usize,
    ) -> Self {
        let sample_rate = size.sample_rate as u32;
        let source = |sound: &Sound| SoundReader::new(sound.clone(), sample_rate);
        let feeds = score.sounds().iter().enumerate().flat_map(|(index, sound)| {
            (0..sound.channels.len()).map(move |channel| (index, channel))
        });
        let piece_ticks = (PIECE_SAMPLES / size.channels.max(1) / TICK_SAMPLES).max(1);
        let piece_frames = BATCH_FRAMES.min(piece_ticks * TICK_SAMPLES);
        Self {
            score,
            engine,
            sources: score.sounds().iter().map(source).collect(),
            feeds: feeds.collect(),
            outputs: vec![vec![0.0; piece_frames.next_multiple_of(block_frames)]; size.channels],
            block_frames,
            threads,
            time: 0,
            batch: 0..0,
        }
    }

    /// The next frames of `channels`, at most `wanted`, with the engine's latency removed.
    pub(crate) fn advance(
        &mut self,
        wanted: u64,
        channels: &[usize],
    ) -> Result<Vec<&[f32]>, FileError> {
        let early = (self.engine.latency_samples() as u64).saturating_sub(self.time);
        let piece_frames = self.outputs[0].len();
        if self.time == self.batch.end {
            let most = BATCH_FRAMES.next_multiple_of(piece_frames) as u64;
            self.batch = self.time..self.time + most.min(wanted + early);
            self.read(self.batch.clone())?;
        }
        let frames = piece_frames.min((self.batch.end - self.time) as usize);
        let piece_start = (self.time - self.batch.start) as usize;
        for offset in (0..frames).step_by(self.block_frames) {
            let Self { score, sources, feeds, outputs, .. } = self;
            let lag_samples = self.engine.input_latency_samples() as u64;
            let mut block =
                Block { score, sources, feeds, outputs, piece_start, offset, lag_samples };
            self.engine.process(self.block_frames.min(frames - offset), &mut block);
        }
        self.time += frames as u64;
        let heard = frames.min(early as usize)..frames;
        Ok(channels.iter().map(|&channel| &self.outputs[channel][heard.clone()]).collect())
    }

    fn read(&mut self, batch: Range<u64>) -> Result<(), FileError> {
        let mut playing = Vec::new();
        for source in &mut self.sources {
            if source.plays_in(&batch) {
                playing.push(source);
            } else {
                source.read(&batch)?;
            }
        }
        let read =
            |share: &mut [&mut SoundReader]| share.iter_mut().try_for_each(|it| it.read(&batch));
        let share_size = playing.len().div_ceil(self.threads).max(1);
        let mut shares = playing.chunks_mut(share_size);
        std::thread::scope(|scope| {
            let own = shares.next();
            let workers: Vec<_> = shares.map(|share| scope.spawn(|| read(share))).collect();
            own.map_or(Ok(()), read)?;
            workers.into_iter().try_for_each(|worker| {
                worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
        })
    }
}

/// One block of a batch, as the engine sees it.
struct Block<'a> {
    score: &'a Score,
    sources: &'a [SoundReader],
    feeds: &'a [(usize, usize)],
    outputs: &'a mut [Vec<f32>],
    /// Where the piece begins in the batch, and the block in the piece.
    piece_start: usize,
    offset: usize,
    /// How late the objects' chains make their audio, and so their paths.
    lag_samples: u64,
}

impl Driver for Block<'_> {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        self.score.control(time_samples.saturating_sub(self.lag_samples), controls);
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        let (source, channel) = self.feeds[object];
        let buffer = self.sources[source].buffers().get(channel)?;
        Some(&buffer[self.piece_start + self.offset..][frames])
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        self.outputs[channel][self.offset..][frames].copy_from_slice(samples);
    }
}
