//! `--threads`: the command's own thread, and a crew of the rest.

use clap::builder::RangedU64ValueParser;
use periphon_engine::Crew;
use periphon_remote::thread::{LIVE_PRIORITY, make_real_time};

use crate::report::Failure;

const MOST_THREADS: usize = 256;

pub(crate) fn parser() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MOST_THREADS as u64)
}

pub(crate) fn one_a_core() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS)
}

pub(crate) fn offline_crew(threads: usize) -> Result<Option<Crew>, Failure> {
    crew(threads, Crew::offline)
}

/// The audio thread waits for a job that a helper has begun, so no other program should hold one up.
/// Nor should another helper, so there are no more threads than cores.
pub(crate) fn live_crew(threads: usize) -> Result<Option<Crew>, Failure> {
    crew(threads.min(one_a_core()), |helpers| {
        Crew::start(helpers, || _ = make_real_time(LIVE_PRIORITY))
    })
}

fn crew(
    threads: usize,
    start: fn(usize) -> std::io::Result<Crew>,
) -> Result<Option<Crew>, Failure> {
    (threads > 1).then(|| start(threads - 1)).transpose().map_err(|error| {
        Failure::new(format!("the system refuses {threads} threads: {error}"), "lower `--threads`")
    })
}
