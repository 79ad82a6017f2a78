//! A chain that can be replaced while it plays.

use super::Chain;
use crate::bus::{Block, Bus};
use crate::crossfade::{Crossfader, Fading};
use crate::processor::Context;

impl Fading for Chain {
    fn reset(&mut self) {
        Self::reset(self);
    }

    fn latency_samples(&self) -> usize {
        Self::latency_samples(self)
    }

    fn tail_samples(&self) -> usize {
        Self::tail_samples(self)
    }

    /// Pairs the entries of each kind in their order.
    fn succeed(&mut self, old: &Self) {
        let mut rest = &old.processors[..];
        for processor in &mut self.processors {
            if let Some(index) = rest.iter().position(|old| processor.succeed(&**old)) {
                rest = &rest[index + 1..];
            }
        }
    }

    fn onset_samples(&self) -> usize {
        self.processors.iter().map(|it| it.onset_samples()).sum()
    }
}

pub(crate) type LiveChain = Crossfader<Chain>;

impl LiveChain {
    /// Works in place. `scratch` has at least the block's channels.
    pub(crate) fn process(
        &mut self,
        block: &mut Block<'_>,
        scratch: &mut Bus,
        context: &Context<'_>,
    ) {
        self.process_with(block, scratch, |chain, block| chain.process(block, context));
    }
}
