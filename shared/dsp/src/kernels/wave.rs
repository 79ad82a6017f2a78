//! Reads a wavetable. The loops are plain ones over arrays, in a form that the compiler turns into
//! vector code for the instruction set that is dispatched: `pulp` has no integer shifts or gathers.

use pulp::Simd;

use crate::wavetable::{GUARD, WaveLevel, spline};

const CHUNK: usize = 128;

/// A phase in 2^-32 cycles whose step grows by `slope` with each sample. All of it wraps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Phase {
    pub(crate) start: u32,
    pub(crate) step: u32,
    pub(crate) slope: u32,
}

impl Phase {
    /// For fewer than 65,536 samples.
    #[inline(always)]
    pub(crate) fn after(self, samples: u32) -> Self {
        let bent = self.slope.wrapping_mul(samples.wrapping_mul(samples + 1) >> 1);
        let start = self.start.wrapping_add(self.step.wrapping_mul(samples)).wrapping_add(bent);
        Self { start, step: self.step.wrapping_add(self.slope.wrapping_mul(samples)), ..self }
    }
}

/// A value that reaches the second of two ends on the last of some samples.
#[derive(Clone, Copy)]
pub(crate) struct Line {
    start: f32,
    step: f32,
}

impl Line {
    #[inline]
    pub(crate) fn new([start, end]: [f32; 2], samples: usize) -> Self {
        Self { start, step: (end - start) / samples as f32 }
    }

    #[inline(always)]
    fn at(self, sample: u32) -> f32 {
        self.start + self.step * (sample as i32 + 1) as f32
    }
}

/// Adds the wave to `output`, which begins at sample `first` of the phase and the lines.
pub(crate) fn add_wave(
    output: &mut [f32],
    level: &WaveLevel,
    first: u32,
    phase: Phase,
    position: Line,
    gain: Line,
) {
    for (first, output) in (first..).step_by(CHUNK).zip(output.chunks_mut(CHUNK)) {
        dispatch!(add_wave_with(output, level, first, phase, position, gain));
    }
}

#[inline(always)]
#[allow(clippy::needless_range_loop, reason = "counted loops are what becomes vector code")]
fn add_wave_with<S: Simd>(
    _: S,
    output: &mut [f32],
    level: &WaveLevel,
    first: u32,
    phase: Phase,
    position: Line,
    gain: Line,
) {
    /// Adding this to a small number leaves it, rounded, in the low bits.
    const ROUNDER: f32 = (3 << 22) as f32;
    let count = output.len().min(CHUNK);
    let (bits, last_frame) = (level.size_bits, (level.frames - 1) as f32);
    let stride = (1 << bits) + GUARD;
    let (mut starts, mut fractions, mut blends) = ([0u32; CHUNK], [0.0; CHUNK], [0.0; CHUNK]);
    for i in 0..count {
        let phase = phase.after(first + i as u32).start;
        starts[i] = phase >> (32 - bits);
        fractions[i] = (phase << bits >> 8) as i32 as f32 * (1.0 / (1 << 24) as f32);
    }

    let mut knots = [[0.0; 4]; CHUNK];
    let Some((_, next)) = level.coefficients.split_at_checked(stride) else { return };
    let (here, Some(last)) = (&level.coefficients[..next.len()], next.len().checked_sub(4)) else {
        return;
    };
    if level.frames == 1 {
        for i in 0..count {
            let start = (starts[i] as usize).min(last);
            knots[i].copy_from_slice(&here[start..start + 4]);
        }
    } else {
        for i in 0..count {
            let place = position.at(first + i as u32).clamp(0.0, 1.0) * last_frame;
            let frame = ((place - 0.499_9) + ROUNDER).to_bits() & 0xFFFF;
            blends[i] = place - frame as i32 as f32;
            starts[i] += frame * stride as u32;
        }
        for i in 0..count {
            let start = (starts[i] as usize).min(last);
            let (here, next) = (&here[start..start + 4], &next[start..start + 4]);
            for k in 0..4 {
                knots[i][k] = here[k] + (next[k] - here[k]) * blends[i];
            }
        }
    }
    for i in 0..count {
        output[i] += spline(knots[i], fractions[i]) * gain.at(first + i as u32);
    }
}
