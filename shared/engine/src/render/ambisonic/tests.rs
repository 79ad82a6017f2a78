use periphon_dsp::sphere::{direction, even_directions};

use super::*;
use crate::render::testing::{assert_clean, engine, responses};
use crate::{DVec3, Position, Renderer};

fn layout(name: &str) -> Layout {
    Layout::built_in(name).unwrap()
}

/// The speakers' gains for a plane wave, as a bed would get them.
fn decode(decoder: &Decoder, direction: DVec3) -> Vec<f32> {
    let (field, mut gains) = (harmonics::evaluate(direction, 7), decoder.columns[0].1.clone());
    decoder.columns[1..]
        .iter()
        .for_each(|(acn, column)| mix(&mut gains, column, field[*acn] as f32));
    gains
}

/// The power and Gerzon's energy vector.
fn energy(layout: &Layout, gains: &[f32]) -> (f64, DVec3) {
    let powers = || gains.iter().map(|&gain| f64::from(gain).powi(2));
    let sum: DVec3 = layout.speakers().iter().zip(powers()).map(|(at, p)| at.position * p).sum();
    (powers().sum(), sum / powers().sum::<f64>())
}

#[test]
fn the_order_suits_the_layout() {
    for (name, order) in [("mono", 1), ("quad", 1), ("cube", 1), ("ring:7:1", 3), ("ring:8:1", 3)] {
        assert_eq!(Decoding::default().order_for(&layout(name)), order, "{name}");
    }
    assert_eq!(Decoding::default().order_for(&layout("ring:64:2")), 7);
    assert_eq!(Decoding { order: 2, ..Decoding::default() }.order_for(&layout("22.2")), 2);
}

#[test]
fn quad_and_cube_get_the_plain_decoder() {
    for (name, weights, factor) in [
        ("quad", Weighting::MaxRe, 2f64.sqrt()),
        ("quad", Weighting::Basic, 2.0),
        ("quad", Weighting::InPhase, 1.0),
        ("cube", Weighting::MaxRe, 3f64.sqrt()),
        ("cube", Weighting::Basic, 3.0),
        ("cube", Weighting::InPhase, 1.0),
    ] {
        let (layout, source) = (layout(name), direction(17.0, 0.0));
        let gains = decode(&Decoder::new(&layout, &Decoding { order: 0, weights }, 7), source);
        let plain: Vec<_> =
            layout.speakers().iter().map(|at| 1.0 + factor * at.position.dot(source)).collect();
        let level = plain.iter().map(|gain| gain * gain).sum::<f64>().sqrt();
        assert!(gains.iter().zip(plain).all(|(&a, b)| (f64::from(a) - b / level).abs() < 1e-5));
    }
}

#[test]
fn on_even_layouts_the_energy_vector_has_the_length_that_theory_gives() {
    let speaker = |(index, at)| crate::Speaker::new(index + 1, format!("{index}"), at);
    let ball =
        Layout::new("ball", even_directions(100).enumerate().map(speaker).collect()).unwrap();
    let circle: Vec<_> = (0..50).map(|step| direction(7.3 * f64::from(step), 0.0)).collect();
    // For order 3: the largest root of the fourth Legendre polynomial, and cos(22.5 degrees).
    for (layout, sources, length) in
        [(ball, even_directions(50).collect(), 0.8611), (layout("ring:12:1"), circle, 0.9239)]
    {
        let decoder = Decoder::new(&layout, &Decoding::default(), 3);
        for source in sources {
            let (power, vector) = energy(&layout, &decode(&decoder, source));
            assert!((10.0 * power.log10()).abs() < 0.3, "{power}");
            assert!((vector.length() - length).abs() < 0.015, "{vector}");
            assert!(vector.angle_between(source).to_degrees() < 1.5);
        }
    }
}

#[test]
fn on_domes_objects_keep_their_power_and_their_direction() {
    for name in ["7.1.4", "9.1.6", "22.2"] {
        let mut engine = engine(name, 1, |settings| settings.renderer = Renderer::Ambisonic);
        for source in even_directions(100) {
            let place =
                |it: &mut crate::Controls| it.objects[0].position = Position::Cartesian(source);
            let gains = responses(&mut engine, &[1.0], place).concat();
            let (power, vector) = energy(&layout(name), &gains);
            assert!((power - 1.0).abs() < 1e-4 && gains[3] == 0.0);
            let error = vector.angle_between(source).to_degrees();
            assert!(source.z < 0.0 || error < 20.0, "{name}, {source}: {error}");
        }
    }
}

#[test]
fn a_moving_object_is_clean() {
    for name in ["mono", "stereo", "quad", "5.1", "7.1.4"] {
        let mut engine = engine(name, 1, |settings| settings.renderer = Renderer::Ambisonic);
        assert_clean(&mut engine, 1, |seconds, controls| {
            controls.objects[0].position = Position::polar(90.0 * seconds, 40.0 * seconds, 1.0);
        });
    }
}
