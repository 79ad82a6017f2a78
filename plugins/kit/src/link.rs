//! What every plugin has to do with its host, whichever the format.
//!
//! A plugin has a [`Link`] and `type BackgroundTask = Marker`, and returns [`Marker::executor`] from
//! `task_executor`. It calls [`Link::connect`] from `editor`, [`Link::activate`] from `activate`, and
//! `Link::begin_block` first thing in `process`, as [`play_block`](crate::processor::play_block) does.

use std::sync::Arc;

use nice_plug::prelude::{AsyncExecutor, BufferConfig, Params, Plugin, ProcessMode, ProcessStatus};

use crate::editor::Window;
use crate::vst3::Line;
pub use crate::vst3::drain::Marker;

/// The rates that HRTFs can be prepared for.
const SAMPLE_RATES: (f64, f64) = (4_000.0, 768_000.0);
/// CLAP takes this, and all above it, for a tail without an end.
const ENDLESS_TAIL_SAMPLES: usize = i32::MAX as usize;

/// A plugin's side of its host.
#[derive(Default)]
pub struct Link {
    /// `None` in CLAP.
    vst3: Option<Arc<Line>>,
    was_activated_offline: bool,
}

impl Link {
    /// Takes the only handle to its threads that the framework gives out.
    pub fn connect<P: Plugin<BackgroundTask = Marker>>(
        &mut self,
        executor: AsyncExecutor<P>,
        parameters: Arc<dyn Params>,
        window: &Window,
    ) {
        let post = Box::new(move |marker| executor.execute_background(marker));
        self.vst3 = Line::pick_up(post, parameters, window);
    }

    /// Returns the sample rate to work at: the host's, or the nearest that is possible.
    pub fn activate(&mut self, configuration: &BufferConfig) -> f64 {
        self.was_activated_offline = configuration.process_mode == ProcessMode::Offline;
        f64::from(configuration.sample_rate).clamp(SAMPLE_RATES.0, SAMPLE_RATES.1)
    }

    /// Brings the parameters up to date for a block of `frames`.
    pub(crate) fn begin_block(&self, frames: usize) {
        self.vst3.iter().for_each(|line| line.automation.advance(frames));
    }

    /// Whether the host has declared a bounce. Only then may the audio thread wait for a build. In
    /// VST3 it can change with any block.
    pub fn is_offline(&self) -> bool {
        self.vst3.as_ref().map_or(self.was_activated_offline, |line| line.is_offline())
    }
}

/// What `process` returns when the output may last for `tail_samples` after the input.
pub(crate) fn status(tail_samples: usize) -> ProcessStatus {
    match tail_samples {
        0 => ProcessStatus::Normal,
        1..ENDLESS_TAIL_SAMPLES => ProcessStatus::Tail(tail_samples as u32),
        _ => ProcessStatus::KeepAlive,
    }
}
