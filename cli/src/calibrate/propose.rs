//! From measurements to each speaker's chain.

use std::ops::Range;

use periphon_dsp::BiquadCoefficients;
use periphon_dsp::units::db_from_gain;
use periphon_engine::Speaker;
use periphon_engine::chain::Entry;
use periphon_engine::filters::{Delay, Gain, Peak, Polarity};

use super::is_sub;
use super::measure::{Measurement, frequencies};
use crate::numbers::rounded;

/// The most that the equalizer cuts and lifts. A dip is often a cancellation, which no lift fills.
const EQ_RANGE_DB: (f64, f64) = (-6.0, 3.0);
/// A smaller bell is not worth having.
const LEAST_BELL_DB: f64 = 1.0;
const QS: [f64; 6] = [0.5, 0.7, 1.0, 1.4, 2.0, 3.0];

pub(super) struct Proposal {
    pub(super) delay_ms: f64,
    pub(super) trim_db: f64,
    pub(super) flips: bool,
    pub(super) bells: Vec<Peak>,
    /// The responses at the [`frequencies`], with 0 dB at the level that all are trimmed to.
    pub(super) before_db: Vec<f64>,
    pub(super) after_db: Vec<f64>,
}

/// The places of the [`frequencies`] between two of them.
fn band(low_hertz: f64, high_hertz: f64) -> Range<usize> {
    let below = |limit| frequencies().filter(|&hertz| hertz < limit).count();
    below(low_hertz)..below(high_hertz)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn level_db(response_db: &[f64], speaker: &Speaker) -> f64 {
    mean(&response_db[if is_sub(speaker) { band(35.0, 90.0) } else { band(500.0, 5000.0) }])
}

/// Every speaker is delayed to the latest and trimmed to the quietest, and gets the polarity that
/// most main speakers have.
pub(super) fn propose(
    speakers: &[&Speaker],
    measurements: &[Measurement],
    most_bells: usize,
) -> Vec<Proposal> {
    let pairs = || speakers.iter().zip(measurements);
    let latest = measurements.iter().map(|it| it.arrival_seconds).fold(f64::MIN, f64::max);
    let mains = pairs().filter(|(speaker, _)| !is_sub(speaker));
    let most_are_inverted =
        mains.map(|(_, it)| if it.is_inverted { 1 } else { -1 }).sum::<i32>() > 0;
    let mut proposals = Vec::new();
    for (speaker, measurement) in pairs() {
        let mut after_db = measurement.response_db.clone();
        let bells = equalize(&mut after_db, speaker, most_bells);
        proposals.push(Proposal {
            delay_ms: rounded(1e3 * (latest - measurement.arrival_seconds), 3),
            trim_db: -level_db(&after_db, speaker),
            flips: measurement.is_inverted != most_are_inverted,
            before_db: measurement.response_db.clone(),
            after_db,
            bells,
        });
    }
    let quietest_db = proposals.iter().map(|it| -it.trim_db).fold(f64::MAX, f64::min);
    for proposal in &mut proposals {
        proposal.trim_db = rounded(proposal.trim_db + quietest_db, 2).max(-120.0);
        proposal.before_db.iter_mut().for_each(|db| *db -= quietest_db);
        proposal.after_db.iter_mut().for_each(|db| *db += proposal.trim_db - quietest_db);
    }
    proposals
}

fn bell_db(hertz: f64, q: f64, db: f64) -> Vec<f64> {
    const RATE: f64 = 48_000.0;
    let bell = BiquadCoefficients::peak(hertz / RATE, q, db);
    frequencies().map(|at| db_from_gain(bell.response(at / RATE).norm())).collect()
}

/// Adds to `response_db`, one by one, the bell that takes away the most squared error.
fn equalize(response_db: &mut [f64], speaker: &Speaker, most_bells: usize) -> Vec<Peak> {
    // The median, which a bump does not move, is the level to flatten to.
    let all = if is_sub(speaker) { band(25.0, 120.0) } else { band(40.0, 12_000.0) };
    let mut sorted = response_db[all.clone()].to_vec();
    sorted.sort_by(f64::total_cmp);
    let level = sorted[sorted.len() / 2];
    // A speaker's own roll-off is left alone: the band ends where it last reaches its level.
    let reaches = |&index: &usize| response_db[index] >= level - 1.0;
    let (first, last) = (all.clone().find(reaches), all.clone().rfind(reaches));
    let usable = first.unwrap_or(all.start)..last.map_or(all.end, |last| last + 1);
    let wanted_at = |index: usize| {
        let third_octave =
            &response_db[index.saturating_sub(2)..(index + 3).min(response_db.len())];
        let wanted = (level - mean(third_octave)).clamp(EQ_RANGE_DB.0, EQ_RANGE_DB.1);
        if usable.contains(&index) { wanted } else { 0.0 }
    };
    let mut wanted: Vec<_> = (0..response_db.len()).map(wanted_at).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let centres = frequencies().take(usable.end).skip(usable.start).map(f64::round);
    let shapes: Vec<_> = centres.flat_map(|hz| QS.map(|q| (hz, q, bell_db(hz, q, 1.0)))).collect();
    let (mut bells, mut total_db) = (Vec::new(), vec![0.0; wanted.len()]);
    while bells.len() < most_bells {
        // A bell's curve in decibels is nearly its shape times its gain.
        let fits = shapes.iter().map(|(hz, q, shape)| {
            let (along, size) = (dot(&wanted, shape), dot(shape, shape));
            let room = |limit: f64| {
                let each = total_db.iter().zip(shape).filter(|(_, share)| **share > 0.05);
                let left = each.map(|(used, share)| (limit - used) * limit.signum() / share);
                left.fold(limit.abs(), f64::min).max(0.0) * limit.signum()
            };
            let db = (along / size).clamp(room(EQ_RANGE_DB.0), room(EQ_RANGE_DB.1));
            (db * (2.0 * along - db * size), *hz, *q, rounded(db, 1))
        });
        let best =
            fits.filter(|fit| fit.3.abs() >= LEAST_BELL_DB).max_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, hz, q, db)) = best else { break };
        for (index, change) in bell_db(hz, q, db).into_iter().enumerate() {
            wanted[index] -= change;
            total_db[index] += change;
            response_db[index] += change;
        }
        let mut bell = Peak::default();
        (bell.hz, bell.q, bell.db) = (hz, q, db);
        bells.push(bell);
    }
    bells.sort_by(|a, b| a.hz.total_cmp(&b.hz));
    bells
}

impl Proposal {
    /// Leaves out what would do nothing.
    pub(super) fn entries(&self) -> Vec<Entry> {
        let (mut gain, mut delay) = (Gain::default(), Delay::default());
        (gain.db, delay.ms) = (self.trim_db, self.delay_ms);
        let plain = [
            (self.delay_ms != 0.0).then_some(Entry::Delay(delay)),
            (self.trim_db != 0.0).then_some(Entry::Gain(gain)),
            self.flips.then(|| Entry::Polarity(Polarity::default())),
        ];
        plain.into_iter().flatten().chain(self.bells.iter().cloned().map(Entry::Peak)).collect()
    }
}
