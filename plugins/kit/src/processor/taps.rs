//! What the audio thread shows an open editor, without a lock.

use std::sync::atomic::{AtomicU32, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use periphon_engine::processor::{Event, Transport};
use rtrb::Consumer;

use super::spans::MOST_CHANNELS;

/// What an analyser gets.
const WINDOW_SAMPLES: usize = 8192;
/// Leaves the writer room to go on while the window is read.
const RING_SAMPLES: usize = 2 * WINDOW_SAMPLES;

/// The peak of each channel, and the latest samples of their mix.
#[derive(Default)]
pub(super) struct Tap {
    /// The first reader makes it.
    ring: OnceLock<Box<[AtomicU32]>>,
    written: AtomicUsize,
    peaks: [AtomicU32; MOST_CHANNELS],
}

impl Tap {
    /// Returns whether there was any sound.
    pub(super) fn write(&self, channels: &[&mut [f32]]) -> bool {
        let frames = channels.first().map_or(0, |samples| samples.len());
        let Some(ring) = self.ring.get() else { return false };
        let mut sounding = 0;
        for (peak, samples) in self.peaks.iter().zip(channels) {
            let largest = periphon_dsp::kernels::peak(samples);
            // Positive numbers have the order of their bits.
            peak.fetch_max(largest.to_bits(), Ordering::Relaxed);
            sounding += usize::from(largest > 1e-6);
        }
        let (start, scale) =
            (self.written.load(Ordering::Relaxed), 1.0 / (sounding.max(1) as f32).sqrt());
        for frame in 0..frames {
            let mix = scale * channels.iter().map(|samples| samples[frame]).sum::<f32>();
            let mix = if mix.is_finite() { mix } else { 0.0 };
            ring[start.wrapping_add(frame) % RING_SAMPLES].store(mix.to_bits(), Ordering::Relaxed);
        }
        self.written.store(start.wrapping_add(frames), Ordering::Release);
        sounding > 0
    }

    pub(super) fn samples(&self) -> Vec<f32> {
        let ring = self.ring.get_or_init(|| (0..RING_SAMPLES).map(|_| 0.into()).collect());
        let start = self.written.load(Ordering::Acquire).wrapping_sub(WINDOW_SAMPLES);
        let sample = |frame| {
            f32::from_bits(ring[start.wrapping_add(frame) % RING_SAMPLES].load(Ordering::Relaxed))
        };
        (0..WINDOW_SAMPLES).map(sample).collect()
    }

    /// Since the last call.
    pub(super) fn take_peaks(&self, channels: usize) -> Vec<f32> {
        self.peaks[..channels]
            .iter()
            .map(|peak| f32::from_bits(peak.swap(0, Ordering::Relaxed)))
            .collect()
    }
}

#[derive(Default)]
pub(super) struct Taps {
    pub(super) input: Tap,
    pub(super) output: Tap,
    /// Only the editor and the activation lock it.
    pub(super) events: Mutex<Option<Consumer<Event>>>,
    transport: [AtomicU64; 4],
}

impl Taps {
    pub(super) fn set_transport(&self, song: Transport) {
        let Transport { tempo, beats, seconds, is_playing, .. } = song;
        for (slot, value) in
            self.transport.iter().zip([tempo, beats, seconds, u8::from(is_playing).into()])
        {
            slot.store(value.to_bits(), Ordering::Relaxed);
        }
    }

    pub(super) fn transport(&self) -> Transport {
        let [tempo, beats, seconds, playing] =
            self.transport.each_ref().map(|it| f64::from_bits(it.load(Ordering::Relaxed)));
        let tempo = if tempo > 0.0 { tempo } else { Transport::default().tempo };
        Transport::new(tempo, seconds, beats, playing > 0.0)
    }

    pub(super) fn take_events(&self) -> Vec<Event> {
        let mut events = crate::lock(&self.events);
        std::iter::from_fn(|| events.as_mut()?.pop().ok()).collect()
    }
}
