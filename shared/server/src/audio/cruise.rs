//! A sound that for a while does nothing but play on.
//!
//! Thousands of voices do not fit the cache. While one cruises, this is all that is read of it.

use std::sync::Arc;

use periphon_dsp::kernels::{Ramp, prefetch};
use periphon_engine::TICK_SAMPLES;

use super::buses::Buses;
use crate::packs::Clip;

/// Enough for a mono sound among four speakers, or a stereo one between pairs.
pub(super) const MOST_ROUTES: usize = 4;

#[derive(Clone, Copy, Default)]
pub(super) struct FixedRoute {
    /// Of the clip.
    pub(super) channel: u16,
    pub(super) bus: u16,
    pub(super) gain: f32,
}

pub(super) struct Cruise {
    /// The voice holds it too, so it is never freed here.
    pub(super) clip: Arc<Clip>,
    /// In the clip: the next frame, and one that the cruise must not reach.
    pub(super) frame: usize,
    pub(super) limit: usize,
    /// The room's, as the gains were found.
    pub(super) epoch: u32,
    pub(super) route_count: u8,
    pub(super) routes: [FixedRoute; MOST_ROUTES],
}

impl Cruise {
    #[inline]
    pub(super) fn goes_on(&self, epoch: u32) -> bool {
        self.epoch == epoch && self.frame + TICK_SAMPLES < self.limit
    }

    #[inline]
    fn routes(&self) -> &[FixedRoute] {
        &self.routes[..self.route_count.into()]
    }

    #[inline]
    fn samples(&self, route: &FixedRoute) -> Option<&[f32; TICK_SAMPLES]> {
        self.clip.channels.get(usize::from(route.channel))?.get(self.frame..)?.first_chunk()
    }

    /// Asks for the samples of its next tick.
    #[inline]
    pub(super) fn prefetch(&self) {
        let channels = self.routes().chunk_by(|a, b| a.channel == b.channel);
        channels.filter_map(|routes| self.samples(&routes[0])).for_each(prefetch);
    }

    /// Plays a whole tick.
    #[inline]
    pub(super) fn play(&mut self, buses: &mut Buses) {
        for route in self.routes() {
            if let Some(samples) = self.samples(route) {
                let gain = Ramp { start: route.gain, step: 0.0, elapsed: 0 };
                buses.add(route.bus.into(), samples, gain);
            }
        }
        self.frame += TICK_SAMPLES;
    }
}
