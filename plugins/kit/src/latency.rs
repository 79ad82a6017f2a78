//! Tells the host the latency, in the way that each format allows.
//!
//! CLAP lets it change only during activation. If it is set while processing, the framework may
//! announce it at some other time, so there the plugin asks for a restart and reports it from that.

use nice_plug::prelude::{ActivateContext, Plugin, PluginApi, ProcessContext};

/// The latency that the host knows, or has been asked to come and fetch.
pub struct Latency {
    samples: usize,
}

impl Latency {
    /// Reports the latency from `activate`.
    pub fn report<P: Plugin>(samples: usize, context: &impl ActivateContext<P>) -> Self {
        context.set_latency_samples(samples as u32);
        Self { samples }
    }

    /// Call from `process`, with the latency of what is playing.
    pub fn update<P: Plugin>(&mut self, samples: usize, context: &impl ProcessContext<P>) {
        if std::mem::replace(&mut self.samples, samples) != samples {
            match context.plugin_api() {
                PluginApi::Clap => context.request_restart(),
                _ => context.set_latency_samples(samples as u32),
            }
        }
    }
}
