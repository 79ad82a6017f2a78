//! A Rack and a node, each in its own network namespace.
//!
//! An echo shows who is playing. While the node plays, the local chain sleeps, so when that takes
//! over it has nothing to repeat at first. The margin is the largest, for the sake of busy machines.

use std::time::{Duration, Instant};

use periphon_plugin_kit::file::StoredFile;
use periphon_tests::clap::{Change, Instance};
use periphon_tests::hosted::{Block, Hosted as _, Stream as _};
use periphon_tests::rack::{Node, load, rack};
use periphon_tests::signals::{energy, largest_difference, noise};
use periphon_tests::vst3;
use serde_json::{Value, json};

use super::network::{KEY, NODE, Network};
use super::{BLOCK, NOTES, RATE, active, instrument, noises, part, with_remote};

const MARGIN: usize = 64;
const LATE: usize = (MARGIN + 1) * BLOCK;
const ECHO_BLOCKS: usize = 30;
/// Enough for a node to warm up and for the local chain to go to sleep.
const SETTLING_BLOCKS: usize = 700;

fn remote(content: &Value) -> Value {
    let remote = json!({
        "enabled": true, "address": NODE, "key": KEY, "margin": MARGIN, "long_gaps": true,
    });
    with_remote(content, remote)
}

/// A WAV file.
pub(super) fn response() -> Vec<u8> {
    let sample_format = hound::SampleFormat::Float;
    let spec =
        hound::WavSpec { channels: 1, sample_rate: 48_000, bits_per_sample: 32, sample_format };
    let mut bytes = std::io::Cursor::new(Vec::new());
    let mut writer = hound::WavWriter::new(&mut bytes, spec).unwrap();
    noise(9, 300).into_iter().for_each(|sample| writer.write_sample(0.2 * sample).unwrap());
    writer.finalize().unwrap();
    bytes.into_inner()
}

/// Plays block by block, and never hurries to make up for a delay.
fn play(
    plugin: &mut Instance,
    input: &[Vec<f32>],
    changes: &[Change],
    midi: &[(usize, [u8; 3])],
) -> Vec<Vec<f32>> {
    // The largest margin leaves time to play twice as fast as the sound.
    let is_real = plugin.latency() < LATE;
    let pace = Duration::from_secs_f64(BLOCK as f64 / RATE / if is_real { 1.0 } else { 2.0 });
    plugin.on_audio_thread(|audio| {
        let _ = is_real && periphon_remote::thread::make_real_time(70);
        let mut output = vec![Vec::new(); input.len()];
        for start in (0..input[0].len()).step_by(BLOCK) {
            let (begun, within) =
                (Instant::now(), |frame: usize| frame.checked_sub(start).filter(|it| *it < BLOCK));
            let changes: Vec<_> = changes
                .iter()
                .filter_map(|it| Some(Change { frame: within(it.frame)?, ..*it }))
                .collect();
            let midi: Vec<_> = midi.iter().filter_map(|it| Some((within(it.0)?, it.1))).collect();
            let block = audio.render_with_midi(&part(input, start..start + BLOCK), &changes, &midi);
            output.iter_mut().zip(block).for_each(|(all, block)| all.extend(block));
            std::thread::sleep(pace.saturating_sub(begun.elapsed()));
        }
        output
    })
}

fn silence(channels: usize, blocks: usize) -> Vec<Vec<f32>> {
    vec![vec![0.0; blocks * BLOCK]; channels]
}

#[test]
fn one_node_gives_two_racks_exactly_their_local_output() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let (mut content, name) = (instrument(), "nowhere/response.wav");
    content["chain"].as_array_mut().unwrap().push(json!({ "type": "fir", "file": name }));
    content["files"] = json!({ name: StoredFile::new(name.as_ref(), &response()) });

    let mut racks = [2, 16].map(|channels| (channels, active(channels, &remote(&json!({})))));
    racks.iter().for_each(|_| _ = node.wait_for("joined"));
    let mut tails = Vec::new();
    for (channels, plugin) in &mut racks {
        play(plugin, &silence(*channels, 100), &[], &[]);
        // The chain and its file come while the node plays.
        load(plugin, &remote(&content));
        play(plugin, &silence(*channels, 500), &[], &[]);

        let (mut local, input) = (active(*channels, &content), noises(*channels, 200 * BLOCK));
        let turns = [(1000, 80), (7001, 20)].map(|(frame, to)| local.change(frame, "Macro 1", to));
        let song = periphon_engine::processor::Transport::new(97.0, 2.0, 3.3, true);
        [&mut local, plugin].into_iter().for_each(|it| it.set_transport(Some(song)));
        plugin.on_audio_thread(|audio| audio.reset());
        let output = play(plugin, &input, &turns, NOTES);
        let expected = local.on_audio_thread(|audio| audio.render_with_midi(&input, &turns, NOTES));
        let frames = input[0].len();
        assert_eq!(
            largest_difference(&part(&output, LATE..frames), &part(&expected, 0..frames - LATE)),
            0.0
        );
        tails.push(energy(&local.render(&silence(*channels, 60), &[])[0][40 * BLOCK..]));
    }
    drop(node);
    for ((channels, plugin), local_tail) in racks.iter_mut().zip(tails) {
        let output = play(plugin, &silence(*channels, MARGIN + 61), &[], &[]);
        let tail = energy(&output[0][LATE + 40 * BLOCK..]);
        assert!(local_tail > 0.1 && tail < 0.01 * local_tail, "it was not the node that played");
    }
}

