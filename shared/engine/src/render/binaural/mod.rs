//! Objects through an HRTF, for headphones.
//!
//! Each object costs one transform and one pass over a spectrum for each ear. The objects are summed
//! as spectra, so the inverse transforms, the crossfade from old filters to new ones and the filter
//! that all directions share are paid for once. A tick is collected whole and played during the next
//! one, which is the latency.

mod head;
mod near;
mod sums;
#[cfg(test)]
mod tests;
mod track;

use std::sync::Arc;

use periphon_dsp::{PackedFourier, kernels};

pub use self::head::Head;
pub(crate) use self::head::HeadScale;
use self::sums::Sums;
use self::track::Track;
use super::{Render, Voices};
use crate::bus::Bus;
use crate::{Hrtf, TICK_SAMPLES};

pub(crate) struct Binaural {
    hrtf: Arc<Hrtf>,
    tracks: Box<[Track]>,
    fourier: PackedFourier,
    spectrum: Vec<kernels::Bins>,
    sums: Sums,
    head: HeadScale,
    /// What the previous tick gave.
    ready: [[f32; TICK_SAMPLES]; 2],
}

impl Binaural {
    /// `common` is the set's common filter, unless that is to be left out.
    pub(crate) fn new(hrtf: Arc<Hrtf>, common: Option<&[f32]>, objects: usize) -> Self {
        Self {
            tracks: (0..objects).map(|_| Track::new(&hrtf)).collect(),
            fourier: PackedFourier::new(hrtf.bank.shape.size),
            spectrum: vec![Default::default(); hrtf.bank.shape.width],
            sums: Sums::new(&hrtf, common),
            head: HeadScale::new(hrtf.sample_rate()),
            ready: [[0.0; TICK_SAMPLES]; 2],
            hrtf,
        }
    }
}

impl Render for Binaural {
    fn render(&mut self, voices: &Voices<'_>, output: &mut Bus) {
        let (span, head_scale) = (voices.span, self.head.ends(voices));
        for (ear, ready) in self.ready.iter().enumerate() {
            kernels::mix(output.channel_mut(ear, span), &ready[span.range()], 1.0);
        }
        if !span.ends_tick() {
            voices.iter().for_each(|voice| self.tracks[voice.index].feed(&voice, span.start));
            return;
        }
        // In a loop of their own, the voices' searches for their filters overlap in the processor.
        for voice in voices.iter() {
            self.tracks[voice.index].plan(&self.hrtf, &voice, head_scale, &mut self.sums);
        }
        for voice in voices.iter() {
            let track = &mut self.tracks[voice.index];
            track.feed(&voice, span.start);
            track.finish_tick(&self.hrtf, (&mut self.fourier, &mut self.spectrum), &mut self.sums);
        }
        self.sums.drain(&mut self.ready);
    }

    fn reset(&mut self) {
        self.tracks.iter_mut().for_each(Track::reset);
        self.sums.reset();
        self.head.reset();
        self.ready = [[0.0; TICK_SAMPLES]; 2];
    }

    fn latency_samples(&self) -> usize {
        TICK_SAMPLES
    }

    /// This also leaves a voice's track all zeros by the time that the voice disappears.
    fn tail_samples(&self) -> usize {
        let Hrtf { bank, side, common, .. } = &*self.hrtf;
        let filter = bank.shape.size + bank.shape.history_ticks() * TICK_SAMPLES;
        TICK_SAMPLES + filter.max(side.len()) + common.as_ref().map_or(0, Vec::len)
    }
}
