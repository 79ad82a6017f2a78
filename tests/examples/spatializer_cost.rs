//! What the built Spatializer costs while it has nothing to do.

use std::time::Instant;

use clack_host::prelude::EventBuffer;
use periphon_tests::clap::{Bundle, Instance};

const SAMPLE_RATE: f64 = 48_000.0;
const BLOCK_FRAMES: usize = 512;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// On Linux. The framework reserves much that it never touches, so the size of the heap misleads.
fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = status.split("VmRSS:").nth(1)?.split_whitespace().next()?;
    Some(kibibytes.parse::<f64>().ok()? * 1024e-6)
}

/// Returns the milliseconds that it took.
fn activate(plugin: &mut Instance) -> f64 {
    let start = Instant::now();
    plugin.activate(SAMPLE_RATE, BLOCK_FRAMES as u32);
    1e3 * start.elapsed().as_secs_f64()
}

fn main() {
    let bundle = Bundle::open("Spatializer");
    let mut first = bundle.create("Periphon Spatializer");
    println!("the first stereo instance activates in {:.0} ms", activate(&mut first));
    let before = resident_megabytes();
    let mut others: Vec<_> = (0..21).map(|_| bundle.create("Periphon Spatializer")).collect();
    let times_ms = others.iter_mut().map(activate).collect();
    println!("each further one in {:.2} ms (target: under 20)", median(times_ms));
    others
        .iter_mut()
        .for_each(|plugin| drop(plugin.render(&[vec![0.5; 2048], vec![0.5; 2048]], &[])));
    if let Some((before, after)) = before.zip(resident_megabytes()) {
        let megabytes = (after - before) / others.len() as f64;
        println!("and adds {megabytes:.2} MB of resident memory (target: under 2)");
    }

    let mut wide = bundle.create("Periphon Spatializer 64");
    activate(&mut wide);
    let seconds = wide.on_audio_thread(|audio| {
        let block = |_| {
            let start = Instant::now();
            audio.process(BLOCK_FRAMES, &[], &EventBuffer::new());
            start.elapsed().as_secs_f64()
        };
        median((0..1000).map(block).collect())
    });
    let percent = 100.0 * seconds * SAMPLE_RATE / BLOCK_FRAMES as f64;
    println!(
        "an idle 64 class, with the host's own work: {percent:.2}% of a core (target: under 0.3)"
    );
}
