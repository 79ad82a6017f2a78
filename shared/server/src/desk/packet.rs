//! One packet, from its messages to the audio thread, the answers and the subscribers.

use periphon_control::{Change, Due, Edit, Event, Message, Outcome};
use periphon_engine::console::Section;

use super::cues::Cue;
use super::requests::Prepared;
use super::{Desk, Hub, Request};
use crate::limits::MOST_WAITING_EDITS;
use crate::lock;
use crate::network::Client;

/// How many answers can wait for the builder. Later ones are given at once.
const MOST_UNANSWERED: usize = 4096;

/// What is left to do for one message.
#[derive(Default)]
struct Task {
    /// Negative for a time before the server started.
    sample: Option<i64>,
    /// They take the place of an `ok`.
    replies: Vec<Message>,
    cues: Vec<Cue>,
    edits: Vec<(Option<u64>, Edit)>,
    has_events: bool,
    /// Whether it is in force only once the builder has been at work.
    needs_builder: bool,
    /// Whether subscribers get it as it is.
    is_news: bool,
    is_ignored: bool,
}

fn is_for_builder(section: Section) -> bool {
    section.shapes_rig() && !matches!(section, Section::Acoustics | Section::Propagation(_))
}

impl Hub {
    /// Carries out the messages of one packet, and answers each.
    pub(crate) fn handle(&self, client: &Client, messages: Vec<Message>) {
        let prepared: Vec<_> = messages.iter().map(|it| self.prepare(client, it)).collect();
        lock(&self.desk).handle(self, client, messages, prepared);
    }
}

impl Desk {
    fn handle(
        &mut self,
        hub: &Hub,
        client: &Client,
        mut messages: Vec<Message>,
        prepared: Vec<Result<Prepared, String>>,
    ) {
        let (offset, mut at) = (self.sessions.of(client).clock_offset_seconds, None);
        let (mut outcome, mut tasks) = (Outcome::default(), Vec::with_capacity(messages.len()));
        for (message, prepared) in messages.iter_mut().zip(prepared) {
            let timebase = &hub.meters.timebase;
            message.time = at.map(|it| timebase.time_at(it)).or(message.time.map(|it| it + offset));
            let rate = f64::from(hub.shape.sample_rate);
            let since_start = |time: f64| ((time - timebase.time_at(0)) * rate).round() as i64;
            let sample = at.map(|sample| sample as i64).or(message.time.map(since_start));
            let task = Task { sample, ..Task::default() };
            tasks.push(prepared.and_then(|prepared| match prepared {
                Prepared::Ignored => Ok(Task { is_ignored: true, ..task }),
                Prepared::Done(replies, is_news) => Ok(Task { replies, is_news, ..task }),
                Prepared::Cues(cues) => Ok(Task { cues, is_news: true, ..task }),
                Prepared::At(sample) => {
                    at = Some(sample);
                    Ok(task)
                }
                Prepared::ForTheDesk => match self.converse(hub, client, message)? {
                    Some(replies) => Ok(Task { replies, ..task }),
                    None => self.interpret(hub, message, task, &mut outcome),
                },
            }));
        }
        // The mirror has all that the audio thread has waiting, so it is the first to be full.
        let room = self.mirror.events.send(&outcome.events).map_err(|error| error.to_string());
        let (mut news, mut answers) = (Vec::new(), Vec::new());
        let (is_quiet, now) = (self.sessions.of(client).is_quiet, hub.time());
        for (message, task) in messages.iter().zip(tasks) {
            // Other dialects have no `ok`, and their controllers send many messages.
            let has_ok =
                matches!(client, Client::Stream(_)) || message.address.starts_with("/periphon/");
            let request = Request::new(client, message, has_ok && !is_quiet);
            let task = task.and_then(|mut task| {
                if task.has_events || !task.cues.is_empty() || !task.edits.is_empty() {
                    room.clone()?;
                }
                self.carry_out(hub, &mut task, &request, now).map(|()| task)
            });
            if task.as_ref().is_ok_and(|it| it.is_news) && self.sessions.has_subscribers() {
                news.push(message.clone());
            }
            answers.push((request, task));
        }
        if room.is_ok() {
            if !self.roster.send(&outcome.events) && !outcome.events.is_empty() {
                _ = self.events.send(&outcome.events);
            }
            outcome.events.iter().for_each(|event| self.reflect(hub, event, &mut news));
        }
        self.sessions.publish(&news, Some(client));
        answers.into_iter().for_each(|(request, task)| self.answer(hub, request, task));
    }

