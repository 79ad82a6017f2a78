//! The order of channels around the listener.

use crate::{Layout, LayoutKind, Role};

/// The elevations, in degrees, that part one layer of speakers from the next.
const LAYER_EDGES: [f64; 3] = [-15.0, 20.0, 60.0];

/// Where a channel stands in its layer.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Seat {
    /// Its place going left from the front, in whole turns.
    pub(super) turn: f64,
    /// The channels to its right and to its left.
    pub(super) neighbours: [usize; 2],
    /// The channel that mirrors it from left to right: itself, if it is in the middle.
    pub(super) mirror: usize,
}

/// Whether the channels are those of a B-format.
pub(super) fn is_ambisonic(layout: Option<&Layout>) -> bool {
    layout.is_some_and(|layout| matches!(layout.kind(), LayoutKind::Ambisonic { .. }))
}

/// A seat for each channel. Without speakers, the channels are one ring in their own order, and
/// mirror each other in pairs. An LFE, an unused channel or one of a B-format is alone.
pub(super) fn seats(layout: Option<&Layout>, channels: usize) -> Vec<Seat> {
    let alone = |channel| Seat { turn: 0.0, neighbours: [channel; 2], mirror: channel };
    let mut seats: Vec<Seat> = (0..channels).map(alone).collect();
    let mut rings = vec![Vec::new(); LAYER_EDGES.len() + 1];
    match layout.filter(|layout| layout.kind() != LayoutKind::Headphones) {
        Some(layout) if layout.kind() == LayoutKind::Speakers => {
            let mains = layout.speakers().iter().filter(|it| it.role == Role::Main);
            let mut mains: Vec<_> = mains
                .filter(|speaker| speaker.channel <= channels)
                .map(|speaker| (speaker.channel - 1, speaker.position.normalize_or_zero()))
                .collect();
            let azimuth =
                |it: glam::DVec3| ((-it.x).atan2(it.y).to_degrees() + 0.5).rem_euclid(360.0);
            mains.sort_by(|a, b| azimuth(a.1).total_cmp(&azimuth(b.1)));
            for &(channel, direction) in &mains {
                let elevation = direction.z.asin().to_degrees();
                rings[LAYER_EDGES.partition_point(|&edge| edge < elevation)].push(channel);
                let image = direction.with_x(-direction.x);
                let nearest = mains.iter().max_by(|a, b| image.dot(a.1).total_cmp(&image.dot(b.1)));
                seats[channel].mirror = nearest.map_or(channel, |it| it.0);
            }
        }
        Some(_) => {}
        None => {
            rings[0].extend(0..channels);
            (0..channels & !1).for_each(|channel| seats[channel].mirror = channel ^ 1);
        }
    }
    for ring in &rings {
        for (place, &channel) in ring.iter().enumerate() {
            seats[channel].turn = place as f64 / ring.len() as f64;
            seats[channel].neighbours =
                [ring.len() - 1, 1].map(|by| ring[(place + by) % ring.len()]);
        }
    }
    // In a lopsided layout, two speakers can be nearest to the same one. Only true pairs count.
    let is_paired: Vec<_> = (0..channels).map(|it| seats[seats[it].mirror].mirror == it).collect();
    (0..channels).filter(|&it| !is_paired[it]).for_each(|channel| seats[channel].mirror = channel);
    seats
}
