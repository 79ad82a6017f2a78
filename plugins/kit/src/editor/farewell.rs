//! Waits for a closed window's thread.
//!
//! On X11, baseview 0.4.2 can return from closing a window without having joined that thread. It then
//! still tears down its graphics while the host opens the next window, unloads the plugin or exits.

use std::cell::Cell;
use std::path::PathBuf;
use std::sync::{Mutex, mpsc};
use std::time::{Duration, Instant};

use crate::{lock, this_thread};

/// Bounds the wait in a host that destroys an instance with its window open.
const PATIENCE: Duration = Duration::from_secs(3);

/// Lives as long as a window's thread.
pub(super) struct Presence(mpsc::Sender<PathBuf>);

impl Presence {
    /// Call on the window's thread. Other systems run windows on the host's, and need no wait.
    pub(super) fn end_with_this_thread(self) {
        thread_local!(static HELD: Cell<Option<mpsc::Sender<PathBuf>>> = const { Cell::new(None) });
        if cfg!(all(unix, not(target_os = "macos"))) {
            this_thread().into_iter().for_each(|thread| _ = self.0.send(thread));
            HELD.set(Some(self.0));
        }
    }
}

/// Dropping it waits for the last window's thread.
#[derive(Default)]
pub(super) struct Farewell(Mutex<Option<mpsc::Receiver<PathBuf>>>);

impl Farewell {
    /// Waits for the last window's thread, and gives what the next one is to hold.
    pub(super) fn begin(&self) -> Presence {
        let (sender, receiver) = mpsc::channel();
        if let Some(last) = lock(&self.0).replace(receiver) {
            let start = Instant::now();
            let left = || PATIENCE.saturating_sub(start.elapsed());
            // It ends when the sender is gone. The graphics driver tidies up the thread even later.
            let thread = std::iter::from_fn(|| last.recv_timeout(left()).ok()).last();
            while thread.as_ref().is_some_and(|it| it.exists()) && !left().is_zero() {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
        Presence(sender)
    }
}

impl Drop for Farewell {
    fn drop(&mut self) {
        self.begin();
    }
}
