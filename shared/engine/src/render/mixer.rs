//! Applies any law that gives each channel a gain.

use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_dsp::panning::Gains;

use super::{Placement, Render, Voice, Voices};
use crate::bus::Bus;
use crate::{Layout, TICK_SAMPLES};

/// A rule from a placement to a gain for each output channel.
pub(crate) trait GainLaw: Send {
    /// Sets `gains`, the placement's own gain included. `hint` is kept for each object, starts
    /// at 0, and must not change the result.
    fn gains(&mut self, placement: &Placement, hint: &mut usize, gains: &mut Gains);
}

/// The way of an object's LFE send.
pub(crate) struct LfeSend(Vec<usize>);

impl LfeSend {
    pub(crate) fn new(layout: &Layout) -> Self {
        Self(layout.lfe_outputs())
    }

    #[inline]
    pub(crate) fn add(&self, gain: f32, gains: &mut Gains) {
        if gain != 0.0 {
            // Subwoofers add up in amplitude, not in power.
            self.0.iter().for_each(|&channel| gains.add(channel, gain / self.0.len() as f32));
        }
    }
}

/// The LFE sends, and nothing else.
impl GainLaw for LfeSend {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        gains.clear();
        self.add(placement.lfe_gain * placement.gain, gains);
    }
}

/// One object's way into one channel during one tick.
#[derive(Clone, Copy)]
struct Route {
    channel: u32,
    start: f32,
    end: f32,
}

struct Strip {
    /// Has room for every channel, and holds each at most once.
    routes: Vec<Route>,
    /// What the routes' `end` gains stand for.
    placement: Option<Placement>,
    /// The tick that the routes are for.
    tick: Option<u64>,
    hint: usize,
}

/// Computes gains once a tick, for objects that have moved, and ramps between them.
pub(crate) struct Mixer<L> {
    law: L,
    strips: Box<[Strip]>,
    gains: Gains,
    /// For each channel, unless all are wanted.
    is_unwanted: Box<[bool]>,
}

impl<L: GainLaw> Mixer<L> {
    pub(crate) fn new(law: L, objects: usize, channels: usize) -> Self {
        let strip = |_| Strip {
            routes: Vec::with_capacity(channels),
            placement: None,
            tick: None,
            hint: 0,
        };
        let strips = (0..objects).map(strip).collect();
        Self { law, strips, gains: Gains::new(channels), is_unwanted: Box::default() }
    }

    /// Leaves all but the `wanted` of its `channels` silent.
    pub(crate) fn only(mut self, wanted: Option<&[usize]>, channels: usize) -> Self {
        let unwanted = |wanted: &[usize]| (0..channels).map(|it| !wanted.contains(&it)).collect();
        self.is_unwanted = wanted.map(unwanted).unwrap_or_default();
        self
    }
}

impl Strip {
    #[inline]
    fn begin_tick(&mut self, voice: &Voice<'_>, law: &mut impl GainLaw, gains: &mut Gains) {
        // This first step does something only for an object that moved while it was silent.
        self.aim(voice.from, law, gains);
        self.routes.retain_mut(|route| {
            route.start = route.end;
            route.end != 0.0
        });
        self.aim(voice.to, law, gains);
    }

    #[inline]
    fn aim(&mut self, placement: &Placement, law: &mut impl GainLaw, gains: &mut Gains) {
        if self.placement.as_ref() == Some(placement) {
            return;
        }
        self.placement = Some(*placement);
        law.gains(placement, &mut self.hint, gains);
        for route in &mut self.routes {
            route.end = gains.take(route.channel as usize);
        }
        for (channel, end) in gains.iter() {
            self.routes.push(Route { channel: channel as u32, start: 0.0, end });
        }
    }
}

impl<L: GainLaw> Render for Mixer<L> {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        for voice in voices.iter() {
            let Some(strip) = self.strips.get_mut(voice.index) else { continue };
            if strip.tick.replace(span.tick) != Some(span.tick) {
                strip.begin_tick(&voice, &mut self.law, &mut self.gains);
            }
            let is_wanted = |it: &&Route| self.is_unwanted.get(it.channel as usize) != Some(&true);
            for route in strip.routes.iter().filter(is_wanted) {
                let ramp = Ramp::new(route.start, route.end, TICK_SAMPLES, span.start);
                mix_ramp(output.channel_mut(route.channel as usize, span), voice.samples, ramp);
            }
        }
    }

    fn reset(&mut self) {
        for strip in &mut self.strips {
            strip.routes.clear();
            (strip.placement, strip.tick, strip.hint) = (None, None, 0);
        }
    }
}
