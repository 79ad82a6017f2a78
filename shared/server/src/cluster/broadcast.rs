//! The leader's audio thread: notes each tick's controls and audio for the nodes. It does not
//! allocate, and a queue that is full only puts changes off.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::Thread;

use periphon_engine::{Controls, Engine, ObjectControls, Routing, TICK_SAMPLES};
use rtrb::{Consumer, Producer, RingBuffer};

use super::table::{Change, ORIGIN, PLACE, STAMP, Table};
use crate::show::Shape;

const MOST_WAITING_CHANGES: usize = 1 << 18;
const WAITING_SECONDS: f64 = 0.5;

/// What the audio thread and the leader's others tell each other.
#[derive(Default)]
pub(super) struct Signals {
    /// While it is set, the scene stands at its start.
    pub(super) is_waiting: AtomicBool,
    /// Set when an object has found no lane.
    pub(super) is_crowded: AtomicBool,
}

/// The other ends of a [`Broadcast`]'s queues. Each [`STAMP`] has one tick of every lane.
pub(super) type Ends = (Consumer<Change>, Consumer<f32>);

/// One channel of audio. An object keeps it until it is silent and another needs it.
#[derive(Clone, Copy, Default)]
struct Lane {
    object: Option<usize>,
    free_from_tick: u64,
}

pub(crate) struct Broadcast {
    table: Table,
    /// What each object's words stand for.
    objects: Box<[Option<ObjectControls>]>,
    lanes: Box<[Lane]>,
    lane_of: Box<[Option<usize>]>,
    /// This tick, lane after lane.
    samples: Box<[f32]>,
    changes: Producer<Change>,
    audio: Producer<f32>,
    signals: Arc<Signals>,
    pub(super) relay: Option<Thread>,
    /// The number of the setup in force.
    pub(crate) setup: u64,
    is_held: bool,
    tick: u64,
}

/// Keeps room for the stamp.
fn post(changes: &mut Producer<Change>) -> impl FnMut(Change) -> bool {
    |change| changes.slots() > 1 && changes.push(change).is_ok()
}

impl Broadcast {
    pub(super) fn new(shape: &Shape, lanes: usize, signals: Arc<Signals>) -> (Self, Ends) {
        let (changes, take_changes) = RingBuffer::new(MOST_WAITING_CHANGES);
        let (audio, take_audio) = RingBuffer::new(shape.frames(WAITING_SECONDS) as usize * lanes);
        let objects = shape.engine().objects;
        let broadcast = Self {
            table: Table::new(shape, lanes),
            objects: vec![None; objects].into(),
            lanes: vec![Lane::default(); lanes].into(),
            lane_of: vec![None; objects].into(),
            samples: vec![0.0; lanes * TICK_SAMPLES].into(),
            is_held: signals.is_waiting.load(Relaxed),
            changes,
            audio,
            signals,
            relay: None,
            setup: 0,
            tick: 0,
        };
        (broadcast, (take_changes, take_audio))
    }

    /// Looks whether the nodes are there. The answer holds until the next call.
    pub(crate) fn may_begin(&mut self) -> bool {
        self.is_held &= self.signals.is_waiting.load(Relaxed);
        !self.is_held
    }

    pub(crate) fn is_held(&self) -> bool {
        self.is_held
    }

    pub(crate) fn has_room_for(&self, frames: usize) -> bool {
        self.audio.slots() >= (frames / TICK_SAMPLES + 1) * self.samples.len()
    }

    /// Follows [`Engine::place`].
    pub(crate) fn place(&mut self, object: usize, controls: &ObjectControls) {
        let post = &mut post(&mut self.changes);
        self.objects[object] = None;
        _ = self.table.note_object(object, *controls, post) && post((PLACE, object as u64));
    }

    /// Follows [`Driver::control`](periphon_engine::Driver::control).
    pub(crate) fn control(&mut self, time: u64, controls: &mut Controls) {
        let post = &mut post(&mut self.changes);
        self.table.note_setup(self.setup, post);
        self.table.note_shared(controls, post);
        for (index, (known, object)) in self.objects.iter_mut().zip(&controls.objects).enumerate() {
            if known.as_ref() != Some(object) {
                *known = self.table.note_object(index, *object, post).then_some(*object);
            }
            if object.routing == Routing::Vector {
                self.table.note_vector(index, controls.vectors.get(index), post);
            }
        }
        if time == 0 {
            post((ORIGIN, 0));
        }
    }

    /// Takes what the objects' chains gave in the span that `engine` has just processed. False if a
    /// tick was lost.
    pub(crate) fn listen(&mut self, engine: &Engine, span: Range<usize>) -> bool {
        for (object, _) in engine.object_peaks().iter().enumerate().filter(|it| *it.1 > 0.0) {
            match self.lane_of[object].or_else(|| self.claim(object)) {
                Some(lane) => {
                    // It may yet sound in the next tick, after another object has looked for a lane.
                    self.lanes[lane].free_from_tick = self.tick + 2;
                    let samples = &engine.object_samples(object)[span.clone()];
                    self.samples[lane * TICK_SAMPLES..][span.clone()].copy_from_slice(samples);
                }
                None => self.signals.is_crowded.store(true, Relaxed),
            }
        }
        span.end < TICK_SAMPLES || self.end_tick()
    }

    fn claim(&mut self, object: usize) -> Option<usize> {
        let lane = self.lanes.iter().position(|lane| lane.free_from_tick <= self.tick)?;
        if let Some(silent) = self.lanes[lane].object.replace(object) {
            self.lane_of[silent] = None;
        }
        self.lane_of[object] = Some(lane);
        Some(lane)
    }

    fn end_tick(&mut self) -> bool {
        for (index, lane) in self.lanes.iter().enumerate() {
            self.table.note_lane(index, lane.object, &mut post(&mut self.changes));
        }
        let is_sent = !self.changes.is_full()
            && self.audio.push_entire_slice(&self.samples).is_ok()
            && self.changes.push((STAMP, self.tick * TICK_SAMPLES as u64)).is_ok();
        self.samples.fill(0.0);
        self.tick += 1;
        self.relay.iter().for_each(Thread::unpark);
        is_sent
    }
}
