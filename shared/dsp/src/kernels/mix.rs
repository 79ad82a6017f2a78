//! Kernels that apply gains.

use pulp::Simd;

/// A gain that changes in a straight line: sample `i` gets `start + step * (elapsed + i + 1)`.
///
/// Counting from the start of the line, not of the slice, makes the result the same however a
/// signal is cut into slices.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ramp {
    /// The gain just before the line's first sample.
    pub start: f32,
    /// The change from one sample to the next.
    pub step: f32,
    /// How many samples of the line came before this slice.
    pub elapsed: usize,
}

impl Ramp {
    /// The line that leaves `start` and reaches `end` on the last of `length` samples.
    #[inline]
    pub fn new(start: f32, end: f32, length: usize, elapsed: usize) -> Self {
        Self { start, step: (end - start) / length as f32, elapsed }
    }
}

/// Walks along a [`Ramp`] one vector at a time.
struct RampVectors<S: Simd> {
    simd: S,
    start: S::f32s,
    step: S::f32s,
    count: S::f32s,
}

impl<S: Simd> RampVectors<S> {
    #[inline(always)]
    fn new(simd: S, ramp: Ramp) -> Self {
        const LANES: [f32; 16] =
            [1., 2., 3., 4., 5., 6., 7., 8., 9., 10., 11., 12., 13., 14., 15., 16.];
        let lanes = S::as_simd_f32s(&LANES).0[0];
        let count = simd.add_f32s(lanes, simd.splat_f32s(ramp.elapsed as f32));
        Self { simd, start: simd.splat_f32s(ramp.start), step: simd.splat_f32s(ramp.step), count }
    }

    #[inline(always)]
    fn next(&mut self) -> S::f32s {
        let gain = self.simd.mul_add_e_f32s(self.count, self.step, self.start);
        self.count = self.simd.add_f32s(self.count, self.simd.splat_f32s(S::F32_LANES as f32));
        gain
    }
}

/// Replaces each vector of `$output` by `$result`, in which `$old` is that vector and `$new` the
/// one at the same place in `$input`. A macro, since a closure would lose the instruction set.
macro_rules! combine {
    ($simd:ident, $output:ident, $input:ident, |$old:pat_param, $new:ident| $result:expr) => {{
        let length = $output.len().min($input.len());
        let (outputs, output_rest) = S::as_mut_simd_f32s(&mut $output[..length]);
        let (inputs, input_rest) = S::as_simd_f32s(&$input[..length]);
        for (output, &$new) in outputs.iter_mut().zip(inputs) {
            let $old = *output;
            *output = $result;
        }
        if !input_rest.is_empty() {
            let $old = $simd.partial_load_f32s(output_rest);
            let $new = $simd.partial_load_f32s(input_rest);
            $simd.partial_store_f32s(output_rest, $result);
        }
    }};
}

/// Adds `input` times `gain` to `output`.
pub fn mix(output: &mut [f32], input: &[f32], gain: f32) {
    dispatch!(mix_with(output, input, gain));
}

#[inline(always)]
pub(super) fn mix_with<S: Simd>(simd: S, output: &mut [f32], input: &[f32], gain: f32) {
    let gain = simd.splat_f32s(gain);
    combine!(simd, output, input, |sum, sample| simd.mul_add_e_f32s(sample, gain, sum));
}

/// Adds `input` times a changing gain to `output`.
#[inline]
pub fn mix_ramp(output: &mut [f32], input: &[f32], ramp: Ramp) {
    match ((&mut *output).try_into(), input.try_into(), ramp) {
        (Ok(output), Ok(input), Ramp { start, step, elapsed: 0 }) => {
            mix_usual_ramp(output, input, start, step);
        }
        _ => mix_any_ramp(output, input, ramp),
    }
}

/// Most ramps are this long, and a loop of known length is a third faster.
const USUAL_LENGTH: usize = 128;

fn mix_usual_ramp(
    output: &mut [f32; USUAL_LENGTH],
    input: &[f32; USUAL_LENGTH],
    start: f32,
    step: f32,
) {
    dispatch!(mix_usual_ramp_with(output, input, start, step));
}

#[inline(always)]
fn mix_usual_ramp_with<S: Simd>(
    simd: S,
    output: &mut [f32; USUAL_LENGTH],
    input: &[f32; USUAL_LENGTH],
    start: f32,
    step: f32,
) {
    mix_ramp_with(simd, output, input, Ramp { start, step, elapsed: 0 });
}

fn mix_any_ramp(output: &mut [f32], input: &[f32], ramp: Ramp) {
    dispatch!(mix_ramp_with(output, input, ramp));
}

#[inline(always)]
pub(super) fn mix_ramp_with<S: Simd>(simd: S, output: &mut [f32], input: &[f32], ramp: Ramp) {
    if ramp.step == 0.0 {
        return mix_with(simd, output, input, ramp.start);
    }
    let mut gains = RampVectors::new(simd, ramp);
    combine!(simd, output, input, |sum, sample| simd.mul_add_e_f32s(sample, gains.next(), sum));
}

