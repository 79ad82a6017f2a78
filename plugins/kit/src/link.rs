//! What every plugin has to do with its host, whichever the format.
//!
//! A plugin has a [`Link`] and `type BackgroundTask = Marker`, and returns [`Marker::executor`] from
//! `task_executor`. It calls [`Link::connect`] from `editor`, [`Link::activate`] from `activate` and
//! [`Link::play`] from `process`.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use nice_plug::prelude::*;

use crate::editor::Window;
use crate::line::Line;
use crate::survive;
pub use crate::vst3::drain::Marker;

/// The rates that HRTFs can be prepared for.
const SAMPLE_RATES: (f64, f64) = (4_000.0, 768_000.0);
/// CLAP takes this, and all above it, for a tail without an end.
const ENDLESS_TAIL_SAMPLES: usize = i32::MAX as usize;

/// A plugin's side of its host.
#[derive(Default)]
pub struct Link {
    line: Arc<Line>,
    /// What the host knows, or has been asked to come and fetch.
    latency_samples: usize,
    /// After a panic the plugin is silent until it is activated again.
    has_failed: bool,
}

/// What a block has left for the host to know.
#[derive(Clone, Copy)]
pub struct Played {
    /// That of what is playing now.
    pub latency_samples: usize,
    /// How long the output may last after the input. `usize::MAX` has no end.
    pub tail_samples: usize,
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
        self.line = Line::pick_up(post, parameters, window);
    }

    /// Calls `start` with the host's sample rate, or the nearest that is possible, and with whether a
    /// bounce is declared. It returns what plays, and its latency in samples.
    pub fn activate<P: Plugin, T>(
        &mut self,
        configuration: &BufferConfig,
        context: &impl ActivateContext<P>,
        start: impl FnOnce(f64, bool) -> Option<(T, usize)>,
    ) -> Option<T> {
        let rate = f64::from(configuration.sample_rate).clamp(SAMPLE_RATES.0, SAMPLE_RATES.1);
        let (player, samples) = survive(|| start(rate, self.line.is_offline())).flatten()?;
        (self.latency_samples, self.has_failed) = (samples, false);
        match context.plugin_api() {
            PluginApi::Clap => self.line.clap_latency.store(samples as u32, Ordering::Relaxed),
            _ => context.set_latency_samples(samples as u32),
        }
        Some(player)
    }

    /// The body of `process`. `play` is told whether the host has declared a bounce, which can change
    /// with any block: only then may it wait for a build. It returns `None` if it cannot play.
    pub fn play<P: Plugin, C: ProcessContext<P>>(
        &mut self,
        (main, others, context): (&mut Buffer, &mut AuxiliaryBuffers, &mut C),
        play: impl FnOnce(&mut Buffer, &mut AuxiliaryBuffers, &mut C, bool) -> Option<Played>,
    ) -> ProcessStatus {
        self.line.automation.iter().for_each(|automation| automation.advance(main.samples()));
        let is_offline = self.line.is_offline();
        let played =
            (!self.has_failed).then(|| survive(|| play(main, others, context, is_offline)));
        self.has_failed = !matches!(played, Some(Some(_)));
        let Some(Played { latency_samples, tail_samples }) = played.flatten().flatten() else {
            let others = others.outputs.iter_mut().flat_map(|it| it.as_slice().iter_mut());
            others.for_each(|channel| channel.fill(0.0));
            main.as_slice().iter_mut().for_each(|channel| channel.fill(0.0));
            return ProcessStatus::Error("the plugin is not active, or has failed");
        };
        if std::mem::replace(&mut self.latency_samples, latency_samples) != latency_samples {
            match context.plugin_api() {
                // CLAP lets it change only during activation.
                PluginApi::Clap => context.request_restart(),
                _ => context.set_latency_samples(latency_samples as u32),
            }
        }
        match tail_samples {
            0 => ProcessStatus::Normal,
            1..ENDLESS_TAIL_SAMPLES => ProcessStatus::Tail(tail_samples as u32),
            _ => ProcessStatus::KeepAlive,
        }
    }
}
