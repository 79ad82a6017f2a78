//! A renderer's gains, for a front end that mixes more sounds than an engine has objects.

use glam::{DMat3, DVec3};
use periphon_dsp::panning::Gains;

use super::ambisonic::{AmbisonicPanner, Encoder};
use super::dbap::Dbap;
use super::mixer::GainLaw;
use super::{Placement, Vbap};
use crate::{Attenuation, LayoutKind, Pose, Renderer, RigSettings};

/// The gains that a rig gives an object in the open air. Only [`new`](Self::new) allocates.
pub struct Panner {
    law: Box<dyn GainLaw>,
    listener: DVec3,
    to_head: DMat3,
    hint: usize,
}

impl Panner {
    /// `None` for a renderer that does more than give each channel of the layout a gain.
    pub fn new(settings: &RigSettings) -> Option<Self> {
        let RigSettings { layout, renderer, decoding, dbap, .. } = settings;
        let law: Box<dyn GainLaw> = match (renderer, layout.kind()) {
            (Renderer::Vbap, LayoutKind::Speakers | LayoutKind::Headphones) => {
                Box::new(Vbap::new(layout))
            }
            (Renderer::Dbap, LayoutKind::Speakers) => Box::new(Dbap::new(layout, dbap)),
            (Renderer::Ambisonic, LayoutKind::Ambisonic { order }) => Box::new(Encoder { order }),
            (Renderer::Ambisonic, LayoutKind::Speakers) => {
                Box::new(AmbisonicPanner::new(layout, decoding))
            }
            _ => return None,
        };
        Some(Self { law, listener: DVec3::ZERO, to_head: DMat3::IDENTITY, hint: 0 })
    }

    /// Moves the listener.
    pub fn hear_from(&mut self, listener: &Pose) {
        (self.listener, self.to_head) = (listener.position, listener.rotation().transpose());
    }

    /// Sets `gains` for a sound at `point`. All values must be finite.
    pub fn pan(&mut self, point: DVec3, spread_degrees: f64, law: &Attenuation, gains: &mut Gains) {
        let offset = self.to_head * (point - self.listener);
        let distance = offset.length();
        let placement = Placement {
            point,
            offset,
            distance,
            gain: law.gain(distance) as f32,
            own_gain: 1.0,
            spread_degrees: spread_degrees.clamp(0.0, 360.0) as f32,
            lfe_gain: 0.0,
        };
        self.law.gains(&placement, &mut self.hint, gains);
    }
}
