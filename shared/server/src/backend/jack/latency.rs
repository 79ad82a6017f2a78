//! Tells JACK how late the outputs are on the inputs, so that other clients can make up for it.
//!
//! The `jack` crate has no latency callback, so this one is registered directly.

#![allow(unsafe_code, reason = "it calls JACK's C interface")]

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use jack::{Client, LatencyType, Port, PortFlags, Unowned, jack_sys};

pub(super) struct Latency {
    pub(super) ports: Vec<Port<Unowned>>,
    frames: AtomicU32,
}

impl Latency {
    /// Call it before `client` is activated.
    ///
    /// # Safety
    ///
    /// The result must be kept for as long as `client` is active.
    pub(super) unsafe fn register(client: &Client, ports: Vec<Port<Unowned>>) -> Arc<Self> {
        let latency = Arc::new(Self { ports, frames: 0.into() });
        let argument = Arc::as_ptr(&latency).cast_mut().cast();
        // SAFETY: the client is open, and the caller keeps the argument alive.
        unsafe { jack_sys::jack_set_latency_callback(client.raw(), Some(pass_on), argument) };
        latency
    }

    /// Not from one of JACK's callbacks.
    pub(super) fn set(&self, client: &Client, frames: u32) {
        if self.frames.swap(frames, Relaxed) != frames {
            // SAFETY: the client is open.
            unsafe { jack_sys::jack_recompute_total_latencies(client.raw()) };
        }
    }
}

/// Any input can reach any output. Capture latency flows to the outputs, and playback latency back.
unsafe extern "C" fn pass_on(mode: jack_sys::jack_latency_callback_mode_t, argument: *mut c_void) {
    // SAFETY: it is the argument that was registered, which outlives the client's activity.
    let Latency { ports, frames } = unsafe { &*argument.cast() };
    let (mode, source) = match mode == LatencyType::Capture.to_ffi() {
        true => (LatencyType::Capture, PortFlags::IS_INPUT),
        false => (LatencyType::Playback, PortFlags::IS_OUTPUT),
    };
    let (from, to): (Vec<_>, Vec<_>) = ports.iter().partition(|it| it.flags().contains(source));
    let connected = from.iter().filter(|port| port.connected_count().is_ok_and(|it| it > 0));
    let ranges = connected.map(|port| port.get_latency_range(mode));
    let (least, most) = ranges.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
    let own = frames.load(Relaxed);
    let range = (least.saturating_add(own), most.saturating_add(own));
    to.iter().for_each(|port| port.set_latency_range(mode, range));
}
