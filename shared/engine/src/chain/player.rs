//! Runs a chain on a host's blocks.

use periphon_dsp::kernels::{self, FlushDenormals};

use super::{Chain, LiveChain};
use crate::bus::{Bus, Span};
use crate::processor::Context;

/// Plays a [`Chain`] in blocks of any length, and fades to the next. Only `new` allocates.
///
/// The output does not depend on the sizes of the blocks. NaN and infinity on an input are silence.
pub struct ChainPlayer {
    chain: LiveChain,
    audio: Bus,
    scratch: Bus,
    sample_rate: f64,
    time_samples: u64,
    is_in_reach: bool,
}

impl ChainPlayer {
    /// A player at time 0. Its chains must be built for this rate and these channels.
    pub fn new(chain: Chain, sample_rate: f64, channels: usize) -> Self {
        Self {
            chain: LiveChain::new(chain, sample_rate),
            audio: Bus::new(channels),
            scratch: Bus::new(channels),
            sample_rate,
            time_samples: 0,
            is_in_reach: true,
        }
    }

    /// Forgets all sound, ends any crossfade, and goes back to time 0.
    pub fn reset(&mut self) {
        self.chain.reset();
        self.time_samples = 0;
    }

    /// Turns a knob of the newest chain. At time 0 it does not glide.
    pub fn set(&mut self, entry: usize, knob: usize, value: f64) {
        self.chain.newest_mut().set(entry, knob, value);
    }

    /// [`Chain::adopt`], for the newest chain.
    #[cfg(test)]
    pub(crate) fn adopt(&mut self, entries: &[super::Entry]) -> bool {
        self.chain.newest_mut().adopt(entries)
    }

    /// Whether a knob has gone where the chain cannot follow, so that a new one must be built with
    /// the knobs' present values. It is found out as a tick begins.
    pub fn needs_new_chain(&mut self) -> bool {
        if Span::at(self.time_samples, 1).start == 0 {
            self.is_in_reach = self.chain.newest_mut().settle();
        }
        !self.is_in_reach
    }

    /// Crossfades to `chain`; at time 0 it takes over at once. It is handed back if the previous
    /// swap's old chain has not been taken yet.
    pub fn swap(&mut self, chain: Chain) -> Result<(), Chain> {
        self.chain.offer(chain, self.time_samples == 0)?;
        self.is_in_reach = true;
        Ok(())
    }

    /// False from a swap until its old chain has been taken.
    pub fn can_swap(&self) -> bool {
        self.chain.is_free()
    }

    /// The chain that a finished swap replaced, to drop on another thread.
    pub fn take_retired(&mut self) -> Option<Chain> {
        self.chain.take_retired()
    }

    /// The delay that a host should make up for, once any crossfade is over.
    pub fn latency_samples(&self) -> usize {
        self.chain.newest().latency_samples()
    }

    /// See [`Chain::tail_samples`].
    pub fn tail_samples(&self) -> usize {
        self.chain.longest_tail_samples()
    }

    /// Works in place, on channels of one length. Those that are missing are silent.
    pub fn process(&mut self, channels: &mut [&mut [f32]], context: &Context<'_>) {
        let _flush = FlushDenormals::new();
        let frames = channels.iter().map(|channel| channel.len()).min().unwrap_or(0);
        if self.time_samples == 0 && frames > 0 {
            self.chain.reset();
        }
        let mut done = 0;
        while done < frames {
            let span = Span::at(self.time_samples, frames - done);
            let part = done..done + span.range().len();
            self.needs_new_chain();
            let mut block = self.audio.block(0..self.audio.channels(), span);
            for (index, samples) in block.iter_mut().enumerate() {
                match channels.get(index) {
                    Some(input) => _ = kernels::clean(samples, &input[part.clone()]),
                    None => samples.fill(0.0),
                }
            }
            let context = context.part(part.clone(), self.sample_rate);
            self.chain.process(&mut block, &mut self.scratch, &context);
            for (output, samples) in channels.iter_mut().zip(block.iter_mut()) {
                output[part.clone()].copy_from_slice(samples);
            }
            self.time_samples += part.len() as u64;
            done = part.end;
        }
    }
}
