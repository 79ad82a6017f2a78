//! The local chain, which sleeps while the node plays and catches up when it is needed.

use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::ChainPlayer;
use periphon_engine::processor::{Context, Event, EventKind, Transport};
use periphon_plugin_kit::processor::MOST_EVENTS;
use periphon_remote::with_channels;

use super::fade;
use super::held::{Held, MOST_HELD};
use crate::ends::Ends;

/// The most past input that is played to fill the processors' own latency.
const MOST_RUN_UP_TICKS: usize = 256;
/// Of a tick's duration, for catching up. More might make the whole song drop out.
const CATCH_UP_SHARE: f64 = 0.5;

/// Ticks are counted from the relay's start, through resets.
pub(super) struct Understudy {
    tick_samples: usize,
    /// Rings, with a place for each tick.
    inputs: Vec<f32>,
    transports: Vec<Transport>,
    outputs: Vec<f32>,
    /// Those that are yet to be heard or yet to be played, each with its tick.
    events: Vec<(usize, Event)>,
    /// What all before them come to.
    held: Held,
    due: Vec<Event>,
    /// The next tick to play, unless it sleeps.
    next: Option<usize>,
    /// The first tick that it has played since it woke.
    first: usize,
    /// Its input is yet to be faded in, or every echo would begin with a click.
    is_cold: bool,
    budget: Duration,
}

impl Understudy {
    pub(super) fn new(channels: usize, depth: usize, sample_rate: f64) -> Self {
        let (tick_samples, ticks) = (channels * TICK_SAMPLES, depth + MOST_RUN_UP_TICKS + 1);
        Self {
            tick_samples,
            inputs: vec![0.0; ticks * tick_samples],
            transports: vec![Transport::default(); ticks],
            outputs: vec![0.0; (depth + 1) * tick_samples],
            events: Vec::with_capacity(MOST_EVENTS),
            held: Held::new(),
            due: Vec::with_capacity(MOST_EVENTS + MOST_HELD),
            next: Some(0),
            first: 0,
            is_cold: false,
            budget: Duration::from_secs_f64(CATCH_UP_SHARE * TICK_SAMPLES as f64 / sample_rate),
        }
    }

    fn place(&self, ring: &[f32], tick: usize) -> std::ops::Range<usize> {
        let start = tick % (ring.len() / self.tick_samples) * self.tick_samples;
        start..start + self.tick_samples
    }

    /// The audio of a tick, to be filled in.
    pub(super) fn input(&mut self, tick: usize) -> &mut [f32] {
        let place = self.place(&self.inputs, tick);
        &mut self.inputs[place]
    }

    pub(super) fn set_transport(&mut self, tick: usize, transport: Transport) {
        let ticks = self.transports.len();
        self.transports[tick % ticks] = transport;
    }

    pub(super) fn add_event(&mut self, tick: usize, event: Event) {
        if self.events.len() < MOST_EVENTS {
            self.events.push((tick, event));
        }
    }

    /// What a chain that starts now must hear first.
    pub(super) fn story(&self) -> impl Iterator<Item = EventKind> {
        self.held.events().chain(self.events.iter().map(|(_, event)| event.kind))
    }

    /// Goes on from `tick`. The player has been reset.
    pub(super) fn reset(&mut self, tick: usize) {
        self.events.clear();
        self.held.clear();
        (self.next, self.first) = (self.next.map(|_| tick), tick);
    }

    pub(super) fn sleep(&mut self, ends: &mut Ends) {
        if self.next.take().is_some() {
            ends.send_player_away();
        }
    }

    /// Starts early enough to have sound for the tick `heard`, but not before `earliest`.
    pub(super) fn wake(&mut self, ends: &Ends, heard: usize, earliest: usize) {
        if self.next.is_none() && !ends.is_player_away() {
            let settling = usize::from(ends.tail_samples() > 0);
            let run_up = ends.latency_samples().div_ceil(TICK_SAMPLES) + settling;
            let start = heard.saturating_sub(run_up.min(MOST_RUN_UP_TICKS)).max(earliest);
            (self.next, self.first) = (Some(start), start);
            self.is_cold = start > earliest && start < heard;
            self.due.extend(self.held.events().map(|kind| Event { frame: 0, kind }));
        }
    }

    /// Plays the ticks before `end` that it lacks: one in any case, and more while there is time.
    pub(super) fn catch_up(&mut self, ends: &mut Ends, end: usize) {
        if self.next.is_some_and(|next| next < end) {
            let start = Instant::now();
            while self.play_one(&mut ends.player, end)
                && (ends.is_offline || start.elapsed() < self.budget)
            {}
        }
    }

    /// Plays the next tick, if it is awake and that is before `end`.
    pub(super) fn play_one(&mut self, player: &mut ChainPlayer, end: usize) -> bool {
        let Some(tick) = self.next.filter(|next| *next < end) else { return false };
        let first = self.events.partition_point(|it| it.0 < tick);
        let events = self.events[first..].iter().take_while(|it| it.0 == tick);
        self.due.extend(events.map(|it| it.1));
        let (from, to) = (self.place(&self.inputs, tick), self.place(&self.outputs, tick));
        let audio = &mut self.outputs[to];
        let input = &self.inputs[from];
        if std::mem::take(&mut self.is_cold) {
            audio.fill(0.0);
            fade(audio, Some(input));
        } else {
            audio.copy_from_slice(input);
        }
        let context = Context::new(self.transports[tick % self.transports.len()], &self.due);
        with_channels(audio, |channels| player.process(channels, &context));
        self.due.clear();
        self.next = Some(tick + 1);
        true
    }

    /// The sound of the tick that is heard now, if it has been played.
    pub(super) fn output(&self, heard: usize) -> Option<&[f32]> {
        let played = self.first..self.next?;
        played.contains(&heard).then(|| &self.outputs[self.place(&self.outputs, heard)])
    }

    /// Call when the ticks before `end` have been heard.
    pub(super) fn pass(&mut self, end: usize) {
        let end = end.min(self.next.unwrap_or(end));
        let count = self.events.partition_point(|it| it.0 < end);
        self.events.drain(..count).for_each(|(_, event)| self.held.hear(event.kind));
    }
}
