//! The gains of a direct speaker (ITU-R BS.2127, section 8).

use super::cube;
use super::room::{Room, Spot, TOLERANCE};
use crate::adm::block::Shape;
use crate::adm::common;

/// How a channel of a standard pack plays on a layout that lacks it: the first way whose speakers
/// are all there. A number is a speaker's share of the power in twelfths, and `*` marks a way that
/// only 22.2 takes. The right side mirrors the left.
const DOWNMIXES: [(&str, &str); 15] = [
    ("M+060", "M+030:6 M+090:6, M+030:8 M+110:4, M+030"),
    ("M+090", "*M+030:4 M+110:8, M+030:6 M+110:6, M+030:6"),
    ("M+110", "M+135, M+030:6"),
    ("M+135", "M+110, M+030:6"),
    ("M+180", "M+135:6 M-135:6, M+110:6 M-110:6, M+030:3 M-030:3"),
    ("U+000", "U+030:6 U-030:6, U+045:6 U-045:6, M+000, M+030:6 M-030:6"),
    ("U+030", "U+045, M+030"),
    ("U+045", "U+030, M+030"),
    (
        "U+090",
        "U+045:8 UH+180:4, U+030:6 U+110:6, U+045:6 U+135:6, M+090, U+030:6 M+110:6, \
        M+030:6 M+110:6, M+030:6",
    ),
    ("U+110", "U+135, U+045:6 UH+180:6, M+110, M+135, M+030:6"),
    ("U+135", "U+110, *U+045:4 UH+180:8, U+045:6 UH+180:6, M+135, M+110, M+030:6"),
    ("U+180", BEHIND),
    ("UH+180", BEHIND),
    (
        "T+000",
        "U+045:3 U-045:3 U+135:3 U-135:3, U+030:3 U-030:3 U+110:3 U-110:3, \
        U+045:4 U-045:4 UH+180:4, U+030:3 U-030:3 M+110:3 M-110:3, \
        M+030:3 M-030:3 M+135:3 M-135:3, M+030:3 M-030:3 M+110:3 M-110:3, M+030:3 M-030:3",
    ),
    ("B+045", "M+030"),
];
const BEHIND: &str = "U+180, UH+180, U+135:6 U-135:6, U+110:6 U-110:6, M+135:6 M-135:6, \
    M+110:6 M-110:6, M+030:3 M-030:3";
const PACK_22_2: &str = "AP_00010009";
const PACK_10_2: &str = "AP_00010007";

/// The gain of each channel, for a channel of the pack with this ID.
pub(super) fn gains(room: &Room, shape: &Shape, is_lfe: bool, pack: &str) -> Vec<f64> {
    let only = |channel: Option<usize>, gain: f64| {
        let mut gains = room.silence();
        channel.into_iter().for_each(|channel| gains[channel] = gain);
        gains
    };
    if is_lfe && room.lfes.len() == 1 && matches!(pack, PACK_22_2 | PACK_10_2) {
        return only(Some(room.lfes[0].channel), 0.5_f64.sqrt());
    }
    let peers = if is_lfe { &room.lfes } else { &room.mains };
    let is_peer = |channel: &usize| peers.iter().any(|it| it.channel == *channel);
    let labelled = shape.labels.iter().filter_map(|label| room.labelled(label)).find(is_peer);
    if labelled.is_some() {
        return only(labelled, 1.0);
    }
    if let Some(gains) = shape.labels.first().and_then(|label| downmix(room, label, pack)) {
        return gains;
    }
    match nearest_in_bounds(room, peers, shape) {
        Some(channel) => only(Some(channel), 1.0),
        None if is_lfe => only(room.labelled("LFE1"), 1.0),
        None if !shape.is_cartesian => room.pan(shape.point),
        None if !room.has_cube => room.pan(cube::to_sphere(shape.point)),
        None => {
            let (speakers, mut gains) = (peers.iter().collect::<Vec<_>>(), room.silence());
            let own = cube::gains(&speakers, shape.point, [0.0; 3]);
            speakers.iter().zip(own).for_each(|(speaker, gain)| gains[speaker.channel] = gain);
            gains
        }
    }
}

fn downmix(room: &Room, label: &str, pack: &str) -> Option<Vec<f64>> {
    // The ways are made for the standard layouts. Any other is better served by panning.
    if !common::is_standard_pack(pack) || !room.is_standard {
        return None;
    }
    let mirrored = |name: &str| match name.split_at(name.len() - 4) {
        (layer, azimuth) if label.contains('-') && !matches!(azimuth, "+000" | "+180") => {
            format!("{layer}{}{}", if azimuth.starts_with('+') { '-' } else { '+' }, &azimuth[1..])
        }
        _ => name.to_owned(),
    };
    let ways = DOWNMIXES.iter().find(|it| mirrored(it.0) == label)?.1.split(", ");
    ways.filter(|way| !way.starts_with('*') || pack == PACK_22_2).find_map(|way| {
        let mut gains = room.silence();
        for part in way.trim_start_matches('*').split(' ') {
            let (name, twelfths) = part.split_once(':').unwrap_or((part, "12"));
            gains[room.labelled(&mirrored(name))?] = (twelfths.parse::<f64>().ok()? / 12.0).sqrt();
        }
        Some(gains)
    })
}

/// The one speaker within the block's bounds that is nearest, unless two are as near.
fn nearest_in_bounds(room: &Room, peers: &[Spot], shape: &Shape) -> Option<usize> {
    let place =
        |it: &Spot| if shape.is_cartesian && room.has_cube { it.corner } else { it.nominal() };
    let distance = |spot: &Spot| place(spot).distance(shape.point);
    let mut within: Vec<_> = (peers.iter())
        .filter(|it| match &shape.bounds {
            Some(bounds) => it.is_in(bounds, place(it)),
            None => distance(it) < TOLERANCE,
        })
        .collect();
    within.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    match within[..] {
        [first, second, ..] if distance(second) - distance(first) < TOLERANCE => None,
        _ => within.first().map(|spot| spot.channel),
    }
}
