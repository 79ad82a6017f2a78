//! The voices: each follows one note, in straight lines from event to event and tick to tick.

use std::ops::Range;

use periphon_dsp::kernels::{StripDesign, Strips};

use super::Scan;
use super::channels::{Channels, Touch};
use super::generator::{Generator, Recipe};
use super::modulation::Modulation;
use super::patch::Patch;
use crate::{Position, TICK_SAMPLES};

/// A line that begins late in a tick is no steeper than this. The next tick makes up for it.
const SHORTEST_LINE_SAMPLES: usize = 32;
/// How long a stolen or choked voice takes to fall silent.
const FADE_SECONDS: f64 = 0.005;

/// In the order in which voices are taken for a new note.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum State {
    Free,
    Fading,
    Released,
    /// Its key is up, and the pedal down.
    Sustained,
    Held,
}

/// Which note a voice plays.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Key {
    pub(super) channel: u8,
    pub(super) key: u8,
    pub(super) id: Option<i32>,
}

#[derive(Clone, Copy)]
pub(super) struct Voice {
    pub(super) state: State,
    pub(super) key: Key,
    /// What note expressions and its key's aftertouch have set.
    pub(super) own_touch: Touch,
    channel_touch: Touch,
    /// At the frame where its line began.
    pub(super) modulation: Modulation,
    frame: usize,
    /// At the end of the tick. `None` until the line has been planned.
    planned: Option<Modulation>,
    /// Whether it has yet to give its first sample.
    pub(super) is_new: bool,
    is_restarting: bool,
    generator: Generator,
    pub(super) position: Position,
    /// While it is free, the ticks until the engine has played its tail.
    pub(super) cooling_ticks: usize,
}

impl Voice {
    /// Ends its line at `frame`, so that an event can change it.
    pub(super) fn interrupt(&mut self, patch: &Patch, frame: usize) -> &mut Modulation {
        if self.planned.take().is_some() {
            self.modulation.advance(patch, self.frame..frame);
        }
        self.frame = frame;
        &mut self.modulation
    }
}

pub(super) struct Voices {
    pub(super) voices: Vec<Voice>,
    pub(super) recipe: Recipe,
    design: StripDesign,
    /// A voice's sides have neighbouring lanes, which are also its objects in the engine.
    strips: Vec<Strips>,
    audio: Vec<[[f32; TICK_SAMPLES]; Strips::LANES]>,
}

impl Voices {
    /// Has room for at least `count`.
    pub(super) fn new(patch: &Patch, recipe: Recipe, count: usize) -> Self {
        let banks = (count * recipe.sides).div_ceil(Strips::LANES);
        let voice = Voice {
            state: State::Free,
            key: Key::default(),
            own_touch: Touch::NEUTRAL,
            channel_touch: Touch::NEUTRAL,
            modulation: Modulation::new(patch, 0, 0.0),
            frame: 0,
            planned: None,
            is_new: false,
            is_restarting: false,
            generator: Generator::default(),
            position: Position::default(),
            cooling_ticks: 0,
        };
        Self {
            voices: vec![voice; banks * Strips::LANES / recipe.sides],
            recipe,
            design: patch.settings.filter.design(patch.settings.shaper.curve),
            strips: vec![Strips::default(); banks],
            audio: vec![[[0.0; TICK_SAMPLES]; Strips::LANES]; banks],
        }
    }

    pub(super) fn reset(&mut self) {
        self.strips.fill(Strips::default());
        self.voices.iter_mut().for_each(|it| (it.state, it.cooling_ticks) = (State::Free, 0));
    }

    /// Carries on the notes of `old`, between ticks.
    pub(super) fn succeed(&mut self, old: &Self) {
        let sounding = old.voices.iter().enumerate().filter(|(_, it)| it.state != State::Free);
        for (index, (old_index, voice)) in (0..self.voices.len()).zip(sounding) {
            self.voices[index] = *voice;
            self.voices[index].generator.change_tables(&self.recipe);
            let sides = old.recipe.sides;
            self.each_lane(index, |strips, lane| {
                let old_lane = old_index * sides + lane % sides;
                strips.copy_lane(lane, &old.strips[old_lane / Strips::LANES], old_lane);
            });
        }
    }

    #[inline]
    fn each_lane(&mut self, voice: usize, mut act: impl FnMut(&mut Strips, usize)) {
        for lane in voice * self.recipe.sides..(voice + 1) * self.recipe.sides {
            act(&mut self.strips[lane / Strips::LANES], lane);
        }
    }

    /// The level of a voice's amp envelope.
    pub(super) fn level(&self, voice: usize) -> f32 {
        let lane = voice * self.recipe.sides;
        self.strips[lane / Strips::LANES].level(lane)
    }

    /// Gives a voice a note. One that sounds begins its attack from where it is, without a break.
    pub(super) fn strike(
        &mut self,
        patch: &Patch,
        index: usize,
        frame: usize,
        key: Key,
    ) -> &mut Modulation {
        let voice = &mut self.voices[index];
        if voice.state == State::Free || voice.is_new {
            (voice.planned, voice.is_new) = (None, true);
            voice.modulation = Modulation::new(patch, frame, key.key.into());
        }
        (voice.state, voice.key, voice.own_touch) = (State::Held, key, Touch::NEUTRAL);
        voice.is_restarting = !voice.is_new;
        self.each_lane(index, |strips, lane| strips.trigger(lane, &patch.amp_shape));
        self.voices[index].interrupt(patch, frame)
    }

