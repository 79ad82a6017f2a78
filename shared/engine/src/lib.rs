//! Layouts, renderers and the engine that runs them. No I/O, no plugin API, and no threads but
//! those of a [`Crew`].
//!
//! A front end builds a [`Rig`] for a [`Layout`], gives it to an [`Engine`], and calls
//! [`Engine::process`] with a [`Driver`] that supplies [`Controls`] and audio.

mod acoustics;
mod attenuation;
mod bus;
pub mod chain;
pub mod console;
mod controls;
mod crew;
mod crossfade;
pub mod effects;
mod engine;
#[cfg(test)]
mod engine_tests;
pub mod filters;
mod follow;
mod geometry;
mod hrtf;
pub mod knobs;
mod layout;
mod motion;
pub mod processing;
pub mod processor;
mod render;
mod rig;
mod routing;
mod smoothed;
pub mod synth;
mod test_signal;
#[cfg(test)]
mod testing;
mod wave;
mod wavetables;

pub use acoustics::{
    Absorption, AcousticNeeds, Acoustics, Air, Cone, Facing, Material, Propagation, Room,
    RoomPreset, Shoebox, Wall, Walls,
};
pub use attenuation::{Attenuation, DistanceLaw};
pub use bus::TICK_SAMPLES;
pub use controls::{Controls, ObjectControls, Response};
pub use crew::Crew;
pub use engine::{Driver, Engine};
pub use geometry::{Pose, Position};
pub use glam::DVec3;
pub use hrtf::{Hrirs, Hrtf, HrtfError, HrtfOptions, Measurement};
pub use layout::{Layout, LayoutError, LayoutKind, Role, Speaker};
pub use motion::{Figure, Group, Motion};
pub use render::{
    Cancellation, Coverage, DbapSettings, Decoding, Head, Monitor, Panner, Preview, Weighting,
    WfsSettings,
};
pub use rig::{EngineSize, Renderer, Rig, RigError, RigSettings};
pub use routing::{GainVectors, Routing};
pub use test_signal::{TestMode, TestSignal, TestSound, Tester};
pub use wave::{FocusAim, Wave, WaveDelays};
pub use wavetables::Table;
