use std::ops::Range;

use periphon_dsp::{Convolver, sphere};

use super::*;
use crate::hrtf::testing::{delay_seconds, flat_head, head, lag_seconds, room_response};
use crate::render::testing;
use crate::{
    Controls, DVec3, Driver, Engine, EngineSize, HrtfOptions, Layout, ObjectControls, Position,
    Response, Rig, RigError, RigSettings,
};

/// One object, steered by the time in samples.
struct Player<'a> {
    input: &'a [f32],
    steer: &'a dyn Fn(f64, &mut ObjectControls),
    block_start: usize,
    output: [Vec<f32>; 2],
}

impl Driver for Player<'_> {
    fn control(&mut self, time_samples: u64, controls: &mut Controls) {
        controls.objects[0].response = Response::Exact;
        (self.steer)(time_samples as f64, &mut controls.objects[0]);
    }

    fn input(&mut self, _: usize, frames: Range<usize>) -> Option<&[f32]> {
        Some(&self.input[self.block_start..][frames])
    }

    fn output(&mut self, channel: usize, _: Range<usize>, samples: &[f32]) {
        self.output[channel].extend(samples);
    }
}

fn engine(hrtf: &Arc<Hrtf>, sample_rate: f64) -> Result<Engine, RigError> {
    let mut settings = RigSettings::new(Layout::built_in("headphones").unwrap());
    settings.hrtf = Some(hrtf.clone());
    let size = EngineSize { sample_rate, objects: 1, channels: 2 };
    Ok(Engine::new(size, Rig::new(&settings, size)?))
}

fn play(
    engine: &mut Engine,
    input: &[f32],
    block: usize,
    steer: &dyn Fn(f64, &mut ObjectControls),
) -> [Vec<f32>; 2] {
    engine.reset();
    let mut player = Player { input, steer, block_start: 0, output: Default::default() };
    for block in input.chunks(block) {
        engine.process(block.len(), &mut player);
        player.block_start += block.len();
    }
    player.output
}

fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(5);
    (0..length).map(|_| random.f32() - 0.5).collect()
}

fn largest_difference(a: &[f32], b: &[f32]) -> f32 {
    assert!(a.len() == b.len() && a.iter().chain(b).all(|sample| sample.is_finite()));
    a.iter().zip(b).fold(0.0, |largest, (a, b)| (a - b).abs().max(largest))
}

fn room() -> Hrtf {
    let set = head(48_000.0, sphere::even_directions(6), &room_response());
    Hrtf::prepare(&set, HrtfOptions { sample_rate: 48_000.0, equalize: true }).unwrap()
}

#[test]
fn a_still_object_is_convolved_with_its_responses_after_the_latency() {
    for hrtf in [flat_head(48_000.0), room()].map(Arc::new) {
        let mut engine = engine(&hrtf, 48_000.0).unwrap();
        let mut input = noise(3000);
        input.resize(3000 + engine.tail_samples() + 1000, 0.0);
        let steer =
            |_, object: &mut ObjectControls| object.position = Position::polar(70., 20., 1.);
        let output = play(&mut engine, &input, 500, &steer);
        for (output, response) in output.iter().zip(hrtf.responses(sphere::direction(70.0, 20.0))) {
            let mut expected = vec![0.0; engine.latency_samples()];
            expected.extend(&input[..input.len() - expected.len()]);
            Convolver::new(&response).process(&mut expected);
            assert!(largest_difference(output, &expected) < 1e-5);
            assert!(output[output.len() - 1000..].iter().all(|sample| sample.abs() < 1e-7));
        }
    }
}

#[test]
fn an_object_that_moved_in_silence_starts_at_its_new_place() {
    for hrtf in [flat_head(48_000.0), room()].map(Arc::new) {
        let mut engine = engine(&hrtf, 48_000.0).unwrap();
        let pause = engine.tail_samples() + 1500;
        let input = [noise(200), vec![0.0; pause], noise(600)].concat();
        let mut from = |azimuth: f64| {
            let steer = |time, object: &mut ObjectControls| {
                let moved = time > pause as f64 - 500.0;
                object.position = Position::polar(if moved { -90.0 } else { azimuth }, 0.0, 1.0);
            };
            play(&mut engine, &input, 64, &steer)[0].split_off(pause)
        };
        assert!(largest_difference(&from(90.0), &from(-90.0)) < 1e-7);
    }
}

