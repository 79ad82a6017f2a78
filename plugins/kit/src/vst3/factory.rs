//! Lists a bundle's classes as the framework does, and makes each instance a [`Component`].

use std::ffi::c_void;
use std::ptr;

use nice_plug::prelude::Vst3Plugin;
use nice_plug::wrapper::vst3::PluginInfo;
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComWrapper};

use super::component::Component;

/// One class.
pub struct Offer {
    info: PluginInfo,
    create: fn() -> Component,
}

impl Offer {
    /// That of the plugin `P`.
    pub fn of<P: Vst3Plugin>() -> Self {
        nice_plug::wrapper::setup_logger::<P>();
        Self { info: PluginInfo::for_plugin::<P>(), create: Component::new::<P> }
    }
}

/// An `IPluginFactory`, with one reference for the host.
pub fn factory(offers: Vec<Offer>) -> *mut c_void {
    let factory = ComWrapper::new(Factory(offers)).to_com_ptr::<IPluginFactory>();
    factory.map_or(ptr::null_mut(), |it| it.into_raw().cast())
}

struct Factory(Vec<Offer>);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

impl Factory {
    /// # Safety
    /// `place` is null or may be written.
    unsafe fn tell<T>(&self, index: int32, place: *mut T, what: fn(&PluginInfo) -> T) -> tresult {
        let offer = self.0.get(index as usize).filter(|_| !place.is_null());
        let Some(offer) = offer else { return kInvalidArgument };
        // SAFETY: the caller's promise.
        unsafe { place.write(what(&offer.info)) };
        kResultOk
    }
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, info: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host passes a place.
        unsafe { self.tell(0, info, PluginInfo::create_factory_info) }
    }

    unsafe fn countClasses(&self) -> int32 {
        self.0.len() as int32
    }

    unsafe fn getClassInfo(&self, index: int32, info: *mut PClassInfo) -> tresult {
        // SAFETY: the host passes a place.
        unsafe { self.tell(index, info, PluginInfo::create_class_info) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        object: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: an ID has 16 bytes.
        let class = unsafe { class.cast::<[u8; 16]>().as_ref() };
        let offer = self.0.iter().find(|offer| Some(offer.info.cid) == class);
        let Some(offer) = offer.filter(|_| !interface.is_null() && !object.is_null()) else {
            return kInvalidArgument;
        };
        let component = ComWrapper::new((offer.create)());
        let Some(unknown) = component.as_com_ref::<FUnknown>() else { return kInternalError };
        // SAFETY: the component lives through the call, which gives the host its own reference.
        unsafe {
            ((*(*unknown.as_ptr()).vtbl).queryInterface)(unknown.as_ptr(), interface.cast(), object)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, info: *mut PClassInfo2) -> tresult {
        // SAFETY: the host passes a place.
        unsafe { self.tell(index, info, PluginInfo::create_class_info_2) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, info: *mut PClassInfoW) -> tresult {
        // SAFETY: the host passes a place.
        unsafe { self.tell(index, info, PluginInfo::create_class_info_unicode) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}
