//! The host's component handler, as the framework gets it.
//!
//! VST3 wants edits on the host's main thread, but on Linux an editor has a thread of its own. So
//! while the host runs a timer for us, they wait for it.

use std::sync::Mutex;

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::{ITimerHandler, ITimerHandlerTrait};
use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr};

use crate::lock;

#[derive(Clone, Copy)]
pub(super) enum Edit {
    Begin(ParamID),
    Value(ParamID, ParamValue),
    End(ParamID),
    /// Of something that is no parameter.
    Other,
}

#[derive(Default)]
pub(super) struct Handler {
    host: Mutex<Option<ComPtr<IComponentHandler>>>,
    /// `Some` while the timer runs.
    waiting: Mutex<Option<Vec<Edit>>>,
}

impl Handler {
    pub(super) fn set_host(&self, host: Option<ComPtr<IComponentHandler>>) {
        *lock(&self.host) = host;
    }

    /// No lock is held while the host is called, since it may call back.
    fn host(&self) -> Option<ComPtr<IComponentHandler>> {
        lock(&self.host).clone()
    }

    /// For the main thread. Sends the edits that wait, and says whether later ones will.
    pub(super) fn send_waiting(&self, is_timer_running: bool) {
        let edits = std::mem::replace(&mut *lock(&self.waiting), is_timer_running.then(Vec::new));
        edits.into_iter().flatten().for_each(|edit| _ = self.send(edit));
    }

    pub(super) fn tell(&self, edit: Edit) -> tresult {
        let is_waiting = lock(&self.waiting).as_mut().map(|edits| edits.push(edit)).is_some();
        if is_waiting { kResultOk } else { self.send(edit) }
    }

    fn send(&self, edit: Edit) -> tresult {
        let Some(host) = self.host() else { return kResultFalse };
        // SAFETY: the arguments are numbers.
        unsafe {
            match edit {
                Edit::Begin(id) => host.beginEdit(id),
                Edit::Value(id, value) => host.performEdit(id, value),
                Edit::End(id) => host.endEdit(id),
                Edit::Other => {
                    host.cast::<IComponentHandler2>().map_or(kNotImplemented, |it| it.setDirty(1))
                }
            }
        }
    }
}

impl Class for Handler {
    type Interfaces = (IComponentHandler, ITimerHandler);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.tell(Edit::Begin(id))
    }

    unsafe fn performEdit(&self, id: ParamID, value: ParamValue) -> tresult {
        self.tell(Edit::Value(id, value))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.tell(Edit::End(id))
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        // SAFETY: the two methods have the same contract.
        self.host().map_or(kResultFalse, |host| unsafe { host.restartComponent(flags) })
    }
}

impl ITimerHandlerTrait for Handler {
    unsafe fn onTimer(&self) {
        let is_timer_running = lock(&self.waiting).is_some();
        self.send_waiting(is_timer_running);
    }
}
