//! OSC for one instance. It has sockets and threads only while it is switched on and active.
//!
//! | Thread | Module | Job |
//! | --- | --- | --- |
//! | One for each port in the process | `port`, `session` | Packets become events and edits |
//! | One for each instance | `courier` | Sends positions, makes timed edits, retries a port in use |
//! | Audio | `live` | Events become overrides of the host's parameters |

mod courier;
mod live;
mod mirror;
mod page;
mod port;
mod session;
mod settings;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use periphon_control::{Clock, Receiver, Sender, mailbox};

use self::courier::Courier;
pub(super) use self::live::Live;
use self::session::Session;
pub(super) use self::settings::Osc;
use super::Parameters;
use crate::lock;

/// What the threads of one instance share.
pub(super) struct Remote {
    sender: Sender,
    receiver: Receiver,
    clock: Clock,
    link: Mutex<Link>,
    /// It is made when it is first needed, and outlasts a restart of the plugin.
    session: Mutex<Option<Box<Session>>>,
    /// The audio thread's side while the plugin is not active, so that moves outlast a restart too.
    parked: Mutex<Option<Live>>,
    troubles: Mutex<Troubles>,
    is_on: AtomicBool,
    /// Whether the audio thread has any reason to look for events.
    has_listened: AtomicBool,
    /// Ask the audio thread to let go of the gain vectors, and of the reference distances.
    releases: [AtomicBool; 2],
}

#[derive(Default)]
struct Link {
    is_active: bool,
    courier: Option<Courier>,
}

/// Why a socket does not work, in words.
#[derive(Clone, Default)]
struct Troubles {
    receiving: Option<String>,
    sending: Option<String>,
}

impl Default for Remote {
    fn default() -> Self {
        let (sender, receiver) = mailbox();
        Self {
            sender,
            receiver,
            clock: Clock::default(),
            link: Mutex::default(),
            session: Mutex::default(),
            parked: Mutex::default(),
            troubles: Mutex::default(),
            is_on: false.into(),
            has_listened: false.into(),
            releases: Default::default(),
        }
    }
}

impl Remote {
    /// Begins an activation.
    pub(super) fn open(&self, parameters: &Arc<Parameters>, sample_rate: f64) -> Live {
        lock(&self.link).is_active = true;
        self.connect(parameters);
        let parked = lock(&self.parked).take().filter(|live| live.sample_rate == sample_rate);
        parked.unwrap_or_else(|| Live::new(sample_rate, &parameters.start))
    }

    /// Ends it, and returns when its threads have.
    pub(super) fn close(&self, live: Option<Live>) {
        *lock(&self.link) = Link::default();
        *lock(&self.troubles) = Troubles::default();
        *lock(&self.parked) = live;
    }

    /// For a loaded state or the editor's edit, whose gain vectors are then the last word.
    pub(super) fn settings_changed(&self, parameters: &Arc<Parameters>) {
        self.releases[0].store(true, Ordering::Release);
        self.connect(parameters);
    }

    /// Whether the host must not put the plugin to sleep. The audio thread may ask.
    pub(super) fn is_on(&self) -> bool {
        self.is_on.load(Ordering::Relaxed)
    }

    /// What does not work, and what to do about it.
    pub(super) fn troubles(&self) -> impl Iterator<Item = String> {
        let Troubles { receiving, sending } = lock(&self.troubles).clone();
        receiving.into_iter().chain(sending)
    }

    fn connect(&self, parameters: &Arc<Parameters>) {
        let mut link = lock(&self.link);
        let wanted = Some(parameters.settings.get().osc.ends()).filter(|_| link.is_active);
        let wanted = wanted.filter(|ends| *ends != [None, None]);
        if wanted.as_ref() != link.courier.as_ref().map(|courier| &courier.ends) {
            link.courier = None;
            *lock(&self.troubles) = Troubles::default();
            link.courier = wanted.and_then(|ends| Courier::start(parameters, ends));
        }
        self.is_on.store(link.courier.is_some(), Ordering::Relaxed);
    }

    fn with_session<R>(&self, parameters: &Parameters, work: impl FnOnce(&mut Session) -> R) -> R {
        work(lock(&self.session).get_or_insert_with(|| Session::new(parameters).into()))
    }
}
