//! Ctrl-C and its relatives, put off until an unfinished file has been removed.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};

/// From its creation on, a signal only leaves a mark here.
#[derive(Debug)]
pub(crate) struct Interrupt(Arc<AtomicUsize>);

impl Interrupt {
    pub(crate) fn watch() -> Self {
        let interrupt = Self(Arc::default());
        // A hang-up is left alone: a handler would undo `nohup`.
        [SIGINT, SIGTERM].into_iter().for_each(|signal| interrupt.include(signal));
        interrupt
    }

    pub(crate) fn include(&self, signal: i32) {
        // Without the handler the signal still ends the program, only less tidily.
        let _ = signal_hook::flag::register_usize(signal, Arc::clone(&self.0), signal as usize);
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.0.load(Ordering::Relaxed) != 0
    }

    /// Dies of the signal, if one came, so that a shell script that runs this command stops too.
    pub(crate) fn obey(&self) {
        if self.is_pending() {
            let signal = self.0.load(Ordering::Relaxed) as i32;
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    }
}
