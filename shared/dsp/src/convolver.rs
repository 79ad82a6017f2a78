//! Convolution without latency: the first taps directly, the rest by uniformly partitioned
//! overlap-save (F. Wefers, "Partitioned convolution algorithms for real-time auralization").
//!
//! ```
//! let mut convolver = periphon_dsp::Convolver::new(&[0.0, 0.5]);
//! let mut block = [1.0, 2.0, 3.0];
//! convolver.process(&mut block);
//! assert_eq!(block, [0.0, 0.5, 1.0]);
//! ```

use std::sync::Arc;

use realfft::num_complex::Complex32;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use crate::kernels;

const PARTITION: usize = 128;
const BINS: usize = PARTITION + 1;

/// Convolves one signal with one impulse response, in blocks of any size.
#[derive(Clone)]
pub struct Convolver {
    /// The first partition, last tap first.
    head: Vec<f32>,
    /// The spectra of the later partitions.
    partitions: Vec<Complex32>,
    /// As many past input spectra, in a ring whose newest is at `newest`.
    history: Vec<Complex32>,
    newest: usize,
    /// The previous partition of input, then the `filled` samples of the current one.
    input: [f32; 2 * PARTITION],
    filled: usize,
    /// Its second half is what the later partitions add to the current one.
    tail: [f32; 2 * PARTITION],
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    scratch: Vec<Complex32>,
}

impl Convolver {
    /// A convolver at rest.
    pub fn new(response: &[f32]) -> Self {
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(2 * PARTITION);
        let inverse = planner.plan_fft_inverse(2 * PARTITION);
        let (head, later) = response.split_at(response.len().min(PARTITION));
        let mut partitions = vec![Complex32::ZERO; later.len().div_ceil(PARTITION) * BINS];
        for (taps, spectrum) in later.chunks(PARTITION).zip(partitions.chunks_mut(BINS)) {
            let mut padded = [0.0; 2 * PARTITION];
            kernels::mix(&mut padded, taps, 0.5 / PARTITION as f32);
            // The transforms fail only on wrong lengths, and these are constants.
            let _ = forward.process(&mut padded, spectrum);
        }
        Self {
            head: head.iter().rev().copied().collect(),
            history: vec![Complex32::ZERO; partitions.len()],
            partitions,
            newest: 0,
            input: [0.0; 2 * PARTITION],
            filled: 0,
            tail: [0.0; 2 * PARTITION],
            scratch: vec![
                Complex32::ZERO;
                forward.get_scratch_len().max(inverse.get_scratch_len())
            ],
            forward,
            inverse,
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.history.fill(Complex32::ZERO);
        self.input.fill(0.0);
        self.tail.fill(0.0);
        self.filled = 0;
    }

    /// Convolves `samples` in place.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() {
            let (now, later) = samples.split_at_mut(samples.len().min(PARTITION - self.filled));
            let place = PARTITION + self.filled..PARTITION + self.filled + now.len();
            self.input[place.clone()].copy_from_slice(now);
            now.copy_from_slice(&self.tail[place.clone()]);
            let recent = &self.input[place.start + 1 - self.head.len()..place.end];
            kernels::correlate(now, recent, &self.head);
            self.filled += now.len();
            if self.filled == PARTITION {
                self.compute_tail();
                self.input.copy_within(PARTITION.., 0);
                self.filled = 0;
            }
            samples = later;
        }
    }

    fn compute_tail(&mut self) {
        if self.partitions.is_empty() {
            return;
        }
        self.newest = self.newest.checked_sub(BINS).unwrap_or(self.history.len() - BINS);
        let spectrum = &mut self.history[self.newest..][..BINS];
        self.tail = self.input;
        let _ = self.forward.process_with_scratch(&mut self.tail, spectrum, &mut self.scratch);

        let (oldest, newest) = self.history.split_at(self.newest);
        let past = newest.chunks_exact(BINS).chain(oldest.chunks_exact(BINS));
        let mut sum = [Complex32::ZERO; BINS];
        for (input, partition) in past.zip(self.partitions.chunks_exact(BINS)) {
            kernels::multiply_add_spectra(&mut sum, input, partition);
        }
        let _ = self.inverse.process_with_scratch(&mut sum, &mut self.tail, &mut self.scratch);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    #[test]
    fn any_blocks_give_the_direct_convolution() {
        let input = noise(2000, 1);
        for length in [0, 1, 127, 128, 129, 256, 1000] {
            let response: Vec<f32> = noise(length, 2).iter().map(|tap| tap * 0.05).collect();
            let direct = |n: usize| {
                let products = response.iter().zip(input[..=n].iter().rev());
                products.map(|(&a, &b)| f64::from(a) * f64::from(b)).sum::<f64>() as f32
            };
            let expected: Vec<f32> = (0..input.len()).map(direct).collect();
            let mut convolver = Convolver::new(&response);
            for block in [1, 100, 735] {
                let mut output = input.clone();
                output.chunks_mut(block).for_each(|block| convolver.process(block));
                assert!(largest_difference(&output, &expected) < 2e-6, "{length} taps");
                convolver.reset();
            }
        }
    }
}
