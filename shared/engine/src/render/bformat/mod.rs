//! Serves [`Routing::Ambisonic`]: objects that are the channels of a B-format, whatever the renderer.
//!
//! A decoder suits one order only, so there is a field for each order that the rig was built for.
//! Neighbouring objects whose ACN counts up are one recording, and their last ACN gives its order.

#[cfg(test)]
mod tests;

use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_dsp::units::smooth_step;

use super::ambisonic::Field;
use super::late::Late;
use super::{Render, Step, Voices};
use crate::bus::Bus;
use crate::{Routing, TICK_SAMPLES};

/// How long a change of routing takes.
const FADE_TICKS: u8 = 8;

/// How far a way is open at both ends of a tick, up to [`FADE_TICKS`].
#[derive(Clone, Copy, Default)]
struct Fade([u8; 2]);

impl Fade {
    fn step(&mut self, opens: bool, jumps: bool) {
        let from = if jumps { u8::from(opens) * FADE_TICKS } else { self.0[1] };
        self.0 = [from, if opens { FADE_TICKS.min(from + 1) } else { from.saturating_sub(1) }];
    }

    fn gains(self) -> [f32; 2] {
        self.0.map(|ticks| smooth_step(f64::from(ticks) / f64::from(FADE_TICKS)) as f32)
    }
}

#[derive(Clone, Copy, Default)]
struct Strip {
    /// One past the last tick that it sounded in.
    next_tick: Option<u64>,
    /// The field and the channel in it that `encoded` leads to.
    slot: Option<(usize, usize)>,
    encoded: Fade,
    placed: Fade,
    /// The first tick in which the inner renderer no longer needs it.
    placed_until_tick: u64,
}

pub(crate) struct Bformat {
    inner: Box<dyn Render>,
    /// By rising order.
    fields: Vec<Field>,
    /// Makes them as late as `inner`.
    late: Late,
    delay_samples: usize,
    strips: Box<[Strip]>,
    /// What `inner` is given.
    steps: Box<[Step]>,
    sounding: Vec<usize>,
}

impl Bformat {
    /// `fields` rise in order, and share one latency, which is at most that of `inner`.
    pub(crate) fn new(
        inner: Box<dyn Render>,
        fields: Vec<Field>,
        voices: usize,
        channels: usize,
    ) -> Self {
        let own_latency = fields.first().map_or(0, Field::latency_samples);
        let delay_samples = inner.latency_samples().saturating_sub(own_latency);
        Self {
            inner,
            fields,
            late: Late::new(0..channels, delay_samples),
            delay_samples,
            strips: vec![Strip::default(); voices].into(),
            steps: vec![Step::default(); voices].into(),
            sounding: Vec::with_capacity(voices),
        }
    }

    /// The smallest field that holds a voice's recording, or else the largest.
    fn slot(&self, steps: &[Step], index: usize) -> Option<(usize, usize)> {
        let Routing::Ambisonic(acn) = steps[index].routing else { return None };
        let last = self.fields.len().checked_sub(1)?;
        let holds = |field: &Field| {
            let beyond = field.input.channels();
            let Some(ahead) = beyond.checked_sub(acn.into()) else { return false };
            let continues = |(step, acn): (&Step, u8)| step.routing == Routing::Ambisonic(acn);
            !steps
                .get(index..=index + ahead)
                .is_some_and(|run| run.iter().zip(acn..).all(continues))
        };
        Some((self.fields[..last].iter().position(holds).unwrap_or(last), acn.into()))
    }

    fn begin_tick(&mut self, steps: &[Step], index: usize, tick: u64) {
        let wanted = self.slot(steps, index);
        let strip = &mut self.strips[index];
        let was_silent = strip.next_tick.replace(tick + 1) != Some(tick);
        if was_silent || strip.encoded.0[1] == 0 {
            strip.slot = wanted;
        }
        strip.encoded.step(wanted.is_some() && strip.slot == wanted, was_silent);
        strip.placed.step(wanted.is_none(), was_silent);
        if strip.placed.0 != [0; 2] {
            let tail_ticks = self.inner.tail_samples().div_ceil(TICK_SAMPLES) as u64;
            strip.placed_until_tick = (tick + 1).saturating_add(tail_ticks);
        }
        let step = &mut self.steps[index];
        *step = steps[index];
        for (placement, share) in
            [&mut step.from, &mut step.to].into_iter().zip(strip.placed.gains())
        {
            placement.gain *= share;
            placement.own_gain *= share;
        }
    }
}

impl Render for Bformat {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        self.fields.iter_mut().for_each(|field| field.input.clear(span));
        self.sounding.clear();
        for voice in voices.iter() {
            if self.strips[voice.index].next_tick != Some(span.tick + 1) {
                self.begin_tick(voices.steps, voice.index, span.tick);
            }
            let strip = &self.strips[voice.index];
            if span.tick < strip.placed_until_tick {
                self.sounding.push(voice.index);
            }
            if let Some((field, channel)) = strip.slot {
                let [from, to] = strip.encoded.gains();
                let (from, to) = (from * voice.from.own_gain, to * voice.to.own_gain);
                let samples = self.fields[field].input.channel_mut(channel, span);
                mix_ramp(samples, voice.samples, Ramp::new(from, to, TICK_SAMPLES, span.start));
            }
        }
        let (sounding, steps) = (&self.sounding[..], &self.steps[..]);
        self.inner.render(&Voices { sounding, steps, ..*voices }, output);
        for field in &mut self.fields {
            field.play(voices.listener, span, self.late.input(span, output));
        }
        self.late.finish(span, output);
    }

    fn reset(&mut self) {
        self.inner.reset();
        self.strips.fill(Strip::default());
        self.fields.iter_mut().for_each(Field::reset);
        self.late.reset();
    }

    fn latency_samples(&self) -> usize {
        self.inner.latency_samples()
    }

    fn tail_samples(&self) -> usize {
        let own = self.fields.iter().map(|field| field.tail_samples() + self.delay_samples);
        own.fold(self.inner.tail_samples(), usize::max)
    }
}
