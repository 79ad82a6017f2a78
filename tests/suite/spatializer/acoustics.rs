//! Propagation, rooms and the head, switched on by parameters in a playing plugin.

use periphon_tests::signals::{correlation, energy, largest_difference};

use super::*;

fn in_front(distance: &str) -> Instance {
    let mut plugin = spatializer(" 16");
    set_all(
        &mut plugin,
        &[("Object 1 Azimuth", "0"), ("Object 1 Distance", distance), ("Distance Law", "none")],
    );
    plugin
}

/// The impulse response without the latency.
fn response(plugin: &mut Instance, frames: usize) -> Vec<Vec<f32>> {
    impulse_response(plugin, 128);
    plugin.serve_requests();
    let latency = plugin.latency();
    impulse_response(plugin, latency + frames).iter().map(|it| it[latency..].to_vec()).collect()
}

#[test]
fn doppler_delays_by_the_time_of_travel() {
    let mut plugin = in_front("3.43");
    plugin.set("Object 1 Doppler", "On");
    assert_eq!(peak_frame(&response(&mut plugin, 2048)[CENTRE]), 480);
    plugin.set("Speed of Sound", 171.5);
    assert_eq!(peak_frame(&response(&mut plugin, 2048)[CENTRE]), 960);
    plugin.set("Object 1 Doppler", "Off");
    assert_gains(&mut plugin, 1, &[(CENTRE, 1.0)]);
}

#[test]
fn air_and_cones_take_what_they_should() {
    let mut plugin = in_front("100");
    let level_db = |plugin: &mut Instance, hertz| {
        20.0 * magnitude(&impulse_response(plugin, 2048)[CENTRE], hertz).log10()
    };
    plugin.set("Air Absorption", "On");
    // ISO 9613-1 gives 29.7 dB a kilometre at 4 kHz, 20 °C and 50%.
    assert!((level_db(&mut plugin, 4000.0) + 2.97).abs() < 0.3);
    set_all(
        &mut plugin,
        &[("Air Absorption", "Off"), ("Object 1 Cone Inner", "60"), ("Object 1 Cone Outer", "120")],
    );
    assert!((level_db(&mut plugin, 50.0) + 12.0).abs() < 0.3);
    plugin.set("Object 1 Facing Yaw", 180);
    assert!(level_db(&mut plugin, 5000.0).abs() < 0.01);
}

#[test]
fn the_room_decays_as_set_and_each_bounce_is_the_same() {
    let mut plugin = in_front("1");
    set_all(&mut plugin, &[("Room On", "On"), ("Room Decay", "0.6"), ("Room Treble Ratio", "1")]);
    let outputs = impulse_response(&mut plugin, 24_000);
    let level_db = |start: usize| {
        10.0 * outputs.iter().map(|it| energy(&it[start..start + 4800])).sum::<f64>().log10()
    };
    // In half the decay time it falls by 30 dB.
    assert!((level_db(4800) - level_db(19_200) - 30.0).abs() < 3.0);
    assert_eq!(largest_difference(&impulse_response(&mut plugin, 24_000), &outputs), 0.0);
}

#[test]
fn the_shoebox_reflects_from_behind_and_a_wall_shades() {
    let mut plugin = in_front("1");
    set_all(&mut plugin, &[("Layout", "ring:4:2"), ("Shoebox On", "On"), ("Shoebox Order", "1")]);
    set_all(
        &mut plugin,
        &[("Shoebox Depth", "3.43"), ("Shoebox Floor Z", "-10"), ("Shoebox Height", "20")],
    );
    // By way of the back wall it travels the room's depth further.
    assert!(peak_frame(&response(&mut plugin, 1024)[2]).abs_diff(480) <= 1);

    set_all(&mut plugin, &[("Shoebox On", "Off"), ("Object 1 Distance", "4")]);
    load_setting(&mut plugin, "walls", json!([{ "x1": -5, "y1": 2, "x2": 5, "y2": 2, "top": 3 }]));
    assert!(magnitude(&impulse_response(&mut plugin, 2048)[0], 2000.0) < 0.15);
}

#[test]
fn a_larger_head_has_a_longer_delay_and_a_near_sound_a_larger_difference() {
    let mut plugin = spatializer("");
    plugin.set("Object 1 Azimuth", 90);
    let [small, large] = [80, 120].map(|size| {
        plugin.set("Head Size", size);
        let ears = bounce(&mut plugin, 1);
        (0..60)
            .max_by(|&a, &b| {
                correlation(&ears[0], &ears[1][a..])
                    .total_cmp(&correlation(&ears[0], &ears[1][b..]))
            })
            .unwrap()
    });
    assert!((large as f64 / small as f64 - 1.5).abs() < 0.15, "{small} and {large} samples");
    let [far, near] = [1.0, 0.2].map(|metres| {
        plugin.set("Object 1 Distance", metres);
        let ears = impulse_response(&mut plugin, 2048);
        magnitude(&ears[0], 200.0) / magnitude(&ears[1], 200.0)
    });
    assert!(near > 2.0 * far);
}
