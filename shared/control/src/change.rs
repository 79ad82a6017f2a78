//! What the audio thread can do at once, and what it does it to.

use periphon_engine::console::Section;
use periphon_engine::knobs::{Knob, Scale};
use periphon_engine::{DVec3, Position};

/// Keeps a mistaken value from reaching the renderers.
const FARTHEST_METRES: f64 = 100_000.0;

/// The values that [`Change`]s act on. Objects and sections are those of the
/// [`Dialects`](crate::Dialects) that made the changes. No method may allocate.
pub trait Scene {
    /// A knob of a section, by its place.
    fn knob(&self, section: Section, knob: usize) -> f64;
    /// Turns it to the nearest value that it has.
    fn set_knob(&mut self, section: Section, knob: usize, value: f64);
    /// An object's own position, before its pair, its group and its motion.
    fn position(&self, object: usize) -> Position;
    /// Moves it.
    fn set_position(&mut self, object: usize, position: Position);
    /// See [`Extras`](crate::Extras).
    fn extras(&mut self) -> &mut crate::Extras;
}

/// Some or all of a position's coordinates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Place {
    /// Whether they are azimuth, elevation and distance, or else x, y and z.
    pub is_polar: bool,
    /// Those that are `None` stay as they are.
    pub coordinates: [Option<f64>; 3],
}

impl Place {
    /// The coordinates of `position` in this form.
    pub(crate) fn of(&self, position: Position) -> [f64; 3] {
        if self.is_polar { position.polar_coordinates() } else { position.point().to_array() }
    }

    /// The position that has `coordinates` in this form.
    pub(crate) fn at(&self, [a, b, c]: [f64; 3]) -> Position {
        if self.is_polar {
            Position::polar(a.clamp(-1e9, 1e9), b.clamp(-90.0, 90.0), c.clamp(0.0, FARTHEST_METRES))
        } else {
            let farthest = DVec3::splat(FARTHEST_METRES);
            Position::Cartesian(DVec3::new(a, b, c).clamp(-farthest, farthest))
        }
    }

    /// Where it puts an object that is at `position`.
    pub(crate) fn over(&self, position: Position) -> Position {
        let old = self.of(position);
        self.at([0, 1, 2].map(|axis| self.coordinates[axis].unwrap_or(old[axis])))
    }
}

/// What lies between two values of a knob.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Blend {
    /// Nothing.
    Step,
    /// A straight line.
    Linear,
    /// Even ratios.
    Ratio,
    /// Decibels.
    Level,
    /// Degrees that wrap at 180.
    Angle,
}

impl Blend {
    pub(crate) fn of(knob: &Knob) -> Self {
        match (knob.scale, knob.unit) {
            (scale, _) if scale.is_stepped() => Self::Step,
            (Scale::Logarithmic(..), _) => Self::Ratio,
            (Scale::Linear(-180.0, 180.0), "°") => Self::Angle,
            (_, "dB") => Self::Level,
            _ => Self::Linear,
        }
    }
}

/// One write to a [`Scene`]. Objects and channels count from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are those of the scene's methods")]
pub enum Change {
    /// Moves an object.
    Place { object: usize, place: Place },
    /// Turns a knob.
    Knob { section: Section, knob: usize, value: f64, blend: Blend },
    /// One of an object's gain vector, which then ends with this channel.
    Gain { object: usize, channel: usize, gain: f32 },
    /// The distance up to which an object keeps its level.
    Reference { object: usize, metres: f64 },
}

impl Change {
    /// Makes it at once.
    pub fn apply(&self, scene: &mut dyn Scene) {
        match *self {
            Self::Place { object, place } => {
                scene.set_position(object, place.over(scene.position(object)));
            }
            Self::Knob { section, knob, value, .. } => scene.set_knob(section, knob, value),
            Self::Gain { object, channel, gain } => scene.extras().set_gain(object, channel, gain),
            Self::Reference { object, metres } => scene.extras().set_reference(object, metres),
        }
    }
}

/// When something is to happen.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Due {
    /// As soon as it can.
    Now,
    /// At a time of the [`Clock`](crate::Clock).
    Time(f64),
    /// At a sample of the engine.
    Sample(u64),
}

/// A change with its timing.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    /// What happens.
    pub change: Change,
    /// When it begins.
    pub due: Due,
    /// How long a place or a knob takes to get there.
    pub seconds: f64,
}
