use std::f64::consts::TAU;

use periphon_dsp::panning::harmonics;
use periphon_dsp::sphere::direction;

use super::*;

fn wet(ms: f64, feedback: f64, pattern: Pattern) -> Echo {
    Echo { ms, feedback, pattern, mix: 100.0, ..Echo::default() }
}

/// The channel and the gain of each echo that comes `period` samples after the last.
fn path_of(output: &[Vec<f32>], period: usize) -> Vec<(usize, f32)> {
    let echo = |time: usize| {
        let sounding: Vec<_> = (0..output.len()).filter(|&it| output[it][time] != 0.0).collect();
        assert_eq!(sounding.len(), 1);
        (sounding[0], output[sounding[0]][time])
    };
    (period..output[0].len()).step_by(period).map(echo).collect()
}

#[test]
fn echoes_are_exact_and_end_within_the_tail() {
    for (ms, period) in [(1.0, 48), (10.0, 480)] {
        let mut player = chain_player(&[Entry::Echo(wet(ms, 50.0, Pattern::Straight))], 1);
        let tail = player.tail_samples();
        let output = run_chain(&mut player, &impulse(0, 1, tail + 2000), 500).remove(0);
        for (n, &sample) in output.iter().enumerate() {
            let is_echo = n > 0 && n % period == 0;
            assert_eq!(sample, if is_echo { 0.5f32.powi((n / period) as i32 - 1) } else { 0.0 });
            assert!(n < tail || sample < 1e-5);
        }
    }
}

#[test]
fn ten_seconds_and_synced_times_arrive_on_their_sample() {
    let synced = Echo { sync: Division::DottedEighth, ..wet(1.0, 0.0, Pattern::Straight) };
    for (settings, time) in [(wet(10_000.0, 0.0, Pattern::Straight), 480_000), (synced, 18_000)] {
        let output = run(Entry::Echo(settings), &impulse(0, 1, time + 10)).remove(0);
        assert_eq!((output[time], energy(&output)), (1.0, 1.0));
    }
    assert_eq!(synced.seconds(90.0), 0.5);
}

#[test]
fn a_fractional_time_and_the_cuts_give_the_comb_of_the_formula() {
    let settings =
        Echo { low_cut_hz: 400.0, high_cut_hz: 6000.0, ..wet(3.337, 70.0, Pattern::Straight) };
    for hertz in [300.0, 2111.0, 9000.0] {
        use realfft::num_complex::Complex64;
        let s = |corner: f64| {
            Complex64::I * (TAU / 2.0 * hertz / RATE).tan() / (TAU / 2.0 * corner / RATE).tan()
        };
        let butterworth = |s: Complex64| (1.0 + 2f64.sqrt() * s + s * s).inv();
        let lap = butterworth(s(6000.0))
            * butterworth(s(400.0).inv())
            * Complex64::cis(-TAU * hertz * 0.003_337);
        let at = |n: usize| {
            (lap / (1.0 - 0.7 * lap) * Complex64::cis(TAU * hertz * n as f64 / RATE)).im as f32
        };
        let input = sine(hertz, 12_000).iter().map(|it| it * 0.25).collect();
        let output = run(Entry::Echo(settings), &[input]).remove(0);
        let expected: Vec<f32> = (10_000..12_000).map(|n| 0.25 * at(n)).collect();
        assert!(error_db(&output[10_000..], &expected) < -80.0, "{hertz}");
    }
}

#[test]
fn ping_pong_begins_on_the_left_whichever_side_sounds() {
    let settings = wet(5.0, 100.0, Pattern::PingPong);
    let channels =
        |output: Vec<Vec<f32>>| path_of(&output, 240).iter().map(|it| it.0).collect::<Vec<_>>();
    assert_eq!(channels(run(Entry::Echo(settings), &impulse(1, 2, 1000))), [0, 1, 0, 1]);
    let mut player = player_on(Entry::Echo(settings), "5.1", 6);
    assert_eq!(channels(run_chain(&mut player, &impulse(5, 6, 1000), 500)), [4, 5, 4, 5]);
}

#[test]
fn echoes_travel_around_their_own_layer() {
    let layout = Layout::built_in("4+7+0").unwrap();
    let names = |from: &str, step: i32| {
        let settings = Echo { step, ..wet(5.0, 100.0, Pattern::Travel) };
        let from = layout.speakers().iter().position(|it| it.name == from).unwrap();
        let mut player = player_on(Entry::Echo(settings), "4+7+0", 16);
        let path = path_of(&run_chain(&mut player, &impulse(from, 16, 1000), 500), 240);
        let drawn = settings.echoes(Some(&layout), 16, 4);
        assert!(from != 0 || path.iter().zip(drawn).all(|(it, gains)| gains[it.0] == it.1));
        path.iter().map(|it| layout.speakers()[it.0].name.clone()).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(names("M+030", 1), "M+090 M+135 M-135 M-090");
    assert_eq!(names("M+030", -2), "M-030 M-135 M+090 M+000");
    assert_eq!(names("U+045", 1), "U+135 U-135 U-045 U+045");
}

#[test]
fn in_a_b_format_each_echo_turns_by_45_degrees() {
    let encoded = |azimuth: f64| harmonics::evaluate(direction(azimuth, 20.0), 3);
    let mut input = impulse(0, 16, 1000);
    input.iter_mut().zip(encoded(10.0)).for_each(|(channel, gain)| channel[0] = gain as f32);
    let mut player = player_on(Entry::Echo(wet(5.0, 100.0, Pattern::Travel)), "ambix3", 16);
    let output = run_chain(&mut player, &input, 500);
    for echo in 1..=4 {
        for (channel, gain) in output.iter().zip(encoded(10.0 + 45.0 * echo as f64)) {
            assert!((f64::from(channel[240 * echo]) - gain).abs() < 1e-5);
        }
    }
}

#[test]
fn full_feedback_cannot_run_away() {
    let mut player = chain_player(&[Entry::Echo(wet(1.0, 100.0, Pattern::Straight))], 1);
    assert_eq!(player.tail_samples(), usize::MAX);
    let output = run_chain(&mut player, &[sine(1000.0, 48_000)], 500).remove(0);
    assert!(output.iter().all(|sample| sample.abs() < 5.0));
}

#[test]
fn a_glide_bends_the_pitch_and_a_crossfade_does_not() {
    let [faded, bent] = [TimeChange::Crossfade, TimeChange::Glide].map(|change| {
        let [before, after] =
            [10.0, 200.0].map(|ms| Entry::Echo(Echo { change, ..wet(ms, 0.0, Pattern::Straight) }));
        stray_energy_db(&run_turning(&before, &after, &[sine(4000.0, 48_000)], 500), 4000.0)
    });
    assert!(faded < -60.0 && bent > -10.0, "{faded} {bent}");
}
