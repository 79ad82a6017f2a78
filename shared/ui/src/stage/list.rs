//! The list of objects.

use egui::{
    Align, Align2, Layout, Panel, Rect, Role, ScrollArea, Sense, Ui, UiBuilder, WidgetInfo, vec2,
};

use super::levels::brightness;
use super::numbers::Number;
use super::{Desk, Selection, column, gap};
use crate::controls::caption;
use crate::{panel, theme};
use periphon_engine::knobs::Scale;

const ROW: f32 = 26.0;

pub(super) fn show(ui: &mut Ui, desk: &mut Desk<'_>, selection: &mut Selection, levels_db: &[f32]) {
    column(ui, Panel::left("objects"), 204.0, |ui| {
        panel(ui, "Objects", |ui| {
            ui.spacing_mut().item_spacing.y = 0.0;
            let count = desk.console.objects.len();
            ScrollArea::vertical().auto_shrink(false).show_rows(ui, ROW, count, |ui, visible| {
                for object in visible {
                    row(
                        ui,
                        desk,
                        selection,
                        object,
                        levels_db.get(object).map_or(0.0, |&it| brightness(it)),
                    );
                }
            });
        });
    });
    gap(ui, true);
}

fn row(ui: &mut Ui, desk: &mut Desk<'_>, selection: &mut Selection, object: usize, lit: f32) {
    let (rect, name, colour) = (
        ui.allocate_space(vec2(ui.available_width(), ROW)).1,
        desk.name(object),
        desk.colour(object),
    );
    let (left, buttons) = rect.split_left_right_at_x(rect.right() - 50.0);
    let response = ui.interact(left, ui.scope_id().with(("row", object)), Sense::click());
    response.widget_info(|| WidgetInfo::selected(Role::Button, true, selection.has(object), &name));
    if response.clicked() {
        let (modifiers, first) = (ui.input(|input| input.modifiers), selection.first());
        match modifiers.shift {
            true => selection.set([first].into_iter().chain(first.min(object)..=first.max(object))),
            false => selection.click(object, modifiers),
        }
    }
    let painter = ui.painter();
    if selection.has(object) || response.hovered() {
        let share = if selection.has(object) { 0.16 } else { 0.06 };
        painter.rect_filled(
            rect.shrink2(vec2(0.0, 0.5)),
            theme::RADIUS,
            colour.gamma_multiply(share),
        );
    }
    let dot = left.left_center() + vec2(13.0, 0.0);
    painter.circle_filled(dot, 8.5, theme::PANEL.lerp_to_gamma(colour, 0.7 + 0.3 * lit));
    painter.text(dot, Align2::CENTER_CENTER, object + 1, theme::SMALL, theme::WELL);
    let text = left.with_min_x(dot.x + 15.0).shrink2(vec2(1.0, 0.0));
    let is_named = !desk.project.object(object).name.is_empty();
    caption(
        ui,
        text,
        Align2::LEFT_CENTER,
        &name,
        if is_named { theme::TEXT } else { theme::MUTED },
    );
    let level = Rect::from_min_size(
        text.left_bottom() - vec2(0.0, 4.0),
        vec2((text.width() - 4.0) * lit, 2.0),
    );
    painter.rect_filled(level, 1.0, colour.gamma_multiply(0.7));

    let builder = UiBuilder::new().id_salt(("buttons", object)).max_rect(buttons);
    let mut ui = ui.new_child(builder.layout(Layout::left_to_right(Align::Center)));
    let strip = &mut desk.console.objects[object].strip;
    mute_and_solo(&mut ui, &format!("Object {}", object + 1), [&mut strip.mute, &mut strip.solo]);
}

/// Two buttons, which are found as `owner` with `Mute` and `Solo`.
pub(super) fn mute_and_solo(ui: &mut Ui, owner: &str, switches: [&mut bool; 2]) {
    ui.spacing_mut().item_spacing.x = 2.0;
    let kinds = [
        ("Mute", "Silences it.", theme::ERROR),
        ("Solo", "Silences all that are not in solo.", theme::WARNING),
    ];
    for (is_on, (name, help, colour)) in switches.into_iter().zip(kinds) {
        let number = Number::new(
            &format!("{owner} {name}"),
            help,
            "",
            Scale::Switch,
            u8::from(*is_on).into(),
        );
        let edited =
            number.edited(|it| it.label(&name[..1]).colour(colour).width(theme::ROW).toggle(ui));
        *is_on = edited.map_or(*is_on, |value| value >= 0.5);
    }
}
