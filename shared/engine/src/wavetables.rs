//! The built-in wavetables, which are computed when first used.

use std::f64::consts::{PI, TAU};
use std::sync::{Arc, Mutex, PoisonError, Weak};

use periphon_dsp::Wavetable;

crate::choices! {
    /// A built-in wavetable. The first four have one cycle, and the others are made to be scanned.
    pub enum Table {
        /// The fundamental alone.
        Sine = "sine",
        /// Odd harmonics that fall by 12 dB an octave.
        Triangle = "triangle",
        /// A rising ramp: all harmonics, falling by 6 dB an octave.
        Saw = "saw",
        /// Odd harmonics that fall by 6 dB an octave.
        Square = "square",
        /// Sine, triangle, saw and square in a row.
        Basic = "basic",
        /// A pulse that narrows from 50% to 4%.
        Pulse = "pulse",
        /// A saw in hard sync, rising by three octaves.
        Sync = "sync",
        /// The vowels a, e, i, o and u.
        Vowels = "vowels",
        /// Drawbars, pulled one after another.
        Organ = "organ",
        /// A sine whose phase is modulated ever more by its second harmonic.
        Fm = "fm",
        /// A sine that is folded ever more.
        Fold = "fold",
        /// Sparse high partials that wander upwards.
        Glass = "glass",
        /// A plucked string, from the attack to the end of its decay.
        Pluck = "pluck",
    }
}

/// The first three formants of a low voice, in hertz, for a, e, i, o and u.
const FORMANTS: [[f64; 3]; 5] = [
    [730.0, 1090.0, 2440.0],
    [530.0, 1840.0, 2480.0],
    [270.0, 2290.0, 3010.0],
    [570.0, 840.0, 2410.0],
    [300.0, 870.0, 2240.0],
];
/// The vowels are true at this pitch: C3.
const VOWEL_HZ: f64 = 130.8;
const DRAWBARS: [f64; 9] = [1.0, 2.0, 3.0, 4.0, 6.0, 8.0, 10.0, 12.0, 16.0];

impl Table {
    /// The table, which all who hold it at one time share. This locks and may allocate.
    pub(crate) fn wavetable(self) -> Arc<Wavetable> {
        static SHARED: [Mutex<Weak<Wavetable>>; Table::ALL.len()] =
            [const { Mutex::new(Weak::new()) }; Table::ALL.len()];
        let mut shared = SHARED[self as usize].lock().unwrap_or_else(PoisonError::into_inner);
        shared.upgrade().unwrap_or_else(|| {
            let table = Arc::new(self.compute());
            *shared = Arc::downgrade(&table);
            table
        })
    }

    fn compute(self) -> Wavetable {
        match self {
            Self::Sine => Wavetable::from_harmonics(&[vec![1.0]]),
            Self::Triangle | Self::Saw | Self::Square => {
                Wavetable::from_harmonics(&[self.series()])
            }
            Self::Basic => {
                // Turned over, the saw's fundamental is in phase with those of its neighbours.
                let saw = (1..=Wavetable::MOST_HARMONICS).map(|h| (2.0 / PI / h as f64) as f32);
                let (triangle, square) = (Self::Triangle.series(), Self::Square.series());
                Wavetable::from_harmonics(&[vec![1.0], triangle, saw.collect(), square])
            }
            Self::Pulse => {
                drawn(
                    48,
                    |at, phase| {
                        if (phase - 0.25).abs() < 0.25 - 0.23 * at { 1.0 } else { -1.0 }
                    },
                )
            }
            Self::Sync => drawn(48, |at, phase| 1.0 - 2.0 * (phase * (3.0 * at).exp2()).fract()),
            Self::Fm => drawn(32, |at, phase| {
                (TAU * phase + 6.0 * at * at * (2.0 * TAU * phase).sin()).sin()
            }),
            Self::Fold => {
                drawn(32, |at, phase| ((0.5 + 4.0 * at) * PI * (TAU * phase).sin()).sin())
            }
            Self::Vowels => summed(33, 64, vowel),
            Self::Organ => summed(9, 16, |at, harmonic| {
                let bar = DRAWBARS.iter().position(|&it| it == harmonic);
                bar.map_or(0.0, |bar| {
                    (8.0 * at + 1.0 - bar as f64).clamp(0.0, 1.0) / harmonic.sqrt()
                })
            }),
            Self::Glass => summed(24, 100, |at, harmonic| {
                let octaves = harmonic.log2() - 1.5 - 4.0 * at;
                let is_square =
                    harmonic.sqrt().fract() == 0.0 || (harmonic + 2.0).sqrt().fract() == 0.0;
                let partial = if is_square { 0.6 * (-octaves * octaves).exp() } else { 0.0 };
                if harmonic == 1.0 { 1.0 } else { partial }
            }),
            Self::Pluck => summed(24, 256, |at, harmonic| {
                (0.13 * PI * harmonic).sin() / harmonic * (-0.9 * at.powi(3) * harmonic).exp()
            }),
        }
    }

