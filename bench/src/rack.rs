//! What a heavy chain costs the host, in the Rack and on a node. The node is on this machine.

use std::time::{Duration, Instant};

use anyhow::Result;
use periphon_engine::chain::Entry;
use periphon_remote::link::{Link, Recipe};
use periphon_remote::{Cue, jacknet, thread};
use periphon_tests::rack::{Node, rack};
use serde_json::{Value, json};

use crate::timing::cpu_seconds;
use crate::{BLOCK, RATE, heading, noise};

const SETTLING_BLOCKS: u32 = 2000;
const BLOCKS: u32 = 3000;
/// 60 dB below the noise that is played. A cold Spectral gives rounding errors, not zeros.
const SILENCE: f32 = 5e-5;

/// Modulator, Echo and a hall, twelve times over in stereo and three times with 16 channels.
/// A Spectral gives it latency of its own.
fn heavy_chain(channels: usize, has_spectral: bool) -> Value {
    let hall = json!({ "type": "convolver", "space": "concert_hall", "mix": 30 });
    let effects = [json!({ "type": "modulator" }), json!({ "type": "echo" }), hall];
    let rest = effects.iter().cycle().take(if channels > 2 { 9 } else { 36 }).cloned();
    has_spectral.then(|| json!({ "type": "spectral", "db": -1 })).into_iter().chain(rest).collect()
}

/// Calls `block` at the pace of the sound, as a sound card would.
fn in_real_time(blocks: u32, mut block: impl FnMut()) {
    // Above the node's thread, whose time would otherwise count as ours.
    thread::make_real_time(85);
    let (period, mut due) = (Duration::from_secs_f64(BLOCK as f64 / RATE), Instant::now());
    for _ in 0..blocks {
        block();
        due = (due + period).max(Instant::now());
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

/// The shares of one core that the audio thread, the host's other threads and the node take, and
/// the blocks of silence when the node is then killed.
fn loads(
    (channels, has_spectral): (usize, bool),
    remote: Option<(u32, bool)>,
) -> Result<([f64; 3], usize)> {
    let (is_remote, (margin, long_gaps)) = (remote.is_some(), remote.unwrap_or((2, false)));
    let node = Node::start(&["--listen", "0"]);
    let remote = json!({ "enabled": is_remote, "address": node.address, "margin": margin, "long_gaps": long_gaps });
    let mut plugin =
        rack(channels, &json!({ "chain": heavy_chain(channels, has_spectral), "remote": remote }));
    plugin.activate(RATE, BLOCK as u32);
    if is_remote {
        node.wait_for("joined");
    }
    let inputs = vec![noise(BLOCK); channels];
    let mut play = |blocks| {
        let (mut spent, mut silent_blocks) = (Duration::ZERO, 0);
        plugin.on_audio_thread(|audio| {
            in_real_time(blocks, || {
                let is_quiet = |sample: &f32| sample.abs() < SILENCE;
                silent_blocks += usize::from(audio.render(&inputs, &[])[0].iter().all(is_quiet));
                spent += audio.last_block_time;
            });
        });
        (spent.as_secs_f64(), silent_blocks)
    };
    play(SETTLING_BLOCKS);
    let others = || {
        // So that the audio thread is no longer among the living ones.
        std::thread::sleep(Duration::from_millis(10));
        anyhow::Ok([cpu_seconds(std::process::id())?, cpu_seconds(node.process.id())?])
    };
    let (before, (spent, _), after) = (others()?, play(BLOCKS), others()?);
    let seconds = f64::from(BLOCKS) * BLOCK as f64 / RATE;
    drop(node);
    let shares = [spent, after[0] - before[0], after[1] - before[1]].map(|it| 100.0 * it / seconds);
    Ok((shares, play(200).1))
}

/// The round trip and the node's part of it, as the editor would show them.
fn times_ms(channels: usize) -> Result<[f64; 2]> {
    let node = Node::start(&["--listen", "0"]);
    let (link, mut port) = Link::new(RATE, channels);
    let (entries, mut cue): (Vec<Entry>, _) =
        (serde_json::from_value(heavy_chain(channels, false))?, Cue::default());
    let files = std::sync::Arc::new(|name: &str| Err(format!("there is no {name}")));
    cue.chain = link.offer(Recipe::new(entries, None, files));
    link.aim(Some((&node.address, "")));
    node.wait_for("joined");
    let (input, mut output) = (noise(channels * BLOCK), vec![0.0; channels * BLOCK]);
    let block = || {
        port.join();
        port.send(&input, &cue);
        while port.receive(&mut output) {}
    };
    std::thread::scope(|scope| drop(scope.spawn(|| in_real_time(SETTLING_BLOCKS, block))));
    let status = link.status();
    Ok([status.round_trip, status.processing].map(|it| 1e3 * it.as_secs_f64()))
}

pub(crate) fn run() -> Result<()> {
    if let Err(why) = jacknet::check_slave() {
        println!("Skipped: {why}.");
        return Ok(());
    }
    heading(&[
        "Channels",
        "Runs",
        "Audio thread",
        "Host's other threads",
        "Node",
        "Round trip",
        "Processing",
        "Gap",
    ]);
    for channels in [2, 16] {
        let ([audio, others, _], _) = loads((channels, false), None)?;
        println!("| {channels} | locally | {audio:.1}% | {others:.1}% | | | | |");
        let [trip, work] = times_ms(channels)?;
        let cases = [
            ("margin 2", false, (2, false)),
            ("margin 8", false, (8, false)),
            ("margin 8, with Spectral", true, (8, false)),
            ("margin 8, with Spectral and long gaps", true, (8, true)),
        ];
        for (name, has_spectral, remote) in cases.into_iter().filter(|it| !it.1 || channels == 2) {
            let ([audio, others, far], gap) = loads((channels, has_spectral), Some(remote))?;
            println!(
                "| {channels} | on a node, {name} | {audio:.1}% | {others:.1}% | {far:.1}% \
                 | {trip:.2} ms | {work:.2} ms | {gap} blocks |"
            );
        }
    }
    Ok(())
}
