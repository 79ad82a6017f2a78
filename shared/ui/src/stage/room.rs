//! The panels of the room page.

use egui::{Popup, ScrollArea, Ui};
use periphon_engine::{RoomPreset, Wall, Walls};

use super::{Desk, hint};
use crate::{
    Edit, Editing, Icon, control, icon_button, knob_rows, panel, panel_with, rotaries, text,
};

pub(super) fn panels(ui: &mut Ui, desk: &mut Desk<'_>) {
    let acoustics = &mut desk.console.acoustics;
    let tools = |ui: &mut Ui, edit: &mut Editing<'_, periphon_engine::Room>| {
        control(edit, "enabled").field(ui);
        Popup::menu(&ui.button("Presets")).accessible_name("Rooms").show(|ui| {
            ScrollArea::vertical().max_height(ui.spacing().combo_height).show(ui, |ui| {
                for preset in RoomPreset::ALL {
                    if ui.button(text::title(preset.name())).clicked() {
                        **edit = preset.room();
                    }
                }
            });
        });
    };
    panel_with(ui, "Reverb", &mut Editing::new(&mut acoustics.room), tools, |ui, edit| {
        dim_unless(ui, edit.enabled);
        #[rustfmt::skip]
        rotaries(ui, edit, &[
            ("level_db", ""), ("decay_seconds", ""), ("reflections_db", ""), ("reflections_delay_ms", "Early Delay"),
            ("reverb_db", ""), ("reverb_delay_ms", "Late Delay"), ("roll_off", ""), ("treble_db", ""),
            ("treble_ratio", ""), ("treble_hz", "Treble At"), ("diffusion", ""), ("density", ""),
        ]);
    });
    let switch = |ui: &mut Ui, edit: &mut Editing<'_, _>| _ = control(edit, "enabled").field(ui);
    panel_with(ui, "Shoebox", &mut Editing::new(&mut acoustics.shoebox), switch, |ui, edit| {
        dim_unless(ui, edit.enabled);
        rotaries(
            ui,
            edit,
            &["width", "depth", "height", "x", "y", "floor_z", "order"].map(|key| (key, "")),
        );
        in_two_columns(ui, edit, &["left", "right", "front", "back", "floor", "ceiling"]);
    });
    walls(ui, &mut desk.project.walls);
    ui.columns(2, |columns| {
        panel(&mut columns[0], "Air", |ui| {
            knob_rows(ui, &mut Editing::new(&mut acoustics.air), "");
            control(&mut Editing::new(acoustics), "speed_of_sound").row(ui);
        });
        panel(&mut columns[1], "Distance", |ui| {
            knob_rows(ui, &mut Editing::new(&mut desk.console.distance), "")
        });
    });
    panel(ui, "Listener", |ui| {
        in_two_columns(
            ui,
            &mut Editing::new(&mut desk.console.listener),
            &["x", "yaw", "y", "pitch", "z", "roll"],
        );
    });
}

/// What is off can still be set up.
fn dim_unless(ui: &mut Ui, is_on: bool) {
    ui.multiply_opacity(if is_on { 1.0 } else { 0.55 });
}

/// `keys` go from left to right, then down.
fn in_two_columns(ui: &mut Ui, edit: &mut dyn Edit, keys: &[&str]) {
    ui.columns(2, |columns| {
        for (index, key) in keys.iter().enumerate() {
            control(edit, key).row(&mut columns[index % 2]);
        }
    });
}

fn walls(ui: &mut Ui, walls: &mut Walls) {
    let mut list = walls.to_vec();
    let add = |ui: &mut Ui, list: &mut Vec<Wall>| {
        if ui.add_enabled(list.len() < Walls::MOST, egui::Button::new("Add a wall")).clicked() {
            let mut wall = Wall::default();
            wall.y1 += 0.5 * list.len() as f64;
            wall.y2 = wall.y1;
            list.push(wall);
        }
    };
    panel_with(ui, "Walls", &mut list, add, |ui, list| {
        hint(
            ui,
            match list.is_empty() {
                true => {
                    "A wall reflects sound, lets some through, and bends the rest around its edges."
                }
                false => {
                    "The two ends as x and y, the height of the top, and the material. Drag the ends in the top view."
                }
            },
        );
        list.retain_mut(|wall| {
            let row = ui.horizontal(|ui| {
                ui.spacing_mut().item_spacing.x = 4.0;
                let mut edit = Editing::new(wall);
                (0..edit.knobs().len()).for_each(|knob| _ = control(&mut edit, knob).field(ui));
                !icon_button(ui, Icon::Cross, "Remove the wall").clicked()
            });
            row.inner
        });
    });
    *walls = list.try_into().unwrap_or(*walls);
}
