//! One tick of audio on any number of channels.

use std::ops::Range;

/// The length of a tick, the engine's own control period, at any sample rate.
pub const TICK_SAMPLES: usize = 128;

/// The part of one tick that is being processed. Hosts may cut a tick into any number of spans.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    /// Counts ticks since the engine was reset.
    pub(crate) tick: u64,
    /// The first sample, counted from the start of the tick.
    pub(crate) start: usize,
    /// One past the last sample: above `start`, and at most [`TICK_SAMPLES`].
    pub(crate) end: usize,
}

impl Span {
    /// The longest span that begins at a time and has at most `frames` samples.
    #[inline]
    pub(crate) fn at(time_samples: u64, frames: usize) -> Self {
        let start = (time_samples % TICK_SAMPLES as u64) as usize;
        let end = TICK_SAMPLES.min(start + frames);
        Self { tick: time_samples / TICK_SAMPLES as u64, start, end }
    }

    #[inline]
    pub(crate) fn range(self) -> Range<usize> {
        self.start..self.end
    }

    #[inline]
    pub(crate) fn ends_tick(self) -> bool {
        self.end == TICK_SAMPLES
    }
}

/// Aligned, so that no vector straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Channel([f32; TICK_SAMPLES]);

/// Channels of one tick each, counted from 0.
pub(crate) struct Bus(Box<[Channel]>);

impl Bus {
    pub(crate) fn new(channels: usize) -> Self {
        Self(vec![Channel([0.0; TICK_SAMPLES]); channels].into())
    }

    pub(crate) fn channels(&self) -> usize {
        self.0.len()
    }

    /// Empty if there is no such channel.
    #[inline]
    pub(crate) fn channel(&self, channel: usize, span: Span) -> &[f32] {
        self.0.get(channel).map_or(&[], |channel| &channel.0[span.range()])
    }

    /// Empty if there is no such channel.
    #[inline]
    pub(crate) fn channel_mut(&mut self, channel: usize, span: Span) -> &mut [f32] {
        self.0.get_mut(channel).map_or(&mut [], |channel| &mut channel.0[span.range()])
    }

    /// Those of `channels` that it has.
    #[inline]
    pub(crate) fn block(&mut self, channels: Range<usize>, span: Span) -> Block<'_> {
        let end = channels.end.min(self.0.len());
        Block { channels: &mut self.0[channels.start.min(end)..end], span }
    }

    pub(crate) fn clear(&mut self, span: Span) {
        self.0.iter_mut().for_each(|channel| channel.0[span.range()].fill(0.0));
    }
}

/// One span of some channels of a [`Bus`], to work on in place.
pub(crate) struct Block<'a> {
    channels: &'a mut [Channel],
    pub(crate) span: Span,
}

impl Block<'_> {
    pub(crate) fn channels(&self) -> usize {
        self.channels.len()
    }

    /// Empty if there is no such channel.
    #[inline]
    pub(crate) fn channel(&self, channel: usize) -> &[f32] {
        self.channels.get(channel).map_or(&[], |channel| &channel.0[self.span.range()])
    }

    /// Empty if there is no such channel.
    #[inline]
    pub(crate) fn channel_mut(&mut self, channel: usize) -> &mut [f32] {
        self.channels.get_mut(channel).map_or(&mut [], |channel| &mut channel.0[self.span.range()])
    }

    #[inline]
    pub(crate) fn iter_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        let span = self.span;
        self.channels.iter_mut().map(move |channel| &mut channel.0[span.range()])
    }

    /// `other` has the same span.
    pub(crate) fn copy_from(&mut self, other: &Block<'_>) {
        for (samples, source) in self.iter_mut().zip(&*other.channels) {
            samples.copy_from_slice(&source.0[other.span.range()]);
        }
    }
}
