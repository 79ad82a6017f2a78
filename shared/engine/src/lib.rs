//! Layouts, renderers and the engine that runs them.

mod hrtf;

pub use hrtf::{Hrirs, Hrtf, HrtfError, HrtfOptions, Measurement};
