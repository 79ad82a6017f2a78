//! Clocks, and the statistics of block times.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::{BLOCK, RATE};

const RUNS: usize = 3;
/// In each run: eight seconds of sound, and a multiple of every schedule that the convolver keeps.
pub(crate) const BLOCKS: usize = 3072;
const WARM_UP_BLOCKS: usize = 300;

/// The seconds that one block takes.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    mean: f64,
    /// The 99.9th percentile.
    worst: f64,
    /// The same, of each block's least time in any run. That leaves out what the machine did in
    /// between, and keeps what the block itself does.
    own_worst: f64,
}

fn percentile(times: &[f64]) -> f64 {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    times[(BLOCKS * 999).div_ceil(1000) - 1]
}

impl Timing {
    /// The best of a few runs of `block`, which does one block's work.
    pub(crate) fn of(mut block: impl FnMut()) -> Self {
        Self::reported(|| seconds_of(&mut block))
    }

    /// The same, for a block that says what it took.
    pub(crate) fn reported(mut block: impl FnMut() -> Duration) -> Self {
        (0..WARM_UP_BLOCKS).for_each(|_| _ = block());
        let runs: [Vec<f64>; RUNS] =
            std::array::from_fn(|_| (0..BLOCKS).map(|_| block().as_secs_f64()).collect());
        let least = |index| runs.iter().map(|run: &Vec<f64>| run[index]).fold(f64::MAX, f64::min);
        let own_worst = percentile(&(0..BLOCKS).map(least).collect::<Vec<_>>());
        let timing = |run: &Vec<f64>| Self {
            mean: run.iter().sum::<f64>() / BLOCKS as f64,
            worst: percentile(run),
            own_worst,
        };
        runs.iter().map(timing).min_by(|a, b| a.mean.total_cmp(&b.mean)).expect("there is a run")
    }

    /// The share of one core that it takes in real time.
    pub(crate) fn load(self) -> f64 {
        self.mean * RATE / BLOCK as f64
    }

    /// The load, and both worst blocks over the mean, as two cells of a table.
    pub(crate) fn cells(self) -> String {
        let [worst, own] = [self.worst, self.own_worst].map(|it| it / self.mean);
        format!("{:.2}% | {worst:.1} ({own:.1})", 100.0 * self.load())
    }
}

pub(crate) fn seconds_of(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// The processor time of a process's living threads.
pub(crate) fn cpu_seconds(process: u32) -> Result<f64> {
    let mut nanoseconds = 0.0;
    for thread in fs::read_dir(format!("/proc/{process}/task"))? {
        let counts = fs::read_to_string(thread?.path().join("schedstat")).unwrap_or_default();
        nanoseconds += counts.split(' ').next().and_then(|it| it.parse().ok()).unwrap_or(0.0);
    }
    Ok(nanoseconds / 1e9)
}

/// A line of a process's status that counts memory, such as `VmHWM`, in megabytes.
pub(crate) fn megabytes(process: u32, key: &str) -> Option<f64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let line = status.lines().find(|line| line.starts_with(key))?;
    Some(line.split_whitespace().nth(1)?.parse::<f64>().ok()? * 1024.0 / 1e6)
}
