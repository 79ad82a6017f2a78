//! Cuts a host's block where ticks end.

use periphon_engine::TICK_SAMPLES;
use periphon_engine::processor::{Context, Event, Transport};

pub(super) const MOST_CHANNELS: usize = 16;

/// Calls `work` for each part of a block that lies in one tick, with the time of its first sample,
/// its audio and its events. The block begins at `time_samples`. Returns the time of its end.
pub fn each_span(
    (mut time_samples, sample_rate): (u64, f64),
    channels: &mut [&mut [f32]],
    (transport, mut events): (Transport, &[Event]),
    mut work: impl FnMut(u64, &mut [&mut [f32]], &Context<'_>),
) -> u64 {
    let (count, frames) = (channels.len(), channels.first().map_or(0, |samples| samples.len()));
    let mut start = 0;
    while start < frames {
        let offset = (time_samples % TICK_SAMPLES as u64) as usize;
        let length = (frames - start).min(TICK_SAMPLES - offset);
        let due;
        (due, events) = events.split_at(events.partition_point(|it| it.frame < start + length));
        let mut parts = channels.iter_mut().map(|samples| &mut samples[start..start + length]);
        let mut span: [&mut [f32]; MOST_CHANNELS] =
            std::array::from_fn(|_| parts.next().unwrap_or_default());
        let mut context = Context::new(transport.after(start as f64 / sample_rate), due);
        context.first_frame = start;
        work(time_samples, &mut span[..count], &context);
        time_samples += length as u64;
        start += length;
    }
    time_samples
}
