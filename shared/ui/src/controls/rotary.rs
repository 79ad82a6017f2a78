//! The dial.

use std::f32::consts::TAU;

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
        // A bearing points the way that it does on the stage. Other dials are open at the bottom.
        let turns = if self.is_bearing() { 1.0 } else { 0.75 };
        let angle = |travel: f32| TAU * (turns * (travel - 0.5) - 0.25);
        let [origin, value] = self.filled_travel().map(angle);
        arc(painter, centre, [0.0, 1.0].map(angle), theme::WELL);
        arc(painter, centre, [origin, value], self.colour);
        let cap = RADIUS - 5.5;
        painter.circle_filled(centre + vec2(0.0, 1.5), cap + 1.0, Color32::from_black_alpha(70));
        let fill = if is_lit { theme::HOVERED } else { theme::RAISED };
        painter.circle(centre, cap, fill, Stroke::new(1.0, fill.lerp_to_gamma(theme::TEXT, 0.08)));
        let pointer = [0.35, 0.88].map(|part| centre + Vec2::angled(value) * cap * part);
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

/// Between two angles in radians.
fn arc(painter: &Painter, centre: Pos2, [from, to]: [f32; 2], colour: Color32) {
    let point = |angle| centre + Vec2::angled(angle) * RADIUS;
    let steps = ((to - from).abs() * 9.0).ceil() as usize;
    if (to - from).abs() > 5e-3 {
        let points =
            (0..=steps).map(|step| point(egui::lerp(from..=to, step as f32 / steps as f32)));
        painter.line(points.collect(), Stroke::new(ARC_WIDTH, colour));
    }
    for end in [from, to] {
        painter.circle_filled(point(end), ARC_WIDTH / 2.0, colour);
    }
}
