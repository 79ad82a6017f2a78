//! Periphon Spatializer: each input channel is an object, placed on loudspeakers or headphones.
//!
//! Its knobs are the engine's `Console`, the kit's `console` plays them, and its pages are the `stage`
//! of `periphon_ui`.

use periphon_engine::console::{Console, Section};
use periphon_plugin_kit::class::{EIGHT_STEREO_OUTPUTS, TWO_BUSES_OF_32, ports};
use periphon_plugin_kit::console::{ConsolePlugin, Pages, Product, RemotePage, remote_knobs};
use periphon_ui::stage;

struct Spatializer;

impl Product for Spatializer {
    const DESCRIPTION: &str = env!("CARGO_PKG_DESCRIPTION");

    fn console(inputs: usize, outputs: usize) -> Console {
        Console::new(inputs, outputs)
    }

    fn pages() -> Pages {
        let mut pages = stage::Spatializer::default();
        Box::new(move |ui, desk| pages.show(ui, desk))
    }

    fn remote_pages(objects: usize) -> Vec<RemotePage> {
        let object = |index: usize| {
            let keys = &["azimuth", "elevation", "distance", "gain", "spread", "lfe_send"];
            let pair = remote_knobs(Section::Pair(index / 2), &["link", "width"]);
            let knobs = remote_knobs(Section::Strip(index), keys).chain(pair);
            (format!("Object {}", index + 1), knobs.collect())
        };
        let listener = remote_knobs(Section::Listener, &["yaw", "pitch", "roll", "x", "y", "z"])
            .chain(remote_knobs(Section::Master, &["gain"]));
        (0..objects).map(object).chain([("Listener".into(), listener.collect())]).collect()
    }
}

periphon_plugin_kit::classes! {
    Stereo: "Spatializer", "spatializer", ports(2, 2);
    Wide16: "Spatializer 16", "spatializer.16", ports(16, 16);
    Wide32: "Spatializer 32", "spatializer.32", ports(32, 32);
    Wide64: "Spatializer 64", "spatializer.64", ports(64, 64);
    Split64: "Spatializer 64", "spatializer.64", TWO_BUSES_OF_32;
    Wide128: "Spatializer 128", "spatializer.128", ports(64, 128);
    MultiOut: "Spatializer Multi-Out", "spatializer.multi-out", EIGHT_STEREO_OUTPUTS;
}

type Plugin<C> = ConsolePlugin<Spatializer, C>;

periphon_plugin_kit::export_clap!(
    Plugin<Stereo>,
    Plugin<Wide16>,
    Plugin<Wide32>,
    Plugin<Wide64>,
    Plugin<Wide128>,
    Plugin<MultiOut>
);
periphon_plugin_kit::export_vst3!(
    Plugin<Stereo>,
    Plugin<Wide16>,
    Plugin<Wide32>,
    Plugin<Split64>,
    Plugin<MultiOut>
);
