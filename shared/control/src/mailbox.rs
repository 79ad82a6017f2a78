//! The way of events to the audio thread.
//!
//! Both ends share one box of letters. The audio thread takes it if it is there, and otherwise
//! looks again a tick later, so it never waits and never sees half a packet.

use std::collections::HashSet;
use std::sync::Arc;

use crossbeam_utils::atomic::AtomicCell;
use periphon_engine::console::Section;

use crate::{Change, Due, Event, MOST_WAITING_EVENTS, Schedule, Timebase};

/// Outdated values are not weeded out of fewer than this.
const FEW_EVENTS: usize = 512;

#[derive(Default)]
struct Letters {
    /// Those that are due now. Of two for one target, only the later needs to arrive.
    urgent: Vec<Event>,
    /// How many were left when `urgent` was last weeded.
    distinct: usize,
    timed: Vec<Event>,
    /// How many events the schedule held when the audio thread last looked.
    scheduled: usize,
}

type Shared = Arc<AtomicCell<Option<Box<Letters>>>>;

/// The two ends. The last one to be dropped frees what they share.
pub fn mailbox() -> (Sender, Receiver) {
    const { assert!(AtomicCell::<Option<Box<Letters>>>::is_lock_free()) };
    let shared = Arc::new(AtomicCell::new(Some(Box::default())));
    (Sender(Arc::clone(&shared)), Receiver(shared))
}

/// The events were not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("more than {MOST_WAITING_EVENTS} timed changes would wait; send them closer to their time")]
#[non_exhaustive]
pub struct Overflow;

/// For any threads but the audio thread.
#[derive(Clone)]
pub struct Sender(Shared);

impl Sender {
    /// Sends all of `events` or none. They arrive in one tick. Those that are due now need no room.
    pub fn send(&self, events: &[Event]) -> Result<(), Overflow> {
        let (urgent, timed) = (|it: &&Event| it.due == Due::Now, |it: &&Event| it.due != Due::Now);
        let mut letters = self.take();
        let count = events.iter().filter(timed).count();
        let fits =
            count == 0 || letters.scheduled + letters.timed.len() + count <= MOST_WAITING_EVENTS;
        if fits {
            letters.timed.extend(events.iter().filter(timed));
            letters.urgent.extend(events.iter().filter(urgent));
            if letters.urgent.len() > FEW_EVENTS + 2 * letters.distinct {
                letters.weed();
            }
        }
        self.0.store(Some(letters));
        fits.then_some(()).ok_or(Overflow)
    }

    /// Calls `read` with the events that are due now and have not been collected. The receiver
    /// collects nothing meanwhile.
    pub fn with_pending<R>(&self, read: impl FnOnce(&[Event]) -> R) -> R {
        let letters = self.take();
        let result = read(&letters.urgent);
        self.0.store(Some(letters));
        result
    }

    fn take(&self) -> Box<Letters> {
        loop {
            match self.0.take() {
                Some(letters) => return letters,
                None => std::thread::yield_now(),
            }
        }
    }
}

/// What an event writes to.
#[derive(PartialEq, Eq, Hash)]
enum Target {
    Place(usize, bool, [bool; 3]),
    Knob(Section, usize),
    Gain(usize, usize),
    Reference(usize),
}

impl Letters {
    /// Keeps the latest jump and the latest move of each target, in their order.
    fn weed(&mut self) {
        let mut seen = HashSet::new();
        self.urgent.reverse();
        self.urgent.retain(|event| {
            let target = match event.change {
                Change::Place { object, place } => {
                    Target::Place(object, place.is_polar, place.coordinates.map(|it| it.is_some()))
                }
                Change::Knob { section, knob, .. } => Target::Knob(section, knob),
                Change::Gain { object, channel, .. } => Target::Gain(object, channel),
                Change::Reference { object, .. } => Target::Reference(object),
            };
            seen.insert((target, event.seconds > 0.0))
        });
        self.urgent.reverse();
        self.distinct = self.urgent.len();
    }
}

/// For the audio thread. It neither allocates nor waits.
pub struct Receiver(Shared);

impl Receiver {
    /// Moves what has arrived to `schedule`, as the tick that ends at `time_samples` begins.
    pub fn collect(&self, time_samples: u64, timebase: &Timebase, schedule: &mut Schedule) {
        self.collect_and(time_samples, timebase, schedule, |_| ());
    }

    /// The same, and calls `then` before a sender can look again. If that advances the schedule,
    /// then to [`Sender::with_pending`] every event is either pending or in force.
    pub fn collect_and(
        &self,
        time_samples: u64,
        timebase: &Timebase,
        schedule: &mut Schedule,
        then: impl FnOnce(&mut Schedule),
    ) {
        let Some(mut letters) = self.0.take() else { return then(schedule) };
        schedule.take_urgent(&mut letters.urgent);
        for event in letters.timed.drain(..) {
            let sample = match event.due {
                Due::Time(time) => timebase.sample_at(time),
                Due::Sample(sample) => sample,
                Due::Now => time_samples,
            };
            // The sender has made sure of the room.
            let _ = schedule.push(sample, event);
        }
        then(schedule);
        letters.scheduled = schedule.waiting();
        self.0.store(Some(letters));
    }
}
