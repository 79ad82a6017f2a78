//! Stands between a CLAP host and nice-plug 0.4.2's wrapper, and mends what that gets wrong.
//!
//! | Extension | Without this |
//! | --- | --- |
//! | Latency | It is announced one activation late, so each change costs a second restart |
//! | Render | The mode arrives only with an activation |
//! | State | A refused one counts as loaded, and the host never hears of an edit that is no parameter |
//! | Tail | It is 0 until a block has played, and its changes are not announced |
//!
//! Plugins use [`export_clap!`](crate::export_clap) and a [`Link`](crate::link::Link).

#![allow(unsafe_code, reason = "all of it calls, or is called through, the CLAP interfaces")]

mod factory;
mod host;
mod instance;

pub use clap_sys::entry::clap_plugin_entry;

pub use self::factory::{Factory, Offer, entry};

/// Exports plugins, each of which has a [`Link`](crate::link::Link), as the classes of a CLAP bundle.
#[macro_export]
macro_rules! export_clap {
    ($($plugin:ty),+ $(,)?) => {
        #[allow(unsafe_code, non_upper_case_globals)]
        #[unsafe(no_mangle)]
        #[used]
        static clap_entry: $crate::clap::clap_plugin_entry = {
            unsafe extern "C" fn factory(id: *const ::std::ffi::c_char) -> *const ::std::ffi::c_void {
                static FACTORY: $crate::clap::Factory =
                    $crate::clap::Factory::new(|| vec![$($crate::clap::Offer::of::<$plugin>()),+]);
                // SAFETY: the host passes an ID.
                unsafe { FACTORY.if_asked_for(id) }
            }
            $crate::clap::entry(factory)
        };
    };
}
