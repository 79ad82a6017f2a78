//! Switches and choices.

use egui::{Align2, Id, Popup, Rect, Response, Role, ScrollArea, Sense, Ui, WidgetInfo, vec2};
use periphon_engine::knobs::Scale;

use super::{Control, caption};
use crate::{Icon, text, theme};

impl Control<'_> {
    /// A switch as a button with its label, which lights up: for solo, mute and the like.
    pub fn toggle(mut self, ui: &mut Ui) -> Response {
        let text = ui.painter().layout_no_wrap(self.shown_name().into(), theme::LABEL, theme::TEXT);
        let width = self.width.unwrap_or((text.size().x + 12.0).max(theme::ROW));
        let (id, rect) = ui.allocate_space(vec2(width, theme::ROW));
        let response = self.flip(ui, id, rect);
        let (fill, colour) = match self.value() >= 0.5 {
            true => (self.colour, theme::WELL),
            false if response.hovered() || response.has_focus() => (theme::HOVERED, theme::TEXT),
            false => (theme::RAISED, theme::MUTED),
        };
        ui.painter().rect_filled(rect, theme::RADIUS, fill);
        caption(ui, rect, Align2::CENTER_CENTER, self.shown_name(), colour);
        response
    }

    /// A short choice with all its names side by side. Each is found by its own name.
    pub fn segments(mut self, ui: &mut Ui) -> Response {
        let Scale::Choice(names) = self.knob().scale else { return self.field(ui) };
        let titles: Vec<_> = names.iter().map(|name| text::title(name)).collect();
        let mut chosen = self.value() as usize;
        let mut response = crate::tabs(ui, &titles, &mut chosen);
        if response.double_clicked() {
            self.commit(&mut response, self.knob().default);
        } else if response.changed() {
            self.commit(&mut response, chosen as f64);
        }
        self.with_tooltip(response)
    }

    pub(super) fn switch_at(&mut self, ui: &Ui, id: Id, room: Rect, align: Align2) -> Response {
        let rect = align.align_size_within_rect(vec2(30.0, 16.0), room);
        let response = self.flip(ui, id, rect.expand2(vec2(0.0, 3.0)));
        let on = ui.ctx().animate_bool_responsive(id, self.value() >= 0.5);
        let is_lit = response.hovered() || response.has_focus();
        ui.painter().rect_filled(rect, 8.0, theme::WELL.lerp_to_gamma(self.colour, on));
        let centre = rect.left_center() + vec2(8.0 + 14.0 * on, 0.0);
        let off = if is_lit { theme::TEXT } else { theme::FAINT };
        ui.painter().circle_filled(centre, 5.5, off.lerp_to_gamma(theme::PANEL, on));
        response
    }

    fn flip(&mut self, ui: &Ui, id: Id, rect: Rect) -> Response {
        let mut response = ui.interact(rect, id, Sense::click());
        if response.double_clicked() {
            self.commit(&mut response, self.knob().default);
        } else if response.clicked() {
            self.commit(&mut response, 1.0 - self.value());
        }
        let (is_on, name) = (self.value() >= 0.5, &self.knob().name);
        response.widget_info(|| WidgetInfo::selected(Role::CheckBox, ui.is_enabled(), is_on, name));
        self.with_tooltip(response)
    }

    pub(super) fn choice_at(&mut self, ui: &Ui, id: Id, rect: Rect) -> Response {
        let mut response = ui.interact(rect, id, Sense::click());
        let mut chosen = response.double_clicked().then_some(self.knob().default);
        Popup::menu(&response).accessible_name(format!("{} list", self.knob().name)).show(|ui| {
            ui.set_min_width(rect.width() - 12.0);
            ui.spacing_mut().item_spacing.y = 0.0;
            ScrollArea::vertical().max_height(ui.spacing().combo_height).show(ui, |ui| {
                for value in (0..=self.knob().scale.range().1 as u32).map(f64::from) {
                    let name = text::value(self.knob(), value);
                    if ui.selectable_label(value == self.value(), name).clicked() {
                        chosen = Some(value);
                    }
                }
            });
        });
        if let Some(value) = chosen {
            self.commit(&mut response, value);
        }
        let shown = text::value(self.knob(), self.value());
        let is_lit = response.hovered() || response.has_focus();
        ui.painter().rect_filled(
            rect,
            theme::RADIUS,
            if is_lit { theme::HOVERED } else { theme::RAISED },
        );
        let (name, arrow) = rect.split_left_right_at_x(rect.right() - 20.0);
        caption(ui, name.with_min_x(name.left() + 8.0), Align2::LEFT_CENTER, &shown, theme::TEXT);
        Icon::Down.paint(ui.painter(), arrow.center(), theme::MUTED);
        response.widget_info(|| WidgetInfo {
            current_text_value: Some(shown.clone()),
            ..WidgetInfo::labeled(Role::ComboBox, ui.is_enabled(), &self.knob().name)
        });
        self.with_tooltip(response)
    }
}
