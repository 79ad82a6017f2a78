//! 2.5D wave field synthesis.
//!
//! Each object is filtered and written to one delay line, which every speaker taps. A tick is
//! collected whole, worked on by any crew that there is, and played during the next one. Whatever
//! the taps cannot glide to (a jump, or a step through the array) is reached by a crossfade to a
//! second set of taps.

mod array;
mod jobs;
mod law;
mod layer;
mod quad;
#[cfg(test)]
mod tests;
mod track;

use periphon_dsp::units::SPEED_OF_SOUND;
use periphon_dsp::{BiquadCoefficients, FarrowLine, kernels};

pub(crate) use self::array::Array;
use self::array::Element;
use self::jobs::{Bank, Jobs};
pub(crate) use self::law::Wavefront;
use self::quad::Quad;
use self::track::{Cue, Source};
use super::late::Late;
use super::mixer::LfeSend;
use super::{Mixer, Render, Voice, Voices};
use crate::bus::{Bus, Span};
use crate::crew::Shared;
use crate::knobs::{Scale, Value};
use crate::{Crew, EngineSize, Layout, TICK_SAMPLES};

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

/// The speakers that one job plays.
const BANK_SPEAKERS: usize = u16::BITS as usize;
const FADE_SECONDS: f64 = 0.064;
/// Of each of the two poles that the weights go through.
const WEIGHT_SECONDS: f64 = 0.008;
/// By then the prefilter's lowest pole has died away.
const PREFILTER_SECONDS: f64 = 0.08;

/// What all tracks share.
struct Plan {
    array: Array,
    /// For each bank, a bit for each speaker that is wanted.
    wanted: Box<[u16]>,
    prefilter: Option<[BiquadCoefficients; 2]>,
    /// Both are whole numbers.
    pre_delay_samples: f64,
    longest_delay_samples: f64,
    reach_samples: f64,
    weight_rate: f64,
    fade_ticks: u32,
}

impl Plan {
    /// The part of the way to the origin that is left to this renderer, in metres.
    fn travel(&self, front: &Wavefront, source: &Source) -> f64 {
        let reach = self.reach_samples / source.samples_per_metre;
        if source.has_travelled { 0.0 } else { front.travel.min(reach) }
    }

    #[inline(always)]
    fn delay(&self, metres: Quad, source: &Source) -> Quad {
        metres * source.samples_per_metre + self.pre_delay_samples
    }

    fn latency_samples(&self) -> usize {
        TICK_SAMPLES + FarrowLine::LAG_SAMPLES + self.pre_delay_samples as usize
    }
}

pub(crate) struct Wfs {
    jobs: Shared<Jobs>,
    sample_rate: f64,
    /// Whether anything sounded in the previous tick, and so a round was begun.
    has_round: bool,
    /// What the previous tick gave, unless it gave nothing.
    ready: Box<[Box<Bank>]>,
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
        EngineSize { objects, sample_rate, .. }: EngineSize,
        crew: Option<&Crew>,
    ) -> Self {
        let array = Array::new(layout, settings);
        let per_metre = sample_rate / SPEED_OF_SOUND;
        let needed = (array.extent.max(array.radius) + 0.1) * per_metre;
        let pre_delay_samples = needed.min(settings.pre_delay_ms / 1000.0 * sample_rate).ceil();
        let reach_samples = settings.reach * per_metre;
        let spread_samples = (2.0 * array.radius.min(1000.0) + 2.0) * per_metre;
        let ticks = |seconds: f64| seconds * sample_rate / TICK_SAMPLES as f64;
        let bit = |it: &Element| u16::from(wanted.is_none_or(|all| all.contains(&it.channel)));
        let bits = |bank: &[Element]| bank.iter().rev().fold(0, |bits, it| bits << 1 | bit(it));
        let plan = Plan {
            wanted: array.elements.chunks(BANK_SPEAKERS).map(bits).collect(),
            prefilter: array.prefilter(sample_rate),
            pre_delay_samples,
            reach_samples,
            longest_delay_samples: (pre_delay_samples + reach_samples + spread_samples).ceil(),
            weight_rate: 1.0 - (-1.0 / ticks(WEIGHT_SECONDS)).exp(),
            fade_ticks: ticks(FADE_SECONDS).ceil() as u32,
            array,
        };
        let lfes = layout.lfe_outputs();
        let senders = if lfes.is_empty() { 0 } else { objects };
        let late_lfes = Late::new(lfes.into_iter(), plan.latency_samples());
        let jobs = Jobs::new(plan, objects);
        let counts = jobs.counts();
        Self {
            jobs: Shared::new(jobs, counts, crew),
            sample_rate,
            has_round: false,
            ready: counts.iter().flat_map(|it| 0..it[1]).map(|_| Bank::silent()).collect(),
            is_ready: false,
            lfe_sends: Mixer::new(LfeSend::new(layout), senders, layout.channels()),
            late_lfes,
        }
    }

    fn cue(&self, voice: &Voice<'_>, voices: &Voices<'_>) -> Cue {
        let speed = voices.controls.acoustics.speed_of_sound;
        let speed = if (10.0..=5000.0).contains(&speed) { speed } else { SPEED_OF_SOUND };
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
        Cue { tick: voices.span.tick, start: voice.from.offset, source }
    }

    fn play_ready(&self, span: Span, output: &mut Bus) {
        let elements = self.jobs.work().plan.array.elements.chunks(BANK_SPEAKERS);
        for (bank, elements) in self.ready.iter().zip(elements.cycle()) {
            for (speaker, element) in elements.iter().enumerate() {
                if let Some(samples) = bank.speaker(speaker) {
                    let output = output.channel_mut(element.channel, span);
                    kernels::mix(output, &samples[span.range()], 1.0);
                }
            }
        }
    }
}

impl Render for Wfs {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        if span.start == 0 {
            self.is_ready = std::mem::take(&mut self.has_round);
            if self.is_ready {
                self.jobs.finish();
                self.jobs.work().collect(&mut self.ready);
            }
        }
        let mut any_sends = false;
        for voice in voices.iter() {
            self.jobs.work().feed(&voice, span, span.ends_tick().then(|| self.cue(&voice, voices)));
            any_sends |= voice.from.lfe_gain != 0.0 || voice.to.lfe_gain != 0.0;
        }
        // The round runs beside all that the engine and its front end do until the next tick.
        if span.ends_tick() && !voices.sounding.is_empty() {
            self.jobs.begin();
            self.has_round = true;
        }
        if self.is_ready {
            self.play_ready(span, output);
        }
        if any_sends {
            self.lfe_sends.render(voices, self.late_lfes.input(span, output));
        }
        self.late_lfes.finish(span, output);
    }

    fn reset(&mut self) {
        self.jobs.finish();
        self.jobs.work().reset();
        (self.has_round, self.is_ready) = (false, false);
        self.lfe_sends.reset();
        self.late_lfes.reset();
    }

    fn latency_samples(&self) -> usize {
        self.jobs.work().plan.latency_samples()
    }

    /// This also leaves a voice's line silent by the time that the voice disappears.
    fn tail_samples(&self) -> usize {
        let plan = &self.jobs.work().plan;
        let ringing = plan.prefilter.map_or(0.0, |_| PREFILTER_SECONDS * self.sample_rate);
        TICK_SAMPLES + 2 * FarrowLine::LAG_SAMPLES + (plan.longest_delay_samples + ringing) as usize
    }
}
