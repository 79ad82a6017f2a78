//! Periphon Monitor: the last plugin on the bus that feeds the loudspeakers.
//!
//! It is the Spatializer's engine, knobs and output pages, with channels in the place of objects.

use periphon_engine::console::{Console, Section};
use periphon_plugin_kit::class::{TWO_BUSES_OF_32, ports};
use periphon_plugin_kit::console::{ConsolePlugin, Pages, Product, RemotePage, remote_knobs};
use periphon_ui::stage;

struct Monitor;

impl Product for Monitor {
    const DESCRIPTION: &str = env!("CARGO_PKG_DESCRIPTION");

    fn console(_: usize, outputs: usize) -> Console {
        Console::monitor(outputs)
    }

    fn pages() -> Pages {
        let mut pages = stage::MonitorPages::default();
        Box::new(move |ui, desk| pages.show(ui, desk))
    }

    fn remote_pages(channels: usize) -> Vec<RemotePage> {
        let listening = remote_knobs(Section::Master, &["gain"])
            .chain(remote_knobs(Section::Output, &["monitor"]))
            .chain(remote_knobs(Section::Seat, &["yaw"]))
            .chain(remote_knobs(Section::Test, &["mode", "sound", "level", "step", "speaker"]));
        let mut pages = vec![("Monitor".to_owned(), listening.collect())];
        for (key, name) in [("trim", "Trim"), ("mute", "Mute"), ("solo", "Solo")] {
            for first in (0..channels).step_by(8) {
                let end = channels.min(first + 8);
                let knobs = (first..end).map(|channel| (Section::Speaker(channel), key));
                pages.push((format!("{name} {}-{end}", first + 1), knobs.collect()));
            }
        }
        pages
    }
}

periphon_plugin_kit::classes! {
    Stereo: "Monitor", "monitor", ports(2, 2);
    Wide16: "Monitor 16", "monitor.16", ports(16, 16);
    Wide32: "Monitor 32", "monitor.32", ports(32, 32);
    Wide64: "Monitor 64", "monitor.64", ports(64, 64);
    Split64: "Monitor 64", "monitor.64", TWO_BUSES_OF_32;
}

type Plugin<C> = ConsolePlugin<Monitor, C>;

periphon_plugin_kit::export_clap!(Plugin<Stereo>, Plugin<Wide16>, Plugin<Wide32>, Plugin<Wide64>);
periphon_plugin_kit::export_vst3!(Plugin<Stereo>, Plugin<Wide16>, Plugin<Wide32>, Plugin<Split64>);
