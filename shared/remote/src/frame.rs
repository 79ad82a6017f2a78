//! What one NetJACK2 cycle holds: a tick of audio, then spare channels whose samples are words.
//!
//! The last three words are the tick's number and a CRC-32 of everything before it, since
//! libjacknet does not tell which cycles have lost a packet. Its MIDI ports are not used: they hold
//! 39 short messages a cycle, and neither note IDs nor expressions.

use periphon_engine::TICK_SAMPLES;

use crate::jacknet::Shape;

/// For the cue. With these, stereo still fits in two packets, and 16 channels in eight.
pub(crate) const SPARE_OUT: usize = 3;
/// For the time that the node took.
pub(crate) const SPARE_BACK: usize = 1;
pub(crate) const TRAILER_WORDS: usize = 3;
/// The most ticks that are on their way at once, and so the answers that a node keeps.
pub(crate) const WINDOW_TICKS: u64 = 8;

pub(crate) fn shape(channels: usize) -> Shape {
    Shape::new(channels + SPARE_OUT, channels + SPARE_BACK)
}

/// Silence, which [`open`] takes for damage.
pub(crate) fn blank(channels_with_spares: usize) -> Vec<f32> {
    vec![0.0; channels_with_spares * TICK_SAMPLES]
}

pub(crate) fn words(samples: &[f32]) -> &[u32] {
    bytemuck::cast_slice(samples)
}

pub(crate) fn words_mut(samples: &mut [f32]) -> &mut [u32] {
    bytemuck::cast_slice_mut(samples)
}

pub(crate) fn split(number: u64) -> [u32; 2] {
    [number as u32, (number >> 32) as u32]
}

pub(crate) fn join([low, high]: [u32; 2]) -> u64 {
    u64::from(high) << 32 | u64::from(low)
}

pub(crate) fn seal(frame: &mut [f32], tick: u64) {
    let (words, end) = (frame.len(), frame.len() - 1);
    let frame = words_mut(frame);
    frame[words - TRAILER_WORDS..end].copy_from_slice(&split(tick));
    frame[end] = crc32fast::hash(bytemuck::cast_slice(&frame[..end]));
}

/// The tick's number, if the frame is whole.
pub(crate) fn open(frame: &[f32]) -> Option<u64> {
    let (&check, rest) = words(frame).split_last()?;
    (crc32fast::hash(bytemuck::cast_slice(rest)) == check).then_some(join(*rest.last_chunk()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_is_possible_and_damage_is_noticed() {
        assert!((1..=crate::MOST_CHANNELS).all(|channels| shape(channels).is_possible()));
        let mut frame = blank(3);
        assert_eq!(open(&frame), None);
        frame[70] = 0.5;
        seal(&mut frame, 5 << 32 | 7);
        assert_eq!(open(&frame), Some(5 << 32 | 7));
        frame[70] = 0.0;
        assert_eq!(open(&frame), None);
    }
}
