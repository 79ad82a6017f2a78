//! Controls for values that are not in a struct of knobs.

use periphon_engine::knobs::{Knob, Scale};

use crate::Edit;

/// One value as a knob, for one frame.
pub(super) struct Number {
    knob: [Knob; 1],
    value: f64,
    is_changed: bool,
}

impl Number {
    pub(super) fn new(
        name: &str,
        help: &'static str,
        unit: &'static str,
        scale: Scale,
        value: f64,
    ) -> Self {
        let mut knob = Knob::new("", name, help, unit, scale);
        knob.default = scale.nearest(0.0);
        Self { knob: [knob], value, is_changed: false }
    }

    /// What a double click sets, if not 0.
    pub(super) fn with_default(mut self, default: f64) -> Self {
        self.knob[0].default = default;
        self
    }

    /// Shows its control with `show`, and returns the new value if the user has changed it.
    pub(super) fn edited<R>(mut self, show: impl FnOnce(crate::Control<'_>) -> R) -> Option<f64> {
        show(crate::control(&mut self, 0));
        self.is_changed.then_some(self.value)
    }
}

impl Edit for Number {
    fn knobs(&self) -> &[Knob] {
        &self.knob
    }

    fn value(&self, _: usize) -> f64 {
        self.value
    }

    fn change(&mut self, _: usize, value: f64) {
        (self.value, self.is_changed) = (self.knob[0].scale.nearest(value), true);
    }
}
