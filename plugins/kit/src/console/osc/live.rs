//! The audio thread's side of OSC. Only `new` allocates.

use std::sync::atomic::Ordering;

use periphon_control::{Extras, Schedule, Timebase};
use periphon_engine::console::Console;
use periphon_engine::{Controls, TICK_SAMPLES};

use super::super::Parameters;
use super::Remote;
use super::mirror::Board;

pub(in crate::console) struct Live {
    pub(super) sample_rate: f64,
    schedule: Schedule,
    timebase: Timebase,
    extras: Extras,
    /// The end of the tick that has begun. Unlike the engine's time, it is never reset.
    time_samples: u64,
}

impl Live {
    pub(super) fn new(sample_rate: f64, console: &Console) -> Self {
        Self {
            sample_rate,
            schedule: Schedule::new(sample_rate, console.objects.len()),
            timebase: Timebase::new(sample_rate),
            extras: Extras::new(console.objects.len(), console.speakers.len()),
            time_samples: 0,
        }
    }

    /// As one of the host's blocks begins, at the engine's `time_samples`.
    pub(in crate::console) fn begin_block(&self, remote: &Remote, time_samples: u64) {
        if remote.is_on() {
            let left_of_tick = time_samples.next_multiple_of(TICK_SAMPLES as u64) - time_samples;
            self.timebase
                .observe(self.time_samples.saturating_sub(left_of_tick), remote.clock.now());
        }
    }

    /// Makes the changes that are due. Returns whether there were any, and whether they may need
    /// something built.
    pub(in crate::console) fn begin_tick(
        &mut self,
        parameters: &Parameters,
        console: &mut Console,
    ) -> (bool, bool) {
        self.time_samples += TICK_SAMPLES as u64;
        let (remote, now) = (&parameters.remote, self.time_samples);
        if !remote.has_listened.load(Ordering::Relaxed) {
            return (false, false);
        }
        let [gains, references] =
            remote.releases.each_ref().map(|it| it.swap(false, Ordering::AcqRel));
        if gains {
            self.extras.release_gains();
        }
        if references {
            self.extras.release_references();
        }
        let mut board =
            Board { parameters: Some(parameters), ..Board::new(console, &mut self.extras) };
        remote.receiver.collect_and(now, &self.timebase, &mut self.schedule, |schedule| {
            schedule.advance(now, &mut board);
        });
        if board.has_changed && parameters.window.is_open() {
            parameters.window.request_repaint();
        }
        (board.has_changed || gains || references, board.shapes_rig)
    }

    /// Adds what no knob holds to controls that a console has just set.
    pub(in crate::console) fn complete(&self, controls: &mut Controls) {
        self.extras.apply(controls);
    }
}
