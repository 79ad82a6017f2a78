//! Panning laws: pure functions from a direction to one gain for each speaker.

mod facets;
mod gains;
pub mod harmonics;
mod point_source;
mod rotation;
mod spread;
mod vertices;

pub use gains::Gains;
pub use point_source::{PanningSpeaker, PointSourcePanner};
pub use rotation::FieldRotation;
pub use spread::SpreadPanner;
