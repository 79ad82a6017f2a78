//! Stands between a VST3 host and nice-plug 0.4.2's wrapper, and mends what that gets wrong.
//!
//! | Module | Without it |
//! | --- | --- |
//! | `automation` | On Linux, an editor that opens or closes under automation takes the host down |
//! | `buses` | An inactive bus without buffers is written to |
//! | `component` | A bounce is taken for playback and the playback after it for a bounce; the tail is 0 until a block has played |
//! | `drain` | On Linux, an instance that is destroyed while a task waits takes the host down |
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

mod automation;
mod buses;
mod component;
pub(crate) mod drain;
mod factory;
#[cfg(target_os = "linux")]
mod view;

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use nice_plug::prelude::Params;
use nice_plug::wrapper::vst3::vst3::ComWrapper;

use self::automation::Automation;
use self::drain::Post;
pub use self::factory::{Offer, factory};
use crate::editor::Window;

thread_local! {
    /// The framework makes the plugin itself and never shows it, so this is the only way to reach it.
    static RINGING: Cell<Option<Arc<Line>>> = const { Cell::new(None) };
}

/// What the component that the host holds shares with the plugin inside the framework.
pub(crate) struct Line {
    pub(crate) automation: ComWrapper<Automation>,
    is_offline: AtomicBool,
    post: OnceLock<Post>,
}

impl Line {
    /// Returns a line to the plugin that `create` makes, with its result.
    fn ring<T>(most_points: usize, create: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let automation = Automation::new(most_points);
        let line = Arc::new(Self { automation, is_offline: false.into(), post: OnceLock::new() });
        RINGING.set(Some(Arc::clone(&line)));
        let created = create();
        RINGING.take();
        (line, created)
    }

    /// The line, if the plugin that calls is being made for VST3.
    pub(crate) fn pick_up(
        post: Post,
        parameters: Arc<dyn Params>,
        window: &Window,
    ) -> Option<Arc<Self>> {
        let line = RINGING.take()?;
        line.post.get_or_init(|| post);
        line.automation.take_over(parameters, window);
        Some(line)
    }

    pub(crate) fn is_offline(&self) -> bool {
        self.is_offline.load(Ordering::Relaxed)
    }

    fn drain(&self) {
        self.post.get().into_iter().for_each(drain::wait);
    }
}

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
