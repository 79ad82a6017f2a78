//! The matrix from AmbiX to a layout's speakers.
//!
//! The field is sampled on a dense, even grid whose points are panned to the speakers (F. Zotter and
//! M. Frank, "All-round ambisonic panning and decoding"). A level layout is decoded on a circle.

use glam::{DMat3, DVec3};
use periphon_dsp::panning::Gains;
use periphon_dsp::panning::harmonics::{self, MOST_CHANNELS, MOST_ORDER, order_of};
use periphon_dsp::sphere;

use crate::knobs::{Scale, Value};
use crate::{Layout, Role};

/// A layout is level if no speaker is more than 10 degrees off the horizon. This is the sine.
const LEVEL_HEIGHT: f64 = 0.174;

crate::choices! {
    /// How a decoder weights the orders.
    pub enum Weighting {
        /// The most focused energy.
        MaxRe = "max-re",
        /// All orders alike: the narrowest main lobe, and strong side lobes.
        Basic = "basic",
        /// No speaker in opposite phase: wide, but steady far from the centre.
        InPhase = "in-phase",
    }
}

crate::knobs! {
    /// How ambisonics is decoded to speakers.
    #[derive(Copy)]
    pub struct Decoding {
        /// Higher orders are sharper, and need more speakers to sound even. 0 takes the order that
        /// suits the layout.
        order: u32 = 0, "Order", Scale::Whole(0, 7), "";
        /// Max-re suits most rooms. In-phase is wider, but holds better far from the centre. Basic
        /// is exact in the bass, for one listener.
        weights: Weighting = Weighting::MaxRe, "Weights", Weighting::SCALE, "";
    }
}

impl Decoding {
    /// The order that `layout` is decoded at: the chosen one, or else the one whose main lobe is as
    /// wide as the mean angle from a speaker to its nearest neighbour.
    pub(super) fn order_for(&self, layout: &Layout) -> usize {
        if self.order > 0 {
            return (self.order as usize).min(MOST_ORDER);
        }
        let mains = mains(layout);
        if is_quad_or_cube(&mains) {
            return 1;
        }
        let nearest = |&(own, direction): &(usize, DVec3)| {
            let others = mains.iter().filter(|other| other.0 != own);
            others.map(|other| other.1.dot(direction)).fold(-1.0, f64::max).min(1.0).acos()
        };
        let spacing = mains.iter().map(nearest).sum::<f64>() / mains.len() as f64;
        // A ring of 2N + 1 speakers just carries order N.
        ((std::f64::consts::PI / spacing - 0.499) as usize).clamp(1, MOST_ORDER)
    }

    fn order_weights(&self, order: usize, is_level: bool) -> [f64; MOST_ORDER + 1] {
        let step = |n: usize| (order + 1).saturating_sub(n) as f64;
        let in_phase = |n| step(n) / (order + n + usize::from(!is_level)) as f64;
        match self.weights {
            Weighting::MaxRe => harmonics::max_re_weights(order, is_level),
            Weighting::Basic => [1.0; MOST_ORDER + 1],
            Weighting::InPhase => std::array::from_fn(|n| (1..=n).map(in_phase).product()),
        }
    }
}

/// Each main speaker's channel, counted from 0, and its direction.
fn mains(layout: &Layout) -> Vec<(usize, DVec3)> {
    let mains = layout.speakers().iter().filter(|speaker| speaker.role == Role::Main);
    mains.map(|speaker| (speaker.channel - 1, speaker.position.normalize_or(DVec3::Y))).collect()
}

fn is_level(mains: &[(usize, DVec3)]) -> bool {
    mains.iter().all(|(_, direction)| direction.z.abs() < LEVEL_HEIGHT)
}

/// Whether these are the corners of a level square or of a cube, turned in any way.
fn is_quad_or_cube(mains: &[(usize, DVec3)]) -> bool {
    let even = match mains.len() {
        4 => DVec3::new(2.0, 2.0, 0.0),
        8 => DVec3::splat(8.0 / 3.0),
        _ => return false,
    };
    let directions = || mains.iter().map(|main| main.1);
    let moments: DMat3 = directions().map(|d| DMat3::from_cols(d * d.x, d * d.y, d * d.z)).sum();
    directions().sum::<DVec3>().length() < 0.05
        && moments.abs_diff_eq(DMat3::from_diagonal(even), 0.05)
}

/// Averaged over the directions that the layout can play, a sound keeps its power.
pub(crate) struct Decoder {
    pub(super) order: usize,
    /// Each channel of the field that is used, and its gain into every output.
    pub(super) columns: Vec<(usize, Vec<f32>)>,
}

impl Decoder {
    /// For a field of `field_order`.
    pub(crate) fn new(layout: &Layout, decoding: &Decoding, field_order: usize) -> Self {
        let (order, mains) = (decoding.order_for(layout).min(field_order), mains(layout));
        let is_level = is_level(&mains);
        let grid: Vec<_> = if is_level {
            (0..720)
                .map(|step| (sphere::direction(f64::from(step) / 2.0, 0.0), 1.0 / 720.0))
                .collect()
        } else {
            harmonics::quadrature(48).collect()
        };
        // One over each harmonic's mean square on the grid, or 0 for those that a circle lacks.
        let front = harmonics::evaluate(DVec3::Y, order);
        let weights = decoding.order_weights(order, is_level);
        let norm = |channel: usize| match order_of(channel) {
            n if n > order => 0.0,
            n if n == 0 || !is_level => (2 * n + 1) as f64,
            n if channel == n * n || channel == n * n + 2 * n => 2.0 / front[n * n + 2 * n].powi(2),
            _ => 0.0,
        };
        let mut rows = vec![[0.0; MOST_CHANNELS]; layout.channels()];
        let mut add = |output: usize, values: &[f64; MOST_CHANNELS], gain: f64| {
            rows[output].iter_mut().zip(values).for_each(|(sum, value)| *sum += gain * value);
        };
        if order == 1 && is_quad_or_cube(&mains) {
            mains.iter().for_each(|&(output, at)| add(output, &harmonics::evaluate(at, 1), 1.0));
        } else {
            let (panner, mut hint) = (layout.panner(), 0);
            let [mut gains, mut scratch] = [(); 2].map(|()| Gains::new(layout.channels()));
            for (direction, weight) in grid {
                panner.pan(direction, 0.0, &mut hint, &mut gains, &mut scratch);
                let values = harmonics::evaluate(direction, order);
                gains
                    .iter()
                    .for_each(|(output, gain)| add(output, &values, weight * f64::from(gain)));
            }
        }
        let used = || (0..MOST_CHANNELS).filter(|&channel| norm(channel) > 0.0);
        let column = |channel: usize| {
            let factor = norm(channel) * weights[order_of(channel)];
            rows.iter().map(move |row| row[channel] * factor)
        };
        let power = |channel| column(channel).map(|gain| gain * gain).sum::<f64>() / norm(channel);
        let level = used().map(power).sum::<f64>().max(1e-30).sqrt();
        // What symmetry cancels is left as rounding, and is not worth playing.
        let scaled =
            |gain: f64| if gain.abs() > 1e-6 * level { (gain / level) as f32 } else { 0.0 };
        let columns = used().map(|channel| (channel, column(channel).map(scaled).collect()));
        Self { order, columns: columns.collect() }
    }
}
