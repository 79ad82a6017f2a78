//! A host's buffers as one list of inputs and one of outputs.

use std::ops::Range;

use nice_plug::prelude::Buffer;

/// Channels count on from the main port through the others, which have its width.
pub(super) struct Ports<'a, 'main, 'other> {
    /// The inputs when the block begins, and the outputs when it ends.
    pub(super) main: &'a mut [&'main mut [f32]],
    pub(super) other_inputs: &'a [Buffer<'other>],
    pub(super) other_outputs: &'a mut [Buffer<'other>],
}

impl Ports<'_, '_, '_> {
    /// For a channel past the main port: which of the other ports has it, and where.
    fn other_port(&self, channel: usize) -> Option<(usize, usize)> {
        let width = self.main.len();
        Some((channel.checked_div(width)?.checked_sub(1)?, channel % width))
    }

    pub(super) fn input(&self, channel: usize, frames: Range<usize>) -> Option<&[f32]> {
        if channel < self.main.len() {
            return self.main[channel].get(frames);
        }
        let (port, channel) = self.other_port(channel)?;
        self.other_inputs.get(port)?.as_slice_immutable().get(channel)?.get(frames)
    }

    pub(super) fn output(&mut self, channel: usize, frames: Range<usize>) -> Option<&mut [f32]> {
        if channel < self.main.len() {
            return self.main[channel].get_mut(frames);
        }
        let (port, channel) = self.other_port(channel)?;
        self.other_outputs.get_mut(port)?.as_slice().get_mut(channel)?.get_mut(frames)
    }
}
