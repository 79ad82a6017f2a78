//! What happens to sound between an object and the listener.
//!
//! [`scenery`] wraps a renderer. Each object is an [`emitter`] with one delay line, and each way to
//! the listener (direct, by a reflection, into the reverb) is a [`tap`] on it and a [`shade`].

mod emitter;
mod late;
mod material;
mod needs;
mod room;
pub(crate) mod scenery;
mod screen;
mod settings;
mod shade;
mod shoebox;
mod surroundings;
mod tap;
#[cfg(test)]
mod tests;
mod track;
mod wall;

pub use self::material::{Absorption, Material};
pub use self::needs::AcousticNeeds;
pub use self::room::{Room, RoomPreset};
pub use self::settings::{Acoustics, Air, Cone, Facing, Propagation};
pub use self::shoebox::Shoebox;
pub use self::wall::{Wall, Walls};
