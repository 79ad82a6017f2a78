//! The objects that go to channels, and not to a place: [`Routing::Speaker`], [`Routing::Lfe`]
//! and [`Routing::Vector`].

use glam::DVec3;
use periphon_dsp::kernels::{Ramp, mix_ramp, scale_ramp};
use periphon_dsp::panning::Gains;
use periphon_dsp::{Glide, GlideRate};

use super::late::Late;
use super::monitor::VirtualRoom;
use super::{Render, Voices};
use crate::bus::{Bus, Span};
use crate::smoothed::glide_rate;
use crate::{EngineSize, Layout, Pose, Routing, TICK_SAMPLES};

/// Twice as slow as other controls, since these gains jump all the way from 0 to 1.
const GLIDE_SECONDS: f64 = 0.016;

/// A gain that glides, with its value at the start of the tick.
#[derive(Clone, Copy, Default)]
struct Share {
    glide: Glide,
    from: f32,
}

impl Share {
    fn step(&mut self, target: f64, rate: GlideRate) {
        self.from = self.glide.value() as f32;
        self.glide.step(target, rate);
        if rate == GlideRate::IMMEDIATE {
            self.from = target as f32;
        }
    }

    fn is(&self, value: f32) -> bool {
        self.from == value && self.glide.rests_on(value.into())
    }

    fn ramp(&self, [from, to]: [f32; 2], span: Span) -> Ramp {
        Ramp::new(self.from * from, self.glide.value() as f32 * to, TICK_SAMPLES, span.start)
    }
}

struct Strip {
    /// What goes to the inner renderer.
    placed: Share,
    /// The first tick in which the inner renderer no longer needs the object.
    placed_until_tick: u64,
    /// Has room for every channel, and holds each at most once.
    routes: Vec<(u32, Share)>,
    /// The tick after the one that the shares are for.
    next_tick: Option<u64>,
}

/// Serves those objects, and hides them from the renderer inside. Each gain glides, so a change of
/// routing is a crossfade.
pub(crate) struct Direct {
    inner: Box<dyn Render>,
    strips: Box<[Strip]>,
    lfes: Vec<usize>,
    targets: Gains,
    rate: GlideRate,
    /// The voices of the inner renderer, and their audio while any of them fades.
    placed: Vec<usize>,
    faded: Bus,
    late: Late,
    /// With what its speakers play.
    room: Option<(VirtualRoom, Bus)>,
}

impl Direct {
    /// If the outputs are ears and not the layout's speakers, those are heard in `room`.
    /// `size` has the channels that can be routed to.
    pub(crate) fn new(
        inner: Box<dyn Render>,
        room: Option<VirtualRoom>,
        layout: &Layout,
        size: EngineSize,
    ) -> Self {
        let channels = size.channels;
        let strip = |_| Strip {
            placed: Share::default(),
            placed_until_tick: 0,
            routes: Vec::with_capacity(channels),
            next_tick: None,
        };
        let own_latency = room.as_ref().map_or(0, VirtualRoom::latency_samples);
        Self {
            strips: (0..size.objects).map(strip).collect(),
            lfes: layout.lfe_outputs(),
            targets: Gains::new(channels),
            rate: glide_rate(GLIDE_SECONDS, size.sample_rate),
            placed: Vec::with_capacity(size.objects),
            faded: Bus::new(size.objects),
            late: Late::new(0..channels, inner.latency_samples().saturating_sub(own_latency)),
            room: room.map(|room| (room, Bus::new(channels))),
            inner,
        }
    }

    #[inline]
    fn begin_tick(&mut self, object: usize, voices: &Voices<'_>, tail_ticks: u64) {
        let (strip, tick) = (&mut self.strips[object], voices.span.tick);
        let was_sounding = strip.next_tick.replace(tick + 1) == Some(tick);
        let routing = voices.steps[object].routing;
        let is_placed = matches!(routing, Routing::Position | Routing::Ambisonic(_));
        if !(is_placed && strip.placed.is(1.0) && strip.routes.is_empty()) {
            self.targets.clear();
            match routing {
                Routing::Speaker(channel) => self.targets.add(channel.into(), 1.0),
                Routing::Lfe(rank) => {
                    let channel = self.lfes.get(usize::from(rank)).or(self.lfes.last());
                    channel.into_iter().for_each(|&channel| self.targets.add(channel, 1.0));
                }
                Routing::Vector => {
                    let gains = voices.controls.vectors.get(object).iter().enumerate();
                    let usable = gains.filter(|(_, gain)| **gain != 0.0 && gain.abs() < 1e9);
                    usable.for_each(|(channel, &gain)| self.targets.add(channel, gain));
                }
                Routing::Position | Routing::Ambisonic(_) => {}
            }
            let rate = if was_sounding { self.rate } else { GlideRate::IMMEDIATE };
            strip.placed.step(is_placed.into(), rate);
            strip.routes.retain_mut(|(channel, share)| {
                share.step(self.targets.take(*channel as usize).into(), rate);
                !share.is(0.0)
            });
            for (channel, gain) in self.targets.iter() {
                let mut share = Share::default();
                share.step(gain.into(), rate);
                strip.routes.push((channel as u32, share));
            }
        }
        if !strip.placed.is(0.0) {
            strip.placed_until_tick = (tick + 1).saturating_add(tail_ticks);
        }
    }

