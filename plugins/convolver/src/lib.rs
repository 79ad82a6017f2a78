//! Periphon Convolver: the chain entry `convolver` as a plugin.

use periphon_plugin_kit::processor::{ClapFeature, Entry, Product, Vst3SubCategory};
use periphon_plugin_kit::{presets, processor_plugin};

processor_plugin!(
    "Convolver",
    "convolver",
    Product {
        presets: presets!("convolver":
            "drum-room", "vocal-plate", "concert-hall", "cathedral", "gated", "reverse-swell",
        ),
        uses_layout: true,
        size: [960.0, 560.0],
        least_size: [820.0, 440.0],
        ..Product::new(
            || Entry::Convolver(Default::default()),
            ClapFeature::Reverb,
            Vst3SubCategory::Reverb
        )
    }
);
