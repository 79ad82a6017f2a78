use egui::{Ui, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use periphon_engine::knobs::Knobs;
use periphon_engine::processor::{Event, EventKind, Format, NoFiles};

use super::*;
use crate::testing::{drag, press, window};

type Page = Harness<'static, (Synth, Vec<Event>)>;

fn open(synth: Synth) -> Page {
    let mut page = window((synth, Vec::new()), |ui: &mut Ui, (synth, events)| {
        let events = std::mem::take(events);
        let around = Surroundings {
            events: &events,
            ..Surroundings::new(Format::new(48_000.0, 2, &NoFiles))
        };
        page(ui, &mut Editing::new(synth), &around);
    });
    page.set_size(SMALLEST + vec2(40.0, 40.0));
    page.run_steps(2);
    page
}

/// Clicks the first thing of this name.
fn click(page: &mut Page, label: &str) {
    page.get_all_by_label(label).next().unwrap().click();
    page.run_steps(3);
}

#[test]
fn every_knob_has_a_control() {
    let (mut page, mut missing) = (open(Synth::default()), Synth::default().describe());
    for tab in ["Amp", "Filter", "Mod", "LFO 2"] {
        click(&mut page, tab);
        missing.retain(|knob| page.query_all_by_label(&knob.name).next().is_none());
    }
    assert_eq!(missing, []);
}

#[test]
fn a_stroke_takes_over_the_table_and_sets_every_harmonic_on_its_way() {
    let mut page = open(Synth::default());
    click(&mut page, "Harmonics");
    assert!(page.state().0.osc1.harmonics.is_empty());
    let plot = page.get_by_label("Harmonic levels").rect();
    let point = |harmonic: f32| plot.lerp_inside(vec2((harmonic + 5.5) / 54.0, 20.0 / 54.0));
    drag(&mut page, point(5.0), point(40.0));
    click(&mut page, "Add a cycle");
    click(&mut page, "Sine");
    let [drawn, sine] = &page.state().0.osc1.harmonics[..] else { panic!("two cycles") };
    assert_eq!((&drawn[..4], &sine[..]), (&[1.0, 0.5, 0.333, 0.25][..], &[1.0][..]));
    assert!(drawn[4..40].iter().all(|size| (size - 0.1).abs() < 1e-3), "{drawn:?}");
    click(&mut page, "Use built-in tables");
    assert_eq!(page.state().0, Synth::default());
}

#[test]
fn the_pictures_can_be_dragged() {
    let mut page = open(Synth::default());
    let curve = page.get_by_label("Filter curve").rect();
    let handle = page.get_by_label("Cutoff handle").rect().center() - vec2(3.0, 0.0);
    drag(&mut page, handle, curve.lerp_inside(vec2(1.0 / 3.0, 20.0 / 78.0)));
    let view = page.get_by_label("Voices from above").rect();
    drag(&mut page, view.center(), view.center() - vec2(40.0, 0.0));
    let table = page.get_by_label("Oscillator 2 table").rect();
    drag(&mut page, table.center(), table.lerp_inside(vec2(0.5, 0.25)));
    let Synth { filter, space, osc2, .. } = &page.state().0;
    for (found, expected) in [
        (filter.cutoff_hz, 200.0),
        (filter.resonance, 50.0),
        (space.azimuth, 90.0),
        (osc2.position, 50.0),
    ] {
        assert!((found - expected).abs() < 1.0, "{found} is not {expected}");
    }
}

#[test]
fn a_controller_is_learned_for_the_control_that_was_touched() {
    let mut page = open(Synth::default());
    click(&mut page, "MIDI Learn");
    click(&mut page, "Learn");
    for (name, learned) in [("Osc 1 Unison", 0), ("Filter Resonance", 1), ("Osc 1 Fine", 1)] {
        let dial = page.get_by_label(name).rect().center();
        drag(&mut page, dial, dial - vec2(0.0, 12.0));
        page.state_mut().1.push(Event { frame: 0, kind: EventKind::Midi([0xB3, 21, 127]) });
        page.run_steps(2);
        assert_eq!(page.state().0.cc.len(), learned);
    }
    assert_eq!(page.state().0.cc["filter.resonance"], 21);
    let cross = page.get_by_label("Forget Filter Resonance").rect().center();
    [true, false].into_iter().for_each(|is_down| press(&mut page, cross, is_down));
    assert!(page.state().0.cc.is_empty());
}

#[test]
fn a_file_that_cannot_be_read_says_why() {
    let mut synth = Synth::default();
    synth.osc2.file = "lost.wt".into();
    open(synth).get_by_label("lost.wt is not available here");
}
