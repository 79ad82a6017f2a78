//! The waveshaper, filter and amplifier of eight voices, one in each vector lane.

use pulp::Simd;

use super::lanes::Vector;
use crate::Adsr;
use crate::envelope::Curve;

const LANES: usize = Strips::LANES;
type Row = [f32; LANES];

/// The two all-pass chains of an elliptic half-band filter (Valenzuela and Constantinides, "Digital
/// signal processing schemes for efficient interpolation and decimation"), flat to 0.45 of the rate.
const HALF_BAND: [[f32; 4]; 2] = [
    [0.035_832_79, 0.272_040_14, 0.572_057_2, 0.827_124_8],
    [0.134_090_14, 0.424_324_87, 0.706_292_14, 0.941_503_1],
];
/// The first half of a 24 dB filter is the flat one of a Butterworth pair.
const FIRST_DAMPING: f32 = 1.847_759;

// The rows of a strip's memory. The first four move in lines, by the four after them.
const DRIVE: usize = 0;
const CUTOFF: usize = 1;
const DAMPING: usize = 2;
const GAIN: usize = 3;
const STEPS: usize = 4;
const LEVEL: usize = 8;
/// The aim of the envelope's curve, and the share of the way to it that a sample covers.
const CURVE: usize = 9;
/// 1 during the attack, 0 during the decay, and below 0 after that.
const STAGE: usize = 11;
const INTEGRATORS: usize = 12;
const ALL_PASSES: usize = 16;
const ROWS: usize = ALL_PASSES + 20;
const RELEASING: f32 = -1.0;
const FADING: f32 = -2.0;

/// The curve of a waveshaper, which runs at twice the sample rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shaping {
    /// `x / sqrt(1 + x^2)`.
    Soft,
    /// Cut off at 1.
    Hard,
    /// Close to `sin x`.
    Fold,
}

/// What all strips have in common.
#[derive(Clone, Copy, Debug)]
pub struct StripDesign {
    /// The waveshaper, if there is one.
    pub shaping: Option<Shaping>,
    /// How many filters of 12 dB an octave follow it: 0, 1 or 2.
    pub sections: usize,
    /// How much of its high-pass, band-pass and low-pass output each filter gives.
    pub mix: [f32; 3],
}

impl StripDesign {
    /// The filters' gain at `ratio` times the cutoff, both as [`StripTone::cutoff`] gives them.
    pub fn gain_at(&self, ratio: f64, damping: f64) -> f64 {
        let [high, band, low] = self.mix.map(f64::from);
        let passed = (low - high * ratio * ratio).hypot(band * ratio);
        let section = |damping: f64| passed / (1.0 - ratio * ratio).hypot(damping * ratio);
        [damping, FIRST_DAMPING.into()].into_iter().take(self.sections).map(section).product()
    }
}

/// What moves in one strip.
#[derive(Clone, Copy, Debug)]
pub struct StripTone {
    /// The gain before the waveshaper.
    pub drive: f32,
    /// `tan(pi * cutoff / sample rate)`.
    pub cutoff: f32,
    /// The inverse of the last filter's Q.
    pub damping: f32,
    /// The gain beside the envelope.
    pub gain: f32,
}

/// Eight strips. A `lane` counts from 0 and wraps around.
#[derive(Clone, Debug)]
#[repr(align(32))]
pub struct Strips([Row; ROWS]);

impl Default for Strips {
    fn default() -> Self {
        Self([[0.0; LANES]; ROWS])
    }
}

impl Strips {
    /// How many there are.
    pub const LANES: usize = 8;

    /// Makes a lane silent, at rest on `tone`.
    pub fn start(&mut self, lane: usize, tone: StripTone) {
        self.0.iter_mut().for_each(|row| row[lane % LANES] = 0.0);
        for (row, value) in
            self.0.iter_mut().zip([tone.drive, tone.cutoff, tone.damping, tone.gain])
        {
            row[lane % LANES] = value;
        }
    }

    /// Makes a lane carry on where one of `other` is.
    pub fn copy_lane(&mut self, lane: usize, other: &Self, other_lane: usize) {
        for (row, source) in self.0.iter_mut().zip(&other.0) {
            row[lane % LANES] = source[other_lane % LANES];
        }
    }

    /// Moves a lane to `tone` over `samples`, after which it must be aimed again or started.
    #[inline]
    pub fn aim(&mut self, lane: usize, tone: StripTone, samples: usize) {
        let share = 1.0 / samples as f32;
        for (row, value) in
            [tone.drive, tone.cutoff, tone.damping, tone.gain].into_iter().enumerate()
        {
            self.0[STEPS + row][lane % LANES] = (value - self.0[row][lane % LANES]) * share;
        }
    }

