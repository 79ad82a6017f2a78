//! The controls. Each shows its unit, takes a typed value, resets on a double click and has a tooltip.

mod discrete;
mod drag;
mod field;
mod rotary;
#[cfg(test)]
mod tests;

use egui::text::{LayoutJob, TextWrapping};
use egui::{Align2, Color32, Rect, Response, Sense, Ui, vec2};
use periphon_engine::knobs::{Knob, Scale};

use crate::{Edit, Key, text, theme};

/// The room that one control takes in a strip.
const CELL: egui::Vec2 = vec2(70.0, 82.0);

/// One knob, about to be shown. Screen readers and tests find it by the knob's full name.
pub struct Control<'a> {
    edit: &'a mut dyn Edit,
    index: usize,
    label: Option<&'a str>,
    colour: Color32,
    width: Option<f32>,
}

/// Begins a control, as in `control(edit, "db").label("Gain").rotary(ui)`.
pub fn control(edit: &mut dyn Edit, key: impl Key) -> Control<'_> {
    Control {
        index: key.index(edit.knobs()),
        edit,
        label: None,
        colour: theme::ACCENT,
        width: None,
    }
}

/// A row of [`Control::rotary`] for pairs of a key and a label. An empty label is the knob's name.
pub(crate) fn rotaries(ui: &mut Ui, edit: &mut dyn Edit, knobs: &[(&str, &str)]) {
    strip(ui, |ui| {
        for (key, label) in knobs {
            control(edit, key).label(label).rotary(ui);
        }
    });
}

/// A [`Control::rotary`] for every knob whose key begins with `prefix`.
pub(crate) fn knob_strip(ui: &mut Ui, edit: &mut dyn Edit, prefix: &str) {
    strip(ui, |ui| each_under(edit, prefix, |control| control.rotary(ui)));
}

/// A [`Control::row`] for every knob whose key begins with `prefix`.
pub(crate) fn knob_rows(ui: &mut Ui, edit: &mut dyn Edit, prefix: &str) {
    each_under(edit, prefix, |control| control.row(ui));
}

fn strip(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) {
    let layout = egui::Layout::left_to_right(egui::Align::Min).with_main_wrap(true);
    ui.allocate_ui_with_layout(vec2(ui.available_width(), CELL.y), layout, |ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        contents(ui);
    });
}

