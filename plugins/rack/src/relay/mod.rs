//! Plays a chain a fixed number of ticks late: from the node if it is on time, or else locally.
//!
//! Each tick is taken from one source, and a change of source is faded over one tick. A source that
//! has failed has no tick to fade from, so its last one stands in, played backwards, which joins on
//! without a step.

mod held;
mod understudy;

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use periphon_dsp::kernels::clean;
use periphon_dsp::units::smooth_step;
use periphon_engine::TICK_SAMPLES;
use periphon_engine::processor::{Context, Event};
use periphon_plugin_kit::processor::MOST_EVENTS;
use periphon_remote::Cue;
use periphon_remote::link::Port;

use self::held::MOST_HELD;
use self::understudy::Understudy;
use crate::ends::Ends;

/// A node that was late is heard again after as many ticks on time.
const TRUST_TICKS: usize = 4;
/// The local chain runs on for so long, since lateness comes in bursts.
const STANDBY_SECONDS: f64 = 1.0;
/// A node that joins runs unheard for the chain's latency, and for its tail up to this.
const WARM_UP_SECONDS: f64 = 2.0;

/// The local chain sleeps only if it would be back within so many ticks.
const MOST_GAP_TICKS: usize = 4;

/// What the relay shares with the editor.
#[derive(Default)]
pub(crate) struct Readings {
    /// The one thing that goes to the relay.
    pub(crate) allows_long_gaps: AtomicBool,
    /// Whether the local chain runs on because its gap would be too long.
    pub(crate) is_kept_awake: AtomicBool,
    pub(crate) is_on_node: AtomicBool,
    /// Whether the node has lost a tick since it joined.
    pub(crate) is_late: AtomicBool,
    /// Ticks that a node owed and had not delivered when they were due.
    pub(crate) lost_ticks: AtomicU64,
    /// How often the local chain had to take over.
    pub(crate) takeovers: AtomicU64,
    pub(crate) latency_samples: AtomicU64,
}

#[derive(Clone, Copy, PartialEq)]
enum Source {
    Node,
    Local,
    /// While the local chain catches up.
    Silence,
}

pub(crate) struct Relay {
    /// The latency, in ticks.
    depth: usize,
    ticks_per_second: f64,
    /// The tick that is coming in. It goes on through resets.
    tick: usize,
    /// The first tick since the last reset.
    earliest: usize,
    understudy: Understudy,
    cue: Cue,
    /// Events that no cue has had room for yet.
    backlog: VecDeque<Event>,
    /// The next tick that the node will give back, once one has joined.
    returning: Option<usize>,
    /// The first tick for which the node's chain is warm.
    warm: usize,
    on_time_ticks: usize,
    from_node: Vec<f32>,
    source: Source,
    output: Vec<f32>,
    readings: Arc<Readings>,
}

impl Relay {
    pub(crate) fn new(
        channels: usize,
        depth: usize,
        sample_rate: f64,
        readings: Arc<Readings>,
    ) -> Self {
        readings.latency_samples.store((depth * TICK_SAMPLES) as u64, Ordering::Relaxed);
        Self {
            depth,
            ticks_per_second: sample_rate / TICK_SAMPLES as f64,
            tick: 0,
            earliest: 0,
            understudy: Understudy::new(channels, depth, sample_rate),
            cue: Cue::default(),
            backlog: VecDeque::with_capacity(MOST_EVENTS + MOST_HELD),
            returning: None,
            warm: 0,
            on_time_ticks: 0,
            from_node: vec![0.0; channels * TICK_SAMPLES],
            source: Source::Local,
            output: vec![0.0; channels * TICK_SAMPLES],
            readings,
        }
    }

    pub(crate) fn latency_samples(&self) -> usize {
        self.depth * TICK_SAMPLES
    }

    /// Forgets all sound, here and on the node. The player has been reset.
    pub(crate) fn reset(&mut self) {
        (self.earliest, self.warm, self.cue.resets) = (self.tick, self.tick, true);
        self.understudy.reset(self.tick);
        self.backlog.clear();
    }

    /// Works in place on a span that begins `offset` samples into its tick.
    pub(crate) fn process(
        &mut self,
        ends: &mut Ends,
        offset: usize,
        span: &mut [&mut [f32]],
        context: &Context<'_>,
    ) {
        if offset == 0 {
            self.begin_tick(ends);
            self.cue.transport = context.transport;
            self.understudy.set_transport(self.tick, context.transport);
        }
        let part = offset..offset + span[0].len();
        let inputs = self.understudy.input(self.tick).chunks_exact_mut(TICK_SAMPLES);
        for ((samples, input), output) in
            span.iter_mut().zip(inputs).zip(self.output.chunks_exact(TICK_SAMPLES))
        {
            clean(&mut input[part.clone()], samples);
            samples.copy_from_slice(&output[part.clone()]);
        }
        for event in context.events {
            let event =
                Event { frame: offset + event.frame.saturating_sub(context.first_frame), ..*event };
            self.understudy.add_event(self.tick, event);
            if self.backlog.len() < MOST_EVENTS && ends.port.is_joined() {
                self.backlog.push_back(event);
            }
        }
        if part.end == TICK_SAMPLES {
            self.end_tick(ends);
        }
    }

