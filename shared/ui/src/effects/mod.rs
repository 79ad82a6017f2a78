//! The pages of the effects, and what they share.

pub(crate) mod convolver;
pub(crate) mod echo;
pub(crate) mod modulator;
pub(crate) mod spectral;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use egui::{Align2, Color32, Rect, ScrollArea, Ui, Vec2, vec2};
use periphon_engine::knobs::Scale;
use periphon_engine::processor::Format;

use crate::files::{FileKind, file_field};
use crate::{Edit, Key, Plot, control, panel, theme};

/// The height of [`panels`].
const PANELS_HEIGHT: f32 = 124.0;
/// What a panel adds to the width of its contents.
const PANEL_MARGINS: f32 = 20.0;
const LEAST_CELL_WIDTH: f32 = 58.0;

/// The room above the panels.
fn picture_size(ui: &Ui) -> Vec2 {
    let height = ui.available_height() - PANELS_HEIGHT - ui.spacing().item_spacing.y;
    vec2(ui.available_width(), height.max(120.0))
}

/// A row of titled panels that fills the width. The knobs in `idle` have no effect at present.
fn panels(ui: &mut Ui, edit: &mut dyn Edit, groups: &[(&str, &[&str])], idle: &[&str]) {
    let weight = |edit: &dyn Edit, key: &str| match edit.knobs()[key.index(edit.knobs())].scale {
        Scale::Choice(_) => 1.5,
        _ => 1.0,
    };
    let weights: f32 = groups.iter().flat_map(|it| it.1).map(|key| weight(edit, key)).sum();
    let margins = groups.len() as f32 * (PANEL_MARGINS + theme::GAP) - theme::GAP;
    let cell = ((ui.available_width() - margins - 0.5) / weights).max(LEAST_CELL_WIDTH);
    let mut cells = |ui: &mut Ui, title: &str, keys: &[&str]| {
        ui.spacing_mut().item_spacing.x = 0.0;
        for key in keys {
            let (name, width) =
                (edit.knobs()[key.index(edit.knobs())].name.clone(), weight(edit, key));
            let control = control(edit, key).label(name.trim_start_matches(&format!("{title} ")));
            ui.add_enabled_ui(!idle.contains(key), |ui| control.width(cell * width).rotary(ui));
        }
    };
    ScrollArea::horizontal().show(ui, |ui| {
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.x = theme::GAP;
            for (title, keys) in groups {
                panel(ui, title, |ui| ui.horizontal_top(|ui| cells(ui, title, keys)));
            }
        });
    });
}

/// The keys whose condition holds.
fn keys_where<'a>(conditions: &[(&'a str, bool)]) -> Vec<&'a str> {
    conditions.iter().filter(|it| it.1).map(|it| it.0).collect()
}

/// A field for a file that may be left out. Returns whether one was chosen or removed.
fn optional_file(ui: &mut Ui, kind: FileKind, file: &mut Option<String>, hint: &str) -> bool {
    let mut name = file.take().unwrap_or_default();
    let has_changed = file_field(ui, kind, &mut name, hint);
    *file = Some(name).filter(|name| !name.is_empty());
    has_changed
}

/// What `make` gave the last time that it succeeded with this `key`. Without a key it is forgotten.
fn remembered<K, T>(ui: &Ui, key: Option<K>, make: impl FnOnce() -> Option<T>) -> Option<Arc<T>>
where
    K: Clone + PartialEq + Send + Sync + 'static,
    T: Send + Sync + 'static,
{
    let known =
        ui.data_mut(|data| data.remove_temp::<Option<(K, Arc<T>)>>(ui.scope_id())).flatten();
    let key = key?;
    let value = known.filter(|it| it.0 == key).map(|it| it.1).or_else(|| make().map(Arc::new))?;
    ui.data_mut(|data| data.insert_temp(ui.scope_id(), Some((key, value.clone()))));
    Some(value)
}

/// `value`, as it was when the pointer went down. An axis must not move under a handle.
fn steady(ui: &Ui, name: &str, value: f64) -> f64 {
    let (id, is_down) = (ui.scope_id().with(name), ui.input(|input| input.pointer.any_down()));
    ui.data_mut(|data| {
        let held = data.get_temp_mut_or(id, value);
        *held = if is_down { *held } else { value };
        *held
    })
}

/// A line of text at the top of a plot.
fn note(plot: &Plot, align: Align2, text: &str, colour: Color32) {
    let inside: Rect = plot.rect.shrink2(vec2(56.0, 9.0));
    plot.painter.text(align.pos_in_rect(&inside), align, text, theme::LABEL, colour);
}

/// The channels that the layout uses, with their names.
fn channel_names(format: &Format<'_>) -> Vec<(usize, String)> {
    let speakers = format.layout.map_or(&[][..], |layout| layout.speakers()).iter();
    let present = speakers.filter(|it| (1..=format.channels).contains(&it.channel));
    let named: Vec<_> = present.map(|it| (it.channel - 1, it.name.clone())).collect();
    match format.channels {
        2 => vec![(0, "L".into()), (1, "R".into())],
        count if named.is_empty() => (0..count).map(|it| (it, (it + 1).to_string())).collect(),
        _ => named,
    }
}