    /// Lets the dialects read a message. Its events stay in `outcome`.
    fn interpret(
        &mut self,
        hub: &Hub,
        message: &Message,
        mut task: Task,
        outcome: &mut Outcome,
    ) -> Result<Task, String> {
        let (first, first_reply) = (outcome.events.len(), outcome.replies.len());
        let handled = self.mirror.handle(message, hub.meters.clock.now(), outcome);
        let mut result = handled.map_err(|refusal| refusal.to_string());
        let stamp = |due| match due {
            Due::Time(time) if Some(time) == message.time => task.sample.map(|it| it.max(0) as u64),
            Due::Time(time) => Some(hub.meters.timebase.sample_at(time)),
            Due::Sample(sample) => Some(sample),
            Due::Now => None,
        };
        for event in &mut outcome.events[first..] {
            event.due = stamp(event.due).map_or(Due::Now, Due::Sample);
            match event.change {
                Change::Knob { section: Section::Output, knob: 0, .. } => {
                    result = Err("the layout is the scene file's to choose".into());
                }
                Change::Knob { section, .. } if is_for_builder(section) => {
                    task.needs_builder |= event.due == Due::Now;
                }
                _ => {}
            }
        }
        task.edits = outcome.edits.drain(..).map(|(due, edit)| (stamp(due), edit)).collect();
        // Gains are told of by their events.
        task.is_news = task.edits.iter().any(|(_, edit)| !matches!(edit, Edit::Gains(..)));
        task.replies = outcome.replies[first_reply..].into();
        task.has_events = outcome.events.len() > first;
        result.inspect_err(|_| outcome.events.truncate(first)).map(|()| task)
    }

    fn carry_out(
        &mut self,
        hub: &Hub,
        task: &mut Task,
        request: &Request,
        now: u64,
    ) -> Result<(), String> {
        for cue in task.cues.drain(..) {
            self.roster.add(cue, task.sample, now)?;
        }
        for (sample, edit) in task.edits.drain(..) {
            match sample.filter(|&sample| sample > now && !matches!(edit, Edit::Gains(..))) {
                Some(_) if self.timed_edits.len() == MOST_WAITING_EDITS => {
                    return Err(format!("{MOST_WAITING_EDITS} edits are waiting; send it later"));
                }
                Some(sample) => {
                    let place = self.timed_edits.partition_point(|(other, ..)| *other <= sample);
                    let request = Request { wants_ok: false, ..request.clone() };
                    self.timed_edits.insert(place, (sample, edit, request));
                }
                None => task.needs_builder |= self.edit(hub, &edit)?,
            }
        }
        Ok(())
    }

    /// True if the builder must follow it.
    pub(super) fn edit(&mut self, hub: &Hub, edit: &Edit) -> Result<bool, String> {
        let read = |text: &str| hub.folders.read_chain(text);
        edit.apply(&mut self.mirror.project, &read).map_err(|refusal| refusal.to_string())?;
        self.mirror.has_new_chains |= edit.owner().is_some();
        Ok(edit.owner().is_some())
    }

    /// Lets queries see an event at once, and puts it in the news.
    fn reflect(&mut self, hub: &Hub, event: &Event, news: &mut Vec<Message>) {
        if event.due == Due::Now && event.seconds <= 0.0 {
            event.change.apply(&mut self.mirror.conductor.overlay);
        }
        if self.sessions.has_subscribers()
            && let Some(mut message) = self.mirror.describe(&event.change)
        {
            message.arguments.extend((event.seconds > 0.0).then(|| (event.seconds as f32).into()));
            if let Due::Sample(sample) = event.due {
                message.time = Some(hub.meters.timebase.time_at(sample));
            }
            news.push(message);
        }
    }

    fn answer(&mut self, hub: &Hub, request: Request, task: Result<Task, String>) {
        match task {
            Ok(task) if task.is_ignored => {}
            Ok(task) if task.needs_builder => self.defer(request),
            Ok(task) if !task.replies.is_empty() => {
                let is_adm =
                    request.address.starts_with("/adm/") && hub.settings.adm_reply_port > 0;
                let adm = is_adm.then(|| request.client.at_port(hub.settings.adm_reply_port));
                task.replies.iter().for_each(|it| adm.as_ref().unwrap_or(&request.client).send(it));
            }
            other => request.answer(other.map(drop)),
        }
    }

    pub(super) fn defer(&mut self, request: Request) {
        match self.unanswered.len() < MOST_UNANSWERED {
            true => self.unanswered.push(request),
            false => request.answer(Ok(())),
        }
    }
}
