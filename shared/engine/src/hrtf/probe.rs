//! Reads a prepared set's filters back as impulse responses.

use periphon_dsp::Fourier;
use periphon_dsp::kernels::{self, Bins};
use realfft::num_complex::Complex32;

use super::{Hrtf, Recipe};
use crate::TICK_SAMPLES;

/// The buffers for that, so that reading does not allocate.
pub(crate) struct Probe {
    fourier: Fourier,
    spectra: [Vec<Bins>; 4],
    unpacked: Vec<Complex32>,
}

impl Probe {
    pub(crate) fn new(hrtf: &Hrtf) -> Self {
        let shape = hrtf.bank.shape;
        Self {
            fourier: Fourier::new(shape.size),
            spectra: [(); 4].map(|()| vec![Bins::default(); shape.width]),
            unpacked: vec![Complex32::ZERO; shape.width * Bins::WIDTH],
        }
    }

    /// Fills `response` with the start of a recipe's filter, without the set's common one.
    pub(crate) fn read(&mut self, hrtf: &Hrtf, recipe: &Recipe, response: &mut [f32]) {
        let shape = hrtf.bank.shape;
        let [filter, silence, before, after] = &mut self.spectra;
        response.fill(0.0);
        for partition in 0..shape.partitions {
            let start = partition * shape.partition_ticks * TICK_SAMPLES;
            let Some(rest) = response.get_mut(start..) else { break };
            hrtf.bank.replace(recipe, partition, filter, silence, [before, after]);
            Bins::unpack(filter, &mut self.unpacked);
            kernels::mix(rest, self.fourier.inverse(self.unpacked.iter().copied()), 1.0);
        }
    }
}
