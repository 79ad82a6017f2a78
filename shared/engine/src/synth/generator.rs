//! The oscillators and the noise of one voice.

use std::f32::consts::FRAC_1_SQRT_2;
use std::sync::Arc;

use periphon_dsp::kernels::{Ramp, mix, mix_ramp};
use periphon_dsp::{Oscillator, Tone, Wavetable};

use super::modulation::{Draw, Instant, Modulation, Playing};
use super::random;
use super::sources::MOST_UNISON;
use crate::TICK_SAMPLES;

/// What the generators of all voices are made of.
pub(super) struct Recipe {
    pub(super) tables: [Arc<Wavetable>; 2],
    pub(super) unison: [usize; 2],
    /// How many objects a voice is: 1 or 2.
    pub(super) sides: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Generator {
    copies: [[Oscillator; MOST_UNISON]; 2],
    noise_counter: u32,
    /// The noise's gain moves in a line of `length` samples.
    noise_gain: [f32; 2],
    elapsed: usize,
    length: usize,
}

/// Copies lie closer together near the middle, so that their beats do not fall into step.
#[inline]
fn tone(playing: &Playing, copy: usize, unison: usize) -> Tone {
    let Playing { mut cycles_per_sample, position, level, detune_cents } = *playing;
    if unison > 1 {
        let place = 2.0 * copy as f64 / (unison - 1) as f64 - 1.0;
        let log =
            detune_cents * std::f64::consts::LN_2 / 1200.0 * place * (0.6 + 0.4 * place.abs());
        cycles_per_sample *= 1.0 + log * (1.0 + log * (0.5 + log / 6.0));
    }
    Tone { cycles_per_sample, position, gain: level / (unison as f32).sqrt() }
}

impl Generator {
    /// Begins a note. A lone oscillator begins at phase 0, and those of a unison anywhere.
    pub(super) fn start(&mut self, recipe: &Recipe, note: &Modulation, now: &Instant) {
        for (index, copies) in self.copies.iter_mut().enumerate() {
            let unison = recipe.unison[index];
            // The copies that do not play get a phase too, in case the unison grows.
            for (copy, oscillator) in copies.iter_mut().enumerate() {
                let drawn = 0.5 + 0.5 * random(note.seed(Draw::Phase, index), copy as u64);
                let phase = if unison == 1 && copy == 0 { 0.0 } else { drawn };
                let tone = tone(&now.oscillators[index], copy.min(unison - 1), unison);
                *oscillator = Oscillator::new(&recipe.tables[index], phase, tone);
            }
        }
        self.noise_counter = (random(note.seed(Draw::Noise, 0), 0) * 2e9) as i32 as u32;
        (self.noise_gain, self.elapsed, self.length) = ([now.noise; 2], 0, 1);
    }

    #[inline]
    pub(super) fn aim(
        &mut self,
        recipe: &Recipe,
        then: &Instant,
        samples: usize,
        leaps: [bool; 2],
    ) {
        for (index, copies) in self.copies.iter_mut().enumerate() {
            let unison = recipe.unison[index];
            for (copy, oscillator) in copies[..unison].iter_mut().enumerate() {
                let tone = tone(&then.oscillators[index], copy, unison);
                oscillator.aim(&recipe.tables[index], tone, samples, leaps[index]);
            }
        }
        let [from, to] = self.noise_gain;
        let left = 1.0 - self.elapsed as f32 / self.length as f32;
        self.noise_gain = [to + (from - to) * left, then.noise];
        (self.elapsed, self.length) = (0, samples);
    }

    pub(super) fn change_tables(&mut self, recipe: &Recipe) {
        for (copies, table) in self.copies.iter_mut().zip(&recipe.tables) {
            copies.iter_mut().for_each(|oscillator| oscillator.change_table(table));
        }
    }

    /// Writes `frames` of each side. Neighbours in pitch go to opposite sides, the middle to both.
    #[inline]
    pub(super) fn render(
        &mut self,
        recipe: &Recipe,
        sides: &mut [[f32; TICK_SAMPLES]],
        frames: std::ops::Range<usize>,
    ) {
        sides.iter_mut().for_each(|side| side[frames.clone()].fill(0.0));
        for (index, copies) in self.copies.iter_mut().enumerate() {
            let (table, unison) = (&*recipe.tables[index], recipe.unison[index]);
            for (copy, oscillator) in copies[..unison].iter_mut().enumerate() {
                let mirror = unison - 1 - copy;
                if sides.len() > 1 && copy == mirror {
                    let middle = &mut [0.0; TICK_SAMPLES][frames.clone()];
                    oscillator.add_to(table, middle);
                    sides
                        .iter_mut()
                        .for_each(|it| mix(&mut it[frames.clone()], middle, FRAC_1_SQRT_2));
                } else {
                    let side =
                        (copy.min(mirror) + usize::from(copy > mirror) + index) % sides.len();
                    oscillator.add_to(table, &mut sides[side][frames.clone()]);
                }
            }
        }
        if self.noise_gain != [0.0; 2] {
            let [from, to] = self.noise_gain.map(|gain| gain / (sides.len() as f32).sqrt());
            let noise = &mut [0.0; TICK_SAMPLES][frames.clone()];
            for (side, samples) in (0..).zip(sides) {
                white(noise, self.noise_counter.wrapping_add(side << 31));
                mix_ramp(
                    &mut samples[frames.clone()],
                    noise,
                    Ramp::new(from, to, self.length, self.elapsed),
                );
            }
            self.noise_counter = self.noise_counter.wrapping_add(frames.len() as u32);
        }
        self.elapsed += frames.len();
    }
}

/// Each sample is a hash of its number (the finalizer of MurmurHash3), so the loop vectorizes.
fn white(samples: &mut [f32], first: u32) {
    for (index, sample) in samples.iter_mut().enumerate() {
        let x = first.wrapping_add(index as u32).wrapping_mul(0x9E37_79B9);
        let x = (x ^ x >> 16).wrapping_mul(0x85EB_CA6B);
        let x = (x ^ x >> 13).wrapping_mul(0xC2B2_AE35);
        *sample = x as i32 as f32 * (1.0 / (1u32 << 31) as f32);
    }
}
