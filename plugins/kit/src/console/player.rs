//! The audio thread's side: parameters and buffers in, the engine's output back.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use nice_plug::prelude::*;
use periphon_engine::processing::Patch;
use periphon_engine::{Engine, EngineSize, Rig, TICK_SAMPLES, Tester};
use rtrb::Consumer;

use super::Parameters;
use super::clock::Clock;
use super::ports::Ports;
use super::score::{Score, Tick};
use super::workshop::{Delivery, Fit};
use crate::handover::Worker;
use crate::link::Played;

/// The most that one step hands to the worker: a rig, a patch, a delivery and a request.
const JOBS_PER_STEP: usize = 4;

#[expect(dead_code, reason = "the contents are only there to be dropped")]
enum Waste {
    Rig(Rig),
    Patch(Patch),
    Delivery(Delivery),
}

/// Exists while the plugin is active. Only [`new`](Self::new) and dropping allocate.
pub(super) struct Player {
    parameters: Arc<Parameters>,
    engine: Engine,
    worker: Worker<Fit, (), Waste>,
    deliveries: Consumer<Delivery>,
    /// A bounce waits for the worker, so that it comes out the same every time.
    is_offline: bool,
    wants_refresh: bool,
    is_refreshing: bool,
    /// The count of changes that was last read from each bank.
    seen: Box<[u32]>,
    /// Whether the host has had a chance to change parameters since they were last read.
    may_have_changed: bool,
    /// The engine's.
    time_samples: u64,
    score: Score,
}

impl Player {
    /// Builds all that the present parameters need.
    pub(super) fn new(parameters: &Arc<Parameters>, sample_rate: f64) -> Option<Self> {
        let (objects, channels) = (parameters.start.voices(), parameters.start.speakers.len());
        let size = EngineSize::new(sample_rate, objects, channels);
        let mut deliveries = parameters.workshop.open(parameters, size);
        let Delivery { console, rig, patch } = deliveries.pop().ok()?;
        let mut engine = Engine::new(size, rig?);
        patch.map_or(Ok(()), |patch| engine.patch(patch)).ok()?;
        let shared = Arc::clone(parameters);
        let refresh = move |fit| {
            shared.workshop.refresh(&shared, fit);
            Some(())
        };
        Some(Self {
            parameters: Arc::clone(parameters),
            engine,
            worker: Worker::spawn(refresh).ok()?,
            deliveries,
            is_offline: false,
            wants_refresh: false,
            is_refreshing: false,
            seen: vec![0; parameters.parts.0.len()].into(),
            may_have_changed: true,
            time_samples: 0,
            score: Score {
                tester: console.is_monitor().then(|| Tester::new(sample_rate)),
                console,
                clock: Clock::new(sample_rate),
                osc: Some(parameters.remote.open(parameters, sample_rate)),
                sample_rate,
                is_stale: true,
                is_unchecked: false,
            },
        })
    }

    /// Forgets all sound and movement.
    pub(super) fn reset(&mut self) {
        self.engine.reset();
        self.score.tester.iter_mut().for_each(Tester::reset);
        (self.time_samples, self.score.is_stale) = (0, true);
        self.score.clock = Clock::new(self.score.sample_rate);
    }

    pub(super) fn latency_samples(&self) -> usize {
        self.engine.latency_samples()
    }

    /// Renders one of the host's blocks.
    pub(super) fn process(
        &mut self,
        main: &mut Buffer,
        others: &mut AuxiliaryBuffers,
        transport: &Transport,
        is_offline: bool,
    ) -> Played {
        self.is_offline = is_offline;
        self.render(main, others, transport);
        let must_stay_awake = self.score.console.is_testing() || self.parameters.remote.is_on();
        let tail_samples = if must_stay_awake { usize::MAX } else { self.engine.tail_samples() };
        Played { latency_samples: self.latency_samples(), tail_samples }
    }

