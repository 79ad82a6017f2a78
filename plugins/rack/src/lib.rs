//! Periphon Rack: a chain of the suite's processors with macros, on this computer or on another.
//!
//! The `workshop` holds the `content` and builds chains from it, the `runner` plays them with the
//! knobs of a `plan`, and with a node chosen the sound goes through the `relay`.

mod content;
mod ends;
mod plan;
mod plugin;
mod relay;
mod runner;
#[cfg(test)]
mod tests;
mod view;
mod workshop;

use periphon_plugin_kit::class::ports;
use periphon_plugin_kit::{classes, presets};

use self::plugin::Rack;

const PRESETS: &[(&str, &str)] =
    presets!("rack": "channel-strip", "dub-space", "radio-ghost", "orbiting-pad");

classes! {
    Stereo: "Rack", "rack", ports(2, 2);
    Wide16: "Rack 16", "rack.16", ports(16, 16);
}

periphon_plugin_kit::export_clap!(Rack<Stereo>, Rack<Wide16>);
periphon_plugin_kit::export_vst3!(Rack<Stereo>, Rack<Wide16>);
