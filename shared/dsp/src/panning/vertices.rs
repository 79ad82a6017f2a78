//! Completes a set of speakers to a hull that surrounds the listener.
//!
//! Where no speaker stands, a vertex that feeds real ones takes its place. For the layouts of
//! ITU-R BS.2051 these are the vertices of ITU-R BS.2127, section 6.1.3.

use glam::DVec3;

use super::PanningSpeaker;
use super::facets::{Facet, edges, facets};
use crate::sphere::{angles, direction};

/// Speakers within a quarter of a degree of each other are panned to as one.
const SAME_DIRECTION: f64 = 0.004;
/// A face that passes closer to the origin spans over 160 degrees, too wide for a phantom source.
const THINNEST_HULL: f64 = 0.17;
/// Allows for rounding in a speaker that is meant to stand exactly on a limit, in degrees.
const ROUNDING: f64 = 1e-5;

/// Speakers, by index, and what each gets of a vertex's signal.
pub(super) type Feed = Vec<(usize, f32)>;

/// The vertices and the triangles and quadrilaterals between them.
#[derive(Default)]
pub(super) struct Hull {
    pub(super) directions: Vec<DVec3>,
    /// Empty, until `feed_imaginary` has run, for a vertex that plays through its neighbours.
    pub(super) feeds: Vec<Feed>,
    pub(super) polygons: Vec<Vec<usize>>,
}

impl Hull {
    pub(super) fn new(speakers: &[PanningSpeaker]) -> Self {
        let mut hull = Self::default();
        hull.add_speakers(speakers);
        hull.fill_layer(-1.0);
        hull.fill_layer(1.0);
        hull.add_poles(speakers);
        for facet in hull.close_gaps() {
            hull.add_polygons(&facet);
        }
        hull.feed_imaginary();
        hull
    }

    fn push(&mut self, direction: DVec3, feed: Feed) -> usize {
        self.directions.push(direction);
        self.feeds.push(feed);
        self.directions.len() - 1
    }

    fn find(&self, direction: DVec3, within: f64) -> Option<usize> {
        self.directions.iter().position(|other| other.distance_squared(direction) < within * within)
    }

    fn add_speakers(&mut self, speakers: &[PanningSpeaker]) {
        for speaker in speakers {
            let direction = speaker.position.normalize_or(DVec3::Z);
            let known = self.find(direction, SAME_DIRECTION);
            let vertex = known.unwrap_or_else(|| self.push(direction, Feed::new()));
            self.feeds[vertex].extend(speaker.output.map(|output| (output, 1.0)));
        }
        for feed in &mut self.feeds {
            let share = (feed.len() as f32).sqrt().recip();
            feed.iter_mut().for_each(|(_, gain)| *gain = share);
        }
    }

    /// Copies the ear-level speakers to the layer above (`side` 1) or below (-1), where that
    /// layer has none near. A sound that rises there stays on the ear-level pair beneath it.
    fn fill_layer(&mut self, side: f64) {
        let places: Vec<_> = self.directions.iter().map(|&direction| angles(direction)).collect();
        let is_level = |elevation: f64| elevation.abs() <= 10.0 + ROUNDING;
        let in_layer =
            |elevation: f64| !is_level(elevation) && (0.0..=70.0).contains(&(side * elevation));
        let layer: Vec<_> = places.iter().filter(|place| in_layer(place.1)).collect();
        let (elevation, nearest_azimuth) = match layer.len() {
            0 => (30.0 * side, 0.0),
            count => (
                layer.iter().map(|place| place.1).sum::<f64>() / count as f64,
                layer.iter().map(|place| place.0.abs()).fold(0.0, f64::max) + 40.0,
            ),
        };
        for (vertex, &(azimuth, own_elevation)) in places.iter().enumerate() {
            let copy = direction(azimuth, elevation);
            if is_level(own_elevation)
                && azimuth.abs() >= nearest_azimuth - ROUNDING
                && self.find(copy, SAME_DIRECTION / 2.0).is_none()
            {
                self.push(copy, self.feeds[vertex].clone());
            }
        }
    }

    fn add_poles(&mut self, speakers: &[PanningSpeaker]) {
        let has_top = speakers.iter().any(|speaker| speaker.is_overhead);
        for pole in [DVec3::NEG_Z, DVec3::Z] {
            // Within 20 degrees, a speaker or a small ring of them serves as the pole.
            if self.find(pole, 0.347).is_none() && !(pole == DVec3::Z && has_top) {
                self.push(pole, Feed::new());
            }
        }
    }

    /// Adds a vertex in the middle of each wide gap, such as the back of a frontal array.
    fn close_gaps(&mut self) -> Vec<Facet> {
        loop {
            let facets = facets(&self.directions);
            let clearance = |facet: &Facet| facet.normal.dot(self.directions[facet.corners[0]]);
            let widest = facets.iter().min_by(|a, b| clearance(a).total_cmp(&clearance(b)));
            // Each new vertex is 80 degrees from all others, so few fit and the loop ends.
            let gap = match widest {
                Some(facet) if clearance(facet) >= THINNEST_HULL => return facets,
                Some(facet) => Some(facet.normal),
                None => None,
            };
            let axes = [DVec3::Y, DVec3::NEG_Y, DVec3::X, DVec3::NEG_X];
            let is_free = |&gap: &DVec3| gap != DVec3::ZERO && self.find(gap, 0.5).is_none();
            match gap.into_iter().chain(axes).find(is_free) {
                Some(gap) => self.push(gap, Feed::new()),
                None => return facets,
            };
        }
    }

    /// A face of real speakers stays whole if it can. Any other becomes a fan of triangles.
    fn add_polygons(&mut self, facet: &Facet) {
        let imaginary = facet.corners.iter().copied().find(|&corner| self.feeds[corner].is_empty());
        let hub = match (facet.corners.len(), imaginary) {
            (3, _) | (4, None) => return self.polygons.push(facet.corners.clone()),
            (_, Some(corner)) => corner,
            (_, None) => {
                let centre: DVec3 = facet.corners.iter().map(|&index| self.directions[index]).sum();
                self.push(centre.normalize_or(facet.normal), Feed::new())
            }
        };
        let rim = edges(&facet.corners).filter(|&(from, to)| from != hub && to != hub);
        self.polygons.extend(rim.map(|(from, to)| vec![from, to, hub]));
    }

    /// Shares each imaginary vertex's power equally among its neighbours that sound, working
    /// outward from the real speakers.
    fn feed_imaginary(&mut self) {
        let mut neighbours = vec![Vec::new(); self.directions.len()];
        for (from, to) in self.polygons.iter().flat_map(|corners| edges(corners)) {
            neighbours[from].push(to);
        }
        loop {
            let known = self.feeds.clone();
            for (feed, neighbours) in self.feeds.iter_mut().zip(&neighbours) {
                if feed.is_empty() {
                    let sounding = neighbours
                        .iter()
                        .map(|&other| &known[other])
                        .filter(|feed| !feed.is_empty());
                    let share = (sounding.clone().count() as f32).sqrt().recip();
                    feed.extend(sounding.flatten().map(|&(speaker, gain)| (speaker, gain * share)));
                }
            }
            if self.feeds == known {
                return;
            }
        }
    }
}