    /// Adds the routed objects to `channels`.
    fn mix(strips: &[Strip], voices: &Voices<'_>, channels: &mut Bus) {
        for voice in voices.iter() {
            for (channel, share) in &strips[voice.index].routes {
                let ramp = share.ramp([voice.from.own_gain, voice.to.own_gain], voices.span);
                mix_ramp(channels.channel_mut(*channel as usize, voices.span), voice.samples, ramp);
            }
        }
    }
}

impl Render for Direct {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        let tail_ticks = self.inner.tail_samples().div_ceil(TICK_SAMPLES) as u64;
        let (mut any_fades, mut any_is_routed) = (false, false);
        self.placed.clear();
        for &object in voices.sounding {
            if self.strips[object].next_tick != Some(span.tick + 1) {
                self.begin_tick(object, voices, tail_ticks);
            }
            let strip = &self.strips[object];
            any_is_routed |= !strip.routes.is_empty();
            if span.tick < strip.placed_until_tick {
                self.placed.push(object);
                any_fades |= !strip.placed.is(1.0);
            }
        }
        if any_fades {
            for &object in &self.placed {
                let samples = self.faded.channel_mut(object, span);
                samples.copy_from_slice(voices.audio.channel(object, span));
                scale_ramp(samples, self.strips[object].placed.ramp([1.0; 2], span));
            }
        }
        let audio = if any_fades { &self.faded } else { voices.audio };
        self.inner.render(&Voices { sounding: &self.placed, audio, ..*voices }, output);

        let channels = match &mut self.room {
            Some((_, feeds)) => feeds,
            None => &mut *output,
        };
        if any_is_routed {
            Self::mix(&self.strips, voices, self.late.input(span, channels));
        }
        self.late.finish(span, channels);
        if let Some((room, feeds)) = &mut self.room {
            // The head that turns is the listener's, as it is for the other objects.
            let seat = &voices.listener.map(|pose| Pose { position: DVec3::ZERO, ..pose });
            room.play(feeds, &Voices { seat, ..*voices }, output);
            feeds.clear(span);
        }
    }

    fn reset(&mut self) {
        self.inner.reset();
        self.late.reset();
        for strip in &mut self.strips {
            (strip.next_tick, strip.placed_until_tick) = (None, 0);
        }
        if let Some((room, _)) = &mut self.room {
            room.reset();
        }
    }

    fn latency_samples(&self) -> usize {
        self.inner.latency_samples()
    }

    fn tail_samples(&self) -> usize {
        self.inner.tail_samples()
    }
}

#[cfg(test)]
mod tests {
    use crate::render::testing::engine;
    use crate::testing::{largest_difference, noise, play, sine, stray_energy_db};
    use crate::{Controls, Position, Routing};

    #[test]
    fn each_routing_reaches_its_channels_with_the_objects_own_gain() {
        let input = [noise(500, 1)];
        for (routing, expected) in [
            (Routing::Speaker(4), [0.0, 0.0, 0.0, 0.0, 0.5, 0.0]),
            (Routing::Speaker(6), [0.0; 6]),
            (Routing::Lfe(1), [0.0, 0.0, 0.0, 0.5, 0.0, 0.0]),
            (Routing::Vector, [0.25, 0.0, -1.0, 0.0, 0.0, 0.0]),
        ] {
            let output = play(&mut engine("5.1", 1, |_| ()), &input, 77, |_, controls| {
                let object = &mut controls.objects[0];
                (object.routing, object.gain) = (routing, 0.5);
                object.position = Position::polar(30.0, 0.0, 9.0);
                controls.vectors.set(0, &[0.5, f32::NAN, -2.0]);
            });
            let expected = expected.map(|gain| input[0].iter().map(|x| x * gain).collect());
            assert_eq!(largest_difference(&output, &expected), 0.0, "{routing:?}");
        }
    }

    #[test]
    fn changes_of_routing_and_of_gains_are_smooth_for_any_blocks() {
        let control = |time: u64, controls: &mut Controls| {
            let ways = [Routing::Position, Routing::Speaker(1), Routing::Vector, Routing::Vector];
            let turn = time as usize / 15_000;
            controls.objects[0].routing = ways[turn % 4];
            controls.vectors.set(0, &[(turn % 2) as f32, 0.3]);
        };
        for layout in ["5.1", "headphones"] {
            let [whole, cut] = [128, 37].map(|block| {
                play(&mut engine(layout, 1, |_| ()), &[sine(2000.0, 72_000)], block, control)
            });
            let stray_db = stray_energy_db(&whole, 2000.0);
            assert!(stray_db < -80.0, "{layout}: {stray_db} dB");
            assert!(largest_difference(&whole, &cut) < 1e-6, "{layout}");
        }
    }

    #[test]
    fn a_routed_object_has_the_latency_of_a_placed_one() {
        let (mut engine, input) = (engine("headphones", 1, |_| ()), [noise(900, 1)]);
        let output =
            play(&mut engine, &input, 50, |_, it| it.objects[0].routing = Routing::Speaker(1));
        let latency = engine.latency_samples();
        assert!(latency > 0 && output[0].iter().all(|&sample| sample == 0.0));
        assert_eq!(output[1][latency..], input[0][..900 - latency]);
    }
}