#[test]
fn blocks_of_any_size_give_the_same_output() {
    let input = [vec![0.0; 77], noise(2000), vec![0.0; 5001], noise(1000)].concat();
    let steer = |time: f64, object: &mut ObjectControls| {
        object.position = Position::polar(time / 20.0, time / 200.0, 1.0 + time / 9000.0);
        object.spread_degrees = (time / 10.0 - 100.0).clamp(0.0, 200.0);
    };
    for hrtf in [flat_head(44_100.0), flat_head(192_000.0), room()].map(Arc::new) {
        let mut engine = engine(&hrtf, hrtf.sample_rate()).unwrap();
        let first = play(&mut engine, &input, 1, &steer).concat();
        assert!(first.iter().any(|sample| sample.abs() > 0.1));
        for block in [128, 735, 4096] {
            let output = play(&mut engine, &input, block, &steer).concat();
            assert!(largest_difference(&output, &first) < 1e-7, "{block}");
        }
    }
}

#[test]
fn an_object_that_passes_through_the_head_does_not_jump() {
    let mut engine = engine(&Arc::new(flat_head(48_000.0)), 48_000.0).unwrap();
    let steer = |time: f64, object: &mut ObjectControls| {
        object.position = Position::Cartesian(DVec3::X * (time - 12_800.0) / 48_000.0);
    };
    // With a constant input, the output is the gain: 1.5 on this side, and up to five times that.
    let [left, _] = play(&mut engine, &[1.0; 25_600], 128, &steer);
    assert!(left[3000] - left[25_000] > 0.9 && left.iter().all(|&gain| gain < 7.5));
    assert!(left[3000..].windows(129).all(|tick| (tick[0] - tick[128]).abs() < 0.3));
    let bend = |ticks: &[f32]| (ticks[0] - 2.0 * ticks[1] + ticks[2]).abs();
    assert!(left[3000..].windows(3).all(|samples| bend(samples) < 0.003));
}

#[test]
fn a_set_for_another_rate_is_refused() {
    assert_eq!(engine(&Arc::new(flat_head(44_100.0)), 48_000.0).err(), Some(RigError::NoHrtf));
}

#[test]
fn the_size_of_the_head_scales_the_delay_between_the_ears() {
    let mut engine = testing::engine("headphones", 1, |_| {});
    let mut lag = |size: f64| {
        let ears = testing::responses(&mut engine, &[1.0], |controls| {
            (controls.objects[0].position, controls.head.size) =
                (Position::polar(-80., 0., 1.), size);
        });
        lag_seconds(&ears.try_into().unwrap(), 48_000.0)
    };
    let usual = lag(100.0);
    assert!((usual - delay_seconds(sphere::direction(-80.0, 0.0))).abs() < 2e-5);
    for (size, scale) in [(80.0, 0.8), (120.0, 1.2), (f64::INFINITY, 1.25)] {
        assert!((lag(size) - scale * usual).abs() < 1e-6, "{size}");
    }
}

#[test]
fn a_fly_that_passes_the_ear_of_a_growing_head_is_clean() {
    testing::assert_clean(&mut testing::engine("headphones", 1, |_| {}), 1, |seconds, controls| {
        let place = DVec3::new(0.2, 2.5 * (seconds - 0.45), 0.0);
        controls.objects[0].position = Position::Cartesian(place);
        controls.head.size = 80.0 + 90.0 * seconds;
    });
}

#[test]
fn an_object_that_has_left_the_near_field_sounds_as_if_it_had_never_been_there() {
    for hrtf in [flat_head(48_000.0), room()].map(Arc::new) {
        let mut engine = engine(&hrtf, 48_000.0).unwrap();
        let settled = 1000 + engine.tail_samples();
        let mut from = |distance: f64| {
            let steer = |time, object: &mut ObjectControls| {
                let is_near = (300.0..800.0).contains(&time);
                object.position = Position::polar(70.0, 0.0, if is_near { distance } else { 1.0 });
            };
            play(&mut engine, &noise(settled + 2000), 64, &steer)
                .map(|mut it| it.split_off(settled))
        };
        assert!(largest_difference(&from(0.2).concat(), &from(1.0).concat()) < 1e-6);
    }
}
