//! Makes events happen at their samples, and carries out the moves that take time.
//!
//! The engine reads its controls once in a tick. Everything that is due within a tick begins with
//! that tick, together. A jump is then spread over one tick's length from its own sample, so the
//! share that the first tick gets says how early in it the jump was due. The engine's smoothing is
//! linear, so the glide that follows is shifted by just that many samples.

use periphon_dsp::units::{gain_from_db, wrap_degrees};
use periphon_engine::console::Section;
use periphon_engine::{Position, TICK_SAMPLES};

use crate::{Blend, Change, Event, Place, Scene, Timeline};

/// How many events can wait for their time.
pub const MOST_WAITING_EVENTS: usize = 16_384;
/// How many knobs can be on their way, beside two for each object. Further ones jump.
const MOST_TURNS: usize = 256;

/// When something is on its way.
#[derive(Clone, Copy)]
struct Stretch {
    start: u64,
    samples: f64,
    /// Whether it was given no duration.
    is_jump: bool,
}

impl Stretch {
    fn share(&self, sample: u64) -> f64 {
        (sample.saturating_sub(self.start) as f64 / self.samples).min(1.0)
    }

    /// How far it has come when `next` takes over. A move starts from where a jump leads.
    fn share_before(&self, next: Option<Self>, now: u64) -> f64 {
        match next {
            Some(next) if next.is_jump || !self.is_jump => self.share(next.start),
            None if !self.is_jump => self.share(now),
            _ => 1.0,
        }
    }
}

#[derive(Clone, Copy)]
struct Move {
    stretch: Stretch,
    form: Place,
    from: [f64; 3],
    to: [f64; 3],
}

impl Move {
    fn at(&self, share: f64) -> Position {
        let between =
            |axis: usize| self.to[axis] + (1.0 - share) * (self.from[axis] - self.to[axis]);
        self.form.at([0, 1, 2].map(between))
    }
}

#[derive(Clone, Copy)]
struct Turn {
    stretch: Stretch,
    target: (Section, usize),
    blend: Blend,
    from: f64,
    to: f64,
}

impl Turn {
    fn at(&self, share: f64) -> f64 {
        let (Self { from, to, .. }, left) = (*self, 1.0 - share);
        match self.blend {
            _ if share == 1.0 => to,
            Blend::Angle => wrap_degrees(to + left * wrap_degrees(from - to)),
            Blend::Ratio => to * (from / to).powf(left),
            // The engine smooths amplitudes.
            Blend::Level if self.stretch.is_jump => {
                20.0 * (share * gain_from_db(to) + left * gain_from_db(from)).log10()
            }
            _ => to + left * (from - to),
        }
    }
}

/// A function of the events and their samples alone. Only `new` allocates.
pub struct Schedule {
    sample_rate: f64,
    timeline: Timeline<Event>,
    /// By object.
    moves: Box<[Option<Move>]>,
    /// Whether any of `moves` may be on its way.
    has_moves: bool,
    turns: Vec<Turn>,
    /// Events that were due at once, in order. They do not count as waiting.
    urgent: Vec<Event>,
    /// Where the last call of `advance` ended.
    now: u64,
}

impl Schedule {
    /// With nothing to do.
    pub fn new(sample_rate: f64, objects: usize) -> Self {
        Self {
            sample_rate,
            timeline: Timeline::new(MOST_WAITING_EVENTS),
            moves: vec![None; objects].into(),
            has_moves: false,
            turns: Vec::with_capacity(MOST_TURNS + 2 * objects),
            urgent: Vec::new(),
            now: 0,
        }
    }

    /// Holds `event` until `sample`, whatever its own `due` says. It is handed back if too many
    /// wait. A late move skips ahead, and ends on time.
    pub fn push(&mut self, sample: u64, event: Event) -> Result<(), Event> {
        self.timeline.push(sample, event)
    }

    /// How many events wait for their sample.
    pub fn waiting(&self) -> usize {
        self.timeline.waiting()
    }

