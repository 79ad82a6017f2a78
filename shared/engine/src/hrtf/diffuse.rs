//! What a sound from all around is like: the average spectrum in both ears, coherent in the bass
//! and much less so above.
//!
//! It is made of a middle that both ears share and a side that they get with opposite signs. The
//! two powers add up to the average at every frequency, so spreading does not colour.

use periphon_dsp::Fourier;

use super::analysis::{between, fade_out};

/// The side's share of the power at high frequencies, which leaves the ears a coherence of 1/3.
const SIDE_SHARE: f32 = 1.0 / 3.0;
/// Below this, a diffuse field is nearly the same at both ears.
const COHERENT_HERTZ: f32 = 400.0;
const SIDE_SECONDS: f64 = 0.03;
/// The side is late by the first of these, then passes all-pass filters with the others.
const SIDE_DELAYS_SECONDS: [f64; 4] = [0.0017, 0.00061, 0.00149, 0.00263];

/// The middle, `taps` long, and the side. `power` spans zero to half the sample rate.
pub(super) fn filters(power: &[f32], taps: usize, sample_rate: f64) -> [Vec<f32>; 2] {
    let side_taps = (SIDE_SECONDS * sample_rate) as usize;
    let mut fourier = Fourier::new(Fourier::fast_size(4 * side_taps));
    let mut shaped = |length: usize, share: fn(f32) -> f32| {
        let top = (fourier.bins() - 1) as f32;
        let at = |bin: usize| {
            let rise = (bin as f32 / top * 0.5 * sample_rate as f32 / COHERENT_HERTZ).powi(2);
            let side = SIDE_SHARE * (rise + 1e-3) / (rise + 1.0);
            between(power, bin as f32 / top * (power.len() - 1) as f32) * share(side)
        };
        let power: Vec<_> = (0..fourier.bins()).map(at).collect();
        let mut filter = fourier.minimum_phase(&power)[..length.min(side_taps)].to_vec();
        fade_out(&mut filter, length.min(side_taps) / 8);
        filter.resize(length, 0.0);
        filter
    };
    let middle = shaped(taps, |side| 1.0 - side);
    let mut side = shaped(side_taps, |side| side);
    let [late, loops @ ..] = SIDE_DELAYS_SECONDS.map(|seconds| (seconds * sample_rate) as usize);
    side.splice(0..0, std::iter::repeat_n(0.0, late));
    for delay in loops {
        // M. R. Schroeder, "Natural sounding artificial reverberation".
        let input = side.clone();
        for now in 0..side.len() {
            let fed = now.checked_sub(delay).map_or(0.0, |then| input[then] + 0.5 * side[then]);
            side[now] = fed - 0.5 * input[now];
        }
    }
    [middle, side]
}

/// The gain into the side filter that keeps the power of a sound of which the share `focus` still
/// goes through its direction's filter, and the rest through the middle.
pub(crate) fn side_gain(focus: f32) -> f32 {
    let lost = (1.0 - focus) * (1.0 - (1.0 - SIDE_SHARE).sqrt());
    (lost * (2.0 - lost) / SIDE_SHARE).max(0.0).sqrt()
}
