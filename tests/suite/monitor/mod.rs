//! The built Monitor in a CLAP host. Every rendering here also checks that nothing is allocated.

mod ambix;
mod listening;
mod speakers;
mod test_signal;

use periphon_tests::clap::{Bundle, Instance};
use periphon_tests::signals::{energy, largest_difference, noise};
use serde_json::json;

use crate::spatializer::{
    assert_gains, bounce, impulse_response, load_edited, load_setting, magnitude, peak_frame, play,
    set_all, write_wav,
};

/// An instance of `Periphon Monitor<suffix>` with `values`, active for a bounce at 48 kHz.
fn monitor(suffix: &str, values: &[(&str, &str)]) -> Instance {
    let mut plugin = Bundle::open("Monitor").create(&format!("Periphon Monitor{suffix}"));
    set_all(&mut plugin, values);
    plugin.set_offline();
    plugin.activate(48_000.0, 512);
    plugin
}

/// The responses to an impulse that has these gains on the inputs.
fn responses(plugin: &mut Instance, gains: &[f64], frames: usize) -> Vec<Vec<f32>> {
    let impulse = |&gain: &f64| (0..frames).map(|it| f32::from(it == 0) * gain as f32).collect();
    let inputs: Vec<Vec<f32>> = gains.iter().map(impulse).collect();
    plugin.on_audio_thread(|audio| {
        audio.reset();
        audio.render(&inputs, &[])
    })
}

fn decibels(power: f64) -> f64 {
    10.0 * power.log10()
}

fn largest_step(signal: &[f32]) -> f32 {
    signal.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max)
}

#[test]
fn with_its_defaults_each_class_passes_every_channel_to_the_bit() {
    for (suffix, channels) in [("", 2), (" 16", 16), (" 32", 32), (" 64", 64)] {
        let mut plugin = monitor(suffix, &[]);
        let inputs: Vec<_> = (0..channels).map(|seed| noise(seed, 2000)).collect();
        assert!(plugin.render(&inputs, &[]) == inputs && plugin.latency() == 0, "{suffix}");
    }
}
