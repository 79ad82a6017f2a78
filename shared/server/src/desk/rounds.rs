//! What the desk does by itself, a few hundred times a second.

use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use periphon_control::{Argument, Message};
use periphon_engine::TICK_SAMPLES;

use super::{Desk, Hub, Request};
use crate::audio::{Ending, Notice};
use crate::builder::Job;
use crate::{Error, Report, lock};

const ROUND: Duration = Duration::from_millis(2);
/// Of the mirror, and of the wait between rounds while no note is mapped.
const REFRESH: Duration = Duration::from_millis(10);
/// How often subscribers hear of objects that move by themselves.
const PUBLISH: Duration = Duration::from_millis(50);
/// A note sounds a block and this much after it came, which leaves time for a round.
const NOTE_MARGIN_SECONDS: f64 = 0.003;

impl Hub {
    /// Returns when the server stops.
    pub(crate) fn make_rounds(&self) {
        let (mut refreshed, mut published) = (Instant::now(), Instant::now());
        let is_due = |last: &mut Instant, period| {
            (last.elapsed() >= period).then(|| *last = Instant::now()).is_some()
        };
        while self.is_running() {
            let has_triggers = lock(&self.packs).has_triggers();
            std::thread::sleep(if has_triggers { ROUND } else { REFRESH });
            self.play_notes();
            let mut desk = lock(&self.desk);
            desk.collect(self);
            if is_due(&mut refreshed, REFRESH) {
                desk.catch_up(self);
            }
            if desk.sessions.has_subscribers() && is_due(&mut published, PUBLISH) {
                let moves = desk.mirror.own_moves(PUBLISH.as_secs_f64());
                desk.sessions.publish(&moves, None);
            }
        }
    }

    fn play_notes(&self) {
        let notes: Vec<_> = {
            let notes = &mut lock(&self.desk).notes;
            std::iter::from_fn(|| notes.pop().ok()).collect()
        };
        let block_frames = self.meters.block_frames.load(Relaxed).max(TICK_SAMPLES) as u64;
        let latency = block_frames + self.shape.frames(NOTE_MARGIN_SECONDS);
        for (sample, bytes) in notes {
            let cues = self.note(bytes);
            let mut desk = lock(&self.desk);
            let add = |cue| desk.roster.add(cue, Some((sample + latency) as i64), sample);
            if let Err(cause) = cues.and_then(|cues| cues.into_iter().try_for_each(add)) {
                let cause = format!("MIDI note {} is silent: {cause}", bytes[1]);
                self.report(Report::Warning(Error::new(cause, "map it again")));
            }
            desk.roster.send(&[]);
        }
    }
}

impl Desk {
    /// Takes what the audio thread has given back.
    pub(crate) fn collect(&mut self, hub: &Hub) {
        let crowded = |address: &str, name: &str, client| {
            let (address, subject) = (address.into(), Some(name.into()));
            Request { client, address, subject, wants_ok: false }.answer(Err(format!(
                "sounds stand at {} places already; start the server with more `--places`",
                hub.shape.places
            )));
        };
        while let Ok(notice) = self.notices.pop() {
            match notice {
                Notice::Spent(action) => {
                    drop(action);
                    self.roster.count_spent();
                }
                Notice::Crowded(sound) => {
                    let record = self.roster.get(sound).into_iter();
                    record
                        .for_each(|it| crowded("/periphon/sound/set", &it.name, it.owner.clone()));
                }
                Notice::Ended(sound, voice) => {
                    let Some((record, (ending, sample))) =
                        self.roster.remove(sound).zip(voice.ending)
                    else {
                        continue;
                    };
                    let reason = match ending {
                        Ending::Finished => "finished",
                        Ending::Stopped => "stopped",
                        Ending::Refused => {
                            crowded("/periphon/sound/play", &record.name, record.owner.clone());
                            "refused"
                        }
                    };
                    let arguments =
                        [record.name.into(), reason.into(), Argument::Long(sample as i64)];
                    let ended = Message::new("/periphon/sound/ended", arguments);
                    record.owner.send(&ended);
                    self.sessions.publish(&[ended], Some(&record.owner));
                }
            }
        }
        self.roster.stop_orphans();
    }

    fn catch_up(&mut self, hub: &Hub) {
        let now = hub.time();
        self.mirror.refresh(now, &hub.meters.timebase);
        let due = self.timed_edits.partition_point(|(sample, ..)| *sample <= now);
        for (_, edit, request) in self.timed_edits.drain(..due).collect::<Vec<_>>() {
            match self.edit(hub, &edit) {
                Ok(true) => self.defer(request),
                other => request.answer(other.map(drop)),
            }
        }
        if self.mirror.needs_builder() || !self.unanswered.is_empty() {
            _ = hub.jobs.try_send(Job::Rebuild);
        }
    }
}
