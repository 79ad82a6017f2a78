//! Makes the engine's controls from the knobs and the song, and hands it the host's buffers.

use std::ops::Range;

use periphon_engine::console::Console;
use periphon_engine::{Controls, Driver, Motion, TICK_SAMPLES, Tester};

use super::clock::Clock;
use super::osc::Live;
use super::ports::Ports;

/// What the controls are made from.
pub(super) struct Score {
    pub(super) console: Box<Console>,
    pub(super) clock: Clock,
    /// `None` only while dropping.
    pub(super) osc: Option<Live>,
    /// It feeds a monitor's last voice.
    pub(super) tester: Option<Tester>,
    pub(super) sample_rate: f64,
    /// Whether the engine's controls lag behind the console's knobs.
    pub(super) is_stale: bool,
    /// Whether the controls have changed since the rig was last checked against them.
    pub(super) is_unchecked: bool,
}

/// Drives the engine for at most one tick.
pub(super) struct Tick<'a, 'ports, 'main, 'other> {
    pub(super) score: &'a mut Score,
    pub(super) ports: &'a mut Ports<'ports, 'main, 'other>,
    pub(super) first_frame: usize,
    /// How late the objects' chains deliver the sound that motion is to meet.
    pub(super) late_samples: usize,
}

impl Driver for Tick<'_, '_, '_, '_> {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        let score = &mut *self.score;
        controls.transport = score.clock.song(time_samples.saturating_sub(TICK_SAMPLES as u64));
        let is_stale = std::mem::take(&mut score.is_stale);
        if is_stale || score.console.has_motion() {
            let lag_seconds =
                if time_samples == 0 { 0.0 } else { Motion::glide_lag_seconds(score.sample_rate) };
            let song = score
                .clock
                .motion(time_samples, lag_seconds - self.late_samples as f64 / score.sample_rate);
            match is_stale {
                true => score.console.control(&song, controls),
                false => score.console.advance(&song, controls),
            }
            score.osc.iter().filter(|_| is_stale).for_each(|osc| osc.complete(controls));
            score.is_unchecked = true;
        }
        if let Some(tester) = &mut score.tester {
            score.console.play_test(tester, controls);
            // The call for time 0 has no tick of its own.
            if time_samples == 0 {
                tester.reset();
            }
        }
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        if let Some(tester) = &mut self.score.tester
            && object == self.score.console.speakers.len()
        {
            return tester.take(frames.len());
        }
        self.ports.input(object, self.first_frame + frames.start..self.first_frame + frames.end)
    }

    fn output(&mut self, channel: usize, frames: Range<usize>, samples: &[f32]) {
        if let Some(target) = self
            .ports
            .output(channel, self.first_frame + frames.start..self.first_frame + frames.end)
        {
            target.copy_from_slice(samples);
        }
    }
}