    pub(super) fn release(&mut self, patch: &Patch, index: usize, frame: usize) {
        let voice = &mut self.voices[index];
        voice.interrupt(patch, frame).envelopes.iter_mut().for_each(|it| it.release());
        voice.state = if voice.is_new { State::Free } else { State::Released };
        self.each_lane(index, |strips, lane| strips.release(lane, &patch.amp_shape));
    }

    pub(super) fn fade(&mut self, patch: &Patch, index: usize) {
        let voice = &mut self.voices[index];
        voice.state = if voice.is_new { State::Free } else { State::Fading };
        let samples = (FADE_SECONDS * patch.sample_rate) as f32;
        self.each_lane(index, |strips, lane| strips.fade(lane, samples));
    }

    /// Takes up a change of the amp envelope's knobs.
    pub(super) fn reshape(&mut self, patch: &Patch) {
        for index in 0..self.voices.len() {
            if self.voices[index].state != State::Free {
                self.each_lane(index, |strips, lane| strips.reshape(lane, &patch.amp_shape));
            }
        }
    }

    /// Frees the voices that have fallen silent, to rest for `tail_ticks`.
    pub(super) fn end_tick(&mut self, tail_ticks: usize) {
        for index in 0..self.voices.len() {
            let (is_silent, voice) = (self.level(index) == 0.0, &mut self.voices[index]);
            match voice.state {
                State::Free => voice.cooling_ticks = voice.cooling_ticks.saturating_sub(1),
                State::Fading | State::Released if is_silent => {
                    (voice.state, voice.cooling_ticks) = (State::Free, tail_ticks);
                }
                _ => {
                    voice.modulation = voice.planned.take().unwrap_or(voice.modulation);
                    voice.frame = 0;
                }
            }
        }
    }

    /// Plans a line to the end of the tick. True for a new voice, which has yet to be placed.
    #[inline]
    fn plan(&mut self, patch: &Patch, channels: &Channels, index: usize) -> bool {
        let voice = &mut self.voices[index];
        let manager = channels.manager(voice.key.channel);
        // The channel of an MPE note passes to another note as soon as its key is up.
        if manager.is_none() || voice.state == State::Held {
            voice.channel_touch = channels.touch(voice.key.channel);
        }
        let touch = voice.own_touch.and(voice.channel_touch);
        voice.modulation.touch_aim = manager.map_or(touch, |it| touch.and(channels.touch(it)));
        let is_new = std::mem::take(&mut voice.is_new);
        if is_new {
            voice.modulation.touch = voice.modulation.touch_aim;
            let now = voice.modulation.evaluate(patch);
            voice.generator.start(&self.recipe, &voice.modulation, &now);
            self.each_lane(index, |strips, lane| {
                strips.start(lane, now.strip);
                strips.trigger(lane, &patch.amp_shape);
            });
        }
        let voice = &mut self.voices[index];
        let planned = voice.planned.insert(voice.modulation);
        planned.advance(patch, voice.frame..TICK_SAMPLES);
        let then = planned.evaluate(patch);
        let is_restarting = std::mem::take(&mut voice.is_restarting);
        let leaps = [0, 1].map(|it| {
            let has_wrapped =
                planned.scan_passes[it] as u64 != voice.modulation.scan_passes[it] as u64;
            is_restarting || (has_wrapped && patch.settings.oscillators()[it].scan == Scan::Loop)
        });
        let samples = (TICK_SAMPLES - voice.frame).max(SHORTEST_LINE_SAMPLES);
        voice.generator.aim(&self.recipe, &then, samples, leaps);
        voice.position = then.position;
        self.each_lane(index, |strips, lane| strips.aim(lane, then.strip, samples));
        is_new
    }

    /// Renders frames of the tick in which no event falls. `place` is told of each new voice.
    pub(super) fn render(
        &mut self,
        patch: &Patch,
        channels: &Channels,
        frames: Range<usize>,
        mut place: impl FnMut(&Self, usize),
    ) {
        let sides = self.recipe.sides;
        let per_bank = Strips::LANES / sides;
        for bank in 0..self.strips.len() {
            let mut sounds = false;
            for index in bank * per_bank..(bank + 1) * per_bank {
                if self.voices[index].state == State::Free {
                    continue;
                }
                if self.voices[index].planned.is_none() && self.plan(patch, channels, index) {
                    place(self, index);
                }
                let audio = &mut self.audio[bank][index % per_bank * sides..][..sides];
                self.voices[index].generator.render(&self.recipe, audio, frames.clone());
                sounds = true;
            }
            if sounds {
                let audio = &mut self.audio[bank];
                self.strips[bank].process(&self.design, &patch.amp_shape, audio, frames.clone());
            }
        }
    }

    /// The voice that an object belongs to and its audio in this tick, unless that voice is free.
    #[inline]
    pub(super) fn object(&self, object: usize) -> Option<(&Voice, &[f32; TICK_SAMPLES])> {
        let voice = self.voices.get(object >> (self.recipe.sides - 1))?;
        let audio = &self.audio[object / Strips::LANES][object % Strips::LANES];
        (voice.state != State::Free).then_some((voice, audio))
    }
}