    fn begin_tick(&mut self, ends: &mut Ends) {
        if ends.is_offline {
            ends.port.leave();
            self.returning = None;
        } else if ends.port.join() {
            let most = (WARM_UP_SECONDS * self.ticks_per_second) as usize * TICK_SAMPLES;
            let samples = ends.tail_samples().min(ends.latency_samples() + most);
            (self.returning, self.warm) =
                (Some(self.tick), self.tick + samples.div_ceil(TICK_SAMPLES));
            self.readings.is_late.store(false, Ordering::Relaxed);
            ends.plan.forget_sent();
            self.backlog.clear();
            self.backlog.extend(self.understudy.story().map(|kind| Event { frame: 0, kind }));
        }
        match self.tick.checked_sub(self.depth).filter(|heard| *heard >= self.earliest) {
            Some(heard) => self.choose_output(ends, heard),
            None => self.output.fill(0.0),
        }
    }

    fn end_tick(&mut self, ends: &mut Ends) {
        if ends.port.is_joined() {
            let count = self.backlog.len().min(Cue::MOST_EVENTS);
            self.cue.events.clear();
            self.cue.events.extend(self.backlog.drain(..count));
            self.backlog.iter_mut().for_each(|late| late.frame = 0);
            self.cue.chain = ends.chain;
            ends.plan.send(&mut self.cue);
            ends.port.send(self.understudy.input(self.tick), &self.cue);
        }
        self.cue.resets = false;
        self.tick += 1;
        self.understudy.end_tick(ends, self.tick);
    }

    /// Whether `from_node` now holds the tick `heard`. Those that came too late are passed over.
    fn receive(&mut self, port: &mut Port, heard: usize) -> bool {
        let Some(returning) = &mut self.returning else { return false };
        while *returning <= heard {
            if !port.receive(&mut self.from_node) {
                let is_owed = port.is_joined() || self.source == Source::Node;
                self.readings.lost_ticks.fetch_add(is_owed.into(), Ordering::Relaxed);
                self.readings.is_late.fetch_or(is_owed, Ordering::Relaxed);
                return false;
            }
            *returning += 1;
        }
        *returning == heard + 1 && heard >= self.warm
    }

    fn choose_output(&mut self, ends: &mut Ends, heard: usize) {
        let is_on_time = self.receive(&mut ends.port, heard);
        self.on_time_ticks = if is_on_time { self.on_time_ticks + 1 } else { 0 };
        let is_kept_awake = self.understudy.gap_ticks(ends) > MOST_GAP_TICKS
            && !self.readings.allows_long_gaps.load(Ordering::Relaxed);
        self.readings.is_kept_awake.store(is_kept_awake, Ordering::Relaxed);
        if !is_on_time || is_kept_awake {
            self.understudy.wake(ends, heard, self.earliest);
        } else if self.on_time_ticks as f64 > STANDBY_SECONDS * self.ticks_per_second
            && ends.port.is_joined()
        {
            self.understudy.sleep(ends);
        }
        self.understudy.catch_up(ends, self.tick);

        let (node, local) =
            (is_on_time.then_some(&self.from_node[..]), self.understudy.output(heard));
        let source = match (node, local) {
            (Some(_), None) => Source::Node,
            (Some(_), _) if self.on_time_ticks >= TRUST_TICKS => Source::Node,
            (_, Some(_)) => Source::Local,
            (None, None) => Source::Silence,
        };
        let sound_of = |source| match source {
            Source::Node => node,
            Source::Local => local,
            Source::Silence => None,
        };
        match (sound_of(self.source), self.source) {
            (Some(old), _) => self.output.copy_from_slice(old),
            (None, Source::Silence) => self.output.fill(0.0),
            (None, _) => self.output.chunks_exact_mut(TICK_SAMPLES).for_each(<[f32]>::reverse),
        }
        if source != self.source {
            fade(&mut self.output, sound_of(source));
            let has_failed = self.source == Source::Node && !ends.is_offline;
            self.readings.takeovers.fetch_add(has_failed.into(), Ordering::Relaxed);
            self.source = source;
        }
        self.readings.is_on_node.store(source == Source::Node, Ordering::Relaxed);
        self.understudy.pass(heard + 1);
    }
}

/// Takes each channel of `output` to that of `new`, or to silence. Equal sounds stay exactly so.
fn fade(output: &mut [f32], new: Option<&[f32]>) {
    for (index, sample) in output.iter_mut().enumerate() {
        let share = smooth_step((index % TICK_SAMPLES + 1) as f64 / TICK_SAMPLES as f64) as f32;
        *sample += (new.map_or(0.0, |new| new[index]) - *sample) * share;
    }
}
