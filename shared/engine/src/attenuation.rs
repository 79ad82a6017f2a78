//! How a sound's level depends on its distance.

use serde::{Deserialize, Serialize};

/// The shape of the fall beyond the reference distance.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DistanceLaw {
    /// 6 dB for each doubling of the distance, as in the open air.
    #[default]
    Inverse,
    /// 10 dB for each doubling, which sounds half as loud.
    #[serde(rename = "10db")]
    TenDb,
    /// In a straight line to silence at the far distance.
    Linear,
    /// The same level everywhere.
    None,
}

/// A distance law and its settings. The default leaves a sound as it is up to 1 m.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Attenuation {
    /// The shape of the fall.
    pub law: DistanceLaw,
    /// Where the gain is 1, in metres.
    pub reference_distance: f64,
    /// Where [`DistanceLaw::Linear`] reaches silence, in metres.
    pub far_distance: f64,
    /// Multiplies the slope: at 2, the inverse law loses 12 dB for each doubling.
    pub roll_off: f64,
    /// The lowest gain, as a factor.
    pub minimum_gain: f64,
    /// The highest gain, as a factor. Above 1, a sound grows inside the reference distance.
    pub maximum_gain: f64,
}

impl Default for Attenuation {
    fn default() -> Self {
        Self {
            law: DistanceLaw::Inverse,
            reference_distance: 1.0,
            far_distance: 20.0,
            roll_off: 1.0,
            minimum_gain: 0.0,
            maximum_gain: 1.0,
        }
    }
}

impl Attenuation {
    /// The gain at `distance` metres, as a factor.
    #[inline]
    pub fn gain(&self, distance: f64) -> f64 {
        let ratio = self.reference_distance / distance.max(1e-6);
        let gain = match self.law {
            DistanceLaw::Inverse if self.roll_off == 1.0 => ratio,
            DistanceLaw::Inverse => ratio.powf(self.roll_off),
            DistanceLaw::TenDb => ratio.powf(self.roll_off * 0.5 * std::f64::consts::LOG2_10),
            DistanceLaw::Linear => {
                let range = (self.far_distance - self.reference_distance).max(1e-6);
                1.0 - self.roll_off * (distance - self.reference_distance) / range
            }
            DistanceLaw::None => return 1.0,
        };
        gain.max(self.minimum_gain).min(self.maximum_gain).max(0.0)
    }
}

#[cfg(test)]
mod tests {
    use periphon_dsp::units::db_from_gain;

    use super::*;

    #[test]
    fn each_law_has_its_slope() {
        for (law, roll_off, level_db) in [
            (DistanceLaw::Inverse, 1.0, -12.04),
            (DistanceLaw::Inverse, 2.0, -24.08),
            (DistanceLaw::TenDb, 1.0, -20.0),
            (DistanceLaw::Linear, 1.0, -3.52),
            (DistanceLaw::None, 1.0, 0.0),
        ] {
            let setting =
                Attenuation { law, roll_off, reference_distance: 2.0, ..Default::default() };
            assert_eq!(setting.gain(2.0), 1.0);
            assert!((db_from_gain(setting.gain(8.0)) - level_db).abs() < 0.01, "{law:?}");
        }
    }

    #[test]
    fn the_gain_stays_between_its_limits() {
        let setting = Attenuation { minimum_gain: 0.1, maximum_gain: 4.0, ..Default::default() };
        assert_eq!([0.0, 0.5, 1000.0].map(|distance| setting.gain(distance)), [4.0, 2.0, 0.1]);
        assert_eq!(Attenuation { law: DistanceLaw::Linear, ..Default::default() }.gain(50.0), 0.0);
    }
}
