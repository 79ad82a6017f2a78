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
/// Of a tick's duration, for all that is played in it. More might make the whole song drop out.
const CATCH_UP_SHARE: f64 = 0.7;
/// The cost of a tick is a mean over about so many.
const COST_TICKS: u32 = 32;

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
    /// What a tick takes to play.
    cost: Duration,
    /// What has been played since this tick began has taken so long, if there was any.
    spent: Option<Duration>,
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
            cost: Duration::ZERO,
            spent: None,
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

    /// For how long there would be no sound if it had to wake now.
    pub(super) fn gap_ticks(&self, ends: &Ends) -> usize {
        let latency = ends.latency_samples().div_ceil(TICK_SAMPLES);
        let (run_up, pace) =
            (latency.min(MOST_RUN_UP_TICKS), self.budget.div_duration_f64(self.cost));
        let catching_up = run_up / (pace as usize).saturating_sub(1).max(1);
        catching_up + latency - run_up
    }

    /// Starts early enough to have sound for the tick `heard`, but not before `earliest`. A chain
    /// that could not play two ticks in the time of one would never catch up, and starts at `heard`.
    pub(super) fn wake(&mut self, ends: &Ends, heard: usize, earliest: usize) {
        if self.next.is_none() && !ends.is_player_away() {
            let settling = usize::from(ends.tail_samples() > 0);
            let run_up = ends.latency_samples().div_ceil(TICK_SAMPLES) + settling;
            let can_catch_up = ends.is_offline || 2 * self.cost <= self.budget;
            let most = if can_catch_up { MOST_RUN_UP_TICKS } else { 0 };
            let start = heard.saturating_sub(run_up.min(most)).max(earliest);
            (self.next, self.first) = (Some(start), start);
            self.is_cold = start > earliest && run_up > 0;
            self.due.extend(self.held.events().map(|kind| Event { frame: 0, kind }));
        }
    }

    /// Plays the ticks before `end` that it lacks: one in each tick's time, and more if they fit.
    pub(super) fn catch_up(&mut self, ends: &mut Ends, end: usize) {
        while let Some(tick) = self.next.filter(|next| *next < end)
            && (ends.is_offline || self.spent.is_none_or(|spent| spent + self.cost <= self.budget))
        {
            let start = Instant::now();
            self.play(&mut ends.player, tick);
            let taken = start.elapsed();
            self.spent = Some(self.spent.unwrap_or_default() + taken);
            // A thread that has lost its core says little of the chain.
            self.cost = (self.cost * (COST_TICKS - 1) + taken.min(self.budget)) / COST_TICKS;
        }
    }

    /// The same as a tick ends, with what is left of its time.
    pub(super) fn end_tick(&mut self, ends: &mut Ends, end: usize) {
        self.catch_up(ends, end);
        self.spent = None;
    }

    fn play(&mut self, player: &mut ChainPlayer, tick: usize) {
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

#[cfg(test)]
mod tests {
    use periphon_engine::chain::{Chain, Entry};
    use periphon_engine::processor::Format;
    use periphon_formats::Library;
    use periphon_remote::link::Link;

    use super::*;

    /// Wakes a Spectral that gets through `pace` ticks in the time of one. Returns how many it plays
    /// in each, for how many it has no sound to give, and the gap that it foresaw.
    fn takeover(pace: u32) -> (Vec<usize>, [usize; 2]) {
        let (files, entries) = (Library::in_folder(""), [Entry::Spectral(Default::default())]);
        let chain = Chain::new(&entries, &Format::new(48_000.0, 1, &files)).unwrap();
        let mut ends = Ends::new(Link::new(48_000.0, 1).1, 48_000.0, 1, false).unwrap();
        ends.player = ChainPlayer::new(chain, 48_000.0, 1);
        let mut it = Understudy::new(1, 3, 48_000.0);
        // So long that the true time of a tick does not count.
        (it.next, it.budget) = (None, Duration::from_secs(1000));
        it.cost = it.budget / pace;
        let foreseen = it.gap_ticks(&ends);
        it.wake(&ends, 997, 0);
        let (mut played, mut gap) = (Vec::new(), 0);
        for tick in 1000..1020 {
            let before = it.next.unwrap();
            it.cost = 2 * it.budget / pace;
            it.catch_up(&mut ends, tick);
            gap += usize::from(it.output(tick - 3).is_none());
            it.end_tick(&mut ends, tick + 1);
            played.push(it.next.unwrap() - before);
        }
        (played, [gap, foreseen])
    }

    #[test]
    fn a_light_chain_makes_up_its_latency_and_a_heavy_one_never_plays_two_ticks_in_one() {
        let (played, gap) = takeover(100);
        assert!(
            played[0] > 2048 / TICK_SAMPLES && played[1..] == [1; 19] && gap == [0, 0],
            "{played:?}"
        );
        assert_eq!(takeover(1), (vec![1; 20], [0, 2048 / TICK_SAMPLES]));
    }
}
