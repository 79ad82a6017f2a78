//! Periphon Spatializer: each input channel is an object, placed on loudspeakers or headphones.
//!
//! Its knobs are the engine's `Console`, the kit's `console` plays them, and its pages are the `stage`
//! of `periphon_ui`.

mod plugin;

use nice_plug::{nice_export_clap, nice_export_vst3};
use periphon_plugin_kit::class::{EIGHT_STEREO_OUTPUTS, TWO_BUSES_OF_32, ports};

use crate::plugin::Spatializer;

periphon_plugin_kit::classes! {
    Stereo: "Spatializer", "spatializer", ports(2, 2);
    Wide16: "Spatializer 16", "spatializer.16", ports(16, 16);
    Wide32: "Spatializer 32", "spatializer.32", ports(32, 32);
    Wide64: "Spatializer 64", "spatializer.64", ports(64, 64);
    Split64: "Spatializer 64", "spatializer.64", TWO_BUSES_OF_32;
    Wide128: "Spatializer 128", "spatializer.128", ports(64, 128);
    MultiOut: "Spatializer Multi-Out", "spatializer.multi-out", EIGHT_STEREO_OUTPUTS;
}

nice_export_clap!(
    Spatializer<Stereo>,
    Spatializer<Wide16>,
    Spatializer<Wide32>,
    Spatializer<Wide64>,
    Spatializer<Wide128>,
    Spatializer<MultiOut>
);
nice_export_vst3!(
    Spatializer<Stereo>,
    Spatializer<Wide16>,
    Spatializer<Wide32>,
    Spatializer<Split64>,
    Spatializer<MultiOut>
);
