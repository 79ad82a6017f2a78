//! One object's delay line, and its taps to the speakers.

use glam::DVec3;
use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_dsp::{Biquad, FarrowLine};

use super::Plan;
use super::law::{Kind, Wavefront};
use crate::bus::{Bus, Span};
use crate::render::Voice;
use crate::{TICK_SAMPLES, Wave, WaveDelays};

/// How much of its speed a tap that has lost its source keeps from one tick to the next.
const COASTING: f32 = 0.9;
/// The room, in metres, that a source gets to move in if the pre-delay is too short for it.
const SPARE_PATH: f64 = 1.0;

/// All that an object's delays and weights depend on.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Source {
    pub(super) offset: DVec3,
    pub(super) seat: DVec3,
    pub(super) wave: Wave,
    /// Its sound has been delayed by the way to the origin already.
    pub(super) has_travelled: bool,
    pub(super) samples_per_metre: f64,
}

#[derive(Clone, Copy, Default)]
struct Tap {
    /// In samples, before this tick.
    delay: f64,
    /// What this tick adds to it.
    change: f32,
    /// The weight follows this through two poles, since the law has steps.
    target: f32,
    midway: f32,
    weight: f32,
}

/// The taps of one unbroken movement.
struct Layer {
    taps: Box<[Tap]>,
    kind: Kind,
    /// The delay in metres that all taps shared at first, and the part of it that was travel.
    shared: f64,
    first_travel: f64,
    /// A weight this close to its target has arrived.
    negligible: f32,
}

impl Layer {
    fn new(speakers: usize) -> Self {
        let taps = vec![Tap::default(); speakers].into();
        Self { taps, kind: Kind::Point, shared: 0.0, first_travel: 0.0, negligible: 0.0 }
    }

    /// Goes straight to a wavefront.
    fn start(&mut self, plan: &Plan, front: &Wavefront, source: &Source) {
        let playing = front.drives.iter().filter(|drive| drive.weight > 0.0);
        let earliest = playing.map(|drive| drive.path).fold(0.0, f64::min);
        let least = -earliest - plan.pre_delay_samples / source.samples_per_metre;
        let travel = plan.travel(front, source);
        (self.kind, self.first_travel, self.negligible) = (front.kind, travel, 0.0);
        self.shared = if travel < least { least + SPARE_PATH } else { travel };
        for (tap, drive) in self.taps.iter_mut().zip(&front.drives) {
            let (delay, weight) =
                (plan.delay(drive.path + self.shared, source), drive.weight as f32);
            *tap = Tap { delay, change: 0.0, target: weight, midway: weight, weight };
            self.negligible = self.negligible.max(1e-5 * weight);
        }
    }

    /// Heads for a wavefront during this tick, unless that needs a crossfade.
    fn follow(&mut self, plan: &Plan, front: &Wavefront, source: &Source) -> bool {
        // The fastest change of a delay, in samples per sample, that is not a jump.
        let (travelled, fastest) = match source.wave.delays {
            WaveDelays::Steady => (0.0, 0.2),
            WaveDelays::Glide => (plan.travel(front, source) - self.first_travel, 0.9),
            WaveDelays::Crossfade => (plan.travel(front, source) - self.first_travel, 1e-5),
        };
        let delay = |path: f64| plan.delay(path + self.shared + travelled, source);
        let can_follow = front.kind == self.kind
            && self.taps.iter().zip(&front.drives).all(|(tap, drive)| {
                let delay = delay(drive.path);
                (tap.weight == 0.0 && drive.weight == 0.0)
                    || ((delay - tap.delay).abs() <= fastest * TICK_SAMPLES as f64
                        && (0.0..=plan.longest_delay_samples).contains(&delay))
            });
        if can_follow {
            for (tap, drive) in self.taps.iter_mut().zip(&front.drives) {
                tap.change = (delay(drive.path) - tap.delay) as f32;
                tap.target = drive.weight as f32;
            }
        }
        can_follow
    }

