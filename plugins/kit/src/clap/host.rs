//! The calls to the host that the framework does not make.

use std::ffi::{CStr, c_char};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_host_latency};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail};
use clap_sys::host::clap_host;

use crate::lock;

type Call = Option<unsafe extern "C" fn(*const clap_host)>;

#[derive(Clone, Copy)]
pub(super) enum News {
    /// For the main thread, while the plugin is being activated.
    Latency,
    /// For the audio thread.
    Tail,
    /// For the main thread.
    Edit,
}

pub(super) struct Host {
    host: &'static clap_host,
    /// By [`News`], once the plugin is initialized.
    calls: OnceLock<[Call; 3]>,
    has_edit: AtomicBool,
    /// An editor's thread may outlive the instance, and must then leave the host alone.
    is_there: Mutex<bool>,
}

/// # Safety
/// `id` is null or a C string that lasts for `'a`.
pub(super) unsafe fn text<'a>(id: *const c_char) -> &'a CStr {
    // SAFETY: the caller's promise.
    if id.is_null() { c"" } else { unsafe { CStr::from_ptr(id) } }
}

impl Host {
    /// # Safety
    /// `host` is valid until [`leave`](Self::leave), after which only `note_edit` is called.
    pub(super) unsafe fn new(host: *const clap_host) -> Self {
        // SAFETY: the caller's promise.
        let host = unsafe { &*host };
        Self { host, calls: OnceLock::new(), has_edit: false.into(), is_there: Mutex::new(true) }
    }

    /// CLAP forbids this before `init`.
    pub(super) fn look_up_extensions(&self) {
        // SAFETY: each ID is that of the type which its extension is read as.
        self.calls.get_or_init(|| unsafe {
            [
                self.extension::<clap_host_latency>(CLAP_EXT_LATENCY).and_then(|it| it.changed),
                self.extension::<clap_host_tail>(CLAP_EXT_TAIL).and_then(|it| it.changed),
                self.extension::<clap_host_state>(CLAP_EXT_STATE).and_then(|it| it.mark_dirty),
            ]
        });
    }

    /// # Safety
    /// `T` is the extension that `id` names.
    unsafe fn extension<T>(&self, id: &CStr) -> Option<&T> {
        // SAFETY: the caller's promise.
        unsafe { self.host.get_extension?(self.host, id.as_ptr()).cast::<T>().as_ref() }
    }

    pub(super) fn tell(&self, news: News) {
        if let Some(call) = self.calls.get().and_then(|calls| calls[news as usize]) {
            // SAFETY: it is this host's own function.
            unsafe { call(self.host) };
        }
    }

    /// For any thread but the audio thread.
    pub(super) fn note_edit(&self) {
        let is_there = lock(&self.is_there);
        if *is_there
            && !self.has_edit.swap(true, Ordering::AcqRel)
            && let Some(request) = self.host.request_callback
        {
            // SAFETY: the lock keeps the instance from being destroyed meanwhile.
            unsafe { request(self.host) };
        }
    }

    /// For the main thread.
    pub(super) fn tell_edits(&self) {
        if self.has_edit.swap(false, Ordering::AcqRel) {
            self.tell(News::Edit);
        }
    }

    pub(super) fn leave(&self) {
        *lock(&self.is_there) = false;
    }
}
