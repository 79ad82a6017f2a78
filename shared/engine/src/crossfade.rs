//! Plays one rig, and fades to the next.

use periphon_dsp::kernels::{Ramp, mix_ramp, scale_ramp};
use periphon_dsp::units::smooth_step;

use crate::bus::{Bus, Span};
use crate::render::Voices;
use crate::{EngineSize, Rig, TICK_SAMPLES};

const FADE_SECONDS: f64 = 0.02;
/// A new rig runs unheard for its latency and at most this much of its tail, so that the abrupt
/// start of its input has passed through before it is faded in.
const WARM_UP_SECONDS: f64 = 0.02;

enum Other {
    None,
    /// Starts on the next tick.
    Waiting(Rig),
    /// `ticks` is negative while the rig warms up.
    Entering {
        rig: Rig,
        ticks: i64,
    },
    Retired(Rig),
}

pub(crate) struct Crossfader {
    playing: Rig,
    other: Other,
    entering_output: Bus,
    ticks_per_second: f64,
}

impl Crossfader {
    pub(crate) fn new(rig: Rig, size: EngineSize) -> Self {
        Self {
            playing: rig,
            other: Other::None,
            entering_output: Bus::new(size.channels),
            ticks_per_second: size.sample_rate / TICK_SAMPLES as f64,
        }
    }

    /// The rig that will play once any fade is over.
    pub(crate) fn newest(&self) -> &Rig {
        match &self.other {
            Other::Waiting(rig) | Other::Entering { rig, .. } => rig,
            Other::None | Other::Retired(_) => &self.playing,
        }
    }

    pub(crate) fn longest_tail_samples(&self) -> usize {
        self.playing.tail_samples().max(self.newest().tail_samples())
    }

    pub(crate) fn is_free(&self) -> bool {
        matches!(self.other, Other::None)
    }

    pub(crate) fn offer(&mut self, mut rig: Rig) -> Result<(), Rig> {
        if !self.is_free() {
            return Err(rig);
        }
        rig.render.reset();
        self.other = Other::Waiting(rig);
        Ok(())
    }

    pub(crate) fn take_retired(&mut self) -> Option<Rig> {
        match std::mem::replace(&mut self.other, Other::None) {
            Other::Retired(rig) => return Some(rig),
            other => self.other = other,
        }
        None
    }

    /// Ends any fade at once.
    pub(crate) fn finish(&mut self) {
        self.other = match std::mem::replace(&mut self.other, Other::None) {
            Other::Waiting(rig) | Other::Entering { rig, .. } => {
                Other::Retired(std::mem::replace(&mut self.playing, rig))
            }
            other => other,
        };
    }

    pub(crate) fn reset(&mut self) {
        self.finish();
        self.playing.render.reset();
    }

    /// Sets `voices.span` of `output`.
    pub(crate) fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        output.clear(span);
        self.playing.render.render(voices, output);
        if span.start == 0 && matches!(self.other, Other::Waiting(_)) {
            self.enter();
        }
        let Other::Entering { rig, ticks } = &mut self.other else { return };
        self.entering_output.clear(span);
        rig.render.render(voices, &mut self.entering_output);
        let fade_ticks = (FADE_SECONDS * self.ticks_per_second).ceil();
        let shares = [*ticks, *ticks + 1].map(|tick| smooth_step(tick as f64 / fade_ticks) as f32);
        blend(output, &self.entering_output, shares, span);
        if span.ends_tick() {
            *ticks += 1;
            if *ticks as f64 >= fade_ticks {
                self.finish();
            }
        }
    }

    fn enter(&mut self) {
        self.other = match std::mem::replace(&mut self.other, Other::None) {
            Other::Waiting(rig) => {
                let most = (WARM_UP_SECONDS * self.ticks_per_second) as usize * TICK_SAMPLES;
                let warm_up_samples = rig.tail_samples().min(rig.latency_samples() + most);
                Other::Entering { rig, ticks: -(warm_up_samples.div_ceil(TICK_SAMPLES) as i64) }
            }
            other => other,
        };
    }
}

/// Replaces a share of `output` by `other`. The share goes from `start` to `end` over the tick.
fn blend(output: &mut Bus, other: &Bus, [start, end]: [f32; 2], span: Span) {
    for channel in 0..output.channels() {
        let samples = output.channel_mut(channel, span);
        scale_ramp(samples, Ramp::new(1.0 - start, 1.0 - end, TICK_SAMPLES, span.start));
        mix_ramp(
            samples,
            other.channel(channel, span),
            Ramp::new(start, end, TICK_SAMPLES, span.start),
        );
    }
}
