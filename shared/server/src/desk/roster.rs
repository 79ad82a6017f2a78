//! The sounds that are with the audio thread: their names and owners, and the orders for them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use periphon_control::{Due, Event, MOST_WAITING_EVENTS, matches};
use rtrb::Producer;

use super::cues::{Cue, Kind, SHORT_FADE_SECONDS, Start};
use super::options::fitted;
use crate::audio::{Action, Handle, Order};
use crate::limits::{MOST_SOUNDS, MOST_WAITING_ORDERS};
use crate::network::{Client, Key};
use crate::show::Shape;

pub(super) struct Record {
    pub(super) name: String,
    pub(super) owner: Client,
    lanes: usize,
    release_frames: Option<u64>,
    _ticket: Option<Arc<()>>,
}

pub(super) struct Roster {
    records: BTreeMap<Handle, Record>,
    by_name: BTreeMap<Key, BTreeMap<String, BTreeSet<Handle>>>,
    free_slots: Vec<usize>,
    serial: u64,
    /// Actions that have not come back.
    waiting: usize,
    /// Those of the packet at hand.
    batch: Vec<Order>,
    orders: Producer<Order>,
    /// Sounds of clients that have gone.
    orphans: Vec<Handle>,
    shape: Shape,
}

impl Roster {
    pub(super) fn new(orders: Producer<Order>, shape: &Shape) -> Self {
        Self {
            records: BTreeMap::new(),
            by_name: BTreeMap::new(),
            free_slots: (0..MOST_SOUNDS).rev().collect(),
            serial: 0,
            waiting: 0,
            batch: Vec::new(),
            orders,
            orphans: Vec::new(),
            shape: shape.clone(),
        }
    }

    pub(super) fn names(&self, owner: &Client) -> impl Iterator<Item = &String> {
        self.by_name.get(&owner.household()).into_iter().flat_map(BTreeMap::keys)
    }

    fn find(&self, owner: Option<&Client>, pattern: &str) -> Vec<Handle> {
        let Some(owner) = owner else { return self.records.keys().copied().collect() };
        let Some(names) = self.by_name.get(&owner.household()) else { return Vec::new() };
        if !pattern.contains(['*', '?', '[', '{']) {
            return names.get(pattern).into_iter().flatten().copied().collect();
        }
        let found = names.iter().filter(|(name, _)| matches(pattern, name));
        found.flat_map(|(_, sounds)| sounds).copied().collect()
    }

    /// Adds to the batch what `cue` comes to. `sample` is its time, if it has one, and may lie
    /// before the first.
    pub(super) fn add(&mut self, cue: Cue, sample: Option<i64>, now: u64) -> Result<(), String> {
        let Cue { owner, name, delay_frames, kind } = cue;
        let time = (sample.is_some() || delay_frames > 0)
            .then(|| sample.unwrap_or(now as i64) + delay_frames as i64);
        let due = |time: Option<i64>| time.map_or(Due::Now, |it| Due::Sample(it.max(0) as u64));
        let mut orders = Vec::new();
        match kind {
            Kind::Start(start) => {
                let time = time.map(|time| time - start.latency_frames as i64);
                let missed = time.map_or(0, |time| time.min(0).unsigned_abs());
                let owner = owner.unwrap_or(Client::Operator);
                return self.start(name, owner, start, (due(time), missed));
            }
            Kind::Change(actions, must_exist) => {
                let sounds = self.find(owner.as_ref(), &name);
                if sounds.is_empty() && must_exist {
                    return Err(format!("you have no sound `{name}`; it may have ended"));
                }
                let is_stop = matches!((&actions[..], due(time)), ([Action::Stop(..)], Due::Now));
                self.check_room(sounds.len() * actions.len(), is_stop)?;
                for sound in sounds {
                    for action in &actions {
                        let lanes = self.records[&sound].lanes;
                        orders.push((sound, fitted(action, lanes, self.shape.layout_channels)?));
                    }
                }
            }
            Kind::Release => {
                let stop = |it| Some((it, Action::Stop(self.records[&it].release_frames?, None)));
                orders.extend(self.find(owner.as_ref(), &name).into_iter().filter_map(stop));
                self.check_room(orders.len(), true)?;
            }
        }
        self.waiting += orders.len();
        self.batch.extend(orders.into_iter().map(|(sound, it)| Order::Act(due(time), sound, it)));
        Ok(())
    }

