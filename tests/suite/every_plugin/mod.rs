//! What every class of every bundle must do. A plugin joins by having a folder in `plugins`.
//! `PERIPHON_PLUGIN=delay` picks one.

/// Calls the generic function `check` with a maker of instances, for each class of each format.
macro_rules! in_both_formats {
    ($check:ident) => {
        for_each_class($check);
        #[cfg(target_os = "linux")]
        vst3::for_each_class($check);
    };
}

mod bounces;
mod clap;
#[cfg(target_os = "linux")]
mod edits;
mod feedback;
mod identity;
mod input;
mod processing;
#[cfg(target_os = "linux")]
mod random_host;
mod state;
#[cfg(target_os = "linux")]
mod vst3;

use fastrand::Rng;
use periphon_tests::clap::{Bundle, Change, Instance, Parameter, State};
use periphon_tests::hosted::{Block, Hosted, Stream};
use periphon_tests::project_path;
use periphon_tests::signals::{energy, largest_difference, noise};
use periphon_tests::storm::{self, storm};

/// Every plugin gets these messages, since an instrument is silent without them.
const CHORD: &[(usize, [u8; 3])] =
    &[(0, [0x90, 57, 100]), (101, [0x90, 64, 80]), (150, [0xb0, 64, 127]), (200, [0x80, 57, 0])];

/// Places on their ranges for the parameters that switch on what has a memory, in each plugin.
const LIVELY: [(&str, f64); 12] = [
    ("Room On", 1.0),
    ("Shoebox On", 1.0),
    ("Air Absorption", 1.0),
    ("Bass On", 1.0),
    ("Alignment Delay", 1.0),
    ("Space", 0.125),
    ("Low Cut", 0.3),
    ("Time", 0.2),
    ("Band 3 Gain", 0.9),
    ("Depth", 0.4),
    ("Filter Resonance", 0.5),
    ("Macro 1", 0.7),
];

/// Calls `check` with a maker of instances, for each CLAP class.
fn for_each_class(check: impl Fn(&dyn Fn() -> Instance)) {
    for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
        for class in bundle.classes() {
            println!("{}", class.name);
            check(&|| bundle.create(&class.name));
        }
    }
}

/// The event that puts `parameter` at `travel` from 0 to 1.
fn change_to(parameter: &Parameter, travel: f64) -> Change {
    let value = travel * parameter.max;
    let value = if parameter.is_stepped() { value.round() } else { value };
    Change { frame: 0, parameter: parameter.id, value, is_modulation: false }
}

/// Leaves the neutral defaults, which pass sound through little.
fn enliven(plugin: &mut impl Hosted) {
    let mut state = State::from_json(&plugin.save_json());
    if state.settings["plugin"] == "rack" {
        // A new Rack is empty.
        let sample = std::fs::read(project_path("tests/stored/rack-state-1.json")).unwrap();
        for key in ["chain", "macros"] {
            state.settings["content"][key] =
                State::from_json(&sample).settings["content"][key].take();
        }
        assert!(plugin.load_json(&state.to_json()));
    }
    let change = |parameter: &Parameter| {
        LIVELY.iter().find(|it| it.0 == parameter.name).map(|it| change_to(parameter, it.1))
    };
    let changes: Vec<_> = plugin.parameters().iter().filter_map(change).collect();
    assert!(!changes.is_empty(), "add one of the plugin's parameters to LIVELY");
    plugin.apply(&changes);
}

fn scramble(plugin: &mut Instance, seed: u64) {
    plugin.apply(&storm::scramble(&mut Rng::with_seed(seed), plugin.parameters()));
}

/// An instrument gets one channel too, which gives the length.
fn noise_on_every_input(plugin: &mut Instance, frames: usize) -> Vec<Vec<f32>> {
    (0..plugin.ports().0.iter().sum::<usize>().max(1))
        .map(|channel| noise(channel as u64, frames))
        .collect()
}

/// The chord, and noise on the first and the last input, from the start of a song.
fn noise_block(plugin: &mut impl Hosted, frames: usize) -> Block {
    let count: usize = plugin.ports().0.iter().sum();
    let input = |channel| match channel == 0 || channel == count - 1 {
        true => noise(channel as u64, frames),
        false => vec![0.0; frames],
    };
    let (inputs, transport) = ((0..count).map(input).collect(), Some(Default::default()));
    Block { frames, inputs, midi: CHORD.into(), transport, ..Block::default() }
}

fn play(plugin: &mut Instance, inputs: &[Vec<f32>], changes: &[Change]) -> Vec<Vec<f32>> {
    plugin.on_audio_thread(|audio| audio.render_with_midi(inputs, changes, CHORD))
}

fn values(plugin: &mut Instance) -> serde_json::Value {
    State::from_bytes(&plugin.save()).document["params"].take()
}
