//! What a plugin can call: the host, its main loop and a stream of bytes.

use std::cell::RefCell;
use std::ffi::c_void;
use std::io::{Cursor, Read, Seek, SeekFrom, Write};
use std::slice;
use std::sync::atomic::{AtomicBool, Ordering};

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

use crate::hosted::Inbox;

/// Notes that the plugin wants to be restarted, and counts its edits.
#[derive(Default)]
pub(super) struct Handler(pub(super) AtomicBool, pub(super) Inbox);

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        self.1.count(|_| ());
        kResultOk
    }

    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        self.1.count(|news| news.values += 1);
        kResultOk
    }

    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        self.1.count(|_| ());
        kResultOk
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.0.fetch_or(flags & RestartFlags_::kLatencyChanged != 0, Ordering::SeqCst);
        kResultOk
    }
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, is_dirty: TBool) -> tresult {
        self.1.count(|news| news.edits += usize::from(is_dirty));
        kResultOk
    }

    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }

    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }

    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

/// The frame around an editor, which on Linux is also the way into the main loop.
#[derive(Default)]
pub(super) struct Frame(
    RefCell<Vec<(ComPtr<IEventHandler>, FileDescriptor)>>,
    RefCell<Vec<ComPtr<ITimerHandler>>>,
);

impl Frame {
    /// Calls every handler. Those of our plugins do not block if they have nothing to read.
    pub(super) fn turn(&self) {
        let handlers = self.0.borrow().clone();
        // SAFETY: each is called with the descriptor that it was registered with.
        handlers.iter().for_each(|(handler, descriptor)| unsafe { handler.onFDIsSet(*descriptor) });
        let timers = self.1.borrow().clone();
        // SAFETY: they take no argument.
        timers.iter().for_each(|timer| unsafe { timer.onTimer() });
    }
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, _: *mut IPlugView, _: *mut ViewRect) -> tresult {
        kResultFalse
    }
}

impl IRunLoopTrait for Frame {
    unsafe fn registerEventHandler(&self, it: *mut IEventHandler, file: FileDescriptor) -> tresult {
        // SAFETY: the caller passes a live handler.
        let handler = unsafe { ComRef::from_raw(it) };
        self.0.borrow_mut().extend(handler.map(|handler| (handler.to_com_ptr(), file)));
        kResultOk
    }

    unsafe fn unregisterEventHandler(&self, handler: *mut IEventHandler) -> tresult {
        self.0.borrow_mut().retain(|known| known.0.as_ptr() != handler);
        kResultOk
    }

    unsafe fn registerTimer(&self, timer: *mut ITimerHandler, _: TimerInterval) -> tresult {
        // SAFETY: the caller passes a live handler.
        self.1.borrow_mut().extend(unsafe { ComRef::from_raw(timer) }.map(|it| it.to_com_ptr()));
        kResultOk
    }

    unsafe fn unregisterTimer(&self, timer: *mut ITimerHandler) -> tresult {
        self.1.borrow_mut().retain(|known| known.as_ptr() != timer);
        kResultOk
    }
}

/// What a state is saved to and loaded from.
pub(super) struct Bytes(pub(super) RefCell<Cursor<Vec<u8>>>);

impl Class for Bytes {
    type Interfaces = (IBStream,);
}

/// # Safety
/// `place` is null or may be written.
unsafe fn answer<T>(place: *mut T, value: std::io::Result<T>) -> tresult {
    let Ok(value) = value else { return kResultFalse };
    // SAFETY: the caller's promise.
    unsafe { place.as_mut() }.into_iter().zip([value]).for_each(|(place, value)| *place = value);
    kResultOk
}

impl IBStreamTrait for Bytes {
    unsafe fn read(&self, buffer: *mut c_void, length: int32, done: *mut int32) -> tresult {
        // SAFETY: the caller has room for `length` bytes.
        unsafe {
            let buffer = slice::from_raw_parts_mut(buffer.cast(), length as usize);
            answer(done, self.0.borrow_mut().read(buffer).map(|count| count as int32))
        }
    }

    unsafe fn write(&self, buffer: *mut c_void, length: int32, done: *mut int32) -> tresult {
        // SAFETY: the caller has `length` bytes.
        unsafe {
            let buffer = slice::from_raw_parts(buffer.cast(), length as usize);
            answer(done, self.0.borrow_mut().write(buffer).map(|count| count as int32))
        }
    }

    unsafe fn seek(&self, by: int64, mode: int32, position: *mut int64) -> tresult {
        let to = [SeekFrom::Start(by as u64), SeekFrom::Current(by), SeekFrom::End(by)];
        let reached = self.0.borrow_mut().seek(to[mode as usize]);
        // SAFETY: the interface's contract.
        unsafe { answer(position, reached.map(|it| it as int64)) }
    }

    unsafe fn tell(&self, position: *mut int64) -> tresult {
        // SAFETY: the interface's contract.
        unsafe { answer(position, Ok(self.0.borrow().position() as int64)) }
    }
}
