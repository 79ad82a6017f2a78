use std::f32::consts::FRAC_1_SQRT_2;

use periphon_dsp::sphere::direction;

use super::*;
use crate::hrtf::testing::{delay_seconds, gains, lag_seconds, level_db};
use crate::render::testing::{HEAD, assert_clean, engine, responses};
use crate::render::{Mixer, Vbap};
use crate::testing::{RATE, largest_difference, play};
use crate::{Controls, DVec3, Engine, EngineSize, Position, Rig, RigSettings};

fn monitored(layout: &str) -> Engine {
    engine(layout, 1, |settings| settings.monitor = Monitor::Headphones)
}

fn heard(engine: &mut Engine, azimuth: f64, set: impl Fn(&mut Controls)) -> Vec<Vec<f32>> {
    let mut ears = responses(engine, &[1.0], |controls| {
        controls.objects[0].position = Position::polar(azimuth, 0.0, 1.0);
        set(controls);
    });
    ears.iter_mut().for_each(|ear| ear.truncate(500));
    ears
}

/// Holds two ears against the formulas of the made-up head.
fn assert_comes_from(ears: &[Vec<f32>], direction: DVec3) {
    for (ear, gain) in ears.iter().zip(gains(direction)) {
        let error = level_db(ear, 300.0 / RATE) - 20.0 * gain.log10();
        assert!(error.abs() < 0.2, "{direction}: {error} dB");
    }
    let lag = lag_seconds(&[ears[0].clone(), ears[1].clone()], RATE);
    assert!((lag - delay_seconds(direction)).abs() < 2e-5);
}

#[test]
fn a_speaker_is_heard_from_its_place_and_each_turn_counts_once() {
    for (layout, speaker) in [("7.1.4", 30.0), ("ring:200:2", 36.0), ("ambix3", 30.0)] {
        let mut engine = monitored(layout);
        assert_eq!(engine.latency_samples(), 128);
        assert_comes_from(&heard(&mut engine, speaker, |_| {}), direction(speaker, 0.0));
        let turned = heard(&mut engine, speaker, |controls| controls.seat.yaw = 70.0);
        assert_comes_from(&turned, direction(speaker - 70.0, 0.0));
        let panned = heard(&mut engine, speaker + 50.0, |controls| controls.listener.yaw = 50.0);
        assert_comes_from(&panned, direction(speaker, 0.0));
    }
}

#[test]
fn a_muted_speaker_is_not_heard() {
    let (mut engine, mute) =
        (monitored("5.1"), |it: &mut Controls| it.output_gains = [1., 1., 0.].into());
    assert!(heard(&mut engine, 0.0, mute).concat().iter().all(|&sample| sample == 0.0));
    assert_comes_from(&heard(&mut engine, 30.0, mute), direction(30.0, 0.0));
}

#[test]
fn the_lfe_reaches_both_ears() {
    let mut engine = monitored("5.1");
    let [plain, mut sent] =
        [0.0, 1.0].map(|gain| heard(&mut engine, 110.0, |it| it.objects[0].lfe_gain = gain));
    sent.iter_mut().zip(&plain).for_each(|(sent, plain)| mix(sent, plain, -1.0));
    assert_comes_from(&sent, DVec3::Y);
}

#[test]
fn speakers_that_sound_travels_from_are_late_and_weak_by_their_distance() {
    let layout = Layout::built_in("ring:4:3.43").unwrap();
    let size = EngineSize { sample_rate: RATE, objects: 1, channels: 2 };
    let mut settings = RigSettings::new(layout.clone());
    settings.monitor = Monitor::Stereo;
    let mut rig = Rig::new(&settings, size).unwrap();
    let inner = Box::new(Mixer::new(Vbap::new(&layout), 1, 4));
    rig.render = Box::new(Monitored::headphones(inner, &layout, HEAD.clone(), true));
    let mut far = Engine::new(size, rig);
    let mut late = responses(&mut far, &[2.0], |controls| controls.seat.position.y = -3.43);
    late.iter_mut().for_each(|ear| *ear = ear[960..1460].to_vec());
    assert!(largest_difference(&late, &heard(&mut monitored("mono"), 0.0, |_| {})) < 1e-4);
    assert_clean(&mut far, 1, |seconds, controls| controls.seat.position.y = seconds);
}

#[test]
fn the_downmix_of_five_speakers_is_that_of_bs_775() {
    let half = FRAC_1_SQRT_2;
    let expected = [[1.0, 0.0], [0.0, 1.0], [half, half], [0.0, 0.0], [half, 0.0], [0.0, half]];
    let found = downmix::gains(&Layout::built_in("5.1").unwrap());
    assert!(largest_difference(&[found.concat()], &[expected.concat()]) < 1e-6);

    let mut engine = engine("5.1", 1, |settings| settings.monitor = Monitor::Stereo);
    let output = play(&mut engine, &[vec![1.0]], 1, |_, controls| {
        controls.objects[0].position = Position::polar(-110.0, 0.0, 1.0);
    });
    assert!(largest_difference(&output, &[vec![0.0], vec![half]]) < 1e-6);
}

#[test]
fn a_moving_object_and_a_turning_head_are_clean() {
    for layout in ["7.1.4", "ambix3"] {
        assert_clean(&mut monitored(layout), 1, |seconds, controls| {
            controls.objects[0].position = Position::polar(90.0 * seconds, 10.0, 1.0);
            (controls.seat.yaw, controls.seat.pitch) = (-90.0 * seconds, 20.0 * seconds);
        });
    }
}
