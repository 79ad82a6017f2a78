//! What holds a page together: the header, panels, tabs and banners.

use std::f32::consts::TAU;

use egui::{
    Align, Align2, CentralPanel, Frame, Layout, Margin, Panel, Rect, Response, RichText, Role,
    Sense, Stroke, Ui, Vec2, WidgetInfo, vec2,
};

use crate::controls::caption;
use crate::theme;

const HEADER_HEIGHT: f32 = 42.0;

/// The bar across the top: the plugin's name, its pages, and `right`, which is laid out from the
/// right edge.
pub fn header(
    ui: &mut Ui,
    name: &str,
    pages: &[&str],
    page: &mut usize,
    right: impl FnOnce(&mut Ui),
) {
    let frame = Frame::new().fill(theme::PANEL).inner_margin(Margin::symmetric(12, 0));
    Panel::top("header").exact_size(HEADER_HEIGHT).resizable(false).frame(frame).show(ui, |ui| {
        ui.horizontal_centered(|ui| {
            brand(ui, name);
            for (index, name) in pages.iter().enumerate() {
                if page_tab(ui, name, index == *page).clicked() {
                    *page = index;
                }
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                ui.spacing_mut().item_spacing.x = theme::GAP;
                scale_menu(ui);
                right(ui);
            });
        });
    });
}

fn scale_menu(ui: &mut Ui) {
    let percent = |scale: f32| format!("{:.0}%", 100.0 * scale);
    let now = ui.ctx().zoom_factor();
    let text = RichText::new(percent(now)).font(theme::LABEL).color(theme::MUTED);
    let button =
        ui.add(egui::Button::new(text).frame(false)).on_hover_text("The scale of the window");
    egui::Popup::menu(&button).accessible_name("Scale").show(|ui| {
        for scale in [0.75, 0.9, 1.0, 1.1, 1.25, 1.5, 2.0] {
            if ui.selectable_label(scale == now, percent(scale)).clicked() {
                ui.ctx().set_zoom_factor(scale);
            }
        }
    });
}

/// A listener in a ring of loudspeakers, and the names.
fn brand(ui: &mut Ui, name: &str) {
    let centre = ui.allocate_space(Vec2::splat(22.0)).1.center();
    ui.painter().circle_filled(centre, 3.0, theme::TEXT);
    for step in 0..8 {
        let part = step as f32 / 8.0;
        let place = centre + 8.5 * Vec2::angled(-TAU * (part + 0.125));
        ui.painter().circle_filled(
            place,
            2.6 - 1.6 * part,
            theme::ACCENT.gamma_multiply(1.0 - 0.6 * part),
        );
    }
    ui.spacing_mut().item_spacing.x = 5.0;
    ui.label(RichText::new("Periphon").heading().color(theme::MUTED));
    ui.label(RichText::new(name).heading().strong());
    ui.add_space(16.0);
}

fn page_tab(ui: &mut Ui, name: &str, is_chosen: bool) -> Response {
    let width = ui.painter().layout_no_wrap(name.into(), theme::BODY, theme::TEXT).size().x;
    let (rect, response) =
        ui.allocate_exact_size(vec2(width + 18.0, ui.available_height()), Sense::click());
    let is_lit = is_chosen || response.hovered() || response.has_focus();
    let colour = if is_lit { theme::TEXT } else { theme::MUTED };
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, name, theme::BODY, colour);
    if is_chosen {
        let line = rect.shrink2(vec2(6.0, 0.0)).with_min_y(rect.bottom() - 2.0);
        ui.painter().rect_filled(line, 1.0, theme::ACCENT);
    }
    response.widget_info(|| WidgetInfo::selected(Role::Tab, true, is_chosen, name));
    response
}

/// The rest of the window, with the margin and the spacing that panels want.
pub fn body<R>(ui: &mut Ui, contents: impl FnOnce(&mut Ui) -> R) -> R {
    let frame = Frame::new().fill(theme::BACKGROUND).inner_margin(theme::GAP);
    let shown = CentralPanel::default().frame(frame).show(ui, |ui| {
        ui.spacing_mut().item_spacing = Vec2::splat(theme::GAP);
        contents(ui)
    });
    shown.inner
}

/// A card with a title. In a column it takes the whole width, and in a row only what it needs.
pub fn panel<R>(ui: &mut Ui, title: &str, contents: impl FnOnce(&mut Ui) -> R) -> R {
    panel_with(ui, title, &mut (), |_, ()| (), |ui, ()| contents(ui))
}

