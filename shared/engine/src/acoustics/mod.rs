//! What happens to sound between an object and the listener.

mod material;
mod room;
mod settings;
mod shoebox;
mod wall;

pub use self::material::{Absorption, Material};
pub use self::room::{Room, RoomPreset};
pub use self::settings::{Acoustics, Air, Cone, Facing, Propagation};
pub use self::shoebox::Shoebox;
pub use self::wall::{Wall, Walls};
