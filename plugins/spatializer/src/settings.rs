//! What the Spatializer stores beside its parameters.

use periphon_engine::Layout;
use periphon_plugin_kit::file::StoredFile;
use periphon_plugin_kit::state;
use serde::{Deserialize, Serialize};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// What the value `custom` of `Layout` means.
    pub(crate) custom_layout: Option<Layout>,
    /// The user's SOFA file, or `None` for the built-in set.
    pub(crate) hrtf: Option<StoredFile>,
    /// Diffuse-field equalization and level matching, as in a scene file.
    pub(crate) hrtf_eq: bool,
}

impl Default for Settings {
    fn default() -> Self {
        Self { custom_layout: None, hrtf: None, hrtf_eq: true }
    }
}

impl state::Settings for Settings {
    const PLUGIN: &'static str = "spatializer";
    const VERSION: u32 = 1;

    fn verify(&self) -> Result<(), String> {
        self.hrtf.iter().try_for_each(StoredFile::verify).map_err(|error| error.to_string())
    }
}
