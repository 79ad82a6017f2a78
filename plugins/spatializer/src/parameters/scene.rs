//! The parameters that all objects share: the listener and the distance law.

use nice_plug::prelude::*;
use periphon_engine::{Attenuation, DVec3, DistanceLaw, Pose};
use periphon_plugin_kit::parameters::{
    SILENCE_DB, circle_degrees, coordinate, degrees, gain, level, metres, number,
};

use super::{FARTHEST_METRES, MAX_GAIN_DB, REACH_METRES};

#[derive(Params)]
pub(crate) struct ListenerParameters {
    #[id = "x"]
    pub(crate) x: FloatParam,
    #[id = "y"]
    pub(crate) y: FloatParam,
    #[id = "z"]
    pub(crate) z: FloatParam,
    #[id = "yaw"]
    pub(crate) yaw: FloatParam,
    #[id = "pitch"]
    pub(crate) pitch: FloatParam,
    #[id = "roll"]
    pub(crate) roll: FloatParam,
}

impl Default for ListenerParameters {
    fn default() -> Self {
        Self {
            x: coordinate("Listener X", 0.0, REACH_METRES),
            y: coordinate("Listener Y", 0.0, REACH_METRES),
            z: coordinate("Listener Z", 0.0, REACH_METRES),
            yaw: circle_degrees("Listener Yaw", 0.0),
            pitch: degrees("Listener Pitch", 0.0, -90.0, 90.0),
            roll: circle_degrees("Listener Roll", 0.0),
        }
    }
}

impl ListenerParameters {
    pub(crate) fn pose(&self) -> Pose {
        let [x, y, z, yaw, pitch, roll] =
            [&self.x, &self.y, &self.z, &self.yaw, &self.pitch, &self.roll]
                .map(|it| f64::from(it.value()));
        Pose { position: DVec3::new(x, y, z), yaw, pitch, roll }
    }
}

#[derive(Enum, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Law {
    #[id = "inverse"]
    #[name = "inverse"]
    Inverse,
    #[id = "10db"]
    #[name = "10 dB per doubling"]
    TenDb,
    #[id = "linear"]
    #[name = "linear"]
    Linear,
    #[id = "none"]
    #[name = "none"]
    None,
}

#[derive(Params)]
pub(crate) struct DistanceParameters {
    #[id = "law"]
    pub(crate) law: EnumParam<Law>,
    #[id = "reference"]
    pub(crate) reference: FloatParam,
    #[id = "far"]
    pub(crate) far: FloatParam,
    #[id = "roll_off"]
    pub(crate) roll_off: FloatParam,
    #[id = "minimum_gain"]
    pub(crate) minimum_gain: FloatParam,
    #[id = "maximum_gain"]
    pub(crate) maximum_gain: FloatParam,
}

impl Default for DistanceParameters {
    fn default() -> Self {
        Self {
            law: EnumParam::new("Distance Law", Law::Inverse),
            reference: metres("Distance Reference", 1.0, 0.1, FARTHEST_METRES),
            far: metres("Distance Far", 20.0, 0.1, FARTHEST_METRES),
            roll_off: number(
                "Distance Roll-Off",
                1.0,
                FloatRange::Linear { min: 0.0, max: 4.0 },
                "",
                2,
            ),
            minimum_gain: level("Distance Min Gain", SILENCE_DB, 0.0),
            maximum_gain: level("Distance Max Gain", 0.0, MAX_GAIN_DB),
        }
    }
}

impl DistanceParameters {
    pub(crate) fn attenuation(&self) -> Attenuation {
        Attenuation {
            law: match self.law.value() {
                Law::Inverse => DistanceLaw::Inverse,
                Law::TenDb => DistanceLaw::TenDb,
                Law::Linear => DistanceLaw::Linear,
                Law::None => DistanceLaw::None,
            },
            reference_distance: self.reference.value().into(),
            far_distance: self.far.value().into(),
            roll_off: self.roll_off.value().into(),
            minimum_gain: gain(&self.minimum_gain).into(),
            maximum_gain: gain(&self.maximum_gain).into(),
        }
    }
}
