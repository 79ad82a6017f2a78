//! A number that is dragged, or clicked and typed.

use egui::text::{CCursor, CCursorRange};
use egui::{Align2, CursorIcon, Id, Key, Rect, Response, Sense, TextEdit, Ui, UiBuilder};

use super::{Control, caption};
use crate::{text, theme};

/// A narrow field is no more sensitive than one of this width.
const LEAST_DRAG_POINTS: f32 = 200.0;

#[derive(Clone)]
struct Typing {
    text: String,
    /// Leaving this as it is must not round the value.
    original: String,
    since_seconds: f64,
}

impl Control<'_> {
    pub(super) fn slider_at(&mut self, ui: &mut Ui, id: Id, rect: Rect) -> Response {
        let mut response = ui.interact(rect, id, Sense::click_and_drag());
        self.drag(ui, &mut response, rect.width().max(LEAST_DRAG_POINTS));
        self.listen(ui, &mut response);
        let is_lit = response.hovered() || response.dragged() || response.has_focus();
        let painter = ui.painter();
        painter.rect_filled(rect, theme::RADIUS, theme::WELL);
        let [from, to] = self.filled_travel().map(|travel| egui::lerp(rect.x_range(), travel));
        let bar = Rect::from_x_y_ranges(from.min(to) - 0.5..=from.max(to) + 0.5, rect.y_range());
        let tint = self.colour.gamma_multiply(if is_lit { 0.24 } else { 0.14 });
        painter.with_clip_rect(bar).rect_filled(rect, theme::RADIUS, tint);
        let edge = bar.with_min_y(rect.bottom() - 2.0);
        painter.with_clip_rect(edge).rect_filled(rect, theme::RADIUS, self.colour);
        let is_asked = response.clicked() && !response.double_clicked();
        self.value_text(ui, &mut response, rect, is_asked);
        self.with_tooltip(response.on_hover_cursor(CursorIcon::ResizeHorizontal))
    }

    /// Shows the value in `rect`, or a text field there once that `is_asked` for.
    pub(super) fn value_text(
        &mut self,
        ui: &mut Ui,
        response: &mut Response,
        rect: Rect,
        is_asked: bool,
    ) {
        let id = response.id.with("typing");
        let now = ui.input(|input| input.time);
        let stored = ui.data_mut(|data| {
            let stored = data.get_temp::<Typing>(id);
            data.remove::<Typing>(id);
            stored
        });
        let is_new = stored.is_none();
        let mut typing = match stored {
            Some(typing) => typing,
            None if is_asked => {
                let text = text::number(self.knob(), self.value());
                let mut state = TextEdit::load_state(ui.ctx(), id).unwrap_or_default();
                let all = CCursorRange::two(CCursor::new(0), CCursor::new(text.len()));
                state.cursor.set_char_range(Some(all));
                state.store(ui.ctx(), id);
                Typing { original: text.clone(), text, since_seconds: now }
            }
            None => {
                let shown = text::value(self.knob(), self.value());
                return caption(ui, rect, Align2::CENTER_CENTER, &shown, theme::TEXT);
            }
        };
        let is_valid = text::parse(self.knob(), &typing.text).is_some();
        if is_new {
            // The field appears in the next frame, so that it does not see the click or the key.
            ui.data_mut(|data| data.insert_temp(id, typing));
            ui.data_mut(|data| data.insert_temp(id, true));
            return ui.ctx().request_repaint();
        }
        if ui.data_mut(|data| data.remove_temp::<bool>(id)).is_some() {
            ui.memory_mut(|memory| memory.request_focus(id));
        }
        let field = TextEdit::singleline(&mut typing.text)
            .id(id)
            .font(theme::LABEL)
            .text_color(if is_valid { theme::TEXT } else { theme::ERROR })
            .margin(egui::vec2(2.0, 1.0))
            .align(Align2::CENTER_CENTER);
        // Unlike a new child, this leaves the automatic IDs of later widgets as they are.
        let builder = UiBuilder::new().max_rect(rect).layer_id(ui.layer_id());
        let mut overlay = Ui::new(ui.ctx().clone(), id.with("overlay"), builder);
        overlay.set_clip_rect(ui.clip_rect());
        let field = overlay.put(rect, field).accessible_name(format!("Type {}", self.knob().name));
        let delay = ui.ctx().options(|options| options.input_options.max_double_click_delay);
        if field.double_clicked() && now - typing.since_seconds <= delay {
            field.surrender_focus();
            self.commit(response, self.knob().default);
        } else if field.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, typing));
        } else if typing.text != typing.original
            && !ui.input(|input| input.key_pressed(Key::Escape))
            && let Some(value) = text::parse(self.knob(), &typing.text)
        {
            self.commit(response, value);
        }
    }
}
