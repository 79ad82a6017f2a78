//! What the audio thread shows to the others.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize};

use periphon_engine::processor::Transport;

pub(super) struct Readings {
    pub(super) objects: Peaks,
    pub(super) outputs: Peaks,
    pub(super) latency_samples: AtomicUsize,
    /// The channel that the test signal sounds on, counted from 1, or 0.
    pub(super) tested_channel: AtomicUsize,
    /// The bits of the seconds, the beats and the tempo that motion goes by.
    song: [AtomicU64; 3],
}

impl Readings {
    pub(super) fn new(objects: usize, outputs: usize) -> Self {
        let [objects, outputs] =
            [objects, outputs].map(|count| Peaks((0..count).map(|_| 0.into()).collect()));
        Self {
            objects,
            outputs,
            latency_samples: 0.into(),
            tested_channel: 0.into(),
            song: [0.0, 0.0, Transport::default().tempo].map(|it| it.to_bits().into()),
        }
    }

    pub(super) fn set_song(&self, song: &Transport) {
        self.song[0].store(song.seconds.to_bits(), Relaxed);
        self.song[1].store(song.beats.to_bits(), Relaxed);
        self.song[2].store(song.tempo.to_bits(), Relaxed);
    }

    pub(super) fn song(&self) -> Transport {
        let [seconds, beats, tempo] =
            self.song.each_ref().map(|bits| f64::from_bits(bits.load(Relaxed)));
        Transport::new(tempo, seconds, beats, true)
    }
}

/// The largest amplitudes since they were last taken. The bits of such numbers sort as they do.
pub(super) struct Peaks(Box<[AtomicU32]>);

impl Peaks {
    pub(super) fn raise(&self, peaks: &[f32]) {
        for (held, peak) in self.0.iter().zip(peaks) {
            if peak.to_bits() > held.load(Relaxed) {
                held.store(peak.to_bits(), Relaxed);
            }
        }
    }

    pub(super) fn take(&self) -> Vec<f32> {
        self.0.iter().map(|held| f32::from_bits(held.swap(0, Relaxed))).collect()
    }
}
