//! One object's delay line, and the layers of taps that read it.

use glam::DVec3;
use periphon_dsp::FarrowLine;
use periphon_dsp::kernels::{Ramp, mix_ramp};

use super::Plan;
use super::law::Wavefront;
use super::layer::Layer;
use crate::bus::Span;
use crate::render::Voice;
use crate::{TICK_SAMPLES, Wave};

/// All that an object's delays and weights depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Source {
    pub(super) offset: DVec3,
    pub(super) seat: DVec3,
    pub(super) wave: Wave,
    /// Its sound has been delayed by the way to the origin already.
    pub(super) has_travelled: bool,
    pub(super) samples_per_metre: f64,
}

/// What an object did in a tick that has been collected.
#[derive(Clone, Copy)]
pub(super) struct Cue {
    pub(super) tick: u64,
    /// Its offset as the tick began.
    pub(super) start: DVec3,
    pub(super) source: Source,
}

pub(super) struct Track {
    pub(super) input: [f32; TICK_SAMPLES],
    pub(super) cue: Option<Cue>,
    pub(super) line: FarrowLine,
    /// The one that plays, and the one that fades out.
    layers: [Layer; 2],
    /// How many of them sound in the tick that was last prepared.
    sounding: usize,
    /// How many ticks of the crossfade are still to come.
    fade_ticks_left: u32,
    /// What the playing layer has reached.
    reached: Option<Source>,
    /// The tick after the last one that was played.
    next_tick: Option<u64>,
}

impl Track {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            input: [0.0; TICK_SAMPLES],
            cue: None,
            line: FarrowLine::new(plan.longest_delay_samples as usize),
            layers: [Layer::new(plan), Layer::new(plan)],
            sounding: 0,
            fade_ticks_left: 0,
            reached: None,
            next_tick: None,
        }
    }

    pub(super) fn reset(&mut self) {
        self.input.fill(0.0);
        self.cue = None;
        if self.next_tick.take().is_some() {
            self.line.reset();
        }
    }

    /// Collects a span. The weights fall with distance as the default law does, so that fall is
    /// taken out of the gain.
    #[inline]
    pub(super) fn feed(&mut self, voice: &Voice<'_>, span: Span) {
        let [from, to] = [voice.from, voice.to].map(|it| it.gain * it.distance.max(1.0) as f32);
        let gain = Ramp::new(from, to, TICK_SAMPLES, span.start);
        mix_ramp(&mut self.input[span.range()], voice.samples, gain);
    }

    #[inline(always)]
    pub(super) fn sounding_layers(&self) -> &[Layer] {
        &self.layers[..self.sounding]
    }

    /// Writes the input to the line and moves the taps, if it has a cue. `front` is scratch space.
    #[inline(always)]
    pub(super) fn prepare(&mut self, plan: &Plan, front: &mut Wavefront) {
        self.sounding = 0;
        let Some(Cue { tick, start, source }) = self.cue.take() else { return };
        self.line.write(&self.input);
        self.input.fill(0.0);

        let [playing, leaving] = &mut self.layers;
        if self.next_tick.replace(tick + 1) != Some(tick) {
            front.aim(&plan.array, start, &source.wave, source.seat);
            playing.start(plan, front, &source);
            (self.reached, self.fade_ticks_left) = (Some(Source { offset: start, ..source }), 0);
        }
        if self.reached == Some(source) {
            playing.stay();
        } else {
            front.aim(&plan.array, source.offset, &source.wave, source.seat);
            self.reached = Some(source);
            if !playing.follow(plan, front, &source) {
                if self.fade_ticks_left == 0 {
                    std::mem::swap(playing, leaving);
                    playing.start(plan, front, &source);
                    self.fade_ticks_left = plan.fade_ticks;
                } else {
                    self.reached = None;
                }
            }
        }

        let ticks_left = [self.fade_ticks_left, self.fade_ticks_left.saturating_sub(1)];
        let old_shares = ticks_left.map(|left| {
            // No corner in the first two derivatives.
            let x = left as f32 / plan.fade_ticks as f32;
            x * x * x * (10.0 + x * (6.0 * x - 15.0))
        });
        (self.sounding, self.fade_ticks_left) = (1 + usize::from(ticks_left[0] > 0), ticks_left[1]);
        let shares = [old_shares.map(|share| 1.0 - share), old_shares];
        for (layer, shares) in self.layers[..self.sounding].iter_mut().zip(shares) {
            layer.advance(plan, shares);
        }
    }
}
