//! The built CLAP Synth, played with notes.

use clack_host::events::event_types::{NoteExpressionEvent, NoteExpressionType, NoteOnEvent};
use clack_host::prelude::{EventBuffer, Pckn};
use periphon_tests::clap::{Bundle, Instance};
use periphon_tests::signals::{correlation, energy, largest_difference};

const FRAMES: usize = 4800;

fn open(class: &str, settings: &[(&str, &str)]) -> Instance {
    let mut plugin = Bundle::open("Synth").create(class);
    settings.iter().for_each(|(name, text)| plugin.set(name, text));
    plugin.set_offline();
    plugin.activate(48_000.0, FRAMES as u32);
    plugin
}

#[test]
fn note_expressions_tune_and_place_each_note_from_its_sample() {
    let settings = [("Layout", "7.1.4"), ("Osc 1 Table", "sine"), ("Filter Mode", "off")];
    let mut plugin = open("Periphon Synth 16", &settings);
    let mut events = EventBuffer::new();
    for (id, semitones, pan) in [(1u32, 0.0, 0.0), (2, 12.0, 1.0)] {
        let note = Pckn::new(0u16, 0u16, 69u16, id);
        events.push(&NoteOnEvent::new(333, note, 1.0));
        events.push(&NoteExpressionEvent::new(333, note, NoteExpressionType::Tuning, semitones));
        events.push(&NoteExpressionEvent::new(333, note, NoteExpressionType::Pan, pan));
    }
    let output = plugin.on_audio_thread(move |audio| audio.process(FRAMES, &[], &events));
    for (channel, hertz) in [(0, 440.0), (1, 880.0)] {
        let phase = |frame: usize| std::f64::consts::TAU * hertz * frame as f64 / 48_000.0;
        let sine: Vec<_> = (0..FRAMES - 333).map(|frame| phase(frame).sin() as f32).collect();
        assert_eq!(energy(&output[channel][..333]), 0.0);
        assert!(correlation(&output[channel][333..], &sine) > 0.99, "channel {channel}");
    }
    assert!(output[2..].iter().all(|channel| energy(channel) < 1e-6));
}

#[test]
fn each_program_change_brings_another_sound() {
    let play = |program: u8| {
        let midi = [(0, [0xC0, program, 0]), (2400, [0x90, 57, 100])];
        let mut plugin = open("Periphon Synth", &[("Layout", "stereo")]);
        plugin.on_audio_thread(|audio| audio.render_with_midi(&[vec![0.0; 2 * FRAMES]], &[], &midi))
    };
    // There is no program 127, so that one leaves the default sound.
    let sounds: Vec<_> = (0..10).chain([127]).map(play).collect();
    for (index, sound) in sounds.iter().enumerate() {
        assert!(energy(&sound.concat()) > 1e-3, "program {index}");
        assert!(sounds[..index].iter().all(|other| largest_difference(sound, other) > 1e-3));
    }
}
