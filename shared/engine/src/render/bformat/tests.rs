use std::sync::Arc;

use periphon_dsp::panning::harmonics::{channels, evaluate};
use periphon_dsp::sphere::{direction, even_directions};

use super::*;
use crate::hrtf::testing::{gains, head, level_db, room_response};
use crate::render::testing::{assert_clean, engine, responses};
use crate::testing::{RATE, largest_difference, play};
use crate::{Controls, DVec3, Engine, Hrtf, HrtfOptions, Pose, Position};

/// With a recording of each of `orders`, one after the other.
fn decoding(layout: &str, orders: &[usize]) -> Engine {
    let objects = orders.iter().map(|&order| channels(order)).sum();
    engine(layout, objects, |settings| settings.bformat_orders = orders.to_vec())
}

fn route(orders: &[usize], controls: &mut Controls) {
    let acns = orders.iter().flat_map(|&order| 0..channels(order) as u8);
    controls
        .objects
        .iter_mut()
        .zip(acns)
        .for_each(|(it, acn)| it.routing = Routing::Ambisonic(acn));
}

fn wave(direction: DVec3, order: usize) -> Vec<f64> {
    evaluate(direction, order)[..channels(order)].to_vec()
}

#[test]
fn a_turned_listener_hears_what_encoding_for_that_listener_gives() {
    let listener = Pose { yaw: 40.0, pitch: -25.0, roll: 70.0, ..Pose::default() };
    let (mut engine, source) = (decoding("ambix5", &[7]), direction(100.0, 20.0));
    let turned = responses(&mut engine, &wave(source, 7), |controls| {
        route(&[7], controls);
        controls.listener = listener;
    });
    let encoded = responses(&mut engine, &[1.0], |controls| {
        (controls.objects[0].routing, controls.listener) = (Routing::Position, listener);
        controls.objects[0].position = Position::Cartesian(source);
    });
    assert!(turned[0] == [1.0] && largest_difference(&turned, &encoded) < 1e-5);
}

#[test]
fn recordings_of_two_orders_each_get_their_own_decoder() {
    let source = direction(70.0, 0.0);
    let mut both = decoding("ring:12:1", &[3, 1]);
    for (order, heights) in
        [(3, [wave(source, 3), vec![0.0; 4]]), (1, [vec![0.0; 16], wave(source, 1)])]
    {
        let found = responses(&mut both, &heights.concat(), |it| route(&[3, 1], it));
        let mut alone = decoding("ring:12:1", &[order]);
        let expected = responses(&mut alone, &wave(source, order), |it| route(&[order], it));
        assert!(largest_difference(&found, &expected) < 1e-6);
        assert!((found.concat().iter().map(|gain| gain * gain).sum::<f32>() - 1.0).abs() < 0.01);
    }
}

#[test]
fn on_headphones_a_field_has_the_levels_of_the_head() {
    let mut engine = decoding("headphones", &[3]);
    for source in even_directions(12) {
        let ears = responses(&mut engine, &wave(source, 3), |controls| route(&[3], controls));
        for (ear, gain) in ears.iter().zip(gains(source)) {
            for hertz in [100.0, 700.0, 4000.0, 12_000.0] {
                let error = level_db(ear, hertz / RATE) - 20.0 * gain.log10();
                assert!(error.abs() < 1.0, "{source} at {hertz} Hz: {error} dB");
            }
        }
    }
}

#[test]
fn a_room_keeps_its_tail() {
    let set = head(RATE, even_directions(12), &room_response());
    let options = HrtfOptions { sample_rate: RATE, equalize: false };
    let hrtf = Arc::new(Hrtf::prepare(&set, options).unwrap());
    let mut engine =
        engine("headphones", 4, |it| (it.bformat_orders, it.hrtf) = (vec![1], Some(hrtf.clone())));
    let late = |ear: &[f32]| ear[1000..].iter().map(|tap| tap * tap).sum::<f32>();
    let (mut found, mut expected) = (0.0, 0.0);
    for source in even_directions(20) {
        found += late(&responses(&mut engine, &wave(source, 1), |it| route(&[1], it))[0][128..]);
        expected += late(&hrtf.responses(source)[0]);
    }
    assert!((10.0 * (found / expected).log10()).abs() < 1.0);
}

#[test]
fn a_turning_listener_is_clean_on_every_output() {
    for layout in ["ambix3", "7.1.4", "headphones"] {
        assert_clean(&mut decoding(layout, &[3]), 16, |seconds, controls| {
            route(&[3], controls);
            (controls.listener.yaw, controls.listener.roll) = (90.0 * seconds, 30.0 * seconds);
        });
    }
}

#[test]
fn a_field_is_as_late_as_the_renderer() {
    let mut wfs = engine("ring:16:2", 4, |settings| {
        (settings.renderer, settings.bformat_orders) = (crate::Renderer::Wfs, vec![1]);
    });
    let found = responses(&mut wfs, &[1.0], |controls| route(&[1], controls));
    let first = found[0].iter().position(|&sample| sample != 0.0);
    assert!(wfs.latency_samples() > 0 && first == Some(wfs.latency_samples()));
}

#[test]
fn a_change_of_routing_fades() {
    let output = play(&mut decoding("ambix1", &[1]), &[vec![1.0; 9000]], 100, |time, controls| {
        let routings = [Routing::Position, Routing::Ambisonic(1), Routing::Ambisonic(2)];
        controls.objects[0].routing = routings[(time as usize / 3000).min(2)];
    });
    let at = |time: usize| [0, 1, 2, 3].map(|channel| output[channel][time].round());
    assert_eq!([at(0), at(5000), at(8999)], [[1., 0., 0., 1.], [0., 1., 0., 0.], [0., 0., 1., 0.]]);
    assert!(output.iter().flat_map(|it| it.windows(2)).all(|it| (it[0] - it[1]).abs() < 0.002));
}
