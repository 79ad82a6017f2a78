//! Whether the audio thread may wait for a build, so that a bounce is complete.
//!
//! A VST3 host may announce a bounce with each block alone, as DawDreamer does, and the framework does
//! not pass that on. So a bounce is also recognised by its pace.

use std::time::Instant;

/// No host that plays in real time gets this much faster than the clock, and this far ahead on top.
const LEAST_SPEED: f64 = 1.5;
const LEAST_LEAD_SECONDS: f64 = 0.5;

pub(super) struct Patience {
    is_offline: bool,
    is_vst3: bool,
    /// When the first tick since the last reset began.
    start: Instant,
}

impl Patience {
    pub(super) fn new(is_offline: bool, is_vst3: bool) -> Self {
        Self { is_offline, is_vst3, start: Instant::now() }
    }

    pub(super) fn begin(&mut self) {
        self.start = Instant::now();
    }

    /// `played_seconds` count from [`begin`](Self::begin). VST3 brings the values that were set
    /// before a bounce with its first block, and before that no sound plays that could drop out.
    pub(super) fn may_wait(&self, played_seconds: f64) -> bool {
        self.is_offline
            || (self.is_vst3 && played_seconds == 0.0)
            || played_seconds
                > LEAST_SPEED * self.start.elapsed().as_secs_f64() + LEAST_LEAD_SECONDS
    }
}

#[test]
fn only_a_bounce_waits() {
    let waits = |is_offline, is_vst3| {
        [0.0, 0.4, 1e6].map(|it| Patience::new(is_offline, is_vst3).may_wait(it))
    };
    assert_eq!(waits(true, false), [true, true, true]);
    assert_eq!(waits(false, false), [false, false, true]);
    assert_eq!(waits(false, true), [true, false, true]);
}
