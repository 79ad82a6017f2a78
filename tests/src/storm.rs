//! Random events for any plugin.

use clack_extensions::params::ParamInfoFlags;
use fastrand::Rng;

use crate::clap::{Change, Parameter};

/// `count` values for any of `parameters` within `frames`, in order of time. One in four lies at an
/// end of its range.
pub fn storm(
    random: &mut Rng,
    parameters: &[Parameter],
    count: usize,
    frames: usize,
) -> Vec<Change> {
    let change = |_| {
        let parameter = random.choice(parameters)?;
        let travel = if random.u8(..4) == 0 { random.f64().round() } else { random.f64() };
        let value = travel * parameter.max;
        Some(Change {
            frame: random.usize(..frames.max(1)),
            parameter: parameter.id,
            value: if parameter.is_stepped() { value.round() } else { value },
            is_modulation: false,
        })
    };
    let mut changes: Vec<_> = (0..count).filter_map(change).collect();
    changes.sort_by_key(|change| change.frame);
    changes
}

/// A value for nearly every parameter.
pub fn scramble(random: &mut Rng, parameters: &[Parameter]) -> Vec<Change> {
    storm(random, parameters, 3 * parameters.len(), 1)
}

/// `count` channel messages of every kind within `frames`, in order of time.
pub fn midi(random: &mut Rng, count: usize, frames: usize) -> Vec<(usize, [u8; 3])> {
    const KINDS: [u8; 10] = [0x90, 0x90, 0x90, 0x80, 0x80, 0xa0, 0xb0, 0xc0, 0xd0, 0xe0];
    let message = |_| {
        let channel = if random.bool() { 0 } else { random.u8(..16) };
        // Few keys, so that notes meet their ends, and programs exist.
        let first = if random.bool() { random.u8(..8) * 9 } else { random.u8(..128) };
        let status = KINDS[random.usize(..KINDS.len())] | channel;
        (random.usize(..frames.max(1)), [status, first, random.u8(..128)])
    };
    let mut messages: Vec<_> = (0..count).map(message).collect();
    messages.sort_by_key(|message| message.0);
    messages
}

impl Parameter {
    /// Whether it takes only whole values.
    pub fn is_stepped(&self) -> bool {
        self.flags.contains(ParamInfoFlags::IS_STEPPED)
    }
}
