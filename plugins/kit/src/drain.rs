//! Keeps a VST3 instance alive until the framework's background thread has finished with it.
//!
//! On Linux, nice-plug 0.4.2 posts a task to that thread for every automated value. The thread quits
//! when it meets a task whose instance is gone, and the framework then panics, inside the host,
//! as the last instance is destroyed. A host that closes a plugin straight after a bounce does that.
//!
//! A plugin sets `type BackgroundTask = Marker`, returns [`executor`] from `task_executor`, calls
//! [`Drain::connect`] from `editor` and [`Drain::wait`] from `deactivate`.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use nice_plug::prelude::{AsyncExecutor, Plugin};

const PATIENCE: Duration = Duration::from_secs(1);
const PAUSE: Duration = Duration::from_millis(1);

/// A task that tells its sender that all the tasks before it have run.
pub struct Marker(mpsc::Sender<()>);

/// Runs [`Marker`]s.
pub fn executor() -> Box<dyn Fn(Marker) + Send> {
    Box::new(|marker| {
        // Nobody listens once the wait has timed out.
        let _ = marker.0.send(());
    })
}

/// A way to wait for the framework's background thread.
#[derive(Default)]
pub struct Drain {
    post: Option<Box<dyn Fn(Marker) + Send>>,
}

impl Drain {
    /// Takes the only handle to that thread that the framework gives out.
    pub fn connect<P: Plugin<BackgroundTask = Marker>>(&mut self, executor: AsyncExecutor<P>) {
        self.post = Some(Box::new(move |marker| executor.execute_background(marker)));
    }

    /// Returns when the tasks posted so far have run, or after a second.
    pub fn wait(&self) {
        let Some(post) = &self.post else { return };
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            let (sender, receiver) = mpsc::channel();
            post(Marker(sender));
            let answer = receiver.recv_timeout(PATIENCE);
            // Lets the thread release the instance, or make room if its full queue dropped the marker.
            thread::sleep(PAUSE);
            if answer != Err(RecvTimeoutError::Disconnected) {
                return;
            }
        }
    }
}
