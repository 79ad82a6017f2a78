//! The audio thread's side. Its output is a function of the sample clock, the orders and the
//! inputs. It neither allocates nor frees: whatever it is done with goes back as a [`Notice`].

mod buses;
mod cruise;
mod fade;
pub(crate) mod feed;
mod sounds;
mod source;
mod steering;
mod update;
mod voice;

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};
use std::time::Instant;

use periphon_control::{Clock, Due, Event, MOST_WAITING_EVENTS, Timebase};
use periphon_dsp::kernels::FlushDenormals;
use periphon_engine::{Controls, Driver, Engine, Panner, TICK_SAMPLES};
use rtrb::{Consumer, Producer, RingBuffer};

pub(crate) use self::fade::Curve;
use self::feed::Feed;
pub(crate) use self::sounds::Handle;
use self::sounds::Sounds;
pub(crate) use self::source::Source;
pub(crate) use self::steering::Steering;
pub(crate) use self::update::{NextShow, Update, UpdateQueues};
pub(crate) use self::voice::{Action, Ending, MOST_LANES, Recipe, Voice};
use crate::cluster::Broadcast;
use crate::limits::{MOST_SOUNDS, MOST_WAITING_ORDERS};
use crate::record::Tap;
use crate::show::{Conductor, Shape, Supply};

/// How many MIDI messages can wait for the desk.
const MOST_NOTES: usize = 4096;
/// The load is an average over about this long.
const LOAD_SECONDS: f32 = 0.5;

/// Orders that are sent together arrive in one tick.
pub(crate) enum Order {
    Add(Handle, Box<Voice>),
    Act(Due, Handle, Action),
    Event(Event),
}

/// Every [`Action`] and every [`Voice`] comes back.
pub(crate) enum Notice {
    Spent(Action),
    Ended(Handle, Box<Voice>),
    /// A sound could not move, for lack of a place.
    Crowded(Handle),
}

/// What the audio thread tells every other.
pub(crate) struct Meters {
    pub(crate) clock: Clock,
    pub(crate) timebase: Timebase,
    /// The samples that have been rendered.
    pub(crate) time: AtomicU64,
    pub(crate) block_frames: AtomicUsize,
    /// From the inputs to the outputs.
    pub(crate) latency_samples: AtomicUsize,
    pub(crate) dropouts: AtomicU64,
    pub(crate) voices: AtomicUsize,
    /// The bits of a share of real time.
    pub(crate) load: AtomicU32,
}

impl Meters {
    pub(crate) fn new(sample_rate: u32) -> Self {
        Self {
            clock: Clock::default(),
            timebase: Timebase::new(sample_rate.into()),
            time: 0.into(),
            block_frames: 0.into(),
            latency_samples: 0.into(),
            dropouts: 0.into(),
            voices: 0.into(),
            load: 0.into(),
        }
    }
}

/// A backend's buffers for one block. Those that it lacks are silent.
pub(crate) trait Ports {
    fn input(&self, index: usize) -> Option<&[f32]>;
    fn output(&mut self, index: usize) -> Option<&mut [f32]>;
}

/// The other ends of a [`Core`]'s queues.
pub(crate) struct Queues {
    pub(crate) orders: Producer<Order>,
    pub(crate) notices: Consumer<Notice>,
    /// With the sample of each.
    pub(crate) notes: Consumer<(u64, [u8; 3])>,
    pub(crate) updates: UpdateQueues,
}

pub(crate) struct Core {
    engine: Engine,
    stage: Stage,
    orders: Consumer<Order>,
    notices: Producer<Notice>,
    #[cfg_attr(not(feature = "live"), expect(dead_code, reason = "only JACK has MIDI"))]
    notes: Producer<(u64, [u8; 3])>,
    updates: update::Updates,
    sample_rate: f32,
    time: u64,
}

