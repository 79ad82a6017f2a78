//! Convolution without latency: the first taps directly, the rest by overlap-save in partitions
//! that grow (W. Gardner, "Efficient convolution without input-output delay"). The work of the long
//! ones is spread evenly over time, so no thread is needed and no block costs much more than another.
//!
//! ```
//! let mut convolver = periphon_dsp::Convolver::new(&[0.0, 0.5]);
//! let mut block = [1.0, 2.0, 3.0];
//! convolver.process(&mut block);
//! assert_eq!(block, [0.0, 0.5, 1.0]);
//! ```

mod fading;
mod stage;
#[cfg(test)]
mod tests;
mod transform;

use std::ops::Range;

pub use self::fading::FadingConvolver;
use self::stage::Stage;
use crate::kernels;

/// The taps that are applied directly, and the shortest partition.
const BLOCK: usize = 128;
/// A longer transform would no longer fit a core's own cache.
const LONGEST_PARTITION: usize = 32_768;
/// The transforms of one more size cost about as much as this many more partitions.
const PARTITIONS_PER_STAGE: usize = 10;
/// Work is done whenever this many samples have passed.
const GRAIN: u64 = 32;

/// Convolves one signal with one impulse response, in blocks of any size. Clones share the spectra
/// of the response.
#[derive(Clone)]
pub struct Convolver(MatrixConvolver);

impl Convolver {
    /// A convolver at rest.
    pub fn new(response: &[f32]) -> Self {
        Self(MatrixConvolver::new(1, &[response], &[Path { input: 0, output: 0, response: 0 }]))
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        self.0.reset();
    }

    /// Convolves `samples` in place.
    pub fn process(&mut self, mut samples: &mut [f32]) {
        while !samples.is_empty() {
            let (now, later) = samples.split_at_mut(samples.len().min(self.0.room()));
            self.0.write(0, now);
            self.0.read(0, now);
            self.0.advance(now.len());
            samples = later;
        }
    }
}

/// One way through a [`MatrixConvolver`], as indices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Path {
    /// The channel that it takes.
    pub input: usize,
    /// The channel that it adds to.
    pub output: usize,
    /// What it convolves with.
    pub response: usize,
}

/// Convolves channels along any set of paths. Each input and output is transformed once.
///
/// For each run of at most [`room`](Self::room) samples: write every input, read any outputs, and
/// advance. Once the sound has died away, silence costs next to nothing.
#[derive(Clone)]
pub struct MatrixConvolver {
    /// Sorted by output.
    paths: Vec<Path>,
    /// The first taps of each response, last first.
    heads: Vec<Vec<f32>>,
    stages: Vec<Stage>,
    /// For each input, the previous block and the present one.
    recent: Vec<[f32; 2 * BLOCK]>,
    /// For each input, a ring of whole blocks.
    rings: Vec<Vec<f32>>,
    time: u64,
    /// After this many samples of silence, every buffer holds zeros.
    memory_samples: usize,
    samples_until_empty: usize,
}

impl MatrixConvolver {
    /// A convolver at rest. Paths that name a channel or a response that is not there are ignored.
    pub fn new(channels: usize, responses: &[&[f32]], paths: &[Path]) -> Self {
        let mut paths = paths.to_vec();
        paths.retain(|it| it.input.max(it.output) < channels && it.response < responses.len());
        paths.sort_by_key(|path| path.output);
        let length = responses.iter().map(|response| response.len()).max().unwrap_or(0);
        let plan = if length > BLOCK { plan(BLOCK, BLOCK..length).1 } else { Vec::new() };
        let largest = plan.last().map_or(BLOCK, |(size, _)| *size);
        let stage = |(size, taps)| Stage::new(size, taps, responses, &paths, channels);
        let head = |response: &&[f32]| {
            response.iter().take(BLOCK).rev().skip_while(|&&tap| tap == 0.0).copied().collect()
        };
        Self {
            heads: responses.iter().map(head).collect(),
            stages: plan.into_iter().map(stage).collect(),
            paths,
            recent: vec![[0.0; 2 * BLOCK]; channels],
            rings: vec![vec![0.0; 4 * largest]; channels],
            time: 0,
            memory_samples: length + 6 * largest,
            samples_until_empty: 0,
        }
    }

    /// Forgets the past.
    pub fn reset(&mut self) {
        if std::mem::take(&mut self.samples_until_empty) > 0 {
            self.stages.iter_mut().for_each(Stage::reset);
            self.recent.fill([0.0; 2 * BLOCK]);
            self.rings.iter_mut().for_each(|ring| ring.fill(0.0));
        }
        self.time = 0;
    }

    /// The samples up to the next multiple of 128 since the last reset.
    pub fn room(&self) -> usize {
        BLOCK - self.time as usize % BLOCK
    }

    /// Gives one input its samples.
    pub fn write(&mut self, input: usize, samples: &[f32]) {
        let start = 2 * BLOCK - self.room();
        let samples = &samples[..samples.len().min(self.room())];
        let Some(recent) = self.recent.get_mut(input) else { return };
        recent[start..][..samples.len()].copy_from_slice(samples);
        if samples.iter().any(|&sample| sample != 0.0) {
            self.samples_until_empty = self.memory_samples;
        }
    }

    /// Fills `samples` from one output.
    pub fn read(&self, output: usize, samples: &mut [f32]) {
        samples.fill(0.0);
        if self.samples_until_empty == 0 || output >= self.recent.len() {
            return;
        }
        self.stages.iter().rev().for_each(|stage| stage.add_output(output, self.time, samples));
        let first = self.paths.partition_point(|path| path.output < output);
        for path in self.paths[first..].iter().take_while(|path| path.output == output) {
            let head = &self.heads[path.response];
            let start = 2 * BLOCK - self.room() + 1 - head.len();
            kernels::correlate(samples, &self.recent[path.input][start..], head);
        }
    }

    /// Moves on by the number of samples that were written.
    pub fn advance(&mut self, samples: usize) {
        let (start, samples) = (self.time, samples.min(self.room()));
        self.time += samples as u64;
        if self.samples_until_empty == 0 {
            return;
        }
        self.samples_until_empty = self.samples_until_empty.saturating_sub(samples);
        let grains = start / GRAIN * GRAIN..self.time / GRAIN * GRAIN;
        if grains.is_empty() {
            return;
        }
        if self.room() == BLOCK {
            for (recent, ring) in self.recent.iter_mut().zip(&mut self.rings) {
                let place = (self.time as usize).wrapping_sub(BLOCK) & (ring.len() - 1);
                ring[place..][..BLOCK].copy_from_slice(&recent[BLOCK..]);
                recent.copy_within(BLOCK.., 0);
            }
        }
        self.stages.iter_mut().for_each(|stage| stage.work(grains.clone(), &self.rings));
    }
}

/// The cheapest sizes for `taps`, beginning with `size`: their cost, and the taps of each.
fn plan(size: usize, taps: Range<usize>) -> (usize, Vec<(usize, Range<usize>)>) {
    let stage = |end: usize| {
        (PARTITIONS_PER_STAGE + (end - taps.start).div_ceil(size), vec![(size, taps.start..end)])
    };
    let larger = [4, 8, 16].map(|factor| factor * size).into_iter();
    let split =
        larger.filter(|&next| next <= LONGEST_PARTITION && 2 * next < taps.end).map(|next| {
            let (first, rest) = (stage(2 * next), plan(next, 2 * next..taps.end));
            (first.0 + rest.0, [first.1, rest.1].concat())
        });
    split.fold(stage(taps.end), |best, other| if other.0 < best.0 { other } else { best })
}
