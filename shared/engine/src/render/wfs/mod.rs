//! 2.5D wave field synthesis.
//!
//! Each object is filtered and written to one delay line, which every speaker taps. A tick is
//! collected whole and played during the next one. Whatever the taps cannot glide to (a jump, or a
//! step through the array) is reached by a crossfade to a second set of taps.

mod array;
mod law;
#[cfg(test)]
mod tests;
mod track;

use periphon_dsp::panning::Gains;
use periphon_dsp::{BiquadCoefficients, FarrowLine, kernels};

pub(crate) use self::array::Array;
use self::array::USUAL_SPEED;
pub(crate) use self::law::Wavefront;
use self::track::{Source, Track};
use super::late::Late;
use super::mixer::{GainLaw, LfeSend};
use super::{Mixer, Placement, Render, Voices};
use crate::bus::{Bus, Span};
use crate::knobs::{Scale, Value};
use crate::{Layout, TICK_SAMPLES};

crate::knobs! {
    /// The settings of wave field synthesis.
    #[derive(Copy)]
    pub struct WfsSettings {
        /// Rises by 3 dB per octave up to the aliasing frequency, which makes the array's sum flat
        /// and sets its level.
        prefilter: bool = true, "Prefilter", Scale::Switch, "";
        /// How much of the array fades towards its ends, against echoes from there.
        taper: f64 = 0.3, "Taper", Scale::Linear(0.0, 1.0), "";
        /// Where the prefilter stops rising. At 0 it follows from the spacing of the speakers.
        aliasing_hz: f64 = 0.0, "Aliasing Frequency", Scale::Tapered(0.0, 20_000.0), "Hz";
        /// Weights each speaker by the length of array that it stands for, for uneven spacing.
        even_density: bool = false, "Even Density", Scale::Switch, "";
        /// The most latency that is spent so that focused sources and plane waves can be on time.
        /// Those that need more come late, and sound the same.
        pre_delay_ms: f64 = 40.0, "Longest Pre-Delay", Scale::Linear(0.0, 500.0), "ms";
        /// The time of travel grows up to this distance. The memory of each object grows with it.
        reach: f64 = 100.0, "Reach", Scale::Tapered(0.0, 1000.0), "m";
    }
}

const WHOLE_TICK: Span = Span { tick: 0, start: 0, end: TICK_SAMPLES };
const FADE_SECONDS: f64 = 0.064;
/// Of each of the two poles that the weights go through.
const WEIGHT_SECONDS: f64 = 0.008;
/// By then the prefilter's lowest pole has died away.
const PREFILTER_SECONDS: f64 = 0.08;

/// What all tracks share.
struct Plan {
    array: Array,
    /// Each element's output, if it is wanted.
    channels: Box<[Option<usize>]>,
    prefilter: Option<[BiquadCoefficients; 2]>,
    /// Both are whole numbers.
    pre_delay_samples: f64,
    longest_delay_samples: f64,
    reach_samples: f64,
    weight_rate: f32,
    fade_ticks: u32,
}

impl Plan {
    /// The part of the way to the origin that is left to this renderer, in metres.
    fn travel(&self, front: &Wavefront, source: &Source) -> f64 {
        let reach = self.reach_samples / source.samples_per_metre;
        if source.has_travelled { 0.0 } else { front.travel.min(reach) }
    }

    #[inline]
    fn delay(&self, metres: f64, source: &Source) -> f64 {
        self.pre_delay_samples + metres * source.samples_per_metre
    }
}

pub(crate) struct Wfs {
    plan: Plan,
    sample_rate: f64,
    tracks: Box<[Track]>,
    front: Wavefront,
    /// What the previous tick gave, unless it gave nothing.
    ready: Bus,
    is_ready: bool,
    lfe_sends: Mixer<LfeSend>,
    late_lfes: Late,
}

