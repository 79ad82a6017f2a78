//! From which channels the input and the last echo reach each delay line.

use std::f32::consts::FRAC_1_SQRT_2;

use super::Pattern;
use crate::Layout;
use crate::effects::rings::{Seat, is_ambisonic, seats};

/// A B-format has no speakers to step along, so it turns by this angle.
const STEP_DEGREES: f32 = 45.0;

/// Two channels, each with its gain.
pub(super) type Sources = [(usize, f32); 2];

/// Every matrix for the last echo is orthogonal, so no pattern, and no blend of two, adds energy.
pub(super) struct Routes {
    seats: Vec<Seat>,
    /// How many of the channels are a B-format.
    harmonics: usize,
}

impl Routes {
    pub(super) fn new(layout: Option<&Layout>, channels: usize) -> Self {
        let fits = layout.map_or(0, Layout::channels).min(channels.isqrt().pow(2));
        Self {
            seats: seats(layout, channels),
            harmonics: if is_ambisonic(layout) { fits } else { 0 },
        }
    }

    /// What `channel` takes of the input, and of the last echo.
    pub(super) fn sources(&self, (pattern, step): (Pattern, i32), channel: usize) -> [Sources; 2] {
        let only = |source: usize, gain: f32| [(source, gain), (source, 0.0)];
        let order = channel.isqrt();
        let degree = channel as i32 - (order * order + order) as i32;
        let is_harmonic = channel < self.harmonics;
        match pattern {
            Pattern::Straight => [only(channel, 1.0); 2],
            Pattern::PingPong if is_harmonic => {
                [only(channel, if degree < 0 { -1.0 } else { 1.0 }); 2]
            }
            Pattern::PingPong => {
                let mirror = self.seats[channel].mirror;
                // Both sides begin on one, or a sound in the middle would not bounce.
                let input = match channel.cmp(&mirror) {
                    std::cmp::Ordering::Less => [(channel, FRAC_1_SQRT_2), (mirror, FRAC_1_SQRT_2)],
                    std::cmp::Ordering::Equal => only(channel, 1.0),
                    std::cmp::Ordering::Greater => only(channel, 0.0),
                };
                [input, only(mirror, 1.0)]
            }
            Pattern::Travel if is_harmonic => {
                let (sine, cosine) = ((degree * step) as f32 * STEP_DEGREES).to_radians().sin_cos();
                let partner = (channel as i32 - 2 * degree) as usize;
                [[(channel, cosine), (partner, -sine)]; 2]
            }
            Pattern::Travel => {
                let back = |at: usize, _| self.seats[at].neighbours[usize::from(step < 0)];
                [only((0..step.abs()).fold(channel, back), 1.0); 2]
            }
        }
    }
}
