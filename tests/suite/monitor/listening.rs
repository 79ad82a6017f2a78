//! A layout on two channels.

use std::f32::consts::FRAC_1_SQRT_2;

use periphon_tests::signals::correlation;

use super::*;

/// By how many samples the left ear leads below 1 kHz, and by how many decibels it is the louder.
pub(super) fn ear_differences(ears: &[Vec<f32>]) -> (i32, f64) {
    let smooth = |ear: &[f32]| -> Vec<f32> { ear.windows(32).map(|it| it.iter().sum()).collect() };
    let [left, right] = [0, 1].map(|ear| smooth(&smooth(&ears[ear])));
    let likeness = |lag: i32| correlation(&left[60..], &right[(60 + lag) as usize..]);
    let lag = (-60..=60).max_by(|&a, &b| likeness(a).total_cmp(&likeness(b))).unwrap();
    (lag, decibels(energy(&ears[0]) / energy(&ears[1])))
}

#[test]
fn the_downmix_of_five_one_is_that_of_bs_775() {
    let mut plugin = monitor(" 16", &[("Layout", "5.1"), ("Monitor", "stereo")]);
    let half = FRAC_1_SQRT_2;
    let expected: [&[_]; 7] =
        [&[(0, 1.0)], &[(1, 1.0)], &[(0, half), (1, half)], &[], &[(0, half)], &[(1, half)], &[]];
    for (input, gains) in (1..).zip(expected) {
        assert_gains(&mut plugin, input, gains);
    }
}

#[test]
fn a_virtual_speaker_stays_in_the_room_while_the_head_turns() {
    let mut plugin = monitor(" 16", &[("Layout", "ring:4:2"), ("Monitor", "headphones")]);
    for (input, yaw, side) in [(1, 0, 0), (2, 0, 1), (4, 0, -1), (1, 90, -1), (2, 90, 0)] {
        plugin.set("Seat Yaw", yaw);
        let ears = bounce(&mut plugin, input);
        let (lag, level_db) = ear_differences(&ears);
        // At low frequencies a sphere of radius a delays by 3 a / c at the side: 37 samples.
        assert!((lag - 37 * side).abs() <= 5, "{lag} samples for {input} at {yaw}");
        assert!(if side == 0 { level_db.abs() < 1.0 } else { level_db * f64::from(side) > 6.0 });
        assert!(ears[2..].iter().all(|output| energy(output) == 0.0));
    }
    plugin.set("Speaker 2 Mute", "On");
    assert_gains(&mut plugin, 2, &[]);
}

#[test]
fn the_switch_fades_while_playing() {
    let mut plugin = monitor(" 16", &[]);
    let ways = [(1000, "headphones"), (12_000, "stereo"), (24_000, "off")];
    let changes = ways.map(|(frame, way)| plugin.change(frame, "Monitor", way));
    let tone: Vec<f32> = (0..36_000).map(|frame| (frame as f32 * 0.01).sin()).collect();
    let outputs = plugin.render(&[vec![0.0; 36_000], vec![0.0; 36_000], tone.clone()], &changes);
    assert!(outputs.iter().all(|output| largest_step(output) < 0.015));
    assert!(energy(&outputs[0][8000..12_000]) > 100.0 && outputs[2][33_000..] == tone[33_000..]);
}

#[test]
fn a_layout_that_is_too_wide_is_reported_and_heard_on_headphones() {
    let mut plugin = monitor(" 16", &[("Layout", "22.2")]);
    assert_eq!(plugin.text("Layout"), "22.2 (needs 24 outputs; playing headphones)");
    let heard = bounce(&mut plugin, 1);
    plugin.set("Monitor", "headphones");
    assert!(energy(&heard[0]) > 1.0 && heard == bounce(&mut plugin, 1));
}

#[test]
fn a_binaural_bus_passes_without_latency() {
    let mut plugin = monitor("", &[("Layout", "headphones"), ("Monitor", "headphones")]);
    assert_gains(&mut plugin, 2, &[(1, 1.0)]);
}
