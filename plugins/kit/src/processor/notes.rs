//! The framework's notes and transport, in the engine's terms.

use nice_plug::midi::{Channel, Key, MidiResult, NoteEvent, VoiceID};
use periphon_engine::processor::{Event, EventKind, Expression, Note, Transport};

pub(super) fn event(event: &NoteEvent<()>) -> Option<Event> {
    let note = |id: VoiceID, channel: Channel, key: Key| Note {
        channel: channel.number(),
        key: key.number(),
        id: id.id(),
    };
    macro_rules! kind {
        ($($variant:ident $field:ident $expression:ident),+) => {
            match *event {
                NoteEvent::NoteOn { voice_id, channel, key, velocity, .. } => {
                    EventKind::NoteOn(note(voice_id, channel, key), velocity)
                }
                NoteEvent::NoteOff { voice_id, channel, key, .. } => EventKind::NoteOff(note(voice_id, channel, key)),
                NoteEvent::Choke { voice_id, channel, key, .. } => EventKind::Choke(note(voice_id, channel, key)),
                $(NoteEvent::$variant { voice_id, channel, key, $field, .. } => {
                    EventKind::Expression(note(voice_id, channel, key), Expression::$expression, $field)
                })+
                _ => match event.as_midi()? {
                    MidiResult::Basic(message) => EventKind::Midi(message),
                    MidiResult::SysEx(..) => return None,
                },
            }
        };
    }
    let kind = kind!(
        PolyPressure pressure Pressure, PolyVolume gain Volume, PolyPan pan Pan, PolyTuning tuning Tuning,
        PolyVibrato vibrato Vibrato, PolyExpression expression Expression, PolyBrightness brightness Brightness
    );
    Some(Event { frame: event.timing() as usize, kind })
}

/// What a host leaves out, or gives as nonsense, is as in a song at 120 beats a minute from its start.
pub(crate) fn transport(host: &nice_plug::prelude::Transport) -> Transport {
    let position = |value: Option<f64>| value.filter(|it| it.is_finite());
    Transport::new(
        host.tempo.filter(|it| (1.0..=10_000.0).contains(it)).unwrap_or(Transport::default().tempo),
        position(host.pos_seconds()).unwrap_or(0.0),
        position(host.pos_beats()).unwrap_or(0.0),
        host.playing && position(host.pos_beats()).is_some(),
    )
}
