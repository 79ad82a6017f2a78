//! The signal that walks the speakers.

use realfft::RealFftPlanner;

use super::*;

fn level_db(signal: &[f32]) -> f64 {
    decibels(energy(signal) / signal.len() as f64)
}

/// The share of a signal's power that lies in a band.
fn shares(signal: &[f32]) -> impl Fn(f64, f64) -> f64 + use<> {
    let transform = RealFftPlanner::new().plan_fft_forward(signal.len());
    let mut bins = transform.make_output_vec();
    transform.process(&mut signal.to_vec(), &mut bins).unwrap();
    let powers: Vec<f64> = bins.iter().map(|bin| bin.norm_sqr().into()).collect();
    let seconds = signal.len() as f64 / 48_000.0;
    move |low_hz, high_hz| {
        let band = &powers[(low_hz * seconds) as usize..(high_hz * seconds) as usize];
        band.iter().sum::<f64>() / powers.iter().sum::<f64>()
    }
}

#[test]
fn the_walk_visits_each_speaker_alone_in_the_place_of_the_input() {
    let mut plugin = monitor(" 16", &[("Layout", "5.1"), ("Test Mode", "walk")]);
    set_all(&mut plugin, &[("Test Sound", "sine"), ("Test Step", "0.5"), ("Test Level", "-20")]);
    let outputs = play(&mut plugin, noise(0, 7 * 24_000));
    for step in 0..7 {
        let (speaker, start) = (step % 6, step * 24_000);
        let steady = &outputs[speaker][start + 14_400..start + 24_000];
        assert!((level_db(steady) + 20.0).abs() < 0.01, "{step}: {}", level_db(steady));
        let hertz = if speaker == 3 { 60.0 } else { 1000.0 };
        assert!(shares(steady)(hertz - 5.0, hertz + 10.0) > 0.9999);
        for (_, other) in outputs.iter().enumerate().filter(|it| it.0 != speaker) {
            assert!(level_db(&other[start + 1300..start + 24_000]) < -100.0);
        }
    }
    // The sine's own steepest step is 0.0185.
    assert!(outputs.iter().all(|output| largest_step(output) < 0.0186));
}

#[test]
fn the_noises_have_their_level_and_their_spectra() {
    let mut plugin = monitor("", &[("Test Mode", "hold"), ("Test Speaker", "2")]);
    let outputs = play(&mut plugin, vec![0.0; 1 << 19]);
    assert!(energy(&outputs[0]) == 0.0 && (level_db(&outputs[1]) + 30.0).abs() < 0.2);
    let share = shares(&outputs[1]);
    for low_hz in (-4..4).map(|octave| 1000.0 * 2f64.powi(octave)) {
        let error_db = decibels(share(low_hz, 2.0 * low_hz) / share(1000.0, 2000.0));
        assert!(error_db.abs() < 0.5, "{error_db} dB from {low_hz} Hz");
    }
    let mut plugin = monitor(" 16", &[("Test Mode", "hold"), ("Test Sound", "band")]);
    for (speaker, low_hz, high_hz) in [(3, 500.0, 2000.0), (4, 40.0, 80.0)] {
        plugin.set("Test Speaker", speaker);
        let output = play(&mut plugin, vec![0.0; 1 << 18]).swap_remove(speaker - 1);
        assert!((level_db(&output) + 30.0).abs() < 0.6);
        assert!(shares(&output)(0.5 * low_hz, 2.0 * high_hz) > 0.9);
    }
}

#[test]
fn it_goes_through_the_trims_in_any_blocks_and_gives_way_to_the_input() {
    let [whole, cut] = [512, 37].map(|block| {
        let mut plugin = monitor("", &[("Test Mode", "hold"), ("Speaker 1 Trim", "-10")]);
        plugin.set("Test Sound", "sine");
        plugin.activate(48_000.0, block);
        let changes = [plugin.change(9600, "Test Mode", "off")];
        plugin.render(&[vec![0.0; 24_000], vec![0.5; 24_000]], &changes)
    });
    assert!(largest_difference(&whole, &cut) < 1e-6);
    assert!((level_db(&whole[0][4800..9600]) + 40.0).abs() < 0.01);
    assert!(energy(&whole[1][..9600]) == 0.0 && largest_step(&whole[1]) < 0.001);
    assert_eq!([whole[0][23_999], whole[1][23_999]], [0.0, 0.5]);
}
