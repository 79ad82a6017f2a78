//! The engine on speakers, from controls to sound.

use crate::testing::{RATE, engine, largest_difference, noise, play, sine, stray_energy_db};
use crate::*;

/// The gain of each channel once `set` has been applied.
fn still_gains(layout: &str, set: impl Fn(&mut Controls)) -> Vec<f32> {
    let outputs = play(&mut engine(layout, 1, RATE), &[vec![1.0]], 1, |_, controls| set(controls));
    outputs.concat()
}

fn assert_gains(found: &[f32], expected: &[f32]) {
    assert!(largest_difference(&[found.to_vec()], &[expected.to_vec()]) < 1e-4, "{found:?}");
}

/// What a 2 kHz sine strays while `set` moves it for four seconds.
fn moving_sine_db(layout: &str, set: impl Fn(f64, &mut ObjectControls)) -> f64 {
    let control =
        |time: u64, controls: &mut Controls| set(time as f64 / RATE, &mut controls.objects[0]);
    let outputs = play(&mut engine(layout, 1, RATE), &[sine(2000.0, 192_000)], 512, control);
    stray_energy_db(&outputs, 2000.0)
}

#[test]
fn a_circling_sine_stays_clean() {
    for (layout, elevation, spread_degrees) in [
        ("7.1.4", 0.0, 0.0),
        ("7.1.4", 20.0, 0.0),
        ("7.1.4", 0.0, 50.0),
        ("stereo", 0.0, 0.0),
        ("22.2", 10.0, 0.0),
        ("ambix7", 0.0, 0.0),
    ] {
        let level = moving_sine_db(layout, |time, object| {
            object.position = Position::polar(90.0 * time, elevation, 1.0);
            (object.spread_degrees, object.response) = (spread_degrees, Response::Exact);
        });
        println!("{layout}, elevation {elevation}, spread {spread_degrees}: {level:.1} dB");
        assert!(level < -80.0);
    }
}

#[test]
fn automation_in_steps_that_wraps_at_the_back_stays_clean() {
    for block in [64.0, 512.0, 735.0, 1024.0] {
        let level = moving_sine_db("7.1.4", |time, object| {
            let held = (time * RATE / block).floor() * block / RATE;
            object.position = Position::polar((90.0 * held + 180.0) % 360.0 - 180.0, 0.0, 1.0);
        });
        println!("a step every {block} samples: {level:.1} dB");
        assert!(level < -80.0);
    }
}

#[test]
fn the_measure_hears_a_jump() {
    let level = moving_sine_db("7.1.4", |time, object| {
        object.position = Position::polar(90.0 * time.floor(), 0.0, 1.0);
        object.response = Response::Exact;
    });
    assert!(level > -70.0, "{level}");
}

#[test]
fn an_object_passes_through_the_centre_on_all_speakers_without_a_jump() {
    let at = |x: f64| Position::Cartesian(DVec3::new(x, 0.0, 0.0));
    for layout in ["7.1.4", "stereo", "ambix3"] {
        assert!(moving_sine_db(layout, |time, object| object.position = at(time - 2.0)) < -80.0);
    }
    let even = 0.2f32.sqrt();
    let gains = still_gains("5.1", |controls| controls.objects[0].position = at(0.0));
    assert_gains(&gains, &[even, even, even, 0.0, even, even]);
}

