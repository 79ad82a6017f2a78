use std::f64::consts::TAU;

use glam::DVec3;
use periphon_dsp::air_absorption_db_per_metre;

use super::*;
use crate::testing::{RATE, largest_difference, noise, play, sine, stray_energy_db};
use crate::{
    Controls, DistanceLaw, Engine, EngineSize, Layout, Position, Response, Rig, RigSettings,
};

/// An engine that serves `control`, which gets the time in seconds, for `seconds`.
fn engine_for(
    layout: &str,
    objects: usize,
    seconds: f64,
    control: &impl Fn(f64, &mut Controls),
) -> Engine {
    let mut settings = RigSettings::new(Layout::built_in(layout).unwrap());
    let mut controls = Controls::new(objects);
    for step in 0..=20 {
        control(seconds * f64::from(step) / 20.0, &mut controls);
        settings.acoustics.include(&controls);
    }
    settings.acoustics = settings.acoustics.with_headroom();
    let size = EngineSize { sample_rate: RATE, objects, channels: settings.channels() };
    Engine::new(size, Rig::new(&settings, size).unwrap())
}

fn render(
    layout: &str,
    inputs: &[Vec<f32>],
    block: usize,
    control: impl Fn(f64, &mut Controls),
) -> Vec<Vec<f32>> {
    let mut engine = engine_for(layout, inputs.len(), inputs[0].len() as f64 / RATE, &control);
    play(&mut engine, inputs, block, |time, controls| control(time as f64 / RATE, controls))
}

/// One object on an exact path, without a distance law, as the W of a B-format hears it.
fn pressure(input: Vec<f32>, control: impl Fn(f64, &mut Controls)) -> Vec<f32> {
    let control = |seconds, controls: &mut Controls| {
        (controls.objects[0].response, controls.listener_response) =
            (Response::Exact, Response::Exact);
        controls.objects[0].attenuation.law = DistanceLaw::None;
        control(seconds, controls);
    };
    render("ambix1", &[input], 512, control).swap_remove(0)
}

fn put(controls: &mut Controls, x: f64, y: f64) -> &mut Propagation {
    controls.objects[0].position = Position::Cartesian(DVec3::new(x, y, 0.0));
    &mut controls.objects[0].propagation
}

fn pitch(samples: &[f32]) -> f64 {
    let rising = samples.windows(2).enumerate().filter(|(_, it)| it[0] < 0.0 && it[1] >= 0.0);
    let times: Vec<_> =
        rising.map(|(n, it)| n as f64 + f64::from(it[0] / (it[0] - it[1]))).collect();
    RATE * (times.len() - 1) as f64 / (times[times.len() - 1] - times[0])
}

/// The gain of a still scene at a frequency, in decibels.
fn level_db(hertz: f64, control: impl Fn(&mut Controls)) -> f64 {
    let output = pressure(sine(hertz, 9600), |_, controls| control(controls));
    10.0 * (output[4800..].iter().map(|&it| f64::from(it * it)).sum::<f64>() / 2400.0).log10()
}

fn wall(x1: f64, x2: f64, y: f64, top: f64) -> Wall {
    Wall { x1, x2, y1: y, y2: y, top, ..Wall::default() }
}

fn everything(seconds: f64, controls: &mut Controls) {
    let acoustics = &mut controls.acoustics;
    (acoustics.air.absorption, acoustics.shoebox.enabled) = (true, true);
    (acoustics.room, acoustics.shoebox.order) = (RoomPreset::Room.room(), 1);
    acoustics.walls = vec![wall(-1.0, 1.0, 1.5, 1.0)].try_into().unwrap();
    let object = &mut controls.objects[0];
    object.position = Position::polar(90.0 * seconds - 70.0, 10.0, 3.0 - 0.5 * seconds);
    (object.propagation.doppler, object.propagation.cone.inner) = (true, 60.0);
    object.propagation.occlusion = 0.2 * seconds;
}

