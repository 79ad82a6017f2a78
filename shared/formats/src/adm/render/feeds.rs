//! The signals that a programme is mixed to, and how the engine plays each.

use std::collections::HashMap;

use glam::DVec3;
use periphon_dsp::panning::harmonics;
use periphon_engine::{
    DistanceLaw, Layout, LayoutKind, ObjectControls, Position, Renderer, RigSettings, Routing,
};

use super::room::Room;
use super::{cube, hoa, objects, speakers};
use crate::adm::block::Shape;
use crate::adm::{Item, Kind};

/// Where objects are rendered to if the output is not amplitude panning on speakers.
const VIRTUAL_LAYOUT: &str = "9+10+3";
/// Past this many feeds, direct speakers share the virtual ones.
const MOST_FEEDS: usize = 256;

/// The first feeds are the channels of the room. If that is virtual, more follow for what the
/// engine plays better by itself: B-formats, speakers in their own places, and the ears.
pub(super) struct Feeds {
    pub(super) room: Room,
    pub(super) controls: Vec<ObjectControls>,
    /// For each item, the feed that it has in place of the room's.
    own: Vec<Option<usize>>,
    pub(super) bformat_orders: Vec<usize>,
    decoders: HashMap<u64, Vec<Vec<f64>>>,
}

impl Feeds {
    pub(super) fn new(items: &[Item], rig: &RigSettings) -> Self {
        let is_real = rig.renderer == Renderer::Vbap && rig.layout.kind() == LayoutKind::Speakers;
        let stand_in = Layout::built_in(VIRTUAL_LAYOUT).ok().filter(|_| !is_real);
        let room = Room::new(stand_in.as_ref().unwrap_or(&rig.layout));
        let mut controls: Vec<_> =
            (0..room.channels).map(|channel| routed(Routing::Speaker(channel as u16))).collect();
        let (mut own, mut bformat_orders) = (vec![None; items.len()], Vec::new());
        if !is_real {
            room.mains.iter().for_each(|it| controls[it.channel] = placed(it.direction, rig));
            for (spot, rank) in room.lfes.iter().zip(0..) {
                controls[spot.channel] = routed(Routing::Lfe(rank));
            }
            let mut bformat_starts = HashMap::new();
            for (item, own) in items.iter().zip(&mut own) {
                let wanted = match (item.channel.kind, &item.channel.blocks[..]) {
                    (Kind::Harmonic { acn, .. }, _) => {
                        let order = hoa::order(item.harmonics);
                        let start = *bformat_starts.entry(order).or_insert_with(|| {
                            let acns = 0..harmonics::channels(order) as u8;
                            controls.extend(acns.map(Routing::Ambisonic).map(routed));
                            bformat_orders.push(order);
                            controls.len() - harmonics::channels(order)
                        });
                        *own = Some(start + acn);
                        continue;
                    }
                    (Kind::Ear(side), _) if rig.layout.kind() == LayoutKind::Headphones => {
                        routed(Routing::Speaker(side))
                    }
                    (Kind::Speaker { is_lfe: false }, [only]) if controls.len() < MOST_FEEDS => {
                        let Shape { point, is_cartesian, .. } = only.shape;
                        placed(if is_cartesian { cube::to_sphere(point) } else { point }, rig)
                    }
                    _ => continue,
                };
                *own = controls.iter().position(|it| *it == wanted).or_else(|| {
                    controls.push(wanted);
                    Some(controls.len() - 1)
                });
            }
        }
        Self { room, controls, own, bformat_orders, decoders: HashMap::new() }
    }

    /// Whether the item of this index is left out for want of headphones.
    pub(super) fn lacks_ears(&self, index: usize, item: &Item) -> bool {
        matches!(item.channel.kind, Kind::Ear(_)) && self.own[index].is_none()
    }

    /// The gain of each feed for the item of this index. Those past the end have 0.
    pub(super) fn gains(&mut self, index: usize, item: &Item, shape: &Shape) -> Vec<f64> {
        let room = &self.room;
        match (item.channel.kind, self.own[index]) {
            (kind, Some(feed)) => {
                let mut gains = vec![0.0; feed + 1];
                gains[feed] = if let Kind::Harmonic { to_sn3d, .. } = kind { to_sn3d } else { 1.0 };
                gains
            }
            (Kind::Object, _) => objects::gains(room, shape),
            (Kind::Speaker { is_lfe }, _) => speakers::gains(room, shape, is_lfe, &item.pack),
            (Kind::Harmonic { acn, to_sn3d }, _) => {
                let decoder = self.decoders.entry(item.harmonics);
                let decoder = decoder.or_insert_with(|| hoa::decoder(room, item.harmonics));
                decoder[acn].iter().map(|gain| gain * to_sn3d).collect()
            }
            (Kind::Ear(_), _) => Vec::new(),
        }
    }
}

fn routed(routing: Routing) -> ObjectControls {
    let mut controls = ObjectControls::default();
    controls.routing = routing;
    controls
}

/// A virtual speaker. For an array, it sounds from beyond the speakers.
fn placed(point: DVec3, rig: &RigSettings) -> ObjectControls {
    let (mut controls, mut distance) = (ObjectControls::default(), 1.0);
    if matches!(rig.renderer, Renderer::Dbap | Renderer::Wfs) {
        distance = rig.layout.speakers().iter().map(|it| it.position.length()).fold(1.0, f64::max);
        controls.wave.plane = true;
    }
    controls.attenuation.law = DistanceLaw::None;
    controls.position = Position::Cartesian(point.normalize_or(DVec3::Y) * distance);
    controls
}
