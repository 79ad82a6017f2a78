//! The dial.

use std::f32::consts::PI;

use egui::{
    Color32, CursorIcon, Id, Key, Painter, Pos2, Rect, Response, Sense, Stroke, Ui, Vec2, vec2,
};

use super::{Control, POINTER_ONLY};
use crate::theme;

const DRAG_POINTS: f32 = 200.0;
const RADIUS: f32 = 20.0;
const ARC_WIDTH: f32 = 3.0;

impl Control<'_> {
    pub(super) fn rotary_at(&mut self, ui: &mut Ui, id: Id, dial: Rect, field: Rect) -> Response {
        let mut response = ui.interact(dial, id, Sense::click_and_drag());
        self.drag(ui, &mut response, DRAG_POINTS);
        self.listen(ui, &mut response);
        let mut number = ui.interact(field, id.with("number"), POINTER_ONLY);
        self.drag(ui, &mut number, DRAG_POINTS);
        if number.changed() {
            response.mark_changed();
        }

        let (painter, centre) = (ui.painter(), dial.center() + vec2(0.0, 2.0));
        let is_lit = response.hovered() || response.dragged() || response.has_focus();
        let [origin, travel] = self.filled_travel();
        arc(painter, centre, [0.0, 1.0], theme::WELL);
        arc(painter, centre, [origin, travel], self.colour);
        let cap = RADIUS - 5.5;
        painter.circle_filled(centre + vec2(0.0, 1.5), cap + 1.0, Color32::from_black_alpha(70));
        let fill = if is_lit { theme::HOVERED } else { theme::RAISED };
        painter.circle(centre, cap, fill, Stroke::new(1.0, fill.lerp_to_gamma(theme::TEXT, 0.08)));
        let pointer = [0.35, 0.88].map(|part| centre + direction(travel) * cap * part);
        painter.line_segment(pointer, Stroke::new(2.0, theme::TEXT));
        if number.hovered() {
            painter.rect_filled(field, theme::RADIUS, theme::WELL);
        }

        let is_entered = response.has_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        let is_asked = is_entered || (number.clicked() && !number.double_clicked());
        self.value_text(ui, &mut response, field, is_asked);
        number.on_hover_cursor(CursorIcon::Text);
        self.with_tooltip(response.on_hover_cursor(CursorIcon::ResizeVertical))
    }
}

/// Three quarters of a turn, open at the bottom.
fn direction(travel: f32) -> Vec2 {
    Vec2::angled(PI * (0.75 + 1.5 * travel))
}

fn arc(painter: &Painter, centre: Pos2, [from, to]: [f32; 2], colour: Color32) {
    let point = |travel| centre + direction(travel) * RADIUS;
    let steps = ((to - from).abs() * 40.0).ceil() as usize;
    if (to - from).abs() > 1e-3 {
        let points =
            (0..=steps).map(|step| point(egui::lerp(from..=to, step as f32 / steps as f32)));
        painter.line(points.collect(), Stroke::new(ARC_WIDTH, colour));
    }
    for end in [from, to] {
        painter.circle_filled(point(end), ARC_WIDTH / 2.0, colour);
    }
}
