use egui::{Event, Key, Modifiers, Pos2, vec2};
use egui_kittest::Harness;
use egui_kittest::kittest::Queryable;
use periphon_engine::chain::Entry;
use periphon_engine::console::{Coordinates, Output, Route};
use periphon_engine::processor::{Format, NoFiles, Transport};
use periphon_engine::{DVec3, Figure, Position};

use super::*;
use crate::testing::{drag, window};

struct Plugin {
    pages: Spatializer,
    console: Console,
    project: Project,
    song: Transport,
    requests: Vec<Request>,
}

type Editor = Harness<'static, Plugin>;

/// Four objects on 7.1.4, after `prepare`.
fn open(prepare: impl FnOnce(&mut Plugin)) -> Editor {
    let (console, song) = (Console::new(4, 16), Transport::default());
    let mut plugin = Plugin {
        pages: Spatializer::default(),
        console,
        project: Project::default(),
        song,
        requests: Vec::new(),
    };
    prepare(&mut plugin);
    let mut editor = window(plugin, |ui, plugin: &mut Plugin| {
        let mut around = Surroundings::new(Format::new(48_000.0, 1, &NoFiles));
        around.transport = plugin.song;
        let mut desk = Desk::new(&mut plugin.console, &mut plugin.project, around);
        plugin.pages.show(ui, &mut desk);
        plugin.requests.append(&mut desk.requests);
    });
    editor.set_size(vec2(1200.0, 780.0));
    editor.run_steps(60);
    editor
}

fn place(editor: &Editor, label: &str) -> Pos2 {
    editor.get_by_label(label).rect().center()
}

fn click(editor: &mut Editor, label: &str) {
    editor.get_by_label(label).click();
    editor.run_steps(30);
}

fn enter(editor: &mut Editor, label: &str, field: &str, text: &str) {
    click(editor, label);
    editor.get_by_label(field).type_text(text);
    editor.key_press(Key::Enter);
    editor.run_steps(30);
}

fn type_in(editor: &mut Editor, label: &str, text: &str) {
    enter(editor, label, &format!("Type {label}"), text);
}

/// Where the top view shows `point`, going by the listener and by object 1, which is at 1 m.
fn on_top(editor: &Editor, point: DVec3) -> Pos2 {
    let origin = place(editor, "Listener, top");
    origin + vec2(point.x as f32, -point.y as f32) * origin.distance(place(editor, "Object 1, top"))
}

fn move_to(editor: &mut Editor, label: &str, point: DVec3) {
    let (from, to) = (place(editor, label), on_top(editor, point));
    drag(editor, from, to);
}

#[track_caller]
fn assert_at(editor: &Editor, object: usize, expected: DVec3) {
    let found = editor.state().console.position(object, &editor.state().song).point();
    assert!(found.abs_diff_eq(expected, 0.01), "{found} is not {expected}");
}

fn at(azimuth: f64) -> DVec3 {
    Position::polar(azimuth, 0.0, 1.0).point()
}

#[test]
fn the_azimuth_dial_takes_an_object_the_way_that_it_is_dragged_and_on_around() {
    let mut editor = open(|_| ());
    let dial = place(&editor, "Azimuth");
    // The whole circle takes 200 points.
    drag(&mut editor, dial, dial + vec2(50.0, 0.0));
    assert_at(&editor, 0, at(-60.0));
    drag(&mut editor, dial, dial + vec2(100.0, 0.0));
    assert_at(&editor, 0, at(120.0));
}

#[test]
fn among_many_objects_those_not_in_use_are_specks_under_the_others() {
    let mut editor = open(|it| it.console = Console::new(64, 64));
    let width = |editor: &Editor, name: &str| editor.get_by_label(name).rect().width();
    assert!(width(&editor, "Object 17, top") < 0.6 * width(&editor, "Object 1, top"));
    editor.state_mut().console.objects[16].strip.distance = 0.5;
    editor.run_steps(2);
    assert_eq!(width(&editor, "Object 17, top"), width(&editor, "Object 1, top"));
}

#[test]
fn the_view_asks_for_frames_until_it_fits_and_no_longer() {
    let mut editor = open(|_| ());
    let ring = Output::LAYOUTS.iter().position(|&it| it == "ring:8:2").unwrap();
    editor.state_mut().console.output.layout = ring as u32;
    editor.run();
    let fitted = place(&editor, "Object 1, top");
    editor.run_steps(60);
    assert!(place(&editor, "Object 1, top").distance(fitted) < 1.0);
}

#[test]
fn a_speaker_under_another_can_be_reached() {
    let mut editor = open(|_| ());
    editor.get_by_role_and_label(egui::Role::Tab, "Layout").click();
    editor.run_steps(30);
    let [low, high] = ["Speaker LFE, top", "Speaker Ltf, top"].map(|it| place(&editor, it));
    assert!(low.distance(high) > 20.0);
}

