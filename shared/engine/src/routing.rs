//! The ways from an object to the outputs.

/// Whether an object plays from its position, or goes to the outputs some other way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Routing {
    /// The renderer places it.
    #[default]
    Position,
    /// Straight to one channel of the layout, counted from 0, with its own gain alone.
    Speaker(u16),
    /// Straight to the layout's LFE channel of this rank, counted from 0, or else to its last.
    Lfe(u8),
    /// To every channel of the layout, each with its own gain.
    Vector,
    /// It is this channel (ACN) of a B-format that surrounds the listener.
    Ambisonic(u8),
}
