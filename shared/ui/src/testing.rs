//! What the tests of the pages share.

use egui::{Event, Modifiers, PointerButton, Pos2, Ui};
use egui_kittest::Harness;

/// A themed window of 1000 by 700 points, at 50 frames a second.
pub(crate) fn window<S>(
    state: S,
    show: impl FnMut(&mut Ui, &mut S) + 'static,
) -> Harness<'static, S> {
    let builder =
        Harness::builder().with_size([1000.0, 700.0]).with_step_dt(0.02).with_max_steps(50);
    builder.with_context_setup(crate::theme::install).build_ui_state(show, state)
}

/// Presses or releases the primary button at `pos`.
pub(crate) fn press<S>(window: &mut Harness<'_, S>, pos: Pos2, pressed: bool) {
    let (button, modifiers) = (PointerButton::Primary, Modifiers::NONE);
    window.event(Event::PointerMoved(pos));
    window.event(Event::PointerButton { pos, button, pressed, modifiers });
    window.step();
}

/// Drags in three steps.
pub(crate) fn drag<S>(window: &mut Harness<'_, S>, from: Pos2, to: Pos2) {
    press(window, from, true);
    for step in 1..=3 {
        window.hover_at(from + (to - from) * step as f32 / 3.0);
        window.step();
    }
    press(window, to, false);
}
