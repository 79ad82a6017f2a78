//! A convolver whose response can be replaced on the audio thread.

use super::BLOCK;
use super::transform::{Transform, deliver, gather, interleave};
use crate::kernels::{self, Bins, Ramp};

const OLD: usize = 0;
const NEW: usize = 1;
const NEXT: usize = 2;

#[derive(Clone)]
struct Response {
    /// The first partition, last tap first.
    head: Vec<f32>,
    /// The spectra of the others, interleaved.
    partitions: Vec<Bins>,
}

#[derive(Clone)]
struct Channel {
    /// The previous block and the present one.
    input: Vec<f32>,
    history: Vec<Bins>,
    /// What the partitions of the old and the new response add to the present block.
    tails: [Vec<f32>; 2],
    /// When this reaches 0, every buffer holds zeros.
    blocks_until_empty: usize,
}

/// Convolves channels with one response, without latency, and fades to the next.
///
/// Its partitions are all of one size, so a new response has the whole past of the input to work
/// on: a fade is between two settled outputs. For each run of samples that does not cross a multiple
/// of 128: process every channel, then advance.
pub struct FadingConvolver {
    transform: Transform,
    partitions: usize,
    responses: [Response; 3],
    channels: Vec<Channel>,
    work: Vec<Bins>,
    newest: usize,
    filled: usize,
    fade_samples: usize,
    faded_samples: usize,
}

impl FadingConvolver {
    /// A silent convolver for responses of up to `taps`.
    pub fn new(taps: usize, channels: usize) -> Self {
        // Direct taps and partitions then cost about the same.
        let size = (2 * taps.isqrt()).next_power_of_two().max(BLOCK);
        let (transform, partitions) = (Transform::new(size), taps.div_ceil(size).max(2) - 1);
        let spectra = vec![Bins::default(); partitions * size / Bins::WIDTH];
        let channel = Channel {
            input: vec![0.0; 2 * size],
            history: spectra.clone(),
            tails: [vec![0.0; size], vec![0.0; size]],
            blocks_until_empty: 0,
        };
        let response = Response { head: vec![0.0; size], partitions: spectra };
        Self {
            work: transform.buffer(),
            transform,
            partitions,
            responses: [response.clone(), response.clone(), response],
            channels: vec![channel; channels],
            newest: 0,
            filled: 0,
            fade_samples: 0,
            faded_samples: 0,
        }
    }

    /// Forgets the past, and ends any fade.
    pub fn reset(&mut self) {
        for channel in self.channels.iter_mut().filter(|it| it.blocks_until_empty > 0) {
            channel.history.fill(Bins::default());
            channel.tails.iter_mut().chain([&mut channel.input]).for_each(|it| it.fill(0.0));
            channel.blocks_until_empty = 0;
        }
        (self.newest, self.filled, self.fade_samples) = (0, 0, 0);
    }

    /// Prepares one of `shares` equal parts of the next response, counted from 0.
    pub fn load(&mut self, response: &[f32], share: usize, shares: usize) {
        let (size, next) = (self.transform.size(), &mut self.responses[NEXT]);
        let mut blocks = response.chunks(size).chain(std::iter::repeat(&[][..]));
        next.head.fill(0.0);
        next.head
            .iter_mut()
            .rev()
            .zip(blocks.next().unwrap_or_default())
            .for_each(|(a, b)| *a = *b);
        for (index, taps) in blocks.take(self.partitions).enumerate().skip(share).step_by(shares) {
            self.transform.store_partition(taps, &mut next.partitions, index, &mut self.work);
        }
    }

    /// Fades in a straight line to the response that was loaded. The last fade should be over.
    pub fn fade(&mut self, samples: usize) {
        self.responses.rotate_left(1);
        (self.fade_samples, self.faded_samples) = (samples, 0);
        for channel in 0..self.channels.len() {
            self.channels[channel].tails.swap(OLD, NEW);
            self.compute_tail(channel, NEW);
        }
    }

    /// Convolves one channel's samples in place.
    pub fn process(&mut self, channel: usize, samples: &mut [f32]) {
        let (size, length) = (self.transform.size(), samples.len());
        let Some(channel) = self.channels.get_mut(channel) else { return };
        if length > BLOCK - self.filled % BLOCK {
            return;
        }
        if samples.iter().any(|&sample| sample != 0.0) {
            channel.blocks_until_empty = self.partitions + 4;
        } else if channel.blocks_until_empty == 0 {
            return;
        }
        channel.input[size + self.filled..][..length].copy_from_slice(samples);
        let convolve = |which: usize, output: &mut [f32]| {
            output.fill(0.0);
            kernels::correlate(
                output,
                &channel.input[self.filled + 1..],
                &self.responses[which].head,
            );
            kernels::mix(output, &channel.tails[which][self.filled..], 1.0);
        };
        convolve(NEW, samples);
        if self.faded_samples < self.fade_samples {
            let old = &mut [0.0; BLOCK][..length];
            convolve(OLD, old);
            kernels::mix(old, samples, -1.0);
            let share = Ramp::new(1.0, 0.0, self.fade_samples, self.faded_samples);
            kernels::mix_ramp(samples, old, share);
        }
    }

    /// Moves on by the number of samples that were processed.
    pub fn advance(&mut self, samples: usize) {
        let size = self.transform.size();
        self.faded_samples = self.faded_samples.saturating_add(samples);
        self.filled += samples;
        if self.filled < size {
            return;
        }
        self.filled = 0;
        self.newest = self.newest.checked_sub(1).unwrap_or(self.partitions - 1);
        for index in 0..self.channels.len() {
            let channel = &mut self.channels[index];
            if channel.blocks_until_empty == 0 {
                continue;
            }
            channel.blocks_until_empty -= 1;
            gather(&mut self.work, &channel.input[..size], &channel.input[size..]);
            channel.input.copy_within(size.., 0);
            self.transform.run::<false>(&mut self.work);
            interleave(&self.work, &mut channel.history[self.newest..], self.partitions);
            self.compute_tail(index, NEW);
            if self.faded_samples < self.fade_samples {
                self.compute_tail(index, OLD);
            }
        }
    }

    fn compute_tail(&mut self, channel: usize, which: usize) {
        let (channel, filter) = (&mut self.channels[channel], &self.responses[which].partitions);
        if channel.blocks_until_empty == 0 {
            return channel.tails.iter_mut().for_each(|tail| tail.fill(0.0));
        }
        let work = &mut self.work;
        work.fill(Bins::default());
        kernels::add_partitions(work, &channel.history, filter, self.partitions, self.newest);
        self.transform.run::<true>(work);
        deliver(work, &mut channel.tails[which]);
    }
}
