//! Periphon Spectral: the chain entry `spectral` as a plugin.

use periphon_plugin_kit::processor::{ClapFeature, Entry, Product, Vst3SubCategory};
use periphon_plugin_kit::{presets, processor_plugin};

processor_plugin!(
    "Spectral",
    "spectral",
    Product {
        presets: presets!("spectral":
            "telephone", "hum-remover", "live-tilt", "vowel-morph", "minor-chord", "smear", "wind",
        ),
        size: [1000.0, 620.0],
        least_size: [860.0, 460.0],
        ..Product::new(
            || Entry::Spectral(Default::default()),
            ClapFeature::Filter,
            Vst3SubCategory::Filter
        )
    }
);
