//! Turning a number with the pointer, the keys or a screen reader.

use egui::accesskit::{Action, ActionData};
use egui::{EventFilter, Key, PointerButton, Response, Ui, WidgetInfo};

use super::Control;

/// How much slower a drag is with Shift.
const FINE: f64 = 0.1;
/// The travel of one press of an arrow key.
const KEY_TRAVEL: f64 = 0.01;

impl Control<'_> {
    /// Up and right turn clockwise, and a bearing goes on around. The whole range takes `points`.
    pub(super) fn drag(&mut self, ui: &Ui, response: &mut Response, points: f32) {
        let scale = self.knob().scale;
        // The drag keeps its own travel, since values are stepped and a host's arrive late.
        let memory = response.id.with("travel");
        if response.drag_started_by(PointerButton::Primary) {
            self.edit.begin(self.index);
            let travel = self.mirrored(scale.travel(self.value()));
            ui.data_mut(|data| data.insert_temp(memory, travel));
        }
        let delta = response.drag_delta();
        if response.dragged_by(PointerButton::Primary) && delta.x != delta.y {
            let speed = if ui.input(|input| input.modifiers.shift) { FINE } else { 1.0 };
            let travel = ui.data_mut(|data| {
                let travel = data.get_temp_mut_or_default::<f64>(memory);
                let moved = *travel + speed * f64::from((delta.x - delta.y) / points);
                *travel =
                    if self.is_bearing() { moved.rem_euclid(1.0) } else { moved.clamp(0.0, 1.0) };
                *travel
            });
            self.edit.change(self.index, scale.at_travel(self.mirrored(travel)));
            response.mark_changed();
        }
        if response.drag_stopped_by(PointerButton::Primary) {
            self.edit.end(self.index);
        }
        if response.double_clicked() {
            self.commit(response, self.knob().default);
        }
    }

    /// Makes `response` the control that has the focus and the name.
    pub(super) fn listen(&mut self, ui: &Ui, response: &mut Response) {
        let (scale, id, has_focus) = (self.knob().scale, response.id, response.has_focus());
        if has_focus {
            let filter = EventFilter { vertical_arrows: true, ..EventFilter::default() };
            ui.memory_mut(|memory| memory.set_focus_lock_filter(id, filter));
        }
        let (steps, asked) = ui.input(|input| {
            let count = |key, action| {
                let presses = if has_focus { input.num_presses(key) } else { 0 };
                (presses + input.num_accesskit_action_requests(id, action)) as f64
            };
            let asked =
                input.accesskit_action_requests(id, Action::SetValue).find_map(|it| {
                    match it.data {
                        Some(ActionData::NumericValue(value)) => Some(value),
                        _ => None,
                    }
                });
            (
                count(Key::ArrowUp, Action::Increment) - count(Key::ArrowDown, Action::Decrement),
                asked,
            )
        });
        if let Some(value) = asked {
            self.commit(response, value);
        } else if steps != 0.0 && scale.is_stepped() {
            self.commit(response, self.value() + steps);
        } else if steps != 0.0 {
            self.commit(response, scale.at_travel(scale.travel(self.value()) + steps * KEY_TRAVEL));
        }
        response
            .widget_info(|| WidgetInfo::slider(ui.is_enabled(), self.value(), &self.knob().name));
    }
}
