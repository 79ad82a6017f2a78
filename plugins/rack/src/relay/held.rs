//! The events that still matter, for a chain that starts in the middle of a song.

use periphon_engine::processor::{EventKind, Note};

pub(super) const MOST_HELD: usize = 512;
const PEDAL: u8 = 64;
const ALL_SOUND_OFF: u8 = 120;
const RESET_CONTROLLERS: u8 = 121;

/// Controllers, and notes that a key or the pedal holds, in the order that brings them back.
pub(super) struct Held(Vec<EventKind>);

fn note_of(kind: &EventKind) -> Option<Note> {
    match *kind {
        EventKind::NoteOn(note, _) | EventKind::NoteOff(note) | EventKind::Expression(note, ..) => {
            Some(note)
        }
        _ => None,
    }
}

/// Whether the event is about a note that `pattern` names.
fn is_about(kind: &EventKind, pattern: Note) -> bool {
    fn fits<T: PartialEq>(first: Option<T>, second: Option<T>) -> bool {
        first.zip(second).is_none_or(|(first, second)| first == second)
    }
    note_of(kind).is_some_and(|note| {
        fits(note.channel, pattern.channel)
            && fits(note.key, pattern.key)
            && fits(note.id, pattern.id)
    })
}

/// Whether `new` sets what `old` did.
fn replaces(new: &EventKind, old: &EventKind) -> bool {
    match (*new, *old) {
        (EventKind::Midi([status, first, _]), EventKind::Midi([old_status, old_first, _])) => {
            status == old_status && (status >= 0xc0 || first == old_first)
        }
        (EventKind::Expression(note, what, _), EventKind::Expression(old_note, old_what, _)) => {
            (note, what) == (old_note, old_what)
        }
        _ => false,
    }
}

impl Held {
    pub(super) fn new() -> Self {
        Self(Vec::with_capacity(MOST_HELD))
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    pub(super) fn events(&self) -> impl Iterator<Item = EventKind> {
        self.0.iter().copied()
    }

    pub(super) fn hear(&mut self, kind: EventKind) {
        match kind {
            EventKind::NoteOff(note) if self.is_pedal_down(note.channel) => self.keep(kind),
            EventKind::NoteOff(note) | EventKind::Choke(note) => {
                self.0.retain(|it| !is_about(it, note))
            }
            EventKind::Expression(note, ..) if !self.0.iter().any(|it| is_about(it, note)) => {}
            EventKind::Midi([status @ 0xb0..=0xbf, controller, value]) => {
                let channel = Note { channel: Some(status & 0xf), key: None, id: None };
                match controller {
                    RESET_CONTROLLERS => {
                        self.0.retain(|it| !matches!(it, EventKind::Midi([it, ..]) if it & 0xf == status & 0xf));
                    }
                    ALL_SOUND_OFF | 123.. => self.0.retain(|it| !is_about(it, channel)),
                    _ => self.keep(kind),
                }
                if controller == RESET_CONTROLLERS || (controller == PEDAL && value < 64) {
                    self.end_released(channel);
                }
            }
            _ => self.keep(kind),
        }
    }

    fn is_pedal_down(&self, channel: Option<u8>) -> bool {
        let is_it = |status: u8| channel.is_some_and(|channel| status == 0xb0 | channel);
        self.0
            .iter()
            .any(|it| matches!(*it, EventKind::Midi([status, PEDAL, 64..=127]) if is_it(status)))
    }

    /// Ends the notes that only the pedal held. One that was struck again stays.
    fn end_released(&mut self, channel: Note) {
        let is_release =
            |it: &EventKind| matches!(it, EventKind::NoteOff(_)) && is_about(it, channel);
        while let Some(last) = self.0.iter().position(is_release) {
            let (note, mut place) = (note_of(&self.0[last]).unwrap_or(channel), 0..);
            self.0.retain(|it| place.next() > Some(last) || !is_about(it, note));
        }
    }

    fn keep(&mut self, kind: EventKind) {
        if let Some(old) = self.0.iter_mut().find(|old| replaces(&kind, old)) {
            *old = kind;
        } else if self.0.len() < MOST_HELD {
            self.0.push(kind);
        } else if let Some(note) = note_of(&kind) {
            // A release that is not kept must not leave its note to hang.
            self.0.retain(|it| !is_about(it, note));
        }
    }
}

#[cfg(test)]
mod tests {
    use EventKind::{Midi, NoteOff, NoteOn};

    use super::*;

    #[test]
    fn it_keeps_held_notes_and_the_last_of_each_controller() {
        let key = |key| Note { channel: Some(0), key: Some(key), id: None };
        let mut held = Held::new();
        let mut after = |kinds: &[EventKind]| {
            kinds.iter().for_each(|kind| held.hear(*kind));
            held.events().collect::<Vec<_>>()
        };
        let (low, high, bend) = (NoteOn(key(60), 1.0), NoteOn(key(64), 0.5), Midi([0xe0, 3, 4]));
        assert_eq!(after(&[low, Midi([0xe0, 1, 2]), high, bend, NoteOff(key(60))]), [bend, high]);
        let (down, up) = (Midi([0xb0, 64, 127]), Midi([0xb0, 64, 0]));
        assert_eq!(
            after(&[down, NoteOff(key(64)), high]),
            [bend, high, down, NoteOff(key(64)), high]
        );
        assert_eq!(after(&[up]), [bend, up, high]);
        assert_eq!(after(&[Midi([0xb0, 123, 0])]), [bend, up]);
    }
}
