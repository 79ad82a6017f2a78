//! What wave field synthesis needs to know of a layout: which speakers form the array, how dense
//! it is and where it ends.

use glam::DVec3;
use periphon_dsp::BiquadCoefficients;
use periphon_dsp::units::{SPEED_OF_SOUND, smooth_step};

use super::WfsSettings;
use super::quad::{LANES, Points, Quad};
use crate::{Layout, Role, Speaker};

/// Speakers within this many metres of one height share a plane.
const PLANE_TOLERANCE: f64 = 0.5;
/// A speaker this many metres in front of another that faces the same way is a fill.
const FILL_DEPTH: f64 = 1.0;
/// A gap of more spacings than this ends the array.
const WIDEST_GAP: f64 = 3.0;
/// Fewer speakers than this are too few to taper.
const FEWEST_TAPERED: usize = 6;
/// The longest taper at full setting, in metres.
const LONGEST_TAPER: f64 = 3.0;

/// One main speaker.
pub(super) struct Element {
    /// Counts from 0.
    pub(super) channel: usize,
    pub(super) position: DVec3,
    normal: DVec3,
    /// The taper and the correction for density.
    trim: f64,
    /// It stands off the array, and only ever repeats a wave as that passes it.
    is_fill: bool,
}

/// Four elements. The last four are filled up with fills that have no trim.
pub(super) struct Elements {
    pub(super) position: Points,
    pub(super) normal: Points,
    pub(super) trim: Quad,
    /// 1 for a fill, else 0.
    pub(super) fill: Quad,
}

impl Elements {
    fn new(elements: &[Element]) -> Self {
        let lanes: [_; LANES] = std::array::from_fn(|lane| elements.get(lane));
        Self {
            position: lanes.map(|it| it.map_or(DVec3::ZERO, |it| it.position)).into(),
            normal: lanes.map(|it| it.map_or(DVec3::ZERO, |it| it.normal)).into(),
            trim: Quad(lanes.map(|it| it.map_or(0.0, |it| it.trim))),
            fill: Quad(lanes.map(|it| it.is_none_or(|it| it.is_fill).into())),
        }
    }
}

pub(crate) struct Array {
    pub(super) elements: Box<[Element]>,
    pub(super) quads: Box<[Elements]>,
    /// The usual distance between neighbours, in metres like all that follow.
    pub(super) spacing: f64,
    /// Of the array's plane.
    pub(super) height: f64,
    /// The longest distance between two speakers.
    pub(super) extent: f64,
    /// From the origin to the nearest speaker of the array, where a speaker's gain counts as 1.
    pub(crate) nearest: f64,
    /// From the origin to the furthest speaker.
    pub(super) radius: f64,
    pub(super) settings: WfsSettings,
}

impl Array {
    pub(crate) fn new(layout: &Layout, settings: &WfsSettings) -> Self {
        let mains: Vec<&Speaker> =
            layout.speakers().iter().filter(|speaker| speaker.role == Role::Main).collect();
        let (height, mut elements) = elements(&mains);
        let places: Vec<DVec3> =
            elements.iter().filter(|it| !it.is_fill).map(|it| it.position.with_z(height)).collect();
        let gaps: Vec<[f64; 2]> = places.iter().map(|&place| gaps(place, &places)).collect();
        let mut nearest_gaps: Vec<f64> = gaps.iter().map(|gaps| gaps[0]).collect();
        nearest_gaps.sort_by(f64::total_cmp);
        let spacing = nearest_gaps.get(places.len() / 2).filter(|gap| gap.is_finite());
        let spacing = spacing.copied().unwrap_or(1.0);
        let is_end = |[near, far]: [f64; 2]| far > WIDEST_GAP * near.max(spacing);
        let ends: Vec<DVec3> =
            places.iter().zip(&gaps).filter(|it| is_end(*it.1)).map(|it| *it.0).collect();
        let furthest = |from: DVec3| mains.iter().map(move |to| from.distance(to.position));
        let extent = mains.iter().flat_map(|it| furthest(it.position)).fold(0.0, f64::max);
        let taper_length = settings.taper * LONGEST_TAPER.min(extent / 2.0);
        let in_array = elements.iter_mut().filter(|element| !element.is_fill);
        for ((element, place), &[near, far]) in in_array.zip(&places).zip(&gaps) {
            if taper_length > 0.0 && places.len() >= FEWEST_TAPERED {
                let inside = ends.iter().map(|end| end.distance(*place)).fold(f64::MAX, f64::min);
                element.trim = smooth_step((inside + spacing) / (taper_length + spacing));
            }
            if settings.even_density && near.is_finite() {
                let width = if is_end([near, far]) { near } else { (near + far) / 2.0 };
                element.trim *= (width / spacing).min(WIDEST_GAP);
            }
        }
        Self {
            quads: elements.chunks(LANES).map(Elements::new).collect(),
            elements: elements.into(),
            spacing,
            height,
            extent,
            nearest: places.iter().map(|it| it.length()).fold(f64::MAX, f64::min).max(0.1),
            radius: furthest(DVec3::ZERO).fold(0.0, f64::max),
            settings: *settings,
        }
    }

