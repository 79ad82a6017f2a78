//! Plays the voices as the objects of an engine.

use std::ops::Range;

use periphon_dsp::kernels::mix;

use super::voices::Voices;
use crate::bus::Block;
use crate::processor::{Format, SettingError};
use crate::{Controls, Driver, Engine, EngineSize, Layout, ObjectControls, Rig, RigSettings};

/// Without a layout, one channel is mono and any more begin with a stereo pair.
pub(super) fn engine(format: &Format<'_>, objects: usize) -> Result<Engine, SettingError> {
    let refuse = |cause: &dyn ToString| SettingError::new("type", cause.to_string());
    let layout = match format.layout {
        Some(layout) => layout.clone(),
        None => Layout::built_in(if format.channels > 1 { "stereo" } else { "mono" })
            .map_err(|error| refuse(&error))?,
    };
    let (mut settings, sample_rate) = (RigSettings::new(layout), format.sample_rate);
    if settings.needs_hrtf() {
        settings.hrtf = Some(format.files.hrtf(None, sample_rate).map_err(|error| refuse(&error))?);
    }
    let size =
        EngineSize { sample_rate, objects, channels: format.channels.min(settings.channels()) };
    Ok(Engine::new(size, Rig::new(&settings, size).map_err(|error| refuse(&error))?))
}

/// Those of an object whose voice sounds. The first of two sides is the left one.
#[inline]
pub(super) fn controls(
    voices: &Voices,
    object: usize,
    width_degrees: f64,
) -> Option<ObjectControls> {
    let turn = if voices.recipe.sides == 1 { 0.0 } else { 0.5 - (object % 2) as f64 };
    let position = voices.object(object)?.0.position.turned(turn * width_degrees);
    Some(ObjectControls { position, ..ObjectControls::default() })
}

/// Feeds an engine some frames of a tick, and adds what it renders to a block.
pub(super) struct Feed<'a, 'b> {
    pub(super) voices: &'a Voices,
    pub(super) width_degrees: f64,
    pub(super) block: &'a mut Block<'b>,
    /// Where in the tick those frames begin.
    pub(super) first_frame: usize,
}

impl Driver for Feed<'_, '_> {
    fn control(&mut self, _: u64, all: &mut Controls) {
        for (object, slot) in all.objects.iter_mut().enumerate() {
            if let Some(controls) = controls(self.voices, object, self.width_degrees) {
                *slot = controls;
            }
        }
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        self.voices.object(object)?.1[self.first_frame..].get(frames)
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        let start = self.first_frame - self.block.span.start + frames.start;
        if let Some(output) = self.block.iter_mut().nth(channel) {
            mix(&mut output[start..], samples, 1.0);
        }
    }
}
