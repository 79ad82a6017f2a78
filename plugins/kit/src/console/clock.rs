//! The song's position for any sample, whatever blocks the host's reports came with.

use periphon_engine::processor::Transport;

/// Carries one report forward for as long as the later ones agree with it, so that their rounding
/// errors do not reach the sound.
pub(super) struct Clock {
    sample_rate: f64,
    anchor: Transport,
    anchor_samples: u64,
    /// What free motion goes by at the anchor. It runs on while the song is stopped.
    free_seconds: f64,
}

impl Clock {
    pub(super) fn new(sample_rate: f64) -> Self {
        Self { sample_rate, anchor: Transport::default(), anchor_samples: 0, free_seconds: 0.0 }
    }

    /// Takes the host's word on where the song is at `time_samples`.
    pub(super) fn follow(&mut self, host: Transport, time_samples: u64) {
        let (own, sample_seconds) = (self.song(time_samples), 1.0 / self.sample_rate);
        let agrees = (own.is_playing, own.tempo) == (host.is_playing, host.tempo)
            && (own.seconds - host.seconds).abs() < 0.5 * sample_seconds
            && (own.beats - host.beats).abs() < 0.5 * sample_seconds * host.tempo / 60.0;
        if !agrees {
            self.free_seconds =
                if host.is_playing { host.seconds } else { self.motion(time_samples, 0.0).seconds };
            (self.anchor, self.anchor_samples) = (host, time_samples);
        }
    }

    pub(super) fn song(&self, time_samples: u64) -> Transport {
        self.anchor.after(self.elapsed_seconds(time_samples))
    }

    /// The song as motion sees it, `ahead_seconds` after `time_samples`.
    pub(super) fn motion(&self, time_samples: u64, ahead_seconds: f64) -> Transport {
        let seconds = self.elapsed_seconds(time_samples) + ahead_seconds;
        let mut song = self.anchor.after(seconds);
        song.seconds = self.free_seconds + seconds;
        song
    }

    fn elapsed_seconds(&self, time_samples: u64) -> f64 {
        time_samples.saturating_sub(self.anchor_samples) as f64 / self.sample_rate
    }
}

#[test]
fn free_motion_runs_on_after_a_stop_and_rejoins_the_song() {
    let mut clock = Clock::new(1000.0);
    let at = |seconds: f64, is_playing| Transport::new(120.0, seconds, 2.0 * seconds, is_playing);
    clock.follow(at(10.0, true), 0);
    clock.follow(at(11.000_01, true), 1000);
    assert_eq!(clock.motion(2000, 0.0), at(12.0, true));
    clock.follow(at(12.0, false), 2000);
    assert_eq!(clock.motion(5000, 0.0), Transport::new(120.0, 15.0, 24.0, false));
    clock.follow(at(12.0, true), 5000);
    assert_eq!(clock.motion(6000, 0.5), at(13.5, true));
}
