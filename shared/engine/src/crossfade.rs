//! Plays one rig or chain, and fades to the next.

use periphon_dsp::kernels::{Ramp, mix_ramp, scale_ramp};
use periphon_dsp::units::smooth_step;

use crate::TICK_SAMPLES;
use crate::bus::{Block, Bus, Span};

pub(crate) const FADE_SECONDS: f64 = 0.02;
/// A newcomer runs unheard for its onset and at most this much of its tail, so that the abrupt
/// start of its input has passed through before it is faded in.
const WARM_UP_SECONDS: f64 = 0.02;

/// Replaces a share of `samples` by `other`. The share is given for both ends of the tick, and the
/// two begin `elapsed` samples into it.
#[inline]
pub(crate) fn fade_to(samples: &mut [f32], other: &[f32], [start, end]: [f32; 2], elapsed: usize) {
    scale_ramp(samples, Ramp::new(1.0 - start, 1.0 - end, TICK_SAMPLES, elapsed));
    mix_ramp(samples, other, Ramp::new(start, end, TICK_SAMPLES, elapsed));
}

/// What a [`Crossfader`] plays.
pub(crate) trait Fading {
    fn reset(&mut self);
    fn latency_samples(&self) -> usize;
    fn tail_samples(&self) -> usize;

    /// Takes over from what it replaces, just before its first span.
    fn succeed(&mut self, _old: &Self) {}

    /// How long the start of a sound takes to come out.
    fn onset_samples(&self) -> usize {
        self.latency_samples()
    }
}

enum Other<T> {
    None,
    /// Starts on the next tick.
    Waiting(T),
    /// `ticks` is negative while it warms up.
    Entering {
        newcomer: T,
        ticks: i64,
    },
    Retired(T),
}

pub(crate) struct Crossfader<T> {
    playing: T,
    other: Other<T>,
    ticks_per_second: f64,
}

impl<T: Fading> Crossfader<T> {
    pub(crate) fn new(playing: T, sample_rate: f64) -> Self {
        Self { playing, other: Other::None, ticks_per_second: sample_rate / TICK_SAMPLES as f64 }
    }

    /// What will play once any fade is over.
    pub(crate) fn newest(&self) -> &T {
        match &self.other {
            Other::Waiting(newcomer) | Other::Entering { newcomer, .. } => newcomer,
            Other::None | Other::Retired(_) => &self.playing,
        }
    }

    pub(crate) fn newest_mut(&mut self) -> &mut T {
        match &mut self.other {
            Other::Waiting(newcomer) | Other::Entering { newcomer, .. } => newcomer,
            Other::None | Other::Retired(_) => &mut self.playing,
        }
    }

    /// What plays, unless a fade is under way or about to begin.
    pub(crate) fn alone_mut(&mut self) -> Option<&mut T> {
        matches!(self.other, Other::None | Other::Retired(_)).then_some(&mut self.playing)
    }

    pub(crate) fn longest_tail_samples(&self) -> usize {
        self.playing.tail_samples().max(self.newest().tail_samples())
    }

    pub(crate) fn is_free(&self) -> bool {
        matches!(self.other, Other::None)
    }

    /// Resets `newcomer` and fades to it, or lets it take over `at_once`.
    pub(crate) fn offer(&mut self, mut newcomer: T, at_once: bool) -> Result<(), T> {
        if !self.is_free() {
            return Err(newcomer);
        }
        newcomer.reset();
        self.other = Other::Waiting(newcomer);
        if at_once {
            self.finish();
        }
        Ok(())
    }

    pub(crate) fn take_retired(&mut self) -> Option<T> {
        match std::mem::replace(&mut self.other, Other::None) {
            Other::Retired(old) => return Some(old),
            other => self.other = other,
        }
        None
    }

    pub(crate) fn reset(&mut self) {
        self.finish();
        self.playing.reset();
    }

    /// What must run in `span`. If there is a newcomer, [`blend`](Self::blend) has to follow.
    pub(crate) fn begin_span(&mut self, span: Span) -> (&mut T, Option<&mut T>) {
        if span.start == 0 && matches!(self.other, Other::Waiting(_)) {
            self.enter();
        }
        match &mut self.other {
            Other::Entering { newcomer, .. } => (&mut self.playing, Some(newcomer)),
            _ => (&mut self.playing, None),
        }
    }

    /// Runs what works in place. `scratch` has at least the block's channels.
    pub(crate) fn process_with(
        &mut self,
        block: &mut Block<'_>,
        scratch: &mut Bus,
        mut process: impl FnMut(&mut T, &mut Block<'_>),
    ) {
        let span = block.span;
        let (playing, entering) = self.begin_span(span);
        let Some(entering) = entering else { return process(playing, block) };
        let mut copy = scratch.block(0..block.channels(), span);
        copy.copy_from(block);
        process(entering, &mut copy);
        process(playing, block);
        self.blend(block, &copy);
    }

    /// Replaces a growing share of `output` by what the newcomer gave.
    pub(crate) fn blend(&mut self, output: &mut Block<'_>, entering: &Block<'_>) {
        let Other::Entering { ticks, .. } = &mut self.other else { return };
        let (span, fade_ticks) = (output.span, (FADE_SECONDS * self.ticks_per_second).ceil());
        let [start, end] =
            [*ticks, *ticks + 1].map(|tick| smooth_step(tick as f64 / fade_ticks) as f32);
        for (channel, samples) in output.iter_mut().enumerate() {
            fade_to(samples, entering.channel(channel), [start, end], span.start);
        }
        if span.ends_tick() {
            *ticks += 1;
            if *ticks as f64 >= fade_ticks {
                self.finish();
            }
        }
    }

    /// Ends any fade at once.
    fn finish(&mut self) {
        self.other = match std::mem::replace(&mut self.other, Other::None) {
            Other::Waiting(newcomer) | Other::Entering { newcomer, .. } => {
                Other::Retired(std::mem::replace(&mut self.playing, newcomer))
            }
            other => other,
        };
    }

    fn enter(&mut self) {
        self.other = match std::mem::replace(&mut self.other, Other::None) {
            Other::Waiting(mut newcomer) => {
                newcomer.succeed(&self.playing);
                let most = (WARM_UP_SECONDS * self.ticks_per_second) as usize * TICK_SAMPLES;
                let samples = newcomer.tail_samples().min(newcomer.onset_samples() + most);
                Other::Entering { newcomer, ticks: -(samples.div_ceil(TICK_SAMPLES) as i64) }
            }
            other => other,
        };
    }
}
