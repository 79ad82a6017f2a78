//! Settings that describe themselves.
//!
//! A struct declared with [`knobs!`](crate::knobs!) lists its fields as [`Knob`]s. Files, host
//! parameters, editors and OSC all work from that list, so a range or a unit is written once.

mod declare;
mod value;

pub use self::value::{Scale, Value};

/// One setting that a number can stand for.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Knob {
    /// Its key in files, with a dot after the key of each group that holds it.
    pub key: String,
    /// What users see, after the name of each group that holds it.
    pub name: String,
    /// A sentence or two for a tooltip.
    pub help: &'static str,
    /// Such as `dB`, or nothing.
    pub unit: &'static str,
    /// The values that it takes.
    pub scale: Scale,
    /// Its value in the default settings.
    pub default: f64,
}

impl Knob {
    /// A knob whose default is 0.
    pub fn new(
        key: &str,
        name: &str,
        help: &'static str,
        unit: &'static str,
        scale: Scale,
    ) -> Self {
        Self { key: key.into(), name: name.into(), help: help.trim(), unit, scale, default: 0.0 }
    }

    /// The same knob, seen from the struct that holds its group.
    #[must_use]
    pub fn under(self, key: &str, name: &str) -> Self {
        Self { key: format!("{key}.{}", self.key), name: format!("{name} {}", self.name), ..self }
    }
}

/// A value outside its knob's range.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("`{}` is out of range; give a value from {} to {}{}{}", .0.key, .0.scale.range().0,
    .0.scale.range().1, if .0.unit.is_empty() { "" } else { " " }, .0.unit)]
pub struct KnobError(pub Box<Knob>);

/// Settings whose knobs can be reached by their place in [`describe`](Self::describe). A switch is
/// 0 or 1, and a choice its place in the list. Only `describe` and `check` allocate.
///
/// Only [`knobs!`](crate::knobs!) implements it, so a later release may add methods.
pub trait Knobs {
    /// Every knob.
    fn describe(&self) -> Vec<Knob>;

    /// How many there are.
    fn count(&self) -> usize;

    /// A knob's value, or 0 if there is no such knob.
    fn get(&self, index: usize) -> f64;

    /// Sets a knob to the nearest value that it can take. NaN and an unknown index change nothing.
    fn set(&mut self, index: usize, value: f64);

    /// Whether the two are equal in all but their knobs.
    fn has_data_of(&self, other: &Self) -> bool
    where
        Self: Sized;

    /// Finds a value that came from a file and is out of range.
    fn check(&self) -> Result<(), KnobError> {
        self.describe().into_iter().enumerate().try_for_each(|(index, knob)| {
            let (low, high) = knob.scale.range();
            if (low..=high).contains(&self.get(index)) {
                Ok(())
            } else {
                Err(KnobError(knob.into()))
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    crate::choices! {
        /// A shape.
        pub enum Shape {
            /// Round.
            Sine = "sine",
            /// Sharp.
            Saw = "saw",
        }
    }

    crate::knobs! {
        /// An inner group.
        pub struct Tone {
            /// The pitch.
            hz: f64 = 440.0, "Frequency", Scale::Logarithmic(20.0, 20_000.0), "Hz";
            /// The wave.
            shape: Shape = Shape::Sine, "Shape", Shape::SCALE, "";
        }
    }

    crate::knobs! {
        /// An outer struct.
        pub struct Patch {
            /// How many.
            voices: u32 = 4, "Voices", Scale::Whole(1, 8), "";
        }
        groups {
            /// The second tone.
            second: Tone = Tone { hz: 880.0, ..Tone::default() }, "Second";
        }
        data {
            /// A name.
            label: String = String::new();
        }
    }

    #[test]
    fn groups_are_listed_under_their_keys_with_their_own_defaults() {
        let knobs = Patch::default().describe();
        let listed: Vec<_> = knobs.iter().map(|it| (&*it.key, &*it.name, it.default)).collect();
        let expected = [
            ("voices", "Voices", 4.0),
            ("second.hz", "Second Frequency", 880.0),
            ("second.shape", "Second Shape", 0.0),
        ];
        assert_eq!((listed, knobs[1].help), (expected.to_vec(), "The pitch."));
    }

    #[test]
    fn setting_clamps_and_rounds_and_checking_names_the_key() {
        let mut patch = Patch::default();
        [(0, 2.6), (1, 1e9), (1, f64::NAN), (2, 7.0), (3, 1.0)]
            .into_iter()
            .for_each(|(index, value)| patch.set(index, value));
        assert_eq!((patch.voices, patch.second.hz, patch.second.shape), (3, 20_000.0, Shape::Saw));
        assert_eq!(patch.check(), Ok(()));
        patch.second.hz = 5.0;
        let message = "`second.hz` is out of range; give a value from 20 to 20000 Hz";
        assert_eq!(patch.check().unwrap_err().to_string(), message);
    }

    #[test]
    fn travel_and_value_are_inverses() {
        use Scale::{Linear, Logarithmic, Tapered};
        for scale in [Linear(-3.0, 9.0), Logarithmic(20.0, 20_000.0), Tapered(0.0, 10.0)] {
            for travel in [0.0, 0.3, 1.0] {
                assert!((scale.travel(scale.at_travel(travel)) - travel).abs() < 1e-9);
            }
        }
        assert!((Logarithmic(10.0, 1000.0).at_travel(0.5) - 100.0).abs() < 1e-9);
    }
}