#[test]
fn doppler_has_the_pitch_of_a_moving_source_and_of_a_moving_listener() {
    for (source, listener, amount, expected) in [
        (-34.3, 0.0, 1.0, 440.0 / 0.9),
        (34.3, 0.0, 1.0, 400.0),
        (0.0, 34.3, 1.0, 484.0),
        (0.0, -34.3, 1.0, 396.0),
        (34.3, 34.3, 1.0, 440.0),
        (34.3, 0.0, 0.5, 440.0 / 1.05),
    ] {
        let output = pressure(sine(440.0, 24_000), |seconds, controls| {
            controls.listener.position.y = listener * seconds;
            let it = put(controls, 0.0, 30.0 + source * seconds);
            (it.doppler, it.doppler_amount) = (true, amount);
        });
        let found = pitch(&output[9600..]);
        assert!((found - expected).abs() < 0.01, "{source} {listener}: {found}");
    }
}

#[test]
fn a_close_pass_is_within_80_db_of_the_exact_waveform_at_10_khz() {
    let (speed, gap, c) = (30.0, 3.0, 343.0);
    let output = pressure(sine(10_000.0, 48_000), |seconds, controls| {
        put(controls, speed * (seconds - 0.5), gap).doppler = true;
    });
    let error = (9600..48_000).map(|n| {
        // Sample n ends at the time n + 1. The delay d solves (c d)² = (x - speed d)² + gap².
        let (x, a) = (speed * ((n + 1) as f64 / RATE - 0.5), c * c - speed * speed);
        let delay = (((x * speed).powi(2) + a * (x * x + gap * gap)).sqrt() - x * speed) / a;
        (f64::from(output[n]) - (TAU * 1e4 * (n as f64 / RATE - delay)).sin()).powi(2)
    });
    let error_db = 10.0 * (error.sum::<f64>() / 19_200.0).log10();
    println!("close pass: {error_db:.1} dB");
    assert!(error_db < -80.0, "{error_db}");
}

#[test]
fn the_direction_is_that_of_the_time_of_emission() {
    let output = render("ambix1", &[vec![1.0; 48_000]], 512, |seconds, controls| {
        controls.objects[0].response = Response::Exact;
        put(controls, 171.5 * (seconds - 1.0), 50.0).doppler = true;
    });
    // Abreast at half the speed of sound, it is heard from 30 degrees behind.
    assert!((output[1][47_999] / output[0][47_999] - 0.5).abs() < 1e-3);
}

#[test]
fn a_jump_crossfades_and_keeps_the_pitch() {
    for (response, far) in
        [(Response::Exact, 40.0), (Response::Glide, 40.0), (Response::Glide, 6.0)]
    {
        let output = pressure(sine(3000.0, 48_000), |seconds, controls| {
            controls.objects[0].response = response;
            put(controls, 0.0, if (0.4..0.7).contains(&seconds) { far } else { 5.0 }).doppler =
                true;
        });
        let stray_db = stray_energy_db(&[output[4800..].to_vec()], 3000.0);
        assert!(stray_db < -80.0, "{response:?} {far}: {stray_db}");
    }
}

#[test]
fn automation_in_steps_gives_a_steady_pitch() {
    let output = pressure(sine(440.0, 48_000), |seconds, controls| {
        controls.objects[0].response = Response::Glide;
        put(controls, 0.0, 5.0 + 34.3 * (seconds * RATE / 1024.0 + 0.01).floor() * 1024.0 / RATE)
            .doppler = true;
    });
    for part in output[24_000..].chunks_exact(400) {
        assert!((pitch(part) - 400.0).abs() < 1.5, "{}", pitch(part));
    }
}

#[test]
fn at_and_past_the_speed_of_sound_it_stays_bounded_and_is_heard_as_it_leaves() {
    for mach in [0.95, 1.0, 2.0] {
        let output = pressure(sine(440.0, 72_000), |seconds, controls| {
            put(controls, 343.0 * mach * (seconds - 0.5), 5.0).doppler = true;
        });
        assert!(output.iter().all(|sample| sample.abs() < 1.5));
        let found = pitch(&output[48_000..]);
        assert!((found - 440.0 / (1.0 + mach)).abs() < 0.5, "{mach}: {found}");
    }
}

