//! An editor's part in the main loop of a Linux host: the [`Handler`]'s timer, and what the framework leaves.
//!
//! For each frame the framework registers an event handler, to which it keeps a reference that it never
//! releases. So the handler, its two sockets and its queue would stay for good, and the host would go on
//! holding it after the library is unloaded.

use std::cell::{Cell, RefCell};
use std::ptr;

use nice_plug::wrapper::vst3::vst3::Steinberg::Linux::*;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::handler::Handler;

const TIMER_MILLISECONDS: TimerInterval = 10;

/// The editor that the host holds.
pub(super) struct View {
    framework: ComPtr<IPlugView>,
    edits: ComWrapper<Handler>,
    /// This object, as the host knows it.
    own: Cell<*mut IPlugView>,
    is_attached: Cell<bool>,
    frame: RefCell<Option<ComWrapper<Frame>>>,
}

/// The host's frame, as the framework gets it.
struct Frame {
    host: ComPtr<IPlugFrame>,
    run_loop: ComPtr<IRunLoop>,
    view: *mut IPlugView,
    /// The reference that the framework has given up.
    handler: Cell<Option<ComPtr<IEventHandler>>>,
}

impl View {
    /// Takes the framework's editor and returns ours, each with one reference.
    ///
    /// # Safety
    /// `framework` is null or what the framework's `createView` has returned.
    pub(super) unsafe fn around(
        framework: *mut IPlugView,
        edits: ComWrapper<Handler>,
    ) -> *mut IPlugView {
        // SAFETY: the caller's promise.
        let Some(framework) = (unsafe { ComPtr::from_raw(framework) }) else { return framework };
        let (own, is_attached, frame) = Default::default();
        let view = ComWrapper::new(Self { framework, edits, own, is_attached, frame });
        view.own.set(view.to_com_ptr().map_or(ptr::null_mut(), ComPtr::into_raw));
        view.own.get()
    }

    fn framework(&self) -> &ComPtr<IPlugView> {
        &self.framework
    }

    fn timer(&self) -> *mut ITimerHandler {
        self.edits.as_com_ref().map_or(ptr::null_mut(), |it| it.as_ptr())
    }

    fn close(&self) {
        if self.is_attached.take() {
            // SAFETY: it is attached.
            unsafe { self.framework.removed() };
        }
    }

    fn leave_frame(&self) {
        // SAFETY: null takes the frame away.
        unsafe { self.framework.setFrame(ptr::null_mut()) };
        let Some(frame) = self.frame.take() else { return };
        // SAFETY: the timer lives as long as this view.
        unsafe { frame.run_loop.unregisterTimer(self.timer()) };
        self.edits.send_waiting(false);
        if let Some(handler) = frame.handler.take() {
            // SAFETY: it was registered there, and is dropped only afterwards.
            unsafe { frame.run_loop.unregisterEventHandler(handler.as_ptr()) };
        }
    }
}

/// Not every host closes it and takes its frame away first.
impl Drop for View {
    fn drop(&mut self) {
        self.close();
        self.leave_frame();
    }
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl IPlugViewTrait for View {
    forward! { IPlugViewTrait:
        isPlatformTypeSupported(kind: FIDString) -> tresult;
        onWheel(distance: f32) -> tresult;
        onKeyDown(key: char16, code: int16, modifiers: int16) -> tresult;
        onKeyUp(key: char16, code: int16, modifiers: int16) -> tresult;
        getSize(size: *mut ViewRect) -> tresult;
        onSize(size: *mut ViewRect) -> tresult;
        onFocus(has_focus: TBool) -> tresult;
        canResize() -> tresult;
        checkSizeConstraint(size: *mut ViewRect) -> tresult;
    }

    unsafe fn attached(&self, parent: *mut std::ffi::c_void, kind: FIDString) -> tresult {
        // SAFETY: the two methods have the same contract.
        let result = unsafe { self.framework.attached(parent, kind) };
        self.is_attached.update(|was| was || result == kResultOk);
        result
    }

    unsafe fn removed(&self) -> tresult {
        self.close();
        kResultOk
    }

    unsafe fn setFrame(&self, host: *mut IPlugFrame) -> tresult {
        // Without the main loop, an open window's tasks would go to the background thread.
        if host.is_null() {
            self.close();
        }
        self.leave_frame();
        // SAFETY: the host passes a frame, or null.
        let frame = unsafe { ComRef::from_raw(host) }.and_then(|host| {
            let (run_loop, view, handler) = (host.cast()?, self.own.get(), Cell::default());
            Some(ComWrapper::new(Frame { host: host.to_com_ptr(), run_loop, view, handler }))
        });
        let given = frame.as_ref().and_then(|it| it.as_com_ref()).map_or(host, |it| it.as_ptr());
        if let Some(frame) = &frame {
            // SAFETY: it is unregistered as the frame is left.
            let result = unsafe { frame.run_loop.registerTimer(self.timer(), TIMER_MILLISECONDS) };
            self.edits.send_waiting(result == kResultOk);
        }
        self.frame.replace(frame);
        // SAFETY: it is the host's argument, or the frame that has just been stored.
        unsafe { self.framework.setFrame(given) }
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, factor: f32) -> tresult {
        let framework = self.framework.cast::<IPlugViewContentScaleSupport>();
        // SAFETY: the two methods have the same contract.
        framework.map_or(kNotImplemented, |it| unsafe { it.setContentScaleFactor(factor) })
    }
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, _: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the view takes this frame from the framework before it goes.
        unsafe { self.host.resizeView(self.view, size) }
    }
}

impl IRunLoopTrait for Frame {
    unsafe fn registerEventHandler(&self, it: *mut IEventHandler, file: FileDescriptor) -> tresult {
        // SAFETY: nice-plug 0.4.2, to which the manifest holds us, passes a reference that it forgets.
        unsafe {
            self.handler.set(ComPtr::from_raw(it));
            self.run_loop.registerEventHandler(it, file)
        }
    }

    /// The framework calls this as the handler is destroyed, when the host must no longer touch it.
    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kResultOk
    }

    unsafe fn registerTimer(&self, _: *mut ITimerHandler, _: TimerInterval) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterTimer(&self, _: *mut ITimerHandler) -> tresult {
        kNotImplemented
    }
}
