//! Where something has been, and when the sound that arrives now left it.

use glam::DVec3;
use periphon_dsp::{Glide, GlideRate};

use crate::smoothed::glide_rate;
use crate::{Response, TICK_SAMPLES};

/// Pitch follows speed, which shows the staircase of automation far more than a position does.
const GLIDE_SECONDS: f64 = 0.03;
/// On an exact path, a speed that changes by more within one tick is a jump, in m/s.
const JUMP_SPEED: f64 = 100.0;
/// Among values that arrive in steps, one this much beyond three recent ones is a jump, in metres.
const JUMP_METRES: f64 = 0.5;
const RECENT_SECONDS: f64 = 0.12;

/// A jump moves the whole past with it, so that what remains is a movement without gaps.
pub(super) struct Track {
    rate: GlideRate,
    tick_seconds: f64,
    target: DVec3,
    /// The sum of all jumps.
    shift: DVec3,
    glides: [Glide; 3],
    /// The last two changes of the target.
    changes: [DVec3; 2],
    /// The length of the last change that was not zero, and its age in ticks.
    recent: (f64, usize),
    /// A ring of one place for each tick, without `shift`.
    past: Box<[DVec3]>,
    /// Since the start.
    ticks: usize,
    /// In metres per tick, since it was last still for all of the past.
    fastest: f64,
    still_ticks: usize,
    pub(super) has_jumped: bool,
}

impl Track {
    pub(super) fn new(past_seconds: f64, sample_rate: f64) -> Self {
        let tick_seconds = TICK_SAMPLES as f64 / sample_rate;
        let length = ((past_seconds / tick_seconds) as usize + 8).next_power_of_two();
        Self {
            rate: glide_rate(GLIDE_SECONDS, sample_rate),
            tick_seconds,
            target: DVec3::ZERO,
            shift: DVec3::ZERO,
            glides: Default::default(),
            changes: Default::default(),
            recent: (0.0, 0),
            past: vec![DVec3::ZERO; length].into(),
            ticks: 0,
            fastest: 0.0,
            still_ticks: 0,
            has_jumped: false,
        }
    }

    /// As if it had always been at `point`.
    pub(super) fn start(&mut self, point: DVec3) {
        (self.target, self.shift, self.glides) =
            (point, DVec3::ZERO, point.to_array().map(Glide::new));
        (self.changes, self.recent, self.ticks) = (Default::default(), (0.0, 0), 0);
        (self.fastest, self.still_ticks, self.past[0]) = (0.0, self.past.len(), point);
    }

    /// Begins a tick. `smoothed` is the engine's own result for `asked`.
    pub(super) fn step(&mut self, asked: DVec3, smoothed: DVec3, response: Response) {
        let glides = response == Response::Glide && asked.length() < 1e9;
        let target = if glides { asked } else { smoothed };
        let change = target - std::mem::replace(&mut self.target, target);
        let (length, mut expected) = (change.length(), DVec3::ZERO);
        if glides {
            let is_recent = self.recent.1 as f64 * self.tick_seconds < RECENT_SECONDS;
            self.has_jumped =
                length > JUMP_METRES + if is_recent { 3.0 * self.recent.0 } else { 0.0 };
        } else {
            let ([a, b], limit) = (self.changes, JUMP_SPEED * self.tick_seconds);
            self.has_jumped =
                self.ticks > 0 && length.min(change.distance(a)).min(change.distance(b)) > limit;
            expected = if a.length() < b.length() { a } else { b };
        }
        if self.has_jumped {
            self.shift += change - expected;
        }
        self.changes = [change, self.changes[0]];
        self.recent = if length > 0.0 { (length, 0) } else { (self.recent.0, self.recent.1 + 1) };

        let (rate, before) =
            (if glides { self.rate } else { GlideRate::IMMEDIATE }, self.stored(0));
        let aim = target - self.shift;
        let place = DVec3::from([0, 1, 2].map(|axis| self.glides[axis].step(aim[axis], rate)));
        self.ticks += 1;
        self.past[self.ticks & (self.past.len() - 1)] = place;
        self.still_ticks =
            if place == before && !self.has_jumped { self.still_ticks + 1 } else { 0 };
        self.fastest = if self.is_still() { 0.0 } else { self.fastest.max(place.distance(before)) };
    }

    /// Whether it has not moved in all the past that it remembers.
    pub(super) fn is_still(&self) -> bool {
        self.still_ticks >= self.past.len()
    }

    #[inline]
    fn stored(&self, age_ticks: usize) -> DVec3 {
        self.past[self.ticks.saturating_sub(age_ticks) & (self.past.len() - 1)]
    }

    /// Where it was, by cubic Lagrange interpolation: straight lines would be heard as a buzz.
    #[inline]
    pub(super) fn at(&self, age_ticks: f64) -> DVec3 {
        if age_ticks == 0.0 {
            return self.stored(0) + self.shift;
        }
        let age = age_ticks.min(self.oldest());
        let first = (age as usize).saturating_sub(1);
        let [a, b, c, d] = [0, 1, 2, 3].map(|index| self.stored(first + index));
        let x = age - first as f64;
        let (second, third) = (c - b - (b - a), d - a - 3.0 * (c - b));
        self.shift + a + x * (b - a + (x - 1.0) * 0.5 * (second + (x - 2.0) / 3.0 * third))
    }

    fn oldest(&self) -> f64 {
        (self.past.len() - 4) as f64
    }

    /// The age in ticks of the sound that reaches `listener` now. Past the speed of sound there
    /// are several, and this is the newest. `guess` only speeds it up.
    pub(super) fn emission_age(&self, listener: DVec3, ticks_per_metre: f64, guess: f64) -> f64 {
        let lateness = |age: f64| self.at(age).distance(listener) * ticks_per_metre - age;
        if ticks_per_metre == 0.0 || self.is_still() {
            return lateness(0.0);
        }
        let mach = self.fastest * ticks_per_metre;
        let mut age = if mach < 0.9 { guess } else { 0.0 };
        let (mut miss, mut boldness) = (lateness(age), 1.5);
        // Walk until the miss changes its sign; when supersonic, in steps that pass no solution.
        let (mut other_age, mut other_miss) = (age, miss);
        for count in 0..100 {
            if miss * other_miss <= 0.0 || miss.abs() < 1e-9 {
                break;
            }
            let is_careful = mach >= 0.9 && count < 60;
            let step = if is_careful { (miss / (1.0 + mach)).max(0.5) } else { miss * boldness };
            boldness *= if is_careful { 1.0 } else { 2.0 };
            (other_age, other_miss, age) = (age, miss, (age + step).max(0.0));
            miss = lateness(age);
        }
        // The Illinois form of regula falsi.
        for _ in 0..20 {
            if miss.abs() < 1e-9 || miss * other_miss > 0.0 {
                break;
            }
            let next = age - miss * (age - other_age) / (miss - other_miss);
            let next_miss = lateness(next);
            (other_age, other_miss) =
                if next_miss * miss < 0.0 { (age, miss) } else { (other_age, 0.5 * other_miss) };
            (age, miss) = (next, next_miss);
        }
        age
    }
}
