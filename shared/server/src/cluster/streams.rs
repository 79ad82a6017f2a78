//! The lanes of audio as NetJACK2 streams, each with a tick for its period.
//!
//! NetJACK2 does not say which samples a lost packet had, nor count the periods for its user. So the
//! first channel of each stream is the sample clock, and each frame tells its own time. A tick
//! that arrives with a gap is sent again, as one more period.

use std::ops::{Range, RangeInclusive};

use periphon_engine::TICK_SAMPLES;
use periphon_remote::jacknet;

/// The clock counts from 1 up to this, the last of the whole numbers that a float has all of.
pub(super) const CLOCK_PERIOD: u64 = 1 << 24;
/// How many ticks can wait, on either side of the network.
pub(super) const MOST_WAITING_TICKS: usize = 384;
pub(super) const MOST_LANES: usize = 1024;
pub(super) const MTU_BYTES: RangeInclusive<usize> = 1500..=9000;

pub(super) struct Stream {
    pub(super) lanes: Range<usize>,
    /// With the clock, and any silent channels that NetJACK2 needs to fill its packets.
    pub(super) shape: jacknet::Shape,
}

/// The streams that carry `lanes`, with an MTU that is among [`MTU_BYTES`].
pub(super) fn streams(lanes: usize, mtu_bytes: usize) -> Vec<Stream> {
    // The headers of IP, UDP and NetJACK2, and for each channel its number and eight samples.
    let widest = (mtu_bytes - 76) / 36;
    let shape = |channels| {
        let mut shape = jacknet::Shape::new(channels, 0);
        shape.mtu_bytes = mtu_bytes;
        shape
    };
    let stream = |first: usize| {
        let lanes = first..lanes.min(first + widest - 1);
        let narrower = (lanes.len() + 1..widest).map(shape).find(jacknet::Shape::is_possible);
        Stream { lanes, shape: narrower.unwrap_or(shape(widest)) }
    };
    (0..lanes).step_by(widest - 1).map(stream).collect()
}

/// The clock's channel for the tick that begins at `sample`.
pub(super) fn clock(sample: u64) -> [f32; TICK_SAMPLES] {
    std::array::from_fn(|frame| (sample % CLOCK_PERIOD + frame as u64 + 1) as f32)
}

/// How far `sample` lies after `other`, both as the clock counts.
pub(super) fn distance(sample: u64, other: u64) -> i64 {
    let half = CLOCK_PERIOD / 2;
    (sample.wrapping_sub(other).wrapping_add(half) % CLOCK_PERIOD) as i64 - half as i64
}

#[test]
fn every_lane_has_a_stream_whose_packets_fit() {
    for mtu_bytes in MTU_BYTES.step_by(20) {
        for lanes in 1..300 {
            let all = streams(lanes, mtu_bytes);
            assert!(all.iter().flat_map(|it| it.lanes.clone()).eq(0..lanes));
            assert!(
                all.iter()
                    .all(|it| it.lanes.len() < it.shape.channels_out && it.shape.is_possible())
            );
        }
    }
}
