//! The renderer that puts propagation and rooms around another.

use std::ops::Range;

use periphon_dsp::kernels::{Ramp, mix_ramp, scale_ramp};
use periphon_dsp::tone::ToneBank;
use periphon_dsp::units::smooth_step;
use periphon_dsp::{DelayLine, Interpolation};

use super::emitter::{Emitter, Way, Ways};
use super::late::{self, Late};
use super::shade::Shade;
use super::surroundings::Surroundings;
use crate::bus::{Bus, Span};
use crate::render::{Placement, Render, Step, Voices};
use crate::{EngineSize, RigSettings, TICK_SAMPLES, Wave};

/// How long a tone filter rings.
const RINGING_SECONDS: f64 = 0.04;
/// A rig that is swapped in fades its input in, or the start would come out of a delay as a click.
const ENTRY_SECONDS: f64 = 0.015;

/// An object that is changed on its way.
struct Source {
    object: usize,
    emitter: Emitter,
    line: Option<DelayLine>,
    /// Its channels in the bus.
    reflections: Range<usize>,
    send: usize,
    /// How long it sounds after its input has stopped.
    tail_ticks: u64,
    /// The first tick in which it is silent.
    until_tick: u64,
    /// The last tick that its ways were set for.
    planned_tick: Option<u64>,
}

/// The channels of its bus are the objects, then their reflections, then the reverb's outputs,
/// all of which are voices of the inner renderer, and then the objects' sends to the reverb.
pub(crate) struct Scenery {
    inner: Box<dyn Render>,
    surroundings: Surroundings,
    sources: Box<[Source]>,
    late: Option<Late>,
    late_channels: Range<usize>,
    bank: ToneBank,
    bus: Bus,
    /// One for each channel.
    ways: Box<[Way]>,
    is_running: Box<[bool]>,
    /// One for each object.
    airs: Box<[Shade]>,
    is_source: Box<[bool]>,
    /// One for each voice.
    steps: Box<[Step]>,
    until_ticks: Box<[u64]>,
    sounding: Vec<usize>,
    inner_tail_ticks: u64,
    longest_tail_ticks: u64,
    /// The first since the last reset.
    first_tick: Option<u64>,
}

impl Scenery {
    /// Builds the renderer that `inner` gives for a number of voices, inside a scenery if
    /// `settings` need one.
    pub(crate) fn around<E>(
        settings: &RigSettings,
        size: EngineSize,
        inner: impl FnOnce(usize) -> Result<Box<dyn Render>, E>,
    ) -> Result<Box<dyn Render>, E> {
        let (needs, EngineSize { sample_rate, objects, .. }) = (&settings.acoustics, size);
        if needs.is_empty() {
            return inner(objects);
        }
        let renderer_delays = settings.renderer_delays();
        let surroundings = Surroundings::new(needs.shared, sample_rate, renderer_delays);
        let (mut sources, mut is_source, mut voices) = (Vec::new(), vec![false; objects], objects);
        for (object, needs) in
            needs.objects.iter().enumerate().take(objects).filter(|(_, it)| it.is_changed)
        {
            let seconds = needs.line_seconds(renderer_delays);
            let samples = seconds.map(|seconds| (seconds * sample_rate) as usize + 32);
            let first = voices;
            voices += needs.echo_seconds.map_or(0, |_| surroundings.mirrors.len());
            is_source[object] = true;
            sources.push(Source {
                object,
                emitter: Emitter::new(
                    needs.doppler_seconds.and(seconds).unwrap_or(0.0),
                    sample_rate,
                ),
                line: samples
                    .map(|samples| DelayLine::new(samples, TICK_SAMPLES, Interpolation::Fine)),
                reflections: first..voices,
                send: sources.len(),
                tail_ticks: (samples.unwrap_or(0) + (RINGING_SECONDS * sample_rate) as usize)
                    .div_ceil(TICK_SAMPLES) as u64,
                until_tick: 0,
                planned_tick: None,
            });
        }
        let wave = Wave { plane: true, ..Wave::default() };
        let mut steps = vec![Step { wave, ..Step::default() }; voices];
        let late = needs.shared.reverb_seconds.map(|tail_seconds| {
            let placements = late::placements(settings, renderer_delays);
            steps.extend(placements.iter().map(|&to| Step {
                from: to,
                to,
                wave,
                ..Step::default()
            }));
            Late::new(tail_seconds, placements.len(), sample_rate)
        });
        sources.iter_mut().for_each(|source| source.send += steps.len());
        let (inner, channels) = (inner(steps.len())?, steps.len() + sources.len());
        Ok(Box::new(Self {
            inner_tail_ticks: inner.tail_samples().div_ceil(TICK_SAMPLES) as u64,
            longest_tail_ticks: sources.iter().map(|it| it.tail_ticks).max().unwrap_or(0),
            inner,
            surroundings,
            sources: sources.into(),
            late,
            late_channels: voices..steps.len(),
            bank: ToneBank::new(sample_rate),
            bus: Bus::new(channels),
            ways: vec![Way::default(); channels].into(),
            is_running: vec![false; channels].into(),
            airs: vec![Shade::default(); objects].into(),
            is_source: is_source.into(),
            until_ticks: vec![0; steps.len()].into(),
            sounding: Vec::with_capacity(steps.len()),
            steps: steps.into(),
            first_tick: None,
        }))
    }

