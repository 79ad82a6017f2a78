//! The gains that fold a layout to stereo. On 5.1 they are those of ITU-R BS.775: the centre and the
//! surrounds at -3 dB, and no LFE. Other speakers get theirs from their directions.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use periphon_dsp::sphere;

use crate::{Layout, LayoutKind, Role};

/// For each channel, its gain into the left and the right.
pub(super) fn gains(layout: &Layout) -> Vec<[f32; 2]> {
    if matches!(layout.kind(), LayoutKind::Ambisonic { .. }) {
        // Cardioids to the two sides, which keep the power of a diffuse field.
        let gain = (3.0f32 / 8.0).sqrt();
        return vec![[gain, gain], [gain, -gain]];
    }
    let mut gains = vec![[0.0; 2]; layout.channels()];
    for speaker in layout.speakers().iter().filter(|speaker| speaker.role == Role::Main) {
        let (azimuth, elevation) = sphere::angles(speaker.position);
        let ramp = |value: f64, from: f64, to: f64| ((value - from) / (to - from)).clamp(0.0, 1.0);
        // A speaker near the zenith or the nadir has no side and no back.
        let outward = ramp(elevation.abs(), 90.0, 60.0);
        let side = ramp(azimuth.abs().min(180.0 - azimuth.abs()), 0.0, 30.0) * outward;
        let level = 1.0 + (FRAC_1_SQRT_2 - 1.0) * ramp(azimuth.abs(), 60.0, 90.0) * outward;
        let gain =
            |toward: f64| level * (FRAC_PI_4 * (1.0 + toward * side.copysign(azimuth))).sin();
        gains[speaker.channel - 1] =
            [gain(1.0), gain(-1.0)].map(|gain| if gain > 1e-6 { gain as f32 } else { 0.0 });
    }
    gains
}
