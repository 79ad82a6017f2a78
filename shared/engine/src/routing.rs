//! The ways from an object to the outputs.

use crate::Layout;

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
    /// To every channel of the layout, by its gain in [`Controls::vectors`](crate::Controls).
    Vector,
    /// It is this channel (ACN) of a B-format that surrounds the listener.
    Ambisonic(u8),
}

/// The gains of the objects whose routing is [`Routing::Vector`]: factors, one for each channel
/// of the layout. The renderer smooths them, and takes a value that is not finite for 0.
///
/// The room for them is reserved at once, but takes no memory until an object's are set.
#[derive(Clone, Debug, PartialEq)]
pub struct GainVectors {
    /// [`Layout::MOST_CHANNELS`] for each object.
    gains: Box<[f32]>,
    lengths: Box<[u16]>,
}

impl GainVectors {
    pub(crate) fn new(objects: usize) -> Self {
        let gains = vec![0.0; objects * Layout::MOST_CHANNELS].into();
        Self { gains, lengths: vec![0; objects].into() }
    }

    /// An object's gains from the first channel on. The channels after them have 0.
    pub fn get(&self, object: usize) -> &[f32] {
        let Some(&length) = self.lengths.get(object) else { return &[] };
        &self.gains[object * Layout::MOST_CHANNELS..][..length.into()]
    }

    /// Replaces an object's gains, without allocating. An unknown object changes nothing.
    pub fn set(&mut self, object: usize, gains: &[f32]) {
        let Some(length) = self.lengths.get_mut(object) else { return };
        let gains = &gains[..gains.len().min(Layout::MOST_CHANNELS)];
        self.gains[object * Layout::MOST_CHANNELS..][..gains.len()].copy_from_slice(gains);
        *length = gains.len() as u16;
    }
}
