//! A node: it has no scene of its own, and plays some of its leader's speakers.

mod controls;
mod intake;
mod output;
mod playout;
mod renderer;
mod session;

use std::net::{Shutdown, SocketAddrV4, TcpStream};
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::sync::{Arc, Mutex};
use std::thread::JoinHandle;
use std::time::Duration;

use periphon_engine::Crew;
use periphon_remote::discovery::{Search, host_name};
use periphon_remote::jacknet;

use self::output::Output;
use super::{NodeState, NodeStatus, SERVICE};
use crate::limits::MOST_REPORTS;
use crate::{Backend, Error, Report, lock, spawn};

const RETRY: Duration = Duration::from_millis(200);

/// What a node is started with. The rest comes from its leader.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct NodeSettings {
    /// Where the leader is. If `None`, it is looked for by mDNS.
    pub leader: Option<SocketAddrV4>,
    /// Its name among the layout's hosts. By default the machine's.
    pub host: String,
    /// Its channels, counted from 0, in place of that host's.
    pub speakers: Option<Vec<usize>>,
    /// Threads that help to render.
    pub crew: Option<Crew>,
    /// This and the rest are as in [`Settings`](crate::Settings).
    pub backend: Option<Backend>,
    /// The sound card.
    pub device: Option<String>,
    /// The block of the clock and of the sound card.
    pub block_frames: Option<usize>,
    /// The JACK client's.
    pub name: String,
    /// Whether JACK's ports are connected to the sound card.
    pub connects: bool,
    /// The WAV file that gets the output, from the sample at which the node first joins.
    pub record: Option<PathBuf>,
    /// So long after that it [is finished](Node::is_finished).
    pub duration_seconds: Option<f64>,
}

impl Default for NodeSettings {
    fn default() -> Self {
        Self {
            leader: None,
            host: host_name(),
            speakers: None,
            crew: None,
            backend: None,
            device: None,
            block_frames: None,
            name: "periphon".into(),
            connects: true,
            record: None,
            duration_seconds: None,
        }
    }
}

/// A running node. It waits for a leader, and joins again whenever it has lost it. Dropping it
/// stops it.
pub struct Node {
    shared: Arc<Shared>,
    reports: Receiver<Report>,
    life: Option<JoinHandle<Result<Option<u64>, Error>>>,
}

/// What outlasts a session.
struct Shared {
    settings: NodeSettings,
    status: Mutex<NodeStatus>,
    reports: SyncSender<Report>,
    must_stop: AtomicBool,
    /// To hang up on, so that whoever waits for the leader returns.
    line: Mutex<Option<TcpStream>>,
}

/// Why a session has ended.
enum Trouble {
    /// The next one may do better.
    Passing(String),
    Lasting(Error),
}

impl Node {
    /// Returns at once.
    pub fn start(settings: NodeSettings) -> Result<Self, Error> {
        jacknet::check_slave()
            .map_err(|cause| Error::new("this machine cannot be a node", cause))?;
        let search = settings.leader.is_none().then(|| Search::start(SERVICE)).transpose();
        let search = search.map_err(|cause| Error::new("the leader cannot be found", cause))?;
        let (report, reports) = mpsc::sync_channel(MOST_REPORTS);
        let shared = Arc::new(Shared {
            status: NodeStatus { name: settings.host.clone(), ..Default::default() }.into(),
            settings,
            reports: report,
            must_stop: false.into(),
            line: None.into(),
        });
        let own = Arc::clone(&shared);
        Ok(Self { shared, reports, life: Some(spawn("node", move || own.live(search))?) })
    }

    /// How it is doing.
    pub fn status(&self) -> NodeStatus {
        lock(&self.shared.status).clone()
    }

    /// The next thing that it has to say, if that comes within `patience`.
    pub fn report(&self, patience: Duration) -> Option<Report> {
        self.reports.recv_timeout(patience).ok()
    }

    /// Whether it has played for its duration, or has met an error that [`stop`](Self::stop) gives.
    pub fn is_finished(&self) -> bool {
        self.life.as_ref().is_none_or(JoinHandle::is_finished)
    }

    /// Stops, and puts the recording in place. Gives its frames, and what is left to say.
    pub fn stop(mut self) -> Result<(Option<u64>, Vec<Report>), Error> {
        Ok((self.shut_down()?, self.reports.try_iter().collect()))
    }

    fn shut_down(&mut self) -> Result<Option<u64>, Error> {
        self.shared.stop();
        let Some(life) = self.life.take() else { return Ok(None) };
        life.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        _ = self.shut_down();
    }
}

impl Shared {
    fn report(&self, report: Report) {
        _ = self.reports.try_send(report);
    }

    fn is_wanted(&self) -> bool {
        !self.must_stop.load(Relaxed)
    }

    fn stop(&self) {
        self.must_stop.store(true, Relaxed);
        self.hang_up();
    }

    fn hang_up(&self) {
        lock(&self.line).take().into_iter().for_each(|it| _ = it.shutdown(Shutdown::Both));
    }

    /// Gives the frames of the recording.
    fn live(&self, mut search: Option<Search>) -> Result<Option<u64>, Error> {
        let (mut output, mut last_cause, mut result) = (None::<Output>, String::new(), Ok(()));
        let mut chosen = None;
        while self.is_wanted() && result.is_ok() {
            let leader =
                self.settings.leader.map(Ok).or_else(|| find(search.as_mut()?, &mut chosen));
            let ending = leader.map(|leader| session::run(self, leader?, &mut output));
            self.hang_up();
            let mut status = lock(&self.status);
            if status.state != NodeState::Absent {
                if matches!(status.state, NodeState::Playing | NodeState::Unheard) {
                    last_cause.clear();
                }
                (status.state, status.health.load) = (NodeState::Lost, 0.0);
            }
            drop(status);
            match ending {
                Some(Err(Trouble::Lasting(error))) => result = Err(error),
                _ if !self.is_wanted() => {}
                Some(Err(Trouble::Passing(cause))) if cause != last_cause => {
                    self.report(Report::Warning(Error::new(
                        &cause,
                        "the node is silent, and keeps trying",
                    )));
                    last_cause = cause;
                }
                _ => std::thread::sleep(RETRY),
            }
        }
        let frames = output.map(Output::finish).transpose()?.flatten();
        result.map(|()| frames)
    }
}

/// The one leader that answers. A node never goes over to another than its first.
fn find(search: &mut Search, chosen: &mut Option<String>) -> Option<Result<SocketAddrV4, Trouble>> {
    let mut found = search.found();
    found.retain(|it| chosen.as_ref().is_none_or(|name| *name == it.name));
    match &found[..] {
        [] => None,
        [only] => {
            *chosen = Some(only.name.clone());
            let std::net::SocketAddr::V4(address) = only.address else { return None };
            Some(Ok(address))
        }
        several => {
            let addresses: Vec<_> = several.iter().map(|it| it.address.to_string()).collect();
            let remedy = format!("give `--follow` one of {}", addresses.join(", "));
            Some(Err(Trouble::Lasting(Error::new("there are several leaders", remedy))))
        }
    }
}