/// A [`panel`] with `tools` at the right of its title. Both closures get `shared` in turn.
pub fn panel_with<T: ?Sized, R>(
    ui: &mut Ui,
    title: &str,
    shared: &mut T,
    tools: impl FnOnce(&mut Ui, &mut T),
    contents: impl FnOnce(&mut Ui, &mut T) -> R,
) -> R {
    let is_in_column = ui.layout().is_vertical();
    let margin = Margin { left: 10, right: 10, top: 5, bottom: 9 };
    let frame =
        Frame::new().fill(theme::PANEL).corner_radius(2.0 * theme::RADIUS).inner_margin(margin);
    let mut card = frame.begin(ui);
    let mut inside = card
        .content_ui
        .new_child(egui::UiBuilder::new().id_salt(title).layout(Layout::top_down(Align::Min)));
    inside.spacing_mut().item_spacing.y = 5.0;
    if is_in_column {
        inside.take_available_width();
    }
    let text = RichText::new(title.to_uppercase()).font(theme::SMALL).extra_letter_spacing(0.9);
    let heading = inside.horizontal(|ui| ui.label(text.color(theme::MUTED))).response.rect;
    let result = contents(&mut inside, shared);
    let bar = heading.with_max_x(inside.min_rect().right());
    let builder = egui::UiBuilder::new().max_rect(bar).layout(Layout::right_to_left(Align::Center));
    tools(&mut inside.new_child(builder), shared);
    card.content_ui.advance_cursor_after_rect(inside.min_rect());
    card.end(ui);
    result
}

/// Names side by side, of which one is chosen.
pub(crate) fn tabs(ui: &mut Ui, names: &[impl AsRef<str>], chosen: &mut usize) -> Response {
    let measure = |name: &str| ui.painter().layout_no_wrap(name.into(), theme::LABEL, theme::TEXT);
    let widths: Vec<f32> =
        names.iter().map(|name| measure(name.as_ref()).size().x + 18.0).collect();
    let (rect, mut all) =
        ui.allocate_exact_size(vec2(widths.iter().sum(), theme::ROW), Sense::hover());
    ui.painter().rect_filled(rect, theme::RADIUS, theme::WELL);
    let (id, mut left) = (all.id, rect.left());
    for (index, (name, width)) in names.iter().zip(widths).enumerate() {
        let part = Rect::from_x_y_ranges(left..=left + width, rect.y_range());
        left += width;
        let mut response = ui.interact(part, id.with(index), Sense::click());
        if response.clicked() && std::mem::replace(chosen, index) != index {
            response.mark_changed();
        }
        let (name, is_chosen) = (name.as_ref(), index == *chosen);
        if is_chosen {
            ui.painter().rect_filled(part.shrink(2.0), theme::RADIUS - 1.0, theme::HOVERED);
        }
        let is_lit = is_chosen || response.hovered() || response.has_focus();
        caption(
            ui,
            part,
            Align2::CENTER_CENTER,
            name,
            if is_lit { theme::TEXT } else { theme::MUTED },
        );
        response.widget_info(|| WidgetInfo::selected(Role::Tab, ui.is_enabled(), is_chosen, name));
        all |= response;
    }
    all
}

/// How much a [`banner`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// Good to know.
    Note,
    /// It plays, but not as asked.
    Warning,
    /// Something has failed.
    Error,
}

/// A message across the width. Say what is wrong and what to do. The response senses clicks.
pub fn banner(ui: &mut Ui, severity: Severity, message: &str) -> Response {
    let colour = match severity {
        Severity::Note => theme::ACCENT,
        Severity::Warning => theme::WARNING,
        Severity::Error => theme::ERROR,
    };
    let frame = Frame::new()
        .fill(theme::BACKGROUND.lerp_to_gamma(colour, 0.13))
        .stroke(Stroke::new(1.0, theme::BACKGROUND.lerp_to_gamma(colour, 0.45)))
        .corner_radius(1.5 * theme::RADIUS)
        .inner_margin(Margin { left: 26, right: 10, top: 7, bottom: 7 });
    let shown = frame.show(ui, |ui| {
        ui.take_available_width();
        ui.add(egui::Label::new(message).wrap().sense(Sense::click()))
    });
    ui.painter().circle_filled(shown.response.rect.min + vec2(14.0, 15.5), 3.5, colour);
    shown.inner
}

/// A [`banner`] along the bottom of the window. Call it before [`body`].
pub fn status_bar(ui: &mut Ui, severity: Severity, message: &str) -> Response {
    let frame = Frame::new()
        .fill(theme::BACKGROUND)
        .inner_margin(Margin { top: 0, ..Margin::from(theme::GAP) });
    let bar = Panel::bottom(message).resizable(false).show_separator_line(false).frame(frame);
    bar.show(ui, |ui| banner(ui, severity, message)).inner
}
