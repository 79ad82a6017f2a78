//! What changes when a source is nearer than a metre.
//!
//! Each ear takes its filter from where its own line of sight to the source meets the sphere of one
//! metre (D. Brungart, "Auditory parallax effects in the HRTF for nearby sources"). A shelf adds what
//! a rigid sphere has beyond that (R. Duda and W. Martens, "Range dependence of the response of a
//! spherical head model"). The delay between the ears hardly depends on distance, and stays.

use std::f64::consts::TAU;

use glam::DVec3;
use periphon_dsp::kernels::{Ramp, mix_ramp};

use crate::TICK_SAMPLES;

/// Just short of a metre, so that rounding does not bring a source at one metre inside.
const FAR_METRES: f64 = 0.999;
const HEAD_RADIUS_METRES: f64 = 0.0875;
/// In head radii. Nothing grows closer in, which keeps the gain below 14 dB.
const CLOSEST: f64 = 1.45;
/// How far to each side of that the corner is rounded off.
const KNEE: f64 = 0.2;
/// Where the wavelength is the head's circumference.
const SHELF_HERTZ: f64 = 624.0;

/// The gains well below and well above [`SHELF_HERTZ`].
pub(super) type Shelf = [f32; 2];
pub(super) const FLAT: Shelf = [1.0; 2];

/// Each ear's direction and shelf, unless the source is far.
#[inline]
pub(super) fn ears(offset: DVec3, head_scale: f32) -> Option<[(DVec3, Shelf); 2]> {
    if offset.length_squared() >= FAR_METRES * FAR_METRES {
        return None;
    }
    let radius = HEAD_RADIUS_METRES * f64::from(head_scale);
    let radii = offset.length() / radius;
    let rounding = (KNEE - (radii - CLOSEST).abs()).max(0.0).powi(2) / (4.0 * KNEE);
    let source = offset.normalize_or(DVec3::Y) * (radii.max(CLOSEST) + rounding) * radius;
    Some([DVec3::NEG_X, DVec3::X].map(|outward| {
        let ear = outward * radius;
        let (sight, path) = (source - ear).normalize_and_length();
        let along = ear.dot(sight);
        let far_path = (along * along + FAR_METRES * FAR_METRES - radius * radius).sqrt() - along;
        let far = ear + sight * far_path;
        let low = bass_gain(source / radius, outward) / bass_gain(far / radius, outward);
        // Short waves spread along the line of sight. In the shadow they lose what long ones do.
        let high = (source.length() / path * far_path / FAR_METRES).min(low);
        (far, [low as f32, high as f32])
    }))
}

/// The pressure at `ear` on a unit sphere over that at its centre without it, at zero frequency:
/// the sum of (2m + 1) / (m + 1) P_m(cos θ) / r^m in closed form.
fn bass_gain(source: DVec3, ear: DVec3) -> f64 {
    let (distance, path) = (source.length(), source.distance(ear));
    distance * (2.0 / path - ((distance + path + 1.0) / (distance + path - 1.0)).ln())
}

/// Splits one signal into a shelved one for each ear.
pub(super) struct Shelves {
    /// For each ear, at the start of the tick and at its end.
    pub(super) gains: [[Shelf; 2]; 2],
    rate: f32,
    low: f32,
}

impl Shelves {
    pub(super) fn new(sample_rate: f64) -> Self {
        let rate = 1.0 - (-TAU * SHELF_HERTZ / sample_rate).exp();
        Self { gains: [[FLAT; 2]; 2], rate: rate as f32, low: 0.0 }
    }

    pub(super) fn reset(&mut self) {
        self.low = 0.0;
    }

    /// Takes a tick in `left`, and leaves each ear's in its own.
    pub(super) fn split(&mut self, left: &mut [f32], right: &mut [f32]) {
        let (mut lows, mut highs) = ([0.0; TICK_SAMPLES], [0.0; TICK_SAMPLES]);
        for ((low, high), &sample) in lows.iter_mut().zip(&mut highs).zip(&*left) {
            self.low = (1.0 - self.rate) * self.low + self.rate * sample;
            (*low, *high) = (self.low, sample - self.low);
        }
        for (ear, [from, to]) in [left, right].into_iter().zip(self.gains) {
            ear.fill(0.0);
            mix_ramp(ear, &lows, Ramp::new(from[0], to[0], TICK_SAMPLES, 0));
            mix_ramp(ear, &highs, Ramp::new(from[1], to[1], TICK_SAMPLES, 0));
        }
    }
}
