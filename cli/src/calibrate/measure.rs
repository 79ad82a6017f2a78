//! Finds each speaker's direct sound in a recording of the sweeps.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, TAU};
use std::path::Path;

use periphon_dsp::kernels::peak;
use periphon_dsp::units::db_from_gain;
use periphon_dsp::{Biquad, BiquadCoefficients};
use periphon_engine::Speaker;
use periphon_formats::FileError;
use realfft::num_complex::Complex64;

use super::is_sub;
use super::sweep::Sweep;

/// The speakers' arrivals may differ by this much.
const SPREAD_SECONDS: f64 = 0.2;
/// The direct sound is the first that reaches this share of the strongest.
const DIRECT_SHARE: f32 = 0.35;
/// The window at each frequency lasts this many periods, so the treble hears the speaker alone and
/// the bass hears the room, much as a listener does.
const WINDOW_PERIODS: f64 = 8.0;
/// The largest sample of mere noise stands about 13 dB above its mean level.
const LEAST_SIGNAL_TO_NOISE_DB: f64 = 24.0;
/// Audio clocks differ by less than this.
const MOST_DRIFT: f64 = 1e-3;

/// The frequencies of a response: twelfths of an octave from 20 Hz to 16 kHz.
pub(super) fn frequencies() -> impl Iterator<Item = f64> + Clone {
    (0..=116).map(|step| 20.0 * (f64::from(step) / 12.0).exp2())
}

pub(super) struct Measurement {
    /// From a common zero.
    pub(super) arrival_seconds: f64,
    pub(super) is_inverted: bool,
    /// At the [`frequencies`].
    pub(super) response_db: Vec<f64>,
    pub(super) signal_to_noise_db: f64,
}

/// One measurement for each turn but the last, which is a repeat.
pub(super) fn measure(
    (path, recording): (&Path, &[f32]),
    sample_rate: f64,
    sweep: Sweep,
    turns: &[&Speaker],
) -> Result<Vec<Measurement>, FileError> {
    let fail = |cause: String, remedy| FileError::new(path, cause).with_remedy(remedy);
    let same = "record the whole sweep file, and give the layout and `--seconds` that made it";
    let frame = |seconds: f64| (seconds * sample_rate).round() as usize;
    let needed = turns.len() as f64 * sweep.period_seconds() - 1.0;
    let found = recording.len() as f64 / sample_rate;
    if found < needed {
        return Err(fail(format!("it lasts {found:.1} s, and the sweeps {needed:.1} s"), same));
    }
    // Silence on both sides lets every turn be cut out whole.
    let silence = vec![0.0; frame(1.0)];
    let response = sweep.deconvolve(&[&silence, recording, &silence].concat(), sample_rate);
    let first = first_turn_seconds(&response, sample_rate, sweep, turns.len());
    let mut measurements = Vec::new();
    for (turn, speaker) in turns.iter().enumerate() {
        let expected = first + turn as f64 * sweep.period_seconds();
        let start = frame(expected - 0.1);
        let piece = &response[start..][..frame(1.0)];
        let mut found = examine(piece, sample_rate, is_sub(speaker));
        found.arrival_seconds += start as f64 / sample_rate - expected;
        if found.signal_to_noise_db.is_nan() || found.signal_to_noise_db < LEAST_SIGNAL_TO_NOISE_DB
        {
            let Speaker { name, channel, .. } = speaker;
            let cause = format!("no sweep is heard from speaker {name} on channel {channel}");
            return Err(fail(cause, "check its wiring and level, the layout and `--seconds`"));
        }
        measurements.push(found);
    }
    let last = turns.len() - 1;
    let original = turns.iter().position(|it| it.channel == turns[last].channel).unwrap_or(0);
    let slip = measurements[last].arrival_seconds - measurements[original].arrival_seconds;
    let slip_per_turn = slip / (last - original) as f64;
    if slip_per_turn.abs() > MOST_DRIFT * sweep.period_seconds() {
        return Err(fail(format!("the last sweep is {:.0} ms out of step", 1e3 * slip), same));
    }
    measurements.pop();
    for (turn, measurement) in measurements.iter_mut().enumerate() {
        measurement.arrival_seconds -= slip_per_turn * turn as f64;
    }
    Ok(measurements)
}

