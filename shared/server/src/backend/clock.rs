//! The null backend: blocks at the pace of the system's clock, with nothing to play them on.
//!
//! A block that is late is still rendered, so a loaded machine leaves no gap in a recording.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::{DISK_PATIENCE, Device, SharedCore};
use crate::audio::Ports;
use crate::{Error, lock, spawn};

/// Plain memory as [`Ports`].
#[derive(Default)]
pub(crate) struct Buffers<'a> {
    pub(crate) inputs: &'a [Vec<f32>],
    pub(crate) outputs: &'a mut [Vec<f32>],
}

impl Ports for Buffers<'_> {
    fn input(&self, index: usize) -> Option<&[f32]> {
        self.inputs.get(index).map(Vec::as_slice)
    }

    fn output(&mut self, index: usize) -> Option<&mut [f32]> {
        self.outputs.get_mut(index).map(Vec::as_mut_slice)
    }
}

pub(super) struct Ticker {
    core: SharedCore,
    sample_rate: u32,
    frames: usize,
    running: Option<(Arc<AtomicBool>, JoinHandle<()>)>,
}

impl Ticker {
    pub(super) fn new(core: &SharedCore, sample_rate: u32, frames: Option<usize>) -> Self {
        Self { core: Arc::clone(core), sample_rate, frames: frames.unwrap_or(256), running: None }
    }
}

impl Device for Ticker {
    fn start(&mut self, _: &mut dyn FnMut()) -> Result<(), Error> {
        if self.running.is_some() {
            return Ok(());
        }
        let (core, frames, must_stop) =
            (Arc::clone(&self.core), self.frames, Arc::<AtomicBool>::default());
        let (block_seconds, flag) =
            (frames as f64 / f64::from(self.sample_rate), must_stop.clone());
        let (began, mut blocks) = (Instant::now(), 0.0);
        lock(&core).keep_time(began.elapsed().as_secs_f64());
        let tick = move || {
            while !flag.load(Relaxed) {
                let late_seconds = began.elapsed().as_secs_f64() - blocks * block_seconds;
                if late_seconds < 0.0 {
                    thread::sleep(Duration::from_secs_f64(-late_seconds));
                    continue;
                }
                let mut core = lock(&core);
                if core.is_ready_for(frames) {
                    core.keep_time(began.elapsed().as_secs_f64() - blocks * block_seconds);
                    core.process(frames, &mut Buffers::default());
                    blocks += 1.0;
                } else {
                    thread::sleep(DISK_PATIENCE);
                }
            }
        };
        self.running = Some((must_stop, spawn("audio", tick)?));
        Ok(())
    }

    fn is_alive(&mut self) -> bool {
        true
    }

    fn stop(&mut self) {
        if let Some((must_stop, thread)) = self.running.take() {
            must_stop.store(true, Relaxed);
            _ = thread.join();
        }
    }
}
