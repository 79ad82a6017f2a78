//! A layout's speakers as rows to type in.

use egui::{Align2, Rect, TextEdit, Ui, vec2};
use periphon_engine::knobs::Scale;
use periphon_engine::{DVec3, Layout, Position, Role, Speaker};

use super::numbers::Number;
use crate::controls::caption;
use crate::{Icon, icon_button, panel_with, tabs, theme};

const ROLES: [Role; 4] = [Role::Main, Role::Lfe, Role::Sub, Role::Imaginary];
const WIDTHS: [f32; 6] = [52.0, 86.0, 96.0, 70.0, 70.0, 70.0];
const SPACING: f32 = 4.0;

/// The name, tooltip, unit and scale of each coordinate, polar and then Cartesian.
const COORDINATES: [[(&str, &str, &str, Scale); 3]; 2] = [
    [
        ("Azimuth", "0 is the front, and positive is left.", "°", Scale::Linear(-180.0, 180.0)),
        ("Elevation", "The angle above the horizon.", "°", Scale::Linear(-90.0, 90.0)),
        ("Distance", "From the centre of the room.", "m", Scale::Tapered(0.001, 1000.0)),
    ],
    [
        ("X", "How far right it is.", "m", Scale::Linear(-200.0, 200.0)),
        ("Y", "How far in front it is.", "m", Scale::Linear(-200.0, 200.0)),
        ("Z", "How far above the ears it is.", "m", Scale::Linear(-200.0, 200.0)),
    ],
];

#[derive(Default)]
pub(super) struct SpeakerTable {
    /// The row that is singled out here and on the maps.
    pub(super) chosen: Option<usize>,
    /// A place in [`COORDINATES`].
    coordinates: usize,
}

impl SpeakerTable {
    /// Channels that are not `placed`, such as those of a B-format, show only their names.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        speakers: &mut Vec<Speaker>,
        are_placed: bool,
        faulty: Option<usize>,
        outputs: usize,
    ) {
        let title = format!(
            "Outputs: {} of {outputs}",
            speakers.iter().map(|it| it.channel).max().unwrap_or(0)
        );
        let tools = |ui: &mut Ui, (table, speakers): &mut (&mut Self, &mut Vec<Speaker>)| {
            if are_placed {
                if ui.button("Add a speaker").clicked() && speakers.len() < Layout::MOST_CHANNELS {
                    table.chosen = Some(speakers.len());
                    speakers.push(another(speakers));
                }
                tabs(ui, &["Polar", "Cartesian"], &mut table.coordinates);
            }
        };
        panel_with(ui, &title, &mut (self, speakers), tools, |ui, (table, speakers)| {
            ui.spacing_mut().item_spacing = vec2(SPACING, 3.0);
            ui.horizontal(|ui| {
                let names = ["Channel", "Name", "Role"]
                    .into_iter()
                    .chain(COORDINATES[table.coordinates].map(|it| it.0));
                for (name, width) in names.zip(WIDTHS).take(if are_placed { 6 } else { 2 }) {
                    let cell = ui.allocate_space(vec2(width, 16.0)).1;
                    caption(ui, cell, Align2::CENTER_CENTER, name, theme::FAINT);
                }
            });
            let mut index = 0;
            speakers.retain_mut(|speaker| {
                index += 1;
                let row =
                    Rect::from_min_size(ui.cursor().min, vec2(ui.available_width(), theme::ROW));
                if !ui.is_rect_visible(row) {
                    ui.advance_cursor_after_rect(row);
                    return true;
                }
                if ui.rect_contains_pointer(row)
                    && ui.input(|input| input.pointer.primary_pressed())
                {
                    table.chosen = Some(index - 1);
                }
                let marks = [(faulty, theme::ERROR), (table.chosen, theme::ACCENT)];
                if let Some((_, colour)) = marks.iter().find(|it| it.0 == Some(index - 1)) {
                    ui.painter().rect_filled(
                        row.expand2(vec2(4.0, 1.5)),
                        theme::RADIUS,
                        colour.gamma_multiply(0.3),
                    );
                }
                let builder = egui::UiBuilder::new().scope_id(ui.scope_id().with(index));
                ui.scope_builder(builder, |ui| {
                    ui.horizontal(|ui| table.row(ui, index, speaker, are_placed)).inner
                })
                .inner
            });
        });
    }

    /// Returns whether the speaker stays. `number` counts the rows from 1.
    fn row(&self, ui: &mut Ui, number: usize, speaker: &mut Speaker, is_placed: bool) -> bool {
        let field = |ui: &mut Ui, column: usize, (name, help, unit, scale), value, default| {
            let number = Number::new(&format!("Row {number} {name}"), help, unit, scale, value);
            number
                .with_default(default)
                .edited(|it| it.width(WIDTHS[column]).colour(theme::FAINT).field(ui))
        };
        let channel = (
            "Channel",
            "The output that feeds it.",
            "",
            Scale::Whole(0, Layout::MOST_CHANNELS as i32),
        );
        speaker.channel = field(ui, 0, channel, speaker.channel as f64, number as f64)
            .map_or(speaker.channel, |it| it as usize);
        let name =
            TextEdit::singleline(&mut speaker.name).font(theme::LABEL).align(Align2::LEFT_CENTER);
        ui.add_sized([WIDTHS[1], theme::ROW], name).accessible_name(format!("Row {number} Name"));
        if !is_placed {
            return true;
        }
        let help = "Objects are panned to main speakers. An imaginary one has no channel, and closes a gap.";
        let role = ("Role", help, "", Scale::Choice(&["main", "LFE", "sub", "imaginary"]));
        let place = ROLES.iter().position(|&role| role == speaker.role).unwrap_or(0);
        speaker.role =
            field(ui, 2, role, place as f64, 0.0).map_or(speaker.role, |it| ROLES[it as usize]);
        let is_polar = self.coordinates == 0;
        let position = Position::Cartesian(speaker.position);
        let mut values =
            if is_polar { position.polar_coordinates() } else { speaker.position.to_array() };
        for (axis, coordinate) in COORDINATES[self.coordinates].into_iter().enumerate() {
            let default = if is_polar && axis == 2 { 1.0 } else { 0.0 };
            if let Some(value) = field(ui, 3 + axis, coordinate, values[axis], default) {
                values[axis] = value;
                let [a, b, c] = values;
                speaker.position =
                    if is_polar { Position::polar(a, b, c).point() } else { DVec3::new(a, b, c) };
            }
        }
        !icon_button(ui, Icon::Cross, &format!("Remove row {number}")).clicked()
    }
}

/// A speaker on the first free channel, in the direction that is furthest from all the others.
fn another(speakers: &[Speaker]) -> Speaker {
    let channel =
        (1..).find(|&channel| speakers.iter().all(|it| it.channel != channel)).unwrap_or(1);
    let distance = speakers.first().map_or(2.0, |speaker| speaker.position.length().max(0.5));
    let room =
        |point: &DVec3| speakers.iter().map(|it| it.position.distance(*point)).fold(1e9, f64::min);
    let places =
        (0..360).rev().map(|azimuth| Position::polar(azimuth.into(), 0.0, distance).point());
    let place = places.max_by(|a, b| room(a).total_cmp(&room(b))).unwrap_or(DVec3::Y);
    Speaker::new(channel, channel.to_string(), place)
}
