//! What every Periphon plugin shares. A plugin is a [`console`] or a [`processor`], or is put
//! together from the other parts, as the Rack is.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`console`] | A whole plugin around the engine |
//! | [`processor`] | A whole plugin around one chain entry |
//! | [`class`] | Names, IDs and ports of the classes in a bundle |
//! | [`bank`] | Host parameters generated from knobs |
//! | [`editor`] | The window, host gestures and file dialogs |
//! | [`state`], [`file`](mod@file) | Versioned settings, and the files that a project carries |
//! | [`handover`] | Preparing off the audio thread, and dropping there too |
//! | [`link`] | The sample rate, bounces, the tail and a latency that changes |
//! | [`export_clap!`], [`export_vst3!`] | The classes, with the framework's faults mended |

pub mod bank;
#[doc(hidden)]
pub mod clap;
pub mod class;
pub mod console;
pub mod editor;
pub mod file;
pub mod handover;
mod line;
pub mod link;
pub mod processor;
pub mod state;
#[doc(hidden)]
pub mod vst3;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex` even after another thread panicked with it, so that one fault does not spread to
/// the host's threads. Not for the audio thread.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Runs `work`, and gives `None` if it panics. A panic that reached the host would end its process.
fn survive<T>(work: impl FnOnce() -> T) -> Option<T> {
    catch_unwind(AssertUnwindSafe(work)).ok()
}

/// Where the calling thread is in `/proc`, on Linux.
fn this_thread() -> Option<std::path::PathBuf> {
    std::fs::canonicalize("/proc/thread-self").ok()
}
