//! `--threads`: the command's own thread, and a crew of the rest.

use clap::builder::RangedU64ValueParser;
use periphon_engine::Crew;

use crate::report::Failure;

const MOST_THREADS: usize = 256;

pub(crate) fn parser() -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=MOST_THREADS as u64)
}

pub(crate) fn one_a_core() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from).min(MOST_THREADS)
}

pub(crate) fn offline_crew(threads: usize) -> Result<Option<Crew>, Failure> {
    crew(threads, || {})
}

/// The audio thread waits for a job that a helper has begun, so no other program should hold one up.
pub(crate) fn live_crew(threads: usize) -> Result<Option<Crew>, Failure> {
    crew(threads, ask_for_real_time)
}

fn crew(threads: usize, prepare: fn()) -> Result<Option<Crew>, Failure> {
    (threads > 1).then(|| Crew::start(threads - 1, prepare)).transpose().map_err(|error| {
        Failure::new(format!("the system refuses {threads} threads: {error}"), "lower `--threads`")
    })
}

/// Takes the priority that JACK gives its clients by default, if the user may have it.
#[cfg(target_os = "linux")]
#[allow(unsafe_code, reason = "the standard library cannot set a thread's priority")]
fn ask_for_real_time() {
    // SAFETY: zeros are a valid `sched_param`, which outlives the call on the calling thread.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = 5;
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters);
    }
}

#[cfg(not(target_os = "linux"))]
fn ask_for_real_time() {}
