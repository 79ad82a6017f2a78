//! AmbiX on the inputs.

use std::f64::consts::SQRT_2;

use super::listening::ear_differences;
use super::*;

/// The SN3D harmonics of a direction on the horizon, in ACN order, from the closed form of the
/// associated Legendre functions at 0.
fn plane_wave(order: i32, azimuth_degrees: f64) -> Vec<f64> {
    let product = |top: i32, step| (1..=top).rev().step_by(step).map(f64::from).product::<f64>();
    let harmonic = |n: i32, signed: i32| {
        let m = signed.abs();
        let sign = [1.0, 0.0, -1.0, 0.0][(n - m) as usize % 4];
        let legendre = sign * product(n + m - 1, 2) / product(n - m, 2);
        let norm = (if m == 0 { 1.0 } else { 2.0 } * product(n - m, 1) / product(n + m, 1)).sqrt();
        let (sine, cosine) = (f64::from(m) * azimuth_degrees.to_radians()).sin_cos();
        norm * legendre * if signed < 0 { sine } else { cosine }
    };
    (0..=order).flat_map(|n| (-n..=n).map(move |m| harmonic(n, m))).collect()
}

fn gains(plugin: &mut Instance, inputs: &[f64]) -> Vec<f64> {
    responses(plugin, inputs, 1).iter().map(|output| output[0].into()).collect()
}

#[test]
fn first_order_on_quad_is_the_plain_decoder_and_other_inputs_are_ignored() {
    let mut plugin = monitor(" 16", &[("Input", "ambix1"), ("Layout", "quad")]);
    let gains = gains(&mut plugin, &[plane_wave(1, 20.0), vec![1.0; 12]].concat());
    for (gain, azimuth) in gains.iter().zip([45.0f64, -45.0, 135.0, -135.0]) {
        // The four squares sum to 8.
        let expected = (1.0 + SQRT_2 * (azimuth - 20.0).to_radians().cos()) / 8f64.sqrt();
        assert!((gain - expected).abs() < 1e-3, "{gains:?}");
    }
    assert_eq!(gains[4..], [0.0; 12]);
}

#[test]
fn seventh_order_turns_against_the_listener() {
    let values = [("Input", "ambix7"), ("Layout", "ambix7"), ("Listener Yaw", "50")];
    let turned = gains(&mut monitor(" 64", &values), &plane_wave(7, 20.0));
    assert!(turned.iter().zip(plane_wave(7, -30.0)).all(|(a, b)| (a - b).abs() < 1e-5));

    // With the nose straight up, the front is below.
    let values = [("Input", "ambix1"), ("Layout", "ambix1"), ("Listener Pitch", "90")];
    let turned = gains(&mut monitor(" 16", &values), &plane_wave(1, 0.0));
    assert!(turned.iter().zip([1.0, 0.0, -1.0, 0.0]).all(|(a, b)| (a - b).abs() < 1e-5));
}

#[test]
fn on_a_ring_the_energy_vector_has_the_direction_and_the_length_of_max_re() {
    let mut plugin = monitor(" 64", &[("Layout", "ring:32:2"), ("Ambisonic Order", "7")]);
    for order in [1, 3, 7] {
        plugin.set("Input", format!("ambix{order}"));
        let powers: Vec<_> =
            gains(&mut plugin, &plane_wave(order, 70.0)).iter().map(|it| it * it).collect();
        let total: f64 = powers.iter().sum();
        let [along, across] = [f64::cos, f64::sin].map(|part| {
            let share =
                |(power, place)| power * part((11.25 * f64::from(place) - 70.0).to_radians());
            powers.iter().zip(0..32).map(share).sum::<f64>() / total
        });
        let longest = (90.0 / f64::from(order + 1)).to_radians().cos();
        assert!((along - longest).abs() < 0.015 && across.abs() < 0.01, "{order}: {along}");
        assert!(decibels(total).abs() < 0.3, "{order}: {total}");
    }
}

#[test]
fn on_headphones_a_plane_wave_comes_from_its_side() {
    let mut plugin = monitor(" 64", &[("Input", "ambix7")]);
    // First straight to the ears, then through the virtual speakers of a decoder.
    for (layout, way, head) in
        [("headphones", "off", "Listener Yaw"), ("ring:16:2", "headphones", "Seat Yaw")]
    {
        set_all(&mut plugin, &[("Layout", layout), ("Monitor", way)]);
        for (yaw, side) in [(0, 1), (180, -1), (90, 0)] {
            plugin.set(head, yaw);
            let ears = responses(&mut plugin, &plane_wave(7, 90.0), 1024);
            let (lag, level_db) = ear_differences(&ears);
            assert!((lag - 37 * side).abs() <= 5, "{layout}: {lag} samples at {yaw}");
            assert!(if side == 0 {
                level_db.abs() < 1.0
            } else {
                level_db * f64::from(side) > 6.0
            });
        }
        plugin.set(head, 0);
    }
}

#[test]
fn an_order_that_needs_more_inputs_is_reported() {
    let mut plugin = monitor(" 16", &[("Input", "ambix5"), ("Layout", "ambix3")]);
    assert_eq!(plugin.text("Layout"), "ambix3 (ambix5 needs 36 inputs; playing ambix3)");
    assert_gains(&mut plugin, 16, &[(15, 1.0)]);
    let mut plugin = monitor("", &[("Input", "ambix1")]);
    assert_eq!(plugin.text("Layout"), "stereo (ambix1 needs 4 inputs; playing channels)");
}

#[test]
fn a_change_of_input_while_playing_fades() {
    let mut plugin = monitor(" 16", &[]);
    let ways = [(1000, "ambix3"), (9000, "ambix1"), (17_000, "channels")];
    let changes = ways.map(|(frame, way)| plugin.change(frame, "Input", way));
    let outputs = plugin.render(&vec![vec![0.25; 32_000]; 16], &changes);
    assert!(outputs.iter().all(|it| largest_step(it) < 0.005 && (it[31_999] - 0.25).abs() < 1e-4));
}
