//! Clocks, and the statistics of block times.

use std::fs;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::{BLOCK, RATE};

const RUNS: usize = 3;
/// In each run: eight seconds of sound.
pub(crate) const BLOCKS: usize = 3000;
const WARM_UP_BLOCKS: usize = 300;

/// The seconds that one block takes.
#[derive(Clone, Copy)]
pub(crate) struct Timing {
    mean: f64,
    /// The 99.9th percentile.
    worst: f64,
}

impl Timing {
    /// The best of a few runs of `block`, which does one block's work.
    pub(crate) fn of(mut block: impl FnMut()) -> Self {
        Self::reported(|| seconds_of(&mut block))
    }

    /// The same, for a block that says what it took.
    pub(crate) fn reported(mut block: impl FnMut() -> Duration) -> Self {
        (0..WARM_UP_BLOCKS).for_each(|_| _ = block());
        let run = |_| {
            let mut times: Vec<f64> = (0..BLOCKS).map(|_| block().as_secs_f64()).collect();
            times.sort_by(f64::total_cmp);
            Self {
                mean: times.iter().sum::<f64>() / BLOCKS as f64,
                worst: times[BLOCKS * 999 / 1000 - 1],
            }
        };
        let better = |a: Self, b: Self| if b.mean < a.mean { b } else { a };
        (0..RUNS).map(run).reduce(better).expect("there is a run")
    }

    /// The share of one core that it takes in real time.
    pub(crate) fn load(self) -> f64 {
        self.mean * RATE / BLOCK as f64
    }

    /// The load and the worst block over the mean, as two cells of a table.
    pub(crate) fn cells(self) -> String {
        format!("{:.2}% | {:.1}", 100.0 * self.load(), self.worst / self.mean)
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
