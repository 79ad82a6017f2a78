//! The inner loops by themselves, with their data in the first cache.

use std::hint::black_box;

use anyhow::Result;
use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_dsp::{FarrowLine, FarrowTap};

use crate::timing::Timing;
use crate::{BLOCK, RATE, heading, noise};

const ROUTES: usize = 256;
const SPEAKERS: usize = 16;

/// As the engine's buffers are.
#[repr(align(64))]
struct Aligned<T>(T);

pub(crate) fn run() -> Result<()> {
    heading(&["Kernel", "Nanoseconds per source, speaker and sample"]);
    let (mut input, mut outputs) = (Aligned([0.0; BLOCK]), Aligned([[0.0; BLOCK]; SPEAKERS]));
    input.0.copy_from_slice(&noise(BLOCK));
    let (input, outputs) = (&input.0, &mut outputs.0);
    let gain = Timing::of(|| {
        for route in 0..ROUTES {
            mix_ramp(
                &mut outputs[route % SPEAKERS],
                black_box(input),
                Ramp::new(-1.0, 1.0, BLOCK, 0),
            );
        }
        black_box(&mut *outputs);
    });
    let mut line = FarrowLine::new(BLOCK * 4);
    (0..8).for_each(|_| line.write(&[0.1; BLOCK]));
    let delay = Timing::of(|| {
        let tap = |route: usize| {
            let (from, gains) = black_box((route as f64 * 1.37, [-1.0, 1.0]));
            FarrowTap { output: route % SPEAKERS, delay_samples: [from, from + 0.3], gains }
        };
        for first in (0..ROUTES).step_by(SPEAKERS) {
            line.mix(outputs, (first..first + SPEAKERS).map(tap));
        }
        black_box(&mut *outputs);
    });
    for (name, timing) in
        [("Ramped gain", gain), ("Moving fractional delay with a ramped gain", delay)]
    {
        println!("| {name} | {:.3} |", timing.load() * 1e9 / RATE / ROUTES as f64);
    }
    Ok(())
}
