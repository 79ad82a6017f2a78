//! Hears a layout on two channels: through virtual speakers on headphones, or folded to stereo.
//!
//! The head in the virtual room is [`Controls::seat`](crate::Controls::seat). The listener has
//! already decided what the speakers play, so it is not applied again.

mod downmix;
mod room;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use periphon_dsp::kernels::{mix, scale_ramp};

pub(super) use self::room::VirtualRoom;
use super::ambisonic::{Field, Outlet};
use super::{Render, Voices};
use crate::bus::Bus;
use crate::smoothed::Smoothed;
use crate::{Hrtf, Layout, LayoutKind};

/// A larger factor, or NaN, leaves the previous one in force.
const LOUDEST_TRIM: f64 = 1e6;

crate::choices! {
    /// A way to hear a layout without its speakers.
    #[derive(Default)]
    pub enum Monitor {
        /// The layout's own channels.
        #[default]
        Off = "off",
        /// Each speaker is a sound source around the head.
        Headphones = "headphones",
        /// Folded down to left and right.
        Stereo = "stereo",
    }
}

enum Fold {
    Room(Bus, Box<VirtualRoom>),
    Field(Field),
    /// With each channel's gain into the left and the right.
    Downmix(Bus, Vec<[f32; 2]>),
}

/// Gives `inner` the layout's channels, however few the engine has, and plays them on two.
pub(crate) struct Monitored {
    inner: Box<dyn Render>,
    /// For each channel, since the outputs' own trims and mutes do not apply under a monitor.
    trims: Vec<Smoothed>,
    is_reset: bool,
    fold: Fold,
}

impl Monitored {
    fn new(inner: Box<dyn Render>, layout: &Layout, sample_rate: f64, fold: Fold) -> Self {
        let trims = vec![Smoothed::new(1.0, sample_rate); layout.channels()];
        Self { inner, trims, is_reset: true, fold }
    }

    pub(crate) fn stereo(inner: Box<dyn Render>, layout: &Layout, sample_rate: f64) -> Self {
        let fold = Fold::Downmix(Bus::new(layout.channels()), downmix::gains(layout));
        Self::new(inner, layout, sample_rate, fold)
    }

    /// With `travels`, each speaker is as late and as weak as its distance makes it. Without, the
    /// speakers are taken as aligned to the seat.
    pub(crate) fn headphones(
        inner: Box<dyn Render>,
        layout: &Layout,
        hrtf: Arc<Hrtf>,
        travels: bool,
    ) -> Self {
        let sample_rate = hrtf.sample_rate();
        let fold = if let LayoutKind::Ambisonic { order } = layout.kind() {
            Fold::Field(Field::new(order, Outlet::ears(&hrtf, hrtf.common.as_deref(), order)))
        } else {
            Fold::Room(Bus::new(layout.channels()), VirtualRoom::new(layout, hrtf, travels).into())
        };
        Self::new(inner, layout, sample_rate, fold)
    }
}

impl Render for Monitored {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let span = voices.span;
        let (Fold::Room(feeds, _)
        | Fold::Field(Field { input: feeds, .. })
        | Fold::Downmix(feeds, _)) = &mut self.fold;
        feeds.clear(span);
        self.inner.render(voices, feeds);
        let is_reset = std::mem::take(&mut self.is_reset);
        let wanted = self.trims.iter_mut().zip(&voices.controls.output_gains);
        for (channel, (trim, &gain)) in wanted.enumerate() {
            trim.aim(if gain.abs() < LOUDEST_TRIM { gain } else { trim.target() });
            if is_reset {
                trim.land();
            }
            let ramp = trim.ramp(span);
            if (ramp.start, ramp.step) != (1.0, 0.0) {
                scale_ramp(feeds.channel_mut(channel, span), ramp);
            }
        }
        match &mut self.fold {
            Fold::Room(feeds, room) => room.play(feeds, voices, output),
            Fold::Field(field) => field.play(voices.seat, span, output),
            Fold::Downmix(feeds, gains) => {
                for (channel, gains) in gains.iter().enumerate() {
                    for (side, &gain) in gains.iter().enumerate().filter(|it| *it.1 != 0.0) {
                        mix(output.channel_mut(side, span), feeds.channel(channel, span), gain);
                    }
                }
            }
        }
    }

    fn reset(&mut self) {
        self.inner.reset();
        self.is_reset = true;
        match &mut self.fold {
            Fold::Room(_, room) => room.reset(),
            Fold::Field(field) => field.reset(),
            Fold::Downmix(..) => {}
        }
    }

    fn latency_samples(&self) -> usize {
        self.inner.latency_samples()
            + match &self.fold {
                Fold::Room(_, room) => room.latency_samples(),
                Fold::Field(field) => field.latency_samples(),
                Fold::Downmix(..) => 0,
            }
    }

    fn tail_samples(&self) -> usize {
        self.inner.tail_samples().saturating_add(match &self.fold {
            Fold::Room(_, room) => room.tail_samples(),
            Fold::Field(field) => field.tail_samples(),
            Fold::Downmix(..) => 0,
        })
    }
}