    /// The Fourier series of a basic shape that swings between -1 and 1.
    fn series(self) -> Vec<f32> {
        let amplitude = |harmonic: usize| {
            let h = harmonic as f64;
            match (self, harmonic % 4) {
                (Self::Saw, _) => -2.0 / (PI * h),
                (Self::Square, 1 | 3) => 4.0 / (PI * h),
                (Self::Triangle, 1) => 8.0 / (PI * h).powi(2),
                (Self::Triangle, 3) => -8.0 / (PI * h).powi(2),
                _ => 0.0,
            }
        };
        (1..=Wavetable::MOST_HARMONICS).map(|harmonic| amplitude(harmonic) as f32).collect()
    }
}

/// `value(position, index)` for `count` indices at each of `frames` positions from 0 to 1.
fn grid(frames: usize, count: usize, value: impl Fn(f64, f64) -> f64) -> Vec<Vec<f32>> {
    let frame = |frame: usize| {
        (0..count).map(|i| value(frame as f64 / (frames - 1) as f64, i as f64) as f32).collect()
    };
    (0..frames).map(frame).collect()
}

/// A table from `wave(position, phase)`.
fn drawn(frames: usize, wave: impl Fn(f64, f64) -> f64) -> Wavetable {
    const SAMPLES: usize = 8 * Wavetable::MOST_HARMONICS;
    Wavetable::from_cycles(&grid(frames, SAMPLES, |at, index| wave(at, index / SAMPLES as f64)))
}

/// A table from `amplitude(position, harmonic)`.
fn summed(frames: usize, harmonics: usize, amplitude: impl Fn(f64, f64) -> f64) -> Wavetable {
    additive(grid(frames, harmonics, |at, index| amplitude(at, index + 1.0)))
}

/// A table from the amplitudes of harmonics, each cycle with about the power of a saw.
pub(crate) fn additive(mut frames: Vec<Vec<f32>>) -> Wavetable {
    for frame in &mut frames {
        let size = frame.iter().map(|it| it * it).sum::<f32>().sqrt().max(1e-6);
        frame.iter_mut().for_each(|amplitude| *amplitude *= 0.8 / size);
    }
    Wavetable::from_harmonics(&frames)
}

fn vowel(position: f64, harmonic: f64) -> f64 {
    let first = ((position * 4.0) as usize).min(3);
    let share = position * 4.0 - first as f64;
    let resonance = |formant: usize| {
        let [from, to] = [first, first + 1].map(|vowel| FORMANTS[vowel][formant]);
        let centre_hz = from * (to / from).powf(share);
        let ratio = harmonic * VOWEL_HZ / centre_hz;
        1.0 / (1.0 - ratio * ratio).hypot(ratio * 130.0 / centre_hz)
    };
    (0..3).map(resonance).product::<f64>() / harmonic.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_basic_shapes_are_what_they_are_called() {
        let shapes = [
            (Table::Sine, [0.5f32.sqrt(), -1.0]),
            (Table::Triangle, [0.5, -1.0]),
            (Table::Saw, [-0.75, 0.5]),
            (Table::Square, [1.0, -1.0]),
        ];
        for (table, expected) in shapes {
            for (phase, expected) in [0.125, 0.75].into_iter().zip(expected) {
                let found = table.wavetable().level_for(0.0).read(phase, 0.0);
                assert!((found - expected).abs() < 2e-3, "{table:?} at {phase}: {found}");
            }
        }
    }

    #[test]
    fn every_table_is_shared_and_about_as_loud_as_the_others() {
        for table in Table::ALL {
            let wavetable = table.wavetable();
            assert!(Arc::ptr_eq(&wavetable, &table.wavetable()));
            for position in [0.0, 0.4, 1.0] {
                let read =
                    |i| wavetable.level_for(0.0).read(f64::from(i) / 999.0, position).powi(2);
                let level = ((0..999).map(read).sum::<f32>() / 999.0).sqrt();
                assert!((0.35..1.05).contains(&level), "{table:?} at {position}: {level}");
            }
        }
    }
}
