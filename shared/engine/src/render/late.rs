//! Holds back what passes a renderer by, so that it comes out with what went through.

use periphon_dsp::{DelayLine, Interpolation, kernels};

use crate::TICK_SAMPLES;
use crate::bus::{Bus, Span};

/// Channels that reach the output a fixed time after they were written. It idles when silent.
pub(crate) struct Late {
    input: Bus,
    /// The output channel that each line serves. There are none if there is no delay.
    lines: Vec<(usize, DelayLine)>,
    delay_samples: usize,
    /// The first tick in which the lines are empty.
    busy_until_tick: u64,
}

impl Late {
    /// `channels` count from 0, in rising order.
    pub(crate) fn new(channels: impl Iterator<Item = usize>, delay_samples: usize) -> Self {
        let line = || DelayLine::new(delay_samples, TICK_SAMPLES, Interpolation::Standard);
        let lines: Vec<_> = channels.filter(|_| delay_samples > 0).map(|it| (it, line())).collect();
        let input = Bus::new(lines.last().map_or(0, |(channel, _)| channel + 1));
        Self { input, lines, delay_samples, busy_until_tick: 0 }
    }

    /// Where to add this span's sound, before [`finish`](Self::finish).
    pub(crate) fn input<'a>(&'a mut self, span: Span, output: &'a mut Bus) -> &'a mut Bus {
        if self.lines.is_empty() {
            return output;
        }
        self.busy_until_tick = span.tick + 1 + self.delay_samples.div_ceil(TICK_SAMPLES) as u64;
        &mut self.input
    }

    /// Adds what is due to `output`. Call it for every span.
    pub(crate) fn finish(&mut self, span: Span, output: &mut Bus) {
        if span.tick >= self.busy_until_tick {
            return;
        }
        for (channel, line) in &mut self.lines {
            let samples = self.input.channel_mut(*channel, span);
            line.write(samples);
            line.read(samples, self.delay_samples as f64);
            kernels::mix(output.channel_mut(*channel, span), samples, 1.0);
            samples.fill(0.0);
        }
    }

    pub(crate) fn reset(&mut self) {
        if std::mem::take(&mut self.busy_until_tick) > 0 {
            self.lines.iter_mut().for_each(|(_, line)| line.reset());
        }
    }
}
