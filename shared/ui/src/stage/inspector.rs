//! The details of the selected objects.

use egui::{Button, Color32, Popup, Role, Sense, TextEdit, Ui, Vec2, WidgetInfo};
use periphon_dsp::units::{SILENCE_DB, db_from_gain, gain_from_db};
use periphon_engine::console::{Console, Coordinates, Output, Route, Section};
use periphon_engine::knobs::Scale;
use periphon_engine::{Figure, Layout, LayoutKind, Position};

use super::numbers::Number;
use super::sketch::Sketch;
use super::{Desk, Selection, glyphs, hint};
use crate::{Edit, Editing, control, knob_rows, panel, tabs, theme};

/// Giving these to all the selected objects would put them in one place.
const OWN_KEYS: [&str; 3] = ["azimuth", "x", "y"];

pub(super) fn show(
    ui: &mut Ui,
    desk: &mut Desk<'_>,
    selection: &Selection,
    tab: &mut usize,
    sketch: &mut Sketch,
) {
    let (object, colour) = (selection.first(), desk.colour(selection.first()));
    let title = match selection.all().len() - 1 {
        0 => format!("Object {}", object + 1),
        others => format!("Object {} and {others} more", object + 1),
    };
    panel(ui, &title, |ui| {
        identity(ui, desk, selection);
        tabs(ui, &["Position", "Motion", "Sound", "Route"], tab);
    });
    let mut leaders = selection.clone();
    leaders.set(selection.all().iter().map(|&it| desk.console.leader(it).0));
    let mut inspector =
        Inspector { desk, objects: selection.all(), leaders: leaders.all(), colour };
    match tab {
        0 => inspector.position(ui),
        1 => inspector.motion(ui, sketch),
        2 => inspector.sound(ui),
        _ => inspector.route(ui),
    }
}

fn identity(ui: &mut Ui, desk: &mut Desk<'_>, selection: &Selection) {
    let swatch = |ui: &mut Ui, colour: Color32, name: String| {
        let (rect, response) = ui.allocate_exact_size(Vec2::splat(theme::ROW), Sense::click());
        ui.painter().circle_filled(
            rect.center(),
            if response.hovered() { 10.0 } else { 9.0 },
            colour,
        );
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, &name));
        response
    };
    ui.horizontal(|ui| {
        let object = selection.first();
        let button = swatch(ui, desk.colour(object), "Colour".into()).on_hover_text("Colour");
        Popup::menu(&button).accessible_name("Colours").show(|ui| {
            ui.horizontal(|ui| {
                ui.spacing_mut().item_spacing.x = 0.0;
                for colour in 0..12 {
                    if swatch(ui, theme::object_colour(colour), format!("Colour {}", colour + 1))
                        .clicked()
                    {
                        for &object in selection.all() {
                            desk.project.edit_object(object, |data| data.colour = Some(colour));
                        }
                    }
                }
            });
        });
        desk.project.edit_object(object, |data| {
            let field = TextEdit::singleline(&mut data.name)
                .id_salt(object)
                .hint_text("Name")
                .char_limit(60);
            ui.add(field.desired_width(f32::INFINITY)).accessible_name("Object name");
        });
    });
}

struct Inspector<'a, 'b> {
    desk: &'a mut Desk<'b>,
    objects: &'a [usize],
    /// The same with the left object of each linked pair in place of the right one.
    leaders: &'a [usize],
    colour: Color32,
}

/// Shows the first object's knobs, and gives those that are turned to the other objects too.
fn shared(
    console: &mut Console,
    objects: &[usize],
    section: fn(usize) -> Section,
    show: impl FnOnce(&mut dyn Edit),
) {
    let mut edit = Editing::new(console.knobs_mut(section(objects[0])));
    let before: Vec<f64> = (0..edit.knobs().len()).map(|knob| edit.value(knob)).collect();
    show(&mut edit);
    let is_turned = |&knob: &usize| {
        edit.value(knob) != before[knob] && !OWN_KEYS.contains(&&*edit.knobs()[knob].key)
    };
    let turned: Vec<_> =
        (0..before.len()).filter(is_turned).map(|it| (it, edit.value(it))).collect();
    for &object in &objects[1..] {
        turned
            .iter()
            .for_each(|&(knob, value)| console.knobs_mut(section(object)).set(knob, value));
    }
}

