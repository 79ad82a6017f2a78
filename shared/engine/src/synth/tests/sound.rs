//! Oscillators, filter and modulation, against theory.

use std::f64::consts::PI;

use super::*;

/// The share of the power that lies on no harmonic of `fundamental`, in decibels. The window is the
/// seven-term Blackman-Harris, whose side lobes lie far below what is measured.
fn aliasing_db(samples: &[f32], fundamental: f64) -> f64 {
    const TERMS: [f64; 7] = [
        0.271_051_400_7,
        -0.433_297_939_2,
        0.218_122_999_5,
        -0.065_925_446_4,
        0.010_811_742_1,
        -0.000_776_584_8,
        0.000_013_887_2,
    ];
    let length = samples.len() as f64;
    let window = |n: f64| {
        let cosine = (TAU * n / length).cos();
        let multiples =
            std::iter::successors(Some([1.0, cosine]), |&[a, b]| Some([b, 2.0 * cosine * b - a]));
        TERMS.into_iter().zip(multiples).map(|(term, [cosine, _])| term * cosine).sum::<f64>()
    };
    let mut windowed: Vec<f64> =
        (0..).zip(samples).map(|(n, &x)| f64::from(x) * window(n.into())).collect();
    let transform = realfft::RealFftPlanner::<f64>::new().plan_fft_forward(samples.len());
    let mut spectrum = transform.make_output_vec();
    transform.process(&mut windowed, &mut spectrum).unwrap();
    let (spacing, mut stray, mut all) = (fundamental * length / RATE, 0.0, 0.0);
    for (bin, value) in (0..).map(f64::from).zip(spectrum) {
        all += value.norm_sqr();
        if (bin - (bin / spacing).round() * spacing).abs() > 7.5 {
            stray += value.norm_sqr();
        }
    }
    10.0 * (stray / all).log10()
}

#[test]
fn aliasing_stays_under_80_decibels_across_the_keyboard() {
    let (mut worst, mut cases) =
        (f64::MIN, vec![with(|it| it.osc1.harmonics = vec![vec![1.0; 1024]])]);
    cases.extend(
        Table::ALL
            .iter()
            .map(|&table| with(|it| (it.osc1.table, it.osc1.position) = (table, 93.0))),
    );
    for (case, synth) in cases.iter().enumerate() {
        let mut stage = Stage::new(synth, "mono");
        let is_thorough = synth.osc1.table == Table::Saw;
        for key in (21..=127)
            .rev()
            .skip(case % 3 * usize::from(!is_thorough))
            .step_by(if is_thorough { 1 } else { 13 })
        {
            // Long enough that most bins lie between the harmonics.
            let length = ((40.0 * RATE / hertz(key)) as usize).next_power_of_two();
            stage.player.reset();
            let output = stage.run(&[on(0, key)], 1000 + length, 4096).remove(0);
            let found = aliasing_db(&output[1000..], hertz(key));
            assert!(found < -80.0, "case {case}, key {key}: {found} dB");
            worst = worst.max(found);
        }
    }
    println!("the worst aliasing is {worst:.1} dB");
    let naive: Vec<f32> =
        (0..8192).map(|n| (f64::from(n) * hertz(A4) / RATE).fract() as f32).collect();
    assert!(aliasing_db(&naive, hertz(A4)) > -30.0);
}

#[test]
fn a_saw_has_its_harmonics_up_to_the_top_of_the_audible_range() {
    let output = play(&with(|it| it.osc1.table = Table::Saw), &[on(0, A4)], 5800);
    for harmonic in [1.0, 2.0, 17.0, 43.0] {
        assert_near(amplitude(&output[1000..], 440.0 * harmonic) * harmonic * PI / 2.0, 1.0, 1e-3);
    }
}

