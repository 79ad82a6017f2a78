//! Periphon Synth: a wavetable instrument whose voices are objects in space.

use periphon_plugin_kit::processor::{ClapFeature, Entry, Product, Vst3SubCategory};
use periphon_plugin_kit::{presets, processor_plugin};

processor_plugin!(
    "Synth",
    "synth",
    Product {
        // Songs choose these by their places, so new ones go at the end.
        presets: presets!("synth":
            "wide-saws", "orbit-pad", "scattered-plucks", "tine-keys", "acid-bass",
            "sync-lead", "choir", "rotary-organ", "rising-glass", "mpe-fold",
        ),
        uses_layout: true,
        is_instrument: true,
        size: [1240.0, 770.0],
        least_size: [800.0, 500.0],
        ..Product::new(
            || Entry::Synth(Default::default()),
            ClapFeature::Synthesizer,
            Vst3SubCategory::Synth,
        )
    }
);
