//! What messages do.

use super::*;

/// Sets a registered parameter.
fn rpn(channel: u8, number: u8, value: u8) -> [Event; 3] {
    [[101, 0], [100, number], [6, value]].map(|[it, value]| midi(0, [0xB0 | channel, it, value]))
}

#[test]
fn a_note_begins_and_ends_on_its_sample() {
    let synth = with(|it| (it.amp_envelope.attack_ms, it.velocity) = (0.0, 100.0));
    for start in [0, 1, 127, 300] {
        let events = [midi(start, [0x90, A4, 64]), midi(start + 1000, [0x90, A4, 0])];
        for (n, found) in play(&synth, &events, 2000).into_iter().enumerate() {
            let time = n as f64 - start as f64;
            let release = 1.001 * 1001f64.powf(-(time - 999.0).max(0.0) / 480.0) - 0.001;
            let level = if time < 0.0 { 0.0 } else { release.max(0.0) * (64.0f64 / 127.0).powi(2) };
            assert_near(found.into(), level * (TAU * 440.0 * time / RATE).sin(), 2e-5);
        }
    }
}

#[test]
fn stealing_takes_released_then_pedalled_then_held_notes_oldest_first() {
    let synth = with(|it| (it.voices, it.amp_envelope.release_ms) = (5, 30_000.0));
    let keys = [60, 65, 70, 75, 80];
    let mut events: Vec<_> = keys.iter().map(|&key| on(key.into(), key)).collect();
    events.extend([off(500, 80), off(600, 70), cc(700, 64, 127), off(800, 75)]);
    let mut expected = [true; 5];
    for (new_key, victim) in (90..).zip([2, 4, 3, 0, 1]) {
        assert_eq!(sounding(&play(&synth, &events, 6000), keys), expected);
        events.push(on(1000, new_key));
        expected[victim] = false;
    }
}

#[test]
fn stealing_never_clicks_even_in_a_flood() {
    // Cutting off a sine of this amplitude would be a step of up to 1.
    let synth = with(|it| (it.voices, it.amp_envelope.attack_ms) = (1, 5.0));
    for (gap, count) in [(1013, 12), (7, 200)] {
        let events: Vec<_> = (0..count).map(|it| on(5000 + it * gap, 45 + it as u8 % 5)).collect();
        let output = play(&synth, &[&[on(0, 50)], &events[..]].concat(), 24_000);
        let corner =
            output.windows(3).map(|it| (it[0] - 2.0 * it[1] + it[2]).abs()).fold(0.0, f32::max);
        assert!(corner < 0.02, "{corner}");
        assert!(stray_energy_db(&[output], 130.0) < -40.0);
    }
}

#[test]
fn all_256_voices_sound_together() {
    let synth = with(|it| it.voices = 256);
    let note = |id| Note { channel: Some(0), key: Some(A4), id: Some(id) };
    let events: Vec<_> =
        (0..300).map(|id| Event { frame: 3, kind: EventKind::NoteOn(note(id), 1.0) }).collect();
    assert_near(amplitude(&play(&synth, &events, 3000)[600..], 440.0), 256.0, 0.05);
}

#[test]
fn legato_glides_between_overlapping_notes_and_mono_strikes_each() {
    let mut synth = with(|it| (it.mode, it.portamento_ms) = (Mode::Legato, 100.0));
    (synth.amp_envelope.decay_ms, synth.amp_envelope.sustain) = (100.0, 25.0);
    let events = [on(0, 84), on(6000, 96), off(14_000, 96), off(22_000, 84), on(22_100, 90)];
    let peak = |samples: &[f32]| f64::from(samples.iter().fold(0.0, |peak, it| it.abs().max(peak)));
    for (mode, second_peak, last_start) in [(Mode::Legato, 0.25, 90.0), (Mode::Mono, 1.0, 84.75)] {
        synth.mode = mode;
        let output = play(&synth, &events, 24_000);
        for (middle, key) in [
            (5000, 84.0),
            (8400, 90.0),
            (12_000, 96.0),
            (15_200, 93.0),
            (20_000, 84.0),
            (22_700, last_start),
        ] {
            // The zero crossings may lie half a period off centre, which is 0.03 keys of a glide.
            assert_near(pitch(&output[middle - 200..middle + 200]), key, 0.04);
        }
        assert_near(peak(&output[6000..7000]), second_peak, 0.03);
        assert_near(peak(&output[22_100..]), 1.0, 0.03);
    }
}

