use periphon_dsp::sphere::{direction, even_directions};
use periphon_dsp::units::db_from_gain;

use super::testing::*;
use super::*;

const COLOURED: [f32; 6] = [0.0, 0.1, 0.3, -0.25, 0.05, -0.1];

fn prepare(set: &Hrirs, sample_rate: f64, equalize: bool) -> Hrtf {
    Hrtf::prepare(set, HrtfOptions { sample_rate, equalize }).unwrap()
}

#[test]
fn between_measurements_nothing_comb_filters() {
    let hrtf = flat_head(48_000.0);
    for direction in even_directions(37) {
        let responses = hrtf.responses(direction);
        assert!((lag_seconds(&responses, 48_000.0) - delay_seconds(direction)).abs() < 15e-6);
        for (response, gain) in responses.iter().zip(gains(direction)) {
            for hertz in (1..=32).map(|step| f64::from(500 * step)) {
                let error_db = level_db(response, hertz / 48_000.0) - db_from_gain(gain);
                assert!(error_db.abs() < 0.3, "{direction} at {hertz} Hz: {error_db} dB");
            }
        }
    }
}

#[test]
fn level_and_delay_survive_any_change_of_rate() {
    for (from, to) in [(44.1, 48.0), (96.0, 44.1), (48.0, 192.0), (12.0, 48.0), (48.0, 8.0)] {
        let (from, to) = (1000.0 * from, 1000.0 * to);
        let hrtf = prepare(&head(from, even_directions(30), &COLOURED), to, false);
        for direction in even_directions(30).step_by(7) {
            let responses = hrtf.responses(direction);
            assert!((lag_seconds(&responses, to) - delay_seconds(direction)).abs() < 3e-6);
            for hertz in [0.02, 0.1, 0.3].map(|share| share * f64::min(from, to)) {
                let expected =
                    level_db(&COLOURED, hertz / from) + db_from_gain(gains(direction)[0]);
                let error_db = level_db(&responses[0], hertz / to) - expected;
                assert!(error_db.abs() < 0.2, "{from} to {to} at {hertz} Hz: {error_db} dB");
            }
        }
    }
}

#[test]
fn an_equalized_set_has_the_power_of_its_input_at_every_frequency() {
    let upper = even_directions(300).filter(|direction| direction.z > -0.5);
    let hrtf = prepare(&head(44_100.0, upper, &COLOURED), 48_000.0, true);
    let responses: Vec<_> = even_directions(50).flat_map(|to| hrtf.responses(to)).collect();
    for hertz in [30.0, 100.0, 1000.0, 8000.0, 16_000.0] {
        let power = |response: &Vec<f32>| transform(response, hertz / 48_000.0).norm_sqr();
        let mean = responses.iter().map(power).sum::<f64>() / 50.0;
        assert!((mean - 1.0).abs() < 0.05, "{hertz} Hz: {mean}");
    }
}

#[test]
fn sparse_sets_cover_the_sphere() {
    for count in [1, 2, 4, 72] {
        let ring =
            (0..count).map(|step| direction(90.0 + 360.0 * f64::from(step) / count as f64, 0.0));
        let hrtf = prepare(&head(48_000.0, ring, &[1.0]), 48_000.0, false);
        for direction in even_directions(40) {
            let responses = hrtf.responses(direction);
            assert!(responses.iter().all(|response| level_db(response, 0.02).abs() < 6.1));
            let error = lag_seconds(&responses, 48_000.0) - delay_seconds(direction);
            // Straight lines between stand-ins 30 degrees apart cut off up to 4% of the delay.
            assert!(count < 4 || error.abs() < 26e-6, "{count}, {direction}: {error}");
        }
    }
}

#[test]
fn a_room_keeps_its_tail_and_its_level() {
    let room = room_response();
    let set = head(48_000.0, (0..8).map(|step| direction(f64::from(45 * step), 0.0)), &room);
    for rate in [48_000.0, 44_100.0, 96_000.0] {
        let responses = prepare(&set, rate, false).responses(DVec3::NEG_X);
        assert!((lag_seconds(&responses, rate) + 0.00065).abs() < 3e-6);
        // Single frequencies depend on all of the tail.
        for hertz in [101.0, 1003.0, 5007.0, 12_011.0] {
            let expected = level_db(&room, hertz / 48_000.0) + db_from_gain(1.5);
            assert!((level_db(&responses[0], hertz / rate) - expected).abs() < 0.1, "{hertz} Hz");
        }
    }
    let equalized = prepare(&set, 48_000.0, true).responses(DVec3::Y);
    let power: f64 = equalized.iter().map(|response| analysis::energy(response)).sum();
    assert!((0.8..1.1).contains(&power), "{power}");
}

#[test]
fn unusable_sets_are_refused_with_the_cause() {
    let at = |direction| Measurement { direction, distance: 1.0, delay_samples: [0.0; 2] };
    let cause = |rate, direction, samples: &[f32]| {
        Hrirs::new(rate, vec![at(direction)], samples.to_vec()).unwrap_err().to_string()
    };
    assert!(cause(f64::NAN, DVec3::Y, &[1.0, 1.0]).contains("sample rate"));
    assert!(cause(48_000.0, DVec3::ZERO, &[1.0, 1.0]).contains("measurement 1 has no direction"));
    assert!(cause(48_000.0, DVec3::Y, &[1.0, f32::NAN]).contains("not a number"));
    assert!(cause(48_000.0, DVec3::Y, &[0.0, 0.0]).contains("silent"));
    assert!(cause(48_000.0, DVec3::Y, &[1.0; 3]).contains("one length"));
    assert!(Hrirs::check_size(usize::MAX, usize::MAX).unwrap_err().to_string().contains("limit"));
}
