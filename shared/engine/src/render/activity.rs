//! Lets a stage rest once its input has been silent for the length of its tail.

use crate::TICK_SAMPLES;
use crate::bus::Span;

/// It wakes in any span, and goes to rest only between ticks.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Activity {
    until_tick: u64,
}

impl Activity {
    /// Takes a span's input, and says whether the stage must run.
    pub(crate) fn hear<'a>(
        &mut self,
        channels: impl IntoIterator<Item = &'a [f32]>,
        span: Span,
        tail_samples: usize,
    ) -> bool {
        // Without a branch for each sample, this becomes vector code. The shift drops the sign.
        let bits = |samples: &[f32]| samples.iter().fold(0, |all, it| all | it.to_bits()) << 1;
        if channels.into_iter().any(|samples| bits(samples) != 0) {
            self.until_tick = span.tick + 1 + tail_samples.div_ceil(TICK_SAMPLES) as u64;
        }
        span.tick < self.until_tick
    }
}