    /// Plays a tick while its share goes from `fade[0]` to `fade[1]`.
    fn play(&mut self, plan: &Plan, line: &FarrowLine, fade: [f32; 2], output: &mut Bus) {
        for (tap, channel) in self.taps.iter_mut().zip(&plan.channels) {
            let (delay, weight) = (tap.delay, tap.weight);
            tap.delay += f64::from(tap.change);
            tap.change *= COASTING;
            tap.midway += (tap.target - tap.midway) * plan.weight_rate;
            tap.weight += (tap.midway - tap.weight) * plan.weight_rate;
            if (tap.weight - tap.target).abs() + (tap.midway - tap.target).abs() < self.negligible {
                (tap.midway, tap.weight) = (tap.target, tap.target);
            }
            let Some(channel) = channel.filter(|_| weight != 0.0 || tap.weight != 0.0) else {
                continue;
            };
            if let Ok(samples) = output.channel_mut(channel, super::WHOLE_TICK).try_into() {
                let gain = Ramp::new(weight * fade[0], tap.weight * fade[1], TICK_SAMPLES, 0);
                line.mix(samples, [delay, tap.delay], gain);
            }
        }
    }
}

pub(super) struct Track {
    input: [f32; TICK_SAMPLES],
    prefilter: Option<[Biquad; 2]>,
    line: FarrowLine,
    playing: Layer,
    leaving: Layer,
    /// How many ticks of the crossfade from `leaving` are still to come.
    fade_ticks_left: u32,
    /// What `playing` has reached.
    reached: Option<Source>,
    /// The tick after the last one that was played.
    next_tick: Option<u64>,
}

impl Track {
    pub(super) fn new(plan: &Plan) -> Self {
        Self {
            input: [0.0; TICK_SAMPLES],
            prefilter: plan.prefilter.map(|sections| sections.map(Biquad::new)),
            line: FarrowLine::new(plan.longest_delay_samples as usize),
            playing: Layer::new(plan.channels.len()),
            leaving: Layer::new(plan.channels.len()),
            fade_ticks_left: 0,
            reached: None,
            next_tick: None,
        }
    }

    pub(super) fn reset(&mut self) {
        self.input.fill(0.0);
        if self.next_tick.take().is_some() {
            self.prefilter.iter_mut().flatten().for_each(Biquad::reset);
            self.line.reset();
        }
    }

    /// Collects a span. The weights fall with distance as the default law does, so that fall is
    /// taken out of the gain.
    #[inline]
    pub(super) fn feed(&mut self, voice: &Voice<'_>, span: Span) {
        let [from, to] = [voice.from, voice.to].map(|it| it.gain * it.distance.max(1.0) as f32);
        let gain = Ramp::new(from, to, TICK_SAMPLES, span.start);
        mix_ramp(&mut self.input[span.range()], voice.samples, gain);
    }

    /// Adds the collected tick to `output`. `front` is scratch space.
    pub(super) fn finish_tick(
        &mut self,
        plan: &Plan,
        front: &mut Wavefront,
        (start, source): (DVec3, Source),
        tick: u64,
        output: &mut Bus,
    ) {
        if let Some([first, second]) = &mut self.prefilter {
            self.input.iter_mut().for_each(|x| *x = second.step(first.step((*x).into())) as f32);
        }
        self.line.write(&self.input);
        self.input.fill(0.0);

        if self.next_tick.replace(tick + 1) != Some(tick) {
            front.aim(&plan.array, start, &source.wave, source.seat);
            self.playing.start(plan, front, &source);
            (self.reached, self.fade_ticks_left) = (Some(Source { offset: start, ..source }), 0);
        }
        if self.reached == Some(source) {
            self.playing.taps.iter_mut().for_each(|tap| tap.change = 0.0);
        } else {
            front.aim(&plan.array, source.offset, &source.wave, source.seat);
            self.reached = Some(source);
            if !self.playing.follow(plan, front, &source) {
                if self.fade_ticks_left == 0 {
                    std::mem::swap(&mut self.playing, &mut self.leaving);
                    self.playing.start(plan, front, &source);
                    self.fade_ticks_left = plan.fade_ticks;
                } else {
                    self.reached = None;
                }
            }
        }

        let old_shares =
            [self.fade_ticks_left, self.fade_ticks_left.saturating_sub(1)].map(|left| {
                // No corner in the first two derivatives.
                let x = left as f32 / plan.fade_ticks as f32;
                x * x * x * (10.0 + x * (6.0 * x - 15.0))
            });
        self.playing.play(plan, &self.line, old_shares.map(|share| 1.0 - share), output);
        if self.fade_ticks_left > 0 {
            self.leaving.play(plan, &self.line, old_shares, output);
            self.fade_ticks_left -= 1;
        }
    }
}
