use std::sync::Arc;

use egui::{Event, Key, Modifiers, MouseWheelUnit, Pos2, Rect, TouchPhase, Ui, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use periphon_engine::chain::{Chain, Entry};
use periphon_engine::effects::{Convolver, Division, Echo, Modulator, Pattern, Space, Spectral};
use periphon_engine::processor::{Clip, Files, Format, NoFiles, WaveFrames};
use periphon_engine::{Hrtf, Layout};

use crate::testing::{drag, press, window};
use crate::{Surroundings, entry_page};

type Page = Harness<'static, Entry>;

/// Every name is a second of decay.
struct AnyFile;

impl Files for AnyFile {
    fn response(&self, _: &str, _: f64) -> Result<Clip, String> {
        Ok([(0..48_000).map(|n| 0.9999f32.powi(n)).collect()].into())
    }

    fn wavetable(&self, _: &str, _: Option<usize>) -> Result<WaveFrames, String> {
        Ok([vec![0.0, 1.0, 0.0, -1.0]].into())
    }

    fn hrtf(&self, name: Option<&str>, sample_rate: f64) -> Result<Arc<Hrtf>, String> {
        NoFiles.hrtf(name, sample_rate)
    }
}

fn page_on(entry: Entry, layout: Option<&str>, channels: usize) -> Page {
    let layout = layout.map(|name| Layout::built_in(name).unwrap());
    window(entry, move |ui: &mut Ui, entry: &mut Entry| {
        let mut around = Surroundings::new(Format::new(48_000.0, channels, &AnyFile));
        around.format.layout = layout.as_ref();
        entry_page(ui, entry, &around);
    })
}

fn page(entry: Entry) -> Page {
    page_on(entry, None, 2)
}

fn click(page: &mut Page, label: &str) {
    page.get_by_label(label).click();
    page.run_steps(3);
}

fn drag_by(page: &mut Page, label: &str, x: f32, y: f32) {
    let from = page.get_by_label(label).rect().center();
    drag(page, from, from + vec2(x, y));
}

fn load(page: &mut Page, field: &str) {
    click(page, field);
    page.get_by_label("Path").type_text("/sounds/new.wav");
    page.key_press(Key::Enter);
    page.run_steps(4);
}

macro_rules! settings {
    ($page:ident, $kind:ident) => {
        match $page.state() {
            Entry::$kind(settings) => settings.clone(),
            _ => unreachable!(),
        }
    };
}

/// The point of the spectral plot, before any zoom.
fn spot(plot: Rect, hertz: f32, db: f32) -> Pos2 {
    plot.lerp_inside(vec2((hertz / 20.0).log10() / 3.0, (24.0 - db) / 96.0))
}

/// The level that the filter itself then has.
fn level_db(page: &Page, hertz: f64) -> f64 {
    let chain = Chain::new(&[page.state().clone()], &Format::new(48_000.0, 1, &NoFiles)).unwrap();
    20.0 * chain.response(hertz).norm().log10()
}

#[test]
fn a_fast_stroke_leaves_no_gap_and_the_eraser_takes_it_back() {
    let mut page = page(Entry::Spectral(Spectral::default()));
    click(&mut page, "Draw");
    let plot = page.get_by_label("Spectrum").rect();
    drag(&mut page, spot(plot, 8000.0, -40.0), spot(plot, 500.0, 0.0));
    for (hertz, db) in
        [(300.0, 0.0), (1000.0, -10.0), (2000.0, -20.0), (4000.0, -30.0), (12e3, 0.0)]
    {
        assert!((level_db(&page, hertz) - db).abs() < 0.4, "{hertz} Hz");
    }
    click(&mut page, "Erase");
    drag(&mut page, spot(plot, 400.0, 0.0), spot(plot, 9000.0, 0.0));
    assert!(settings!(page, Spectral).amplitude.is_empty());
}

#[test]
fn zoomed_in_a_click_sets_a_single_bin_of_the_chosen_curve() {
    let mut page = page(Entry::Spectral(Spectral::default()));
    ["Phase", "B", "Draw"].into_iter().for_each(|label| click(&mut page, label));
    let place = spot(page.get_by_label("Spectrum").rect(), 12_000.0, 0.0);
    page.hover_at(place);
    let (unit, phase, modifiers) = (MouseWheelUnit::Point, TouchPhase::Move, Modifiers::NONE);
    let (delta, source) = (vec2(0.0, 900.0), egui::MouseWheelSource::Trackpad);
    page.event(Event::MouseWheel { unit, delta, phase, source, modifiers });
    page.run_steps(30);
    page.get_by_label("Show all");
    [true, false].into_iter().for_each(|is_down| press(&mut page, place, is_down));
    let settings = settings!(page, Spectral);
    assert_eq!(settings.phase_b.drawn, [[511.5 * 23.4375, 512.5 * 23.4375, 90.0]]);
    assert!(settings.amplitude.is_empty() && settings.phase.is_empty());
}

#[test]
fn spline_points_are_added_moved_copied_and_cleared() {
    let mut page = page(Entry::Spectral(Spectral::default()));
    click(&mut page, "Spline");
    let plot = page.get_by_label("Spectrum").rect();
    drag(&mut page, spot(plot, 500.0, -30.0), spot(plot, 1000.0, 12.0));
    assert!((level_db(&page, 1000.0) - 12.0).abs() < 0.1);
    drag(&mut page, spot(plot, 1000.0, 12.0), spot(plot, 3000.0, -20.0));
    assert!((level_db(&page, 3000.0) + 20.0).abs() < 0.1);
    ["Copy to B", "Clear"].into_iter().for_each(|label| click(&mut page, label));
    let settings = settings!(page, Spectral);
    assert_eq!((settings.amplitude.spline.len(), settings.amplitude_b.spline.len()), (0, 3));
}

#[test]
fn a_dragged_band_sounds_where_it_is_and_gets_the_controls() {
    let mut page = page(Entry::Spectral(Spectral::default()));
    let plot = page.get_by_label("Spectrum").rect();
    drag(&mut page, spot(plot, 4000.0, 0.0), spot(plot, 6000.0, -18.0));
    assert!((level_db(&page, 6000.0) + 18.0).abs() < 0.1);
    page.get_by_label("Band 5 Width");
}

#[test]
fn the_second_echo_sets_the_time_and_the_feedback() {
    let mut page = page(Entry::Echo(Echo::default()));
    drag_by(&mut page, "Second echo", 50.0, -20.0);
    let free = settings!(page, Echo);
    assert!((540.0..600.0).contains(&free.ms) && (45.0..70.0).contains(&free.feedback), "{free:?}");
    let mut synced = free;
    synced.sync = Division::Quarter;
    *page.state_mut() = Entry::Echo(synced);
    page.run_steps(2);
    drag_by(&mut page, "Second echo", -50.0, 0.0);
    assert_eq!(settings!(page, Echo).sync, Division::Eighth);
}

#[test]
fn a_loaded_response_replaces_the_room_and_can_be_trimmed() {
    let mut settings = Convolver::default();
    settings.space = Space::Room;
    let mut page = page(Entry::Convolver(settings));
    load(&mut page, "Impulse response");
    let width = page.get_by_label("Response").rect().width() / 1.08;
    drag_by(&mut page, "End handle", -0.4 * width, 0.0);
    drag_by(&mut page, "Start handle", 0.2 * width, 0.0);
    drag_by(&mut page, "Fade handle", -0.1 * width, 0.0);
    drag_by(&mut page, "Pre-delay handle", -0.1 * width, 0.0);
    let it = settings!(page, Convolver);
    assert_eq!((it.space, it.file.as_deref()), (Space::File, Some("/sounds/new.wav")));
    assert_eq!(
        [it.start, it.end, it.fade, it.pre_delay_ms].map(f64::round),
        [20.0, 60.0, 25.0, 100.0]
    );
}

#[test]
fn the_modulator_loads_a_table_and_its_wave_can_be_dragged() {
    let mut page = page(Entry::Modulator(Modulator::default()));
    load(&mut page, "Wavetable");
    drag_by(&mut page, "Waves", -60.0, 60.0);
    let it = settings!(page, Modulator);
    assert!(it.file.is_some() && it.phase > 30.0 && it.depth > 55.0, "{it:?}");
}

#[test]
fn showing_a_page_changes_nothing_on_any_channels() {
    let mut echo = Echo::default();
    echo.pattern = Pattern::Travel;
    let entries = [
        Entry::Spectral(Spectral::default()),
        Entry::Echo(echo),
        Entry::Modulator(Modulator::default()),
        Entry::Convolver(Convolver::default()),
    ];
    for (layout, channels) in
        [(None, 1), (Some("7.1.4"), 2), (Some("22.2"), 16), (Some("ambix3"), 16)]
    {
        for entry in &entries {
            assert_eq!(page_on(entry.clone(), layout, channels).state(), entry);
        }
    }
}
