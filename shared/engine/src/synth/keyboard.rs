//! Turns events into notes, and gives each note a voice.

use super::Mode;
use super::channels::{Channels, Touch};
use super::patch::{Dials, Patch};
use super::voices::{Key, State, Voices};
use crate::processor::{EventKind, Expression, Note};

/// Past this many held keys, the mono modes forget the oldest.
const MOST_HELD_KEYS: usize = 128;

/// What lasts from one event to the next, beside the voices.
pub(super) struct Keyboard {
    pub(super) channels: Channels,
    /// With their velocities, the newest last.
    held: Vec<(Key, f32)>,
    last_key: Option<u8>,
    notes_played: u64,
}

impl Keyboard {
    pub(super) fn new(patch: &Patch) -> Self {
        let channels = Channels::new(patch.settings.bend_range, patch.settings.mpe);
        Self { channels, held: Vec::with_capacity(MOST_HELD_KEYS), last_key: None, notes_played: 0 }
    }

    pub(super) fn reset(&mut self, patch: &Patch) {
        self.channels = Channels::new(patch.settings.bend_range, patch.settings.mpe);
        self.held.clear();
        (self.last_key, self.notes_played) = (None, 0);
    }

    pub(super) fn succeed(&mut self, old: &Self) {
        self.channels = old.channels.clone();
        self.held.clone_from(&old.held);
        (self.last_key, self.notes_played) = (old.last_key, old.notes_played);
    }

    /// Takes up turned knobs.
    pub(super) fn follow(&mut self, patch: &Patch) {
        if self.channels.knobs != (patch.settings.bend_range, patch.settings.mpe) {
            self.channels.configure(patch.settings.bend_range, patch.settings.mpe);
        }
    }
}

fn matches(note: Note, key: Key) -> bool {
    note.channel.is_none_or(|it| it == key.channel)
        && note.key.is_none_or(|it| it == key.key)
        && note.id.zip(key.id).map_or(note.id.is_none() || note.key.is_some(), |(a, b)| a == b)
}

/// One sample of one tick, on which events happen.
pub(super) struct Moment<'a> {
    pub(super) keyboard: &'a mut Keyboard,
    pub(super) voices: &'a mut Voices,
    pub(super) dials: &'a mut Dials,
    pub(super) patch: &'a Patch,
    pub(super) frame: usize,
}

