//! All that a chain needs for one tick, beside its audio.

use periphon_engine::TICK_SAMPLES;
use periphon_engine::processor::{Event, EventKind, Expression, Note, Transport};

use crate::frame::{SPARE_OUT, TRAILER_WORDS, join, split};

const HEADER_WORDS: usize = 9;
/// Each event and each turn takes as many.
const ITEM_WORDS: usize = 3;
const _: () = assert!(
    HEADER_WORDS + ITEM_WORDS * (Cue::MOST_EVENTS + Cue::MOST_TURNS) + TRAILER_WORDS
        <= SPARE_OUT * TICK_SAMPLES
);
/// Stands for a channel or a key that matches all.
const ANY: u8 = 0xff;
/// Their places are part of the protocol.
const EXPRESSIONS: [Expression; 7] = {
    use self::Expression::*;
    [Volume, Pan, Tuning, Vibrato, Expression, Brightness, Pressure]
};

/// A knob's new value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Turn {
    /// The entry's place in the chain, from 0.
    pub entry: u16,
    /// The knob's place in the entry.
    pub knob: u16,
    /// In the knob's unit.
    pub value: f64,
}

/// What happens in one tick. The lists have their room from the start.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Cue {
    /// The number that [`Link::offer`](crate::link::Link::offer) gave the chain that is to play.
    pub chain: u32,
    /// Whether the chain first forgets all sound.
    pub resets: bool,
    /// At the first sample.
    pub transport: Transport,
    /// In order, counted from the first sample.
    pub events: Vec<Event>,
    /// They apply from the first sample.
    pub turns: Vec<Turn>,
}

impl Default for Cue {
    fn default() -> Self {
        Self {
            chain: 0,
            resets: false,
            transport: Transport::default(),
            events: Vec::with_capacity(Self::MOST_EVENTS),
            turns: Vec::with_capacity(Self::MOST_TURNS),
        }
    }
}

impl Cue {
    /// More must wait for the next tick.
    pub const MOST_EVENTS: usize = 80;
    /// More must wait for the next tick.
    pub const MOST_TURNS: usize = 44;

    /// Reads only [`Cue::chain`].
    pub(crate) fn chain_in(words: &[u32]) -> u32 {
        words[0]
    }

    pub(crate) fn write(&self, words: &mut [u32]) {
        let Transport { tempo, beats, seconds, is_playing, .. } = self.transport;
        let events = self.events.iter().filter_map(write_event).take(Self::MOST_EVENTS);
        let turns = self.turns.iter().take(Self::MOST_TURNS).map(|turn| {
            let [low, high] = split(turn.value.to_bits());
            [u32::from(turn.entry) << 16 | u32::from(turn.knob), low, high]
        });
        let counts = (events.clone().count() << 16 | turns.len()) as u32;
        let flags = u32::from(self.resets) | u32::from(is_playing) << 1;
        let place = [tempo, beats, seconds].map(|it| split(it.to_bits())).into_iter().flatten();
        let mut all = [self.chain, flags, counts]
            .into_iter()
            .chain(place)
            .chain(events.chain(turns).flatten());
        words.fill_with(|| all.next().unwrap_or(0));
    }

    /// Whatever the words are, the cue is one that a chain can play.
    pub(crate) fn read(&mut self, words: &[u32]) {
        let number = |low: u32, high: u32| f64::from_bits(join([low, high]));
        let [tempo, beats, seconds] = [3, 5, 7]
            .map(|at| Some(number(words[at], words[at + 1])).filter(|it| it.is_finite()))
            .map(|it| it.unwrap_or(0.0));
        (self.chain, self.resets) = (Self::chain_in(words), words[1] & 1 != 0);
        let (tempo, is_playing) = (tempo.clamp(1.0, 10_000.0), words[1] & 2 != 0);
        self.transport = Transport::new(tempo, seconds, beats, is_playing);

        let mut items = words[HEADER_WORDS..].as_chunks::<ITEM_WORDS>().0.iter();
        let events = items.by_ref().take((words[2] as usize >> 16).min(Self::MOST_EVENTS));
        let mut frame = 0;
        self.events.clear();
        self.events.extend(events.filter_map(read_event).map(|event| {
            frame = event.frame.clamp(frame, TICK_SAMPLES - 1);
            Event { frame, ..event }
        }));
        self.turns.clear();
        self.turns.extend(items.take((words[2] as usize & 0xffff).min(Self::MOST_TURNS)).map(
            |&[place, low, high]| Turn {
                entry: (place >> 16) as u16,
                knob: place as u16,
                value: number(low, high),
            },
        ));
    }
}