/// The time from which each turn has its impulse within [`SPREAD_SECONDS`].
fn first_turn_seconds(response: &[f32], sample_rate: f64, sweep: Sweep, turns: usize) -> f64 {
    let step = (0.01 * sample_rate) as usize;
    let steps = |seconds: f64| (seconds * sample_rate / step as f64).round() as usize;
    let peaks: Vec<_> = response.chunks(step).map(peak).collect();
    // A sum of logarithms, so that one bang cannot outvote the speakers.
    let floor = 1e-5 * peak(&peaks);
    let scores: Vec<_> =
        peaks.windows(steps(SPREAD_SECONDS)).map(|it| peak(it).max(floor).ln()).collect();
    let offsets: Vec<_> = (0..turns).map(|it| steps(it as f64 * sweep.period_seconds())).collect();
    let total = |start: &usize| offsets.iter().map(|offset| scores[start + offset]).sum::<f32>();
    let starts = steps(0.5)..=peaks.len().saturating_sub(offsets[turns - 1] + steps(1.0));
    let best = starts.max_by(|a, b| total(a).total_cmp(&total(b))).unwrap_or(steps(0.5));
    (best * step) as f64 / sample_rate
}

/// `piece` lasts a second, and has its impulse within the first 0.35.
fn examine(piece: &[f32], sample_rate: f64, is_sub: bool) -> Measurement {
    let frame = |seconds: f64| (seconds * sample_rate) as usize;
    let mut pulse = piece.to_vec();
    if is_sub {
        // Forwards and backwards, so that the noise goes and the time stays.
        for _ in 0..2 {
            let low_pass = BiquadCoefficients::low_pass(250.0 / sample_rate, FRAC_1_SQRT_2);
            Biquad::new(low_pass).process(&mut pulse);
            pulse.reverse();
        }
    }
    let largest = |from: usize, to: usize| {
        (from..to).max_by(|&a, &b| pulse[a].abs().total_cmp(&pulse[b].abs())).unwrap_or(from)
    };
    let strongest = largest(frame(0.05), frame(0.35));
    let threshold = DIRECT_SHARE * pulse[strongest].abs();
    let onset = (strongest - frame(0.03)..strongest).find(|&n| pulse[n].abs() >= threshold);
    let onset = onset.unwrap_or(strongest);
    // A subwoofer's later swings are often larger than its first, as the room joins in.
    let first_swing = (onset..strongest).find(|&n| pulse[n + 1].abs() < pulse[n].abs());
    let top =
        if is_sub { first_swing.unwrap_or(strongest) } else { largest(onset, onset + frame(3e-4)) };
    // The vertex of the parabola through three samples.
    let [before, height, after] = [top - 1, top, top + 1].map(|n| f64::from(pulse[n]));
    let fraction = (0.5 * (before - after) / (before - 2.0 * height + after)).clamp(-0.5, 0.5);
    let noise = &pulse[frame(0.75)..frame(0.95)];
    let noise_power = noise.iter().map(|&x| f64::from(x).powi(2)).sum::<f64>() / noise.len() as f64;
    Measurement {
        arrival_seconds: (top as f64 + fraction) / sample_rate,
        is_inverted: height < 0.0,
        response_db: frequencies().map(|hertz| level_db(piece, top, sample_rate / hertz)).collect(),
        signal_to_noise_db: db_from_gain(height / noise_power.sqrt()),
    }
}

/// The level at one frequency, through a Hann window whose top is at `centre`.
fn level_db(piece: &[f32], centre: usize, period_samples: f64) -> f64 {
    let after = WINDOW_PERIODS * period_samples;
    // Earlier than a twentieth of a second lies the speaker's distortion.
    let before = after.min(piece.len() as f64 / 20.0 - 1.0);
    let term = |n: usize| {
        let time = n as f64 - centre as f64;
        let window = (FRAC_PI_2 * time / if time < 0.0 { before } else { after }).cos().powi(2);
        Complex64::from_polar(window * f64::from(piece[n]), -TAU * time / period_samples)
    };
    let samples = centre.saturating_sub(before as usize)..piece.len().min(centre + after as usize);
    db_from_gain(samples.map(term).sum::<Complex64>().norm())
}