/// All that feeds the engine and follows it.
struct Stage {
    conductor: Conductor,
    /// One for each sound of the score that has a file.
    feeds: Vec<Option<Feed>>,
    sounds: Sounds,
    /// For each of the engine's channels, its place among the outputs.
    outputs: Box<[Option<usize>]>,
    tap: Option<Tap>,
    broadcast: Option<Broadcast>,
    meters: Arc<Meters>,
}

impl Core {
    pub(crate) fn new(
        shape: &Shape,
        (engine, panner): (Engine, Option<Panner>),
        (conductor, feeds): (Conductor, Vec<Option<Feed>>),
        (tap, broadcast): (Option<Tap>, Option<Broadcast>),
        meters: Arc<Meters>,
    ) -> (Self, Queues) {
        let (send_orders, orders) =
            RingBuffer::new(MOST_WAITING_ORDERS + MOST_SOUNDS + MOST_WAITING_EVENTS);
        let (notices, take_notices) = RingBuffer::new(MOST_WAITING_ORDERS + 2 * MOST_SOUNDS);
        let (notes, take_notes) = RingBuffer::new(MOST_NOTES);
        let (updates, ends) = update::Updates::new();
        let mut sounds = Sounds::new(shape);
        sounds.panner = panner;
        let mut controls = Controls::new(shape.objects);
        conductor.show.control(0, shape.objects, &mut controls);
        sounds.follow(&controls, conductor.attenuation());
        let outputs = shape.places_of_channels();
        let stage = Stage { conductor, feeds, sounds, outputs, tap, broadcast, meters };
        let sample_rate = shape.sample_rate as f32;
        (
            Self { engine, stage, orders, notices, notes, updates, sample_rate, time: 0 },
            Queues { orders: send_orders, notices: take_notices, notes: take_notes, updates: ends },
        )
    }

    /// Whether the disk and the recorder are ready for `frames` more. A backend that has no device
    /// to serve waits for that.
    pub(crate) fn is_ready_for(&self, frames: usize) -> bool {
        self.stage.feeds.iter().flatten().all(|feed| feed.reaches(self.time + frames as u64))
            && self.stage.tap.as_ref().is_none_or(|tap| tap.has_room_for(frames))
            && self.stage.broadcast.as_ref().is_none_or(|it| it.has_room_for(frames))
    }

    /// Notes that the next block was due `late_seconds` ago.
    pub(crate) fn keep_time(&mut self, late_seconds: f64) {
        if self.may_begin() {
            let meters = &self.stage.meters;
            meters.timebase.observe(self.time, meters.clock.now() - late_seconds);
        }
    }

    /// False while a leader waits for its nodes. The next block then only takes in updates.
    pub(crate) fn may_begin(&mut self) -> bool {
        self.stage.broadcast.as_mut().is_none_or(Broadcast::may_begin)
    }

    /// Takes a MIDI message at a frame of the next block.
    #[cfg(feature = "live")]
    pub(crate) fn hear(&mut self, frame: u32, message: [u8; 3]) {
        if self.notes.push((self.time + u64::from(frame), message)).is_err() {
            self.stage.meters.dropouts.fetch_add(1, Relaxed);
        }
    }

    pub(crate) fn process(&mut self, frames: usize, ports: &mut dyn Ports) {
        if self.stage.broadcast.as_ref().is_some_and(Broadcast::is_held) {
            return self.updates.begin_tick(0, &mut self.engine, &mut self.stage, self.sample_rate);
        }
        let (began, _flush) = (Instant::now(), FlushDenormals::new());
        let mut done = 0;
        while done < frames {
            let start = self.time as usize % TICK_SAMPLES;
            if start == 0 {
                self.begin_tick();
            }
            let length = (TICK_SAMPLES - start).min(frames - done);
            let lag = self.engine.input_latency_samples() as u64;
            let (in_block, in_tick) = (done..done + length, start..start + length);
            let mut span = Span { stage: &mut self.stage, ports, in_block, in_tick, lag };
            self.engine.process(length, &mut span);
            if let Some(broadcast) = &mut self.stage.broadcast
                && !broadcast.listen(&self.engine, start..start + length)
            {
                self.stage.meters.dropouts.fetch_add(1, Relaxed);
            }
            if let Some(tap) = self.stage.tap.as_mut().filter(|_| start + length == TICK_SAMPLES) {
                tap.end_tick();
            }
            done += length;
            self.time += length as u64;
        }
        let (meters, seconds) = (&self.stage.meters, frames.max(1) as f32 / self.sample_rate);
        let old = f32::from_bits(meters.load.load(Relaxed));
        let load =
            old + (began.elapsed().as_secs_f32() - old * seconds) / LOAD_SECONDS.max(seconds);
        meters.load.store(load.to_bits(), Relaxed);
        meters.voices.store(self.stage.sounds.count(), Relaxed);
        meters.block_frames.store(frames, Relaxed);
        meters.latency_samples.store(self.engine.latency_samples(), Relaxed);
        meters.time.store(self.time, Relaxed);
    }

