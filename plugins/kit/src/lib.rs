//! What every Periphon plugin shares. The Spatializer shows how the parts fit together.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`class`] | Names, IDs and ports of the classes in a bundle |
//! | [`bank`] | Host parameters generated from knobs |
//! | [`editor`] | The window, host gestures and file dialogs |
//! | [`choice`] | A list parameter whose text can tell of a problem |
//! | [`state`], [`file`](mod@file) | Versioned settings, and the files that a project carries |
//! | [`handover`] | Preparing off the audio thread, and dropping there too |
//! | [`hrtf`] | One prepared HRTF for all the instances in a process |
//! | [`latency`] | Telling the host of a latency that changes |
//! | [`processor`] | A whole plugin around one chain entry |
//! | [`link`], [`export_vst3!`] | What the host says beside the sound, and the mending of the framework's VST3 side |

pub mod bank;
pub mod choice;
pub mod class;
pub mod console;
pub mod editor;
pub mod file;
pub mod handover;
pub mod hrtf;
pub mod latency;
pub mod link;
pub mod processor;
pub mod state;
#[doc(hidden)]
pub mod vst3;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex` even after another thread panicked with it, so that one fault does not spread to
/// the host's threads. Not for the audio thread.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