/// The frame, the kind, the channel and the key; the note's ID; a value or a message.
fn write_event(event: &Event) -> Option<[u32; ITEM_WORDS]> {
    let (kind, note, value) = match event.kind {
        EventKind::Midi([status, first, second]) => {
            let nobody = Note { channel: None, key: None, id: None };
            (0, nobody, u32::from_le_bytes([status, first, second, 0]))
        }
        EventKind::NoteOn(note, velocity) => (1, note, velocity.to_bits()),
        EventKind::NoteOff(note) => (2, note, 0),
        EventKind::Choke(note) => (3, note, 0),
        EventKind::Expression(note, expression, value) => {
            (4 + EXPRESSIONS.iter().position(|it| *it == expression)? as u8, note, value.to_bits())
        }
        _ => return None,
    };
    let kind = kind << 1 | u8::from(note.id.is_some());
    let head = [event.frame as u8, kind, note.channel.unwrap_or(ANY), note.key.unwrap_or(ANY)];
    Some([u32::from_le_bytes(head), note.id.unwrap_or(0) as u32, value])
}

fn read_event(&[head, id, value]: &[u32; ITEM_WORDS]) -> Option<Event> {
    let [frame, kind, channel, key] = head.to_le_bytes();
    let note = Note {
        channel: Some(channel).filter(|it| *it < 16),
        key: Some(key).filter(|it| *it < 128),
        id: (kind & 1 != 0).then_some(id as i32),
    };
    let ([status, first, second, _], number) = (value.to_le_bytes(), f32::from_bits(value));
    let kind = match kind >> 1 {
        0 => EventKind::Midi([status, first & 0x7f, second & 0x7f]),
        1 => EventKind::NoteOn(note, if number.is_nan() { 0.0 } else { number.clamp(0.0, 1.0) }),
        2 => EventKind::NoteOff(note),
        3 => EventKind::Choke(note),
        other => EventKind::Expression(note, *EXPRESSIONS.get(usize::from(other - 4))?, number),
    };
    Some(Event { frame: frame.into(), kind })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_cue_reads_back() {
        let note = Note { channel: Some(15), key: None, id: Some(-7) };
        let kinds = [
            EventKind::Midi([0xb3, 64, 127]),
            EventKind::NoteOn(Note { key: Some(127), id: None, ..note }, 0.3),
            EventKind::NoteOff(note),
            EventKind::Choke(note),
        ];
        let kinds =
            kinds.into_iter().chain(EXPRESSIONS.map(|it| EventKind::Expression(note, it, -0.7)));
        let cue = Cue {
            chain: 9,
            resets: true,
            transport: Transport::new(97.3, 1e5 / 3.0, -0.1, false),
            events: (48..128)
                .zip(kinds.cycle())
                .map(|(frame, kind)| Event { frame, kind })
                .collect(),
            turns: (0..44).map(|knob| Turn { entry: 255, knob, value: 0.1 }).collect(),
        };
        let (mut words, mut read) = ([0; SPARE_OUT * TICK_SAMPLES], Cue::default());
        cue.write(&mut words);
        words[SPARE_OUT * TICK_SAMPLES - TRAILER_WORDS..].fill(!0);
        read.read(&words);
        assert_eq!(read, cue);

        read.read(&[!0; SPARE_OUT * TICK_SAMPLES]);
        assert!(read.events.is_empty() && read.transport.tempo == 1.0);
    }
}
