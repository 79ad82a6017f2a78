//! Periphon Delay: the chain entry `echo` as a plugin.

use periphon_plugin_kit::processor::{ClapFeature, Entry, Product, Vst3SubCategory};
use periphon_plugin_kit::{presets, processor_plugin};

processor_plugin!(
    "Delay",
    "delay",
    Product {
        presets: presets!("delay":
            "slapback", "dotted-eighth", "ping-pong", "dub-tape", "carousel", "resonator",
            "sound-on-sound",
        ),
        uses_layout: true,
        size: [980.0, 540.0],
        least_size: [860.0, 420.0],
        ..Product::new(
            || Entry::Echo(Default::default()),
            ClapFeature::Delay,
            Vst3SubCategory::Delay
        )
    }
);
