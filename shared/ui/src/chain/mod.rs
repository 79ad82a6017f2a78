//! The editor of a chain: its entries in a row, their response, and the page of the chosen one.

mod response;
#[cfg(test)]
mod tests;

use std::sync::{Mutex, PoisonError};

use egui::{Align2, Button, Popup, Response, Role, Sense, StrokeKind, Ui, WidgetInfo, vec2};
use periphon_engine::chain::{Chain, Entry};

use crate::{
    Icon, Severity, Surroundings, banner, entry_page, icon_button, panel_with, text, theme,
};

/// Shared by all the editors of a plugin, so that a chain can go from one instance to another.
static CLIPBOARD: Mutex<Option<Vec<Entry>>> = Mutex::new(None);

/// The height of the panel that holds a filter's knobs.
const KNOBS_HEIGHT: f32 = 124.0;

enum Action {
    Add(Box<Entry>),
    Remove(usize),
    Move { from: usize, to: usize },
    Replace(Vec<Entry>),
}

/// An entry that is being dragged: its editor and its place.
struct Dragged(egui::Id, usize);

/// Edits `chain` in the room that `ui` has, and returns whether it has changed. Give each of several
/// chains its own `ui.push_id`. The surroundings' format is what the response is computed for.
pub fn chain_editor(ui: &mut Ui, chain: &mut Vec<Entry>, around: &Surroundings<'_>) -> bool {
    let (id, before) = (ui.make_persistent_id("chain"), chain.clone());
    let mut chosen =
        ui.data(|data| data.get_temp(id)).unwrap_or(0).min(chain.len().saturating_sub(1));
    let mut action = ui.horizontal_wrapped(|ui| entries(ui, id, chain, &mut chosen)).inner;

    let traces = response::traces(ui, id, chain, &around.format, chosen);
    ui.scope(|ui| {
        for (index, (trace, entry)) in traces.iter().zip(&*chain).enumerate() {
            if let Err(cause) = &trace.outcome {
                banner(ui, Severity::Error, &format!("{} {}: {cause}", index + 1, entry.name()));
            }
        }
    });
    if chain.get(chosen).is_none_or(is_filter) {
        let files = chain.get_mut(chosen).map_or(0, |entry| entry.files().len());
        let below = KNOBS_HEIGHT + files as f32 * (theme::ROW + 5.0) + ui.spacing().item_spacing.y;
        let height = ui.available_height() - if chain.is_empty() { 0.0 } else { below };
        let size = vec2(ui.available_width(), height.clamp(140.0, 900.0));
        response::plot(ui, size, chain, &traces, &mut chosen, around);
    }
    let count = chain.len();
    if let Some(entry) = chain.get_mut(chosen) {
        let title = format!("{}  {}", chosen + 1, entry.name());
        let tools = |ui: &mut Ui, entry: &mut Entry| {
            action = entry_tools(ui, entry, chosen, count).or(action.take())
        };
        if is_filter(entry) {
            panel_with(ui, &title, entry, tools, |ui, entry| entry_page(ui, entry, around));
        } else {
            panel_with(ui, &title, entry, tools, |_, _| ());
            ui.push_id((chosen, entry.kind()), |ui| entry_page(ui, entry, around));
        }
    }

    match action {
        Some(Action::Add(entry)) if count < Chain::MOST_ENTRIES => {
            chosen = count.min(chosen + 1);
            chain.insert(chosen, *entry);
        }
        Some(Action::Remove(index)) => drop(chain.remove(index)),
        Some(Action::Move { from, to }) if from < count => {
            let entry = chain.remove(from);
            chain.insert(to, entry);
            chosen = to;
        }
        Some(Action::Replace(entries)) => *chain = entries,
        _ => {}
    }
    ui.data_mut(|data| data.insert_temp(id, chosen));
    let has_changed = *chain != before;
    if has_changed {
        ui.ctx().request_repaint();
    }
    has_changed
}

/// Whether its page is a strip of knobs, which leaves room for the response.
fn is_filter(entry: &Entry) -> bool {
    use Entry::*;
    matches!(
        entry,
        Gain(_)
            | Polarity(_)
            | Delay(_)
            | Peak(_)
            | LowShelf(_)
            | HighShelf(_)
            | Lowpass(_)
            | Highpass(_)
            | Allpass(_)
            | Fir(_)
            | Limiter(_)
    )
}

/// The place and the value of the knob with this key, if the entry has one.
fn knob(entry: &Entry, key: &str) -> Option<(usize, f64)> {
    let index = entry.knobs().describe().iter().position(|knob| knob.key == key)?;
    Some((index, entry.knobs().get(index)))
}

