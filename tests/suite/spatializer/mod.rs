//! The built Spatializer in a CLAP host. Every rendering here also checks that nothing is allocated.

mod objects;
mod outputs;
mod state;

use periphon_tests::clap::{Bundle, Instance};
use periphon_tests::signals::{gain_of, noise};

// Channels of 7.1.4, which BS.2051 calls 4+7+0, counted from 0.
const LEFT: usize = 0;
const RIGHT: usize = 1;
const CENTRE: usize = 2;
const LFE: usize = 3;
const LEFT_SIDE: usize = 4;
const RIGHT_SIDE: usize = 5;
const LEFT_REAR: usize = 6;
const RIGHT_REAR: usize = 7;
const TOP_RIGHT_REAR: usize = 11;

/// Channels, counted from 0, each with its gain.
type Gains = [(usize, f32)];

/// An instance of `Periphon Spatializer<suffix>`, active at 48 kHz.
fn spatializer(suffix: &str) -> Instance {
    let mut plugin = Bundle::open("Spatializer").create(&format!("Periphon Spatializer{suffix}"));
    plugin.activate(48_000.0, 512);
    plugin
}

/// What a bounce that starts now gives for a short noise on input `object`, counted from 1.
fn bounce(plugin: &mut Instance, object: usize) -> Vec<Vec<f32>> {
    let mut inputs = vec![vec![0.0; 1024]; object];
    inputs[object - 1] = noise(0, 1024);
    plugin.on_audio_thread(|audio| {
        audio.reset();
        audio.render(&inputs, &[])
    })
}

/// Asserts that each listed channel is `source` times its gain, and that the others are silent.
#[track_caller]
fn assert_channels<'a>(
    source: &[f32],
    outputs: impl IntoIterator<Item = &'a [f32]>,
    expected: &Gains,
) {
    for (channel, output) in outputs.into_iter().enumerate() {
        let gain = expected.iter().find(|entry| entry.0 == channel).map_or(0.0, |entry| entry.1);
        let is_right =
            source.iter().zip(output).all(|(source, output)| (source * gain - output).abs() < 1e-3);
        assert!(
            is_right,
            "channel {} has a gain of {}, not {gain}",
            channel + 1,
            gain_of(source, output)
        );
    }
}

/// Asserts the gains from `object` to the outputs, from the first sample of a bounce.
#[track_caller]
fn assert_gains(plugin: &mut Instance, object: usize, expected: &Gains) {
    assert_channels(&noise(0, 1024), bounce(plugin, object).iter().map(Vec::as_slice), expected);
}
