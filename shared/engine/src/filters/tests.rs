use std::f64::consts::{PI, TAU};

use realfft::num_complex::Complex64;

use super::*;
use crate::chain::{Chain, ChainPlayer, Entry};
use crate::processor::{Format, NoFiles};
use crate::testing::*;

const PROBES_HERTZ: [f64; 9] = [20., 90., 300., 800., 1000., 1300., 4000., 11e3, 19e3];

/// Holds the measured response against `expected` and against the drawn one.
fn check(entry: Entry, expected: impl Fn(f64) -> Complex64) {
    let entries = [entry];
    let chain = Chain::new(&entries, &Format::new(RATE, 2, &NoFiles)).unwrap();
    let mut impulse = vec![0.0; chain.tail_samples() + 1];
    impulse[0] = 1.0;
    let output = run_chain(&mut chain_player(&entries, 2), &[impulse.clone(), impulse], 100);
    assert_eq!(output[0], output[1]);
    for hertz in PROBES_HERTZ {
        let time = |n: usize| (n as f64 - chain.latency_samples() as f64) / RATE;
        let term = |(n, &x): (usize, &f32)| Complex64::cis(-TAU * hertz * time(n)) * f64::from(x);
        let measured: Complex64 = output[0].iter().enumerate().map(term).sum();
        for other in [expected(hertz), chain.response(hertz)] {
            // 0.001 is under 0.01 dB, and covers the phase too.
            let is_close = (measured - other).norm() < 1e-3 * other.norm() + 3e-7;
            assert!(is_close, "{entries:?} at {hertz} Hz: {measured} is not {other}");
        }
    }
}

/// The analogue variable that the bilinear transform gives `hertz`, for a filter at 1 kHz.
fn warped(hertz: f64) -> Complex64 {
    Complex64::I * (PI * hertz / RATE).tan() / (PI * 1000.0 / RATE).tan()
}

fn butterworth(order: u32, s: Complex64) -> Complex64 {
    let pole = |k: u32| Complex64::cis(PI * f64::from(2 * k + order + 1) / f64::from(2 * order));
    (0..order).map(|k| 1.0 / (s - pole(k))).product()
}

#[test]
fn passes_of_every_order_match_their_poles() {
    let (hz, bypass) = (1000.0, false);
    for order in 1..=8 {
        for (family, power) in [(Family::Butterworth, 1), (Family::LinkwitzRiley, 2)] {
            let low = Entry::Lowpass(Lowpass { hz, family, order, bypass });
            if order % power != 0 {
                assert!(Chain::new(&[low], &Format::new(RATE, 1, &NoFiles)).is_err());
                continue;
            }
            check(low, |hertz| butterworth(order / power, warped(hertz)).powu(power));
            let high = Entry::Highpass(Highpass { hz, family, order, bypass });
            check(high, |hertz| butterworth(order / power, 1.0 / warped(hertz)).powu(power));
        }
    }
}

#[test]
fn equalizers_match_their_analogue_prototypes() {
    let (hz, bypass) = (1000.0, false);
    for (q, db) in [(0.5, -12.0), (4.0, 9.0)] {
        let a = 10f64.powf(db / 40.0);
        let shelf = |s: Complex64| {
            a * (s * s + a.sqrt() / q * s + a) / (a * s * s + a.sqrt() / q * s + 1.0)
        };
        let ratio =
            |s: Complex64, up: f64, down: f64| (s * s + s * up + 1.0) / (s * s + s * down + 1.0);
        check(Entry::Peak(Peak { hz, q, db, bypass }), |f| ratio(warped(f), a / q, 1.0 / (a * q)));
        check(Entry::Allpass(Allpass { hz, q, bypass }), |f| ratio(warped(f), -1.0 / q, 1.0 / q));
        check(Entry::LowShelf(LowShelf { hz, q, db, bypass }), |f| shelf(warped(f)));
        check(Entry::HighShelf(HighShelf { hz, q, db, bypass }), |f| shelf(1.0 / warped(f)));
        check(Entry::Peak(Peak { hz, q, db, bypass: true }), |_| Complex64::ONE);
    }
    check(Entry::Polarity(Polarity::default()), |_| -Complex64::ONE);
}