    /// Above this, in hertz, the speakers no longer add up to one wavefront everywhere.
    pub(crate) fn aliasing_hz(&self) -> f64 {
        match self.settings.aliasing_hz {
            0.0 => SPEED_OF_SOUND / (2.0 * self.spacing),
            hertz => hertz,
        }
    }

    /// The factor `sqrt(jk / 2π)` of the driving function times the spacing, levelled off where
    /// the array is shorter than half a wavelength and where it aliases (Spors and Ahrens,
    /// "Analysis and improvement of pre-equalization in 2.5-dimensional wave field synthesis").
    /// Four zeros and four poles take turns, evenly in octaves.
    pub(crate) fn prefilter(&self, sample_rate: f64) -> Option<[BiquadCoefficients; 2]> {
        let high = self.aliasing_hz().clamp(20.0, 0.2 * sample_rate);
        let low = (SPEED_OF_SOUND / (2.0 * self.extent)).max(20.0).min(high);
        let step = (high / low).powf(1.0 / 8.0);
        let top_gain = self.spacing / self.nearest * (high / SPEED_OF_SOUND).sqrt();
        let section = |middle: f64| {
            let [z1, p1, z2, p2] = [-1.5, -0.5, 0.5, 1.5].map(|steps| step.powf(steps));
            let numerator = [z1 * z2, z1 + z2, 1.0].map(|factor| factor * top_gain.sqrt());
            let frequency = low * step.powf(middle) / sample_rate;
            BiquadCoefficients::from_analogue(numerator, [p1 * p2, p1 + p2, 1.0], frequency)
        };
        self.settings.prefilter.then(|| [2.0, 6.0].map(section))
    }
}

/// The height that most speakers share, and the speakers with the fills told apart.
fn elements(mains: &[&Speaker]) -> (f64, Vec<Element>) {
    let is_at = |height: f64, z: f64| (z - height).abs() < PLANE_TOLERANCE - 1e-9;
    let support = |height: f64| {
        let count = mains.iter().filter(|it| is_at(height, it.position.z)).count();
        (count, -(height.abs() * 1000.0) as i64)
    };
    let height = mains.iter().map(|it| it.position.z).max_by_key(|&z| support(z)).unwrap_or(0.0);
    let element = |speaker: &&Speaker| Element {
        channel: speaker.channel - 1,
        position: speaker.position,
        normal: speaker.facing(),
        trim: 1.0,
        is_fill: !is_at(height, speaker.position.z),
    };
    let mut elements: Vec<Element> = mains.iter().map(element).collect();
    // One that has become a fill no longer counts, so some speaker is always left to the array.
    for index in 0..elements.len() {
        let Element { position, normal, .. } = elements[index];
        elements[index].is_fill |= elements.iter().any(|other| {
            let depth = (position - other.position).dot(normal);
            !other.is_fill && depth > FILL_DEPTH && other.normal.dot(normal) > 0.7
        });
    }
    (height, elements)
}

/// The distance to the nearest neighbour, and to the nearest on the other side, or infinity.
fn gaps(place: DVec3, places: &[DVec3]) -> [f64; 2] {
    let ways = || places.iter().map(move |other| *other - place).filter(|way| way.length() > 0.01);
    let Some(nearest) = ways().min_by(|a, b| a.length_squared().total_cmp(&b.length_squared()))
    else {
        return [f64::INFINITY; 2];
    };
    let opposite = ways().filter(|way| way.dot(nearest) < 0.1 * way.length() * nearest.length());
    [nearest.length(), opposite.map(DVec3::length).fold(f64::INFINITY, f64::min)]
}