    /// Goes tick by tick, so that a bounce does not depend on where the host cuts its blocks.
    fn render(&mut self, main: &mut Buffer, others: &mut AuxiliaryBuffers, transport: &Transport) {
        if transport.pos_seconds().is_some() {
            self.score
                .clock
                .follow(crate::processor::notes::transport(transport), self.time_samples);
        }
        self.may_have_changed = true;
        if let Some(osc) = &self.score.osc {
            osc.begin_block(&self.parameters.remote, self.time_samples);
        }
        let (frames, is_watched) = (main.samples(), self.parameters.window.is_open());
        let mut ports = Ports {
            main: main.as_slice(),
            other_inputs: others.inputs,
            other_outputs: others.outputs,
        };
        let mut first_frame = 0;
        while first_frame < frames {
            let into_tick = (self.time_samples % TICK_SAMPLES as u64) as usize;
            if into_tick == 0 {
                self.begin_tick();
            }
            let length = (TICK_SAMPLES - into_tick).min(frames - first_frame);
            let late_samples = self.engine.input_latency_samples();
            self.engine.process(
                length,
                &mut Tick { score: &mut self.score, ports: &mut ports, first_frame, late_samples },
            );
            if is_watched {
                self.parameters.readings.objects.raise(self.engine.object_peaks());
                self.parameters.readings.outputs.raise(self.engine.output_peaks());
            }
            (first_frame, self.time_samples) =
                (first_frame + length, self.time_samples + length as u64);
        }
        self.parameters
            .readings
            .latency_samples
            .store(self.engine.latency_samples(), Ordering::Relaxed);
        let tested = self.score.tester.as_ref().and_then(Tester::channel).map_or(0, |it| it + 1);
        self.parameters.readings.tested_channel.store(tested, Ordering::Relaxed);
        let is_lively = || {
            self.score.console.has_motion()
                || self.engine.object_peaks().iter().any(|&peak| peak > 0.0)
        };
        if is_watched && is_lively() {
            self.parameters.window.request_repaint();
        }
    }

    fn begin_tick(&mut self) {
        self.parameters.readings.set_song(&self.score.clock.motion(self.time_samples, 0.0));
        if std::mem::take(&mut self.may_have_changed) {
            self.wants_refresh |= self.read_parameters();
            self.wants_refresh |= self.parameters.workshop.is_behind.swap(false, Ordering::AcqRel);
        }
        if let Some(osc) = &mut self.score.osc {
            let (has_changed, shapes_rig) =
                osc.begin_tick(&self.parameters, &mut self.score.console);
            self.score.is_stale |= has_changed;
            self.wants_refresh |= shapes_rig;
        }
        self.take_deliveries();
        if !self.is_refreshing && self.deliveries.is_empty() && self.worker.has_room_for(1) {
            self.wants_refresh |=
                std::mem::take(&mut self.score.is_unchecked) && !self.engine.serves_controls();
            let begins_bounce = self.is_offline && self.time_samples == 0;
            if std::mem::take(&mut self.wants_refresh) || begins_bounce {
                self.worker.request(if begins_bounce { Fit::Exact } else { Fit::Enough });
                self.is_refreshing = true;
                self.take_deliveries();
            }
        }
    }

    /// Returns whether the change may need something built.
    fn read_parameters(&mut self) -> bool {
        let (console, choices) = (&mut *self.score.console, self.parameters.choices());
        let mut shapes_rig = (console.output.layout, console.output.renderer) != choices;
        (console.output.layout, console.output.renderer) = choices;
        for (part, seen) in self.parameters.parts.0.iter().zip(&mut self.seen) {
            let changes = part.bank.changes();
            if std::mem::replace(seen, changes) != changes {
                let has_changed = part.read_into(console);
                shapes_rig |= has_changed && part.section.shapes_rig();
                self.score.is_stale |= has_changed;
            }
        }
        shapes_rig
    }

    /// Applies as many as the engine can take, which at time 0 is all of them.
    fn take_deliveries(&mut self) {
        loop {
            let is_held_up = self.is_refreshing || !self.worker.has_room_for(JOBS_PER_STEP);
            if is_held_up && self.is_offline {
                self.worker.wait();
            }
            if !self.worker.has_room_for(JOBS_PER_STEP) {
                return;
            }
            self.is_refreshing &= self.worker.collect().is_none();
            let retired = [
                self.engine.take_retired().map(Waste::Rig),
                self.engine.take_patch().map(Waste::Patch),
            ];
            retired.into_iter().flatten().for_each(|waste| self.worker.discard(waste));
            let fits = |next: &Delivery| {
                (next.rig.is_none() || self.engine.can_swap())
                    && (next.patch.is_none() || self.engine.can_patch())
            };
            if !self.deliveries.peek().is_ok_and(fits) {
                return;
            }
            let Ok(mut delivery) = self.deliveries.pop() else { return };
            delivery.rig = delivery.rig.take().and_then(|rig| self.engine.swap(rig).err());
            delivery.patch = delivery.patch.take().and_then(|patch| self.engine.patch(patch).err());
            std::mem::swap(&mut delivery.console, &mut self.score.console);
            self.worker.discard(Waste::Delivery(delivery));
            // The new console has the knobs as they were built for, and they may have moved since.
            self.seen.fill(0);
            self.score.is_stale = true;
            self.wants_refresh |= self.read_parameters();
        }
    }
}

impl Drop for Player {
    fn drop(&mut self) {
        self.parameters.remote.close(self.score.osc.take());
        self.parameters.workshop.close();
    }
}
