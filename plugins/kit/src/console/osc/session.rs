//! What one instance makes of the packets that reach it.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::thread::Thread;

use periphon_control::{Dialects, Due, Edit, Known, Malformed, Message, Outcome, Refusal};
use periphon_engine::chain::Entry;
use periphon_formats::chain::ChainFile;
use periphon_ui::stage::Traffic;
use periphon_ui::theme;

use super::super::{Parameters, Settings};
use super::mirror::Mirror;

const ERROR_ADDRESS: &str = "/periphon/error";
const MOST_WAITING_EDITS: usize = 1024;
/// The colours that the editor offers.
const PALETTE: usize = 12;

pub(super) struct Session {
    pub(super) dialects: Dialects,
    mirror: Mirror,
    outcome: Outcome,
    /// With their times, in order.
    waiting: Vec<(f64, Edit)>,
    /// It makes those edits, and is woken when there is a new one.
    pub(super) courier: Option<Thread>,
    pub(super) traffic: Traffic,
}

impl Session {
    pub(super) fn new(parameters: &Parameters) -> Self {
        Self {
            dialects: Dialects::for_console(&parameters.start),
            mirror: Mirror::new(parameters),
            outcome: Outcome::default(),
            waiting: Vec::new(),
            courier: None,
            traffic: Traffic::default(),
        }
    }

    pub(super) fn receive(
        &mut self,
        parameters: &Parameters,
        packet: &Result<Vec<Message>, Malformed>,
        source: SocketAddr,
        send: &dyn Fn(&[u8], SocketAddr),
    ) {
        if parameters.window.is_open() {
            parameters.window.request_repaint();
        }
        let Ok(messages) = packet else { return self.traffic.malformed += 1 };
        let (remote, settings) = (&parameters.remote, parameters.settings.get());
        // A flood of positions needs no look at the parameters.
        let moves_object = |message: &Message| {
            ["/adm/obj/", "/periphon/object/"].iter().any(|it| message.address.starts_with(it))
        };
        if messages.iter().any(|message| message.arguments.is_empty()) {
            remote.sender.with_pending(|events| {
                self.mirror.refresh(parameters, &settings);
                self.mirror.anticipate(events);
            });
        } else if !messages.iter().all(moves_object) {
            self.mirror.refresh(parameters, &settings);
        }
        self.dialects.options = settings.osc.options;
        let (tracks_seat, now, mut refusals) =
            (self.mirror.tracks_seat, remote.clock.now(), vec![]);
        let board = self.mirror.board();
        let known = Known::new(&board, &settings.project, tracks_seat, now);
        self.outcome.clear();
        for message in messages.iter().filter(|message| message.address != ERROR_ADDRESS) {
            match self.dialects.handle(message, &known, &mut self.outcome) {
                Ok(()) => self.traffic.messages += 1,
                // It is for another instance.
                Err(Refusal::NoSuch { .. }) => self.traffic.for_others += 1,
                Err(refusal) => refusals.push((&*message.address, refusal.to_string())),
            }
        }
        self.traffic.tracker_messages = self.dialects.tracker_messages();
        let first = messages.first().map_or("", |message| &message.address);
        refusals.extend(self.carry_out(parameters, now).into_iter().map(|cause| (first, cause)));
        if self.dialects.options != settings.osc.options {
            let mut settings = Settings::clone(&parameters.settings.get());
            settings.osc.options = self.dialects.options;
            parameters.settings.replace_quietly(settings.into());
        }
        for reply in &self.outcome.replies {
            let is_adm = reply.address.starts_with("/adm/");
            let port = if is_adm { settings.osc.reply_port as u16 } else { source.port() };
            send(&reply.encode(), (source.ip(), port).into());
        }
        for (address, cause) in refusals {
            self.refuse(address, &cause);
            if address.starts_with("/periphon/") {
                send(&Message::new(ERROR_ADDRESS, [address.into(), cause.into()]).encode(), source);
            }
        }
    }

    fn refuse(&mut self, what: &str, cause: &str) {
        self.traffic.refused += 1;
        self.traffic.last_refusal = format!("{what}: {cause}");
    }

