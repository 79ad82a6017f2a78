//! The `attenuation` table of a scene or an object.

use periphon_dsp::units::{db_from_gain, gain_from_db};
use periphon_engine::{Attenuation, DistanceLaw};
use serde::{Deserialize, Serialize};

use super::{DECIBELS, Scene};
use crate::coordinates::FURTHEST;
use crate::toml_text::{Fault, any_case};

/// How level falls with distance. What an object leaves out comes from the scene, and what the
/// scene leaves out from [`Attenuation::default`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AttenuationSettings {
    /// The shape of the fall.
    #[serde(deserialize_with = "any_case")]
    pub(super) law: Option<DistanceLaw>,
    /// Where the gain is 0 dB, in metres.
    pub(super) reference_distance: Option<f64>,
    /// Where the linear law reaches silence, in metres.
    pub(super) far_distance: Option<f64>,
    /// Multiplies the slope.
    pub(super) roll_off: Option<f64>,
    /// The lowest gain.
    pub(super) min_gain_db: Option<f64>,
    /// The highest gain.
    pub(super) max_gain_db: Option<f64>,
}

impl AttenuationSettings {
    /// These settings, with the gaps filled from `outer`.
    pub(super) fn within(&self, outer: &Self) -> Attenuation {
        self.over(outer.over(Attenuation::default()))
    }

    fn over(&self, mut it: Attenuation) -> Attenuation {
        it.law = self.law.unwrap_or(it.law);
        it.reference_distance = self.reference_distance.unwrap_or(it.reference_distance);
        it.far_distance = self.far_distance.unwrap_or(it.far_distance);
        it.roll_off = self.roll_off.unwrap_or(it.roll_off);
        it.minimum_gain = self.min_gain_db.map_or(it.minimum_gain, gain_from_db);
        it.maximum_gain = self.max_gain_db.map_or(it.maximum_gain, gain_from_db);
        it
    }

    pub(super) fn check(&self, outer: &Self) -> Result<(), Fault> {
        Fault::check_range("reference_distance", self.reference_distance, (0.001, FURTHEST), "m")?;
        Fault::check_range("far_distance", self.far_distance, (0.001, FURTHEST), "m")?;
        Fault::check_range("roll_off", self.roll_off, (0.0, 100.0), "")?;
        Fault::check_range("min_gain_db", self.min_gain_db, DECIBELS, "dB")?;
        Fault::check_range("max_gain_db", self.max_gain_db, DECIBELS, "dB")?;
        let whole = self.within(outer);
        if whole.minimum_gain > whole.maximum_gain {
            let cause = "`min_gain_db` is above `max_gain_db`";
            return Err(Fault::new("min_gain_db", cause, "lower the one or raise the other"));
        }
        if whole.law == DistanceLaw::Linear && whole.far_distance <= whole.reference_distance {
            let cause = "`far_distance` is not beyond `reference_distance`";
            return Err(Fault::new("far_distance", cause, "give the distance at which sound ends"));
        }
        Ok(())
    }
}

impl From<Attenuation> for AttenuationSettings {
    fn from(attenuation: Attenuation) -> Self {
        Self {
            law: Some(attenuation.law),
            reference_distance: Some(attenuation.reference_distance),
            far_distance: Some(attenuation.far_distance),
            roll_off: Some(attenuation.roll_off),
            min_gain_db: Some(db_from_gain(attenuation.minimum_gain)),
            max_gain_db: Some(db_from_gain(attenuation.maximum_gain)),
        }
    }
}

impl Scene {
    /// How level falls with distance, for a sound that has no settings of its own.
    pub fn shared_attenuation(&self) -> Attenuation {
        AttenuationSettings::default().within(&self.attenuation)
    }
}
