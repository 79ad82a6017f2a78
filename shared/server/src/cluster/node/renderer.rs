//! A node's engine. It renders each tick as soon as its controls and its audio are there, ahead of
//! the device. It waits only for those, and does not allocate.

use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use periphon_engine::processing::Patch;
use periphon_engine::{Acoustics, Controls, Driver, Engine, Rig, TICK_SAMPLES};
use periphon_remote::thread::make_real_time;
use rtrb::{Consumer, Producer};

use super::Shared;
use super::intake::Inlet;
use super::output::Output;
use super::session::Session;
use crate::cluster::streams::streams;
use crate::cluster::table::{Change, ORIGIN, PLACE, STAMP, Table};
use crate::cluster::wire::{Start, Welcome};
use crate::cluster::{PRIORITY, SILENCE};

/// How often a thread that waits looks whether the session is over.
const PATIENCE: Duration = Duration::from_millis(20);

/// A setup, built. It comes back with what it replaced.
pub(super) struct Update {
    pub(super) number: u64,
    pub(super) rig: Option<Rig>,
    pub(super) patch: Option<Patch>,
    pub(super) acoustics: Acoustics,
}

pub(super) struct Renderer {
    engine: Engine,
    stage: Stage,
    changes: Consumer<Change>,
    arriving: Consumer<Update>,
    leaving: Producer<Update>,
    fading: Option<Update>,
}

/// All that feeds the engine and follows it.
struct Stage {
    table: Table,
    /// The controls before the node's first tick.
    origin: Table,
    /// Those of a setup that has just come into force.
    acoustics: Option<Acoustics>,
    inlets: Vec<Inlet>,
    /// For each lane, its inlet and its place there.
    lanes: Box<[(usize, usize)]>,
    lane_of: Box<[Option<usize>]>,
    /// For each of the engine's channels, its place among the outputs.
    outputs: Box<[Option<usize>]>,
    /// This tick, output after output.
    samples: Box<[f32]>,
    /// The leader's sample at which this tick begins.
    sample: u64,
}

impl Renderer {
    pub(super) fn new(
        Welcome { shape, lanes, mtu_bytes, .. }: &Welcome,
        (rig, Update { patch, acoustics, .. }, start): (Rig, Update, &Start),
        (changes, inlets): (Consumer<Change>, Vec<Inlet>),
        (arriving, leaving): (Consumer<Update>, Producer<Update>),
    ) -> Self {
        let mut engine = Engine::new(shape.engine(), rig);
        // A new engine takes any patch, at once.
        patch.into_iter().for_each(|patch| _ = engine.patch(patch));
        engine.take_patch();
        let mut table = Table::new(shape, *lanes);
        start.changes.iter().for_each(|&change| table.set(change));
        let streams = streams(*lanes, *mtu_bytes).into_iter().take(inlets.len()).enumerate();
        let stage = Stage {
            origin: table.clone(),
            table,
            acoustics: Some(acoustics),
            inlets,
            lanes: streams
                .flat_map(|(at, it)| (0..it.lanes.len()).map(move |lane| (at, lane)))
                .collect(),
            lane_of: vec![None; shape.engine().objects].into(),
            outputs: shape.places_of_channels(),
            samples: vec![0.0; shape.outputs.len() * TICK_SAMPLES].into(),
            sample: start.sample,
        };
        Self { engine, stage, changes, arriving, leaving, fading: None }
    }

