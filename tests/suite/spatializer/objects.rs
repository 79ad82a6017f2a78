//! Each parameter of an object and of the listener, against what geometry says.

use std::f32::consts::FRAC_1_SQRT_2;

use periphon_tests::clap::Change;
use periphon_tests::signals::{SPEECH_RATE, correlation, energy, speech};

use super::*;

#[test]
fn speech_under_automation_reaches_the_speakers_it_is_sent_to() {
    // Between two speakers, by the tangent law: 10 degrees is 5 from the middle of a pair 30 apart.
    let (far, near) = (10f32.to_radians().sin(), 20f32.to_radians().sin());
    let stops: [(f32, f32, &Gains); 6] = [
        (0.0, 0.0, &[(CENTRE, 1.0)]),
        (10.0, 0.0, &[(CENTRE, near / far.hypot(near)), (LEFT, far / far.hypot(near))]),
        (90.0, 0.0, &[(LEFT_SIDE, 1.0)]),
        (180.0, 0.0, &[(LEFT_REAR, FRAC_1_SQRT_2), (RIGHT_REAR, FRAC_1_SQRT_2)]),
        (-135.0, 30.0, &[(TOP_RIGHT_REAR, 1.0)]),
        (-30.0, 0.0, &[(RIGHT, 1.0)]),
    ];
    let stay = speech().len() / (stops.len() + 1);
    for suffix in [" 16", " 32", " 64", " 128", " Multi-Out"] {
        let mut plugin = spatializer(suffix);
        plugin.activate(SPEECH_RATE, 512);
        assert_eq!(plugin.latency(), 0);
        let mut changes = Vec::new();
        for (index, (azimuth, elevation, _)) in stops.iter().enumerate() {
            changes.push(plugin.change(index * stay, "Object 1 Azimuth", azimuth));
            changes.push(plugin.change(index * stay, "Object 1 Elevation", elevation));
        }
        let outputs = plugin.render(&[speech().to_vec()], &changes);
        for (index, (.., expected)) in stops.iter().enumerate() {
            let settled = index * stay + stay / 2..(index + 1) * stay;
            assert!(energy(&speech()[settled.clone()]) > 1.0);
            assert_channels(
                &speech()[settled.clone()],
                outputs.iter().map(|out| &out[settled.clone()]),
                expected,
            );
        }
    }
}

#[test]
fn speech_on_headphones_is_louder_and_earlier_in_the_nearer_ear() {
    let mut plugin = spatializer("");
    plugin.activate(SPEECH_RATE, 512);
    let half = speech().len() / 2;
    let changes =
        [plugin.change(0, "Object 1 Azimuth", 90), plugin.change(half, "Object 1 Azimuth", -90)];
    let ears = plugin.render(&[speech().to_vec()], &changes);
    for (near, far, frames) in [(0, 1, 0..half), (1, 0, half + 4000..2 * half)] {
        let (near, far) = (&ears[near][frames.clone()], &ears[far][frames]);
        assert!(energy(near) > 2.0 * energy(far));
        let lag = (0..40)
            .max_by(|&a, &b| correlation(near, &far[a..]).total_cmp(&correlation(near, &far[b..])));
        // Woodworth's formula gives 0.66 ms for a head of 8.75 cm radius, and low frequencies lag more.
        let lag_ms = lag.unwrap() as f64 / SPEECH_RATE * 1000.0;
        assert!((0.55..0.9).contains(&lag_ms), "{lag_ms} ms");
    }
}

#[test]
fn azimuth_that_wraps_takes_the_short_way() {
    let mut plugin = spatializer(" 16");
    let changes =
        [plugin.change(0, "Object 1 Azimuth", 170), plugin.change(1000, "Object 1 Azimuth", -170)];
    let outputs = plugin.render(&[vec![1.0; 12_000]], &changes);
    assert!(
        outputs[LEFT_REAR][0] > outputs[RIGHT_REAR][0]
            && outputs[LEFT_REAR][11_999] < outputs[RIGHT_REAR][11_999]
    );
    for channel in [LEFT, RIGHT, CENTRE, LEFT_SIDE, RIGHT_SIDE] {
        assert!(energy(&outputs[channel]) < 1e-6, "channel {} was passed", channel + 1);
    }
}

#[test]
fn the_first_pair_starts_as_stereo_and_the_last_input_is_an_object() {
    for (suffix, last) in [(" 16", 16), (" 32", 32), (" 64", 64), (" 128", 64)] {
        let mut plugin = spatializer(suffix);
        assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
        assert_gains(&mut plugin, 2, &[(RIGHT, 1.0)]);
        plugin.set(&format!("Object {last} Azimuth"), -90);
        plugin.set(&format!("Object {last} Elevation"), 0);
        assert_gains(&mut plugin, last, &[(RIGHT_SIDE, 1.0)]);
    }
}

