use periphon_dsp::panning::harmonics::evaluate;
use periphon_dsp::sphere::direction;

use super::*;
use crate::hrtf::testing::{delay_seconds, gains, transform};
use crate::render::testing::{HEAD, assert_clean, engine, responses};
use crate::testing::RATE;
use crate::{Controls, Engine, EngineSize, Position, Renderer, Rig, RigSettings, Routing};

type Complex = realfft::num_complex::Complex64;

fn transaural(layout: &str) -> Engine {
    engine(layout, 4, |it| (it.renderer, it.bformat_orders) = (Renderer::Transaural, vec![1]))
}

/// The left ear's signal over the right one's, for the made-up head alone with a source.
fn ratio(direction: DVec3, hertz: f64) -> Complex {
    let [left, right] = gains(direction);
    Complex::from_polar(left / right, -std::f64::consts::TAU * hertz * delay_seconds(direction))
}

/// The same with the stereo speakers playing `feeds`.
fn ratio_at_seat(feeds: &[Vec<f32>], seat: Pose, hertz: f64) -> Complex {
    let [left, right] = [0, 1].map(|ear| {
        let from = |(feed, azimuth): (&Vec<f32>, f64)| {
            let offset = seat.rotation().transpose() * (direction(azimuth, 0.0) - seat.position);
            let (toward, metres) = offset.normalize_and_length();
            let seconds = metres / 343.0 + (0.5 - ear as f64) * delay_seconds(toward);
            let phase = -std::f64::consts::TAU * hertz * seconds;
            transform(feed, hertz / RATE) * Complex::from_polar(gains(toward)[ear] / metres, phase)
        };
        feeds.iter().zip([30.0, -30.0]).map(from).sum::<Complex>()
    });
    left / right
}

#[test]
fn the_ears_get_what_the_source_would_give_wherever_the_seat_is() {
    let (mut engine, source) = (transaural("stereo"), direction(100.0, 0.0) * 2.0);
    let aside = Pose { position: DVec3::new(0.2, -0.3, 0.0), yaw: -15.0, pitch: 10.0, roll: 5.0 };
    for seat in [Pose::default(), aside] {
        let to_head = seat.rotation().transpose();
        let object = responses(&mut engine, &[1.0], |controls| {
            (controls.seat, controls.objects[0].position) = (seat, Position::Cartesian(source));
        });
        for hertz in [500.0, 1500.0, 2500.0] {
            let expected = ratio(to_head * (source - seat.position).normalize(), hertz);
            let error = (ratio_at_seat(&object, seat, hertz) / expected - 1.0).norm();
            assert!(error < 0.15, "{seat:?} at {hertz} Hz: {error}");
        }
    }
}

#[test]
fn a_field_stays_put_while_listener_and_seat_turn() {
    let mut engine = transaural("stereo");
    let seat = Pose { yaw: 15.0, pitch: 20.0, roll: -10.0, ..Pose::default() };
    let listener = Pose { yaw: 70.0, pitch: -30.0, ..Pose::default() };
    let to_head = (listener.rotation() * seat.rotation()).transpose();
    let mut level_ratio = |source: DVec3, listener: Pose| {
        let feeds = responses(&mut engine, &evaluate(source, 1)[..4], |controls: &mut Controls| {
            (controls.seat, controls.listener) = (seat, listener);
            (0..4).for_each(|acn| controls.objects[acn].routing = Routing::Ambisonic(acn as u8));
        });
        ratio_at_seat(&feeds, seat, 3000.0).norm()
    };
    let (left, right) = (to_head.transpose() * DVec3::NEG_X, to_head.transpose() * DVec3::Y);
    assert!(level_ratio(left, listener) > 2.0 && (level_ratio(right, listener) - 1.0).abs() < 0.15);
}

#[test]
fn a_wider_layout_plays_on_its_front_pair_and_one_speaker_is_refused() {
    let feeds = responses(&mut transaural("22.2"), &[1.0], |_| {});
    let sounding = (0..24).filter(|&channel| feeds[channel].iter().any(|&sample| sample != 0.0));
    assert_eq!(sounding.collect::<Vec<_>>(), [6, 7]);
    for layout in ["mono", "ambix1", "headphones"] {
        let mut settings = RigSettings::new(Layout::built_in(layout).unwrap());
        (settings.renderer, settings.hrtf) = (Renderer::Transaural, Some(HEAD.clone()));
        let error = Rig::new(&settings, EngineSize { sample_rate: RATE, objects: 1, channels: 4 });
        assert!(matches!(error.err(), Some(crate::RigError::Unsuitable { .. })));
    }
}

#[test]
fn an_lfe_send_comes_with_the_latency() {
    let mut engine = transaural("5.1");
    let feeds = responses(&mut engine, &[1.0], |controls| controls.objects[0].lfe_gain = 0.5);
    assert_eq!((engine.latency_samples(), feeds[3][512]), (512, 0.5));
}

#[test]
fn a_moving_object_and_a_moving_head_are_clean() {
    assert_clean(&mut transaural("stereo"), 1, |seconds, controls| {
        controls.objects[0].position = Position::polar(90.0 * seconds, 0.0, 1.5);
        (controls.seat.yaw, controls.seat.position.x) = (-60.0 * seconds, 0.3 * seconds);
        controls.head.size = 100.0 + 20.0 * seconds;
    });
}

#[test]
fn any_seat_gives_bounded_output() {
    let mut engine = transaural("stereo");
    for position in [direction(30.0, 0.0), DVec3::X * 50.0, DVec3::Y * 0.866, DVec3::splat(1e8)] {
        let seat = Pose { position, yaw: 90.0, ..Pose::default() };
        let feeds = responses(&mut engine, &[1.0], |controls| controls.seat = seat);
        assert!(feeds.concat().iter().all(|sample| sample.abs() < 8.0), "{position}");
    }
}