#[test]
fn a_bend_across_a_change_of_bandwidth_does_not_click() {
    // The fifth harmonic crosses half the sample rate, and is faded out or in each time.
    let mut synth = with(|it| it.route1 = route(Source::Lfo1, Target::FinePitch, 50.0));
    (synth.osc1.harmonics, synth.lfo1.hz) = (vec![vec![0.0, 0.0, 0.0, 0.0, 1.0]], 10.0);
    let output = play(&synth, &[on(0, 110)], 24_000);
    let low_passed: Vec<f32> =
        output.windows(3).map(|it| (it[0] + 2.0 * it[1] + it[2]) / 4.0).collect();
    assert!(output.iter().any(|it| it.abs() > 0.7));
    assert!(low_passed[1000..].iter().all(|it| it.abs() < 0.01));
}

#[test]
fn the_filters_are_butterworth_and_match_their_drawn_curves() {
    let measured = |filter: &Filter, key: u8| {
        let output = play(&with(|it| it.filter = filter.clone()), &[on(0, key)], 8000);
        amplitude(&output[3000..], hertz(key))
    };
    let base = Filter { cutoff_hz: 1760.0, ..Filter::default() };
    for (slope, poles) in [(Slope::Twelve, 2), (Slope::TwentyFour, 4)] {
        for key in [70, 93, 110] {
            let ratio = (PI * hertz(key) / RATE).tan() / (PI * 1760.0 / RATE).tan();
            for (mode, ratio) in [(FilterMode::Lowpass, ratio), (FilterMode::Highpass, 1.0 / ratio)]
            {
                let found = measured(&Filter { mode, slope, ..base }, key);
                assert_near(found * (1.0 + ratio.powi(2 * poles)).sqrt(), 1.0, 2e-3);
            }
            for &mode in FilterMode::ALL {
                let filter = Filter { mode, slope, resonance: 60.0, ..base };
                assert_near(measured(&filter, key), filter.gain_at(hertz(key), 0.0, RATE), 5e-3);
            }
        }
        assert_near(measured(&Filter { mode: FilterMode::Bandpass, slope, ..base }, 93), 1.0, 1e-3);
        let peak = measured(&Filter { resonance: 100.0, slope, ..base }, 93);
        assert_near(20.0 * peak.log10(), 23.0, 0.05);
    }
    let tracking =
        Filter { cutoff_hz: hertz(48), key_tracking: 100.0, envelope_octaves: 1.0, ..base };
    [55, 100]
        .into_iter()
        .for_each(|key| assert_near(measured(&tracking, key), 0.5f64.sqrt(), 2e-3));
}

#[test]
fn the_waveshapers_give_the_harmonics_of_their_curves() {
    type Formula = fn(f64) -> f64;
    let curves: [(Curve, Formula); 3] = [
        (Curve::Soft, |x| x / x.hypot(1.0)),
        (Curve::Hard, |x| x.clamp(-1.0, 1.0)),
        (Curve::Fold, f64::sin),
    ];
    for (curve, formula) in curves {
        let synth = with(|it| it.shaper = Shaper { curve, drive_db: 12.0 });
        let output = play(&synth, &[on(0, A4)], 5800);
        let drive = 10f64.powf(0.6);
        let exact: Vec<f32> = (0..4800)
            .map(|n| formula(drive * (TAU * 440.0 * f64::from(n) / RATE).sin()) as f32)
            .collect();
        for partial in [440.0, 880.0, 1320.0, 2200.0] {
            assert_near(amplitude(&output[1000..], partial), amplitude(&exact, partial), 2e-3);
        }
    }
    // The third harmonic of key 122 is 28 kHz, and would fold down without oversampling.
    let output = play(
        &with(|it| it.shaper = Shaper { curve: Curve::Soft, drive_db: 0.0 }),
        &[on(0, 122)],
        5800,
    );
    assert!(amplitude(&output[1000..], RATE - 3.0 * hertz(122)) < 1e-5);
}

