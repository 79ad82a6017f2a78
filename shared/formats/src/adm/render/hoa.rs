//! The decoder of ITU-R BS.2127, section 9: AllRAD (F. Zotter and M. Frank, "All-round ambisonic
//! panning and decoding") without weights, scaled to a mean power of 1.

use periphon_dsp::panning::harmonics::{self, MOST_CHANNELS};

use super::room::Room;

const QUADRATURE_RINGS: usize = 96;

/// The order of a recording that has a bit for each of its ACNs. It is at least 1.
pub(super) fn order(recording: u64) -> usize {
    harmonics::order_of(recording.max(2).ilog2() as usize)
}

/// For each ACN of an SN3D recording, the gain of each channel.
pub(super) fn decoder(room: &Room, recording: u64) -> Vec<Vec<f64>> {
    let present: Vec<_> = (0..MOST_CHANNELS).filter(|acn| recording >> acn & 1 == 1).collect();
    // The mean square of an SN3D harmonic is one over this.
    let scale = |acn: usize| (2 * harmonics::order_of(acn) + 1) as f64;
    let mut columns = vec![room.silence(); MOST_CHANNELS];
    for (direction, weight) in harmonics::quadrature(QUADRATURE_RINGS) {
        let values = harmonics::evaluate(direction, order(recording));
        for (channel, gain) in room.pan(direction).into_iter().enumerate().filter(|it| it.1 != 0.0)
        {
            for &acn in &present {
                columns[acn][channel] += weight * gain * scale(acn) * values[acn];
            }
        }
    }
    let power = |&acn: &usize| columns[acn].iter().map(|it| it * it).sum::<f64>() / scale(acn);
    let level = present.iter().map(power).sum::<f64>().sqrt();
    // The speakers may hear nothing of a recording, as a ring hears nothing of height alone.
    let factor = if level > 1e-6 { 1.0 / level } else { 0.0 };
    columns.iter_mut().flatten().for_each(|gain| *gain *= factor);
    columns
}
