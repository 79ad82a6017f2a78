//! A CLAP host for built bundles.
//!
//! ```text
//! let mut plugin = Bundle::open("Spatializer").create("Periphon Spatializer 16");
//! plugin.set("Layout", "5.1");
//! plugin.activate(48_000.0, 512);
//! let turn = plugin.change(24_000, "Object 1 Azimuth", "110");
//! let channels = plugin.render(&[noise(1, 48_000)], &[turn]);
//! ```
//!
//! Audio is processed on a thread of its own, and every call there fails the test if it allocates.
//! Main-thread callbacks and restarts happen only in [`Instance::serve_requests`].

mod audio;
#[cfg(target_os = "linux")]
mod editor;
mod host;
mod hosted;
mod instance;
mod state;

use clack_host::prelude::PluginEntry;

pub use audio::{Audio, Change};
#[cfg(target_os = "linux")]
pub use editor::{Editor, Heard};
pub use instance::{Instance, Parameter};
pub use state::State;

/// A loaded `.clap` file.
#[derive(Clone)]
pub struct Bundle(PluginEntry);

/// One class of a [`Bundle`].
pub struct Class {
    /// The name that a host shows.
    pub name: String,
    /// The CLAP ID.
    pub id: String,
}

impl Bundle {
    /// Loads `bundles/Periphon <name>.clap`.
    pub fn open(name: &str) -> Self {
        Self::at(&crate::project_path(&format!("bundles/Periphon {name}.clap")))
    }

    /// Loads the file at `path`.
    pub fn at(path: &std::path::Path) -> Self {
        #[allow(unsafe_code)]
        // SAFETY: loading runs foreign code, and this is a CLAP plugin that the project built.
        let entry = unsafe { PluginEntry::load(path) };
        Self(entry.unwrap_or_else(|error| {
            panic!("{}: {error}; run `cargo xtask bundle`", path.display())
        }))
    }

    /// The names of all plugins: each folder of `plugins` but the kit, or the one that
    /// `PERIPHON_PLUGIN` names.
    pub fn names() -> Vec<String> {
        let folders = std::fs::read_dir(crate::project_path("plugins")).expect("the plugins");
        let folders =
            folders.map(|it| it.expect("a folder").file_name().to_string_lossy().into_owned());
        let chosen = std::env::var("PERIPHON_PLUGIN").ok();
        let is_wanted = |name: &String| {
            name != "kit" && chosen.as_ref().is_none_or(|it| it.eq_ignore_ascii_case(name))
        };
        let mut names: Vec<_> =
            folders.filter(is_wanted).map(|name| name[..1].to_uppercase() + &name[1..]).collect();
        names.sort();
        assert!(!names.is_empty(), "PERIPHON_PLUGIN names no plugin");
        names
    }

    /// The classes, in the bundle's order.
    pub fn classes(&self) -> Vec<Class> {
        let text = |text: Option<&std::ffi::CStr>| {
            text.expect("a full descriptor").to_string_lossy().into_owned()
        };
        let factory = self.0.get_plugin_factory().expect("a plugin factory");
        factory
            .plugin_descriptors()
            .map(|class| Class { name: text(class.name()), id: text(class.id()) })
            .collect()
    }

    /// A new, inactive instance of the class with this name.
    pub fn create(&self, name: &str) -> Instance {
        let class = self.classes().into_iter().find(|class| class.name == name);
        Instance::new(&self.0, &class.unwrap_or_else(|| panic!("no class is named {name}")).id)
    }
}
