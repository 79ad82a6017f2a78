//! The effects against theory.

mod convolver;
mod echo;
mod modulator;
mod spectral;

use std::sync::Arc;

use super::*;
use crate::chain::{Chain, ChainError, ChainPlayer, Entry};
use crate::processor::{Clip, Files, Format, NoFiles, WaveFrames};
use crate::testing::{
    RATE, chain_player, largest_difference, noise, run_chain, sine, stray_energy_db,
};
use crate::{Hrtf, Layout, Table};

/// Gives the same audio for every name.
struct OneFile(Vec<Vec<f32>>);

impl Files for OneFile {
    fn response(&self, _: &str, _: f64) -> Result<Clip, String> {
        Ok(self.0.clone().into())
    }

    fn wavetable(&self, _: &str, _: Option<usize>) -> Result<WaveFrames, String> {
        Ok(self.0.clone().into())
    }

    fn hrtf(&self, name: Option<&str>, sample_rate: f64) -> Result<Arc<Hrtf>, String> {
        NoFiles.hrtf(name, sample_rate)
    }
}

fn player_with(
    entry: Entry,
    channels: usize,
    files: &dyn Files,
) -> Result<ChainPlayer, ChainError> {
    Ok(ChainPlayer::new(Chain::new(&[entry], &Format::new(RATE, channels, files))?, RATE, channels))
}

fn player_on(entry: Entry, layout: &str, channels: usize) -> ChainPlayer {
    let layout = Layout::built_in(layout).unwrap();
    let format = Format { layout: Some(&layout), ..Format::new(RATE, channels, &NoFiles) };
    ChainPlayer::new(Chain::new(&[entry], &format).unwrap(), RATE, channels)
}

fn fft_size(samples: u32) -> FftSize {
    f64::from(samples).try_into().unwrap()
}

fn run(entry: Entry, inputs: &[Vec<f32>]) -> Vec<Vec<f32>> {
    run_chain(&mut chain_player(&[entry], inputs.len()), inputs, 500)
}

