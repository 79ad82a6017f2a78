//! What the standard library's threads lack.

#![allow(unsafe_code, reason = "a foreign interface")]

use std::ffi::c_void;

#[cfg(windows)]
#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetCurrentThread() -> *mut c_void;
    fn SetThreadPriority(thread: *mut c_void, priority: i32) -> i32;
    fn GetModuleHandleExW(flags: u32, name: *const c_void, module: *mut *mut c_void) -> i32;
}

/// For the threads that live audio passes through. It is what JACK gives its clients by default. A
/// sound card's thread is usually above it, and NetJACK2's is.
pub const LIVE_PRIORITY: i32 = 5;

/// Asks for real-time scheduling of this thread, and returns whether it was granted. `priority` is
/// on Linux's scale, from 1 to 99.
pub fn make_real_time(priority: i32) -> bool {
    #[cfg(unix)]
    // SAFETY: the parameters are plain numbers, for which zero is valid.
    unsafe {
        let mut parameters: libc::sched_param = std::mem::zeroed();
        parameters.sched_priority = priority.min(libc::sched_get_priority_max(libc::SCHED_FIFO));
        libc::pthread_setschedparam(libc::pthread_self(), libc::SCHED_FIFO, &parameters) == 0
    }
    #[cfg(windows)]
    // SAFETY: the handle of the current thread is always valid.
    unsafe {
        const TIME_CRITICAL: i32 = 15;
        priority > 0 && SetThreadPriority(GetCurrentThread(), TIME_CRITICAL) != 0
    }
}

/// Keeps this code in memory until the process ends. A host may unload a plugin while a thread of
/// it still waits for the network, and must not be made to wait for that thread.
pub(crate) fn stay_loaded() {
    let here = stay_loaded as *const c_void;
    #[cfg(unix)]
    // SAFETY: `dladdr` fills in the record, and its name is that of a library that is loaded.
    unsafe {
        let mut found: libc::Dl_info = std::mem::zeroed();
        if libc::dladdr(here, &mut found) != 0 {
            libc::dlopen(found.dli_fname, libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        }
    }
    #[cfg(windows)]
    // SAFETY: with these flags the name is any address in the module.
    unsafe {
        const PIN_FROM_ADDRESS: u32 = 1 | 4;
        GetModuleHandleExW(PIN_FROM_ADDRESS, here, &mut std::ptr::null_mut());
    }
}