    /// Begins a lane's attack from its present level.
    pub fn trigger(&mut self, lane: usize, shape: &Adsr) {
        self.follow(lane, shape.attack, 1.0);
    }

    /// Begins its release.
    pub fn release(&mut self, lane: usize, shape: &Adsr) {
        self.follow(lane, shape.release, RELEASING);
    }

    /// Takes it to silence in `samples`, almost in a straight line.
    pub fn fade(&mut self, lane: usize, samples: f32) {
        let curve = Curve { aim: -self.level(lane) - 1e-6, rate: std::f32::consts::LN_2 / samples };
        self.follow(lane, curve, FADING);
    }

    /// Carries on in the same stage of another shape.
    pub fn reshape(&mut self, lane: usize, shape: &Adsr) {
        match self.0[STAGE][lane % LANES] {
            1.0 => self.trigger(lane, shape),
            0.0 => self.follow(lane, shape.decay, 0.0),
            RELEASING => self.release(lane, shape),
            _ => {}
        }
    }

    fn follow(&mut self, lane: usize, curve: Curve, stage: f32) {
        for (row, value) in self.0[CURVE..].iter_mut().zip([curve.aim, share(curve), stage]) {
            row[lane % LANES] = value;
        }
    }

    /// The level of a lane's envelope. It ends on 0 exactly.
    #[inline]
    pub fn level(&self, lane: usize) -> f32 {
        self.0[LEVEL][lane % LANES]
    }

    /// Works in place on `frames` of eight signals. `shape` gives the decay that follows an attack.
    pub fn process<const N: usize>(
        &mut self,
        design: &StripDesign,
        shape: &Adsr,
        signals: &mut [[f32; N]; LANES],
        frames: std::ops::Range<usize>,
    ) {
        dispatch!(process_with(&mut self.0, design, shape.decay, signals, frames));
    }
}

fn share(curve: Curve) -> f32 {
    -(-curve.rate).exp_m1()
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "counted loops are what becomes vector code")]
fn process_with<S: Simd, const N: usize>(
    simd: S,
    memory: &mut [Row; ROWS],
    design: &StripDesign,
    decay: Curve,
    signals: &mut [[f32; N]; LANES],
    frames: std::ops::Range<usize>,
) {
    let frames = frames.start.min(frames.end).min(N)..frames.end.min(N);
    let mut rows = [[0.0; LANES]; N];
    for frame in frames.clone() {
        for lane in 0..LANES {
            rows[frame][lane] = signals[lane][frame];
        }
    }
    for part in 0..LANES / S::F32_LANES {
        let rows = &mut rows[frames.clone()];
        let mut state = [Vector::load(simd, &memory[0], part); ROWS];
        for row in 0..ROWS {
            state[row] = Vector::load(simd, &memory[row], part);
        }
        if let Some(shaping) = design.shaping {
            shape(&mut state, shaping, rows, part);
        }
        match design.sections {
            0 => filter_and_amplify::<S, 0>(&mut state, design.mix, decay, rows, part),
            1 => filter_and_amplify::<S, 1>(&mut state, design.mix, decay, rows, part),
            _ => filter_and_amplify::<S, 2>(&mut state, design.mix, decay, rows, part),
        }
        for row in 0..ROWS {
            state[row].store(&mut memory[row], part);
        }
    }
    for frame in frames {
        for lane in 0..LANES {
            signals[lane][frame] = rows[frame][lane];
        }
    }
}

#[inline(always)]
fn shape<S: Simd>(state: &mut [Vector<S>; ROWS], shaping: Shaping, rows: &mut [Row], part: usize) {
    for row in rows {
        state[DRIVE] = state[DRIVE] + state[STEPS + DRIVE];
        let input = Vector::load(state[0].0, row, part) * state[DRIVE];
        let mut sum = input.splat(0.0);
        for half in 0..2 {
            let memory = &mut state[ALL_PASSES + 10 * half..][..10];
            let x = all_passes(input, HALF_BAND[half], &mut memory[..5]);
            let shaped = match shaping {
                Shaping::Soft => x / (x * x + 1.0).sqrt(),
                Shaping::Hard => x.clamp(-1.0, 1.0),
                Shaping::Fold => {
                    const ROUNDER: f32 = (3 << 22) as f32;
                    let turns = x * (1.0 / std::f32::consts::TAU) - 0.25;
                    let t = (turns - (turns + ROUNDER - ROUNDER)).abs() * -4.0 + 1.0;
                    t * ((t * t * 0.070_8 - 0.641_6) * t * t + std::f32::consts::FRAC_PI_2)
                }
            };
            sum = sum + all_passes(shaped, HALF_BAND[1 - half], &mut memory[5..]);
        }
        (sum * 0.5).store(row, part);
    }
}