#[test]
fn the_air_takes_what_the_standard_says() {
    for (metres, celsius, humidity) in
        [(20.0, 20.0, 50.0), (100.0, 20.0, 50.0), (100.0, 15.0, 20.0), (1000.0, 10.0, 70.0)]
    {
        for hertz in [250.0, 1000.0, 2000.0, 3000.0, 4000.0, 6000.0, 8000.0, 12_000.0, 16_000.0] {
            let found = level_db(hertz, |controls| {
                put(controls, 0.0, metres);
                controls.acoustics.air = Air { absorption: true, temperature: celsius, humidity };
            });
            let expected = -metres * air_absorption_db_per_metre(hertz, celsius, humidity);
            println!("air {metres} m {hertz} Hz: {found:.2} for {expected:.2}");
            let is_right = (found - expected).abs() < 0.2 - 0.13 * expected;
            assert!(
                is_right || (expected < -30.0 && found < -27.0),
                "{metres} {hertz}: {found} {expected}"
            );
        }
    }
}

#[test]
fn cones_occlusion_and_obstruction_have_their_levels() {
    // The object is in front, so at a yaw of 180 it faces the listener.
    for (yaw, occlusion, obstruction, bass_db, treble_db) in [
        (150.0, 0.0, 0.0, 0.0, 0.0),
        (-90.0, 0.0, 0.0, -6.0, -12.0),
        (0.0, 0.0, 0.0, -12.0, -24.0),
        (180.0, 1.0, 0.0, -10.0, -40.0),
        (180.0, 0.0, 0.5, -2.0, -12.0),
    ] {
        for (hertz, expected) in [(100.0, bass_db), (5000.0, treble_db)] {
            let found = level_db(hertz, |controls| {
                let it = put(controls, 0.0, 2.0);
                (it.cone.inner, it.cone.outer, it.facing.yaw) = (90.0, 270.0, yaw);
                (it.occlusion, it.obstruction) = (occlusion, obstruction);
            });
            assert!((found - expected).abs() < 0.5, "{yaw} {hertz}: {found} {expected}");
        }
    }
}

#[test]
fn an_object_can_face_the_way_it_moves() {
    let output = pressure(vec![1.0; 48_000], |seconds, controls| {
        let it = put(controls, 20.0 * seconds - 10.0, 1.0);
        (it.cone.inner, it.cone.outer, it.facing.motion) = (90.0, 270.0, true);
    });
    assert!((output[9600] - 1.0).abs() < 1e-3 && (output[47_000] - 0.251).abs() < 5e-3);
}

#[test]
fn a_wall_diffracts_as_maekawa_found_and_transmits_what_it_is_set_to() {
    let behind = |wall: Wall| {
        move |controls: &mut Controls| {
            put(controls, 0.0, 8.0);
            controls.acoustics.walls = vec![wall].try_into().unwrap();
        }
    };
    // Over a wall 3 m above both, the way is 10 m instead of 8.
    let screen = Wall { transmission_db: Some(-200.0), ..wall(-1000.0, 1000.0, 4.0, 3.0) };
    let pane = Wall { transmission_db: Some(-10.0), top: 1000.0, ..screen };
    for hertz in [250.0, 1000.0, 4000.0] {
        let expected = -10.0 * (3.0 + 20.0 * 2.0 * 2.0 * hertz / 343.0f64).log10();
        assert!((level_db(hertz, behind(screen)) - expected).abs() < 0.5, "{hertz}");
        assert!((level_db(hertz, behind(pane)) + 10.0).abs() < 0.1);
        assert!(level_db(hertz, behind(Wall { top: -3.0, ..screen })).abs() < 0.01);
    }
}

#[test]
fn a_wall_reflects_what_it_does_not_absorb() {
    let mut input = vec![0.0; 4800];
    input[0] = 1.0;
    let output = pressure(input, |_, controls| {
        put(controls, 0.0, 1.0);
        let wall =
            Wall { absorption: Some(Absorption([0.36; 6])), ..wall(-900.0, 900.0, 4.43, 900.0) };
        controls.acoustics.walls = vec![wall].try_into().unwrap();
    });
    assert!((output[0] - 1.0).abs() < 1e-3 && (output[960] - 0.8 / 7.86).abs() < 1e-3);
}

#[test]
fn a_moving_sine_stays_clean_through_everything() {
    for response in [Response::Exact, Response::Glide] {
        let output = render("7.1.4", &[sine(1000.0, 96_000)], 512, |seconds, controls| {
            everything(seconds, controls);
            controls.objects[0].response = response;
        });
        let settled: Vec<_> = output.iter().map(|it| it[24_000..].to_vec()).collect();
        let stray_db = stray_energy_db(&settled, 1000.0);
        println!("moving sine: {stray_db:.1} dB");
        assert!(stray_db < -80.0, "{response:?}: {stray_db}");
    }
}