/// The labels leave out the words that all the names begin with, which are those of their group.
fn each_under(edit: &mut dyn Edit, prefix: &str, mut show: impl FnMut(Control<'_>) -> Response) {
    let knobs = edit.knobs().iter().enumerate().filter(|(_, knob)| knob.key.starts_with(prefix));
    let mut names: Vec<_> = knobs.map(|(index, knob)| (index, knob.name.clone())).collect();
    while names.len() > 1
        && let Some(end) = names[0].1.find(' ')
        && names.iter().all(|(_, name)| name.starts_with(&names[0].1[..=end]))
    {
        names.iter_mut().for_each(|(_, name)| name.replace_range(..=end, ""));
    }
    for (index, name) in &names {
        show(control(edit, index).label(name));
    }
}

impl<'a> Control<'a> {
    /// Shows this in place of the knob's name, unless it is empty.
    #[must_use]
    pub fn label(self, label: &'a str) -> Self {
        Self { label: Some(label).filter(|label| !label.is_empty()), ..self }
    }

    /// Draws the value in this colour.
    #[must_use]
    pub fn colour(self, colour: Color32) -> Self {
        Self { colour, ..self }
    }

    /// Takes this width.
    #[must_use]
    pub fn width(self, width: f32) -> Self {
        Self { width: Some(width), ..self }
    }

    /// A dial with its name above and its value below. A switch or a choice takes a cell of the
    /// same height, so that any knobs line up in a strip.
    pub fn rotary(mut self, ui: &mut Ui) -> Response {
        let scale = self.knob().scale;
        let width = if matches!(scale, Scale::Choice(_)) { 1.5 * CELL.x } else { CELL.x };
        let (id, cell) = ui.allocate_space(vec2(self.width.unwrap_or(width), CELL.y));
        let (name, rest) = cell.split_top_bottom_at_y(cell.top() + 16.0);
        let (dial, field) = rest.split_top_bottom_at_y(rest.bottom() - 18.0);
        caption(ui, name, Align2::CENTER_CENTER, self.shown_name(), theme::MUTED);
        let middle = Rect::from_center_size(dial.center(), vec2(dial.width() - 6.0, theme::ROW));
        match scale {
            Scale::Switch => self.switch_at(ui, id, middle, Align2::CENTER_CENTER),
            Scale::Choice(_) => self.choice_at(ui, id, middle),
            _ => self.rotary_at(ui, id, dial, field),
        }
    }

    /// The name at the left and a slider, a switch or a choice at the right, across the whole width.
    pub fn row(mut self, ui: &mut Ui) -> Response {
        let width = self.width.unwrap_or(ui.available_width());
        let (id, row) = ui.allocate_space(vec2(width, theme::ROW));
        let (name, rest) = row.split_left_right_at_x(row.left() + (0.42 * width).min(150.0));
        caption(ui, name, Align2::LEFT_CENTER, self.shown_name(), theme::MUTED);
        self.field_for_scale(ui, id, rest)
    }

    /// A slider, a switch or a choice without a name, for tables and toolbars.
    pub fn field(mut self, ui: &mut Ui) -> Response {
        let width = match self.knob().scale {
            Scale::Switch => 30.0,
            Scale::Choice(_) => 110.0,
            _ => 72.0,
        };
        let (id, rect) = ui.allocate_space(vec2(self.width.unwrap_or(width), theme::ROW));
        self.field_for_scale(ui, id, rect)
    }

    fn field_for_scale(&mut self, ui: &mut Ui, id: egui::Id, rect: Rect) -> Response {
        match self.knob().scale {
            Scale::Switch => self.switch_at(ui, id, rect, Align2::LEFT_CENTER),
            Scale::Choice(_) => self.choice_at(ui, id, rect),
            _ => self.slider_at(ui, id, rect),
        }
    }

    fn knob(&self) -> &Knob {
        &self.edit.knobs()[self.index]
    }

    fn value(&self) -> f64 {
        self.edit.value(self.index)
    }

    fn shown_name(&self) -> &str {
        self.label.unwrap_or(&self.knob().name)
    }

    /// The part of the travel that is drawn filled: from zero if the range straddles it.
    fn filled_travel(&self) -> [f32; 2] {
        let scale = self.knob().scale;
        let (low, high) = scale.range();
        let origin = if low < 0.0 && high >= -0.45 * low { 0.0 } else { low };
        [origin, self.value()].map(|value| self.mirrored(scale.travel(value)) as f32)
    }

    /// Whether it is a direction in the room, where positive is to the left.
    fn is_bearing(&self) -> bool {
        let Knob { name, unit, .. } = self.knob();
        *unit == "°" && ["Azimuth", "Yaw", "Turn", "Angle"].iter().any(|it| name.ends_with(it))
    }

    /// Between the travel of the scale and that on the screen, in either direction.
    fn mirrored(&self, travel: f64) -> f64 {
        if self.is_bearing() { 1.0 - travel } else { travel }
    }

    /// A whole gesture.
    fn commit(&mut self, response: &mut Response, value: f64) {
        self.edit.begin(self.index);
        self.edit.change(self.index, value);
        self.edit.end(self.index);
        response.mark_changed();
        response.ctx.request_repaint();
    }

    fn with_tooltip(&self, response: Response) -> Response {
        response.on_hover_ui(|ui| {
            let knob = self.knob();
            ui.strong(&knob.name);
            if !knob.help.is_empty() {
                ui.weak(knob.help);
            }
            let hint = format!("Double-click for {}", text::value(knob, knob.default));
            ui.label(egui::RichText::new(hint).small().color(theme::FAINT));
        })
    }
}

/// One line of text, cut short to fit `rect`.
pub(crate) fn caption(ui: &Ui, rect: Rect, align: Align2, text: &str, colour: Color32) {
    if ui.is_rect_visible(rect) {
        let mut job = LayoutJob::simple_singleline(text.to_owned(), theme::LABEL, colour);
        job.wrap = TextWrapping::truncate_at_width(rect.width());
        let galley = ui.painter().layout_job(job);
        ui.painter().galley(align.align_size_within_rect(galley.size(), rect).min, galley, colour);
    }
}

/// Senses clicks and drags, but is passed over by the Tab key and by screen readers.
const POINTER_ONLY: Sense = Sense::CLICK.union(Sense::DRAG);