    /// Returns when the session is over. `run` is the leader's.
    pub(super) fn run(mut self, node: &Shared, session: &Session, output: &mut Output, run: u64) {
        _ = session.renderer.set(thread::current());
        output.resume(run, self.stage.sample, || session.goes_on());
        make_real_time(PRIORITY);
        while session.goes_on() && !output.is_complete() {
            let Some(stamp) = self.read_tick() else {
                if self.stage.sample == 0 {
                    // The leader stands at the start, and so takes in each setup at once.
                    self.take_update(u64::MAX);
                }
                thread::park_timeout(PATIENCE);
                continue;
            };
            // More than one, if the leader has had to drop some.
            while self.stage.sample <= stamp && session.goes_on() {
                let Some(lost_frames) = self.wait_for_audio(session) else {
                    return session.end(node, "the leader's audio does not arrive");
                };
                let began = Instant::now();
                self.render_tick();
                output.write(self.stage.sample, &self.stage.samples);
                self.stage.sample += TICK_SAMPLES as u64;
                output.tally.lost_samples.fetch_add(lost_frames as u64, Relaxed);
                output.tally.busy_nanoseconds.fetch_add(began.elapsed().as_nanos() as u64, Relaxed);
                output.tally.busy_frames.fetch_add(TICK_SAMPLES as u64, Relaxed);
            }
        }
        if output.is_complete() {
            node.stop();
        }
    }

    /// Takes the changes that have come, up to the end of a tick. Gives its sample, once it is whole.
    fn read_tick(&mut self) -> Option<u64> {
        let Stage { table, origin, .. } = &mut self.stage;
        loop {
            match self.changes.pop().ok()? {
                (STAMP, sample) => return Some(sample),
                (PLACE, object) => {
                    self.engine.place(object as usize, &table.object(object as usize))
                }
                (ORIGIN, _) => origin.copy_from(table),
                change => table.set(change),
            }
        }
    }

    /// Gives how many frames were lost on the stream that lost most.
    fn wait_for_audio(&mut self, session: &Session) -> Option<usize> {
        let (Stage { inlets, sample, .. }, began) = (&mut self.stage, Instant::now());
        while session.goes_on() && began.elapsed() < SILENCE {
            match inlets.iter_mut().try_fold(0, |most, it| Some(it.reach(*sample)?.max(most))) {
                None => thread::park_timeout(PATIENCE),
                lost_frames => return lost_frames,
            }
        }
        None
    }

    /// Begins the next setup if its number is `newest` or less, and hands back one that has faded in.
    fn take_update(&mut self, newest: u64) {
        let Self { engine, stage, arriving, leaving, fading, .. } = self;
        if arriving.peek().is_ok_and(|it| it.number <= newest)
            && let Ok(mut update) = arriving.pop()
        {
            update.rig = update.rig.and_then(|rig| engine.swap(rig).err());
            update.patch = update.patch.and_then(|patch| engine.patch(patch).err());
            (stage.acoustics, *fading) = (Some(update.acoustics), Some(update));
        }
        if let Some(update) = fading {
            update.rig = update.rig.take().or_else(|| engine.take_retired());
            update.patch = update.patch.take().or_else(|| engine.take_patch());
        }
        if let Some(update) = fading.take_if(|_| engine.can_swap() && engine.can_patch()) {
            _ = leaving.push(update);
        }
    }

    fn render_tick(&mut self) {
        self.take_update(self.stage.table.setup());
        let Self { engine, stage, .. } = self;
        stage.lane_of.fill(None);
        for (lane, object) in stage.table.lanes().enumerate() {
            if let Some(own) = object.and_then(|object| stage.lane_of.get_mut(object)) {
                *own = Some(lane);
            }
        }
        engine.process(TICK_SAMPLES, stage);
    }
}

impl Driver for Stage {
    fn control(&mut self, time: u64, controls: &mut Controls) {
        if let Some(acoustics) = self.acoustics.take() {
            controls.acoustics = acoustics;
        }
        if time == 0 { &mut self.origin } else { &mut self.table }.apply(controls);
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        let &(inlet, lane) = self.lanes.get(self.lane_of[object]?)?;
        self.inlets[inlet].lane(lane, self.sample)?.get(frames)
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        if let Some(output) = self.outputs[channel] {
            self.samples[output * TICK_SAMPLES..][frames].copy_from_slice(samples);
        }
    }
}