/// Silence, with an impulse on one channel.
fn impulse(channel: usize, channels: usize, length: usize) -> Vec<Vec<f32>> {
    let mut audio = vec![vec![0.0; length]; channels];
    audio[channel][0] = 1.0;
    audio
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

/// The energy of what differs, against that of `expected`.
fn error_db(found: &[f32], expected: &[f32]) -> f64 {
    let error: Vec<f32> = found.iter().zip(expected).map(|(a, b)| a - b).collect();
    10.0 * (energy(&error) / energy(expected)).log10()
}

/// Plays `inputs`, and turns the knobs from `before` to `after` a third of the way in.
fn run_turning(before: &Entry, after: &Entry, inputs: &[Vec<f32>], block: usize) -> Vec<Vec<f32>> {
    let mut player = chain_player(std::slice::from_ref(before), inputs.len());
    let (first, second): (Vec<_>, Vec<_>) = inputs
        .iter()
        .map(|it| it.split_at(it.len() / 3))
        .map(|it| (it.0.to_vec(), it.1.to_vec()))
        .unzip();
    let first = run_chain(&mut player, &first, block);
    assert!(player.adopt(std::slice::from_ref(after)));
    let second = run_chain(&mut player, &second, block);
    assert!(!player.needs_new_chain());
    first.into_iter().zip(second).map(|(a, b)| [a, b].concat()).collect()
}

/// Pairs of settings between which every knob that needs no new chain jumps.
fn jumps() -> Vec<[Entry; 2]> {
    let spectral = |mode| {
        let mut before = Spectral { mode, size: fft_size(1024), ..Spectral::default() };
        before.amplitude_b.spline = vec![[100.0, 6.0], [8000.0, -12.0]];
        let band_4 = Band { db: 9.0, hz: 2100.0, ..Band::default() };
        let after = Spectral { morph: 80.0, rotation: 170.0, db: -4.0, band_4, ..before.clone() };
        [before, after].map(Entry::Spectral)
    };
    let echo = Echo { ms: 2.1, feedback: 30.0, ..Echo::default() };
    let (low_cut_hz, high_cut_hz) = (300.0, 5000.0);
    let moved = Echo { ms: 6.37, feedback: 50.0, mix: 70.0, low_cut_hz, high_cut_hz, ..echo };
    let modulator = Modulator { table: Table::Fm, ..Modulator::default() };
    let (mode, position, spread) = (Modulation::Ring, 20.0, 70.0);
    let ring = Modulator {
        mode,
        position,
        spread,
        hz: 9.0,
        phase: 60.0,
        depth: 90.0,
        ..modulator.clone()
    };
    let convolver = Convolver { mix: 50.0, ..Convolver::default() };
    let late =
        Convolver { pre_delay_ms: 20.2, mix: 90.0, low_cut_hz, high_cut_hz, ..convolver.clone() };
    vec![
        spectral(PhaseMode::Linear),
        spectral(PhaseMode::Minimum),
        [echo, Echo { pattern: Pattern::PingPong, ..moved }].map(Entry::Echo),
        [echo, Echo { change: TimeChange::Glide, ..moved }].map(Entry::Echo),
        [modulator, ring].map(Entry::Modulator),
        [convolver, late].map(Entry::Convolver),
    ]
}

#[test]
fn the_output_does_not_depend_on_the_blocks_even_while_knobs_jump() {
    let inputs = [noise(9000, 1), noise(9000, 2)];
    for [before, after] in jumps() {
        let [a, b, c] = [1, 77, 4096].map(|block| run_turning(&before, &after, &inputs, block));
        assert!(a == b && a == c, "{after:?}: {}", largest_difference(&a, &c));
    }
}

#[test]
fn knobs_that_jump_do_not_click() {
    let mut input = sine(2000.0, 48_000);
    // An abrupt start would come back as an echo.
    (0..4800).for_each(|n| input[n] *= periphon_dsp::units::smooth_step(n as f64 / 4800.0) as f32);
    for [before, after] in jumps() {
        let output = run_turning(&before, &after, &[input.clone(), input.clone()], 500);
        let stray_db = stray_energy_db(&output, 2000.0);
        println!("{}: {stray_db:.1} dB", after.kind());
        assert!(stray_db < -65.0, "{after:?}: {stray_db}");
    }
}

#[test]
fn knobs_arrive_and_a_reset_forgets_everything() {
    let inputs = [noise(60_000, 1), noise(60_000, 2)];
    for [before, after] in jumps() {
        let expected = run(after.clone(), &inputs);
        let mut player = chain_player(std::slice::from_ref(&before), 2);
        run_chain(&mut player, &[noise(3001, 3), noise(3001, 4)], 500);
        assert!(player.adopt(std::slice::from_ref(&after)));
        let turned = run_chain(&mut player, &inputs, 500);
        if after.kind() != "modulator" {
            assert!(error_db(&turned[0][58_000..], &expected[0][58_000..]) < -70.0, "{after:?}");
        }
        player.reset();
        assert!(run_chain(&mut player, &inputs, 500) == expected, "{after:?}");
    }
}

#[test]
fn any_knobs_at_any_rate_give_finite_sound() {
    let mut random = fastrand::Rng::with_seed(1);
    for round in 0..36 {
        let [mut entry, _] = jumps().swap_remove(round % 6);
        let (rate, channels) = ([8000.0, 44_100.0, 192_000.0][round / 6 % 3], 1 + round % 5);
        let knobs = entry.knobs().describe();
        let mut pick = |index: usize| knobs[index].scale.at_travel(random.f64() * 1.6 - 0.3);
        // Long rooms only take time.
        (0..knobs.len()).filter(|&it| rate < 1e4 || knobs[it].key != "space").for_each(|index| {
            entry.knobs_mut().set(index, pick(index));
        });
        let chain = Chain::new(&[entry.clone()], &Format::new(rate, channels, &NoFiles)).unwrap();
        let mut player = ChainPlayer::new(chain, rate, channels);
        for _ in 0..4 {
            let output = run_chain(&mut player, &vec![noise(1500, 1); channels], 333);
            assert!(output.iter().flatten().all(|it| it.abs() < 1e5), "{entry:?}");
            (0..knobs.len()).for_each(|index| player.set(0, index, pick(index)));
        }
    }
}
