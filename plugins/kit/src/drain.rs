//! Keeps a VST3 instance alive until the framework's background thread has finished with it.
//!
//! On Linux, nice-plug 0.4.2 posts a task to that thread for every automated value. The thread quits
//! when it meets a task whose instance is gone, and the framework then panics, inside the host,
//! as the last instance is destroyed. A host that closes a plugin straight after a bounce does that.
//!
//! That thread also holds the instance while it runs a task. If the host lets go first, the thread
//! destroys the instance and panics on joining itself. So a wait ends only when it has gone to sleep.
//!
//! A plugin sets `type BackgroundTask = Marker`, returns [`executor`] from `task_executor`, calls
//! [`Drain::connect`] from `editor`, [`Drain::activate`] from `activate` and [`Drain::wait`] from
//! `deactivate`.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, thread};

use nice_plug::prelude::{AsyncExecutor, Plugin, PluginApi};

const PATIENCE: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(1);

/// A task that tells its sender that all the tasks before it have run, and where in `/proc` its
/// thread is.
pub struct Marker(mpsc::Sender<Option<PathBuf>>);

/// Runs [`Marker`]s.
pub fn executor() -> Box<dyn Fn(Marker) + Send> {
    Box::new(|marker| {
        // Nobody listens once the wait has timed out.
        let _ = marker.0.send(fs::canonicalize("/proc/thread-self").ok());
    })
}

/// A way to wait for the framework's background thread.
#[derive(Default)]
pub struct Drain {
    post: Option<Box<dyn Fn(Marker) + Send>>,
    /// Elsewhere the framework posts nothing to that thread.
    is_needed: bool,
}

impl Drain {
    /// Takes the only handle to that thread that the framework gives out.
    pub fn connect<P: Plugin<BackgroundTask = Marker>>(&mut self, executor: AsyncExecutor<P>) {
        self.post = Some(Box::new(move |marker| executor.execute_background(marker)));
    }

    /// Learns which format the host uses.
    pub fn activate(&mut self, api: PluginApi) {
        self.is_needed = cfg!(target_os = "linux") && api == PluginApi::Vst3;
    }

    /// Returns when the tasks posted so far have run, or after a second.
    pub fn wait(&self) {
        let Some(post) = self.post.as_ref().filter(|_| self.is_needed) else { return };
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            let (sender, receiver) = mpsc::channel();
            post(Marker(sender));
            let answer = receiver.recv_timeout(PATIENCE);
            // Lets the thread release the instance, or make room if its full queue dropped the marker.
            thread::sleep(PAUSE);
            while matches!(&answer, Ok(Some(thread)) if is_awake(thread))
                && start.elapsed() < PATIENCE
            {
                thread::sleep(PAUSE);
            }
            if answer != Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
    }
}

fn is_awake(thread: &Path) -> bool {
    fs::read_to_string(thread.join("stat")).is_ok_and(|state| !state.contains(") S "))
}
