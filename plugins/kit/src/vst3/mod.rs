//! Stands between a VST3 host and nice-plug 0.4.2's wrapper, and mends what that gets wrong.
//!
//! | Module | Without it |
//! | --- | --- |
//! | `automation` | On Linux, an editor that opens or closes under automation takes the host down |
//! | `buses` | An inactive bus without buffers is written to |
//! | `component` | A bounce is taken for playback and the playback after it for a bounce; the tail is 0 until a block has played; a refused state counts as loaded |
//! | `drain` | On Linux, an instance that is destroyed while a task waits takes the host down |
//! | `handler` | The host never hears of an edit that is no parameter, and on Linux hears of the others on the wrong thread |
//! | `view` | On Linux, each opening of an editor leaks two sockets |
//!
//! Plugins use [`export_vst3!`](crate::export_vst3) and a [`Link`](crate::link::Link).

#![allow(unsafe_code, reason = "all of it calls, or is called through, the VST3 interfaces")]

/// Methods that pass the call on to `self.framework()`.
macro_rules! forward {
    ($interface:ident: $($name:ident($($it:ident: $kind:ty),*) -> $result:ty;)+) => {$(
        unsafe fn $name(&self, $($it: $kind),*) -> $result {
            // SAFETY: the two methods have the same contract.
            unsafe { $interface::$name(self.framework(), $($it),*) }
        }
    )+};
}

pub(crate) mod automation;
mod buses;
mod component;
pub(crate) mod drain;
mod factory;
mod handler;
#[cfg(target_os = "linux")]
mod view;

pub use self::factory::{Offer, factory};

/// Exports plugins, each of which has a [`Link`](crate::link::Link), as the classes of a VST3 bundle.
#[macro_export]
macro_rules! export_vst3 {
    (@door $system:meta, $enter:ident($($handle:pat)?), $leave:ident) => {
        #[cfg($system)]
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        extern "system" fn $enter($($handle: *mut ::std::ffi::c_void)?) -> bool {
            true
        }

        #[cfg($system)]
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        extern "system" fn $leave() -> bool {
            true
        }
    };
    ($($plugin:ty),+ $(,)?) => {
        #[allow(unsafe_code)]
        #[unsafe(no_mangle)]
        extern "system" fn GetPluginFactory() -> *mut ::std::ffi::c_void {
            $crate::vst3::factory(vec![$($crate::vst3::Offer::of::<$plugin>()),+])
        }

        $crate::export_vst3!(@door all(unix, not(target_os = "macos")), ModuleEntry(_), ModuleExit);
        $crate::export_vst3!(@door target_os = "macos", bundleEntry(_), bundleExit);
        $crate::export_vst3!(@door windows, InitDll(), ExitDll);
    };
}
