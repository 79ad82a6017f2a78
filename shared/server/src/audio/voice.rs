//! One sound, from its start to its end: source, gate, chain, level, steering.

use std::ops::Range;
use std::sync::Arc;

use periphon_dsp::kernels::prefetch;
use periphon_engine::chain::ChainPlayer;
use periphon_engine::processor::{Context, Transport};
use periphon_engine::{Position, TICK_SAMPLES};

use super::buses::Buses;
use super::cruise::Cruise;
use super::fade::{Curve, Fade};
use super::source::Source;
use super::steering::{Room, Steering};

/// The most channels of one sound.
pub(crate) const MOST_LANES: usize = 16;

pub(super) type Scratch = [[f32; TICK_SAMPLES]; MOST_LANES];

/// What can be done to a sound. Times are in frames.
#[derive(Clone)]
pub(crate) enum Action {
    Begin {
        /// Hides the cut, if the start is late and skips ahead.
        late_fade: Option<u64>,
        /// How long before the server's first sample it was due.
        missed: u64,
    },
    Stop(u64, Option<Curve>),
    Pause(u64, Option<Curve>),
    Resume(u64, Option<Curve>),
    Gain(f64, u64, Option<Curve>),
    Spread(f64),
    /// The matrix is empty until the sound leaves its own here, to be dropped elsewhere.
    Move(Position, u64, Option<Box<[f32]>>),
    /// Likewise exchanged for the sound's own.
    Matrix(Option<Box<[f32]>>),
}

/// Why a sound is over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    Finished,
    Stopped,
    /// Every place was taken.
    Refused,
}

/// How a sound plays. Times are in frames.
pub(crate) struct Recipe {
    pub(crate) source: Source,
    /// The channels of the source that play.
    pub(crate) channels: Range<usize>,
    /// One pass of the source.
    pub(crate) length: u64,
    pub(crate) offset: u64,
    pub(crate) duration: u64,
    /// From the manifest and the velocity. It multiplies every gain.
    pub(crate) trim: f64,
    pub(crate) gain: f64,
    pub(crate) fade_in: u64,
    pub(crate) fade_out: u64,
    pub(crate) curve: Curve,
    /// With how long it rings on.
    pub(crate) chain: Option<(Box<ChainPlayer>, u64)>,
}

pub(crate) struct Voice {
    recipe: Recipe,
    pub(super) steering: Steering,
    /// In the source.
    frame: u64,
    /// Of the source, and then of the chain's tail.
    frames_left: u64,
    tail_left: u64,
    /// Fades in, out and for pauses, ahead of the chain.
    gate: Fade,
    level: Fade,
    has_begun: bool,
    is_paused: bool,
    is_stopping: bool,
    is_fading_out: bool,
    /// The time up to which it has been played.
    time: u64,
    steered_tick: Option<u64>,
    pub(crate) ending: Option<(Ending, u64)>,
}

impl Voice {
    pub(crate) fn new(recipe: Recipe, steering: Steering) -> Self {
        let mut gate = Fade::resting(0.0);
        gate.aim(1.0, recipe.fade_in, recipe.curve);
        Self {
            steering,
            frame: recipe.offset,
            frames_left: recipe.duration,
            tail_left: recipe.chain.as_ref().map_or(0, |(_, tail)| *tail),
            gate,
            level: Fade::resting(recipe.trim * recipe.gain),
            has_begun: false,
            is_paused: false,
            is_stopping: false,
            is_fading_out: false,
            time: 0,
            steered_tick: None,
            ending: None,
            recipe,
        }
    }

    pub(super) fn has_begun(&self) -> bool {
        self.has_begun
    }

    /// Gives a sound that has not begun its place.
    pub(crate) fn prepare(&mut self, mut action: Action) {
        self.act(&mut action, 0, 0);
    }