    /// Takes `events` for the next call of `advance`, and leaves an empty list that has been
    /// allocated elsewhere. It does nothing while earlier ones are still here.
    pub(crate) fn take_urgent(&mut self, events: &mut Vec<Event>) {
        if self.urgent.is_empty() {
            std::mem::swap(&mut self.urgent, events);
        }
    }

    /// Brings `scene` to `time_samples`, the end of the tick that begins.
    pub fn advance(&mut self, time_samples: u64, scene: &mut dyn Scene) {
        self.now = time_samples.saturating_sub(TICK_SAMPLES as u64);
        self.begin_due(self.now, scene);
        for index in 0..self.urgent.len() {
            let event = self.urgent[index];
            self.begin(
                event.change,
                (event.seconds > 0.0).then(|| self.stretch(self.now, &event)),
                scene,
            );
        }
        self.urgent.clear();
        self.begin_due(time_samples, scene);
        if std::mem::take(&mut self.has_moves) {
            for (object, slot) in self.moves.iter_mut().enumerate() {
                let Some(it) = *slot else { continue };
                let share = it.stretch.share(time_samples);
                scene.set_position(object, it.at(share));
                *slot = slot.filter(|_| share < 1.0);
                self.has_moves |= share < 1.0;
            }
        }
        self.turns.retain(|turn| {
            let share = turn.stretch.share(time_samples);
            scene.set_knob(turn.target.0, turn.target.1, turn.at(share));
            share < 1.0
        });
    }

    fn begin_due(&mut self, end: u64, scene: &mut dyn Scene) {
        while let Some((sample, event)) = self.timeline.pop_before(end) {
            self.begin(event.change, Some(self.stretch(sample, &event)), scene);
        }
    }

    fn stretch(&self, start: u64, event: &Event) -> Stretch {
        let samples = (event.seconds * self.sample_rate).max(TICK_SAMPLES as f64);
        Stretch { start, samples, is_jump: event.seconds <= 0.0 }
    }

    /// Whatever was on its way to the same target ends where it is.
    fn begin(&mut self, change: Change, stretch: Option<Stretch>, scene: &mut dyn Scene) {
        match change {
            Change::Place { object, place } => self.begin_move(object, place, stretch, scene),
            Change::Knob { section, knob, value, blend } => {
                let target = (section, knob);
                let earlier = self.turns.iter().position(|turn| turn.target == target);
                let from = match earlier.map(|index| self.turns.swap_remove(index)) {
                    Some(turn) => turn.at(turn.stretch.share_before(stretch, self.now)),
                    None => scene.knob(section, knob),
                };
                // A value in between would have a rig built for nothing.
                let stretch = stretch.filter(|it| !(it.is_jump && section.shapes_rig()));
                match stretch.filter(|_| blend != Blend::Step) {
                    Some(stretch) if self.turns.len() < self.turns.capacity() => {
                        self.turns.push(Turn { stretch, target, blend, from, to: value });
                    }
                    _ => change.apply(scene),
                }
            }
            _ => change.apply(scene),
        }
    }

    fn begin_move(
        &mut self,
        object: usize,
        form: Place,
        stretch: Option<Stretch>,
        scene: &mut dyn Scene,
    ) {
        let Some(slot) = self.moves.get_mut(object) else { return };
        let (here, goal) = match slot.take() {
            Some(it) => {
                let here = it.at(it.stretch.share_before(stretch, self.now));
                // Coordinates that are sent one by one add up to one move.
                let goes_on = it.stretch.is_jump || stretch.is_some_and(|next| !next.is_jump);
                (here, if goes_on { it.at(1.0) } else { here })
            }
            None => (scene.position(object), scene.position(object)),
        };
        let Some(stretch) = stretch else { return scene.set_position(object, form.over(goal)) };
        let (mut from, to) = (form.of(here), form.of(form.over(goal)));
        if form.is_polar && stretch.is_jump {
            from[0] = to[0] + wrap_degrees(from[0] - to[0]);
        }
        (*slot, self.has_moves) = (Some(Move { stretch, form, from, to }), true);
    }
}