#[test]
fn an_object_follows_the_pointer_in_its_own_coordinates() {
    let mut editor = open(|it| it.console.objects[2].strip.coordinates = Coordinates::Cartesian);
    move_to(&mut editor, "Object 2, top", DVec3::new(0.5, -0.5, 0.0));
    let strip = editor.state().console.objects[1].strip;
    assert!((strip.azimuth + 135.0).abs() < 0.5 && (strip.distance - 0.707).abs() < 0.01);
    assert_eq!((strip.elevation, strip.x), (0.0, Console::new(4, 16).objects[1].strip.x));

    click(&mut editor, "Object 3");
    let from = place(&editor, "Object 3, side");
    drag(&mut editor, from, from - vec2(0.0, 30.0));
    let strip = editor.state().console.objects[2].strip;
    assert!(strip.z > 0.1 && strip.elevation == 0.0 && strip.y == at(60.0).y);
}

#[test]
fn a_rubber_band_selects_several_and_they_move_and_are_edited_together() {
    let mut editor = open(|_| ());
    let (from, to) =
        (on_top(&editor, DVec3::new(0.25, 0.25, 0.0)), on_top(&editor, DVec3::new(1.0, 1.0, 0.0)));
    drag(&mut editor, from, to);
    assert_eq!(editor.state().pages.selection.all(), [1, 3]);
    move_to(&mut editor, "Object 2, top", at(-30.0) - DVec3::Y);
    assert_at(&editor, 3, at(-60.0) - DVec3::Y);
    assert_at(&editor, 2, at(60.0));
    click(&mut editor, "Motion");
    click(&mut editor, "Shape");
    click(&mut editor, "Orbit");
    let shapes: Vec<_> = editor.state().console.objects.iter().map(|it| it.motion.shape).collect();
    assert_eq!(shapes, [Figure::Off, Figure::Orbit, Figure::Off, Figure::Orbit]);
}

#[test]
fn a_drag_sees_through_links_groups_and_motion() {
    let mut editor = open(|it| {
        (it.console.pairs[1].link, it.console.objects[2].strip.group) = (true, 2);
        (it.console.groups[1].turn, it.console.groups[1].scale, it.console.groups[1].x) =
            (40.0, 0.5, 0.3);
        (it.console.objects[2].motion.shape, it.song.seconds) = (Figure::Orbit, 3.0);
    });
    move_to(&mut editor, "Object 4, top", DVec3::new(-0.2, 0.5, 0.0));
    assert_at(&editor, 3, DVec3::new(-0.2, 0.5, 0.0));
    editor.run_steps(60);
    move_to(&mut editor, "Group 2, top", DVec3::new(0.0, -0.5, 0.0));
    assert!(editor.state().console.groups[1].centre().abs_diff_eq(-0.5 * DVec3::Y, 0.01));
}

#[test]
fn keeping_the_distance_lifts_an_object_and_scrolling_zooms() {
    let mut editor = open(|_| ());
    click(&mut editor, "Keep distance");
    move_to(&mut editor, "Object 2, top", DVec3::new(0.0, -0.5, 0.0));
    assert_at(&editor, 1, Position::polar(180.0, 60.0, 1.0).point());

    let span =
        |editor: &Editor| place(editor, "Listener, top").distance(place(editor, "Object 1, top"));
    let before = span(&editor);
    editor.hover_at(place(&editor, "Listener, top"));
    let (unit, phase) = (egui::MouseWheelUnit::Point, egui::TouchPhase::Move);
    editor.event(Event::MouseWheel {
        unit,
        delta: vec2(0.0, -300.0),
        phase,
        source: egui::MouseWheelSource::Wheel,
        modifiers: Modifiers::NONE,
    });
    editor.run_steps(30);
    assert!(span(&editor) < 0.5 * before);
    click(&mut editor, "Fit");
    assert!((span(&editor) / before - 1.0).abs() < 0.02);
}

#[test]
fn a_drawn_line_is_travelled_there_and_back() {
    let mut editor = open(|_| ());
    let ends = [DVec3::new(-0.5, -0.5, 0.0), DVec3::new(0.5, -0.25, 0.0)];
    let [from, to] = ends.map(|end| on_top(&editor, end));
    click(&mut editor, "Motion");
    click(&mut editor, "Draw a path");
    drag(&mut editor, from, to);
    let Plugin { console, project, .. } = editor.state_mut();
    console.load(project, &Layout::built_in("mono").unwrap());
    for (seconds, expected) in [(0.0, ends[0]), (4.0, ends[1]), (6.0, ends[0].midpoint(ends[1]))] {
        editor.state_mut().song.seconds = seconds;
        assert_at(&editor, 0, expected);
    }
}

