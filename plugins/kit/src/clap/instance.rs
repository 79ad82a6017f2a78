//! The object that the host holds: a copy of the framework's, with some functions replaced.
//!
//! The framework finds its plugin through `plugin_data` alone, so its functions take the copy as theirs.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use clap_sys::ext::latency::{CLAP_EXT_LATENCY, clap_plugin_latency};
use clap_sys::ext::render::{CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_plugin_tail};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use clap_sys::stream::{clap_istream, clap_ostream};

use super::host::{Host, News, text};
use crate::line::Line;
use crate::state;

/// Makes the framework's plugin, for a host that outlives it.
pub(super) type Create = unsafe fn(*const clap_host) -> clap_plugin;

const ENDLESS: u32 = u32::MAX;

/// The host's pointer to the first field is one to the whole.
#[repr(C)]
pub(super) struct Instance {
    interface: clap_plugin,
    framework: clap_plugin,
    framework_state: Option<clap_plugin_state>,
    framework_tail: Option<clap_plugin_tail>,
    host: Arc<Host>,
    line: Arc<Line>,
    /// That of the last block. Until there is one it has no end, so that no host cuts it off.
    tail_samples: AtomicU32,
}

impl Instance {
    /// # Safety
    /// `host` is valid until the result is destroyed.
    pub(super) unsafe fn create(host: *const clap_host, create: Create) -> *const clap_plugin {
        // SAFETY: the caller's promise, and `destroy` leaves the host.
        let own_host = Arc::new(unsafe { Host::new(host) });
        let told = Arc::clone(&own_host);
        let line =
            Line { edit_notice: Some(Arc::new(move || told.note_edit())), ..Line::default() };
        // SAFETY: the caller's promise.
        let (line, framework) = line.ring(|| unsafe { create(host) });
        let interface = clap_plugin {
            init: Some(init),
            destroy: Some(destroy),
            activate: Some(activate),
            process: Some(process),
            get_extension: Some(get_extension),
            on_main_thread: Some(on_main_thread),
            ..framework
        };
        // SAFETY: the IDs are those of the types. The framework answers before `init`, too.
        let (framework_state, framework_tail) = unsafe {
            (extension(&framework, CLAP_EXT_STATE), extension(&framework, CLAP_EXT_TAIL))
        };
        let instance = Self {
            interface,
            framework,
            framework_state,
            framework_tail,
            host: own_host,
            line,
            tail_samples: ENDLESS.into(),
        };
        Box::into_raw(Box::new(instance)).cast_const().cast()
    }

    /// # Safety
    /// `plugin` comes from [`create`](Self::create), and is not destroyed during `'a`.
    unsafe fn of<'a>(plugin: *const clap_plugin) -> &'a Self {
        // SAFETY: the caller's promise.
        unsafe { &*plugin.cast() }
    }
}

/// # Safety
/// `plugin` is alive, and `T` is the extension that `id` names.
unsafe fn extension<T: Copy>(plugin: &clap_plugin, id: &CStr) -> Option<T> {
    // SAFETY: the caller's promise.
    unsafe { plugin.get_extension?(plugin, id.as_ptr()).cast::<T>().as_ref().copied() }
}

/// Defines functions for the host to call, in whose bodies `$this` is the instance.
macro_rules! called_by_host {
    ($(fn $name:ident($this:ident $(, $it:ident: $kind:ty)*) $(-> $result:ty)? $body:block)+) => {$(
        unsafe extern "C" fn $name(plugin: *const clap_plugin $(, $it: $kind)*) $(-> $result)? {
            // SAFETY: the host passes its instance back. The framework's functions have the same
            // contracts as those that call them.
            unsafe {
                let $this = Instance::of(plugin);
                $body
            }
        }
    )+};
}

called_by_host! {
    fn init(this) -> bool {
        this.host.look_up_extensions();
        this.framework.init.is_some_and(|init| init(&this.framework))
    }

    fn activate(this, rate: f64, least: u32, most: u32) -> bool {
        let latency = || this.line.clap_latency.load(Ordering::Relaxed);
        let before = latency();
        let is_active = this.framework.activate.is_some_and(|it| it(&this.framework, rate, least, most));
        this.tail_samples.store(ENDLESS, Ordering::Relaxed);
        if latency() != before {
            this.host.tell(News::Latency);
        }
        is_active
    }

    fn process(this, block: *const clap_process) -> clap_process_status {
        let status = this.framework.process.map_or(CLAP_PROCESS_ERROR, |it| it(&this.framework, block));
        if block.as_ref().is_some_and(|block| block.frames_count > 0) {
            let get = this.framework_tail.and_then(|tail| tail.get);
            let tail_samples = get.map_or(ENDLESS, |get| get(&this.framework));
            if this.tail_samples.swap(tail_samples, Ordering::Relaxed) != tail_samples {
                this.host.tell(News::Tail);
            }
        }
        status
    }

    fn on_main_thread(this) {
        this.framework.on_main_thread.into_iter().for_each(|call| call(&this.framework));
        this.host.tell_edits();
    }

    fn get_extension(this, id: *const c_char) -> *const c_void {
        static LATENCY: clap_plugin_latency = clap_plugin_latency { get: Some(get_latency) };
        static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(get_tail) };
        static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };
        static RENDER: clap_plugin_render =
            clap_plugin_render { has_hard_realtime_requirement: Some(never), set: Some(set_mode) };
        match text(id) {
            id if id == CLAP_EXT_LATENCY => ptr::from_ref(&LATENCY).cast(),
            id if id == CLAP_EXT_TAIL => ptr::from_ref(&TAIL).cast(),
            id if id == CLAP_EXT_STATE => ptr::from_ref(&STATE).cast(),
            id if id == CLAP_EXT_RENDER => ptr::from_ref(&RENDER).cast(),
            _ => this.framework.get_extension.map_or(ptr::null(), |get| get(&this.framework, id)),
        }
    }

    fn get_latency(this) -> u32 {
        this.line.clap_latency.load(Ordering::Relaxed)
    }

    fn get_tail(this) -> u32 {
        this.tail_samples.load(Ordering::Relaxed)
    }

    fn set_mode(this, mode: i32) -> bool {
        this.line.is_offline.store(mode == CLAP_RENDER_OFFLINE, Ordering::Relaxed);
        true
    }

    fn save(this, stream: *const clap_ostream) -> bool {
        let save = this.framework_state.and_then(|state| state.save);
        save.is_some_and(|save| save(&this.framework, stream))
    }

    fn load(this, stream: *const clap_istream) -> bool {
        let load = this.framework_state.and_then(|state| state.load);
        let is_loaded = state::is_admitted(|| load.is_some_and(|it| it(&this.framework, stream)));
        if is_loaded {
            this.tail_samples.store(ENDLESS, Ordering::Relaxed);
        }
        is_loaded
    }
}

extern "C" fn never(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    // SAFETY: the host passes its instance back, for the last time.
    unsafe {
        let this = Box::from_raw(plugin.cast::<Instance>().cast_mut());
        this.host.leave();
        this.framework.destroy.into_iter().for_each(|destroy| destroy(&this.framework));
    }
}
