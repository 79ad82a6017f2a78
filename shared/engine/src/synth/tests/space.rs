//! Where voices come out.

use super::*;

/// The amplitude of a key in each speaker of a ring of eight, in hundredths.
fn ring(synth: &Synth, events: &[Event], key: f64) -> Vec<f64> {
    let output = Stage::new(synth, "ring:8:1").run(events, 12_000, 500);
    output.iter().map(|it| (100.0 * amplitude(&it[7200..], hertz(key))).round()).collect()
}

fn only(speaker: usize, amplitude: f64) -> Vec<f64> {
    (0..8).map(|it| if it == speaker { amplitude } else { 0.0 }).collect()
}

#[test]
fn each_voice_has_a_place_of_its_own() {
    let spread = with(|it| it.space.key_spread = 45.0);
    let chord = [on(0, 48), on(0, 60), on(0, 84)];
    for (key, speaker) in [(48.0, 1), (60.0, 0), (84.0, 6)] {
        assert_eq!(ring(&spread, &chord, key), only(speaker, 100.0));
    }
    let mut struck = with(|it| it.route1 = route(Source::Velocity, Target::Azimuth, 50.0));
    struck.route2 = route(Source::Key, Target::Distance, 100.0);
    assert_eq!(ring(&struck, &chord, 84.0), only(2, 25.0));

    let note = Note { channel: None, key: Some(84), id: None };
    let pan = Event { frame: 99, kind: EventKind::Expression(note, Expression::Pan, 0.5) };
    let panned = with(|it| it.route1 = route(Source::Pan, Target::Azimuth, -100.0 / 3.0));
    let events = [&chord[..], &[pan]].concat();
    assert_eq!(
        [84.0, 60.0].map(|key| ring(&panned, &events, key)),
        [only(7, 100.0), only(0, 100.0)]
    );
}

#[test]
fn a_note_is_in_its_place_from_its_first_sample() {
    let synth = with(|it| it.route1 = route(Source::Alternate, Target::Azimuth, 50.0));
    let events = [on(50, A4), off(300, A4), on(1100, A4)];
    let output = Stage::new(&synth, "ring:4:1").run(&events, 2000, 500);
    let is_heard = |samples: &[f32]| samples.iter().any(|it| it.abs() > 1e-6);
    let heard: Vec<_> =
        output.iter().map(|it| [is_heard(&it[..1100]), is_heard(&it[1100..])]).collect();
    assert_eq!(heard, [[false; 2], [true, false], [false; 2], [false, true]]);
}

#[test]
fn the_halves_of_a_unison_lie_apart_and_elevation_reaches_the_top_speakers() {
    let wide = with(|it| (it.osc1.unison, it.osc1.detune, it.space.width) = (2, 100.0, 180.0));
    assert_eq!(
        [92.0, 94.0].map(|key| ring(&wide, &[on(0, 93)], key)),
        [only(2, 71.0), only(6, 71.0)]
    );
    let raised = with(|it| it.route1 = route(Source::Velocity, Target::Elevation, 100.0));
    let output = Stage::new(&raised, "7.1.4").run(&[on(0, A4)], 3000, 500);
    for (channel, samples) in output.iter().enumerate() {
        assert_near(amplitude(&samples[600..], 440.0), if channel < 8 { 0.0 } else { 0.5 }, 1e-3);
    }
}

#[test]
fn an_orbit_goes_round_without_a_click_along_the_path_that_editors_draw() {
    let mut synth = with(|it| it.route1 = route(Source::Lfo1, Target::Azimuth, 100.0));
    (synth.lfo1.shape, synth.lfo1.hz) = (LfoShape::Saw, 1.0);
    let output = Stage::new(&synth, "ring:4:1").run(&[on(0, A4)], 48_000, 500);
    for (speaker, place) in synth.path(A4, 0, 0.25, 120.0).enumerate().take(4) {
        let expected = periphon_dsp::sphere::direction(90.0 * speaker as f64, 0.0);
        assert!(place.point().abs_diff_eq(expected, 1e-9));
        assert!(amplitude(&output[speaker][12_000 * speaker + 200..][..1000], 440.0) > 0.98);
    }
    assert!(stray_energy_db(&output, 440.0) < -80.0);
}
