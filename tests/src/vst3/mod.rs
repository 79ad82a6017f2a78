//! A VST3 host for built bundles, on Linux. Tests drive it through [`Hosted`](crate::hosted::Hosted).

#![allow(unsafe_code, reason = "all of it calls, or is called through, the VST3 interfaces")]

mod audio;
mod host;
mod instance;
mod lists;

use std::ffi::{CStr, c_void};
use std::path::Path;
use std::{mem, ptr};

use libloading::Library;
use vst3::Steinberg::Vst::IComponent;
use vst3::Steinberg::{IPluginFactory, IPluginFactoryTrait, PClassInfo, kResultOk};
use vst3::{ComPtr, Interface};

pub use self::audio::{Audio, SideBuses};
pub use self::instance::Instance;

/// A loaded `.vst3` folder. Its library stays loaded.
pub struct Bundle(ComPtr<IPluginFactory>);

impl Bundle {
    /// Loads `bundles/Periphon <name>.vst3`.
    pub fn open(name: &str) -> Self {
        Self::at(&crate::project_path(&format!("bundles/Periphon {name}.vst3")))
    }

    /// Loads the bundle at `path`.
    pub fn at(path: &Path) -> Self {
        let folder = path.join(format!("Contents/{}-linux", std::env::consts::ARCH));
        let file = folder.join(path.file_name().expect("a name")).with_extension("so");
        // SAFETY: this is a plugin that the project built, and VST3 gives both signatures.
        unsafe {
            let library = Library::new(&file)
                .unwrap_or_else(|error| panic!("{error}; run `cargo xtask bundle`"));
            let enter = library.get::<extern "C" fn(*mut c_void) -> bool>(b"ModuleEntry");
            assert!(enter.expect("ModuleEntry")(ptr::null_mut()));
            let get =
                library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory");
            let factory = ComPtr::from_raw(get.expect("GetPluginFactory")());
            mem::forget(library);
            Self(factory.expect("a factory"))
        }
    }

    fn descriptions(&self) -> Vec<(String, PClassInfo)> {
        // SAFETY: the description is plain data, which the factory fills with terminated texts.
        let describe = |index| unsafe {
            let mut class: PClassInfo = mem::zeroed();
            assert_eq!(self.0.getClassInfo(index, &mut class), kResultOk);
            (CStr::from_ptr(class.name.as_ptr()).to_string_lossy().into_owned(), class)
        };
        // SAFETY: it takes no argument.
        (0..unsafe { self.0.countClasses() }).map(describe).collect()
    }

    /// The names and IDs of the classes, in the bundle's order.
    pub fn classes(&self) -> Vec<(String, u128)> {
        let id =
            |class: PClassInfo| u128::from_be_bytes(class.cid.map(|byte| byte.to_ne_bytes()[0]));
        self.descriptions().into_iter().map(|(name, class)| (name, id(class))).collect()
    }

    /// A new, inactive instance of the class with this name.
    pub fn create(&self, name: &str) -> Instance {
        let class = self.descriptions().into_iter().find(|class| class.0 == name);
        let id = class.unwrap_or_else(|| panic!("no class is named {name}")).1.cid;
        let mut object = ptr::null_mut();
        // SAFETY: the object has the interface that was asked for, and one reference for the caller.
        let component = unsafe {
            self.0.createInstance(id.as_ptr(), IComponent::IID.as_ptr().cast(), &mut object);
            ComPtr::from_raw(object.cast())
        };
        Instance::new(component.expect("an instance"))
    }
}
