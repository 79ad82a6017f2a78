//! The random host's audio thread.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use fastrand::Rng;
use periphon_engine::processor::Transport;

use crate::clap::Parameter;
use crate::hosted::{Block, Stream};
use crate::storm::{midi, storm};

/// What a broken plugin earlier in the chain may hand on. The last two are +60 dB.
const BAD_SAMPLES: [f32; 7] =
    [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, f32::MAX, 1e-40, 1e3, -1e3];
/// The samples of all inputs in one run, beyond which wide classes would only cost time.
const MOST_SAMPLES: usize = 32_768;

/// Makes up a run of blocks for one activation.
pub(super) struct Blocks {
    pub(super) random: Rng,
    pub(super) parameters: Vec<Parameter>,
    pub(super) inputs: usize,
    pub(super) sample_rate: f64,
    pub(super) most_frames: usize,
}

impl Blocks {
    /// Plays a few blocks, and goes on for as long as the main thread `is_busy`. Returns how many.
    pub(super) fn play(mut self, stream: &mut impl Stream, is_busy: &AtomicBool) -> usize {
        let (least_blocks, mut transport) = (self.random.usize(1..24), self.transport());
        let (mut blocks, mut samples) = (0, 0);
        loop {
            let has_played_enough = blocks >= least_blocks || samples > MOST_SAMPLES;
            if has_played_enough && !is_busy.load(Ordering::Acquire) {
                return blocks;
            }
            match self.random.u8(..40) {
                0 => stream.reset(),
                1 => stream.stop(),
                2 | 3 => transport = self.transport(),
                _ => {}
            }
            let block = self.block(transport, has_played_enough);
            for (channel, output) in stream.play(&block).iter().enumerate() {
                let bad = output.iter().position(|sample| !sample.is_finite());
                assert_eq!(bad, None, "channel {channel} of block {blocks} is not finite");
            }
            transport = transport.map(|it| it.after(block.frames as f64 / self.sample_rate));
            (blocks, samples) = (blocks + 1, samples + block.frames * self.inputs.max(1));
            // Lets the plugin's workers in at any point, and the main thread get on.
            if has_played_enough || self.random.u8(..8) == 0 {
                std::thread::sleep(Duration::from_millis(1));
            }
        }
    }

    fn transport(&mut self) -> Option<Transport> {
        let random = &mut self.random;
        let (tempo, seconds) = (20.0 + 979.0 * random.f64(), 1e5 * random.f64().powi(8) - 2.0);
        let (beats, is_playing) = (seconds * tempo / 60.0, random.u8(..4) > 0);
        (random.u8(..5) > 0).then_some(Transport::new(tempo, seconds, beats, is_playing))
    }

    fn block(&mut self, transport: Option<Transport>, is_small: bool) -> Block {
        let random = &mut self.random;
        let most_frames = if is_small { self.most_frames.min(64) } else { self.most_frames };
        let frames = match random.u8(..8) {
            0 => 0,
            1 => 1,
            2 | 3 => most_frames,
            _ => (random.usize(..most_frames.min(700)) | 1).min(most_frames),
        };
        let inputs = (0..self.inputs).map(|_| input(random, frames)).collect();
        let count = [0, 0, 0, 1, 3, if is_small { 3 } else { 200 }][random.usize(..6)];
        // Wide classes have most of their parameters in objects, so one part is picked at a time.
        let first = if random.bool() { 0 } else { random.usize(..self.parameters.len()) };
        let end = self.parameters.len().min(first + (4 << random.u8(..11)));
        let mut changes = storm(random, &self.parameters[first..end], count, frames);
        for change in &mut changes {
            if random.u8(..8) == 0 {
                change.is_modulation = true;
                change.value *= f64::from(random.i8(-1..=1));
            }
        }
        let messages = [0, 1, 3, 40][random.usize(..4)];
        let midi = midi(random, messages, frames);
        Block { frames, inputs, changes, midi, transport, is_in_place: random.bool() }
    }
}

fn input(random: &mut Rng, frames: usize) -> Vec<f32> {
    match random.u8(..16) {
        0..5 => vec![0.0; frames],
        5 => vec![BAD_SAMPLES[random.usize(..BAD_SAMPLES.len())]; frames],
        _ => (0..frames).map(|_| random.f32() - 0.5).collect(),
    }
}
