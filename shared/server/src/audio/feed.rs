//! The scene's files, on their way from the disk to the audio thread, a tick at a time.

use std::ops::Range;

use periphon_dsp::kernels::{Ramp, scale_ramp};
use periphon_engine::TICK_SAMPLES;
use periphon_formats::FileError;
use periphon_formats::scene::{Sound, SoundReader};
use rtrb::{Consumer, Producer, RingBuffer};

const TICK: u64 = TICK_SAMPLES as u64;
/// How far the disk is read ahead.
const AHEAD_SECONDS: u64 = 1;
const BATCH_TICKS: u64 = 32;

/// The disk's end.
pub(crate) struct Feeder {
    reader: SoundReader,
    samples: Producer<f32>,
    /// Those that are still to be read.
    ticks: Range<u64>,
    ahead_ticks: u64,
    channels: usize,
}

/// The audio thread's end.
pub(crate) struct Feed {
    samples: Consumer<f32>,
    /// Those that are still to be taken.
    ticks: Range<u64>,
    /// This tick, channel after channel.
    buffer: Box<[f32]>,
    is_sounding: bool,
    /// Whether it comes in after its start, and so needs a fade.
    was_interrupted: bool,
}

/// Both ends for a sound that plays from `time` on.
pub(crate) fn connect(sound: &Sound, sample_rate: u32, time: u64) -> (Feeder, Feed) {
    let end = sound.end_frame.map_or(u64::MAX / TICK, |end| end.div_ceil(TICK));
    let ticks = (sound.start_frame.max(time) / TICK).min(end)..end;
    let ahead_ticks = AHEAD_SECONDS * u64::from(sample_rate) / TICK;
    let channels = sound.channels.len();
    let room_ticks = (ahead_ticks + BATCH_TICKS).min(ticks.end - ticks.start).max(1);
    let (producer, consumer) = RingBuffer::new(room_ticks as usize * TICK_SAMPLES * channels);
    let reader = SoundReader::new(sound.clone(), sample_rate);
    let feed = Feed {
        samples: consumer,
        ticks: ticks.clone(),
        buffer: vec![0.0; channels * TICK_SAMPLES].into(),
        is_sounding: false,
        was_interrupted: time > sound.start_frame,
    };
    (Feeder { reader, samples: producer, ticks, ahead_ticks, channels }, feed)
}

impl Feeder {
    pub(crate) fn is_over(&self) -> bool {
        self.ticks.is_empty() || self.samples.is_abandoned()
    }

    /// Reads one batch. False if none is wanted at `time`.
    pub(crate) fn fill(&mut self, time: u64) -> Result<bool, FileError> {
        let ticks = BATCH_TICKS.min(self.ticks.end - self.ticks.start);
        let is_wanted = self.ticks.start < time / TICK + self.ahead_ticks
            && self.samples.slots() >= ticks as usize * TICK_SAMPLES * self.channels;
        if ticks == 0 || !is_wanted {
            return Ok(false);
        }
        let batch = self.ticks.start * TICK..(self.ticks.start + ticks) * TICK;
        self.reader.read(&batch).inspect_err(|_| self.ticks.end = self.ticks.start)?;
        self.ticks.start += ticks;
        for start in (0..ticks as usize * TICK_SAMPLES).step_by(TICK_SAMPLES) {
            for buffer in self.reader.buffers() {
                _ = self.samples.push_entire_slice(&buffer[start..][..TICK_SAMPLES]);
            }
        }
        Ok(true)
    }
}

impl Feed {
    /// Whether all that plays before `time` has been read.
    pub(super) fn reaches(&self, time: u64) -> bool {
        let ready = (self.samples.slots() / self.buffer.len()) as u64;
        self.ticks.start + ready >= time.div_ceil(TICK).min(self.ticks.end)
            || self.samples.is_abandoned()
    }

    /// Takes the tick that begins at `time`. False if the disk is late, which costs no time later.
    pub(super) fn begin_tick(&mut self, time: u64) -> bool {
        let tick = time / TICK;
        self.is_sounding = false;
        while self.ticks.start <= tick && !self.ticks.is_empty() {
            if self.samples.pop_entire_slice(&mut self.buffer).is_err() {
                self.was_interrupted = true;
                return self.samples.is_abandoned();
            }
            self.is_sounding = self.ticks.start == tick;
            self.ticks.start += 1;
        }
        if self.is_sounding && std::mem::take(&mut self.was_interrupted) {
            self.fade(0.0, 1.0);
        }
        true
    }

    /// Over this tick.
    pub(super) fn fade(&mut self, from: f32, to: f32) {
        for samples in self.buffer.chunks_mut(TICK_SAMPLES) {
            scale_ramp(samples, Ramp::new(from, to, TICK_SAMPLES, 0));
        }
    }

    pub(super) fn interrupt(&mut self) {
        self.was_interrupted = true;
    }

    pub(super) fn samples(&self, channel: usize, span: Range<usize>) -> Option<&[f32]> {
        self.is_sounding.then(|| &self.buffer[channel * TICK_SAMPLES..][span])
    }
}
