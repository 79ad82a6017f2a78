//! Renderers: from objects and their placements to output channels.

mod activity;
mod ambisonic;
mod bformat;
mod binaural;
mod dbap;
mod direct;
mod late;
mod mixer;
mod monitor;
mod panner;
mod preview;
mod stack;
#[cfg(test)]
mod testing;
mod tick_convolver;
mod transaural;
mod vbap;
mod wfs;

use glam::DVec3;
use periphon_dsp::units::smooth_step;

pub use self::ambisonic::{Decoding, Weighting};
pub(crate) use self::binaural::Binaural;
pub use self::binaural::Head;
pub use self::dbap::DbapSettings;
pub(crate) use self::mixer::Mixer;
pub use self::monitor::Monitor;
pub use self::panner::Panner;
pub use self::preview::{Coverage, Preview};
pub(crate) use self::stack::Stack;
pub use self::transaural::Cancellation;
pub(crate) use self::vbap::Vbap;
pub use self::wfs::WfsSettings;
use crate::bus::{Bus, Span};
use crate::{Controls, Pose, Routing, Wave};

/// Where an object is for the listener, and how loud, at one instant. All of it is finite.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Placement {
    /// In the scene.
    pub(crate) point: DVec3,
    /// From the centre of the listener's head, along the head's axes.
    pub(crate) offset: DVec3,
    /// The length of `offset`. It can be 0.
    pub(crate) distance: f64,
    /// Includes the attenuation by distance.
    pub(crate) gain: f32,
    /// Without it.
    pub(crate) own_gain: f32,
    /// 0 to 360.
    pub(crate) spread_degrees: f32,
    /// Relative to `gain`.
    pub(crate) lfe_gain: f32,
}

/// Closer to the listener than this, in metres, an object on speakers loses its direction.
const CENTRE_RADIUS: f64 = 0.5;

impl Placement {
    /// A unit vector: the front, if the object is at the centre.
    #[inline]
    pub(crate) fn direction(&self) -> DVec3 {
        if self.distance > 1e-9 { self.offset / self.distance } else { DVec3::Y }
    }

    /// The gain that it would have at `distance`, from 1 m up to its own, if its attenuation is a
    /// power of the distance.
    fn gain_at(&self, distance: f64) -> f32 {
        if distance >= self.distance || self.own_gain == 0.0 {
            return self.gain;
        }
        let attenuation = (self.gain / self.own_gain).max(1e-9);
        self.own_gain * attenuation.powf((distance.ln() / self.distance.ln()) as f32)
    }

    /// 1 away from the listener, falling to 0 at the centre, where the direction would jump.
    #[inline]
    fn directness(&self) -> f32 {
        smooth_step(self.distance / CENTRE_RADIUS) as f32
    }
}

/// What an object does during one tick.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Step {
    /// Just before the tick's first sample. It is the previous tick's `to`.
    pub(crate) from: Placement,
    /// On the tick's last sample.
    pub(crate) to: Placement,
    /// Not smoothed.
    pub(crate) routing: Routing,
    /// Not smoothed.
    pub(crate) wave: Wave,
}

/// An object that sounds.
pub(crate) struct Voice<'a> {
    /// Counts from 0, and is below the number of objects that the renderer was built for.
    pub(crate) index: usize,
    /// The span's audio, all finite.
    pub(crate) samples: &'a [f32],
    /// Just before the tick's first sample. It is the previous tick's `to`.
    pub(crate) from: &'a Placement,
    /// On the tick's last sample.
    pub(crate) to: &'a Placement,
}

/// The objects that sound in one span. A renderer that wraps another hands on a changed copy.
#[derive(Clone, Copy)]
pub(crate) struct Voices<'a> {
    pub(crate) sounding: &'a [usize],
    pub(crate) steps: &'a [Step],
    pub(crate) audio: &'a Bus,
    pub(crate) span: Span,
    /// As the front end left them for this tick: neither smoothed nor checked.
    pub(crate) controls: &'a Controls,
    /// [`Controls::listener`], smoothed, at both ends of the tick.
    pub(crate) listener: &'a [Pose; 2],
    /// [`Controls::seat`], likewise.
    pub(crate) seat: &'a [Pose; 2],
}

impl Voices<'_> {
    /// In the order of their indices.
    #[inline]
    pub(crate) fn iter(&self) -> impl Iterator<Item = Voice<'_>> {
        self.sounding.iter().map(|&index| Voice {
            index,
            samples: self.audio.channel(index, self.span),
            from: &self.steps[index].from,
            to: &self.steps[index].to,
        })
    }
}

/// A renderer. It sizes everything when it is built; no method allocates or panics.
///
/// It gets every span in order, the first after a reset starting a tick, and its output must not
/// depend on where ticks were cut. A voice may appear in the middle of a tick, if it was silent
/// before. It disappears only between ticks, after [`tail_samples`](Self::tail_samples) of silence.
pub(crate) trait Render: Send {
    /// Adds `voices.span` to `output`.
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus);

    /// Forgets all sound.
    fn reset(&mut self);

    /// The delay that a host should make up for.
    fn latency_samples(&self) -> usize {
        0
    }

    /// How long the output goes on after the input has stopped, latency included.
    fn tail_samples(&self) -> usize {
        0
    }
}