#[inline(always)]
fn all_passes<S: Simd>(mut x: Vector<S>, factors: [f32; 4], memory: &mut [Vector<S>]) -> Vector<S> {
    for (stage, factor) in factors.into_iter().enumerate() {
        let y = (x - memory[stage + 1]).mul_add(x.splat(factor), memory[stage]);
        (memory[stage], x) = (x, y);
    }
    memory[4] = x;
    x
}

/// State-variable filters with trapezoidal integrators, which stay stable however fast they are
/// tuned (Zavalishin, "The Art of VA Filter Design").
#[inline(always)]
fn filter_and_amplify<S: Simd, const SECTIONS: usize>(
    state: &mut [Vector<S>; ROWS],
    mix: [f32; 3],
    decay: Curve,
    rows: &mut [Row],
    part: usize,
) {
    let one = state[0].splat(1.0);
    let decay = [decay.aim, share(decay), 0.0];
    for row in rows {
        for line in [CUTOFF, DAMPING, GAIN] {
            state[line] = state[line] + state[STEPS + line];
        }
        let (mut x, g) = (Vector::load(one.0, row, part), state[CUTOFF]);
        for section in 0..SECTIONS {
            let at = INTEGRATORS + 2 * section;
            let damping =
                if section + 1 == SECTIONS { state[DAMPING] } else { one * FIRST_DAMPING };
            let (first, second, feedback) = (state[at], state[at + 1], g + damping);
            let high = (x - feedback.mul_add(first, second)) * (one / g.mul_add(feedback, one));
            let band = g.mul_add(high, first);
            let low = g.mul_add(band, second);
            (state[at], state[at + 1]) = (g.mul_add(high, band), g.mul_add(band, low));
            x = high * mix[0] + band * mix[1] + low * mix[2];
        }
        let level = (state[CURVE] - state[LEVEL]).mul_add(state[CURVE + 1], state[LEVEL]);
        state[LEVEL] = level.clamp(0.0, 1.0);
        // Only a curve that heads above 1 is an attack.
        let peak = state[CURVE].if_below(1.1, one * 0.0, level);
        for (row, next) in (CURVE..).zip(decay) {
            state[row] = peak.if_below(1.0, state[row], one * next);
        }
        (x * state[LEVEL] * state[GAIN]).store(row, part);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Envelope;
    use crate::testing::{largest_difference, noise};

    const TONE: StripTone = StripTone { drive: 3.0, cutoff: 0.2, damping: 0.4, gain: 1.0 };

    #[test]
    fn the_amplifier_follows_the_envelope_sample_by_sample() {
        let shape = Adsr::new(20.0, 50.0, 0.4, 40.0);
        let design = StripDesign { shaping: None, sections: 0, mix: [0.0; 3] };
        let (mut strips, mut envelope) = (Strips::default(), Envelope::default());
        let mut signals = [[1.0; 128]; LANES];
        strips.start(5, TONE);
        strips.trigger(5, &shape);
        strips.process(&design, &shape, &mut signals, 0..80);
        strips.release(5, &shape);
        strips.process(&design, &shape, &mut signals, 80..128);
        envelope.trigger();
        for (frame, found) in signals[5].into_iter().enumerate() {
            if frame == 80 {
                envelope.release();
            }
            envelope.advance(&shape, 1.0);
            // The peak may fall one sample later.
            assert!((found - envelope.level()).abs() < if frame < 20 { 1e-5 } else { 0.08 });
        }
        assert_eq!((strips.level(5), signals[4]), (0.0, [0.0; 128]));
    }

    #[test]
    fn vector_and_portable_strips_agree() {
        let shape = Adsr::new(20.0, 50.0, 0.4, 40.0);
        for shaping in [Shaping::Soft, Shaping::Hard, Shaping::Fold] {
            let design = StripDesign { shaping: Some(shaping), sections: 2, mix: [0.2, 0.5, 1.0] };
            let mut strips = Strips::default();
            strips.start(3, TONE);
            strips.trigger(3, &Adsr::new(20.5, 1.0, 1.0, 1.0));
            strips.aim(3, StripTone { cutoff: 0.9, drive: 5.0, ..TONE }, 128);
            let mut vector = [<[f32; 128]>::try_from(noise(128, 1)).unwrap(); LANES];
            let (mut portable, mut memory) = (vector, strips.0);
            strips.process(&design, &shape, &mut vector, 0..128);
            process_with(pulp::Scalar, &mut memory, &design, shape.decay, &mut portable, 0..128);
            assert!(vector[3].iter().any(|it| it.abs() > 0.1));
            assert!(largest_difference(&vector[3], &portable[3]) < 1e-4);
        }
    }
}