fn dials(ui: &mut Ui, edit: &mut dyn Edit, colour: Color32, keys: [&str; 3]) {
    ui.horizontal(|ui| {
        let width = (ui.available_width() - 2.0 * ui.spacing().item_spacing.x) / 3.0;
        for key in keys {
            control(edit, key).colour(colour).width(width).rotary(ui);
        }
    });
}

fn rows(ui: &mut Ui, edit: &mut dyn Edit, colour: Color32, keys: &[&str]) {
    for key in keys {
        control(edit, key).colour(colour).row(ui);
    }
}

impl Inspector<'_, '_> {
    fn position(&mut self, ui: &mut Ui) {
        let (console, colour, first) = (&mut *self.desk.console, self.colour, self.leaders[0]);
        let frame = |console: &Console, object: usize| {
            (console.objects[object].strip.coordinates, console.group_of(object))
        };
        let before: Vec<_> =
            self.leaders.iter().map(|&it| (frame(console, it), console.home(it).point())).collect();
        let keys = match console.objects[first].strip.coordinates {
            Coordinates::Polar => ["azimuth", "elevation", "distance"],
            Coordinates::Cartesian => ["x", "y", "z"],
        };
        let groups = Scale::Choice(
            &["none", "1", "2", "3", "4", "5", "6", "7", "8"][..=console.groups.len()],
        );
        panel(ui, "Position", |ui| {
            shared(console, self.leaders, Section::Strip, |edit| {
                dials(ui, edit, colour, keys);
                rows(ui, edit, colour, &["coordinates"]);
                let help = edit.knobs()[crate::Key::index("group", edit.knobs())].help;
                let group =
                    Number::new("Group", help, "", groups, groups.nearest(edit.get("group")));
                group.edited(|it| it.row(ui)).into_iter().for_each(|it| edit.set("group", it));
            });
        });
        // An object stays where it is when it changes its coordinates or its group.
        for (&object, (old_frame, home)) in self.leaders.iter().zip(before) {
            if frame(console, object) != old_frame {
                console.set_home(object, home);
            }
        }
        panel(ui, "Level", |ui| {
            shared(console, self.objects, Section::Strip, |edit| {
                dials(ui, edit, colour, ["gain", "spread", "lfe_send"])
            });
        });
        if let Some(group) = console.group_of(first) {
            panel(ui, &format!("Group {}", group + 1), |ui| {
                let mut edit = Editing::new(&mut console.groups[group]);
                dials(ui, &mut edit, theme::ACCENT, ["turn", "tilt", "scale"]);
                rows(ui, &mut edit, theme::ACCENT, &["x", "y", "z"]);
            });
        }
        if let Some(pair) = console.pairs.get_mut(first / 2) {
            panel(ui, &format!("Stereo pair {}+{}", first / 2 * 2 + 1, first / 2 * 2 + 2), |ui| {
                let keys: &[&str] = if pair.link { &["link", "width"] } else { &["link"] };
                rows(ui, &mut Editing::new(pair), colour, keys);
            });
        }
    }

    fn motion(&mut self, ui: &mut Ui, sketch: &mut Sketch) {
        let (colour, first) = (self.colour, self.leaders[0]);
        let (shape, is_synced) =
            (self.desk.console.motion(first).shape, self.desk.console.motion(first).sync);
        let lacks_path = shape == Figure::Path && self.desk.project.object(first).points.is_empty();
        panel(ui, "Figure", |ui| {
            shared(self.desk.console, self.leaders, Section::Motion, |edit| {
                rows(ui, edit, colour, &["shape"]);
                if shape != Figure::Off {
                    dials(ui, edit, colour, ["size", "turn", "tilt"]);
                }
                if shape == Figure::Walk {
                    rows(ui, edit, colour, &["seed"]);
                }
            });
            let button = ui.add(Button::new("Draw a path").selected(sketch.is_armed));
            sketch.is_armed ^= button.on_hover_text("Then drag in the top view.").clicked();
            match shape {
                Figure::Off => hint(
                    ui,
                    "Motion is added to the object's position, and is the same on every playback.",
                ),
                _ if lacks_path => hint(ui, "This object has no path yet."),
                _ => {}
            }
        });
        if shape != Figure::Off {
            panel(ui, "Timing", |ui| {
                let keys =
                    ["sync", if is_synced { "beats" } else { "seconds" }, "phase", "reverse"];
                shared(self.desk.console, self.leaders, Section::Motion, |edit| {
                    rows(ui, edit, colour, &keys)
                });
            });
        }
    }

