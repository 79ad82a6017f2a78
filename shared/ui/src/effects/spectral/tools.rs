//! What the pointer does in the plot.

use egui::{Color32, CursorIcon, PointerButton, Pos2, Ui, Vec2};
use periphon_engine::effects::{Curve, Spectral};

use super::bins::Bins;
use super::{DRAW, HEARING_HERTZ, View};
use crate::{Editing, Plot, text, theme};

/// The closest zoom shows this many bins.
const FEWEST_BINS: f64 = 12.0;

/// Where the primary button is held on the plot itself.
fn held_at(plot: &Plot) -> Option<Pos2> {
    let response = &plot.response;
    let is_held =
        response.is_pointer_button_down_on() && response.ctx.input(|it| it.pointer.primary_down());
    response.interact_pointer_pos().filter(|_| is_held || response.clicked())
}

fn tenths(value: f64) -> f64 {
    text::rounded(value, 1)
}

/// Draws or erases from where the pointer was to where it is, so a fast stroke has no gaps.
pub(super) fn pencil(bins: &Bins<'_>, curve: &mut Curve, view: &mut View) {
    let plot = bins.plot;
    plot.response.clone().on_hover_cursor(CursorIcon::Crosshair);
    let last = std::mem::replace(&mut view.pencil, held_at(plot));
    let Some(now) = view.pencil.filter(|&now| Some(now) != last) else { return };
    let from = last.unwrap_or(now);
    let (mut bin, end) = (bins.at(from.x.min(now.x)), bins.at(from.x.max(now.x)) + 1);
    while bin < end {
        let x = plot.x(bin as f64 * bins.hertz);
        // Bins that share a point of the screen share a step.
        let next = bins.at(x + 1.0).clamp(bin + 1, end);
        let is_under_pointer = (bin..next).contains(&bins.at(now.x));
        let share =
            if is_under_pointer { 1.0 } else { ((x - from.x) / (now.x - from.x)).clamp(0.0, 1.0) };
        let value = (view.tool == DRAW).then(|| tenths(plot.values_at(from.lerp(now, share)).1));
        // What lies beyond the range of hearing goes with the last bin that can be seen.
        let reaches = |side: usize, x: f32| {
            view.hertz[side] == HEARING_HERTZ[side] && (bin..next).contains(&bins.at(x))
        };
        let low = if reaches(0, plot.rect.left()) { 0.0 } else { bins.edge_hertz(bin) };
        let high = if reaches(1, plot.rect.right()) { 1e6 } else { bins.edge_hertz(next) };
        curve.draw(low, high, value);
        bin = next;
    }
}

pub(super) fn spline(ui: &Ui, plot: &Plot, curve: &mut Curve, colour: Color32, view: &mut View) {
    let points = &mut curve.spline;
    let mut moved = held_at(plot).map(|place| {
        let (hertz, value) = plot.values_at(place);
        if points.is_empty() {
            points.extend(HEARING_HERTZ.map(|hertz| [hertz, 0.0]));
        }
        let index = *view.new_point.get_or_insert_with(|| {
            let index = points.partition_point(|point| point[0] < hertz);
            points.insert(index, [hertz, value]);
            index
        });
        (index, (hertz, value))
    });
    view.new_point = moved.map(|it| it.0).filter(|_| !plot.response.clicked());
    let mut removed = None;
    for (index, &[hertz, value]) in points.iter().enumerate() {
        if (view.hertz[0]..=view.hertz[1]).contains(&hertz) {
            let (response, target) =
                plot.handle(ui, &format!("Point {}", index + 1), "", (hertz, value), colour);
            moved = target.map(|target| (index, target)).or(moved);
            removed = (response.double_clicked() || response.secondary_clicked())
                .then_some(index)
                .or(removed);
        }
    }
    if let Some((index, (hertz, value))) = moved.filter(|it| it.0 < points.len()) {
        let [low, high] =
            [index.wrapping_sub(1), index + 1].map(|it| points.get(it).map(|it| it[0]));
        points[index] =
            [tenths(hertz).max(low.unwrap_or(1.0)).min(high.unwrap_or(1e6)), tenths(value)];
    }
    if let Some(index) = removed {
        points.remove(index);
    }
}

pub(super) fn bands(ui: &Ui, plot: &Plot, edit: &mut Editing<'_, Spectral>, view: &mut View) {
    for (index, band) in edit.bands().into_iter().enumerate() {
        let (number, colour) = (index + 1, theme::object_colour(index));
        let place = (band.hz, if band.is_cut() { 0.0 } else { band.db });
        if index == view.band {
            let shape = plot.trace(|hertz| band.db_at(hertz.log2()));
            plot.shade(&shape, plot.y(0.0), colour.gamma_multiply(0.16));
            plot.painter.circle_stroke(plot.point(place.0, place.1), 11.5, (1.2, colour));
        }
        if !(view.hertz[0]..=view.hertz[1]).contains(&band.hz) {
            continue;
        }
        let (response, target) =
            plot.handle(ui, &format!("Band {number} handle"), &number.to_string(), place, colour);
        let mut set = |key: &str, value| edit.set(format!("band_{number}.{key}"), value);
        if response.is_pointer_button_down_on() || response.clicked() {
            view.band = index;
        }
        if let Some((hertz, db)) = target {
            set("hz", hertz);
            set("db", if band.is_cut() { band.db } else { tenths(db) });
        } else if response.double_clicked() {
            set("db", 0.0);
        } else if response.hovered() {
            set("octaves", band.octaves * f64::from(take_scroll(ui).y / 200.0).exp2());
        }
    }
}

fn take_scroll(ui: &Ui) -> Vec2 {
    ui.input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta))
}

/// The wheel zooms around the pointer. A drag with another button, or a sideways scroll, pans.
pub(super) fn zoom(ui: &Ui, bins: &Bins<'_>, view: &mut View) {
    let (response, rect) = (&bins.plot.response, bins.plot.rect);
    let Some(pointer) = response.hover_pos() else { return };
    let is_panning = response.dragged() && !response.dragged_by(PointerButton::Primary);
    let scroll =
        take_scroll(ui) + if is_panning { response.drag_delta() * Vec2::X } else { Vec2::ZERO };
    if scroll == Vec2::ZERO {
        return;
    }
    let ([low, high], [least, most]) = (view.hertz.map(f64::ln), HEARING_HERTZ.map(f64::ln));
    let hertz = bins.hertz_at(pointer.x);
    let narrowest = (1.0 + FEWEST_BINS * bins.hertz / hertz).ln().min(high - low);
    let width = ((high - low) * f64::from(-scroll.y / 150.0).exp2()).max(narrowest);
    let left = hertz.ln() - width * f64::from((pointer.x + scroll.x - rect.left()) / rect.width());
    let left = left.min(most - width).max(least);
    view.hertz = if width < most - least - 1e-9 {
        [left.exp(), (left + width).exp()]
    } else {
        HEARING_HERTZ
    };
}
