//! What is remembered of each client, and who hears of changes.

use std::collections::HashMap;
use std::time::{Duration, Instant};

use periphon_control::{Argument, Message, encode_bundles, matches, time_tag};

use crate::limits::MOST_CLIENTS;
use crate::network::{Client, Key};

/// A UDP sender counts as a client for this long.
const PRESENCE: Duration = Duration::from_secs(10);

pub(super) struct Session {
    client: Client,
    /// Is added to its time tags.
    pub(super) clock_offset_seconds: f64,
    pub(super) is_quiet: bool,
    heard: Instant,
}

struct Subscription {
    client: Client,
    /// The first parts of the addresses that it wants, as patterns.
    parts: Vec<String>,
    /// `None` for one that the operator made.
    since: Option<Instant>,
}

#[derive(Default)]
pub(super) struct Sessions {
    sessions: HashMap<Key, Session>,
    subscriptions: HashMap<Key, Subscription>,
}

fn is_udp(key: &Key) -> bool {
    matches!(key, Key::Udp(_))
}

impl Sessions {
    /// False if there are too many.
    pub(super) fn open(&mut self, client: &Client) -> bool {
        let has_room = self.sessions.keys().filter(|key| !is_udp(key)).count() < MOST_CLIENTS;
        has_room.then(|| self.of(client)).is_some()
    }

    pub(super) fn close(&mut self, client: &Client) {
        self.sessions.remove(&client.key());
        self.unsubscribe(client);
    }

    pub(super) fn close_all(&mut self) {
        for (_, session) in self.sessions.drain() {
            if let Client::Stream(outbox) = session.client {
                outbox.close();
            }
        }
        self.subscriptions.clear();
    }

    /// A new UDP sender may take the place of the one that is least missed.
    pub(super) fn of(&mut self, client: &Client) -> &mut Session {
        let (key, heard) = (client.key(), Instant::now());
        if is_udp(&key) && !self.sessions.contains_key(&key) {
            let senders = || self.sessions.iter().filter(|(key, _)| is_udp(key));
            let worth = |it: &Session| (it.is_quiet || it.clock_offset_seconds != 0.0, it.heard);
            let least = senders().min_by_key(|(_, it)| worth(it)).map(|(key, _)| *key);
            if let Some(least) = least.filter(|_| senders().count() >= MOST_CLIENTS) {
                self.sessions.remove(&least);
            }
        }
        let new = || Session {
            client: client.clone(),
            clock_offset_seconds: 0.0,
            is_quiet: false,
            heard,
        };
        let session = self.sessions.entry(key).or_insert_with(new);
        session.heard = heard;
        session
    }

    pub(super) fn count(&self) -> usize {
        let is_present = |(key, session): &(&Key, &Session)| {
            !is_udp(key)
                || session.heard.elapsed() < PRESENCE
                || self.subscriptions.contains_key(key)
        };
        self.sessions.iter().filter(is_present).count()
    }

    /// Over UDP, the oldest subscription makes way when there are too many.
    pub(super) fn subscribe(&mut self, client: &Client, pattern: &str, since: Option<Instant>) {
        let parts = pattern.split('/').filter(|part| !part.is_empty()).map(Into::into).collect();
        self.subscriptions
            .insert(client.key(), Subscription { client: client.clone(), parts, since });
        let leases =
            || self.subscriptions.iter().filter(|(key, it)| is_udp(key) && it.since.is_some());
        let oldest = leases().min_by_key(|(_, it)| it.since).map(|(key, _)| *key);
        if let Some(oldest) = oldest.filter(|_| leases().count() > MOST_CLIENTS) {
            self.subscriptions.remove(&oldest);
        }
    }

    pub(super) fn unsubscribe(&mut self, client: &Client) {
        self.subscriptions.remove(&client.key());
    }

    pub(super) fn has_subscribers(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    /// Tells every subscriber but `author`. Messages of one time travel in bundles with that time.
    pub(super) fn publish(&self, news: &[Message], author: Option<&Client>) {
        let others = self.subscriptions.values().filter(|it| Some(&it.client) != author);
        others.for_each(|subscription| subscription.tell(news));
    }

    pub(super) fn tell(&self, subscriber: &Client, news: &[Message]) {
        self.subscriptions.get(&subscriber.key()).into_iter().for_each(|it| it.tell(news));
    }
}

impl Subscription {
    fn wants(&self, address: &str) -> bool {
        let mut own = address.split('/').skip(1);
        self.parts.iter().all(|part| own.next().is_some_and(|own| matches(part, own)))
    }

    fn tell(&self, news: &[Message]) {
        let wanted: Vec<_> = news.iter().filter(|it| self.wants(&it.address)).cloned().collect();
        for run in wanted.chunk_by(|a, b| a.time == b.time) {
            if let [alone @ Message { time: None, .. }] = run {
                self.client.send(alone);
                continue;
            }
            for mut packet in encode_bundles(run) {
                if let Some(Argument::Time(tag)) = run[0].time.map(time_tag) {
                    let bytes = [tag.seconds, tag.fractional].map(u32::to_be_bytes);
                    packet[8..16].copy_from_slice(bytes.as_flattened());
                }
                self.client.send_packet(packet);
            }
        }
    }
}