fn is_bypassed(entry: &Entry) -> bool {
    knob(entry, "bypass").is_some_and(|(_, value)| value >= 0.5)
}

fn entries(ui: &mut Ui, id: egui::Id, chain: &[Entry], chosen: &mut usize) -> Option<Action> {
    let mut action = None;
    ui.spacing_mut().item_spacing = vec2(4.0, 4.0);
    for (index, entry) in chain.iter().enumerate() {
        let response = chip(ui, index, entry, index == *chosen);
        if response.clicked() || response.drag_started() {
            *chosen = index;
        }
        response.dnd_set_drag_payload(Dragged(id, index));
        let from = response.dnd_hover_payload::<Dragged>().filter(|it| it.0 == id && it.1 != index);
        if let Some(&Dragged(_, from)) = from.as_deref() {
            let x =
                if from < index { response.rect.right() + 2.0 } else { response.rect.left() - 2.0 };
            ui.painter().vline(x, response.rect.y_range(), (2.0, theme::ACCENT));
            if response.dnd_release_payload::<Dragged>().is_some() {
                action = Some(Action::Move { from, to: index });
            }
        }
    }
    let add = ui
        .button("+ Add")
        .accessible_name("Add")
        .on_hover_text("Adds an entry after the chosen one");
    Popup::menu(&add).accessible_name("Kinds").show(|ui| {
        ui.spacing_mut().item_spacing.y = 0.0;
        for entry in Entry::all() {
            if ui.button(entry.name()).clicked() {
                action = Some(Action::Add(entry.into()));
            }
        }
    });
    let mut clipboard = CLIPBOARD.lock().unwrap_or_else(PoisonError::into_inner);
    let mut quiet_button = |label: &str, help, is_enabled| {
        let button = Button::new(egui::RichText::new(label).weak()).frame_when_inactive(false);
        ui.add_enabled(is_enabled, button).on_hover_text(help).clicked()
    };
    if quiet_button("Copy", "Copies the whole chain", true) {
        *clipboard = Some(chain.to_vec());
    }
    if quiet_button("Paste", "Replaces this chain by the copied one", clipboard.is_some()) {
        action = clipboard.clone().map(Action::Replace);
    }
    action
}

fn chip(ui: &mut Ui, index: usize, entry: &Entry, is_chosen: bool) -> Response {
    let name = format!("{} {}", index + 1, entry.name());
    let (knobs, is_off) = (entry.knobs(), is_bypassed(entry));
    let first =
        knobs.describe().into_iter().next().filter(|it| is_filter(entry) && !it.scale.is_stepped());
    let label =
        format!("{name}  {}", first.map(|it| text::value(&it, knobs.get(0))).unwrap_or_default());
    let colour = if is_off { theme::FAINT } else { theme::TEXT };
    let galley = ui.painter().layout_no_wrap(label.trim_end().into(), theme::LABEL, colour);
    let size = vec2(galley.size().x + 29.0, theme::ROW + 2.0);
    let (rect, response) = ui.allocate_exact_size(size, Sense::click_and_drag());
    let tint = if is_off { theme::FAINT } else { theme::object_colour(index) };
    let fill =
        if response.hovered() || response.has_focus() { theme::HOVERED } else { theme::RAISED };
    let border = (1.0, if is_chosen { tint } else { fill });
    ui.painter().rect(rect, theme::RADIUS, fill, border, StrokeKind::Inside);
    ui.painter().circle_filled(rect.left_center() + vec2(11.0, 0.0), 3.5, tint);
    let place =
        Align2::LEFT_CENTER.anchor_size(rect.left_center() + vec2(20.0, 0.0), galley.size());
    ui.painter().galley(place.min, galley, colour);
    response.widget_info(|| WidgetInfo::selected(Role::Tab, ui.is_enabled(), is_chosen, &name));
    response.on_hover_text("Click to edit, drag to move")
}

/// From the right to the left.
fn entry_tools(ui: &mut Ui, entry: &Entry, index: usize, count: usize) -> Option<Action> {
    ui.spacing_mut().item_spacing.x = 2.0;
    let mut button = |icon, name, is_enabled| {
        ui.add_enabled_ui(is_enabled, |ui| icon_button(ui, icon, name)).inner.clicked()
    };
    let actions = [
        button(Icon::Cross, "Remove", true).then_some(Action::Remove(index)),
        button(Icon::Plus, "Duplicate", true).then(|| Action::Add(entry.clone().into())),
        button(Icon::Right, "Move later", index + 1 < count)
            .then(|| Action::Move { from: index, to: index + 1 }),
        button(Icon::Left, "Move earlier", index > 0)
            .then(|| Action::Move { from: index, to: index - 1 }),
    ];
    actions.into_iter().flatten().next()
}