    fn sound(&mut self, ui: &mut Ui) {
        shared(self.desk.console, self.objects, Section::Propagation, |edit| {
            let keys = ["doppler", "doppler_amount", "occlusion", "obstruction", "room_db"];
            panel(ui, "On its way", |ui| rows(ui, edit, self.colour, &keys));
            panel(ui, "Facing", |ui| knob_rows(ui, edit, "facing."));
            panel(ui, "Cone", |ui| knob_rows(ui, edit, "cone."));
        });
    }

    fn route(&mut self, ui: &mut Ui) {
        let (colour, first, layout) = (self.colour, self.objects[0], self.desk.layout());
        let strip = self.desk.console.objects[first].strip;
        panel(ui, "Route", |ui| {
            let keys: &[&str] =
                if strip.route == Route::Speaker { &["route", "speaker"] } else { &["route"] };
            shared(self.desk.console, self.objects, Section::Strip, |edit| {
                rows(ui, edit, colour, keys)
            });
            let speakers = layout.iter().flat_map(Layout::speakers).filter(|it| it.channel > 0);
            match strip.route {
                Route::Speaker => {
                    match speakers.clone().find(|it| it.channel == strip.speaker as usize) {
                        Some(speaker) => hint(ui, format!("It plays on {} alone.", speaker.name)),
                        None => hint(ui, "The layout has no such channel."),
                    }
                }
                Route::Bed => hint(
                    ui,
                    "It plays on the speaker that has its name, or else from its position.",
                ),
                Route::Gains => speakers.for_each(|it| self.gain_row(ui, it.channel - 1, &it.name)),
                Route::Position => {}
            }
            self.bed_menu(ui);
        });
        panel(ui, "Wave field synthesis", |ui| {
            shared(self.desk.console, self.objects, Section::Wave, |edit| knob_rows(ui, edit, ""));
        });
    }

    fn gain_row(&mut self, ui: &mut Ui, channel: usize, name: &str) {
        let gain = self
            .desk
            .project
            .object(self.objects[0])
            .gains
            .get(channel)
            .map_or(0.0, |&it| it.abs());
        let (name, scale) = (format!("{} {name}", channel + 1), Scale::Linear(SILENCE_DB, 12.0));
        let level_db = scale.nearest(db_from_gain(gain.into()));
        let number =
            Number::new(&name, "The object's level on this speaker.", "dB", scale, level_db);
        if let Some(level_db) = number.edited(|it| it.colour(self.colour).row(ui)) {
            self.desk.project.edit_object(self.objects[0], |data| {
                data.gains.resize(data.gains.len().max(channel + 1), 0.0);
                data.gains[channel] =
                    if level_db > SILENCE_DB { gain_from_db(level_db) as f32 } else { 0.0 };
            });
        }
    }

    fn bed_menu(&mut self, ui: &mut Ui) {
        let (first, desk) = (self.objects[0], &mut *self.desk);
        let room = desk.console.objects.len() - first;
        let help =
            "Names, places and routes this object and those after it as the channels of a layout.";
        Popup::menu(&ui.button("Make a bed").on_hover_text(help)).accessible_name("Beds").show(
            |ui| {
                let names = Output::LAYOUTS.iter().take_while(|name| !name.contains('+'));
                let layouts = names.filter_map(|name| Layout::built_in(name).ok());
                for layout in
                    layouts.filter(|it| it.kind() == LayoutKind::Speakers && it.channels() <= room)
                {
                    if ui.button(layout.name()).clicked() {
                        for speaker in glyphs::standing(&layout).iter().filter(|it| it.channel > 0)
                        {
                            let object = first + speaker.channel - 1;
                            desk.project
                                .edit_object(object, |data| data.name.clone_from(&speaker.name));
                            let strip = &mut desk.console.objects[object].strip;
                            strip.route = Route::Bed;
                            strip.set_position(Position::Cartesian(
                                speaker.position.normalize_or_zero(),
                            ));
                        }
                    }
                }
            },
        );
    }
}
