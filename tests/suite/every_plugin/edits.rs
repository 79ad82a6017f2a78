//! What a host hears of an edit that is more than parameters, so that it offers to save.

use std::time::{Duration, Instant};

use periphon_tests::hosted::News;
use periphon_tests::screen::{self, Screen};
use periphon_tests::vst3;

use super::*;

const NEXT_PRESET: [i16; 2] = [507, 20];

/// Clicks until the host has heard of it, and returns all that it has heard.
fn choose_a_preset(screen: &Screen, mut plugin: impl Hosted) -> News {
    let state = plugin.save_json();
    assert!(plugin.load_json(&state));
    let (window, start) = (plugin.open_window(screen), Instant::now());
    let turn = |plugin: &mut dyn FnMut() -> bool| {
        for _ in 0..20 {
            std::thread::sleep(Duration::from_millis(10));
            plugin();
        }
    };
    turn(&mut || plugin.serve_requests());
    assert_eq!(plugin.news().edits, 0, "loading and opening are no edits");
    while plugin.news().edits == 0 {
        assert!(start.elapsed().as_secs() < 60, "the host has heard nothing");
        screen.point_at(NEXT_PRESET);
        turn(&mut || plugin.serve_requests());
        [true, false].into_iter().for_each(|is_down| screen.button(is_down));
        turn(&mut || plugin.serve_requests());
    }
    plugin.close_window(screen, window);
    assert!(plugin.save_json() != state);
    plugin.news()
}

#[test]
fn choosing_a_preset_marks_the_project_as_changed_on_the_main_thread() {
    screen::alone(|screen| {
        let class = "Periphon Delay 16";
        let clap = choose_a_preset(screen, Bundle::open("Delay").create(class));
        let vst3 = choose_a_preset(screen, vst3::Bundle::open("Delay").create(class));
        assert_eq!((clap.off_main_thread, vst3.off_main_thread), (0, 0));
        assert!(vst3.values > 0, "the preset's parameters have not arrived");
    });
}
