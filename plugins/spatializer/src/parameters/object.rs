//! The parameters of each object, and of each pair of them.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use nice_plug::prelude::*;
use periphon_engine::{DVec3, ObjectControls, Position};
use periphon_plugin_kit::parameters::{
    SILENCE_DB, circle_degrees, coordinate, degrees, gain, level, metres,
};

use super::{FARTHEST_METRES, MAX_GAIN_DB, REACH_METRES};
use crate::driver::Common;

/// Where the left objects of each eight pairs start. The right ones mirror them.
const START_AZIMUTHS: [f32; 8] = [30.0, 60.0, 90.0, 120.0, 150.0, 15.0, 45.0, 165.0];
/// Each eight pairs start this much higher than those before.
const START_ELEVATION_STEP: f32 = 20.0;

#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Coordinates {
    #[id = "polar"]
    #[name = "polar"]
    Polar,
    #[id = "cartesian"]
    #[name = "cartesian"]
    Cartesian,
}

/// One bit for each pair of objects, set when one of its parameters changes. Reading the hundreds
/// of parameters of a wide class on every tick would cost more than its idle engine does.
#[derive(Clone, Default)]
pub(crate) struct ChangedPairs(Arc<AtomicU64>);

impl ChangedPairs {
    fn marker<T>(&self, pair: usize) -> Arc<dyn Fn(T) + Send + Sync> {
        let bits = Arc::clone(&self.0);
        Arc::new(move |_| {
            bits.fetch_or(1 << pair, Ordering::Release);
        })
    }

    /// The bits set since the last call.
    pub(crate) fn take(&self) -> u64 {
        self.0.swap(0, Ordering::Acquire)
    }
}

#[derive(Params)]
pub(crate) struct ObjectParameters {
    #[id = "azimuth"]
    pub(crate) azimuth: FloatParam,
    #[id = "elevation"]
    pub(crate) elevation: FloatParam,
    #[id = "distance"]
    pub(crate) distance: FloatParam,
    #[id = "gain"]
    pub(crate) gain: FloatParam,
    #[id = "spread"]
    pub(crate) spread: FloatParam,
    #[id = "mute"]
    pub(crate) mute: BoolParam,
    #[id = "lfe_send"]
    pub(crate) lfe_send: FloatParam,
    #[id = "coordinates"]
    pub(crate) coordinates: EnumParam<Coordinates>,
    #[id = "x"]
    pub(crate) x: FloatParam,
    #[id = "y"]
    pub(crate) y: FloatParam,
    #[id = "z"]
    pub(crate) z: FloatParam,
}

impl ObjectParameters {
    /// `index` counts from 0. Both sets of coordinates start at the same place.
    pub(super) fn new(index: usize, changed: &ChangedPairs) -> Self {
        let name = |what: &str| format!("Object {} {what}", index + 1);
        let pair = index / 2;
        let side = if index.is_multiple_of(2) { 1.0 } else { -1.0 };
        let azimuth = side * START_AZIMUTHS[pair % START_AZIMUTHS.len()];
        let elevation = START_ELEVATION_STEP * (pair / START_AZIMUTHS.len()) as f32;
        let start = Position::polar(azimuth.into(), elevation.into(), 1.0).point().as_vec3();
        let marker = changed.marker(pair);
        let watched = |parameter: FloatParam| parameter.with_callback(Arc::clone(&marker));
        Self {
            azimuth: watched(circle_degrees(name("Azimuth"), azimuth)),
            elevation: watched(degrees(name("Elevation"), elevation, -90.0, 90.0)),
            distance: watched(metres(name("Distance"), 1.0, 0.0, FARTHEST_METRES)),
            gain: watched(level(name("Gain"), 0.0, MAX_GAIN_DB)),
            spread: watched(degrees(name("Spread"), 0.0, 0.0, 360.0)),
            mute: BoolParam::new(name("Mute"), false).with_callback(changed.marker(pair)),
            lfe_send: watched(level(name("LFE Send"), SILENCE_DB, 10.0)),
            coordinates: EnumParam::new(name("Coordinates"), Coordinates::Polar)
                .with_callback(changed.marker(pair)),
            x: watched(coordinate(name("X"), start.x, REACH_METRES)),
            y: watched(coordinate(name("Y"), start.y, REACH_METRES)),
            z: watched(coordinate(name("Z"), start.z, REACH_METRES)),
        }
    }

    fn position(&self) -> Position {
        let value = |parameter: &FloatParam| f64::from(parameter.value());
        match self.coordinates.value() {
            Coordinates::Polar => {
                Position::polar(value(&self.azimuth), value(&self.elevation), value(&self.distance))
            }
            Coordinates::Cartesian => {
                Position::Cartesian(DVec3::new(value(&self.x), value(&self.y), value(&self.z)))
            }
        }
    }

    fn controls(&self, position: Position, common: &Common) -> ObjectControls {
        let mut controls = ObjectControls::default();
        controls.position = position;
        controls.gain =
            if self.mute.value() { 0.0 } else { f64::from(gain(&self.gain)) * common.master_gain };
        controls.spread_degrees = self.spread.value().into();
        controls.lfe_gain = gain(&self.lfe_send).into();
        controls.attenuation = common.attenuation;
        controls
    }
}

#[derive(Params)]
pub(crate) struct PairParameters {
    #[id = "link"]
    pub(crate) link: BoolParam,
    #[id = "width"]
    pub(crate) width: FloatParam,
}

impl PairParameters {
    /// `pair` counts from 0.
    pub(super) fn new(pair: usize, changed: &ChangedPairs) -> Self {
        let name = |what: &str| format!("Objects {}+{} {what}", 2 * pair + 1, 2 * pair + 2);
        Self {
            link: BoolParam::new(name("Link"), false).with_callback(changed.marker(pair)),
            width: degrees(name("Width"), 60.0, -180.0, 180.0).with_callback(changed.marker(pair)),
        }
    }

    /// The controls of this pair's objects. Linked, they stand either side of the left one's position.
    pub(crate) fn controls(
        &self,
        [left, right]: &[ObjectParameters; 2],
        common: &Common,
    ) -> [ObjectControls; 2] {
        let half_width = 0.5 * f64::from(self.width.value());
        let positions = if self.link.value() {
            [half_width, -half_width].map(|degrees| left.position().turned(degrees))
        } else {
            [left.position(), right.position()]
        };
        [left.controls(positions[0], common), right.controls(positions[1], common)]
    }
}
