//! Distance-based amplitude panning, after Lossius, Baltazar and de la Hogue, "DBAP -
//! Distance-Based Amplitude Panning" (ICMC 2009).

use glam::{DVec2, DVec3};
use periphon_dsp::panning::Gains;
use periphon_dsp::units::db_from_gain;

use super::Placement;
use super::mixer::{GainLaw, LfeSend};
use crate::knobs::{Scale, Value};
use crate::{Layout, Role};

crate::knobs! {
    /// The settings of distance-based panning.
    #[derive(Copy)]
    pub struct DbapSettings {
        /// How much quieter a speaker plays when it is twice as far from the object. 6 dB suits
        /// the open air, and less a live room.
        roll_off_db: f64 = 6.0, "Roll-Off", Scale::Linear(0.0, 24.0), "dB";
        /// Keeps an object that passes a speaker from collapsing into it, as if it flew this far
        /// above it.
        blur: f64 = 0.2, "Blur", Scale::Tapered(0.0, 20.0), "m";
    }
}

/// The least blur, in metres, which keeps the gains finite on a speaker.
const LEAST_BLUR: f64 = 1e-4;

/// The `dbap` law for one layout.
pub(crate) struct Dbap {
    /// Each main speaker's channel and place.
    speakers: Vec<(usize, DVec3)>,
    /// The convex outline of the speakers as seen from above, counter-clockwise.
    hull: Vec<DVec2>,
    lowest: DVec3,
    highest: DVec3,
    /// The power of the squared distance.
    exponent: f32,
    blur: f64,
    lfe: LfeSend,
}

impl Dbap {
    pub(crate) fn new(layout: &Layout, settings: &DbapSettings) -> Self {
        let mains = layout.speakers().iter().filter(|speaker| speaker.role == Role::Main);
        let speakers: Vec<_> = mains.map(|it| (it.channel - 1, it.position)).collect();
        let places = || speakers.iter().map(|speaker| speaker.1);
        Self {
            hull: hull(places().map(DVec3::truncate).collect()),
            lowest: places().fold(DVec3::MAX, DVec3::min),
            highest: places().fold(DVec3::MIN, DVec3::max),
            exponent: (-0.5 * settings.roll_off_db / db_from_gain(2.0)) as f32,
            blur: settings.blur.max(LEAST_BLUR),
            lfe: LfeSend::new(layout),
            speakers,
        }
    }

    /// The nearest point within the outline, between the lowest speaker and the highest.
    fn within_hull(&self, point: DVec3) -> DVec3 {
        let flat = point.truncate();
        let edges = || self.hull.iter().zip(self.hull.iter().cycle().skip(1));
        let is_inside =
            self.hull.len() > 2 && edges().all(|(&a, &b)| (b - a).perp_dot(flat - a) >= 0.0);
        let on_edges = edges().filter(|_| !is_inside).map(|(&a, &b)| {
            let along = (flat - a).dot(b - a) / a.distance_squared(b).max(1e-18);
            a.lerp(b, along.clamp(0.0, 1.0))
        });
        let nearest =
            on_edges.min_by(|a, b| a.distance_squared(flat).total_cmp(&b.distance_squared(flat)));
        nearest.unwrap_or(flat).extend(point.z.max(self.lowest.z).min(self.highest.z))
    }
}

impl GainLaw for Dbap {
    fn gains(&mut self, placement: &Placement, _: &mut usize, gains: &mut Gains) {
        // Far outside, all distances are alike and the direction would be lost.
        let point = self.within_hull(placement.offset);
        let widening =
            f64::from(placement.spread_degrees) / 360.0 * self.lowest.distance(self.highest);
        let squared = |place: DVec3| place.distance_squared(point) + (self.blur + widening).powi(2);
        let nearest = self.speakers.iter().map(|it| squared(it.1)).fold(f64::MAX, f64::min);
        gains.clear();
        for &(channel, place) in &self.speakers {
            gains.add(channel, ((squared(place) / nearest) as f32).powf(self.exponent));
        }
        // No seat is special, so only the way beyond the speakers counts as distance.
        let level = placement.gain_at(1.0 + point.distance(placement.offset));
        gains.normalize(level);
        self.lfe.add(placement.lfe_gain * level, gains);
    }
}

/// Andrew's monotone chain. Points in a line give its two ends.
fn hull(mut points: Vec<DVec2>) -> Vec<DVec2> {
    points.sort_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
    let mut outline = Vec::new();
    for _ in 0..2 {
        let mut side: Vec<DVec2> = Vec::new();
        for &point in &points {
            while matches!(side[..], [.., a, b] if (b - a).perp_dot(point - a) <= 1e-12) {
                side.pop();
            }
            side.push(point);
        }
        outline.extend(&side[..side.len().saturating_sub(1).max(side.len().min(1))]);
        points.reverse();
    }
    outline
}