/// A tone through an echo, beside a Rack that never uses a node.
struct Song {
    plugin: Instance,
    /// The same latency, and no node.
    twin: Instance,
    /// What the echo leaves of its input.
    dry_gain: f32,
    channels: usize,
    frames: usize,
    last_sample: f32,
}

impl Song {
    const RADIANS_PER_SAMPLE: f64 = 0.0231;

    fn new(channels: usize, margin: usize) -> Self {
        let ms = 1e3 * (ECHO_BLOCKS * BLOCK) as f64 / RATE;
        let content = json!({ "chain": [{ "type": "echo", "ms": ms, "feedback": 0, "mix": 50 }] });
        let dry_gain = active(2, &content).render(&[vec![1.0; BLOCK]], &[])[0][BLOCK - 1];
        let [plugin, twin] = [NODE, ""].map(|address| {
            let remote =
                json!({ "enabled": true, "address": address, "key": KEY, "margin": margin });
            active(channels, &with_remote(&content, remote))
        });
        Self { plugin, twin, dry_gain, channels, frames: 0, last_sample: 0.0 }
    }

    /// Returns when the node plays alone.
    fn start(channels: usize, node: &Node) -> Self {
        let mut song = Self::new(channels, MARGIN);
        song.settle(node);
        song
    }

    fn settle(&mut self, node: &Node) {
        node.wait_for("joined");
        self.expect_no_flaw(SETTLING_BLOCKS);
    }

    fn tone(frame: usize) -> f32 {
        0.25 * (Self::RADIANS_PER_SAMPLE * frame as f64).sin() as f32
    }

    /// A letter for each block: `=` if it is exactly right, `d` if it is in time and lacks only the
    /// echo, and `~` otherwise. There must be no click.
    fn play(&mut self, blocks: usize) -> String {
        let frames = self.frames..self.frames + blocks * BLOCK;
        let input = vec![frames.clone().map(Self::tone).collect(); self.channels];
        let (output, expected) =
            (play(&mut self.plugin, &input, &[], &[]), self.twin.render(&input, &[]));
        for &sample in &output[0] {
            let step = (sample - std::mem::replace(&mut self.last_sample, sample)).abs();
            assert!(step < 0.03, "a step of {step}");
        }
        self.frames = frames.end;
        let late = self.twin.latency();
        let letter = |start: usize| {
            let block = start..start + BLOCK;
            let dry = |frame: usize| {
                self.dry_gain * Self::tone((frames.start + frame).saturating_sub(late))
            };
            if part(&output, block.clone()) == part(&expected, block.clone()) {
                '='
            } else if block.into_iter().all(|frame| (output[0][frame] - dry(frame)).abs() < 1e-6) {
                'd'
            } else {
                '~'
            }
        };
        (0..blocks * BLOCK).step_by(BLOCK).map(letter).collect()
    }

    fn expect_no_flaw(&mut self, blocks: usize) {
        let letters = self.play(blocks);
        assert!(letters.chars().all(|it| it == '='), "{letters}");
    }

    /// The node has just stopped: a block fades, and then the sound lacks only its echo, for as long
    /// as that takes to fill. So it was the node that played.
    fn expect_takeover(&mut self) {
        let letters = self.play(MARGIN + ECHO_BLOCKS + 40);
        let flawed = letters.trim_matches('=');
        let count = |letter| flawed.matches(letter).count();
        assert!(flawed.starts_with("~d") && letters.ends_with("======"), "{letters}");
        assert!(count('d') >= ECHO_BLOCKS - 3 && count('~') <= 3, "{letters}");
    }
}

#[test]
fn when_the_node_is_killed_the_chain_goes_on_locally_and_returns_to_the_next() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let mut song = Song::start(2, &node);
    drop(node);
    song.expect_takeover();
    let node = network.node(&["--no-announce"]);
    song.settle(&node);
    drop(node);
    song.expect_takeover();
}

#[test]
fn when_the_link_is_cut_the_chain_goes_on_locally_and_returns_when_it_is_mended() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let mut song = Song::start(2, &node);
    // Briefly, so that the node is only late and makes up for it.
    network.lose(100);
    song.expect_takeover();
    network.lose(0);
    song.expect_no_flaw(SETTLING_BLOCKS);
    // For so long that both ends give up.
    network.lose(100);
    song.expect_takeover();
    song.expect_no_flaw(600);
    node.wait_for("left");
    network.lose(0);
    song.settle(&node);
    drop(node);
    song.expect_takeover();
}