impl Wfs {
    /// Channels that are not `wanted` may stay silent. The others do not depend on that choice.
    pub(crate) fn new(
        layout: &Layout,
        settings: &WfsSettings,
        wanted: Option<&[usize]>,
        objects: usize,
        sample_rate: f64,
    ) -> Self {
        let array = Array::new(layout, settings);
        let per_metre = sample_rate / USUAL_SPEED;
        let needed = (array.extent.max(array.radius) + 0.1) * per_metre;
        let pre_delay_samples = needed.min(settings.pre_delay_ms / 1000.0 * sample_rate).ceil();
        let reach_samples = settings.reach * per_metre;
        let spread_samples = (2.0 * array.radius.min(1000.0) + 2.0) * per_metre;
        let ticks = |seconds: f64| seconds * sample_rate / TICK_SAMPLES as f64;
        let is_wanted = |channel: &usize| wanted.is_none_or(|wanted| wanted.contains(channel));
        let plan = Plan {
            channels: array.elements.iter().map(|it| Some(it.channel).filter(is_wanted)).collect(),
            prefilter: array.prefilter(sample_rate),
            pre_delay_samples,
            reach_samples,
            longest_delay_samples: (pre_delay_samples + reach_samples + spread_samples).ceil(),
            weight_rate: (1.0 - (-1.0 / ticks(WEIGHT_SECONDS)).exp()) as f32,
            fade_ticks: ticks(FADE_SECONDS).ceil() as u32,
            array,
        };
        let lfes = layout.lfe_outputs();
        let senders = if lfes.is_empty() { 0 } else { objects };
        Self {
            sample_rate,
            tracks: (0..objects).map(|_| Track::new(&plan)).collect(),
            front: Wavefront::new(&plan.array),
            ready: Bus::new(layout.channels()),
            is_ready: false,
            lfe_sends: Mixer::new(LfeSend::new(layout), senders, layout.channels()),
            late_lfes: Late::new(lfes.into_iter(), latency_samples(&plan)),
            plan,
        }
    }

    fn finish_tick(&mut self, voices: &Voices<'_>) {
        if self.is_ready {
            self.ready.clear(WHOLE_TICK);
        }
        self.is_ready = !voices.sounding.is_empty();
        let speed = voices.controls.acoustics.speed_of_sound;
        let speed = if (10.0..=5000.0).contains(&speed) { speed } else { USUAL_SPEED };
        for voice in voices.iter() {
            let mut wave = voices.steps[voice.index].wave;
            wave.angle = if wave.angle.is_finite() { wave.angle } else { 0.0 };
            let controls = voices.controls.objects.get(voice.index);
            let source = Source {
                offset: voice.to.offset,
                seat: voices.seat[1].position,
                wave,
                has_travelled: controls.is_none_or(|object| object.propagation.doppler),
                samples_per_metre: self.sample_rate / speed,
            };
            let (track, way) = (&mut self.tracks[voice.index], (voice.from.offset, source));
            track.finish_tick(&self.plan, &mut self.front, way, voices.span.tick, &mut self.ready);
        }
    }
}

fn latency_samples(plan: &Plan) -> usize {
    TICK_SAMPLES + FarrowLine::LAG_SAMPLES + plan.pre_delay_samples as usize
}

/// The LFE sends, and nothing else.
impl GainLaw for LfeSend {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        gains.clear();
        self.add(placement.lfe_gain * placement.gain, gains);
    }
}

impl Render for Wfs {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        for &channel in self.plan.channels.iter().flatten().filter(|_| self.is_ready) {
            kernels::mix(output.channel_mut(channel, span), self.ready.channel(channel, span), 1.0);
        }
        let mut any_sends = false;
        for voice in voices.iter() {
            self.tracks[voice.index].feed(&voice, span);
            any_sends |= voice.from.lfe_gain != 0.0 || voice.to.lfe_gain != 0.0;
        }
        if any_sends {
            self.lfe_sends.render(voices, self.late_lfes.input(span, output));
        }
        self.late_lfes.finish(span, output);
        if span.ends_tick() {
            self.finish_tick(voices);
        }
    }

    fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::reset);
        self.ready.clear(WHOLE_TICK);
        self.is_ready = false;
        self.lfe_sends.reset();
        self.late_lfes.reset();
    }

    fn latency_samples(&self) -> usize {
        latency_samples(&self.plan)
    }

    /// This also leaves a voice's line silent by the time that the voice disappears.
    fn tail_samples(&self) -> usize {
        let ringing = self.plan.prefilter.map_or(0.0, |_| PREFILTER_SECONDS * self.sample_rate);
        let line = (self.plan.longest_delay_samples + ringing) as usize;
        TICK_SAMPLES + 2 * FarrowLine::LAG_SAMPLES + line
    }
}