#[test]
fn the_listener_carries_the_speakers_along() {
    let gains = still_gains("5.1", |controls| {
        controls.objects[0].position = Position::Cartesian(DVec3::new(3.0, 2.0, 0.0));
        controls.listener =
            Pose { position: DVec3::new(3.0, 0.0, 0.0), yaw: 30.0, ..Pose::default() };
    });
    assert_gains(&gains, &[0.0, 0.5, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn the_lfe_send_follows_gain_and_distance_and_is_shared() {
    let set = |controls: &mut Controls| {
        let object = &mut controls.objects[0];
        (object.position, object.gain, object.lfe_gain) =
            (Position::polar(0.0, 0.0, 2.0), 0.8, 0.5);
    };
    assert_gains(&still_gains("5.1", set), &[0.0, 0.0, 0.4, 0.2, 0.0, 0.0]);
    assert_gains(&still_gains("3+7+0", set)[10..], &[0.1, 0.1]);
}

#[test]
fn first_order_ambix_is_w_y_z_x() {
    let gains =
        still_gains("ambix1", |it| it.objects[0].position = Position::polar(90.0, 30.0, 1.0));
    assert_gains(&gains, &[1.0, 0.866, 0.5, 0.0]);
}

#[test]
fn block_size_changes_nothing_even_for_sounds_that_come_and_go() {
    let gated = |seed: u64| {
        let open =
            |(n, x): (usize, f32)| if (n / (701 + 300 * seed as usize)) % 2 == 1 { x } else { 0.0 };
        noise(12_000, seed).into_iter().enumerate().map(open).collect()
    };
    let inputs = [gated(0), gated(1), gated(2)];
    for sample_rate in [44_100.0, 48_000.0, 96_000.0, 192_000.0] {
        let mut engine = engine("7.1.4", 3, sample_rate);
        let [reference, others @ ..] = [128, 1, 735, 4096].map(|block| {
            engine.reset();
            play(&mut engine, &inputs, block, |time, controls| {
                controls.listener.yaw = time as f64 * 0.002;
                for (index, object) in controls.objects.iter_mut().enumerate() {
                    let turn = time as f64 * 0.01 * (index + 1) as f64;
                    object.position = Position::polar(turn, turn % 50.0, 1.5);
                    object.spread_degrees = 40.0 * index as f64;
                }
            })
        });
        assert!(reference.iter().flatten().any(|&sample| sample > 0.3));
        assert!(others.iter().all(|other| largest_difference(&reference, other) < 1e-6));
    }
}

#[test]
fn an_object_that_moved_in_silence_starts_where_it_is() {
    let mut input = vec![0.0; 12_000];
    input[11_000..].fill(1.0);
    input[0] = 1.0;
    let outputs = play(&mut engine("5.1", 1, RATE), &[input], 64, |time, controls| {
        controls.objects[0].position =
            Position::polar(if time < 500 { 110.0 } else { -30.0 }, 0.0, 1.0);
    });
    let first: Vec<f32> = outputs.iter().map(|channel| channel[11_000]).collect();
    assert_gains(&first, &[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn changing_the_form_or_the_law_makes_no_step() {
    let outputs = play(&mut engine("quad", 1, RATE), &[vec![1.0; 9600]], 64, |time, controls| {
        let object = &mut controls.objects[0];
        let place = Position::polar(45.0, 0.0, 4.0);
        object.position =
            if time / 1000 % 2 == 0 { place } else { Position::Cartesian(place.point()) };
        object.attenuation.law = if time < 2500 { DistanceLaw::Inverse } else { DistanceLaw::None };
    });
    assert_gains(&[outputs[0][0], outputs[0][2400], outputs[0][9599]], &[0.25, 0.25, 1.0]);
    assert!(outputs[0].windows(2).all(|pair| (-1e-6..0.001).contains(&(pair[1] - pair[0]))));
}

#[test]
fn nan_in_the_audio_or_the_controls_does_no_harm() {
    let mut input = vec![1.0; 2000];
    input[300..303].copy_from_slice(&[f32::NAN, f32::INFINITY, f32::MAX]);
    let outputs = play(&mut engine("5.1", 1, RATE), &[input], 100, |time, controls| {
        let broken = if time == 640 { f64::NAN } else { 0.0 };
        controls.objects[0].position = Position::polar(broken, 0.0, 1.0);
        controls.listener.roll = broken;
    });
    let mut expected = vec![1.0; 2000];
    expected[300..303].fill(0.0);
    assert_gains(&outputs[2], &expected);
}

#[test]
fn a_new_rig_fades_in_and_the_old_one_comes_back() {
    let size = EngineSize { sample_rate: RATE, objects: 1, channels: 6 };
    let rig = |name| Rig::new(&RigSettings::new(Layout::built_in(name).unwrap()), size);
    let mut engine = Engine::new(size, rig("quad").unwrap());
    assert!(engine.swap(rig("mono").unwrap()).is_ok());
    let first_output = |rig: Option<Rig>| {
        play(&mut Engine::new(size, rig.unwrap()), &[vec![1.0]], 1, |_, _| {}).remove(0)
    };
    // At time 0 there is no fade.
    assert_gains(&first_output(engine.take_retired()), &[0.5f32.sqrt()]);
    play(&mut engine, &[vec![1.0; 50]], 50, |_, _| {});

    assert!(engine.swap(rig("5.1").unwrap()).is_ok());
    assert!(engine.swap(rig("quad").unwrap()).is_err() && engine.take_retired().is_none());
    let outputs = play(&mut engine, &[vec![1.0; 2000]], 77, |_, _| {});
    assert_gains(&[outputs[0][0], outputs[2][1999]], &[1.0, 1.0]);
    assert!(outputs[0].iter().zip(&outputs[2]).all(|(old, new)| (old + new - 1.0).abs() < 1e-6));
    assert!(outputs[2].windows(2).all(|pair| (pair[1] - pair[0]).abs() < 0.002));
    assert_gains(&first_output(engine.take_retired()), &[1.0]);

    let error = rig("7.1").err().unwrap().to_string();
    assert_eq!(error, "the layout 7.1 needs 8 outputs, but there are only 6");
}