#[test]
fn delays_are_pure_however_short_and_whole_ones_exact() {
    for (ms, metres) in [(0.01, 0.0), (0.2, 0.0), (0.34, 0.0), (0.0, 1.0), (3.0, 0.5)] {
        let entry = Entry::Delay(Delay { ms, metres, bypass: false });
        check(entry, |hertz| Complex64::cis(-TAU * hertz * (ms / 1e3 + metres / 343.0)));
    }
    let input = [noise(2000, 1)];
    let mut player = chain_player(&[Entry::Delay(Delay { ms: 12.5, ..Delay::default() })], 1);
    assert_eq!(run_chain(&mut player, &input, 77)[0][600..], input[0][..1400]);
    assert_eq!((player.latency_samples(), player.tail_samples()), (0, 600));
}

#[test]
fn the_limiter_holds_its_ceiling_links_channels_and_leaves_quiet_sound_alone() {
    let limiter = Limiter { ceiling_db: -6.0, release_ms: 1.0, ..Limiter::default() };
    let mut loud = noise(20_000, 2);
    for (n, sample) in loud.iter_mut().enumerate() {
        *sample *= if (5000..9000).contains(&n) || n % 4001 == 4000 { 300.0 } else { 0.4 };
    }
    let input = [loud.iter().map(|x| x / 4.0).collect(), loud];
    let mut player = chain_player(&[Entry::Limiter(limiter)], 2);
    let output = run_chain(&mut player, &input, 50);
    let peak = f64::from(output[1].iter().fold(0.0, |peak, x| x.abs().max(peak)));
    assert!((0.501..=10f64.powf(-0.3)).contains(&peak), "{peak}");
    assert!(output[0].iter().zip(&output[1]).all(|(quiet, loud)| quiet * 4.0 == *loud));
    assert_eq!(player.latency_samples(), 96);
    assert_eq!(output[1][17_096..19_096], input[1][17_000..19_000]);
}

fn play_with_edit(entry: &Entry, block: usize, edit: impl Fn(&mut ChainPlayer)) -> Vec<f32> {
    let (input, mut player) = (sine(2000.0, 24_000), chain_player(std::slice::from_ref(entry), 1));
    let mut output = run_chain(&mut player, &[input[..8001].to_vec()], block).remove(0);
    edit(&mut player);
    output.extend(run_chain(&mut player, &[input[8001..].to_vec()], block).remove(0));
    output
}

#[test]
fn no_knob_clicks_or_depends_on_the_blocks() {
    let bell = Entry::Peak(Peak { db: 12.0, ..Peak::default() });
    for (entry, knob, value) in [
        (bell.clone(), 0, 6000.0),
        (bell.clone(), 1, 10.0),
        (bell.clone(), 2, -30.0),
        (bell, 3, 1.0),
        (Entry::Lowpass(Lowpass { order: 8, ..Lowpass::default() }), 0, 1500.0),
        (Entry::Highpass(Highpass::default()), 0, 5000.0),
        (Entry::Polarity(Polarity::default()), 0, 1.0),
        (Entry::Delay(Delay::default()), 0, 7.77),
    ] {
        let [output, cut] =
            [512, 7].map(|block| play_with_edit(&entry, block, |it| it.set(0, knob, value)));
        assert_eq!(output, cut);
        assert_ne!(output, play_with_edit(&entry, 512, |_| ()));
        let stray_db = stray_energy_db(&[output], 2000.0);
        assert!(stray_db < -65.0, "{entry:?} knob {knob}: {stray_db}");
    }
}

#[test]
fn a_new_chain_with_a_long_delay_is_full_before_it_is_heard() {
    let long = [Entry::Delay(Delay { ms: 100.1, ..Delay::default() })];
    let output = play_with_edit(&Entry::Gain(Gain::default()), 512, |player| {
        assert!(player.swap(Chain::new(&long, &Format::new(RATE, 1, &NoFiles)).unwrap()).is_ok());
    });
    assert!(stray_energy_db(&[output], 2000.0) < -70.0);
}
