//! The taps of one object for one unbroken movement: a delay and a weight for each speaker.

use periphon_dsp::FarrowTap;

use super::law::{Kind, Wavefront};
use super::quad::{LANES, Quad};
use super::track::Source;
use super::{BANK_SPEAKERS, Plan};
use crate::{TICK_SAMPLES, WaveDelays};

/// How much of its speed a tap that has lost its source keeps from one tick to the next.
const COASTING: f64 = 0.9;
/// The room, in metres, that a source gets to move in if the pre-delay is too short for it.
const SPARE_PATH: f64 = 1.0;
const BANK_QUADS: usize = BANK_SPEAKERS / LANES;

/// Four taps at both ends of the last tick that they were moved through. Delays are in samples.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Taps {
    delays: [Quad; 2],
    weights: [Quad; 2],
}

/// Where four taps are heading.
#[derive(Clone, Copy, Default)]
struct Courses {
    /// What the next tick adds to the delay.
    change: Quad,
    /// The weight follows this through two poles, since the law has steps.
    target: Quad,
    midway: Quad,
}

pub(super) struct Layer {
    taps: Box<[Taps]>,
    courses: Box<[Courses]>,
    /// For each bank, a bit for each speaker that plays in the tick.
    playing: Box<[u16]>,
    /// Its share in a crossfade, at both ends of the tick.
    shares: [f32; 2],
    kind: Kind,
    /// The delay in metres that all taps shared at first, and the part of it that was travel.
    shared: f64,
    first_travel: f64,
    /// A weight this close to its target has arrived.
    negligible: f64,
}

impl Layer {
    pub(super) fn new(plan: &Plan) -> Self {
        let quads = plan.array.quads.len();
        Self {
            taps: vec![Taps::default(); quads].into(),
            courses: vec![Courses::default(); quads].into(),
            playing: vec![0; plan.wanted.len()].into(),
            shares: [0.0; 2],
            kind: Kind::Point,
            shared: 0.0,
            first_travel: 0.0,
            negligible: 0.0,
        }
    }

    /// Goes straight to a wavefront.
    pub(super) fn start(&mut self, plan: &Plan, front: &Wavefront, source: &Source) {
        let playing = front.drives().filter(|&(_, weight)| weight > 0.0);
        let earliest = playing.map(|(path, _)| path).fold(0.0, f64::min);
        let least = -earliest - plan.pre_delay_samples / source.samples_per_metre;
        let travel = plan.travel(front, source);
        (self.kind, self.first_travel, self.negligible) = (front.kind, travel, 0.0);
        self.shared = if travel < least { least + SPARE_PATH } else { travel };
        for ((taps, course), drive) in self.taps.iter_mut().zip(&mut self.courses).zip(&front.quads)
        {
            let delay = plan.delay(drive.path + self.shared, source);
            *taps = Taps { delays: [delay; 2], weights: [drive.weight; 2] };
            *course = Courses { change: Quad::ZERO, target: drive.weight, midway: drive.weight };
            self.negligible = self.negligible.max(1e-5 * drive.weight.largest());
        }
    }

    /// Keeps the delays as they are.
    #[inline(always)]
    pub(super) fn stay(&mut self) {
        self.courses.iter_mut().for_each(|course| course.change = Quad::ZERO);
    }

    /// Heads for a wavefront during the next tick, unless that needs a crossfade.
    #[inline(always)]
    pub(super) fn follow(&mut self, plan: &Plan, front: &Wavefront, source: &Source) -> bool {
        // The fastest change of a delay, in samples per sample, that is not a jump.
        let (travelled, fastest) = match source.wave.delays {
            WaveDelays::Steady => (0.0, 0.2),
            WaveDelays::Glide => (plan.travel(front, source) - self.first_travel, 0.9),
            WaveDelays::Crossfade => (plan.travel(front, source) - self.first_travel, 1e-5),
        };
        let (shared, mut excess) = (self.shared + travelled, Quad::ZERO);
        for (taps, drive) in self.taps.iter().zip(&front.quads) {
            let delay = plan.delay(drive.path + shared, source);
            let jump = (delay - taps.delays[1]).abs() - fastest * TICK_SAMPLES as f64;
            let worst = jump.max(Quad::ZERO - delay).max(delay - plan.longest_delay_samples);
            excess = excess.max((taps.weights[1] + drive.weight).if_above(0.0, worst, 0.0));
        }
        if front.kind != self.kind || excess.largest() > 0.0 {
            return false;
        }
        for ((taps, course), drive) in self.taps.iter().zip(&mut self.courses).zip(&front.quads) {
            course.change = plan.delay(drive.path + shared, source) - taps.delays[1];
            course.target = drive.weight;
        }
        true
    }

    /// Moves through a tick, in which its share goes from the first of `shares` to the second.
    #[inline(always)]
    pub(super) fn advance(&mut self, plan: &Plan, shares: [f32; 2]) {
        let (rate, negligible) = (plan.weight_rate, self.negligible);
        for (taps, course) in self.taps.iter_mut().zip(&mut self.courses) {
            let (delay, weight, Courses { change, target, midway }) =
                (taps.delays[1], taps.weights[1], *course);
            let midway = midway + (target - midway) * rate;
            let next = weight + (midway - weight) * rate;
            let way_left = (next - target).abs() + (midway - target).abs();
            let weights = [weight, way_left.if_above(negligible, next, target)];
            *taps = Taps { delays: [delay, delay + change], weights };
            course.change = change * COASTING;
            course.midway = way_left.if_above(negligible, midway, target);
        }
        let banks = self.taps.chunks(BANK_QUADS).zip(&plan.wanted);
        for (playing, (bank, wanted)) in self.playing.iter_mut().zip(banks) {
            *playing = 0;
            for (index, Taps { weights: [from, to], .. }) in bank.iter().enumerate() {
                *playing |= (*from + *to).positive_lanes() << (index * LANES);
            }
            *playing &= wanted;
        }
        self.shares = shares;
    }

    /// A bit for each speaker of a bank that plays in the tick.
    #[inline(always)]
    pub(super) fn playing(&self, bank: usize) -> u16 {
        self.playing[bank]
    }

    /// The taps of those speakers, whose outputs count from the first of the bank.
    #[inline(always)]
    pub(super) fn taps(&self, bank: usize) -> impl Iterator<Item = FarrowTap> {
        let (quads, mut left) = (&self.taps[bank * BANK_QUADS..], self.playing[bank]);
        std::iter::from_fn(move || {
            let output = left.trailing_zeros() as usize;
            left &= left.checked_sub(1)?;
            let (Taps { delays, weights }, lane) = (quads.get(output / LANES)?, output % LANES);
            let gain = |end: usize| weights[end].0[lane] as f32 * self.shares[end];
            let delay_samples = [delays[0].0[lane], delays[1].0[lane]];
            Some(FarrowTap { output, delay_samples, gains: [gain(0), gain(1)] })
        })
    }
}
