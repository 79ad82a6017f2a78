//! The modulation matrix, and the controllers that have been learned.

use std::collections::BTreeMap;

use egui::{Button, RichText, ScrollArea, Ui};
use periphon_engine::processor::EventKind;
use periphon_engine::synth::Synth;

use super::{Edit, remembered};
use crate::{Edit as _, Icon, Surroundings, control, icon_button, panel_with, tabs, text, theme};

#[derive(Clone, Default)]
struct Memory {
    tab: usize,
    is_learning: bool,
    /// The knob that the next controller will turn.
    knob: Option<usize>,
    /// The last value of each controller.
    values: BTreeMap<u8, u8>,
}

pub(super) fn show(ui: &mut Ui, edit: &mut Edit<'_>, around: &Surroundings<'_>) {
    remembered(ui, |ui, memory: &mut Memory| {
        let tools = |ui: &mut Ui, memory: &mut Memory| {
            _ = tabs(ui, &["Matrix", "MIDI Learn"], &mut memory.tab)
        };
        panel_with(ui, "Modulation", memory, tools, |ui, memory| {
            ui.take_available_height();
            if memory.tab == 0 { routes(ui, edit) } else { controllers(ui, edit, memory) }
        });
        if memory.is_learning {
            memory.knob = edit.begun.last().copied().or(memory.knob);
        }
        for event in around.events {
            let EventKind::Midi([0xB0..=0xBF, controller @ 0..=Synth::LAST_CONTROLLER, value]) =
                event.kind
            else {
                continue;
            };
            memory.values.insert(controller, value);
            if let Some(knob) = memory.knob.take_if(|knob| Synth::is_learnable(*knob)) {
                let key = edit.knobs()[knob].key.clone();
                edit.cc.insert(key, controller);
                memory.is_learning = false;
            }
        }
    });
}

fn routes(ui: &mut Ui, edit: &mut Edit<'_>) {
    ui.spacing_mut().item_spacing =
        egui::vec2(4.0, ((ui.available_height() - 8.0 * theme::ROW) / 7.0).floor());
    let width = (ui.available_width() - 100.0) / 4.0;
    for route in 1..=8 {
        let key = |key: &str| format!("route{route}.{key}");
        let is_used = edit.get(key("source")) > 0.0 || edit.get(key("target")) > 0.0;
        let word = |ui: &mut Ui, word: &str| {
            ui.label(RichText::new(word).font(theme::LABEL).color(theme::FAINT))
        };
        ui.horizontal(|ui| {
            ui.set_opacity(if is_used { 1.0 } else { 0.5 });
            control(edit, key("source")).width(width).field(ui);
            word(ui, "moves");
            control(edit, key("target")).width(width).field(ui);
            word(ui, "by");
            control(edit, key("amount")).width(width).field(ui);
            word(ui, "via");
            control(edit, key("via")).width(ui.available_width()).field(ui);
        });
    }
}

fn controllers(ui: &mut Ui, edit: &mut Edit<'_>, memory: &mut Memory) {
    ui.horizontal(|ui| {
        if ui.add(Button::new("Learn").selected(memory.is_learning)).clicked() {
            (memory.is_learning, memory.knob) = (!memory.is_learning, None);
        }
        ui.weak(match memory.knob.map(|it| (&edit.knobs()[it].name, Synth::is_learnable(it))) {
            _ if !memory.is_learning => {
                "Press Learn, touch a control, then move a controller.".into()
            }
            None => "Touch a control.".into(),
            Some((name, true)) => format!("Move the controller for {name}."),
            Some((name, false)) => {
                format!("A controller cannot turn {name}. Touch another control.")
            }
        });
    });
    ScrollArea::vertical().auto_shrink(false).show(ui, |ui| {
        for (key, controller) in edit.cc.clone() {
            let knob = edit.knobs().iter().find(|knob| knob.key == key).cloned();
            let name = knob.as_ref().map_or(&key, |knob| &knob.name);
            ui.horizontal(|ui| {
                if icon_button(ui, Icon::Cross, &format!("Forget {name}")).clicked() {
                    edit.cc.remove(&key);
                }
                ui.label(RichText::new(format!("CC {controller}")).color(theme::ACCENT));
                ui.label(name);
                if let Some((knob, &value)) = knob.as_ref().zip(memory.values.get(&controller)) {
                    ui.weak(text::value(knob, knob.scale.at_travel(f64::from(value) / 127.0)));
                }
            });
        }
    });
}