    fn begin_tick(&mut self) {
        self.updates.begin_tick(self.time, &mut self.engine, &mut self.stage, self.sample_rate);
        let Stage { conductor, feeds, sounds, broadcast, meters, .. } = &mut self.stage;
        let in_time = feeds.iter_mut().flatten().map(|feed| feed.begin_tick(self.time));
        if in_time.filter(|is_in_time| !is_in_time).count() > 0 {
            meters.dropouts.fetch_add(1, Relaxed);
        }
        self.updates.fade_out(feeds);
        let sample = |due| if let Due::Sample(sample) = due { sample } else { self.time };
        // Only what is there now, or a flood would never let the tick begin.
        for order in self.orders.read_chunk(self.orders.slots()).into_iter().flatten() {
            match order {
                Order::Add(sound, voice) => sounds.add(sound, voice),
                Order::Act(due, sound, action) => {
                    if let Some(action) = sounds.schedule(sample(due), sound, action) {
                        _ = self.notices.push(Notice::Spent(action));
                    }
                }
                Order::Event(event) => {
                    if conductor.schedule.push(sample(event.due), event).is_err() {
                        event.change.apply(&mut conductor.overlay);
                    }
                }
            }
        }
        sounds.play_tick(self.time, &mut self.engine, &mut self.notices);
        if let Some(broadcast) = broadcast {
            sounds.buses.placed.iter().for_each(|(object, it)| broadcast.place(*object, it));
        }
    }
}

/// A part of one tick, as the engine sees it.
struct Span<'a> {
    stage: &'a mut Stage,
    ports: &'a mut dyn Ports,
    in_block: Range<usize>,
    in_tick: Range<usize>,
    /// How late the objects' chains make their audio, and so their paths.
    lag: u64,
}

impl Driver for Span<'_> {
    fn control(&mut self, time: u64, controls: &mut Controls) {
        let Stage { conductor, sounds, broadcast, meters, .. } = self.stage;
        conductor.control([time, time.saturating_sub(self.lag)], &meters.timebase, controls);
        sounds.follow(controls, conductor.attenuation());
        sounds.buses.control(controls);
        broadcast.iter_mut().for_each(|broadcast| broadcast.control(time, controls));
    }

    #[inline]
    fn input(&mut self, object: usize, _: Range<usize>) -> Option<&[f32]> {
        match self.stage.conductor.show.supplies.get(object) {
            Some(&Supply::File(sound, channel)) => {
                self.stage.feeds[sound].as_ref()?.samples(channel, self.in_tick.clone())
            }
            Some(&Supply::Live(input)) => self.ports.input(input)?.get(self.in_block.clone()),
            None => self.stage.sounds.buses.input(object, self.in_tick.clone()),
        }
    }

    fn output(&mut self, channel: usize, _: Range<usize>, samples: &[f32]) {
        let Some(output) = self.stage.outputs[channel] else { return };
        if let Some(port) =
            self.ports.output(output).and_then(|it| it.get_mut(self.in_block.clone()))
        {
            port.copy_from_slice(samples);
        }
        if let Some(tap) = &mut self.stage.tap {
            tap.write(output, self.in_tick.start, samples);
        }
    }
}
