//! The macros: a strip of their controls, and the page of their targets.

use egui::{Align, Button, Frame, Layout, Panel, Popup, RichText, ScrollArea, TextEdit, Ui, vec2};
use periphon_engine::chain::Entry;
use periphon_engine::knobs::Knob;
use periphon_formats::chain::{Macro, Target};
use periphon_ui::{Edit, Icon, control, icon_button, panel_with, theme};

use crate::content::{Content, new_places};

const SUMMARY_WIDTH: f32 = 300.0;

/// Along the bottom of the window, with `summary` at its right.
pub(super) fn strip(
    ui: &mut Ui,
    parameters: &mut dyn Edit,
    macros: &[Macro],
    summary: impl FnOnce(&mut Ui),
) {
    let frame = Frame::new().fill(theme::PANEL).inner_margin(vec2(12.0, 6.0));
    Panel::bottom("macros").exact_size(96.0).resizable(false).frame(frame).show(ui, |ui| {
        let width = ((ui.available_width() - SUMMARY_WIDTH) / macros.len() as f32).min(104.0);
        ui.horizontal_top(|ui| {
            ui.spacing_mut().item_spacing.x = 0.0;
            for (index, it) in macros.iter().enumerate() {
                control(parameters, index).label(&it.name).width(width).rotary(ui);
            }
            ui.with_layout(Layout::top_down(Align::Max), summary);
        });
    });
}

/// A macro holds its knobs, so turning one of them turns the macro. The chain was `before`.
pub(super) fn follow_knobs(draft: &mut Content, before: &[Entry]) {
    if !new_places(before, &draft.chain).into_iter().eq((0..draft.chain.len()).map(Some)) {
        return;
    }
    for it in &mut draft.macros {
        for target in &it.targets {
            let Some((index, knob)) = target.find(before) else { continue };
            let [old, new] =
                [before, &draft.chain].map(|chain| chain[target.entry - 1].knobs().get(index));
            if old != new {
                it.percent = target.percent_at(knob.scale, new).unwrap_or(it.percent);
            }
        }
    }
}

/// The two ends of a target's range, as knobs of its own kind.
struct Range<'a> {
    knobs: [Knob; 2],
    target: &'a mut Target,
}

impl Edit for Range<'_> {
    fn knobs(&self) -> &[Knob] {
        &self.knobs
    }

    fn value(&self, index: usize) -> f64 {
        [self.target.from, self.target.to][index]
    }

    fn change(&mut self, index: usize, value: f64) {
        if !value.is_nan() {
            *[&mut self.target.from, &mut self.target.to][index] =
                self.knobs[index].scale.nearest(value);
        }
    }
}

pub(super) fn page(ui: &mut Ui, draft: &mut Content) {
    let mut added = None;
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        for (row, pair) in draft.macros.chunks_mut(2).enumerate() {
            ui.columns(2, |columns| {
                for ((ui, it), index) in columns.iter_mut().zip(pair).zip(2 * row..) {
                    added =
                        card(ui, index, it, &draft.chain).map(|new| (index, new)).or(added.take());
                }
            });
        }
    });
    if let Some((index, new)) = added {
        let is_same = |it: &Target| (it.entry, &it.knob) == (new.entry, &new.knob);
        draft.macros.iter_mut().for_each(|it| it.targets.retain(|target| !is_same(target)));
        let it = &mut draft.macros[index];
        // The first target brings the macro to where its knob stands, so that nothing jumps.
        if let Some((place, knob)) = new.find(&draft.chain).filter(|_| it.targets.is_empty()) {
            let value = draft.chain[new.entry - 1].knobs().get(place);
            it.percent = new.percent_at(knob.scale, value).unwrap_or(it.percent);
            if it.name.is_empty() {
                it.name = knob.name;
            }
        }
        it.targets.push(new);
    }
}

/// Returns a target that is to be added.
fn card(ui: &mut Ui, index: usize, it: &mut Macro, chain: &[Entry]) -> Option<Target> {
    let (title, mut added) = (format!("Macro {}", index + 1), None);
    let tools = |ui: &mut Ui, it: &mut Macro| {
        added = add_menu(ui, &title, chain);
        let name = TextEdit::singleline(&mut it.name)
            .hint_text("Name")
            .char_limit(24)
            .desired_width(150.0);
        ui.add(name)
            .accessible_name(format!("{title} name"))
            .on_hover_text("Shown over its control");
    };
    panel_with(ui, &title, it, tools, |ui, it| {
        ui.add_space(2.0);
        it.targets.retain_mut(|target| target_row(ui, target, chain));
        if it.targets.is_empty() {
            ui.horizontal(|ui| ui.label(RichText::new("Turns nothing yet").color(theme::FAINT)));
        }
    });
    added
}

fn add_menu(ui: &mut Ui, title: &str, chain: &[Entry]) -> Option<Target> {
    let button = ui
        .add_enabled(!chain.is_empty(), Button::new("+ Knob"))
        .accessible_name(format!("Add to {title}"))
        .on_hover_text("Chooses a knob for this macro to turn")
        .on_disabled_hover_text("The chain is empty");
    let mut added = None;
    Popup::menu(&button).accessible_name("Entries").show(|ui| {
        for (entry, number) in chain.iter().zip(1..) {
            ui.menu_button(format!("{number} {}", entry.name()), |ui| {
                ScrollArea::vertical().max_height(420.0).show(ui, |ui| {
                    for knob in entry.knobs().describe() {
                        if ui.button(&knob.name).clicked() {
                            added = Some(Target::new(number, &knob));
                        }
                    }
                });
            });
        }
    });
    added
}

/// False if the target is to go.
fn target_row(ui: &mut Ui, target: &mut Target, chain: &[Entry]) -> bool {
    let Some((_, knob)) = target.find(chain) else { return false };
    let (place, (low, high)) = (target.entry - 1, knob.scale.range());
    let knobs = [("at 0 %", low), ("at 100 %", high)].map(|(end, default)| {
        let mut it = knob.clone();
        (it.name, it.default) = (format!("{} {end}", knob.name), default);
        it
    });
    let mut range = Range { knobs, target };
    let row = |ui: &mut Ui| {
        ui.label(
            RichText::new(format!("{} {}", place + 1, chain[place].name()))
                .color(theme::object_colour(place)),
        );
        ui.label(&knob.name);
        let from_the_right = |ui: &mut Ui| {
            let stays = !icon_button(ui, Icon::Cross, "Remove").clicked();
            control(&mut range, 1).width(92.0).field(ui);
            ui.weak("to");
            control(&mut range, 0).width(92.0).field(ui);
            stays
        };
        ui.with_layout(Layout::right_to_left(Align::Center), from_the_right).inner
    };
    ui.horizontal(row).inner
}
