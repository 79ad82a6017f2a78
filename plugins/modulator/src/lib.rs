//! Periphon Modulator: the chain entry `modulator` as a plugin.

use periphon_plugin_kit::processor::{ClapFeature, Entry, Product, Vst3SubCategory};
use periphon_plugin_kit::{presets, processor_plugin};

processor_plugin!(
    "Modulator",
    "modulator",
    Product {
        presets: presets!("modulator":
            "amp-tremolo", "auto-pan", "gate", "pump", "ripples", "robot", "bells",
        ),
        uses_layout: true,
        size: [940.0, 540.0],
        least_size: [820.0, 440.0],
        ..Product::new(
            || Entry::Modulator(Default::default()),
            ClapFeature::Tremolo,
            Vst3SubCategory::Modulation
        )
    }
);
