//! `--record`: the outputs, from the audio thread to a WAV file.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use periphon_engine::TICK_SAMPLES;
use periphon_formats::FileError;
use periphon_formats::audio::WavWriter;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::Report;
use crate::backend::Board;
use crate::show::Shape;

/// How long the disk may stall.
const BUFFER_SECONDS: f64 = 4.0;
const REST: Duration = Duration::from_millis(20);

/// The audio thread's end.
pub(crate) struct Tap {
    samples: Producer<f32>,
    /// Channel after channel.
    tick: Box<[f32]>,
    silence: Box<[f32]>,
    /// Ticks that found no room. Silence stands in for them, so that the rest keeps its time.
    owed_ticks: u64,
    lost_ticks: Arc<AtomicU64>,
}

pub(crate) struct Recorder {
    samples: Consumer<f32>,
    tick: Box<[f32]>,
    writer: WavWriter,
    path: PathBuf,
    /// The engine's latency.
    skip_frames: usize,
    frames: u64,
    most_frames: u64,
    lost_ticks: Arc<AtomicU64>,
}

pub(crate) fn open(
    path: PathBuf,
    (shape, channel_mask): (&Shape, u32),
    skip_frames: usize,
    most_frames: u64,
) -> Result<(Tap, Recorder), FileError> {
    let channels = shape.outputs.len();
    let writer = WavWriter::create(&path, shape.sample_rate, channels, channel_mask)?;
    let (producer, samples) = RingBuffer::new(shape.frames(BUFFER_SECONDS) as usize * channels);
    let (tick, lost_ticks) =
        (Box::<[f32]>::from(vec![0.0; TICK_SAMPLES * channels]), Arc::default());
    let tap = Tap {
        samples: producer,
        tick: tick.clone(),
        silence: tick.clone(),
        owed_ticks: 0,
        lost_ticks: Arc::clone(&lost_ticks),
    };
    Ok((
        tap,
        Recorder { samples, tick, writer, path, skip_frames, frames: 0, most_frames, lost_ticks },
    ))
}

impl Tap {
    pub(crate) fn write(&mut self, output: usize, start: usize, samples: &[f32]) {
        self.tick[output * TICK_SAMPLES + start..][..samples.len()].copy_from_slice(samples);
    }

    pub(crate) fn has_room_for(&self, frames: usize) -> bool {
        self.samples.slots() >= (frames / TICK_SAMPLES + 1) * self.tick.len()
            || self.samples.is_abandoned()
    }

    pub(crate) fn end_tick(&mut self) {
        while self.owed_ticks > 0 && self.samples.push_entire_slice(&self.silence).is_ok() {
            self.owed_ticks -= 1;
        }
        if self.owed_ticks > 0 || self.samples.push_entire_slice(&self.tick).is_err() {
            self.owed_ticks += 1;
            self.lost_ticks.fetch_add(1, Relaxed);
        }
    }
}

impl Recorder {
    /// Gives the file's frames when the server has stopped, or returns when the disk has failed.
    pub(crate) fn run(mut self, board: &Board) -> Result<u64, FileError> {
        while board.is_running() {
            self.drain()
                .inspect_err(|error| board.report(Report::Warning(error.clone().into())))?;
            std::thread::sleep(REST);
        }
        let (frames, gaps) = self.finish()?;
        gaps.into_iter().for_each(|gaps| board.report(Report::Warning(gaps.into())));
        Ok(frames)
    }

    /// Writes what has come.
    fn drain(&mut self) -> Result<(), FileError> {
        while self.samples.pop_entire_slice(&mut self.tick).is_ok() {
            let start = self.skip_frames.min(TICK_SAMPLES);
            let frames = (self.most_frames - self.frames).min((TICK_SAMPLES - start) as u64);
            let channels = self.tick.chunks(TICK_SAMPLES).map(|it| &it[start..][..frames as usize]);
            self.writer.write(&channels.collect::<Vec<_>>())?;
            (self.skip_frames, self.frames) = (self.skip_frames - start, self.frames + frames);
        }
        Ok(())
    }

    /// Puts the file in place. Gives its frames, and a warning if it has gaps.
    fn finish(mut self) -> Result<(u64, Option<FileError>), FileError> {
        self.drain()?;
        self.writer.finish()?;
        let lost = self.lost_ticks.load(Relaxed) * TICK_SAMPLES as u64;
        let cause = format!("the disk was too slow, so {lost} frames are silence");
        let gaps = FileError::new(self.path, cause).with_remedy("record to a faster disk");
        Ok((self.frames, (lost > 0).then_some(gaps)))
    }
}
