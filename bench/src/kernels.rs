//! The inner loops by themselves, with their data in the first cache.

use std::hint::black_box;

use anyhow::Result;
use periphon_dsp::FarrowLine;
use periphon_dsp::kernels::{Ramp, mix_ramp};

use crate::timing::Timing;
use crate::{BLOCK, RATE, heading, noise};

const ROUTES: usize = 256;

pub(crate) fn run() -> Result<()> {
    heading(&["Kernel", "Nanoseconds per source, speaker and sample"]);
    let (input, mut outputs) = (noise(BLOCK), [[0.0; BLOCK]; 16]);
    let gain = Timing::of(|| {
        for route in 0..ROUTES {
            mix_ramp(&mut outputs[route % 16], black_box(&input), Ramp::new(-1.0, 1.0, BLOCK, 0));
        }
        black_box(&mut outputs);
    });
    let mut line = FarrowLine::new(BLOCK * 4);
    (0..8).for_each(|_| line.write(&[0.1; BLOCK]));
    let delay = Timing::of(|| {
        for route in 0..ROUTES {
            let (from, ramp) = (black_box(route as f64 * 1.37), Ramp::new(-1.0, 1.0, BLOCK, 0));
            line.mix(&mut outputs[route % 16], [from, from + 0.3], ramp);
        }
        black_box(&mut outputs);
    });
    for (name, timing) in
        [("Ramped gain", gain), ("Moving fractional delay with a ramped gain", delay)]
    {
        println!("| {name} | {:.3} |", timing.load() * 1e9 / RATE / ROUTES as f64);
    }
    Ok(())
}
