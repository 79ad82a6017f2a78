//! Lists a bundle's classes as the framework does, and puts an `Instance` around each plugin.

use std::ffi::{CStr, c_char, c_void};
use std::ptr;
use std::sync::{Arc, LazyLock};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::version::CLAP_VERSION;
use nice_plug::prelude::ClapPlugin;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use super::instance::{Create, Instance};
use crate::survive;

/// One class.
pub struct Offer {
    descriptor: PluginDescriptor,
    create: Create,
}

impl Offer {
    /// That of the plugin `P`.
    pub fn of<P: ClapPlugin>() -> Self {
        nice_plug::wrapper::setup_logger::<P>();
        // SAFETY: `Create` is given a host that outlives the plugin. The framework's `destroy` takes
        // back the reference that is given up here.
        let create =
            |host| unsafe { *(*Arc::into_raw(Wrapper::<P>::new(host))).clap_plugin.borrow() };
        Self { descriptor: PluginDescriptor::for_plugin::<P>(), create }
    }
}

/// The host's pointer to the first field is one to the whole.
#[repr(C)]
pub struct Factory {
    interface: clap_plugin_factory,
    offers: LazyLock<Vec<Offer>>,
}

impl Factory {
    /// `offers` is called when the host first looks.
    pub const fn new(offers: fn() -> Vec<Offer>) -> Self {
        let interface = clap_plugin_factory {
            get_plugin_count: Some(count),
            get_plugin_descriptor: Some(describe),
            create_plugin: Some(create),
        };
        Self { interface, offers: LazyLock::new(offers) }
    }

    /// This factory if `id` names its kind, and otherwise null.
    ///
    /// # Safety
    /// `id` is null or a C string.
    pub unsafe fn if_asked_for(&'static self, id: *const c_char) -> *const c_void {
        // SAFETY: the caller's promise.
        let is_asked_for = unsafe { super::host::text(id) } == CLAP_PLUGIN_FACTORY_ID;
        if is_asked_for { ptr::from_ref(self).cast() } else { ptr::null() }
    }
}

/// A bundle's entry, around its `get_factory`.
pub const fn entry(
    factory: unsafe extern "C" fn(*const c_char) -> *const c_void,
) -> clap_plugin_entry {
    extern "C" fn init(_: *const c_char) -> bool {
        true
    }
    extern "C" fn deinit() {}
    clap_plugin_entry {
        clap_version: CLAP_VERSION,
        init: Some(init),
        deinit: Some(deinit),
        get_factory: Some(factory),
    }
}

/// # Safety
/// `factory` is null or comes from [`Factory::if_asked_for`].
unsafe fn offers(factory: *const clap_plugin_factory) -> &'static [Offer] {
    // SAFETY: the caller's promise.
    unsafe { factory.cast::<Factory>().as_ref() }.map_or(&[], |factory| &factory.offers)
}

unsafe extern "C" fn count(factory: *const clap_plugin_factory) -> u32 {
    // SAFETY: the host passes the factory back.
    unsafe { offers(factory) }.len() as u32
}

unsafe extern "C" fn describe(
    factory: *const clap_plugin_factory,
    index: u32,
) -> *const clap_plugin_descriptor {
    // SAFETY: the host passes the factory back.
    let offer = unsafe { offers(factory) }.get(index as usize);
    offer.map_or(ptr::null(), |offer| offer.descriptor.clap_plugin_descriptor())
}

unsafe extern "C" fn create(
    factory: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: the host passes the factory back, and an ID.
    let (offers, id): (_, &CStr) = unsafe { (offers(factory), super::host::text(id)) };
    let offer = offers.iter().find(|offer| offer.descriptor.clap_id() == id && !host.is_null());
    // SAFETY: a host outlives its plugins.
    let created = offer.and_then(|it| survive(|| unsafe { Instance::create(host, it.create) }));
    created.unwrap_or(ptr::null())
}
