//! Plays a wavetable, with pitch, position and gain moving in straight lines.
//!
//! ```
//! use periphon_dsp::{Oscillator, Tone, Wavetable};
//!
//! let table = Wavetable::from_harmonics(&[vec![1.0]]);
//! let tone = Tone { cycles_per_sample: 0.25, position: 0.0, gain: 1.0 };
//! let (mut oscillator, mut output) = (Oscillator::new(&table, 0.0, tone), [0.0; 4]);
//! oscillator.aim(&table, tone, 4, false);
//! oscillator.add_to(&table, &mut output);
//! assert!((output[1] - 1.0).abs() < 1e-4);
//! ```

use crate::Wavetable;
use crate::kernels::{Line, Phase, add_wave};

/// A crossfade that is any shorter would click, so it waits for the next line.
const SHORTEST_FADE_SAMPLES: usize = 32;
const TURN: f64 = (1u64 << 32) as f64;

/// What an [`Oscillator`] plays at one instant.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tone {
    /// Its frequency over the sample rate. From 0.5 up it is silent.
    pub cycles_per_sample: f64,
    /// From 0, the table's first cycle, to 1, its last.
    pub position: f32,
    /// A factor.
    pub gain: f32,
}

/// One reading of the table, with its values at both ends of the line.
#[derive(Clone, Copy, Debug, Default)]
struct Tap {
    level: usize,
    position: [f32; 2],
    gain: [f32; 2],
}

/// An oscillator whose output does not depend on how a line is cut into slices.
#[derive(Clone, Copy, Debug, Default)]
pub struct Oscillator {
    /// At the start of the line.
    phase: Phase,
    /// The one in use, and one that fades out after a change of bandwidth or a leap.
    taps: [Tap; 2],
    is_leap_due: bool,
    elapsed: usize,
    length: usize,
}

impl Oscillator {
    /// An oscillator at `phase`, in cycles from 0 to 1. It is silent until it is aimed.
    pub fn new(table: &Wavetable, phase: f64, tone: Tone) -> Self {
        let level = table.level_index(tone.cycles_per_sample);
        let tap = Tap { level, position: [tone.position; 2], gain: [tone.gain; 2] };
        let phase = Phase { start: (phase * TURN) as u32, step: step_of(tone), slope: 0 };
        Self { phase, taps: [tap, Tap::default()], ..Self::default() }
    }

    /// Begins a line from where it is to `tone`. If the position `leaps`, it gets there by a
    /// crossfade and not through the cycles on the way.
    #[inline]
    pub fn aim(&mut self, table: &Wavetable, tone: Tone, samples: usize, leaps: bool) {
        let share = self.elapsed as f32 / self.length as f32;
        for tap in &mut self.taps {
            for [from, to] in [&mut tap.position, &mut tap.gain] {
                *from =
                    if self.elapsed >= self.length { *to } else { *from + (*to - *from) * share };
            }
        }
        self.phase = self.phase.after(self.elapsed as u32);
        (self.elapsed, self.length) = (0, samples.max(1));
        let (from, to) = (self.phase.step, step_of(tone));
        self.phase.slope = ((i64::from(to) - i64::from(from)) / self.length as i64) as u32;

        let level = table.level_index(f64::from(from.max(to)) / TURN);
        let [main, leaving] = &mut self.taps;
        self.is_leap_due |= leaps;
        let can_fade = leaving.gain[0] == 0.0 && samples >= SHORTEST_FADE_SAMPLES;
        if can_fade && (self.is_leap_due || level != main.level) {
            *leaving = Tap { gain: [main.gain[0], 0.0], ..*main };
            if std::mem::take(&mut self.is_leap_due) {
                main.position[0] = tone.position;
            } else {
                leaving.position[1] = tone.position;
            }
            (main.level, main.gain[0]) = (level, 0.0);
        }
        main.gain[1] = tone.gain;
        if !self.is_leap_due {
            main.position[1] = tone.position;
        }
    }

    /// Carries on with another table.
    pub fn change_table(&mut self, table: &Wavetable) {
        let level = table.level_index(f64::from(self.phase.after(self.elapsed as u32).step) / TURN);
        self.taps.iter_mut().for_each(|tap| tap.level = level);
    }

    /// Adds the next samples of the line to `output`.
    #[inline]
    pub fn add_to(&mut self, table: &Wavetable, output: &mut [f32]) {
        let count = output.len().min(self.length - self.elapsed);
        for tap in self.taps.iter().filter(|tap| tap.gain != [0.0; 2]) {
            let [position, gain] = [tap.position, tap.gain].map(|it| Line::new(it, self.length));
            let (level, first) = (table.level(tap.level), self.elapsed as u32);
            add_wave(&mut output[..count], level, first, self.phase, position, gain);
        }
        self.elapsed += count;
    }
}

#[inline]
fn step_of(tone: Tone) -> u32 {
    (tone.cycles_per_sample.min(0.5) * TURN) as u32
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn a_sweep_of_pitch_position_and_gain_follows_its_formula_however_it_is_cut() {
        let table = Wavetable::from_harmonics(&[vec![1.0], vec![0.0, 1.0], vec![0.0, 0.0, 1.0]]);
        let run = |cut: usize| {
            let start = Tone { cycles_per_sample: 0.01, position: 0.0, gain: 0.2 };
            let mut oscillator = Oscillator::new(&table, 0.125, start);
            let end = Tone { cycles_per_sample: 0.03, position: 1.0, gain: 1.0 };
            oscillator.aim(&table, end, 200, false);
            let mut output = [0.0; 200];
            output.chunks_mut(cut).for_each(|part| oscillator.add_to(&table, part));
            output
        };
        assert_eq!(run(200), run(7));
        for (n, found) in (0..).map(f64::from).zip(run(200)) {
            let phase = TAU * (0.125 + 0.01 * n + 1e-4 * n * (n + 1.0) / 2.0);
            let share = (n + 1.0) / 200.0;
            let weight = |frame: f64| (1.0 - (2.0 * share - frame).abs()).max(0.0);
            let wave: f64 =
                [0.0, 1.0, 2.0].map(|f| weight(f) * ((f + 1.0) * phase).sin()).iter().sum();
            assert!((wave * (0.2 + 0.8 * share) - f64::from(found)).abs() < 1e-4, "sample {n}");
        }
    }

    #[test]
    fn a_leap_passes_over_the_cycles_between() {
        let table = Wavetable::from_harmonics(&[vec![0.1], vec![9.0], vec![-0.1]]);
        let tone = Tone { cycles_per_sample: 0.0, position: 0.0, gain: 1.0 };
        let (mut oscillator, mut output) = (Oscillator::new(&table, 0.25, tone), [0.0; 100]);
        oscillator.aim(&table, Tone { position: 1.0, ..tone }, 100, true);
        oscillator.add_to(&table, &mut output);
        for (n, found) in (1..).zip(output) {
            assert!((found - (0.1 - 0.002 * n as f32)).abs() < 1e-4);
        }
    }
}
