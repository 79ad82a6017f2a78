//! The editor's line to the host.

use std::cell::RefCell;

use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::{Param, ParamPtr};

use super::EditNotice;

/// Turns edits into the host's gestures. A parameter that is changed while the pointer is down stays
/// in one gesture until it is released, so automation records and one undo takes the drag back.
pub struct Host {
    context: GuiContext,
    edit_notice: Option<EditNotice>,
    /// The parameters in a gesture, each with what was sent last, which the host echoes only later.
    held: RefCell<Vec<(ParamPtr, Option<f64>)>>,
    pub(super) complaint: RefCell<Option<String>>,
}

#[allow(unsafe_code)]
impl Host {
    pub(super) fn new(context: GuiContext, edit_notice: Option<EditNotice>) -> Self {
        Self { context, edit_notice, held: RefCell::default(), complaint: RefCell::default() }
    }

    /// Changes a parameter that is in no [`Bank`](crate::bank::Bank).
    pub fn set<P: Param>(&self, parameter: &P, value: P::Plain) {
        let travel = parameter.preview_normalized(value);
        self.change(parameter.as_ptr(), travel, travel.into());
    }

    /// Says that something other than a parameter has changed, so that the host offers to save.
    pub fn note_edit(&self) {
        self.edit_notice.iter().for_each(|notice| notice());
    }

    /// Shows why something that the user asked for has failed, until it is clicked away.
    pub fn complain(&self, message: impl ToString) {
        self.complaint.replace(Some(message.to_string()));
    }

    pub(crate) fn sent(&self, parameter: ParamPtr) -> Option<f64> {
        self.held.borrow().iter().find(|(held, _)| *held == parameter)?.1
    }

    pub(crate) fn begin(&self, parameter: ParamPtr) {
        if self.held.borrow().iter().all(|(held, _)| *held != parameter) {
            self.held.borrow_mut().push((parameter, None));
            // SAFETY: the framework follows a pointer only if it is one of its own live parameters.
            unsafe { self.context.raw_begin_set_parameter(parameter) };
        }
    }

    pub(crate) fn change(&self, parameter: ParamPtr, travel: f32, value: f64) {
        self.begin(parameter);
        if self.sent(parameter) != Some(value) {
            let mut held = self.held.borrow_mut();
            held.iter_mut()
                .filter(|(held, _)| *held == parameter)
                .for_each(|it| it.1 = Some(value));
            // SAFETY: as in `begin`.
            unsafe { self.context.raw_set_parameter_normalized(parameter, travel) };
        }
    }

    pub(crate) fn end(&self, parameter: ParamPtr) {
        self.end_where(|held| held == parameter);
    }

    pub(super) fn end_where(&self, has_ended: impl Fn(ParamPtr) -> bool) {
        for (parameter, _) in self.held.borrow_mut().extract_if(.., |it| has_ended(it.0)) {
            // SAFETY: as in `begin`.
            unsafe { self.context.raw_end_set_parameter(parameter) };
        }
    }
}
