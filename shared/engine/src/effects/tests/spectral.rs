use std::f64::consts::TAU;

use periphon_dsp::units::db_from_gain;
use realfft::num_complex::Complex64;

use super::*;

const BIN_HERTZ: f64 = RATE / 2048.0;

fn response_of(settings: &Spectral) -> Vec<f32> {
    let length = 2 * settings.size.samples() + 1000;
    run(Entry::Spectral(settings.clone()), &impulse(0, 1, length)).remove(0)
}

fn at(response: &[f32], hertz: f64) -> Complex64 {
    let turn = |n: usize| Complex64::cis(-TAU * hertz * n as f64 / RATE);
    response.iter().enumerate().map(|(n, &tap)| turn(n) * f64::from(tap)).sum()
}

fn wall(size: FftSize, mode: PhaseMode) -> Spectral {
    let mut settings = Spectral { size, mode, ..Spectral::default() };
    settings.amplitude.draw(3000.0, 30_000.0, Some(Spectral::FLOOR_DB));
    settings
}

#[test]
fn flat_curves_null_below_minus_120_db_at_every_size() {
    let input = noise(40_000, 1);
    let sizes = (8..=14).map(|power| fft_size(1 << power));
    for (size, &mode) in sizes.flat_map(|it| std::iter::repeat(it).zip(PhaseMode::ALL)) {
        let mut player =
            chain_player(&[Entry::Spectral(Spectral { size, mode, ..Spectral::default() })], 1);
        let latency = if mode == PhaseMode::Linear { size.samples() } else { 0 };
        assert_eq!(player.latency_samples(), latency);
        let output = run_chain(&mut player, std::slice::from_ref(&input), 500).remove(0);
        let null_db = error_db(&output[latency..], &input[..input.len() - latency]);
        println!("{size:?} {mode:?}: {null_db:.1} dB");
        assert!(null_db < -120.0, "{size:?} {mode:?}: {null_db}");
    }
}

/// Time aliasing makes a filter vary with time, which turns a sine into more than a sine.
#[test]
fn a_wall_causes_no_time_aliasing_above_minus_90_db() {
    for size in [fft_size(256), fft_size(2048), fft_size(16384)] {
        for &mode in PhaseMode::ALL {
            let (settings, settled) = (wall(size, mode), 2 * size.samples());
            let hertz = 3000.0 - 0.63 * RATE / size.samples() as f64;
            let gain = at(&response_of(&settings), hertz);
            let output = run(Entry::Spectral(settings), &[sine(hertz, settled + 8000)]).remove(0);
            let pure = |n: usize| (gain * Complex64::cis(TAU * hertz * n as f64 / RATE)).im as f32;
            let expected: Vec<f32> = (settled..output.len()).map(pure).collect();
            let aliasing_db = error_db(&output[settled..], &expected);
            println!("{size:?} {mode:?}: {aliasing_db:.1} dB");
            assert!(gain.norm() > 0.3 && aliasing_db < -90.0, "{size:?} {mode:?}: {aliasing_db}");
        }
    }
}

#[test]
fn each_bin_has_its_own_amplitude_and_phase() {
    let mut settings = Spectral { rotation: 20.0, db: -3.0, ..Spectral::default() };
    let (levels, phases) = (noise(50, 1), noise(50, 2));
    for (bin, (level, phase)) in (100..).zip(levels.iter().zip(&phases)) {
        let [from, to] = [-0.5, 0.5].map(|side| (f64::from(bin) + side) * BIN_HERTZ);
        settings.amplitude.draw(from, to, Some(20.0 * f64::from(*level)));
        settings.phase.draw(from, to, Some(180.0 * f64::from(*phase)));
    }
    settings.amplitude.draw(299.5 * BIN_HERTZ, 300.5 * BIN_HERTZ, Some(Spectral::FLOOR_DB));
    let response = response_of(&settings);
    let chain = Chain::new(&[Entry::Spectral(settings)], &Format::new(RATE, 1, &NoFiles)).unwrap();
    for (bin, (&level, &phase)) in (100..).zip(levels.iter().zip(&phases)) {
        let gain = 10f64.powf(f64::from(level) - 3.0 / 20.0);
        let expected = Complex64::from_polar(gain, (180.0 * f64::from(phase) + 20.0).to_radians());
        let hertz = f64::from(bin) * BIN_HERTZ;
        assert!((at(&response, hertz) - expected).norm() < 1e-4, "bin {bin}");
        assert!((chain.response(hertz) - expected).norm() < 1e-4, "bin {bin}");
    }
    assert!(at(&response, 300.0 * BIN_HERTZ).norm() < 1e-5);
    assert!((db_from_gain(at(&response, 301.0 * BIN_HERTZ).norm()) + 3.0).abs() < 0.001);
}

#[test]
fn a_wall_is_flat_below_and_silent_above() {
    for (mode, most_db) in [(PhaseMode::Linear, -90.0), (PhaseMode::Minimum, -70.0)] {
        let response = response_of(&wall(fft_size(2048), mode));
        for step in 0..40 {
            let away = (20.0 + 2.37 * f64::from(step)) * BIN_HERTZ;
            assert!(db_from_gain(at(&response, 3000.0 - away).norm()).abs() < 0.01);
            assert!(db_from_gain(at(&response, 3000.0 + away).norm()) < most_db, "{mode:?}");
        }
    }
}

