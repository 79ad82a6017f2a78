//! Runs an engine over whole signals and measures the result, for this crate's tests.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::chain::{Chain, ChainPlayer, Entry};
use crate::processor::{Context, Format, NoFiles, Transport};
use crate::{Controls, Driver, Engine, EngineSize, Layout, Rig, RigSettings};

pub(crate) const RATE: f64 = 48_000.0;

/// An engine for a built-in layout with its default renderer.
pub(crate) fn engine(layout: &str, objects: usize, sample_rate: f64) -> Engine {
    let settings = RigSettings::new(Layout::built_in(layout).unwrap());
    let size = EngineSize { sample_rate, objects, channels: settings.channels() };
    Engine::new(size, Rig::new(&settings, size).unwrap())
}

struct Tape<'a, F> {
    inputs: &'a [Vec<f32>],
    outputs: Vec<Vec<f32>>,
    block_start: usize,
    control: F,
}

impl<F: FnMut(u64, &mut Controls)> Driver for Tape<'_, F> {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        (self.control)(time_samples, controls);
    }

    fn input(&mut self, object: usize, frames: Range<usize>) -> Option<&[f32]> {
        Some(&self.inputs.get(object)?[self.block_start..][frames])
    }

    fn output(&mut self, channel: usize, _: Range<usize>, samples: &[f32]) {
        self.outputs.resize(self.outputs.len().max(channel + 1), Vec::new());
        self.outputs[channel].extend(samples);
    }
}

/// Plays `inputs` in blocks of `block`. `control` gets the time in samples.
pub(crate) fn play(
    engine: &mut Engine,
    inputs: &[Vec<f32>],
    block: usize,
    control: impl FnMut(u64, &mut Controls),
) -> Vec<Vec<f32>> {
    let mut tape = Tape { inputs, outputs: Vec::new(), block_start: 0, control };
    for start in (0..inputs[0].len()).step_by(block) {
        tape.block_start = start;
        engine.process(block.min(inputs[0].len() - start), &mut tape);
    }
    tape.outputs
}

/// A player at [`RATE`], for entries that need no files.
pub(crate) fn chain_player(entries: &[Entry], channels: usize) -> ChainPlayer {
    let chain = Chain::new(entries, &Format::new(RATE, channels, &NoFiles)).unwrap();
    ChainPlayer::new(chain, RATE, channels)
}

/// Plays `inputs` in blocks of `block`, with the song running from its start.
pub(crate) fn run_chain(
    player: &mut ChainPlayer,
    inputs: &[Vec<f32>],
    block: usize,
) -> Vec<Vec<f32>> {
    let (mut audio, length) = (inputs.to_vec(), inputs[0].len());
    for start in (0..length).step_by(block) {
        let frames = start..length.min(start + block);
        let mut channels: Vec<_> = audio.iter_mut().map(|it| &mut it[frames.clone()]).collect();
        let transport = Transport::default().after(start as f64 / RATE);
        player.process(&mut channels, &Context::new(transport, &[]));
    }
    audio
}

/// A sine of amplitude 1, at [`RATE`].
pub(crate) fn sine(hertz: f64, length: usize) -> Vec<f32> {
    (0..length).map(|n| (TAU * hertz * n as f64 / RATE).sin() as f32).collect()
}

/// Uniform white noise between -1 and 1.
pub(crate) fn noise(length: usize, seed: u64) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..length).map(|_| random.f32() * 2.0 - 1.0).collect()
}

/// The share of the channels' energy that lies more than 500 Hz from `hertz`, in decibels.
/// The first and last 0.1 s are faded, so that the cut does not count.
pub(crate) fn stray_energy_db(channels: &[Vec<f32>], hertz: f64) -> f64 {
    let length = channels[0].len();
    let transform = realfft::RealFftPlanner::<f64>::new().plan_fft_forward(length);
    let fade = |n: usize| (TAU / 4.0 * (n as f64 / (0.1 * RATE)).min(1.0)).sin().powi(4);
    let (mut stray, mut all) = (0.0, 0.0);
    for channel in channels {
        let faded = |(n, &x): (usize, &f32)| f64::from(x) * fade(n) * fade(length - 1 - n);
        let mut samples: Vec<f64> = channel.iter().enumerate().map(faded).collect();
        let mut spectrum = transform.make_output_vec();
        transform.process(&mut samples, &mut spectrum).unwrap();
        for (bin, value) in spectrum.iter().enumerate() {
            all += value.norm_sqr();
            if (bin as f64 * RATE / length as f64 - hertz).abs() > 500.0 {
                stray += value.norm_sqr();
            }
        }
    }
    10.0 * (stray / all).log10()
}

/// The largest difference between two recordings of one shape. NaN counts as infinite.
pub(crate) fn largest_difference(a: &[Vec<f32>], b: &[Vec<f32>]) -> f32 {
    let (a, b) = (a.concat(), b.concat());
    assert_eq!(a.len(), b.len());
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.map(|x| if x.is_nan() { f32::INFINITY } else { x }).fold(0.0, f32::max)
}
