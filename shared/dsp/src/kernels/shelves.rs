//! A cascade of shelves with fixed poles, on several signals at once.

use pulp::Simd;

pub(crate) const SECTIONS: usize = 8;
/// The signals that are filtered together.
pub(crate) const LANES: usize = 16;

pub(crate) type Lanes = [f32; LANES];

/// One state-variable filter (Zavalishin, "The Art of VA Filter Design") for each lane. It adds
/// its band-pass and its high-pass to its input, with weights that move in a straight line.
#[derive(Clone, Copy, Default)]
pub(crate) struct Section {
    /// The prewarped frequency of the Butterworth poles.
    pub(crate) pole: f32,
    pub(crate) state: [Lanes; 2],
    pub(crate) weights: [Lanes; 2],
    pub(crate) slopes: [Lanes; 2],
}

/// Filters at least the first `lanes` of `frames`, which begin `elapsed` samples into the line.
pub(crate) fn shelve(sections: &mut [Section], frames: &mut [Lanes], lanes: usize, elapsed: usize) {
    dispatch!(shelve_with(sections, frames, lanes, elapsed));
}

#[inline(always)]
fn shelve_with<S: Simd>(
    simd: S,
    sections: &mut [Section],
    frames: &mut [Lanes],
    lanes: usize,
    elapsed: usize,
) {
    let vectors = lanes.div_ceil(S::F32_LANES).min(LANES / S::F32_LANES);
    for section in sections {
        let damping = section.pole + std::f32::consts::SQRT_2;
        let scale = simd.splat_f32s(1.0 / (1.0 + section.pole * damping));
        let (pole, feedback) = (simd.splat_f32s(section.pole), simd.splat_f32s(-damping));
        for (index, frame) in frames.iter_mut().enumerate() {
            let count = simd.splat_f32s((elapsed + index + 1) as f32);
            for vector in 0..vectors {
                let [first, second] = &mut section.state;
                let first = &mut S::as_mut_simd_f32s(first).0[vector];
                let second = &mut S::as_mut_simd_f32s(second).0[vector];
                let sample = &mut S::as_mut_simd_f32s(frame).0[vector];
                let rest = simd.mul_add_e_f32s(feedback, *first, simd.sub_f32s(*sample, *second));
                let high = simd.mul_f32s(rest, scale);
                let band = simd.mul_add_e_f32s(pole, high, *first);
                *first = simd.mul_add_e_f32s(pole, high, band);
                *second = simd.mul_add_e_f32s(simd.add_f32s(pole, pole), band, *second);
                for (part, signal) in [band, high].into_iter().enumerate() {
                    let start = S::as_simd_f32s(&section.weights[part]).0[vector];
                    let slope = S::as_simd_f32s(&section.slopes[part]).0[vector];
                    *sample = simd.mul_add_e_f32s(
                        simd.mul_add_e_f32s(slope, count, start),
                        signal,
                        *sample,
                    );
                }
            }
        }
    }
}