    /// Does at `time` what was due at `due`.
    pub(super) fn act(&mut self, action: &mut Action, due: u64, time: u64) {
        let curve = |curve: &Option<Curve>| curve.unwrap_or(self.recipe.curve);
        let frames = |frames: &u64| if self.has_begun { *frames } else { 0 };
        match action {
            _ if self.ending.is_some() => {}
            Action::Begin { late_fade, missed } => {
                (self.has_begun, self.time) = (true, time);
                if let Some(fade) = late_fade.filter(|_| due < time + *missed) {
                    self.skip(time + *missed - due, fade);
                }
            }
            Action::Stop(fade, _) if frames(fade) == 0 => self.end(Ending::Stopped, time),
            Action::Stop(fade, _) if self.is_stopping && self.level.frames_left <= *fade => {}
            Action::Stop(fade, shape) => {
                self.level.aim(0.0, *fade, curve(shape));
                self.is_stopping = true;
            }
            Action::Pause(fade, shape) if !self.is_paused => {
                self.gate.aim(0.0, frames(fade), curve(shape));
                (self.is_paused, self.is_fading_out) = (true, false);
            }
            Action::Resume(fade, shape) if self.is_paused => {
                self.gate.aim(1.0, *fade, curve(shape));
                self.is_paused = false;
            }
            Action::Gain(gain, fade, shape) if !self.is_stopping => {
                self.level.aim(self.recipe.trim * *gain, frames(fade), curve(shape));
            }
            Action::Pause(..) | Action::Resume(..) | Action::Gain(..) => {}
            Action::Spread(degrees) => self.steering.set_spread(*degrees),
            Action::Move(goal, time, spent) => *spent = self.steering.go_to(*goal, *time),
            Action::Matrix(matrix) => self.steering.swap_matrix(matrix),
        }
    }

    fn end(&mut self, ending: Ending, time: u64) {
        self.ending.get_or_insert((ending, time));
    }

    fn skip(&mut self, mut frames: u64, fade: u64) {
        while frames > 0 && self.is_running() {
            let piece = self.piece(frames);
            self.advance(piece);
            frames -= piece;
        }
        if self.frames_left == 0 {
            self.end(Ending::Finished, self.time);
        }
        let gain = std::mem::replace(&mut self.level, Fade::resting(0.0)).gain();
        self.level.aim(gain, fade, Curve::Linear);
    }

    fn is_running(&self) -> bool {
        self.frames_left > 0 && !(self.is_paused && self.gate.frames_left == 0)
    }

    /// How many of the next `most` frames pass before a fade or the source begins or ends.
    #[inline]
    fn piece(&mut self, most: u64) -> u64 {
        let until_fade_out = self.frames_left.saturating_sub(self.recipe.fade_out);
        if until_fade_out == 0 && !self.is_fading_out && !self.is_paused {
            // A sound that resumes within its last fade rises first.
            if self.gate.frames_left == 0 || self.gate.frames_left >= self.frames_left {
                self.gate.aim(0.0, self.frames_left, self.recipe.curve);
                self.is_fading_out = true;
            }
        }
        let last = if self.frames_left > 0 { self.frames_left } else { self.tail_left };
        let ends = [until_fade_out, self.gate.frames_left, self.level.frames_left, last];
        ends.into_iter().filter(|&frames| frames > 0).fold(most, u64::min)
    }

    #[inline]
    fn advance(&mut self, frames: u64) {
        if self.is_running() {
            self.frame += frames;
            if self.frame >= self.recipe.length {
                self.frame %= self.recipe.length;
            }
            self.frames_left -= frames;
        } else if self.frames_left == 0 {
            self.tail_left = self.tail_left.saturating_sub(frames);
        }
        self.gate.skip(frames);
        self.level.skip(frames);
    }