#[test]
fn cartesian_coordinates_rule_once_they_are_chosen() {
    let mut plugin = spatializer(" 16");
    plugin.set("Object 1 Coordinates", "cartesian");
    assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
    plugin.set("Object 1 X", 2);
    plugin.set("Object 1 Y", 0);
    assert_gains(&mut plugin, 1, &[(RIGHT_SIDE, 0.5)]);
    plugin.set("Object 1 Coordinates", "polar");
    assert_gains(&mut plugin, 1, &[(LEFT, 1.0)]);
}

#[test]
fn a_linked_pair_moves_as_one() {
    let mut plugin = spatializer(" 16");
    for (name, value) in
        [("Objects 3+4 Link", "On"), ("Objects 3+4 Width", "90"), ("Object 3 Azimuth", "45")]
    {
        plugin.set(name, value);
    }
    assert_gains(&mut plugin, 3, &[(LEFT_SIDE, 1.0)]);
    assert_gains(&mut plugin, 4, &[(CENTRE, 1.0)]);
    plugin.set("Object 3 Azimuth", 180);
    assert_gains(&mut plugin, 3, &[(RIGHT_REAR, 1.0)]);
    assert_gains(&mut plugin, 4, &[(LEFT_REAR, 1.0)]);
}

#[test]
fn gains_mute_send_and_spread_do_what_they_say() {
    let mut plugin = spatializer(" 16");
    plugin.set("Object 1 Gain", -20);
    plugin.set("Master Gain", 6.0206);
    assert_gains(&mut plugin, 1, &[(LEFT, 0.2)]);
    plugin.set("Object 1 Mute", "On");
    assert_gains(&mut plugin, 1, &[]);

    plugin.set("Master Gain", 0);
    plugin.set("Object 2 LFE Send", -20);
    plugin.on_audio_thread(|audio| audio.reset());
    // A constant passes whatever low-pass the send has.
    let outputs = plugin.render(&[vec![0.0; 9600], vec![1.0; 9600]], &[]);
    assert!((outputs[LFE][9599] - 0.1).abs() < 1e-3, "{}", outputs[LFE][9599]);

    plugin.set("Object 2 LFE Send", "-inf");
    plugin.set("Object 2 Spread", 360);
    let gains: Vec<f64> =
        bounce(&mut plugin, 2).iter().map(|output| gain_of(&noise(0, 1024), output)).collect();
    assert_eq!(gains.iter().filter(|&&gain| gain > 0.05).count(), 11, "{gains:?}");
    assert!((gains.iter().map(|gain| gain * gain).sum::<f64>() - 1.0).abs() < 0.01);
}

#[test]
fn distance_follows_the_chosen_law() {
    let mut plugin = spatializer(" 16");
    plugin.set("Object 1 Distance", 4);
    for (name, value, gain) in [
        ("Distance Law", "inverse", 0.25),
        ("Distance Law", "10 dB per doubling", 0.1),
        ("Distance Law", "linear", 16.0 / 19.0),
        ("Distance Far", "5", 0.25),
        ("Distance Law", "none", 1.0),
        ("Distance Law", "inverse", 0.25),
        ("Distance Reference", "2", 0.5),
        ("Distance Max Gain", "-20", 0.1),
        ("Distance Max Gain", "0", 0.5),
        ("Distance Min Gain", "-3.0103", FRAC_1_SQRT_2),
        ("Distance Roll-Off", "0", 1.0),
    ] {
        plugin.set(name, value);
        assert_gains(&mut plugin, 1, &[(LEFT, gain)]);
    }
}

#[test]
fn the_listener_moves_and_turns() {
    let mut plugin = spatializer("");
    let heard_at = |azimuth: i32, elevation: i32| {
        let mut still = spatializer("");
        still.set("Object 1 Azimuth", azimuth);
        still.set("Object 1 Elevation", elevation);
        bounce(&mut still, 1)
    };
    for (azimuth, changes, expected) in [
        (0, &[("Listener Yaw", 90)][..], heard_at(-90, 0)),
        (0, &[("Listener Pitch", 30)], heard_at(0, -30)),
        (90, &[("Listener Roll", 30)], heard_at(90, -30)),
        (0, &[("Listener X", 1), ("Listener Y", 1)], heard_at(90, 0)),
        (0, &[("Listener Z", -1), ("Listener Y", 1)], heard_at(0, 90)),
    ] {
        plugin.set("Object 1 Azimuth", azimuth);
        changes.iter().for_each(|(name, value)| plugin.set(name, value));
        let difference =
            periphon_tests::signals::largest_difference(&bounce(&mut plugin, 1), &expected);
        assert!(difference < 1e-2, "{changes:?}: {difference}");
        changes.iter().for_each(|(name, _)| plugin.set(name, 0));
    }
}

#[test]
fn modulation_moves_the_sound_and_leaves_the_state_alone() {
    let mut plugin = spatializer(" 16");
    let before = plugin.save();
    let parameter = plugin.parameter("Object 1 Azimuth").id;
    plugin.apply(&[Change { frame: 0, parameter, value: 60.0 / 360.0, is_modulation: true }]);
    assert_gains(&mut plugin, 1, &[(LEFT_SIDE, 1.0)]);
    assert!(plugin.save() == before);
}