#[test]
fn one_lost_packet_in_a_hundred_changes_no_sample() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let mut song = Song::start(16, &node);
    network.lose(1);
    song.expect_no_flaw(1000);
    assert!(network.lost().iter().all(|packets| *packets > 40), "{:?}", network.lost());
    drop(node);
    song.expect_takeover();
}

/// No machine makes up so much latency in a few blocks, so the local chain must never have slept.
#[test]
fn a_chain_that_could_not_take_over_in_time_runs_on_and_leaves_no_gap() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let content = json!({ "chain": vec![json!({ "type": "spectral", "size": 8192 }); 5] });
    let remote = json!({ "enabled": true, "address": NODE, "key": KEY, "margin": MARGIN });
    let mut plugin = active(2, &with_remote(&content, remote));
    node.wait_for("joined");
    let steady = |blocks: usize| vec![vec![0.25; blocks * BLOCK]; 2];
    play(&mut plugin, &steady(1000), &[], &[]);
    drop(node);
    let after = play(&mut plugin, &steady(400), &[], &[]);
    assert!(after[0].iter().all(|sample| (sample - 0.25).abs() < 0.01));
}

/// How often the node is late here depends on the machine, so only what must always hold is checked.
#[test]
fn at_the_usual_margin_loss_and_a_kill_leave_no_click_and_no_gap() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let mut song = Song::new(2, 2);
    node.wait_for("joined");
    network.lose(1);
    let mut letters = song.play(SETTLING_BLOCKS);
    drop(node);
    letters += &song.play(60);
    println!("{} of {} blocks faded", letters.matches('~').count(), letters.len());
    assert!(!letters.contains("~~~~") && letters.ends_with("======"), "{letters}");
}

#[test]
fn a_held_note_sounds_on_through_joining_and_losing_a_node() {
    let Some(network) = Network::new() else { return };
    let synth = json!({ "type": "synth", "amp_envelope": { "sustain": 100, "release_ms": 20 } });
    let mut plugin = active(2, &remote(&json!({ "chain": [synth] })));
    let mut levels = |blocks, midi: &[_]| -> Vec<f64> {
        let output = play(&mut plugin, &silence(2, blocks), &[], midi);
        output[0].chunks_exact(10 * BLOCK).map(energy).collect()
    };
    let full = levels(200, &[(0, [0x90, 69, 100])])[19];
    let node = network.node(&["--no-announce"]);
    node.wait_for("joined");
    let mut heard = levels(SETTLING_BLOCKS, &[]);
    drop(node);
    heard.extend(levels(150, &[]));
    assert!(
        full > 1.0 && heard.iter().all(|level| (0.6..1.4).contains(&(level / full))),
        "{heard:?}"
    );
    assert_eq!(levels(150, &[(0, [0x80, 69, 0])])[14], 0.0);
}

#[test]
fn a_bounce_is_whole_and_never_calls_the_node() {
    let Some(network) = Network::new() else { return };
    let _node = network.node(&["--no-announce"]);
    network.lose(100);
    let mut plugin = rack(2, &remote(&instrument()));
    plugin.set_offline();
    plugin.activate(RATE, BLOCK as u32);
    let (mut local, input) = (active(2, &instrument()), noises(2, 200 * BLOCK));
    let (output, expected) = (play(&mut plugin, &input, &[], &[]), local.render(&input, &[]));
    assert_eq!(plugin.latency(), local.latency() + LATE);
    assert!(output[1][LATE..] == expected[1][..200 * BLOCK - LATE]);
    assert_eq!(network.lost(), [0, 0]);
}

/// Some VST3 hosts declare a bounce only with its blocks.
#[test]
fn a_bounce_without_a_restart_leaves_the_node_and_playback_returns_to_it() {
    let Some(network) = Network::new() else { return };
    let node = network.node(&["--no-announce"]);
    let content = json!({ "chain": [{ "type": "spectral" }, { "type": "echo", "ms": 20 }] });
    let mut plugin = vst3::Bundle::open("Rack").create("Periphon Rack");
    assert!(plugin.load_json(&rack(2, &remote(&content)).save_json()));
    plugin.start(RATE, BLOCK as u32, false);
    node.wait_for("joined");
    let input = noises(2, 200 * BLOCK);
    let mut play = |is_offline: bool, rounds| {
        plugin.on_audio_thread(|audio| {
            audio.is_offline = is_offline;
            audio.reset();
            let mut output = Vec::new();
            for start in (0..rounds).flat_map(|_| (0..input[0].len()).step_by(BLOCK)) {
                let inputs = part(&input, start..start + BLOCK);
                output.extend(&audio.play(&Block { frames: BLOCK, inputs, ..Block::default() })[0]);
                std::thread::sleep(Duration::from_millis((!is_offline).into()));
            }
            output
        })
    };
    play(false, 3);
    let (bounced, expected): (Vec<f32>, _) =
        (play(true, 1), active(2, &content).render(&input, &[]));
    assert!(bounced[LATE..] == expected[0][..200 * BLOCK - LATE]);
    node.wait_for("left");
    play(false, 1);
    node.wait_for("joined");
}
