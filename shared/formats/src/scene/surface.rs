//! A surface, written as a material's name, as one coefficient, or as six.

use std::fmt;

use periphon_engine::{Absorption, Material};
use serde::de::{Error, IntoDeserializer, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(super) enum Surface {
    Named(Material),
    Measured(Absorption),
}

impl Surface {
    pub(super) fn absorption(self) -> Absorption {
        match self {
            Self::Named(material) => material.absorption(),
            Self::Measured(absorption) => absorption,
        }
    }

    fn measured<E: Error>(values: &[f64]) -> Result<Self, E> {
        if let Some(value) = values.iter().find(|value| !(0.0..=1.0).contains(*value)) {
            return Err(E::custom(format!(
                "{value} is no absorption coefficient; give a value from 0 to 1"
            )));
        }
        let remedy = "give one for each octave from 125 Hz to 4 kHz, or a single number";
        let wrong =
            |_| E::custom(format!("there are {} coefficients, not 6; {remedy}", values.len()));
        values.try_into().map(Absorption).map(Self::Measured).map_err(wrong)
    }
}

impl<'de> Deserialize<'de> for Surface {
    fn deserialize<D: Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
        reader.deserialize_any(SurfaceVisitor)
    }
}

struct SurfaceVisitor;

impl<'de> Visitor<'de> for SurfaceVisitor {
    type Value = Surface;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a material's name or absorption coefficients")
    }

    fn visit_str<E: Error>(self, name: &str) -> Result<Surface, E> {
        Material::deserialize(name.into_deserializer()).map(Surface::Named)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Surface, E> {
        Surface::measured(&[value; 6])
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Surface, E> {
        self.visit_f64(value as f64)
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Surface, A::Error> {
        let values = std::iter::from_fn(|| list.next_element().transpose());
        Surface::measured(&values.collect::<Result<Vec<f64>, _>>()?)
    }
}
