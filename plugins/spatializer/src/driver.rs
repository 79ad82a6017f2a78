//! Connects the engine to the host's parameters and buffers for one block.

use std::ops::Range;

use nice_plug::prelude::Buffer;
use periphon_engine::{Attenuation, Controls, Driver};
use periphon_plugin_kit::parameters::gain;

use crate::parameters::Parameters;

/// The settings that go into every object's controls.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Common {
    pub(crate) master_gain: f64,
    pub(crate) attenuation: Attenuation,
}

/// Channels count on from the main port through the others, which have its width.
pub(crate) struct Block<'a, 'main, 'other> {
    pub(crate) parameters: &'a Parameters,
    /// What the engine's controls were last made with. `None` until they have been.
    pub(crate) common: &'a mut Option<Common>,
    /// The inputs when the block begins, and the outputs when it ends.
    pub(crate) main: &'a mut [&'main mut [f32]],
    pub(crate) other_inputs: &'a [Buffer<'other>],
    pub(crate) other_outputs: &'a mut [Buffer<'other>],
}

impl Block<'_, '_, '_> {
    /// For a channel past the main port: which of the other ports has it, and where.
    fn other_port(&self, channel: usize) -> Option<(usize, usize)> {
        let width = self.main.len();
        Some((channel.checked_div(width)?.checked_sub(1)?, channel % width))
    }
}

impl Driver for Block<'_, '_, '_> {
    fn control(&mut self, _time_samples: u64, controls: &mut Controls) {
        let Parameters { master_gain, distance, listener, objects, pairs, changed_pairs, .. } =
            self.parameters;
        controls.listener = listener.pose();
        let common =
            Common { master_gain: gain(master_gain).into(), attenuation: distance.attenuation() };
        let mut changed = changed_pairs.take();
        if self.common.replace(common) != Some(common) {
            changed = u64::MAX;
        }
        let targets = controls.objects.as_chunks_mut().0;
        for (index, ((pair, objects), targets)) in
            pairs.iter().zip(objects.as_chunks().0).zip(targets).enumerate()
        {
            if changed & (1 << index) != 0 {
                *targets = pair.controls(objects, &common);
            }
        }
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        if object < self.main.len() {
            return self.main[object].get(frames);
        }
        let (port, channel) = self.other_port(object)?;
        self.other_inputs.get(port)?.as_slice_immutable().get(channel)?.get(frames)
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        let target = if channel < self.main.len() {
            self.main[channel].get_mut(frames)
        } else {
            self.other_port(channel).and_then(|(port, channel)| {
                self.other_outputs.get_mut(port)?.as_slice().get_mut(channel)?.get_mut(frames)
            })
        };
        if let Some(target) = target {
            target.copy_from_slice(samples);
        }
    }
}