    /// Room is kept to stop every sound.
    fn check_room(&self, count: usize, is_stop: bool) -> Result<(), String> {
        let most = MOST_WAITING_ORDERS - if is_stop { 0 } else { MOST_SOUNDS };
        let full = || format!("more than {most} changes to sounds would wait; send them later");
        (self.waiting + count <= most).then_some(()).ok_or_else(full)
    }

    fn start(
        &mut self,
        name: String,
        owner: Client,
        start: Start,
        (due, missed): (Due, u64),
    ) -> Result<(), String> {
        self.check_room(1, false)?;
        let full = || format!("{MOST_SOUNDS} sounds are playing or waiting; stop some");
        let sound = Handle { slot: self.free_slots.pop().ok_or_else(full)?, serial: self.serial };
        let Start { voice, lanes, release_frames, skips_if_late, ticket, .. } = start;
        let late_fade = skips_if_late.then(|| self.shape.frames(SHORT_FADE_SECONDS));
        self.batch.extend([
            Order::Add(sound, voice),
            Order::Act(due, sound, Action::Begin { late_fade, missed }),
        ]);
        (self.serial, self.waiting) = (self.serial + 1, self.waiting + 1);
        let names = self.by_name.entry(owner.household()).or_default();
        names.entry(name.clone()).or_default().insert(sound);
        self.records.insert(sound, Record { name, owner, lanes, release_frames, _ticket: ticket });
        Ok(())
    }

    /// Sends the batch, with `events` if there is one and they fit. True if it took them.
    pub(super) fn send(&mut self, events: &[Event]) -> bool {
        if self.batch.is_empty() {
            return false;
        }
        let under_way = self.orders.buffer().capacity() - self.orders.slots();
        let takes_events = under_way + events.len() <= MOST_WAITING_EVENTS;
        self.batch.extend(events.iter().copied().filter(|_| takes_events).map(Order::Event));
        // The queue is as long as the three limits together.
        if let Ok(chunk) = self.orders.write_chunk_uninit(self.batch.len()) {
            chunk.fill_from_iter(self.batch.drain(..));
        }
        takes_events
    }

    pub(super) fn count_spent(&mut self) {
        self.waiting -= 1;
    }

    pub(super) fn get(&self, sound: Handle) -> Option<&Record> {
        self.records.get(&sound)
    }

    pub(super) fn remove(&mut self, sound: Handle) -> Option<Record> {
        let record = self.records.remove(&sound)?;
        self.free_slots.push(sound.slot);
        let names = self.by_name.get_mut(&record.owner.household())?;
        if names.get_mut(&record.name).is_some_and(|it| it.remove(&sound) && it.is_empty()) {
            names.remove(&record.name);
        }
        if names.is_empty() {
            self.by_name.remove(&record.owner.household());
        }
        Some(record)
    }

    pub(super) fn disown(&mut self, owner: &Client) {
        self.orphans.extend(self.find(Some(owner), "*"));
        self.stop_orphans();
    }

    /// As many as there is room for.
    pub(super) fn stop_orphans(&mut self) {
        let count = self.orphans.len().min(MOST_WAITING_ORDERS - self.waiting);
        let stop = Action::Stop(self.shape.frames(SHORT_FADE_SECONDS), None);
        self.batch
            .extend(self.orphans.drain(..count).map(|it| Order::Act(Due::Now, it, stop.clone())));
        self.waiting += count;
        self.send(&[]);
    }
}
