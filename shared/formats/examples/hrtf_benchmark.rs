//! Times how long HRTFs take to get ready: two made-up sets, and any SOFA files that are named.
//!
//! `cargo run --release -p periphon-formats --example hrtf_benchmark -- [FILE.sofa]...`

use std::error::Error;
use std::time::Instant;

use periphon_dsp::sphere::even_directions;
use periphon_engine::{Hrirs, Hrtf, HrtfOptions, Measurement};
use periphon_formats::sofa;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Directions, taps, and the seconds that they may take.
const TARGETS: [(usize, usize, f64); 3] =
    [(1500, 512, 0.5), (15_000, 512, 5.0), (41_527, 256, 5.0)];

fn main() -> Outcome<()> {
    println!("built-in set: {:.2} s", best_seconds(|| Ok(sofa::built_in()?))?);
    for path in std::env::args().skip(1) {
        println!("{path}: {:.2} s", best_seconds(|| Ok(sofa::decode(&std::fs::read(&path)?)?))?);
    }
    for (directions, taps, target) in TARGETS {
        let set = regridded(&sofa::built_in()?, directions, taps)?;
        let seconds = best_seconds(|| Ok(set.clone()))?;
        println!("{directions} directions of {taps} taps: {seconds:.2} s (target {target} s)");
    }
    Ok(())
}

/// The best of three times to read a set and prepare it for 48 kHz.
fn best_seconds(read: impl Fn() -> Outcome<Hrirs>) -> Outcome<f64> {
    (0..3).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        Hrtf::prepare(&read()?, HrtfOptions { sample_rate: 48_000.0, equalize: true })?;
        Ok(best.min(start.elapsed().as_secs_f64()))
    })
}

/// An even grid, on which each direction has the start of the nearest response of `set`.
fn regridded(set: &Hrirs, directions: usize, taps: usize) -> Outcome<Hrirs> {
    let (mut measurements, mut samples) = (Vec::new(), Vec::new());
    for direction in even_directions(directions) {
        let closeness = set.measurements().iter().map(|it| it.direction.dot(direction)).enumerate();
        let (nearest, _) = closeness.max_by(|a, b| a.1.total_cmp(&b.1)).ok_or("an empty set")?;
        measurements.push(Measurement { direction, ..set.measurements()[nearest] });
        set.responses(nearest).iter().for_each(|response| samples.extend(&response[..taps]));
    }
    Ok(Hrirs::new(set.sample_rate(), measurements, samples)?)
}