#[test]
fn unison_second_oscillator_and_noise_have_their_pitches_and_levels() {
    let mut synth = with(|it| (it.osc1.unison, it.osc1.detune, it.space.width) = (3, 100.0, 0.0));
    (synth.mix.osc2, synth.osc2.semitones, synth.osc2.cents) = (50.0, 7, -50.0);
    let output = play(&synth, &[on(0, 93)], 12_000);
    for (key, level) in [(92.0, 0.577), (93.0, 0.577), (94.0, 0.577), (99.5, 0.5)] {
        assert_near(amplitude(&output[1000..], hertz(key)), level, 3e-3);
    }
    let noise = play(&with(|it| (it.mix.osc1, it.mix.noise) = (0.0, 100.0)), &[on(0, A4)], 48_000);
    let correlation = |lag: usize| {
        noise.iter().zip(&noise[lag..]).map(|(a, b)| f64::from(a * b)).sum::<f64>() / RATE
    };
    assert_near(correlation(0), 1.0 / 3.0, 0.01);
    [1, 2, 128].into_iter().for_each(|lag| assert_near(correlation(lag), 0.0, 0.01));
}

#[test]
fn each_scan_is_where_it_should_be() {
    // The second harmonic's share is the position.
    let positions = |scan: Scan| {
        let mut synth = with(|it| it.osc1.harmonics = vec![vec![1.0], vec![0.0, 1.0]]);
        synth.osc1 =
            Oscillator { scan, scan_loop: 60.0, scan_end: 80.0, scan_seconds: 0.1, ..synth.osc1 };
        synth.mod_envelope =
            Envelope { attack_ms: 0.0, decay_ms: 1.0, sustain: 25.0, release_ms: 1.0 };
        let output = play(&synth, &[on(0, 93)], 19_200);
        [0, 1, 2, 3].map(|pass| amplitude(&output[4800 * pass + 900..][..600], 3520.0) / 0.8)
    };
    for (scan, expected) in [
        (Scan::Off, [0.0; 4]),
        (Scan::Envelope, [0.2; 4]),
        (Scan::Once, [0.2, 0.8, 0.8, 0.8]),
        (Scan::Loop, [0.2, 0.65, 0.65, 0.65]),
        (Scan::PingPong, [0.2, 0.75, 0.65, 0.75]),
    ] {
        positions(scan)
            .into_iter()
            .zip(expected)
            .for_each(|(found, it)| assert_near(found, it, 3e-3));
    }
    let [_, later @ ..] = positions(Scan::Random);
    assert!(later.iter().all(|it| (0.6..0.8).contains(it)) && (later[0] - later[2]).abs() > 0.005);
}

#[test]
fn a_synced_lfo_follows_the_song_or_the_note_and_the_wheel_scales_it() {
    let mut synth = with(|it| {
        it.route1 = Route { via: Source::Wheel, ..route(Source::Lfo1, Target::Pitch, 50.0) }
    });
    (synth.lfo1.shape, synth.lfo1.sync) = (LfoShape::Square, crate::effects::Division::Eighth);
    for (per_note, first) in [(true, 12.0), (false, -12.0)] {
        synth.lfo1.per_note = per_note;
        let output = play(&synth, &[cc(0, 1, 127), on(6000, A4), cc(18_000, 1, 0)], 24_000);
        for (start, semitones) in [(6500, first), (12_500, -first), (20_500, 0.0)] {
            assert_near(pitch(&output[start..start + 3000]), 69.0 + semitones, 0.001);
        }
    }
}

#[test]
fn turned_knobs_and_learned_controllers_glide() {
    let mut stage = Stage::new(&with(|it| _ = it.cc.insert("gain_db".into(), 20)), "mono");
    let mut output =
        stage.run(&[on(0, A4), cc(9000, 21, 127), cc(10_001, 20, 0)], 20_000, 500).remove(0);
    assert_near(amplitude(&output[16_000..], 440.0), 0.001, 1e-5);
    stage.player.set(0, 0, -20.0);
    output.extend(stage.run(&[], 12_000, 500).remove(0));
    assert_near(amplitude(&output[28_000..], 440.0), 0.1, 1e-3);
    assert!(stray_energy_db(&[output], 440.0) < -60.0);
}
