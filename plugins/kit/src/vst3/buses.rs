//! Gives the framework a buffer for every channel of every bus.
//!
//! VST3 lets a host pass null for the buffers of an inactive bus, and hosts also leave such buses out.
//! The framework would follow the null, read past the host's list, or skip the block.

use std::{iter, ptr, slice};

use nice_plug::prelude::NonZeroU32;
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{AudioBusBuffers, AudioBusBuffers__type0};

/// The buses of one direction.
pub(super) struct Buses {
    complete: Vec<AudioBusBuffers>,
    /// What each of those points to.
    channels: Vec<Vec<*mut f32>>,
    /// A stand-in for each channel. Those of inputs stay silent, and unused ones take up no pages.
    spare: Vec<f32>,
    spare_frames: usize,
}

impl Buses {
    pub(super) fn new(main: Option<NonZeroU32>, others: &[NonZeroU32]) -> Self {
        let widths = main.iter().chain(others).map(|width| width.get() as usize);
        let channels: Vec<_> = widths.map(|width| vec![ptr::null_mut(); width]).collect();
        let complete = Vec::with_capacity(channels.len());
        Self { complete, channels, spare: Vec::new(), spare_frames: 0 }
    }

    /// Makes room for blocks of `frames`.
    pub(super) fn prepare(&mut self, frames: usize) {
        let channels: usize = self.channels.iter().map(Vec::len).sum();
        (self.spare, self.spare_frames) = (vec![0.0; channels * frames], frames);
    }

    /// The host's `count` buses made complete, and their count. `None` if a stand-in is needed for more
    /// frames than the host has announced.
    ///
    /// # Safety
    /// `given` is null or points to `count` buses, as VST3 describes them.
    pub(super) unsafe fn complete(
        &mut self,
        given: *const AudioBusBuffers,
        count: i32,
        frames: usize,
    ) -> Option<(*mut AudioBusBuffers, i32)> {
        // SAFETY: the caller's promise, for the buses and for the channels of each.
        let mut given = unsafe { listed(given, count) }
            .iter()
            .map(|bus| unsafe { listed(bus.__field0.channelBuffers32, bus.numChannels) });
        let mut spares = self.spare.chunks_exact_mut(self.spare_frames.max(1));
        self.complete.clear();
        for channels in &mut self.channels {
            let hosts = given.next().unwrap_or_default().iter().copied();
            for (channel, hosts) in
                channels.iter_mut().zip(hosts.chain(iter::repeat(ptr::null_mut())))
            {
                let spare = spares.next().filter(|spare| spare.len() >= frames);
                *channel = if hosts.is_null() { spare?.as_mut_ptr() } else { hosts };
            }
            self.complete.push(AudioBusBuffers {
                numChannels: channels.len() as i32,
                silenceFlags: 0,
                __field0: AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() },
            });
        }
        Some((self.complete.as_mut_ptr(), self.complete.len() as i32))
    }
}

/// # Safety
/// `first` is null or points to `count` items.
unsafe fn listed<'a, T>(first: *const T, count: i32) -> &'a [T] {
    if first.is_null() {
        return &[];
    }
    // SAFETY: the caller's promise.
    unsafe { slice::from_raw_parts(first, count.max(0) as usize) }
}
