//! The built CLAP, in a host.

use anyhow::{Context, Result};
use periphon_tests::clap::{Bundle, Change};

use crate::timing::{Timing, megabytes, seconds_of};
use crate::{BLOCK, OBJECTS, RATE, heading, noise};

const INSTANCES: usize = 100;

/// With `automation_step`, every object sounds and has an event that often, in samples.
fn time(bundle: &Bundle, layout: &str, automation_step: Option<usize>) -> Timing {
    let mut plugin = bundle.create("Periphon Spatializer 64");
    plugin.set("Layout", layout);
    plugin.activate(RATE, BLOCK as u32);
    let azimuths: Vec<u32> = (1..=OBJECTS)
        .map(|object| plugin.parameter(&format!("Object {object} Azimuth")).id)
        .collect();
    let input = automation_step.map_or(vec![0.0; BLOCK], |_| noise(BLOCK));
    let (inputs, mut start) = (vec![input; OBJECTS], 0);
    plugin.on_audio_thread(|audio| {
        Timing::reported(|| {
            let mut changes = Vec::new();
            for frame in automation_step.iter().flat_map(|&step| (0..BLOCK).step_by(step)) {
                let turns = (start + frame) as f64 / RATE / 4.0;
                changes.extend(azimuths.iter().enumerate().map(|(object, &parameter)| {
                    let value = (turns + object as f64 / OBJECTS as f64).fract();
                    Change { frame, parameter, value, is_modulation: false }
                }));
            }
            start += BLOCK;
            audio.render(&inputs, &changes);
            audio.last_block_time
        })
    })
}

pub(crate) fn run() -> Result<()> {
    let bundle = Bundle::open("Spatializer");
    heading(&["Spatializer 64", "Load", "Worst block"]);
    for (work, layout, step) in [
        ("Idle", "7.1.4", None),
        ("7.1, every azimuth automated in each block", "7.1", Some(BLOCK)),
        ("7.1, every 16 samples", "7.1", Some(16)),
        ("Headphones, in each block", "headphones", Some(BLOCK)),
    ] {
        println!("| {work} | {} |", time(&bundle, layout, step).cells());
    }
    let (mut plugins, mut slowest_seconds, mut first) = (Vec::new(), 0.0_f64, 0.0);
    // The framework reserves much that it never touches, so the size of the heap would mislead.
    let resident = || megabytes(std::process::id(), "VmRSS").context("no memory status");
    for index in 0..INSTANCES {
        let mut plugin = bundle.create("Periphon Spatializer");
        let seconds = seconds_of(|| plugin.activate(RATE, BLOCK as u32)).as_secs_f64();
        plugin.render(&[noise(8 * BLOCK), noise(8 * BLOCK)], &[]);
        plugins.push(plugin);
        match index {
            0 => first = resident()?,
            _ => slowest_seconds = slowest_seconds.max(seconds),
        }
    }
    let megabytes = (resident()? - first) / (INSTANCES - 1) as f64;
    println!(
        "\nOf {INSTANCES} stereo Spatializers, each after the first adds {megabytes:.2} MB of resident memory, \
         and the slowest activates in {:.1} ms.",
        1e3 * slowest_seconds
    );
    Ok(())
}
