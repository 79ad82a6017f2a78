//! Waits until the framework's background thread has finished with an instance.
//!
//! On Linux, nice-plug 0.4.2 hands that thread whatever would go to the main thread elsewhere, such as
//! the news of a changed latency. The thread quits when it meets a task whose instance is gone, and the
//! framework then panics, inside the host, as the last instance is destroyed.
//!
//! That thread also holds the instance while it runs a task. If the host lets go first, the thread
//! destroys the instance and panics on joining itself. So a wait ends only when it has gone to sleep.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{fs, thread};

/// Bounds the wait in a host that holds that thread up until the waiting one is free.
const PATIENCE: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(1);

/// A task that tells its sender that all the tasks before it have run, and where in `/proc` its
/// thread is.
pub struct Marker(mpsc::Sender<Option<PathBuf>>);

impl Marker {
    /// Runs markers.
    pub fn executor() -> Box<dyn Fn(Self) + Send> {
        Box::new(|marker| {
            // Nobody listens once the wait has timed out.
            let _ = marker.0.send(crate::this_thread());
        })
    }
}

/// Hands a marker to that thread.
pub(crate) type Post = Box<dyn Fn(Marker) + Send + Sync>;

/// Returns when the tasks posted so far have run.
pub(super) fn wait(post: &Post) {
    let start = Instant::now();
    while cfg!(target_os = "linux") && start.elapsed() < PATIENCE {
        let (sender, receiver) = mpsc::channel();
        post(Marker(sender));
        let answer = receiver.recv_timeout(PATIENCE);
        // Lets the thread release the instance, or make room if its full queue dropped the marker.
        thread::sleep(PAUSE);
        while matches!(&answer, Ok(Some(thread)) if is_awake(thread)) && start.elapsed() < PATIENCE
        {
            thread::sleep(PAUSE);
        }
        if answer != Err(RecvTimeoutError::Disconnected) {
            return;
        }
    }
}

fn is_awake(thread: &Path) -> bool {
    fs::read_to_string(thread.join("stat")).is_ok_and(|state| !state.contains(") S "))
}

#[cfg(target_os = "linux")]
#[test]
fn the_wait_outlasts_a_thread_that_has_answered_and_still_holds_the_instance() {
    use std::sync::Arc;

    let (instance, (tasks, queue)) = (Arc::new(()), mpsc::channel());
    let weak = Arc::downgrade(&instance);
    let worker = thread::spawn(move || {
        for marker in queue {
            let (_held, start) = (weak.upgrade(), Instant::now());
            Marker::executor()(marker);
            // Stands for a thread that the system has taken off its core.
            while start.elapsed() < 50 * PAUSE {}
        }
    });
    wait(&(Box::new(move |marker| tasks.send(marker).unwrap()) as Post));
    assert_eq!(Arc::strong_count(&instance), 1);
    worker.join().unwrap();
}
