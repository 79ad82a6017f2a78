use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use periphon_engine::filters::Peak;
use periphon_engine::processor::{Format, NoFiles};

use super::*;
use crate::testing::{drag, window};

const RATE: f64 = 48_000.0;

fn editor(chain: Vec<Entry>) -> Harness<'static, Vec<Entry>> {
    window(chain, |ui, chain| {
        _ = chain_editor(ui, chain, &Surroundings::new(Format::new(RATE, 1, &NoFiles)))
    })
}

fn click(editor: &mut Harness<'_, Vec<Entry>>, names: &[&str]) -> Vec<&'static str> {
    for name in names {
        editor.get_by_label(name).click();
        editor.run_steps(30);
    }
    editor.state().iter().map(Entry::kind).collect()
}

#[test]
fn entries_are_added_moved_copied_and_removed() {
    let mut first = editor(Vec::new());
    assert_eq!(
        click(&mut first, &["Add", "Limiter", "Add", "Delay", "Add", "Polarity"]),
        ["limiter", "delay", "polarity"]
    );
    assert_eq!(click(&mut first, &["Move earlier"]), ["limiter", "polarity", "delay"]);
    let [from, to] = ["1 Limiter", "3 Delay"].map(|name| first.get_by_label(name).rect().center());
    drag(&mut first, from, to);
    first.run_steps(30);
    assert_eq!(click(&mut first, &["Copy", "2 Delay", "Remove"]), ["polarity", "limiter"]);
    assert_eq!(
        click(&mut editor(Vec::new()), &["Paste", "Duplicate"]),
        ["polarity", "polarity", "delay", "limiter"]
    );
}

#[test]
fn a_handle_takes_the_frequency_and_the_gain_of_where_it_is_dragged() {
    let mut editor = editor(vec![Entry::Peak(Peak::default())]);
    let (plot, handle) =
        (editor.get_by_label("Response").rect(), editor.get_by_label("Handle 1").rect());
    // Two of the three decades, and 12 dB below the top of 54.
    drag(&mut editor, handle.center(), plot.lerp_inside([2.0 / 3.0, 12.0 / 54.0]));
    let [Entry::Peak(peak)] = &editor.state()[..] else { panic!() };
    assert!((peak.hz - 2000.0).abs() < 0.1 && (peak.db - 12.0).abs() < 1e-3, "{peak:?}");
}

#[test]
fn the_drawn_response_is_that_of_the_chain_as_it_is_now() {
    let show = |ui: &mut Ui, chain: &mut Vec<Entry>| {
        let format = Format::new(RATE, 1, &NoFiles);
        let (latency, drawn) =
            response::total(&response::traces(ui, egui::Id::NULL, chain, &format, 0));
        let built = Chain::new(chain, &format).unwrap();
        assert_eq!(latency, built.latency_samples());
        assert!(
            response::frequencies(RATE)
                .zip(drawn)
                .all(|(hertz, it)| (built.response(hertz) - it).norm() < 1e-9)
        );
    };
    let chain = vec![
        Entry::Peak(Peak::default()),
        Entry::Lowpass(Default::default()),
        Entry::Limiter(Default::default()),
    ];
    let mut editor = window(chain, show);
    editor.state_mut()[0].knobs_mut().set(2, 9.0);
    editor.step();
}

#[test]
fn every_kind_has_a_page_and_a_missing_file_is_explained() {
    for mut entry in Entry::all() {
        let (name, is_fir) = (entry.name(), matches!(entry, Entry::Fir(_)));
        entry.files().into_iter().for_each(|file| *file = "lost.wav".into());
        let editor = editor(vec![entry]);
        editor.get_by_label(&format!("1 {name}"));
        assert!(!is_fir || editor.query_by_label_contains("lost.wav is not available").is_some());
    }
}
