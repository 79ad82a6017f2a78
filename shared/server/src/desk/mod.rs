//! Where requests meet: every client's thread comes here with its packets.
//!
//! A packet is first [prepared](Hub::prepare) on its own thread, which may read files and build
//! chains. Only then is the [`Desk`] locked, for the short time that it takes to hand on the result.

mod cues;
mod mirror;
mod options;
mod packet;
mod requests;
mod roster;
mod rounds;
mod sessions;

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};

use periphon_control::{Argument, Edit, Message, Sender};
use rtrb::{Consumer, Producer};

pub(crate) use self::mirror::{Mirror, Wishes, controls_for};
pub(crate) use self::requests::is_slow;
use self::roster::Roster;
use self::sessions::Sessions;
use crate::audio::{Meters, Notice, Order};
use crate::backend::Board;
use crate::builder::Job;
use crate::cluster::Leader;
use crate::folders::Folders;
use crate::limits::MOST_NAME_BYTES;
use crate::network::Client;
use crate::packs::{Budget, Packs};
use crate::show::Shape;
use crate::{Report, Settings, Status, lock};

/// What all of a server's threads share, but for the audio thread.
pub(crate) struct Hub {
    pub(crate) settings: Settings,
    pub(crate) shape: Shape,
    pub(crate) meters: Arc<Meters>,
    pub(crate) desk: Mutex<Desk>,
    pub(crate) packs: Mutex<Packs>,
    pub(crate) budget: Arc<Budget>,
    pub(crate) malformed: AtomicU64,
    pub(crate) board: Arc<Board>,
    pub(crate) leader: Option<Arc<Leader>>,
    folders: Folders,
    jobs: SyncSender<Job>,
    chain_tickets: Arc<()>,
    noises: AtomicU64,
}

pub(crate) struct Desk {
    pub(crate) mirror: Mirror,
    /// To the audio thread.
    events: Sender,
    roster: Roster,
    sessions: Sessions,
    notices: Consumer<Notice>,
    notes: Consumer<(u64, [u8; 3])>,
    /// With their samples, and whom to tell of a fault.
    timed_edits: Vec<(u64, Edit, Request)>,
    /// Those that wait for the builder.
    pub(crate) unanswered: Vec<Request>,
}

/// Enough of a message to answer it.
#[derive(Clone)]
pub(crate) struct Request {
    client: Client,
    address: String,
    /// Its first argument, unless that is long.
    subject: Option<Argument>,
    wants_ok: bool,
}

impl Request {
    fn new(client: &Client, message: &Message, wants_ok: bool) -> Self {
        let is_short = |it: &&Argument| match it {
            Argument::String(text) => text.len() <= MOST_NAME_BYTES,
            other => !matches!(other, Argument::Blob(_)),
        };
        let subject = message.arguments.first().filter(is_short).cloned();
        Self { client: client.clone(), address: message.address.clone(), subject, wants_ok }
    }

    pub(crate) fn answer(self, result: Result<(), String>) {
        let (address, cause) = match result {
            Ok(()) if self.wants_ok => ("/periphon/ok", None),
            Ok(()) => return,
            Err(cause) => ("/periphon/error", Some(cause.replace('\0', "").into())),
        };
        let arguments = [Some(self.address.into()), cause, self.subject].into_iter().flatten();
        self.client.send(&Message::new(address, arguments.collect::<Vec<Argument>>()));
    }
}

/// The error for a packet as a whole.
pub(crate) fn fault(cause: &str) -> Message {
    Message::new("/periphon/error", ["".into(), cause.into()])
}

impl Desk {
    pub(crate) fn new(
        (mirror, shape): (Mirror, &Shape),
        (events, orders): (Sender, Producer<Order>),
        (notices, notes): (Consumer<Notice>, Consumer<(u64, [u8; 3])>),
    ) -> Self {
        let (roster, sessions) = (Roster::new(orders, shape), Sessions::default());
        let (timed_edits, unanswered) = (Vec::new(), Vec::new());
        Self { mirror, events, roster, sessions, notices, notes, timed_edits, unanswered }
    }

    /// Subscribes for good, on the operator's word.
    pub(crate) fn relay_to(&mut self, client: &Client) {
        self.sessions.subscribe(client, "", None);
    }

    /// Tells subscribers how a reload went.
    pub(crate) fn announce_reload(&mut self, result: &Result<(), String>) {
        let news = match result {
            Ok(()) => [vec![Message::new("/periphon/scene/reloaded", [])], self.mirror.snapshot()]
                .concat(),
            Err(cause) => vec![Message::new("/periphon/scene/rejected", [cause.as_str().into()])],
        };
        self.sessions.publish(&news, None);
    }
}

impl Hub {
    pub(crate) fn new(
        (settings, shape, folders): (Settings, Shape, Folders),
        (board, desk): (Arc<Board>, Desk),
        (jobs, leader): (SyncSender<Job>, Option<Arc<Leader>>),
    ) -> Self {
        let most_bytes = settings.memory_mebibytes.saturating_mul(1 << 20);
        Self {
            settings,
            shape,
            meters: Arc::clone(&board.meters),
            desk: desk.into(),
            packs: Mutex::default(),
            budget: Budget { most_bytes, used_bytes: 0.into() }.into(),
            malformed: 0.into(),
            board,
            leader,
            folders,
            jobs,
            chain_tickets: Arc::default(),
            noises: 0.into(),
        }
    }

    pub(crate) fn is_running(&self) -> bool {
        self.board.is_running()
    }

    pub(crate) fn stop(&self) {
        self.board.stop();
        lock(&self.desk).sessions.close_all();
    }

    pub(crate) fn report(&self, report: Report) {
        self.board.report(report);
    }

    pub(crate) fn time(&self) -> u64 {
        self.board.time()
    }

    pub(crate) fn status(&self, desk: &Desk) -> Status {
        Status {
            sample: self.time(),
            sample_rate: self.shape.sample_rate,
            load: f32::from_bits(self.meters.load.load(Relaxed)),
            dropouts: self.meters.dropouts.load(Relaxed),
            voices: self.meters.voices.load(Relaxed),
            objects: desk.mirror.objects().len(),
            clients: desk.sessions.count(),
            malformed: self.malformed.load(Relaxed),
            refused: self.board.refused.load(Relaxed),
            pack_bytes: self.budget.used_bytes.load(Relaxed),
            is_playing: self.board.is_playing(),
        }
    }

    /// Counts and drops a malformed packet. Over UDP it may be anybody's, and gets no answer.
    pub(crate) fn decode(&self, client: &Client, packet: &[u8]) -> Option<Vec<Message>> {
        let drop = |cause: periphon_control::Malformed| {
            self.malformed.fetch_add(1, Relaxed);
            if matches!(client, Client::Stream(_)) {
                client.send(&fault(&cause.to_string()));
            }
        };
        periphon_control::decode(packet).map_err(drop).ok()
    }

    /// False if there are too many clients.
    pub(crate) fn welcome(&self, client: &Client) -> bool {
        self.is_running() && lock(&self.desk).sessions.open(client)
    }

    /// Releases all that a client owns.
    pub(crate) fn dismiss(&self, client: &Client) {
        lock(&self.packs).release_all_of(client);
        let mut desk = lock(&self.desk);
        desk.roster.disown(client);
        desk.sessions.close(client);
    }
}
