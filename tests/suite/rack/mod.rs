//! The Rack on one machine. `remote` has it with a node.

#[cfg(target_os = "linux")]
mod network;
#[cfg(target_os = "linux")]
mod node;
#[cfg(target_os = "linux")]
mod remote;

use periphon_tests::clap::{Bundle, Instance, State};
use periphon_tests::rack::{load, rack};
use periphon_tests::signals::{energy, gain_of, largest_difference, noise};
use serde_json::{Value, json};

const RATE: f64 = 48_000.0;
const BLOCK: usize = 128;
const NOTES: &[(usize, [u8; 3])] = &[
    (10, [0x90, 57, 100]),
    (301, [0x90, 64, 80]),
    (1500, [0xe0, 0, 90]),
    (5777, [0x80, 57, 0]),
    (9000, [0x80, 64, 0]),
];

fn active(channels: usize, content: &Value) -> Instance {
    let mut plugin = rack(channels, content);
    plugin.activate(RATE, BLOCK as u32);
    plugin
}

fn noises(channels: usize, frames: usize) -> Vec<Vec<f32>> {
    (0..channels).map(|channel| noise(channel as u64, frames)).collect()
}

fn part(audio: &[Vec<f32>], frames: std::ops::Range<usize>) -> Vec<Vec<f32>> {
    audio.iter().map(|channel| channel[frames.clone()].to_vec()).collect()
}

fn with_remote(content: &Value, remote: Value) -> Value {
    let mut content = content.clone();
    content["remote"] = remote;
    content
}

/// A synth through three effects, with a macro on a knob of each kind of scale.
fn instrument() -> Value {
    json!({
        "chain": [
            { "type": "synth" },
            { "type": "spectral", "size": 512 },
            { "type": "modulator", "sync": "1/8" },
            { "type": "echo", "ms": 90, "feedback": 70 },
        ],
        "macros": [{ "targets": [
            { "entry": 1, "knob": "filter.cutoff_hz", "from": 9000, "to": 400 },
            { "entry": 4, "knob": "mix", "from": 30, "to": 60 },
        ] }],
    })
}

#[test]
fn a_chain_sounds_like_its_plugins_in_a_row() {
    let chain =
        json!({ "chain": [{ "type": "synth" }, { "type": "spectral" }, { "type": "echo" }] });
    let (mut plugin, silence) = (active(2, &chain), [vec![0.0; 30_000]]);
    let output = plugin.on_audio_thread(|audio| audio.render_with_midi(&silence, &[], NOTES));
    let (mut expected, mut latency) = (silence.to_vec(), 0);
    for name in ["Synth", "Spectral", "Delay"] {
        let mut single = Bundle::open(name).create(&format!("Periphon {name}"));
        single.activate(RATE, 500);
        expected = single.on_audio_thread(|audio| audio.render_with_midi(&expected, &[], NOTES));
        latency += single.latency();
    }
    assert!(energy(&expected[0]) > 1.0 && largest_difference(&output, &expected) < 1e-6);
    assert_eq!(plugin.latency(), latency);
}

#[test]
fn a_macro_turns_each_target_over_its_range() {
    let target = |entry, from, to| json!({ "entry": entry, "knob": "db", "from": from, "to": to });
    let content = json!({
        "chain": [{ "type": "gain" }, { "type": "gain" }],
        "macros": [{}, { "targets": [target(1, -20, 20), target(2, 0, -8)] }],
    });
    let (mut plugin, input) = (active(2, &content), noises(2, 24_000));
    let turn = plugin.change(4000, "Macro 2", "75");
    let output = plugin.render(&input, &[turn]);
    for (frames, level_db) in [(0..4000, -20.0), (20_000..24_000, 10.0 - 6.0)] {
        let gain = gain_of(&input[1][frames.clone()], &output[1][frames]);
        assert!((20.0 * gain.log10() - level_db).abs() < 1e-3, "{gain}");
    }
}

#[test]
fn a_macro_that_changes_the_latency_tells_the_host() {
    let content = json!({
        "chain": [{ "type": "limiter" }],
        "macros": [{ "targets": [{ "entry": 1, "knob": "lookahead_ms", "from": 1, "to": 10 }] }],
    });
    let mut plugin = rack(2, &content);
    plugin.set_offline();
    plugin.activate(RATE, 512);
    let (before, turn) = (plugin.latency(), plugin.change(700, "Macro 1", "100"));
    plugin.render(&noises(2, 4096), &[turn]);
    assert!(plugin.serve_requests());
    assert_eq!(plugin.latency() - before, 9 * 48);
}

#[test]
fn a_state_whose_macro_names_no_knob_is_refused() {
    let mut plugin = rack(2, &instrument());
    let before = plugin.save();
    let mut state = State::from_bytes(&before);
    state.settings["content"]["macros"][0]["targets"][0]["entry"] = json!(5);
    plugin.load(&state.to_bytes());
    assert!(plugin.save() == before);
}

/// With no address, nothing is called.
#[test]
fn without_its_node_it_plays_the_same_at_one_latency_however_long_the_chain() {
    let away = json!({ "enabled": true });
    for entries in [1, 200] {
        let content = json!({ "chain": vec![json!({ "type": "peak", "db": 0.1 }); entries] });
        assert_eq!(active(2, &content).latency(), 0);
        let latency = active(2, &with_remote(&content, away.clone())).latency();
        assert!(latency == 3 * BLOCK && (latency as f64) < 0.01 * 44_100.0);
    }
    let (mut local, input) = (active(2, &instrument()), noises(2, 12_000));
    let turn = [local.change(2000, "Macro 1", "80")];
    let play = |plugin: &mut Instance| {
        plugin.on_audio_thread(|audio| {
            audio.render_with_midi(&part(&input, 0..777), &[], NOTES);
            audio.reset();
            audio.render_with_midi(&input, &turn, NOTES)
        })
    };
    let expected = play(&mut local);
    for block in [1, 128, 735] {
        let mut plugin = rack(2, &json!({}));
        plugin.activate(RATE, block);
        load(&mut plugin, &with_remote(&instrument(), away.clone()));
        let output = play(&mut plugin);
        assert!(plugin.serve_requests());
        let late = plugin.latency() - local.latency();
        assert_eq!(late, (block as usize).next_multiple_of(BLOCK) + 2 * BLOCK);
        assert_eq!(
            largest_difference(&part(&output, late..12_000), &part(&expected, 0..12_000 - late)),
            0.0
        );

        plugin.set("Bypass", "On");
        plugin.activate(RATE, block);
        let (late, output) = (plugin.latency(), plugin.render(&input, &[]));
        assert!(output[0][late..] == input[0][..12_000 - late]);
    }
}