#[test]
fn names_solo_coordinates_and_beds_are_set_from_the_panels() {
    let mut editor = open(|it| it.console.objects[0].strip.azimuth = 90.0);
    enter(&mut editor, "Object name", "Object name", "Bee");
    click(&mut editor, "Object 3 Solo");
    click(&mut editor, "Coordinates");
    click(&mut editor, "Cartesian");
    assert_at(&editor, 0, at(90.0));
    let Plugin { console, project, .. } = editor.state();
    assert_eq!(
        (&*project.object(0).name, console.objects[0].strip.coordinates),
        ("Bee", Coordinates::Cartesian)
    );
    assert!(console.heard().eq([false, false, true, false]));

    for label in ["Object 3", "Route", "Make a bed", "stereo"] {
        click(&mut editor, label);
    }
    let Plugin { console, project, .. } = editor.state();
    assert_eq!((&*project.object(3).name, console.objects[3].strip.route), ("R", Route::Bed));
}

#[test]
fn a_mistake_in_a_layout_is_explained_and_not_played() {
    let mut editor = open(|it| it.console.output.layout = 4);
    editor.get_all_by_label("Layout").next().unwrap().click();
    editor.run_steps(30);
    let speaker = |editor: &Editor, name| {
        editor.state().project.custom_layout.as_ref().unwrap().speaker_named(name).unwrap().clone()
    };
    type_in(&mut editor, "Row 1 Azimuth", "10");
    assert_eq!(editor.state().console.output.layout, Output::CUSTOM);
    assert!(speaker(&editor, "L").position.abs_diff_eq(at(10.0), 1e-9));
    type_in(&mut editor, "Row 2 Azimuth", "10");
    editor.get_by_label_contains("`R` is in the same place as `L`");
    type_in(&mut editor, "Row 2 Azimuth", "-20");
    type_in(&mut editor, "Row 2 Channel", "1");
    editor.get_by_label_contains("uses channel 1, as `L` does");
    assert_eq!(speaker(&editor, "R").channel, 2);
    type_in(&mut editor, "Row 2 Channel", "9");
    assert!(editor.query_by_label_contains("Not in use").is_none());
    let from = place(&editor, "Speaker R, top");
    drag(&mut editor, from, from + vec2(0.0, 50.0));
    let moved = speaker(&editor, "R");
    assert!(moved.channel == 9 && moved.position.y < at(-20.0).y - 0.1);

    editor.state_mut().console.output.layout = 3;
    editor.run_steps(30);
    let from = place(&editor, "Speaker R, top");
    drag(&mut editor, from, from + vec2(0.0, 50.0));
    assert_eq!(speaker(&editor, "R"), moved, "a built-in layout has replaced the custom one");
}

#[test]
fn files_are_asked_for_and_not_taken_on_trust() {
    let mut editor = open(|it| it.project.hrtf = "old.sofa".into());
    enter(&mut editor, "Export scene", "Path", "/songs/scene");
    editor.get_all_by_label("Layout").next().unwrap().click();
    editor.run_steps(2);
    enter(&mut editor, "Load", "Path", "/rooms/dome.json");
    click(&mut editor, "Headphones");
    enter(&mut editor, "SOFA file", "Path", "/ears/mine.sofa");
    let expected = [
        Request::Export("/songs/scene.toml".into()),
        Request::LoadLayout("/rooms/dome.json".into()),
        Request::LoadHrtf("/ears/mine.sofa".into()),
    ];
    assert_eq!(
        (&editor.state().requests[..], &*editor.state().project.hrtf),
        (&expected[..], "old.sofa")
    );
}

#[test]
fn a_chain_is_copied_to_the_speakers_of_its_role() {
    let mut editor =
        open(|it| _ = it.project.speaker_chains.insert(1, vec![Entry::Gain(Default::default())]));
    for label in ["Speakers", "Speaker 2", "Copy the chain to", "All speakers of this role"] {
        click(&mut editor, label);
    }
    type_in(&mut editor, "Speaker 3 Trim", "-4,5");
    assert!(
        editor.state().project.speaker_chains.keys().copied().eq((0..12).filter(|&it| it != 3))
    );
    assert_eq!(editor.state().console.speakers[2].trim, -4.5);
}

#[test]
fn rooms_come_from_presets_and_walls_are_dragged() {
    let mut editor = open(|_| ());
    for label in ["Room", "Presets", "Cave", "Add a wall"] {
        click(&mut editor, label);
    }
    move_to(&mut editor, "Wall 1 end 2, top", DVec3::new(0.5, -1.0, 0.0));
    let Plugin { console, project, .. } = editor.state();
    assert!(console.acoustics.room.enabled && console.acoustics.room.decay_seconds == 2.91);
    assert!((project.walls[0].x2 - 0.5).hypot(project.walls[0].y2 + 1.0) < 0.02);
}

#[test]
fn looking_at_every_page_of_every_layout_changes_nothing() {
    let mut editor = open(|_| ());
    for layout in 0..Output::LAYOUTS.len() as u32 {
        editor.state_mut().console.output.layout = layout;
        let before = editor.state().console.clone();
        for page in 0..Spatializer::PAGES.len() {
            (editor.state_mut().pages.page, editor.state_mut().pages.inspector_tab) =
                (page, layout as usize % 4);
            editor.step();
        }
        assert!(editor.state().console == before && editor.state().project == Project::default());
    }
}
