//! The ranges of knobs, and the types that they are stored in.

use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

/// The values of a knob, and how they are spread over the travel of a control.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Scale {
    /// From the first number to the second, evenly.
    Linear(f64, f64),
    /// In even ratios. Both ends are above 0.
    Logarithmic(f64, f64),
    /// With the cube of the travel, for times and distances that begin at 0.
    Tapered(f64, f64),
    /// Whole numbers.
    Whole(i32, i32),
    /// Off or on.
    Switch,
    /// One of these names.
    Choice(&'static [&'static str]),
}

impl Scale {
    /// The lowest and the highest value.
    pub fn range(self) -> (f64, f64) {
        match self {
            Self::Linear(low, high) | Self::Logarithmic(low, high) | Self::Tapered(low, high) => {
                (low, high)
            }
            Self::Whole(low, high) => (low.into(), high.into()),
            Self::Switch => (0.0, 1.0),
            Self::Choice(names) => (0.0, names.len().saturating_sub(1) as f64),
        }
    }

    /// Whether it has only whole values.
    pub fn is_stepped(self) -> bool {
        matches!(self, Self::Whole(..) | Self::Switch | Self::Choice(_))
    }

    /// The nearest value that it has.
    pub fn nearest(self, value: f64) -> f64 {
        let (low, high) = self.range();
        (if self.is_stepped() { value.round() } else { value }).max(low).min(high)
    }

    /// Where a control stands for `value`, from 0 to 1.
    pub fn travel(self, value: f64) -> f64 {
        let ((low, high), value) = (self.range(), self.nearest(value));
        match self {
            _ if low == high => 0.0,
            Self::Logarithmic(..) => (value / low).ln() / (high / low).ln(),
            Self::Tapered(..) => ((value - low) / (high - low)).cbrt(),
            _ => (value - low) / (high - low),
        }
    }

    /// The value where a control stands at `travel`.
    pub fn at_travel(self, travel: f64) -> f64 {
        let (low, high) = self.range();
        self.nearest(match self {
            Self::Logarithmic(..) => low * (high / low).powf(travel),
            Self::Tapered(..) => low + (high - low) * travel.powi(3),
            _ => low + (high - low) * travel,
        })
    }
}

/// The type of a knob's field: `f64`, `u32`, `i32`, `bool`, or an enum from
/// [`choices!`](crate::choices!).
pub trait Value: Copy {
    /// As a number.
    fn to_number(self) -> f64;

    /// From a number that its scale has.
    fn from_number(number: f64) -> Self;

    /// Reads it from a file, however a person or a script would write it.
    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let number = <f64 as Value>::read(deserializer)?;
        let value = Self::from_number(number);
        if value.to_number() == number {
            Ok(value)
        } else {
            Err(D::Error::custom(format!("{number} does not fit here; give a whole number")))
        }
    }
}

/// Reads a number, also one in quotes.
struct Number;

impl Visitor<'_> for Number {
    type Value = f64;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("f64")
    }

    fn visit_f64<E: Error>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_i64<E: Error>(self, whole: i64) -> Result<f64, E> {
        Ok(whole as f64)
    }

    fn visit_u64<E: Error>(self, whole: u64) -> Result<f64, E> {
        Ok(whole as f64)
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<f64, E> {
        text.trim().parse().map_err(|_| E::invalid_type(Unexpected::Str(text), &self))
    }
}

impl Value for f64 {
    fn to_number(self) -> f64 {
        self
    }

    fn from_number(number: f64) -> Self {
        number
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_f64(Number)
    }
}

impl Value for u32 {
    fn to_number(self) -> f64 {
        self.into()
    }

    fn from_number(number: f64) -> Self {
        number as Self
    }
}

impl Value for i32 {
    fn to_number(self) -> f64 {
        self.into()
    }

    fn from_number(number: f64) -> Self {
        number as Self
    }
}

impl Value for bool {
    fn to_number(self) -> f64 {
        u8::from(self).into()
    }

    fn from_number(number: f64) -> Self {
        number >= 0.5
    }

    fn read<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::deserialize(deserializer)
    }
}
