//! The clock: cuts a host's blocks into ticks, and moves audio and controls through the rig.

use std::ops::Range;

use periphon_dsp::kernels::{self, FlushDenormals};

use crate::bus::{Bus, Span};
use crate::crossfade::{Crossfader, Fading};
use crate::follow::{ListenerFollower, ObjectFollower};
use crate::processing::{Patch, Processing};
use crate::processor::Context;
use crate::render::{Step, Voices};
use crate::{Controls, EngineSize, Layout, ObjectControls, Response, Rig, TICK_SAMPLES};

/// The front end's side of [`Engine::process`].
///
/// Objects and channels count from 0 here. `frames` counts from the start of the block, and is at
/// most a tick long. Every input of those frames is read before any output is written, so inputs
/// and outputs may be the same buffers.
///
/// Any method that a later release adds will have a default.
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
    /// What a rig or a stage gives while it fades in.
    entering: Bus,
    processing: Processing,
    object_peaks: Peaks,
    output_peaks: Peaks,
    size: EngineSize,
    time_samples: u64,
}

/// The largest magnitude on each channel of a bus.
struct Peaks {
    of_span: Box<[f32]>,
    of_block: Box<[f32]>,
}

impl Peaks {
    fn new(channels: usize) -> Self {
        Self { of_span: vec![0.0; channels].into(), of_block: vec![0.0; channels].into() }
    }

    fn end_span(&mut self) {
        self.of_block.iter_mut().zip(&self.of_span).for_each(|(peak, it)| *peak = peak.max(*it));
    }
}

impl Engine {
    /// An engine at time 0.
    ///
    /// # Panics
    /// If `rig` was built for another `size`.
    pub fn new(size: EngineSize, rig: Rig) -> Self {
        assert_eq!(rig.size, size, "the rig was built for another engine");
        // A layout that is heard on headphones has more channels than the engine.
        let output_gains = vec![1.0; size.channels.max(Layout::MOST_CHANNELS)].into();
        Self {
            controls: Controls { output_gains, ..Controls::new(size.objects) },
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
            processing: Processing::new(size),
            object_peaks: Peaks::new(size.objects),
            output_peaks: Peaks::new(size.channels),
            size,
            time_samples: 0,
        }
    }

    /// Forgets all sound and movement, ends any crossfade, and goes back to time 0.
    pub fn reset(&mut self) {
        self.rigs.reset();
        self.processing.reset();
        self.sounds_until_tick.fill(0);
        self.time_samples = 0;
    }