    fn begin_tick(&mut self, voices: &Voices<'_>) {
        let is_first = self.first_tick.is_none();
        self.first_tick.get_or_insert(voices.span.tick);
        self.inner_tail_ticks = self.inner.tail_samples().div_ceil(TICK_SAMPLES) as u64;
        let around = &mut self.surroundings;
        around.begin_tick(voices, is_first);
        if let Some(late) = &mut self.late {
            late.begin_tick(&around.settings, around.has_changed);
        }
        self.is_running.fill(false);
        for source in &mut self.sources {
            if let Some(controls) = voices.controls.objects.get(source.object) {
                source.emitter.follow(controls, &voices.steps[source.object], around, is_first);
            }
        }
    }

    /// Sets a source's ways and steps for this tick.
    fn plan(&mut self, index: usize, step: &Step, tick: u64) {
        let (source, around) = (&mut self.sources[index], &self.surroundings);
        let (object, reflections, emitter) =
            (source.object, source.reflections.clone(), &mut source.emitter);
        let wakes = source.planned_tick.replace(tick).is_none_or(|last| last + 1 != tick);
        let ranges = [object..object + 1, reflections.clone(), source.send..source.send + 1];
        let Ok([[direct], echoes, [send]]) = self.ways.get_disjoint_mut(ranges) else { return };
        let mut ways = Ways { direct, air: &mut self.airs[object], reflections: echoes, send };
        if wakes {
            ways.reflections.fill(Way::default());
            (*ways.direct, *ways.send, *ways.air) = Default::default();
        }
        if wakes || emitter.has_jumped {
            emitter.first_distance = step.to.distance;
        }
        if std::mem::take(&mut emitter.is_stale) || wakes {
            emitter.plan(step, around, &mut ways);
        }
        let advance = |way: &mut Way| {
            // A way that was silent starts at its new delay.
            if way.shade.gains[1] == 0.0 {
                way.tap = Default::default();
            }
            way.tap.aim(way.delay_samples, emitter.has_jumped, around.ticks_per_fade);
            way.shade.step(&self.bank, around.rate);
            way.shade.gains != [0.0; 2]
        };

        advance(ways.direct);
        ways.air.step(&self.bank, around.rate);
        self.is_running[object] = true;
        let mut heard = step.to;
        if emitter.lags() {
            heard = ways.direct.placement(&step.to, around);
            let further = emitter.gain_at(heard.distance) - emitter.gain_at(step.to.distance);
            heard.gain += heard.own_gain * further as f32;
        }
        let gain = ways.direct.shade.gains[1] * ways.air.gains[1];
        let shaded =
            |it: Placement| Placement { gain: it.gain * gain, own_gain: it.own_gain * gain, ..it };
        let from = match (wakes, emitter.lags()) {
            (false, _) => self.steps[object].to,
            (true, false) => shaded(step.from),
            (true, true) => shaded(heard),
        };
        self.steps[object] = Step { from, to: shaded(heard), ..*step };

        for (channel, way) in reflections.zip(ways.reflections) {
            self.is_running[channel] = advance(way);
            let gain = step.to.own_gain * way.shade.gains[1];
            let to = Placement { gain, lfe_gain: 0.0, ..way.placement(&step.to, around) };
            let own = &mut self.steps[channel];
            (own.from, own.to) = (if wakes { to } else { own.to }, to);
        }
        self.is_running[source.send] = self.late.is_some() && advance(ways.send);
    }

    /// Fills a source's channels with its delayed input.
    fn read(&mut self, index: usize, span: Span) {
        let source = &mut self.sources[index];
        let input = &mut [0.0; TICK_SAMPLES][span.range()];
        input.copy_from_slice(self.bus.channel(source.object, span));
        if let Some(line) = &mut source.line {
            let ticks = ENTRY_SECONDS * self.surroundings.sample_rate / TICK_SAMPLES as f64;
            let age =
                self.first_tick.filter(|&it| it > 0).map_or(ticks, |it| (span.tick - it) as f64);
            if age < ticks {
                let [start, end] = [age, age + 1.0].map(|age| smooth_step(age / ticks) as f32);
                scale_ramp(input, Ramp::new(start, end, TICK_SAMPLES, span.start));
            }
            line.write(input);
            let mut read = |channel: usize, interpolation| {
                line.set_interpolation(interpolation);
                if self.is_running[channel] {
                    self.ways[channel].tap.read(line, self.bus.channel_mut(channel, span), span);
                }
            };
            read(source.object, Interpolation::Fine);
            source.reflections.clone().for_each(|channel| read(channel, Interpolation::Standard));
            if self.surroundings.renderer_delays {
                return read(source.send, Interpolation::Standard);
            }
            input.copy_from_slice(self.bus.channel(source.object, span));
        }
        self.bus.channel_mut(source.send, span).copy_from_slice(input);
    }

