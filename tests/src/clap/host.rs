//! The callbacks that a plugin can make.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use clack_extensions::gui::{GuiSize, HostGui, HostGuiImpl};
use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_extensions::params::{
    HostParams, HostParamsImplMainThread, HostParamsImplShared, ParamClearFlags, ParamRescanFlags,
};
use clack_extensions::state::{HostState, HostStateImpl};
use clack_extensions::tail::{HostTail, HostTailImpl};
use clack_extensions::thread_check::{HostThreadCheck, HostThreadCheckImpl};
use clack_host::prelude::*;

use crate::hosted::Inbox;

pub(super) struct Host;

impl HostHandlers for Host {
    type Shared<'a> = Requests;
    type MainThread<'a> = Listener<'a>;
    type AudioProcessor<'a> = Listener<'a>;

    fn declare_extensions(builder: &mut HostExtensions<Self>, _shared: &Requests) {
        builder
            .register::<HostLatency>()
            .register::<HostParams>()
            .register::<HostState>()
            .register::<HostTail>()
            .register::<HostThreadCheck>()
            .register::<HostGui>();
    }
}

/// What the plugin has asked for and not yet been given.
pub(super) struct Requests {
    pub(super) restart: AtomicBool,
    pub(super) callback: AtomicBool,
    pub(super) size: Mutex<Option<GuiSize>>,
    pub(super) inbox: Inbox,
}

impl Requests {
    pub(super) fn on_main_thread() -> Self {
        Self {
            restart: false.into(),
            callback: false.into(),
            size: Mutex::default(),
            inbox: Inbox::default(),
        }
    }
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, Ordering::SeqCst);
    }

    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, Ordering::SeqCst);
    }
}

impl HostThreadCheckImpl for Requests {
    fn is_main_thread(&self) -> bool {
        thread::current().id() == self.inbox.main_thread
    }

    fn is_audio_thread(&self) -> bool {
        !self.is_main_thread()
    }
}

impl HostGuiImpl for Requests {
    fn resize_hints_changed(&self) {}

    fn request_resize(&self, size: GuiSize) -> Result<(), HostError> {
        *self.size.lock().expect("no panic") = Some(size);
        Ok(())
    }

    fn request_show(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn request_hide(&self) -> Result<(), HostError> {
        Ok(())
    }

    fn closed(&self, _was_destroyed: bool) {}
}

impl HostParamsImplShared for Requests {
    fn request_flush(&self) {}
}

/// This host only counts what it is told.
pub(super) struct Listener<'a>(pub(super) &'a Inbox);

impl<'a> MainThreadHandler<'a> for Listener<'a> {}

impl<'a> AudioProcessorHandler<'a> for Listener<'a> {}

impl HostLatencyImpl for Listener<'_> {
    fn changed(&self) {
        self.0.count(|news| news.latencies += 1);
    }
}

impl HostTailImpl for Listener<'_> {
    fn changed(&mut self) {
        self.0.news.lock().expect("no panic").tails += 1;
    }
}

impl HostStateImpl for Listener<'_> {
    fn mark_dirty(&self) {
        self.0.count(|news| news.edits += 1);
    }
}

impl HostParamsImplMainThread for Listener<'_> {
    fn rescan(&self, _flags: ParamRescanFlags) {}

    fn clear(&self, _parameter: ClapId, _flags: ParamClearFlags) {}
}