#[test]
fn the_pedal_holds_notes_and_the_mode_messages_end_them() {
    let synth = with(|it| it.amp_envelope.release_ms = 100.0);
    let start = [on(0, 60), on(0, 72), midi(0, [0x91, 84, 99]), cc(200, 64, 127), off(300, 60)];
    let after = |more: &[Event], length| {
        sounding(&play(&synth, &[&start, more].concat(), length), [60, 72, 84])
    };
    assert_eq!(after(&[], 10_000), [true; 3]);
    assert_eq!(after(&[cc(400, 64, 0)], 10_000), [false, true, true]);
    assert_eq!(after(&[cc(400, 121, 0)], 10_000), [false, true, true]);
    assert_eq!(after(&[cc(400, 123, 0)], 10_000), [true; 3]);
    assert_eq!(after(&[cc(400, 64, 0), cc(400, 123, 0)], 10_000), [false, false, true]);
    let output = play(&synth, &[on(0, 60), cc(1, 64, 127), cc(1000, 120, 0)], 2000);
    assert!(output[1100] != 0.0 && output[1250..] == [0.0; 750]);
}

#[test]
fn the_bend_range_comes_from_the_knob_or_a_registered_parameter() {
    let bent = |setup: &[Event], bend: [u8; 2]| {
        let events = [setup, &[on(0, A4), midi(700, [0xE0, bend[0], bend[1]])]].concat();
        pitch(&play(&with(|it| it.bend_range = 5), &events, 6000)[3000..]) - 69.0
    };
    assert_near(bent(&[], [127, 127]), 5.0, 1e-3);
    assert_near(bent(&[], [0, 32]), -2.5, 1e-3);
    assert_near(bent(&[&rpn(0, 0, 12)[..], &[cc(0, 38, 50)]].concat(), [0, 0]), -12.5, 1e-3);
    assert_near(
        bent(&[&rpn(0, 0, 12)[..], &[cc(0, 99, 1), cc(0, 6, 1)]].concat(), [0, 0]),
        -12.0,
        1e-3,
    );
    assert_near(bent(&rpn(1, 0, 12), [0, 0]), -5.0, 1e-3);
}

#[test]
fn mpe_bends_each_note_and_the_manager_acts_on_all() {
    let notes = [[0xE1, 0, 80], [0x91, 60, 99], [0x92, 84, 99], [0xE0, 127, 127], [0xB0, 64, 127]];
    let later = [[0x81, 60, 0], [0xE1, 0, 0]];
    let events = [notes.map(|it| midi(0, it)).as_slice(), &later.map(|it| midi(900, it))].concat();
    for (is_knob_on, setup) in [(true, &[][..]), (false, &rpn(0, 6, 5))] {
        let output = play(&with(|it| it.mpe = is_knob_on), &[setup, &events].concat(), 8000);
        assert_eq!(sounding(&output, [74, 86, 62, 84]), [true, true, false, false]);
    }
    assert_eq!(sounding(&play(&plain(), &events, 8000), [74, 86, 84]), [false, false, true]);
}

#[test]
fn note_expressions_and_aftertouch_reach_only_their_note() {
    let mut synth = with(|it| it.route1 = route(Source::Pressure, Target::Pitch, 50.0));
    synth.route2 = route(Source::Brightness, Target::Pitch, -50.0);
    let note = |key, id| Note { channel: None, key, id: Some(id) };
    let after = |kinds: &[EventKind], keys: [u8; 2]| {
        let start = [1, 2].map(|id| EventKind::NoteOn(note(Some(60 + 17 * id as u8), id), 1.0));
        let events = start.map(|kind| Event { frame: 0, kind }).into_iter();
        let events: Vec<_> =
            events.chain(kinds.iter().map(|&kind| Event { frame: 333, kind })).collect();
        let output = play(&synth, &events, 7000);
        keys.map(|key| (100.0 * amplitude(&output[3000..], hertz(key))).round())
    };
    let first = |expression, value| EventKind::Expression(note(None, 1), expression, value);
    assert_eq!(
        after(&[first(Expression::Tuning, -7.0), first(Expression::Volume, 2.0)], [70, 94]),
        [200.0, 100.0]
    );
    assert_eq!(
        after(&[first(Expression::Brightness, 1.0), first(Expression::Tuning, f32::NAN)], [65, 94]),
        [100.0; 2]
    );
    assert_eq!(after(&[EventKind::Midi([0xA0, 94, 127])], [77, 106]), [100.0; 2]);
    assert_eq!(after(&[EventKind::Midi([0xD0, 127, 0])], [89, 106]), [100.0; 2]);
    assert_eq!(after(&[EventKind::Midi([0xB0, 7, 64])], [77, 94]), [25.0; 2]);
    assert_eq!(after(&[EventKind::Choke(note(None, 2))], [77, 94]), [100.0, 0.0]);
}
