//! Audio and control between machines.
//!
//! | Module | Job |
//! | --- | --- |
//! | [`jacknet`] | NetJACK2, through libjacknet |
//! | [`discovery`] | mDNS |
//! | [`link`] | A Rack's end of a remote chain |
//! | [`node`] | The other end |
//!
//! A Rack and a node meet over TCP, which then carries chains and their files. Each tick of audio
//! is one NetJACK2 cycle, with its [`Cue`] in spare channels. A cycle that does not come back whole
//! is sent again, and the node plays each tick once and in order. So whatever the network does,
//! the node's sound is exactly the Rack's own, or late.

mod control;
mod cue;
pub mod discovery;
mod frame;
mod greeting;
pub mod jacknet;
pub mod link;
pub mod node;
pub mod thread;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use self::cue::{Cue, Turn};

/// What nodes announce.
pub const NODE_SERVICE: &str = "_periphon-node._tcp.local.";
/// The TCP port of a node, unless its operator chooses another.
pub const NODE_PORT: u16 = 4050;
/// The widest chain that a node runs.
const MOST_CHANNELS: usize = 16;

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Cuts one tick of planar audio into its channels, for `work`. Those after the 16th are left out.
pub fn with_channels<R>(planar: &mut [f32], work: impl FnOnce(&mut [&mut [f32]]) -> R) -> R {
    let count = planar.len() / periphon_engine::TICK_SAMPLES;
    let mut parts = planar.chunks_exact_mut(periphon_engine::TICK_SAMPLES);
    let mut channels: [&mut [f32]; MOST_CHANNELS] =
        std::array::from_fn(|_| parts.next().unwrap_or_default());
    work(&mut channels[..count.min(MOST_CHANNELS)])
}
