use egui_kittest::Harness;
use egui_kittest::kittest::{NodeT, Queryable};
use periphon_engine::console::{Console, Project};
use periphon_engine::processor::{Format, NoFiles};

use super::*;
use crate::Surroundings;
use crate::testing::window;

type Editor = Harness<'static, Console>;

/// On 7.1.4, with every input at -20 dB and every output at -40 dB.
fn open(monitor: Monitor) -> Editor {
    let (mut pages, mut project) = (MonitorPages::default(), Project::default());
    let mut console = Console::monitor(16);
    console.output.monitor = monitor;
    let mut editor = window(console, move |ui, console: &mut Console| {
        let around = Surroundings::new(Format::new(48_000.0, 1, &NoFiles));
        let mut desk = Desk::new(console, &mut project, around);
        (desk.object_peaks, desk.output_peaks) = (&[0.1; 17], &[0.01; 16]);
        pages.show(ui, &mut desk);
    });
    editor.run_steps(5);
    editor
}

fn click(editor: &mut Editor, label: &str) {
    editor.get_by_label(label).click();
    editor.run_steps(30);
}

#[test]
fn a_click_on_a_speaker_is_its_solo_or_moves_the_test_signal() {
    let mut editor = open(Monitor::Off);
    click(&mut editor, "Speaker 2 Mute");
    click(&mut editor, "Speaker C, top");
    assert!(editor.state().speakers[1].mute && editor.state().speakers[2].solo);
    // In 7.1.4 the LFE stands right below a top speaker.
    click(&mut editor, "Speaker LFE, top");
    assert!(editor.state().speakers[3].solo);
    click(&mut editor, "Walk");
    click(&mut editor, "Speaker C, top");
    assert_eq!((editor.state().test.mode, editor.state().test.speaker), (TestMode::Hold, 3));
    click(&mut editor, "Stop the test signal");
    assert!(!editor.state().is_testing() && editor.state().speakers[2].solo);
}

#[test]
fn meters_show_the_real_or_the_virtual_speakers_and_unheard_inputs_are_named() {
    for (monitor, level_db) in [(Monitor::Off, -40.0), (Monitor::Headphones, -20.0)] {
        let editor = open(monitor);
        let shown = editor.get_by_label("Speaker 5 Level").accesskit_node().numeric_value();
        assert!((shown.unwrap() - level_db).abs() < 0.01);
        let warning = editor.query_by_label_contains("Input 13 has sound");
        assert_eq!(warning.is_some(), monitor != Monitor::Off);
    }
}
