//! Ends the process when a plugin hangs.

use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// Far more than any step takes, even on a loaded machine.
const PATIENCE: Duration = Duration::from_secs(300);

/// It watches until it is dropped.
pub(super) struct Watchdog(mpsc::SyncSender<()>);

impl Watchdog {
    pub(super) fn start() -> Self {
        let (sender, receiver) = mpsc::sync_channel(1);
        std::thread::spawn(move || {
            loop {
                match receiver.recv_timeout(PATIENCE) {
                    Ok(()) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                    Err(RecvTimeoutError::Timeout) => {
                        eprintln!("the plugin hangs: a step has taken {PATIENCE:?}");
                        std::process::abort();
                    }
                }
            }
        });
        Self(sender)
    }

    pub(super) fn feed(&self) {
        // If it is full, the news is already on its way.
        let _ = self.0.try_send(());
    }
}