#[test]
fn settings_change_without_clicks() {
    let output = render("quad", &[sine(1000.0, 96_000)], 512, |seconds, controls| {
        everything(0.0, controls);
        let (is_late, acoustics) = (seconds > 1.0, &mut controls.acoustics);
        if (0.7..1.4).contains(&seconds) {
            (acoustics.room, acoustics.speed_of_sound) = (RoomPreset::Cave.room(), 300.0);
            (acoustics.shoebox.order, acoustics.shoebox.width) = (2, 12.0);
            (acoustics.shoebox.floor, acoustics.walls) = (Material::Carpet, Walls::default());
        }
        let it = &mut controls.objects[0].propagation;
        (it.doppler, it.obstruction) = (!is_late, f64::from(u8::from(is_late)));
    });
    let settled: Vec<_> = output.iter().map(|it| it[24_000..].to_vec()).collect();
    let stray_db = stray_energy_db(&settled, 1000.0);
    println!("settings: {stray_db:.1} dB");
    assert!(stray_db < -60.0, "{stray_db}");
}

#[test]
fn the_output_does_not_depend_on_the_blocks_and_repeats_after_a_reset() {
    let burst = |start: usize, seed| {
        [vec![0.0; start], noise(3000, seed), vec![0.0; 9000 - start]].concat()
    };
    let inputs = [burst(301, 1), burst(4000, 2)];
    let expected = render("quad", &inputs, 4096, everything);
    let mut engine = engine_for("quad", 2, 0.25, &everything);
    for block in [1, 37, 128] {
        engine.reset();
        let found =
            play(&mut engine, &inputs, block, |time, it| everything(time as f64 / RATE, it));
        assert!(largest_difference(&found, &expected) < 1e-6, "{block}");
    }
}

#[test]
fn an_object_that_needs_nothing_is_untouched_and_values_that_are_no_numbers_do_no_harm() {
    let inputs = [vec![0.0; 2000], noise(2000, 1)];
    let with = render("quad", &inputs, 100, |_, controls| put(controls, 1.0, 1.0).doppler = true);
    assert_eq!(largest_difference(&with, &render("quad", &inputs, 100, |_, _| {})), 0.0);

    let output = render("quad", &[noise(9600, 1)], 100, |seconds, controls| {
        everything(seconds, controls);
        if (0.05..0.1).contains(&seconds) {
            let it = put(controls, f64::NAN, 1e300);
            (it.doppler_amount, it.cone.outer, it.room_db) = (f64::NAN, f64::NAN, f64::INFINITY);
            (controls.acoustics.speed_of_sound, controls.listener.position.x) = (0.0, f64::NAN);
            controls.acoustics.shoebox.absorption[0] = Some(Absorption([f64::NAN; 6]));
            controls.acoustics.walls = vec![wall(0.0, 0.0, f64::NAN, 0.0)].try_into().unwrap();
        }
    });
    assert!(output.concat().iter().all(|sample| sample.abs() < 10.0));
}

#[test]
fn a_rig_says_when_it_must_be_rebuilt() {
    let mut controls = Controls::new(2);
    assert_eq!(AcousticNeeds::of(&controls), AcousticNeeds::default());
    let changes: [fn(&mut Controls); 7] = [
        |it| put(it, 0.0, 1.0).doppler = true,
        |it| put(it, 0.0, 500.0).doppler = true,
        |it| it.objects[1].propagation.obstruction = 0.1,
        |it| it.acoustics.room.enabled = true,
        |it| it.acoustics.shoebox.enabled = true,
        |it| it.acoustics.shoebox.order = 3,
        |it| it.acoustics.walls = vec![Wall::default()].try_into().unwrap(),
    ];
    for change in changes {
        let before = AcousticNeeds::of(&controls).with_headroom();
        put(&mut controls, 0.0, 20.0);
        assert!(before.serve(&controls, false));
        change(&mut controls);
        assert!(
            !before.serve(&controls, false) && AcousticNeeds::of(&controls).serve(&controls, true)
        );
    }
}