    fn filter(&mut self, span: Span) {
        let mut all = self.bus.block(0..self.ways.len(), span);
        let tones = self.ways.iter_mut().map(|way| &mut way.shade.tone).zip(all.iter_mut());
        let running = tones.zip(&self.is_running).filter_map(|(it, &runs)| runs.then_some(it));
        self.bank.process(running, span.start);
        let tones = self.airs.iter_mut().map(|air| &mut air.tone).zip(all.iter_mut());
        let running = tones.zip(&self.is_running).filter_map(|(it, &runs)| runs.then_some(it));
        self.bank.process(running, span.start);
    }

    fn reverberate(&mut self, voices: &Voices<'_>) {
        let (Some(late), span) = (&mut self.late, voices.span) else { return };
        let sum = &mut [0.0; TICK_SAMPLES][span.range()];
        for source in self.sources.iter().filter(|source| self.is_running[source.send]) {
            let (step, [start, end]) =
                (&voices.steps[source.object], self.ways[source.send].shade.gains);
            let ramp = Ramp::new(
                start * step.from.own_gain,
                end * step.to.own_gain,
                TICK_SAMPLES,
                span.start,
            );
            mix_ramp(sum, self.bus.channel(source.send, span), ramp);
        }
        if late.render(sum, &mut self.bus, self.late_channels.clone(), span) {
            self.until_ticks[self.late_channels.clone()]
                .fill(span.tick + 1 + self.inner_tail_ticks);
        } else {
            self.bus.block(self.late_channels.clone(), span).iter_mut().for_each(|it| it.fill(0.0));
        }
    }
}

impl Render for Scenery {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        if span.start == 0 {
            self.begin_tick(voices);
        }
        let (objects, until_tick) = (self.airs.len(), span.tick + 1 + self.inner_tail_ticks);
        let mut sounding = voices.sounding.iter().copied().peekable();
        let mut sources = 0..self.sources.len();
        for object in 0..objects {
            let input = sounding.next_if_eq(&object).map(|_| voices.audio.channel(object, span));
            let input = input.filter(|samples| samples.iter().any(|&sample| sample != 0.0));
            let source = if self.is_source[object] { sources.next() } else { None };
            let is_awake = match source.map(|index| &mut self.sources[index]) {
                Some(source) => {
                    if input.is_some() {
                        source.until_tick = span.tick + 1 + source.tail_ticks;
                    }
                    span.tick < source.until_tick
                }
                None => input.is_some(),
            };
            if is_awake {
                self.until_ticks[object] = until_tick;
            }
            match input {
                Some(input) => self.bus.channel_mut(object, span).copy_from_slice(input),
                None if span.tick < self.until_ticks[object] => {
                    self.bus.channel_mut(object, span).fill(0.0)
                }
                None => continue,
            }
            match source {
                Some(index) if is_awake => {
                    if self.sources[index].planned_tick != Some(span.tick) {
                        self.plan(index, &voices.steps[object], span.tick);
                    }
                    self.read(index, span);
                }
                Some(_) => self.steps[object].from = self.steps[object].to,
                None => self.steps[object] = voices.steps[object],
            }
        }
        for channel in objects..self.late_channels.start {
            if self.is_running[channel] {
                self.until_ticks[channel] = until_tick;
            } else if span.tick < self.until_ticks[channel] {
                self.bus.channel_mut(channel, span).fill(0.0);
            }
        }
        self.filter(span);
        self.reverberate(voices);
        self.sounding.clear();
        self.sounding.extend((0..self.steps.len()).filter(|&it| span.tick < self.until_ticks[it]));
        let Self { sounding, steps, bus, .. } = self;
        self.inner.render(&Voices { sounding, steps, audio: bus, ..*voices }, output);
    }

    fn reset(&mut self) {
        self.inner.reset();
        for source in &mut self.sources {
            if source.planned_tick.take().is_some() {
                source.line.iter_mut().for_each(DelayLine::reset);
            }
            source.until_tick = 0;
        }
        self.late.iter_mut().for_each(Late::reset);
        self.until_ticks.fill(0);
        self.first_tick = None;
    }

    fn latency_samples(&self) -> usize {
        self.inner.latency_samples()
    }

    fn tail_samples(&self) -> usize {
        let reverb = self.late.as_ref().map_or(0, |late| late.tail_samples);
        self.longest_tail_ticks as usize * TICK_SAMPLES + reverb + self.inner.tail_samples()
    }
}