    /// Resets `rig` and crossfades to it; at time 0 it takes over at once. It is handed back
    /// unless [`can_swap`](Self::can_swap), or if it was built for another size.
    pub fn swap(&mut self, rig: Rig) -> Result<(), Rig> {
        if rig.size != self.size {
            return Err(rig);
        }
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

    /// Edits the chains and the speaker stage without a click; at time 0, at once. The patch is
    /// handed back unless [`can_patch`](Self::can_patch).
    pub fn patch(&mut self, patch: Patch) -> Result<(), Patch> {
        self.processing.apply(patch, self.time_samples == 0)
    }

    /// False from a patch until it has been taken back.
    pub fn can_patch(&self) -> bool {
        self.processing.is_free()
    }

    /// The last patch once its fades are over, with what it replaced, to drop on another thread.
    pub fn take_patch(&mut self) -> Option<Patch> {
        self.processing.take_patch()
    }

    /// Each object's largest magnitude in the last block, after its chain and before its gain.
    pub fn object_peaks(&self) -> &[f32] {
        &self.object_peaks.of_block
    }

    /// An object's audio in this tick, after its chain. It holds for the last span if the object's
    /// [peak](Self::object_peaks) is above 0.
    pub fn object_samples(&self, object: usize) -> &[f32] {
        self.inputs.channel(object, Span::at(0, TICK_SAMPLES))
    }

    /// Each output's largest magnitude in the last block.
    pub fn output_peaks(&self) -> &[f32] {
        &self.output_peaks.of_block
    }

    /// Gives an object new controls at once, without a glide, even within a tick. It is for an
    /// object that is silent and about to sound.
    pub fn place(&mut self, object: usize, controls: &ObjectControls) {
        if let Some(follower) = self.followers.get_mut(object) {
            self.controls.objects[object] = *controls;
            follower.jump(controls, &self.listener, &mut self.steps[object]);
        }
    }

    /// Whether the newest rig [serves](crate::RigSettings::serves) the controls of the last tick.
    pub fn serves_controls(&self) -> bool {
        self.rigs.newest().serves(&self.controls)
    }

    /// The delay that a host should make up for, once any crossfade is over.
    pub fn latency_samples(&self) -> usize {
        self.rigs.newest().latency_samples() + self.processing.latency_samples()
    }

    /// The part of the latency that lies ahead of the rig. Controls that must keep step with the
    /// objects' audio are given this much later.
    pub fn input_latency_samples(&self) -> usize {
        self.processing.latencies.objects
    }

    /// How long the output goes on after the input has stopped, latency included. It is
    /// `usize::MAX` while a chain sounds by itself.
    pub fn tail_samples(&self) -> usize {
        self.rigs.longest_tail_samples().saturating_add(self.processing.tail_samples())
    }

    /// Renders a block of any length.
    pub fn process(&mut self, frames: usize, driver: &mut impl Driver) {
        let _flush = FlushDenormals::new();
        self.object_peaks.of_block.fill(0.0);
        self.output_peaks.of_block.fill(0.0);
        let mut done = 0;
        while done < frames {
            let span = Span::at(self.time_samples, frames - done);
            let length = span.range().len();
            if span.start == 0 {
                self.begin_tick(driver);
            }
            self.read_inputs(span, done..done + length, driver);
            let transport =
                self.controls.transport.after(span.start as f64 / self.size.sample_rate);
            let context = Context::new(transport, &[]);
            let peaks = &mut self.object_peaks.of_span;
            self.processing.objects.process(&mut self.inputs, peaks, span, &context);
            self.find_sounding(span);
            self.render(span);
            self.processing.finish(
                [&mut self.outputs, &mut self.entering],
                &mut self.output_peaks.of_span,
                span,
                (&self.controls, self.seat.poses[1].position),
                &context,
            );
            self.object_peaks.end_span();
            self.output_peaks.end_span();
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

    /// An input whose peak is 0 may hold anything afterwards.
    fn read_inputs(&mut self, span: Span, frames: Range<usize>, driver: &mut impl Driver) {
        for (object, peak) in self.object_peaks.of_span.iter_mut().enumerate() {
            let samples = self.inputs.channel_mut(object, span);
            // A muted object's chain runs on, or unmuting would cut into its input.
            let is_wanted =
                is_audible(&self.steps[object]) || self.processing.objects.has_chain(object);
            *peak = match driver.input(object, frames.clone()) {
                Some(input) if is_wanted && input.len() >= samples.len() && sounds(input) => {
                    kernels::clean(samples, input)
                }
                _ => 0.0,
            };
        }
    }

    fn find_sounding(&mut self, span: Span) {
        let tail_ticks = self.rigs.longest_tail_samples().div_ceil(TICK_SAMPLES) as u64;
        self.sounding.clear();
        for (object, until_tick) in self.sounds_until_tick.iter_mut().enumerate() {
            if self.object_peaks.of_span[object] > 0.0 && is_audible(&self.steps[object]) {
                *until_tick = (span.tick + 1).saturating_add(tail_ticks);
            } else if span.tick < *until_tick {
                self.inputs.channel_mut(object, span).fill(0.0);
            } else {
                continue;
            }
            self.sounding.push(object);
        }
    }
}

/// Quicker than cleaning what is silent, and the first sample tells most that are not.
#[inline]
fn sounds(samples: &[f32]) -> bool {
    samples.first() != Some(&0.0) || kernels::peak(samples) != 0.0
}

fn is_audible(Step { from, to, .. }: &Step) -> bool {
    from.own_gain != 0.0 || to.own_gain != 0.0
}
