//! The clock: cuts a host's blocks into ticks, and moves audio and controls through the rig.

use std::ops::Range;

use periphon_dsp::kernels::{self, FlushDenormals};

use crate::bus::{Bus, Span};
use crate::crossfade::Crossfader;
use crate::follow::{ListenerFollower, ObjectFollower};
use crate::render::{Step, Voices};
use crate::{Controls, EngineSize, ObjectControls, Response, Rig, TICK_SAMPLES};

/// The front end's side of [`Engine::process`].
///
/// Objects and channels count from 0 here. `frames` counts from the start of the block, and is at
/// most a tick long. Every input of those frames is read before any output is written, so inputs
/// and outputs may be the same buffers.
pub trait Driver {
    /// Called as each tick begins, to set the controls for `time_samples`, which is the end of
    /// that tick, counted from the last reset. The first tick is preceded by a call for time 0,
    /// whose controls apply without smoothing.
    fn control(&mut self, time_samples: u64, controls: &mut Controls);

    /// An object's audio, or `None` for silence.
    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]>;

    /// Takes a channel's audio.
    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]);
}

/// Renders objects to outputs. Only [`new`](Self::new) allocates.
///
/// The output does not depend on the sizes of the blocks. NaN and infinity on an input are silence.
pub struct Engine {
    controls: Controls,
    listener: ListenerFollower,
    seat: ListenerFollower,
    followers: Box<[ObjectFollower]>,
    steps: Box<[Step]>,
    /// For each object, the first tick in which the renderer no longer needs it.
    sounds_until_tick: Box<[u64]>,
    /// Has room for every object.
    sounding: Vec<usize>,
    inputs: Bus,
    outputs: Bus,
    rigs: Crossfader<Rig>,
    /// What a rig gives while it fades in.
    entering: Bus,
    time_samples: u64,
}

impl Engine {
    /// An engine at time 0. `rig` must be built for the same `size`.
    pub fn new(size: EngineSize, rig: Rig) -> Self {
        Self {
            controls: Controls::new(size.objects),
            listener: ListenerFollower::new(size.sample_rate),
            seat: ListenerFollower::new(size.sample_rate),
            steps: vec![Step::default(); size.objects].into(),
            followers: (0..size.objects).map(|_| ObjectFollower::new(size.sample_rate)).collect(),
            sounds_until_tick: vec![0; size.objects].into(),
            sounding: Vec::with_capacity(size.objects),
            inputs: Bus::new(size.objects),
            outputs: Bus::new(size.channels),
            rigs: Crossfader::new(rig, size.sample_rate),
            entering: Bus::new(size.channels),
            time_samples: 0,
        }
    }

    /// Forgets all sound and movement, ends any crossfade, and goes back to time 0.
    pub fn reset(&mut self) {
        self.rigs.reset();
        self.sounds_until_tick.fill(0);
        self.time_samples = 0;
    }

    /// Resets `rig` and crossfades to it; at time 0 it takes over at once. It is handed back
    /// unless [`can_swap`](Self::can_swap).
    pub fn swap(&mut self, rig: Rig) -> Result<(), Rig> {
        self.rigs.offer(rig, self.time_samples == 0)
    }

    /// False from a swap until its old rig has been taken.
    pub fn can_swap(&self) -> bool {
        self.rigs.is_free()
    }

    /// The rig that a finished swap replaced, to keep or to drop on another thread.
    pub fn take_retired(&mut self) -> Option<Rig> {
        self.rigs.take_retired()
    }

    /// Gives an object new controls at once, without a glide, even within a tick. It is for an
    /// object that is silent and about to sound.
    pub fn place(&mut self, object: usize, controls: &ObjectControls) {
        if let Some(follower) = self.followers.get_mut(object) {
            self.controls.objects[object] = *controls;
            follower.jump(controls, &self.listener, &mut self.steps[object]);
        }
    }

    /// The delay that a host should make up for, once any crossfade is over.
    pub fn latency_samples(&self) -> usize {
        self.rigs.newest().latency_samples()
    }

    /// How long the output goes on after the input has stopped, latency included.
    pub fn tail_samples(&self) -> usize {
        self.rigs.longest_tail_samples()
    }

    /// Renders a block of any length.
    pub fn process(&mut self, frames: usize, driver: &mut impl Driver) {
        let _flush = FlushDenormals::new();
        let mut done = 0;
        while done < frames {
            let span = Span::at(self.time_samples, frames - done);
            let length = span.range().len();
            if span.start == 0 {
                self.begin_tick(driver);
            }
            self.read_inputs(span, done..done + length, driver);
            self.render(span);
            for channel in 0..self.outputs.channels() {
                driver.output(channel, done..done + length, self.outputs.channel(channel, span));
            }
            done += length;
            self.time_samples += length as u64;
        }
    }

    fn render(&mut self, span: Span) {
        let voices = Voices {
            sounding: &self.sounding,
            steps: &self.steps,
            audio: &self.inputs,
            span,
            controls: &self.controls,
            listener: &self.listener.poses,
            seat: &self.seat.poses,
        };
        let (playing, entering) = self.rigs.begin_span(span);
        self.outputs.clear(span);
        playing.render.render(&voices, &mut self.outputs);
        if let Some(rig) = entering {
            self.entering.clear(span);
            rig.render.render(&voices, &mut self.entering);
            let all = 0..self.outputs.channels();
            let entering = self.entering.block(all.clone(), span);
            self.rigs.blend(&mut self.outputs.block(all, span), &entering);
        }
    }

    fn begin_tick(&mut self, driver: &mut impl Driver) {
        if self.time_samples == 0 {
            driver.control(0, &mut self.controls);
            self.listener.step(&self.controls.listener, Response::Exact);
            self.seat.step(&self.controls.seat, Response::Exact);
            let objects = self.followers.iter_mut().zip(&mut self.steps);
            for ((follower, step), controls) in objects.zip(&self.controls.objects) {
                follower.jump(controls, &self.listener, step);
            }
        }
        driver.control(self.time_samples + TICK_SAMPLES as u64, &mut self.controls);
        self.listener.step(&self.controls.listener, self.controls.listener_response);
        self.seat.step(&self.controls.seat, self.controls.listener_response);
        let objects = self.followers.iter_mut().zip(&mut self.steps);
        for ((follower, step), controls) in objects.zip(&self.controls.objects) {
            follower.step(controls, &self.listener, step);
        }
    }

    fn read_inputs(&mut self, span: Span, frames: Range<usize>, driver: &mut impl Driver) {
        let tail_ticks = self.tail_samples().div_ceil(TICK_SAMPLES) as u64;
        self.sounding.clear();
        for (object, until_tick) in self.sounds_until_tick.iter_mut().enumerate() {
            let samples = self.inputs.channel_mut(object, span);
            let Step { from, to, .. } = &self.steps[object];
            let is_audible = from.own_gain != 0.0 || to.own_gain != 0.0;
            match driver.input(object, frames.clone()) {
                Some(input) if is_audible && input.len() >= samples.len() => {
                    let peak = kernels::clean(samples, input);
                    if peak > 0.0 {
                        *until_tick = (span.tick + 1).saturating_add(tail_ticks);
                    }
                }
                _ if span.tick < *until_tick => samples.fill(0.0),
                _ => {}
            }
            if span.tick < *until_tick {
                self.sounding.push(object);
            }
        }
    }
}
