//! A console as a [`Scene`], and a copy of the one in force for threads other than the audio's.

use std::sync::Arc;

use periphon_control::{Event, Extras, Scene};
use periphon_engine::Position;
use periphon_engine::console::{Console, Section};
use periphon_engine::knobs::Knobs;

use super::super::{Parameters, Settings};

pub(super) struct Board<'a> {
    pub(super) console: &'a mut Console,
    pub(super) extras: &'a mut Extras,
    /// Those that are overridden with whatever changes, if any.
    pub(super) parameters: Option<&'a Parameters>,
    pub(super) has_changed: bool,
    pub(super) shapes_rig: bool,
}

impl<'a> Board<'a> {
    pub(super) fn new(console: &'a mut Console, extras: &'a mut Extras) -> Self {
        Self { console, extras, parameters: None, has_changed: false, shapes_rig: false }
    }

    fn publish(&mut self, section: Section, knobs: impl Iterator<Item = usize>) {
        let Some(parameters) = self.parameters else { return };
        let Some(part) = parameters.parts.0.iter().find(|it| it.section == section) else { return };
        for knob in knobs {
            let value = self.console.knobs(section).get(knob);
            match (section, knob) {
                (Section::Output, 0) => parameters.layout.set_override(Some(value as usize)),
                (Section::Output, 1) => parameters.renderer.set_override(Some(value as usize)),
                _ => part.bank.set_override(knob - part.first_knob, value),
            }
        }
    }

    /// A monitor lacks the parameters of the listener's place.
    fn has(&self, section: Section, knob: usize) -> bool {
        let first = |it: &Parameters| {
            it.parts.0.iter().find(|part| part.section == section).map(|part| part.first_knob)
        };
        section != Section::Listener || self.parameters.and_then(first).is_none_or(|it| knob >= it)
    }
}

impl Scene for Board<'_> {
    fn knob(&self, section: Section, knob: usize) -> f64 {
        self.console.knobs(section).get(knob)
    }

    fn set_knob(&mut self, section: Section, knob: usize, value: f64) {
        let old = self.knob(section, knob);
        if self.has(section, knob) {
            self.console.knobs_mut(section).set(knob, value);
        }
        if self.knob(section, knob) != old {
            self.publish(section, [knob].into_iter());
            (self.has_changed, self.shapes_rig) = (true, self.shapes_rig || section.shapes_rig());
        }
    }

    fn position(&self, object: usize) -> Position {
        self.console.objects[object].strip.position()
    }

    /// In the coordinates that the user has chosen, so that their automation can take over again.
    fn set_position(&mut self, object: usize, position: Position) {
        let strip = &mut self.console.objects[object].strip;
        let old = *strip;
        strip.set_position(position);
        let new = *strip;
        let changed = (0..new.count()).filter(|&knob| new.get(knob) != old.get(knob));
        self.publish(Section::Strip(object), changed);
        self.has_changed |= new != old;
    }

    fn extras(&mut self) -> &mut Extras {
        self.has_changed = true;
        self.extras
    }
}

pub(super) struct Mirror {
    pub(super) console: Console,
    pub(super) tracks_seat: bool,
    /// Takes what pending events write beside the knobs.
    spare: Extras,
    /// The count of changes that was last read from each bank.
    seen: Box<[u32]>,
    settings: Option<Arc<Settings>>,
}

impl Mirror {
    pub(super) fn new(parameters: &Parameters) -> Self {
        Self {
            console: parameters.start.clone(),
            tracks_seat: false,
            spare: Extras::new(0, 0),
            seen: vec![0; parameters.parts.0.len()].into(),
            settings: None,
        }
    }

    pub(super) fn refresh(&mut self, parameters: &Parameters, settings: &Arc<Settings>) {
        let (console, choices) = (&mut self.console, parameters.choices());
        let mut is_reshaped = (console.output.layout, console.output.renderer) != choices
            || self
                .settings
                .replace(Arc::clone(settings))
                .is_none_or(|it| !Arc::ptr_eq(&it, settings));
        (console.output.layout, console.output.renderer) = choices;
        for (part, seen) in parameters.parts.0.iter().zip(&mut self.seen) {
            let changes = part.bank.changes();
            if std::mem::replace(seen, changes) != changes {
                is_reshaped |= part.read_into(console) && part.section.shapes_rig();
            }
        }
        if is_reshaped {
            let rig = console.rig_settings(&settings.project).0;
            console.load(&settings.project, &rig.layout);
            self.tracks_seat = rig.tracks_seat();
        }
    }

    /// Shows, until the next refresh, what will be in force once `events` have arrived.
    pub(super) fn anticipate(&mut self, events: &[Event]) {
        for event in events.iter().filter(|event| event.seconds == 0.0) {
            event.change.apply(&mut self.board());
        }
        if !events.is_empty() {
            self.seen.fill(0);
            self.settings = None;
        }
    }

    pub(super) fn board(&mut self) -> Board<'_> {
        Board::new(&mut self.console, &mut self.spare)
    }
}
