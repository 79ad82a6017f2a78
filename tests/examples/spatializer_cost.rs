//! What the built Spatializer costs while it has nothing to do.

use std::time::Instant;

use clack_host::prelude::EventBuffer;
use periphon_tests::allocations::heap_bytes;
use periphon_tests::clap::{Bundle, Instance};

const SAMPLE_RATE: f64 = 48_000.0;
const BLOCK_FRAMES: usize = 512;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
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
    let before = heap_bytes();
    let mut others: Vec<_> = (0..21).map(|_| bundle.create("Periphon Spatializer")).collect();
    let times_ms = others.iter_mut().map(activate).collect();
    println!("each further one in {:.2} ms (target: under 20)", median(times_ms));
    let megabytes = (heap_bytes() - before) as f64 / others.len() as f64 / 1e6;
    println!("and adds {megabytes:.2} MB of heap (target: under 2)");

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
