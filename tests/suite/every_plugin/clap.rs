//! Where the framework's CLAP side goes wrong without the kit's.

use clack_extensions::tail::{PluginTail, TailLength};

use super::*;

fn create(class: &str) -> Instance {
    Bundle::open(class).create(&format!("Periphon {class}"))
}

#[test]
fn a_latency_is_announced_as_it_is_activated_and_a_change_costs_one_restart() {
    let mut plugin = create("Spectral");
    plugin.start(48_000.0, 512, true);
    assert_eq!((plugin.serve_requests(), plugin.news().latencies), (false, 1));
    let (before, change) = (plugin.latency(), plugin.change(0, "FFT Size", 512));
    plugin.render(&[noise(1, 9000)], &[change]);
    assert_eq!(plugin.latency(), before);
    assert!(plugin.serve_requests() && plugin.latency() < before);
    plugin.render(&[noise(1, 512)], &[]);
    assert_eq!((plugin.serve_requests(), plugin.news().latencies), (false, 2));
}

/// A build may by chance be ready at once, so it is tried twenty times.
#[test]
fn a_bounce_that_is_declared_without_a_restart_waits_for_builds() {
    for _ in 0..20 {
        let mut plugin = create("Spectral");
        plugin.activate(48_000.0, 512);
        plugin.set_offline();
        assert!(!plugin.serve_requests());
        let change = plugin.change(0, "FFT Size", 8192);
        plugin.render(&[vec![0.0]], &[change]);
        assert!(plugin.serve_requests(), "the new latency is not in force");
    }
}

#[test]
fn the_tail_is_never_too_short_and_its_changes_are_announced() {
    let mut plugin = create("Delay");
    plugin.activate(48_000.0, 512);
    let (extension, _) = plugin.extension::<PluginTail>();
    let tail = |plugin: &mut Instance| plugin.on_audio_thread(|audio| audio.tail(extension));
    assert_eq!((tail(&mut plugin), plugin.news().tails), (TailLength::Infinite, 0));
    plugin.render(&[vec![0.0; 2048]], &[]);
    // Echoes of 375 ms at 35% take seven turns to fall by 60 dB.
    assert!(matches!(tail(&mut plugin), TailLength::Finite(126_000..360_000)));
    assert_eq!(plugin.news().tails, 1);
}
