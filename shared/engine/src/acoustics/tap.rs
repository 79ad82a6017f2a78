//! Reads a delay line along a changing delay, and crossfades where the delay jumps.

use periphon_dsp::DelayLine;
use periphon_dsp::units::smooth_step;

use crate::TICK_SAMPLES;
use crate::bus::Span;
use crate::crossfade::fade_to;

/// A delay that changes faster, in samples per tick, would raise the pitch by over three octaves.
const STEEPEST: f64 = 7.0 * TICK_SAMPLES as f64;

/// A delay in samples at the end of the tick, then its backward differences from tick to tick.
#[derive(Clone, Copy, Default)]
struct Head([f64; 4]);

impl Head {
    fn follow(&mut self, delay: f64) {
        let [before, slope, bend, _] = self.0;
        let change = delay - before;
        self.0 = [delay, change, change - slope, change - slope - bend];
    }

    fn coast(&mut self) {
        self.0 = [self.0[0] + self.0[1], self.0[1], 0.0, 0.0];
    }

    fn read(&self, line: &DelayLine, output: &mut [f32], span: Span) {
        let [delay, slope, bend, twist] = self.0;
        if [slope, bend, twist] == [0.0; 3] {
            return line.read(output, delay);
        }
        // Newton's cubic through the last four ticks, so that the pitch has no steps.
        let [a, b, c] = [slope + bend / 2.0 + twist / 3.0, (bend + twist) / 2.0, twist / 6.0];
        line.read_moving(output, |index| {
            let x = f64::from((span.start + index + 1) as u32) / TICK_SAMPLES as f64 - 1.0;
            delay + x * (a + x * (b + x * c))
        });
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Tap {
    head: Head,
    /// The head that is faded out, and its share at both ends of the tick.
    leaving: Head,
    shares: [f32; 2],
    /// The ticks that the fade still lasts.
    fade_ticks: u32,
    /// A jump waits for the fade of the one before it.
    is_behind: bool,
    /// The ticks that the head has followed the delay for.
    age: u32,
}

impl Tap {
    /// Begins a tick that ends on `delay`, in samples. A default tap starts there.
    pub(super) fn aim(&mut self, delay: f64, has_jumped: bool, ticks_per_fade: u32) {
        let is_steep = (delay - self.head.0[0]).abs() > STEEPEST;
        self.is_behind = self.age > 0 && (self.is_behind || has_jumped || is_steep);
        self.age = self.age.saturating_add(1);
        match (self.age, self.is_behind, self.fade_ticks) {
            (1, ..) => self.head = Head([delay, 0.0, 0.0, 0.0]),
            (2, false, _) => self.head = Head([delay, delay - self.head.0[0], 0.0, 0.0]),
            (_, false, _) => self.head.follow(delay),
            (_, true, 1..) => self.head.coast(),
            (_, true, 0) => {
                let slope =
                    self.head.0[1].clamp(-0.5 * TICK_SAMPLES as f64, 0.5 * TICK_SAMPLES as f64);
                (self.leaving, self.head) = (self.head, Head([delay, slope, 0.0, 0.0]));
                (self.fade_ticks, self.is_behind, self.age) = (ticks_per_fade, false, 1);
            }
        }
        self.shares = [self.fade_ticks, self.fade_ticks.saturating_sub(1)]
            .map(|ticks| smooth_step(f64::from(ticks) / f64::from(ticks_per_fade)) as f32);
        if self.fade_ticks > 0 {
            self.leaving.coast();
            self.fade_ticks -= 1;
        }
    }

    /// Fills `output` from a line that has just been given the span.
    pub(super) fn read(&self, line: &DelayLine, output: &mut [f32], span: Span) {
        self.head.read(line, output, span);
        if self.shares[0] > 0.0 {
            let leaving = &mut [0.0; TICK_SAMPLES][..output.len()];
            self.leaving.read(line, leaving, span);
            fade_to(output, leaving, self.shares, span.start);
        }
    }
}