#[test]
fn minimum_phase_is_the_first_order_filter_whose_amplitude_was_drawn() {
    let mut settings = Spectral { mode: PhaseMode::Minimum, ..Spectral::default() };
    let level = |hertz: f64| -db_from_gain((1.0 - 0.5 * Complex64::cis(TAU * hertz / RATE)).norm());
    let hertz = (0..=1024).map(|bin| f64::from(bin).max(0.01) * BIN_HERTZ);
    settings.amplitude.spline = hertz.map(|hertz| [hertz, level(hertz)]).collect();
    let response = response_of(&settings);
    (0..40).for_each(|n| assert!((response[n] - 0.5f32.powi(n as i32)).abs() < 1e-4, "tap {n}"));
}

#[test]
fn bands_and_morph_add_up_in_decibels() {
    let mut settings = Spectral { morph: 25.0, size: fft_size(8192), ..Spectral::default() };
    settings.amplitude.spline = vec![[100.0, -4.0]];
    settings.amplitude_b.spline = vec![[100.0, 4.0]];
    settings.band_1 = Band { shape: BandShape::LowCut, hz: 200.0, db: 0.0, octaves: 0.5 };
    settings.band_2 = Band { shape: BandShape::Bell, hz: 1000.0, db: 12.0, octaves: 1.0 };
    settings.band_3 = Band { shape: BandShape::HighShelf, hz: 8000.0, db: -6.0, octaves: 1.0 };
    for &mode in PhaseMode::ALL {
        let response = response_of(&Spectral { mode, ..settings.clone() });
        for (hertz, db) in
            [(250.0, -2.0), (707.1, 4.0), (1000.0, 10.0), (8000.0, -5.0), (16e3, -8.0)]
        {
            let found = db_from_gain(at(&response, hertz).norm());
            assert!((found - db).abs() < 0.05, "{mode:?} {hertz}: {found}");
        }
        assert!(db_from_gain(at(&response, 50.0).norm()) < -70.0);
    }
}

#[test]
fn the_generator_sounds_the_drawn_spectrum_from_its_first_sample() {
    let mut settings = Spectral { generator: Generator::Tones, ..Spectral::default() };
    settings.amplitude.spline = vec![[100.0, Spectral::FLOOR_DB]];
    settings.amplitude.draw(39.5 * BIN_HERTZ, 40.5 * BIN_HERTZ, Some(0.0));
    settings.amplitude.draw(79.5 * BIN_HERTZ, 80.5 * BIN_HERTZ, Some(-20.0));
    let tones = run(Entry::Spectral(settings), &[vec![0.0; 2048]]).remove(0);
    let [first, second] = [40.0, 80.0].map(|bin| at(&tones, bin * BIN_HERTZ).norm() / 1024.0);
    assert!((second / first - 0.1).abs() < 1e-4 && (first - 0.125 * 2f64.sqrt()).abs() < 0.002);
    assert!((energy(&tones) / 1024.0 / (first * first + second * second) - 1.0).abs() < 1e-4);

    let settings =
        Spectral { generator: Generator::Noise, ..wall(fft_size(2048), PhaseMode::Linear) };
    let mut player = chain_player(&[Entry::Spectral(settings)], 2);
    assert_eq!((player.latency_samples(), player.tail_samples()), (0, usize::MAX));
    let hiss = run_chain(&mut player, &vec![vec![0.0; 48_000]; 2], 500);
    assert!((energy(&hiss[0]) / 48_000.0 / 0.125f64.powi(2) - 1.0).abs() < 0.1);
    assert!((error_db(&hiss[0], &hiss[1]) - 3.0).abs() < 0.3, "the channels are unrelated");
    // 1000 Hz of the 3000 lie within 500 Hz of 1500.
    assert!((stray_energy_db(&hiss, 1500.0) + 1.76).abs() < 0.2);
}

#[test]
fn a_spline_meets_its_points_without_overshoot_and_strokes_cover_it() {
    let spline = vec![[100.0, 0.0], [200.0, 12.0], [210.0, 12.5], [900.0, -30.0]];
    let mut curve = Curve { spline, drawn: Vec::new() };
    let values = curve.sample(10.0, 100);
    assert_eq!(
        [0, 10, 20, 21, 90, 99].map(|bin| values[bin]),
        [0.0, 0.0, 12.0, 12.5, -30.0, -30.0]
    );
    assert!(values[..22].is_sorted() && values[21..].iter().rev().is_sorted());
    curve.draw(295.0, 505.0, Some(3.0));
    curve.draw(395.0, 405.0, None);
    let drawn = curve.sample(10.0, 100);
    assert_eq!(
        [29, 30, 40, 50, 51].map(|bin| drawn[bin]),
        [values[29], 3.0, values[40], 3.0, values[51]]
    );
}

#[test]
fn a_bad_size_or_curve_is_refused() {
    assert!(
        [128.0, 1000.0, 32_768.0, f64::NAN].into_iter().all(|it| FftSize::try_from(it).is_err())
    );
    for (spline, drawn) in [
        (vec![[100.0, f64::NAN]], vec![]),
        (vec![[200.0, 0.0], [100.0, 0.0]], vec![]),
        (vec![[0.0, 0.0]], vec![]),
        (vec![], vec![[500.0, 400.0, 0.0]]),
        (vec![], vec![[400.0, 500.0, 90.0]]),
    ] {
        let settings = Spectral { amplitude_b: Curve { spline, drawn }, ..Spectral::default() };
        let error = player_with(Entry::Spectral(settings), 1, &NoFiles).err().unwrap();
        assert_eq!(error.error.key, "amplitude_b");
    }
}
