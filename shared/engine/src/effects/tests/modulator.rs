use std::f64::consts::TAU;

use super::*;
use crate::processor::{Context, Transport};

fn full() -> Modulator {
    Modulator { depth: 100.0, smoothing_ms: 0.0, ..Modulator::default() }
}

fn wave(length: usize, at: impl Fn(f64) -> f64) -> Vec<f32> {
    (0..length).map(|n| at(n as f64 / RATE) as f32).collect()
}

#[test]
fn a_sine_tremolo_follows_its_formula_and_a_full_spread_pans() {
    let settings = Modulator { depth: 80.0, mix: 50.0, phase: 90.0, spread: 100.0, ..full() };
    let output = run(Entry::Modulator(settings), &vec![vec![1.0; 20_000]; 2]);
    let side = |sign: f64| wave(20_000, |t| 1.0 - 0.4 * (0.5 - 0.5 * sign * (TAU * 4.0 * t).cos()));
    assert!(largest_difference(&output, &[side(1.0), side(-1.0)]) < 1e-4);
}

#[test]
fn ring_modulation_leaves_the_two_sidebands() {
    let settings = Modulator { mode: Modulation::Ring, hz: 700.0, ..full() };
    let output = run(Entry::Modulator(settings), &[sine(3000.0, 20_000)]).remove(0);
    let sidebands = wave(20_000, |t| 0.5 * ((TAU * 2300.0 * t).cos() - (TAU * 3700.0 * t).cos()));
    assert!(error_db(&output, &sidebands) < -90.0);
}

#[test]
fn a_saw_carrier_does_not_alias() {
    let settings = Modulator { mode: Modulation::Ring, table: Table::Saw, hz: 7001.0, ..full() };
    let output = run(Entry::Modulator(settings), &[vec![1.0; 24_000]]);
    assert!(stray_energy_db(&output, 7001.0) < -80.0);
}

#[test]
fn any_table_makes_a_full_tremolo() {
    let cycle = wave(600, |t| 0.3 + 0.1 * (TAU * 80.0 * t).sin());
    let from_file = Modulator { file: Some("faint.wav".into()), ..full() };
    let square = Modulator { table: Table::Square, smoothing_ms: 1.0, ..full() };
    for settings in [from_file, square, Modulator { table: Table::Pluck, ..full() }] {
        let mut player =
            player_with(Entry::Modulator(settings), 1, &OneFile(vec![cycle.clone()])).unwrap();
        let mut gains = run_chain(&mut player, &[vec![1.0; 12_000]], 500).remove(0);
        gains.sort_by(f32::total_cmp);
        assert!((0.0..0.02).contains(&gains[0]) && (0.98..=1.0).contains(&gains[11_999]));
    }
}

#[test]
fn a_synced_wave_follows_the_song_through_a_jump_without_a_click() {
    let settings = Modulator { sync: Division::Eighth, ..full() };
    let (mut player, mut gains) =
        (chain_player(&[Entry::Modulator(settings)], 1), vec![1.0; 36_000]);
    let beats = |n: usize| n as f64 / RATE * 1.5 + if n < 12_000 { 7.1 } else { 0.3 };
    for (index, block) in gains.chunks_mut(400).enumerate() {
        let transport =
            Transport { tempo: 90.0, beats: beats(400 * index), ..Transport::default() };
        player.process(&mut [block], &Context::new(transport, &[]));
    }
    for n in (0..12_000).chain(24_000..36_000) {
        let expected = 0.5 + 0.5 * (TAU * 2.0 * beats(n)).sin();
        assert!((f64::from(gains[n]) - expected).abs() < 1e-3, "sample {n}");
    }
    assert!(gains.windows(2).all(|pair| (pair[0] - pair[1]).abs() < 0.003));
}

#[test]
fn a_full_spread_goes_once_around_a_ring() {
    let settings = Modulator { spread: 100.0, hz: 10.0, ..full() };
    let mut player = player_on(Entry::Modulator(settings), "quad", 4);
    let output = run_chain(&mut player, &vec![vec![1.0; 4800]; 4], 500);
    // Left, right, left surround and right surround.
    for (gains, lag) in output.iter().zip([0.0, 0.75, 0.25, 0.5]) {
        let expected = wave(4800, |t| 0.5 + 0.5 * (TAU * (10.0 * t - lag)).sin());
        assert!(error_db(gains, &expected) < -70.0);
    }
}
