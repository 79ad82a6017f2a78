//! Waits for a closed window's thread.
//!
//! On X11, baseview 0.4.2 can return from closing a window without having joined that thread. It then
//! still tears down its graphics while the host opens the next window, unloads the plugin or exits.

use std::cell::Cell;
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use crate::lock;

/// Bounds the wait in a host that destroys an instance with its window open.
const PATIENCE: Duration = Duration::from_secs(3);

/// Lives as long as a window's thread.
pub(super) struct Presence(mpsc::Sender<()>);

impl Presence {
    /// Call on the window's thread. Other systems run windows on the host's, and need no wait.
    pub(super) fn end_with_this_thread(self) {
        thread_local!(static HELD: Cell<Option<mpsc::Sender<()>>> = const { Cell::new(None) });
        if cfg!(all(unix, not(target_os = "macos"))) {
            HELD.set(Some(self.0));
        }
    }
}

/// Dropping it waits for the last window's thread.
#[derive(Default)]
pub(super) struct Farewell(Mutex<Option<mpsc::Receiver<()>>>);

impl Farewell {
    /// Waits for the last window's thread, and gives what the next one is to hold.
    pub(super) fn begin(&self) -> Presence {
        let (sender, receiver) = mpsc::channel();
        if let Some(last) = lock(&self.0).replace(receiver) {
            // Nothing is ever sent: it returns when the sender is gone.
            let _ = last.recv_timeout(PATIENCE);
        }
        Presence(sender)
    }
}

impl Drop for Farewell {
    fn drop(&mut self) {
        self.begin();
    }
}
