use egui::Key;
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;

use super::*;
use crate::testing::{drag, press, window};

/// Writes down what a host would hear.
struct Log {
    knobs: Vec<Knob>,
    values: [f64; 4],
    calls: String,
}

impl Edit for Log {
    fn knobs(&self) -> &[Knob] {
        &self.knobs
    }

    fn value(&self, index: usize) -> f64 {
        self.values[index]
    }

    fn begin(&mut self, _: usize) {
        self.calls.push('(');
    }

    fn change(&mut self, index: usize, value: f64) {
        self.values[index] = value;
        self.calls.push('.');
    }

    fn end(&mut self, _: usize) {
        self.calls.push(')');
    }
}

fn page() -> Harness<'static, Log> {
    let knobs = vec![
        Knob::new("db", "Gain", "Louder.", "dB", Scale::Linear(-50.0, 50.0)),
        Knob::new("ms", "Time", "", "ms", Scale::Linear(0.0, 2000.0)),
        Knob::new("on", "Sync", "", "", Scale::Switch),
        Knob::new("shape", "Shape", "", "", Scale::Choice(&["sine", "low_saw"])),
    ];
    let show = |ui: &mut Ui, log: &mut Log| {
        control(log, "db").rotary(ui);
        (1..4).for_each(|index: usize| _ = control(log, index).row(ui));
    };
    let log = Log { knobs, values: [10.0, 123.456, 0.0, 0.0], calls: String::new() };
    window(log, show)
}

#[test]
fn a_drag_is_one_gesture() {
    let mut page = page();
    let start = page.get_by_label("Gain").rect().center();
    drag(&mut page, start, start + vec2(60.0, 0.0));
    assert_eq!(page.state().calls, "(...)");
    assert!((page.state().values[0] - 40.0).abs() < 1e-4);
}

#[test]
fn a_double_click_resets() {
    for (name, index) in [("Gain", 0), ("Time", 1)] {
        let mut page = page();
        let centre = page.get_by_label(name).rect().center();
        [true, false, true, false].into_iter().for_each(|down| press(&mut page, centre, down));
        page.run_steps(3);
        assert_eq!((page.state().values[index], &*page.state().calls), (0.0, "(.)"), "{name}");
    }
}

#[test]
fn a_typed_value_counts_unless_it_is_cancelled_unchanged_or_no_number() {
    let cases = [
        ("1,5 s", Key::Enter, 1500.0),
        ("7", Key::Escape, 123.456),
        ("", Key::Enter, 123.456),
        ("soon", Key::Enter, 123.456),
    ];
    for (text, key, expected) in cases {
        let mut page = page();
        page.get_by_label("Time").click();
        page.run_steps(3);
        page.get_by_label("Type Time").type_text(text);
        page.key_press(key);
        page.run_steps(3);
        assert_eq!(page.state().values[1], expected, "{text}");
        assert!(page.query_by_label("Type Time").is_none());
    }
}

#[test]
fn switches_choices_and_screen_readers_set_values() {
    let mut page = page();
    page.get_by_label("Sync").click();
    page.run_steps(40);
    page.get_by_label("Shape").click();
    page.run_steps(40);
    page.get_by_label("Low saw").click();
    page.get_by_label("Gain").set_value_accesskit(-3.0);
    page.run_steps(3);
    assert_eq!(page.state().values, [-3.0, 123.456, 1.0, 1.0]);
    assert_eq!(page.state().calls, "(.)(.)(.)");
}
