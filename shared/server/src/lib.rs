//! The live sound server behind `periphon serve`.
//!
//! | Thread | Does |
//! | --- | --- |
//! | One for each TCP client, two for UDP | Read packets, load packs, build sounds, and hand them to the desk |
//! | Rounds | Takes back what the audio thread is done with, and tells clients |
//! | Builder | Reloads the scene, and builds rigs and chains |
//! | Disk, recorder | Read the scene's files ahead, and write the output behind |
//! | Audio | Renders. It shares only queues and counters with the others |
//!
//! With [`Settings::lead`], each [`Node`] of a cluster plays some of the speakers.
//!
//! ```no_run
//! use periphon_server::{Backend, Server, Settings};
//!
//! let mut settings = Settings::new("scene.toml");
//! (settings.backend, settings.osc) = (Some(Backend::Null), "127.0.0.1:4001".parse().ok());
//! let server = Server::start(settings)?;
//! std::thread::sleep(std::time::Duration::from_secs(10));
//! server.stop()?;
//! # Ok::<(), periphon_server::Error>(())
//! ```

mod audio;
mod backend;
mod builder;
mod cluster;
mod desk;
mod folders;
mod limits;
mod network;
mod packs;
mod record;
mod save;
mod settings;
mod show;
mod start;

use std::net::SocketAddr;
use std::sync::mpsc::Receiver;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use periphon_control::Message;
use periphon_formats::FileError;

use crate::audio::Core;
use crate::backend::{Buffers, Playing};
use crate::cluster::Leadership;
pub use crate::cluster::{CLUSTER_PORT, Health, Lead, Node, NodeSettings, NodeState, NodeStatus};
use crate::desk::Hub;
pub use crate::network::Subnet;
use crate::network::{Client, Outbox};
pub use crate::settings::{Backend, Error, Report, Settings, Status};

/// A running server. Dropping it stops it.
pub struct Server {
    hub: Arc<Hub>,
    core: Arc<Mutex<Core>>,
    backend: Backend,
    address: Option<SocketAddr>,
    reports: Receiver<Report>,
    /// The client that [`request`](Self::request) speaks for.
    outbox: Arc<Outbox>,
    last_sample: u64,
    player: Option<Playing>,
    leadership: Option<Leadership>,
    recorder: Option<JoinHandle<Result<u64, FileError>>>,
}

impl Server {
    /// The one that was chosen.
    pub fn backend(&self) -> Backend {
        self.backend
    }

    /// Where it listens.
    pub fn address(&self) -> Option<SocketAddr> {
        self.address
    }

    /// Where it listens for nodes, if it leads a cluster.
    pub fn cluster_address(&self) -> Option<SocketAddr> {
        self.leadership.as_ref().map(|it| it.address)
    }

    /// The nodes of its cluster, and the layout's hosts that have not come.
    pub fn nodes(&self) -> Vec<NodeStatus> {
        self.hub.leader.as_ref().map(|leader| leader.nodes()).unwrap_or_default()
    }

    /// How many channels it plays.
    pub fn outputs(&self) -> usize {
        self.hub.shape.outputs.len()
    }

    /// How it is doing.
    pub fn status(&self) -> Status {
        self.hub.status(&lock(&self.hub.desk))
    }

    /// The next thing that it has to say, if that comes within `patience`.
    pub fn report(&self, patience: Duration) -> Option<Report> {
        self.reports.recv_timeout(patience).ok()
    }

    /// Whether it has played for [`Settings::duration_seconds`].
    pub fn is_finished(&self) -> bool {
        self.hub.time() >= self.last_sample
    }

    /// Carries out an OSC packet, as if one TCP client had sent it.
    pub fn request(&self, packet: &[u8]) {
        let client = Client::Stream(Arc::clone(&self.outbox));
        self.hub.decode(&client, packet).into_iter().for_each(|it| self.hub.handle(&client, it));
    }

    /// What that client has been sent since the last call.
    pub fn replies(&self) -> Vec<Message> {
        lock(&self.hub.desk).collect(&self.hub);
        self.outbox.take()
    }

    /// For [`Backend::Manual`]: fills `outputs`, which have one length. It waits for the disk if it
    /// must, and does not allocate.
    pub fn render(&self, inputs: &[Vec<f32>], outputs: &mut [Vec<f32>]) {
        let (mut core, frames) = (lock(&self.core), outputs.first().map_or(0, Vec::len));
        // Files are read only so far ahead.
        while !core.is_ready_for(frames.min(self.hub.shape.sample_rate as usize / 2)) {
            std::thread::sleep(Duration::from_millis(1));
        }
        if core.may_begin() {
            core.process(frames, &mut Buffers { inputs, outputs });
        }
    }

    /// Stops, and puts the recording in place. Gives its frames, and what is left to say.
    pub fn stop(mut self) -> Result<(Option<u64>, Vec<Report>), Error> {
        let frames = self.shut_down().transpose()?;
        Ok((frames, self.reports.try_iter().collect()))
    }

    fn shut_down(&mut self) -> Option<Result<u64, FileError>> {
        self.player = None;
        self.leadership = None;
        self.hub.stop();
        self.address.take().into_iter().for_each(network::wake_acceptor);
        let recorder = self.recorder.take()?;
        Some(recorder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.shut_down();
    }
}

/// One client's panic must not end the show for all.
fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<JoinHandle<T>> {
    let work: Box<dyn FnOnce() -> T + Send> = Box::new(work);
    std::thread::Builder::new().name(name.into()).spawn(work)
}
