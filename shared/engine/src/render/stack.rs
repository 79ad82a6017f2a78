//! Assembles a rig: a renderer inside the wrappers that its settings call for.
//!
//! Each function builds one layer and calls the next, from the outside in. `voices` counts the
//! objects, and whatever the layers further out have added to them.

use std::sync::Arc;

use periphon_dsp::panning::harmonics::MOST_ORDER;

use super::ambisonic::{AmbisonicPanner, Decoder, Encoder, Field, Outlet};
use super::bformat::Bformat;
use super::dbap::Dbap;
use super::direct::Direct;
use super::monitor::{Monitored, VirtualRoom};
use super::transaural::{Transaural, speaker_pair};
use super::wfs::Wfs;
use super::{Binaural, Mixer, Render, Vbap, Voices};
use crate::acoustics::scenery::Scenery;
use crate::bus::Bus;
use crate::{EngineSize, Hrtf, LayoutKind, Monitor, Renderer, RigError, RigSettings};

type Layer = Result<Box<dyn Render>, RigError>;

/// In place of a rig that nothing listens to.
struct Unheard {
    latency_samples: usize,
}

impl Render for Unheard {
    fn render(&mut self, _: &Voices<'_>, _: &mut Bus) {}

    fn reset(&mut self) {}

    fn latency_samples(&self) -> usize {
        self.latency_samples
    }
}

pub(crate) struct Stack<'a> {
    pub(crate) settings: &'a RigSettings,
    pub(crate) size: EngineSize,
}

impl Stack<'_> {
    pub(crate) fn build(&self) -> Layer {
        let (inner, layout) = (self.direct()?, &self.settings.layout);
        let travels = self.settings.renderer_delays();
        let rate = self.size.sample_rate;
        Ok(match self.settings.monitor_in_use() {
            _ if self.settings.wanted_channels.as_ref().is_some_and(Vec::is_empty) => {
                Box::new(Unheard { latency_samples: inner.latency_samples() })
            }
            Monitor::Off => inner,
            Monitor::Stereo => Box::new(Monitored::stereo(inner, layout, rate)),
            Monitor::Headphones => {
                Box::new(Monitored::headphones(inner, layout, self.hrtf()?, travels))
            }
        })
    }

    fn direct(&self) -> Layer {
        let RigSettings { layout, renderer, .. } = self.settings;
        let is_virtual = *renderer == Renderer::Binaural && layout.kind() == LayoutKind::Speakers;
        let room =
            if is_virtual { Some(VirtualRoom::new(layout, self.hrtf()?, false)) } else { None };
        let is_wide = self.settings.feeds_spare_outputs && self.settings.output_layout() == *layout;
        let channels = if is_wide { self.size.channels } else { layout.channels() };
        let inner = self.transaural(self.size.objects)?;
        Ok(Box::new(Direct::new(inner, room, layout, EngineSize { channels, ..self.size })))
    }

    fn transaural(&self, voices: usize) -> Layer {
        let RigSettings { layout, renderer, transaural, .. } = self.settings;
        if *renderer != Renderer::Transaural {
            return self.bformat(voices);
        }
        let pair = (layout.kind() == LayoutKind::Speakers).then(|| speaker_pair(layout));
        let (pair, hrtf) = (pair.flatten().ok_or_else(|| self.unsuitable())?, self.hrtf()?);
        Ok(Box::new(Transaural::new(
            self.bformat(voices)?,
            voices,
            &hrtf,
            layout,
            pair,
            transaural,
        )))
    }

    fn bformat(&self, voices: usize) -> Layer {
        let size = EngineSize { objects: voices, ..self.size };
        let inner = Scenery::around(self.settings, size, |voices| self.renderer(voices))?;
        let is_wanted = |order: &usize| self.settings.bformat_orders.contains(order);
        let fields = (1..=MOST_ORDER).filter(is_wanted).map(|order| self.field(order));
        let fields = fields.collect::<Result<Vec<_>, _>>()?;
        if fields.is_empty() {
            return Ok(inner);
        }
        let channels = self.settings.layout.channels().max(2);
        Ok(Box::new(Bformat::new(inner, fields, voices, channels)))
    }

    fn renderer(&self, voices: usize) -> Layer {
        let RigSettings { layout, renderer, decoding, .. } = self.settings;
        let is_monitored = self.settings.monitor_in_use() != Monitor::Off;
        let wanted = self.settings.wanted_channels.as_deref().filter(|_| !is_monitored);
        let channels = layout.channels();
        Ok(match (*renderer, layout.kind()) {
            (Renderer::Vbap, LayoutKind::Speakers | LayoutKind::Headphones) => {
                Box::new(Mixer::new(Vbap::new(layout), voices, channels).only(wanted, channels))
            }
            (Renderer::Dbap, LayoutKind::Speakers) => Box::new(
                Mixer::new(Dbap::new(layout, &self.settings.dbap), voices, channels)
                    .only(wanted, channels),
            ),
            (Renderer::Wfs, LayoutKind::Speakers) => {
                let RigSettings { wfs, crew, .. } = self.settings;
                let size = EngineSize { objects: voices, ..self.size };
                Box::new(Wfs::new(layout, wfs, wanted, size, crew.as_ref()))
            }
            (Renderer::Ambisonic, LayoutKind::Ambisonic { order }) => {
                Box::new(Mixer::new(Encoder { order }, voices, channels).only(wanted, channels))
            }
            (Renderer::Ambisonic, LayoutKind::Speakers) => Box::new(
                Mixer::new(AmbisonicPanner::new(layout, decoding), voices, channels)
                    .only(wanted, channels),
            ),
            (Renderer::Binaural | Renderer::Transaural, _) => {
                Box::new(Binaural::new(self.hrtf()?, self.common_filter(), voices))
            }
            _ => return Err(self.unsuitable()),
        })
    }

    /// A field that ends where the renderer does.
    fn field(&self, order: usize) -> Result<Field, RigError> {
        let RigSettings { layout, renderer, decoding, .. } = self.settings;
        let outlet = match (renderer, layout.kind()) {
            (Renderer::Binaural | Renderer::Transaural, _) => {
                Outlet::ears(&*self.hrtf()?, self.common_filter(), order)
            }
            (_, LayoutKind::Ambisonic { order }) => Outlet::Ambix { order },
            _ => Outlet::Speakers(Decoder::new(layout, decoding, order)),
        };
        Ok(Field::new(order, outlet))
    }

    /// The colour that an unequalized set has in all directions is left out on speakers, since the
    /// way from them to the ears has it too.
    fn common_filter(&self) -> Option<&[f32]> {
        let hrtf = self.settings.hrtf.as_deref()?;
        let is_wanted = self.settings.renderer != Renderer::Transaural || hrtf.is_equalized();
        hrtf.common.as_deref().filter(|_| is_wanted)
    }

    fn unsuitable(&self) -> RigError {
        let RigSettings { layout, renderer, .. } = self.settings;
        let suitable = Renderer::default_for(layout);
        RigError::Unsuitable { layout: layout.name().into(), renderer: *renderer, suitable }
    }

    fn hrtf(&self) -> Result<Arc<Hrtf>, RigError> {
        let fits = |hrtf: &Arc<Hrtf>| hrtf.sample_rate() == self.size.sample_rate;
        self.settings.hrtf.clone().filter(fits).ok_or(RigError::NoHrtf)
    }
}