    /// Passes on the events and the edits of the outcome, or none if there is no room for them.
    fn carry_out(&mut self, parameters: &Parameters, now: f64) -> Vec<String> {
        let time_of = |due: Due| if let Due::Time(time) = due { time.max(now) } else { now };
        let later = self.outcome.edits.iter().filter(|(due, _)| time_of(*due) > now).count();
        if self.waiting.len() + later > MOST_WAITING_EDITS {
            let cause = "timed edits would wait; send them closer to their time";
            return vec![format!("more than {MOST_WAITING_EDITS} {cause}")];
        }
        if let Err(overflow) = parameters.remote.sender.send(&self.outcome.events) {
            return vec![overflow.to_string()];
        }
        if self.outcome.edits.is_empty() {
            return Vec::new();
        }
        self.waiting.extend(self.outcome.edits.drain(..).map(|(due, edit)| (time_of(due), edit)));
        self.waiting.sort_by(|a, b| a.0.total_cmp(&b.0));
        self.courier.iter().filter(|_| later > 0).for_each(Thread::unpark);
        self.edit(parameters, now)
    }

    /// Makes the edits that are due, and returns the time of the next.
    pub(super) fn catch_up(&mut self, parameters: &Parameters, now: f64) -> Option<f64> {
        self.edit(parameters, now).iter().for_each(|cause| self.refuse("A timed edit", cause));
        self.waiting.first().map(|(time, _)| *time)
    }

    /// Returns why any of them was not made.
    fn edit(&mut self, parameters: &Parameters, now: f64) -> Vec<String> {
        let (due, mut causes) =
            (self.waiting.partition_point(|(time, _)| *time <= now), Vec::new());
        if due == 0 {
            return causes;
        }
        let old: Arc<Settings> = parameters.settings.get();
        let mut settings = Settings::clone(&old);
        for (_, edit) in self.waiting.drain(..due) {
            match &edit {
                Edit::Program(name) => self.traffic.program.clone_from(name),
                Edit::Colour(object, colour) => {
                    settings.project.edit_object(*object, |it| it.colour = nearest_colour(*colour));
                }
                _ => {}
            }
            let result = edit.apply(&mut settings.project, &|text| read_chain(text, &old));
            causes.extend(result.err().map(|refusal| refusal.to_string()));
        }
        if settings != *old {
            parameters.settings.replace_quietly(settings.into());
            parameters.workshop.is_behind.store(true, Ordering::Release);
        }
        causes
    }

    /// For the editor's button.
    pub(super) fn recentre(&mut self, parameters: &Parameters) {
        let (settings, now) = (parameters.settings.get(), parameters.remote.clock.now());
        self.mirror.refresh(parameters, &settings);
        self.dialects.options = settings.osc.options;
        let tracks_seat = self.mirror.tracks_seat;
        let board = self.mirror.board();
        let known = Known::new(&board, &settings.project, tracks_seat, now);
        self.outcome.clear();
        self.dialects.recentre(&known, &mut self.outcome);
        self.carry_out(parameters, now);
    }
}

/// The network has no say over which files are opened.
fn read_chain(text: &str, settings: &Settings) -> Result<Vec<Entry>, String> {
    if text.trim().is_empty() {
        return Ok(Vec::new());
    }
    let file =
        ChainFile::decode(Path::new("chain"), text.as_bytes()).map_err(|it| it.to_string())?;
    let mut entries = file.entries().to_vec();
    let is_new = |name: &&mut String| !name.is_empty() && settings.files.get(name).is_none();
    match entries.iter_mut().flat_map(Entry::files).find(is_new) {
        Some(name) => Err(format!("the project does not hold `{name}`; load it in the editor")),
        None => Ok(entries),
    }
}

fn nearest_colour(colour: [u8; 3]) -> Option<usize> {
    (0..PALETTE).min_by_key(|&index| {
        let offered = theme::object_colour(index).to_array();
        offered.into_iter().zip(colour).map(|(a, b)| u32::from(a.abs_diff(b)).pow(2)).sum::<u32>()
    })
}
