//! Many inputs through many filters, a tick at a time, by uniformly partitioned overlap-save.
//!
//! Each input is transformed once, and each output once, however many filters join them.

use periphon_dsp::kernels::{Bins, multiply_add_bins};
use periphon_dsp::{Fourier, PackedFourier};
use realfft::num_complex::Complex32;

use crate::TICK_SAMPLES;
use crate::bus::{Bus, Span};

const SIZE: usize = 2 * TICK_SAMPLES;
const WIDTH: usize = (TICK_SAMPLES + 1).div_ceil(Bins::WIDTH);

/// Holds the past of the inputs. The caller holds the filters. Only the first two methods allocate.
pub(crate) struct TickConvolver {
    /// For each input, the previous tick and the current one.
    recent: Vec<[f32; SIZE]>,
    /// For each input, a ring of `partitions` spectra with the newest at `newest`.
    history: Vec<Bins>,
    partitions: usize,
    newest: usize,
    forward: PackedFourier,
    inverse: Fourier,
}

impl TickConvolver {
    /// For filters of up to `taps`.
    pub(crate) fn new(inputs: usize, taps: usize) -> Self {
        let partitions = taps.div_ceil(TICK_SAMPLES).max(1);
        Self {
            recent: vec![[0.0; SIZE]; inputs],
            history: vec![Bins::default(); inputs * partitions * WIDTH],
            partitions,
            newest: 0,
            forward: PackedFourier::new(SIZE),
            inverse: Fourier::new(SIZE),
        }
    }

    /// The filters from every input to one output.
    pub(crate) fn silent_filters(&self) -> Vec<Bins> {
        vec![Bins::default(); self.history.len()]
    }

    /// Sets one input's filter among `filters`.
    pub(crate) fn set_filter(&mut self, filters: &mut [Bins], input: usize, response: &[f32]) {
        let own = &mut filters[input * self.partitions * WIDTH..][..self.partitions * WIDTH];
        for (spectrum, taps) in own.chunks_mut(WIDTH).zip(response.chunks(TICK_SAMPLES)) {
            let mut padded = [0.0; SIZE];
            padded[..taps.len()].copy_from_slice(taps);
            self.forward.forward(&padded, spectrum);
        }
    }

    /// Takes a span of each input. Spans that were left out count as silence.
    pub(crate) fn feed(&mut self, inputs: &Bus, span: Span) {
        if span.ends_tick() {
            self.newest = self.newest.checked_sub(1).unwrap_or(self.partitions - 1);
        }
        let rings = self.history.chunks_mut(self.partitions * WIDTH);
        for (input, (recent, ring)) in self.recent.iter_mut().zip(rings).enumerate() {
            recent[TICK_SAMPLES..][span.range()].copy_from_slice(inputs.channel(input, span));
            if span.ends_tick() {
                self.forward.forward(recent, &mut ring[self.newest * WIDTH..][..WIDTH]);
                recent.copy_within(TICK_SAMPLES.., 0);
                recent[TICK_SAMPLES..].fill(0.0);
            }
        }
    }

    /// The last whole tick of the inputs through `filters`, summed.
    pub(crate) fn convolve(&mut self, filters: &[Bins]) -> &[f32] {
        let (mut sum, length) = ([Bins::default(); WIDTH], self.partitions * WIDTH);
        for (ring, filter) in self.history.chunks(length).zip(filters.chunks(length)) {
            let (oldest, newest) = ring.split_at(self.newest * WIDTH);
            let past = newest.chunks(WIDTH).chain(oldest.chunks(WIDTH));
            past.zip(filter.chunks(WIDTH)).for_each(|(a, b)| multiply_add_bins(&mut sum, a, b));
        }
        let mut unpacked = [Complex32::ZERO; WIDTH * Bins::WIDTH];
        Bins::unpack(&sum, &mut unpacked);
        &self.inverse.inverse(unpacked)[TICK_SAMPLES..]
    }

    pub(crate) fn reset(&mut self) {
        self.recent.fill([0.0; SIZE]);
        self.history.fill(Bins::default());
    }
}