    /// Between ticks, hands over the ticks to come if they are all alike.
    #[inline]
    pub(super) fn cruise(&self, epoch: u32) -> Option<Cruise> {
        let Recipe { source: Source::Clip(clip), chain: None, channels, length, fade_out, .. } =
            &self.recipe
        else {
            return None;
        };
        if self.gate.frames_left > 0 || self.level.frames_left > 0 || !self.is_running() {
            return None;
        }
        let gain = (self.gate.gain() * self.level.gain()) as f32;
        let (routes, route_count) = self.steering.fixed_routes(epoch, channels.start, gain)?;
        let frames = self.frames_left.saturating_sub(*fade_out).min(length - self.frame);
        let (frame, limit) = (self.frame as usize, (self.frame + frames) as usize);
        Some(Cruise { clip: Arc::clone(clip), frame, limit, epoch, route_count, routes })
            .filter(|cruise| cruise.goes_on(epoch))
    }

    /// Carries on from where its cruise has come to.
    pub(super) fn take_over(&mut self, cruise: Cruise) {
        let frames = cruise.frame as u64 - self.frame;
        self.advance(frames);
        self.time += frames;
    }

    /// Asks for the memory, outside itself, that it reads in its next tick.
    #[inline]
    pub(super) fn prefetch(&self) {
        self.steering.prefetch();
        if let Source::Clip(clip) = &self.recipe.source {
            for samples in &clip.channels[self.recipe.channels.clone()] {
                let rest = &samples[self.frame as usize..];
                prefetch(&rest[..rest.len().min(TICK_SAMPLES)]);
            }
        }
    }

    /// Plays up to `time`, which is in this tick or its end.
    pub(super) fn play_until(
        &mut self,
        time: u64,
        room: &mut Room<'_>,
        scratch: &mut Scratch,
        transport: &Transport,
    ) {
        while self.has_begun && self.time < time && self.ending.is_none() {
            let tick = Some(self.time / TICK_SAMPLES as u64);
            if std::mem::replace(&mut self.steered_tick, tick) != tick
                && !self.steering.begin_tick(room)
            {
                return self.end(Ending::Refused, self.time);
            }
            let frames = self.piece((time - self.time).min(self.recipe.length - self.frame));
            self.play(frames as usize, room.buses, scratch, transport);
            self.advance(frames);
            self.time += frames;
            if self.is_stopping && self.level.frames_left == 0 {
                self.end(Ending::Stopped, self.time);
            } else if self.frames_left == 0 && self.tail_left == 0 {
                self.end(Ending::Finished, self.time);
            }
        }
    }

    #[inline]
    fn play(&mut self, frames: usize, buses: &mut Buses, scratch: &mut Scratch, song: &Transport) {
        let (start, is_running) = (self.time as usize % TICK_SAMPLES, self.is_running());
        let Recipe { source, channels, chain, .. } = &mut self.recipe;
        let is_steady = self.gate.frames_left == 0 && self.level.frames_left == 0;
        match (&*source, &chain) {
            (_, None) if !is_running => return,
            (Source::Clip(clip), None) if is_steady => {
                let gain = (self.gate.gain() * self.level.gain()) as f32;
                for (lane, samples) in clip.channels[channels.clone()].iter().enumerate() {
                    let samples = &samples[self.frame as usize..][..frames];
                    self.steering.mix(lane, samples, start, gain, buses);
                }
                return;
            }
            _ => {}
        }
        let mut lanes = scratch.each_mut().map(|lane| &mut lane[..frames]);
        let lanes = &mut lanes[..channels.len()];
        for (samples, channel) in lanes.iter_mut().zip(channels.clone()) {
            if is_running {
                source.fill(channel, self.frame, samples);
                self.gate.apply(samples);
            } else {
                samples.fill(0.0);
            }
        }
        if let Some((chain, _)) = chain {
            chain.process(lanes, &Context::new(*song, &[]));
        }
        for (lane, samples) in lanes.iter_mut().enumerate() {
            self.level.apply(samples);
            self.steering.mix(lane, samples, start, 1.0, buses);
        }
    }
}
