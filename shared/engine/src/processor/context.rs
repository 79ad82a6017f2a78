//! What comes with a block of audio: the song's position, and notes.

use serde::{Deserialize, Serialize};

/// Where the host's song is. Without a host it runs from 0 at 120 beats a minute.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Transport {
    /// In quarter notes a minute, above 0.
    pub tempo: f64,
    /// In quarter notes from the start of the song.
    pub beats: f64,
    /// From the start of the song.
    pub seconds: f64,
    /// While it is stopped the position stands still.
    pub is_playing: bool,
}

impl Default for Transport {
    fn default() -> Self {
        Self { tempo: 120.0, beats: 0.0, seconds: 0.0, is_playing: true }
    }
}

impl Transport {
    /// A song at this tempo that is `seconds` and `beats` from its start.
    pub fn new(tempo: f64, seconds: f64, beats: f64, is_playing: bool) -> Self {
        Self { tempo, beats, seconds, is_playing }
    }

    /// A song at this tempo that plays from its start.
    pub fn at_tempo(tempo: f64) -> Self {
        Self { tempo, ..Self::default() }
    }

    /// Where it will be after `seconds`, if nobody touches it.
    #[must_use]
    pub fn after(self, seconds: f64) -> Self {
        let seconds = if self.is_playing { seconds } else { 0.0 };
        let beats = self.beats + seconds * self.tempo / 60.0;
        Self { beats, seconds: self.seconds + seconds, ..self }
    }
}

/// Names a note. A part that is `None` matches every note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Note {
    /// The MIDI channel, from 0.
    pub channel: Option<u8>,
    /// The MIDI key.
    pub key: Option<u8>,
    /// The host's own number for it.
    pub id: Option<i32>,
}

/// What a host can change in one note, with CLAP's ranges.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Expression {
    /// A factor from 0 to 4.
    Volume,
    /// From -1 (left) to 1.
    Pan,
    /// In semitones.
    Tuning,
    /// From 0 to 1.
    Vibrato,
    /// From 0 to 1.
    Expression,
    /// From 0 to 1.
    Brightness,
    /// From 0 to 1.
    Pressure,
}

/// What happens to an instrument.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum EventKind {
    /// A MIDI 1.0 channel message, padded with zeros.
    Midi([u8; 3]),
    /// A note begins, with a velocity from 0 to 1.
    NoteOn(Note, f32),
    /// A note is released.
    NoteOff(Note),
    /// A note ends at once.
    Choke(Note),
    /// One note changes.
    Expression(Note, Expression, f32),
}

/// Something that happens on one sample.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Event {
    /// The sample, counted like [`Context::first_frame`].
    pub frame: usize,
    /// What happens.
    pub kind: EventKind,
}

/// What comes with a block of audio.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Context<'a> {
    /// At the block's first sample.
    pub transport: Transport,
    /// Those that fall in the block, in order.
    pub events: &'a [Event],
    /// The [`Event::frame`] of the block's first sample.
    pub first_frame: usize,
}

impl<'a> Context<'a> {
    /// For a block whose events count from its first sample.
    pub fn new(transport: Transport, events: &'a [Event]) -> Self {
        Self { transport, events, first_frame: 0 }
    }

    /// For `frames` of this block.
    pub(crate) fn part(&self, frames: std::ops::Range<usize>, sample_rate: f64) -> Self {
        let [start, end] = [frames.start, frames.end]
            .map(|frame| self.events.partition_point(|it| it.frame < self.first_frame + frame));
        Self {
            transport: self.transport.after(frames.start as f64 / sample_rate),
            events: self.events.get(start..end).unwrap_or_default(),
            first_frame: self.first_frame + frames.start,
        }
    }
}
