//! The built Spatializer in a CLAP host. Every rendering here also checks that nothing is allocated.

mod acoustics;
#[cfg(target_os = "linux")]
mod editor;
mod motion;
mod objects;
mod osc;
mod outputs;
mod speakers;
mod state;

use periphon_tests::clap::{Bundle, Instance, State};
use periphon_tests::signals::{gain_of, noise};
use serde_json::{Value, json};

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

/// An instance of `Periphon Spatializer<suffix>`, active for a bounce at 48 kHz.
fn spatializer(suffix: &str) -> Instance {
    let mut plugin = Bundle::open("Spatializer").create(&format!("Periphon Spatializer{suffix}"));
    plugin.set_offline();
    plugin.activate(48_000.0, 512);
    plugin
}

pub(crate) fn set_all(plugin: &mut Instance, values: &[(&str, &str)]) {
    values.iter().for_each(|(name, value)| plugin.set(name, value));
}

/// Loads the plugin's own state back, after `edit` has had its settings.
pub(crate) fn load_edited(plugin: &mut Instance, edit: impl FnOnce(&mut Value)) {
    let mut state = State::from_bytes(&plugin.save());
    edit(&mut state.settings["content"]);
    let is_loaded = plugin.load(&state.to_bytes());
    assert_eq!(is_loaded, !plugin.text("Layout").contains("state refused"));
}

/// The same, with one key of the project replaced.
pub(crate) fn load_setting(plugin: &mut Instance, key: &str, value: Value) {
    load_edited(plugin, |settings| settings["project"][key] = value);
}

/// A bounce of `input` on the first object.
pub(crate) fn play(plugin: &mut Instance, input: Vec<f32>) -> Vec<Vec<f32>> {
    plugin.on_audio_thread(|audio| {
        audio.reset();
        audio.render(&[input], &[])
    })
}

pub(crate) fn impulse_response(plugin: &mut Instance, frames: usize) -> Vec<Vec<f32>> {
    play(plugin, (0..frames).map(|frame| f32::from(frame == 0)).collect())
}

/// Where the largest sample is.
pub(crate) fn peak_frame(signal: &[f32]) -> usize {
    (0..signal.len()).max_by(|&a, &b| signal[a].abs().total_cmp(&signal[b].abs())).unwrap()
}

/// The magnitude of an impulse response at a frequency.
pub(crate) fn magnitude(response: &[f32], hertz: f64) -> f64 {
    let turn = |frame: usize| {
        realfft::num_complex::Complex64::cis(
            std::f64::consts::TAU * hertz * frame as f64 / 48_000.0,
        )
    };
    let terms = response.iter().enumerate().map(|(frame, &sample)| turn(frame) * f64::from(sample));
    terms.sum::<realfft::num_complex::Complex64>().norm()
}

pub(crate) fn write_wav(path: &std::path::Path, channels: &[Vec<f32>]) {
    let format = hound::WavSpec {
        channels: channels.len() as u16,
        sample_rate: 48_000,
        bits_per_sample: 32,
        sample_format: hound::SampleFormat::Float,
    };
    let mut writer = hound::WavWriter::create(path, format).unwrap();
    for frame in 0..channels[0].len() {
        channels.iter().for_each(|channel| writer.write_sample(channel[frame]).unwrap());
    }
    writer.finalize().unwrap();
}

/// What a bounce that starts now gives for a short noise on input `object`, counted from 1.
pub(crate) fn bounce(plugin: &mut Instance, object: usize) -> Vec<Vec<f32>> {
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
pub(crate) fn assert_gains(plugin: &mut Instance, object: usize, expected: &Gains) {
    assert_channels(&noise(0, 1024), bounce(plugin, object).iter().map(Vec::as_slice), expected);
}