/// Multiplies `samples` by a changing gain.
pub fn scale_ramp(samples: &mut [f32], ramp: Ramp) {
    dispatch!(scale_ramp_with(samples, ramp));
}

#[inline(always)]
fn scale_ramp_with<S: Simd>(simd: S, samples: &mut [f32], ramp: Ramp) {
    let mut gains = RampVectors::new(simd, ramp);
    let (vectors, rest) = S::as_mut_simd_f32s(samples);
    for vector in vectors {
        *vector = simd.mul_f32s(*vector, gains.next());
    }
    simd.partial_store_f32s(rest, simd.mul_f32s(simd.partial_load_f32s(rest), gains.next()));
}

/// Samples beyond +120 dB are no sound, and could overflow the filters that follow.
const LOUDEST: f32 = 1e6;
/// Samples below -400 dB are silence.
const QUIETEST: f32 = 1e-20;

/// Copies `input` to `output`, with zero in place of NaN, of anything beyond +120 dB and of
/// anything below -400 dB. Returns the largest magnitude that was kept.
pub fn clean(output: &mut [f32], input: &[f32]) -> f32 {
    dispatch!(clean_with(output, input))
}

#[inline(always)]
fn clean_with<S: Simd>(simd: S, output: &mut [f32], input: &[f32]) -> f32 {
    let zero = simd.splat_f32s(0.0);
    let (quietest, loudest) = (simd.splat_f32s(QUIETEST), simd.splat_f32s(LOUDEST));
    let mut peak = zero;
    combine!(simd, output, input, |_, sample| {
        let size = simd.abs_f32s(sample);
        let sound = simd.select_f32s(simd.less_than_f32s(size, loudest), sample, zero);
        let sound = simd.select_f32s(simd.less_than_f32s(quietest, size), sound, zero);
        peak = simd.max_f32s(peak, simd.abs_f32s(sound));
        sound
    });
    simd.reduce_max_f32s(peak)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{largest_difference, noise};

    const RAMP: Ramp = Ramp { start: 0.3, step: -0.004, elapsed: 5 };

    fn ramp_gain(index: usize) -> f32 {
        0.3 - 0.004 * (index + 6) as f32
    }

    #[test]
    fn vector_and_portable_mixing_match_a_plain_loop() {
        for length in 0..70 {
            let (input, before) = (noise(length, 1), noise(length, 2));
            let run = |kernel: &dyn Fn(&mut [f32]), expected: &dyn Fn(usize) -> f32| {
                let mut output = before.clone();
                kernel(&mut output);
                let expected: Vec<f32> = (0..length).map(expected).collect();
                assert!(largest_difference(&output, &expected) < 3e-7, "length {length}");
            };
            let fixed = |i: usize| before[i] + 0.7 * input[i];
            run(&|output| mix(output, &input, 0.7), &fixed);
            run(&|output| mix_with(pulp::Scalar, output, &input, 0.7), &fixed);
            let ramped = |i: usize| before[i] + ramp_gain(i) * input[i];
            run(&|output| mix_ramp(output, &input, RAMP), &ramped);
            run(&|output| mix_ramp_with(pulp::Scalar, output, &input, RAMP), &ramped);
            let scaled = |i: usize| before[i] * ramp_gain(i);
            run(&|output| scale_ramp(output, RAMP), &scaled);
            run(&|output| scale_ramp_with(pulp::Scalar, output, RAMP), &scaled);
        }
    }

    #[test]
    fn a_ramp_is_the_same_however_it_is_cut() {
        let input = noise(128, 3);
        let (mut whole, mut cut) = ([0.0; 128], [0.0; 128]);
        mix_ramp(&mut whole, &input, Ramp::new(0.1, 0.9, 128, 0));
        for (start, end) in [(0, 1), (1, 38), (38, 128)] {
            mix_ramp(&mut cut[start..end], &input[start..end], Ramp::new(0.1, 0.9, 128, start));
        }
        assert_eq!(whole, cut);
    }

    #[test]
    fn cleaning_keeps_sound_and_drops_the_rest() {
        let input =
            [0.5, f32::NAN, f32::INFINITY, -1000.0, 1e-40, -3e38, 1e-9, 0.0, f32::NAN, -0.25];
        let expected = [0.5, 0.0, 0.0, -1000.0, 0.0, 0.0, 1e-9, 0.0, 0.0, -0.25];
        let (mut vector, mut portable) = ([9.0; 10], [9.0; 10]);
        assert_eq!(clean(&mut vector, &input), 1000.0);
        assert_eq!(clean_with(pulp::Scalar, &mut portable, &input), 1000.0);
        assert_eq!((vector, portable), (expected, expected));
    }
}
