//! What every editor must do, inside a CLAP host under a private X server.

use std::collections::HashSet;

use periphon_tests::census::{Census, EDITOR_LEAK_BYTES};
use periphon_tests::clap::{Bundle, Editor, Heard, Instance};
use periphon_tests::screen::{self, Screen};

fn active(bundle: &Bundle, class: usize) -> Instance {
    let name = bundle.classes().remove(class).name;
    println!("{name}");
    let mut plugin = bundle.create(&name);
    plugin.activate(48_000.0, 1024);
    plugin
}

fn values(editor: &Editor<'_>) -> usize {
    editor.heard.iter().filter(|it| matches!(it, Heard::Value(..))).count()
}

/// Drags from `place` for as long as that sends values, and returns what the host has heard.
/// A place is given up if nothing happens within `pace` frames of a fast machine.
fn try_drag(editor: &mut Editor<'_>, screen: &Screen, place: [i16; 2], pace: u32) -> Vec<Heard> {
    screen.point_at(place);
    editor.wait(0.03);
    screen.button(true);
    editor.wait(0.05 * f64::from(pace));
    for step in 1..=4 {
        let (before, patience) = (values(editor), if step == 1 { 8 * pace } else { 100 * pace });
        screen.point_at([place[0] + 9 * step, place[1]]);
        let mut turns = 0..patience;
        editor.wait_until("a value", |editor| values(editor) > before || turns.next().is_none());
        if values(editor) == before {
            break;
        }
    }
    screen.button(false);
    editor.wait(0.03);
    editor.wait_until("the end of each gesture", |editor| {
        editor.heard.last().is_none_or(|it| matches!(it, Heard::End(_)))
    });
    std::mem::take(&mut editor.heard)
}

/// The places that show the accent colour, from the bottom up: there are the controls.
fn places_of_controls(editor: &Editor<'_>) -> Vec<[i16; 2]> {
    let (width, mut cells) = (usize::from(editor.size()[0]), HashSet::new());
    let pixels = editor.picture().pixels.into_iter().enumerate().rev();
    let lit = pixels.filter(|(_, colour)| *colour == [0x45, 0xd0, 0xc5]);
    let places = lit.map(|(index, _)| [(index % width) as i16, (index / width) as i16]);
    places.filter(|&[x, y]| y > 44 && cells.insert([x / 40, y / 24])).collect()
}

#[test]
fn every_class_opens_and_a_drag_is_one_gesture() {
    screen::alone(|screen| {
        for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
            for class in 0..bundle.classes().len() {
                let mut plugin = active(&bundle, class);
                let mut editor = plugin.open_editor(screen);
                editor.wait_until("controls", |editor| !places_of_controls(editor).is_empty());
                let (places, mut heard) = (places_of_controls(&editor), Vec::new());
                let mut places = places.iter().cycle().zip(2..);
                editor.wait_until("a control that can be dragged", |editor| {
                    let (place, attempt) = places.next().unwrap();
                    heard = try_drag(editor, screen, *place, attempt / 2);
                    let Some(&Heard::Begin(id)) = heard.first() else { return false };
                    heard.retain(|&(Heard::Begin(it) | Heard::Value(it, _) | Heard::End(it))| {
                        it == id
                    });
                    heard.iter().filter(|it| matches!(it, Heard::Value(..))).count() >= 3
                });
                let [Heard::Begin(id), middle @ .., Heard::End(_)] = &heard[..] else {
                    panic!("{heard:?}")
                };
                assert!(middle.iter().all(|it| matches!(it, Heard::Value(..))), "{heard:?}");
                let Some(&Heard::Value(_, last)) = middle.last() else { unreachable!() };
                let name = &editor.plugin.parameters().iter().find(|it| it.id == *id).unwrap().name;
                assert_eq!(editor.plugin.text(&name.clone()), editor.plugin.text_of(*id, last));
            }
        }
    });
}

#[test]
fn the_size_is_stored_with_the_project() {
    screen::alone(|screen| {
        for bundle in Bundle::names().iter().map(|name| Bundle::open(name)) {
            let mut plugin = active(&bundle, 0);
            let before = plugin.save();
            let mut editor = plugin.open_editor(screen);
            let larger = editor.size().map(|pixels| pixels + 60);
            editor.resize(larger);
            editor.wait_until("the new size", |editor| editor.plugin.save() != before);
            drop(editor);
            let mut copy = active(&bundle, 0);
            assert!(copy.load(&plugin.save()));
            assert_eq!(copy.open_editor(screen).size(), larger);
        }
    });
}

/// All editors share the window's code, so one of them is opened 100 times.
#[test]
fn opening_and_closing_100_times_leaks_only_what_the_libraries_do() {
    screen::alone(|screen| {
        let mut plugin = active(&Bundle::open(&Bundle::names()[0]), 0);
        let mut at_rest_after = |openings| {
            (0..openings).for_each(|_| drop(plugin.open_editor(screen)));
            (Census::at_rest(), screen.windows())
        };
        // The graphics driver fills its caches first.
        let (before, after) = (at_rest_after(5), at_rest_after(100));
        println!("from {} to {}", before.0, after.0);
        after.0.assert_no_growth(&before.0, 100 * EDITOR_LEAK_BYTES);
        assert_eq!(before.1, after.1, "windows are left");
    });
}