impl Moment<'_> {
    pub(super) fn play(&mut self, event: EventKind) {
        match event {
            EventKind::Midi(message) => self.play_midi(message),
            EventKind::NoteOn(Note { channel, key: Some(key), id }, velocity) if velocity > 0.0 => {
                self.press(Key { channel: channel.unwrap_or(0) & 15, key, id }, velocity.min(1.0));
            }
            EventKind::NoteOn(Note { key: None, .. }, _) => {}
            EventKind::NoteOn(note, _) | EventKind::NoteOff(note) => {
                self.lift(|key| matches(note, key))
            }
            EventKind::Choke(note) => self.choke(|key| matches(note, key)),
            EventKind::Expression(note, expression, value) => {
                self.touch(|key| matches(note, key), |touch| touch.set(expression, value));
            }
        }
    }

    fn play_midi(&mut self, [status, first, second]: [u8; 3]) {
        let (channel, first, second) = (status & 15, first & 127, second & 127);
        let note = Note { channel: Some(channel), key: Some(first), id: None };
        let share = f32::from(second) / 127.0;
        let channels = &mut self.keyboard.channels;
        match status >> 4 {
            0x9 => return self.play(EventKind::NoteOn(note, share)),
            0x8 => return self.play(EventKind::NoteOff(note)),
            0xA => return self.play(EventKind::Expression(note, Expression::Pressure, share)),
            0xB => channels.control(channel, first, second),
            0xD => channels.press(channel, first),
            0xE => channels.bend(channel, first, second),
            _ => return,
        }
        let reached: [bool; 16] = std::array::from_fn(|it| channels.reaches(channel, it as u8));
        let is_reached = |key: Key| reached[usize::from(key.channel)];
        self.touch(is_reached, |_| ());
        if status >> 4 == 0xB {
            self.dials.control(first, second);
            match first {
                64 | 121 => self.lift(|_| false),
                120 => self.choke(is_reached),
                123.. => self.lift(is_reached),
                _ => {}
            }
        }
    }

    fn touch(&mut self, is_meant: impl Fn(Key) -> bool, change: impl Fn(&mut Touch)) {
        let voices = self.voices.voices.iter_mut();
        for voice in voices.filter(|it| it.state != State::Free && is_meant(it.key)) {
            voice.interrupt(self.patch, self.frame);
            change(&mut voice.own_touch);
        }
    }

    fn choke(&mut self, is_meant: impl Fn(Key) -> bool) {
        self.keyboard.held.retain(|&(key, _)| !is_meant(key));
        for index in 0..self.voices.voices.len() {
            let voice = &self.voices.voices[index];
            if voice.state > State::Fading && is_meant(voice.key) {
                self.voices.fade(self.patch, index);
            }
        }
    }

    fn press(&mut self, key: Key, velocity: f32) {
        let held = &mut self.keyboard.held;
        held.retain(|&(other, _)| other != key);
        if held.len() == MOST_HELD_KEYS {
            held.remove(0);
        }
        held.push((key, velocity));
        if self.patch.settings.mode == Mode::Poly {
            for index in 0..self.voices.voices.len() {
                let voice = &self.voices.voices[index];
                let is_same = (voice.key.channel, voice.key.key) == (key.channel, key.key);
                if (voice.state == State::Held && voice.key == key)
                    || (voice.state == State::Sustained && is_same)
                {
                    self.voices.release(self.patch, index, self.frame);
                }
            }
        } else if let Some(index) = self.newest() {
            return self.move_to(index, key, velocity);
        }
        let index = self.make_room();
        let glides = self.patch.settings.mode != Mode::Legato;
        let from = self.keyboard.last_key.filter(|_| glides).unwrap_or(key.key);
        self.strike(index, key, velocity, Some(from));
    }

    /// The voice that the mono modes play.
    fn newest(&self) -> Option<usize> {
        let live = self.voices.voices.iter().enumerate().filter(|(_, it)| it.state > State::Fading);
        live.max_by_key(|(_, voice)| voice.modulation.serial).map(|(index, _)| index)
    }

    /// Fades the voices that are too many, and finds the best place for a new one: a free one whose
    /// tail is over or, if a flood of notes has left none, the quietest that is fading.
    fn make_room(&mut self) -> usize {
        loop {
            let live =
                self.voices.voices.iter().enumerate().filter(|it| it.1.state > State::Fading);
            let is_full = live.clone().count() >= self.patch.settings.voices as usize;
            match live.min_by_key(|(_, voice)| (voice.state, voice.modulation.serial)) {
                Some((index, _)) if is_full => self.voices.fade(self.patch, index),
                _ => break,
            }
        }
        let cost = |index: &usize| match &self.voices.voices[*index] {
            voice if voice.state == State::Free => (voice.state, voice.cooling_ticks),
            voice => (voice.state, (self.voices.level(*index) * 1e6) as usize),
        };
        (0..self.voices.voices.len()).min_by_key(cost).unwrap_or(0)
    }

    /// Glides from the key `from`, or else from where the voice is.
    fn strike(&mut self, index: usize, key: Key, velocity: f32, from: Option<u8>) {
        let modulation = self.voices.strike(self.patch, index, self.frame, key);
        modulation.trigger(self.patch, self.keyboard.notes_played, velocity);
        if let Some(from) = from {
            modulation.pitch = from.into();
        }
        modulation.glide_to(key.key.into(), self.patch.settings.portamento_ms / 1000.0);
        self.keyboard.notes_played += 1;
        self.keyboard.last_key = Some(key.key);
    }

    /// Gives the voice of a mono mode another key.
    fn move_to(&mut self, index: usize, key: Key, velocity: f32) {
        let voice = &mut self.voices.voices[index];
        if self.patch.settings.mode == Mode::Mono {
            self.strike(index, key, velocity, None);
        } else if voice.state == State::Held {
            let seconds = self.patch.settings.portamento_ms / 1000.0;
            voice.interrupt(self.patch, self.frame).glide_to(key.key.into(), seconds);
            (voice.key, voice.own_touch) = (key, Touch::NEUTRAL);
            self.keyboard.last_key = Some(key.key);
        } else {
            self.strike(index, key, velocity, Some(key.key));
        }
    }

    /// Lets go of some keys, and releases every note that neither a key nor a pedal holds.
    fn lift(&mut self, is_meant: impl Fn(Key) -> bool) {
        self.keyboard.held.retain(|&(key, _)| !is_meant(key));
        if self.patch.settings.mode != Mode::Poly
            && let Some((index, &(key, velocity))) = self.newest().zip(self.keyboard.held.last())
            && is_meant(self.voices.voices[index].key)
        {
            self.move_to(index, key, velocity);
        }
        for index in 0..self.voices.voices.len() {
            let voice = &mut self.voices.voices[index];
            if voice.state == State::Held && is_meant(voice.key) {
                voice.state = State::Sustained;
            }
            if voice.state == State::Sustained
                && !self.keyboard.channels.is_pedal_down(voice.key.channel)
            {
                self.voices.release(self.patch, index, self.frame);
            }
        }
    }
}
