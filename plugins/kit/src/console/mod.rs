//! A plugin around an [`Engine`](periphon_engine::Engine), whose parameters are the knobs of a
//! [`Console`](periphon_engine::console::Console).
//!
//! The `player` reads the `parameters` on the audio thread. What it cannot do there, the
//! `workshop` builds on another. The `view` connects the editor's pages to both. A
//! [`ConsolePlugin`] holds the three.

mod choice;
mod clock;
mod errands;
mod export;
mod hrtf;
mod osc;
mod parameters;
mod player;
mod plugin;
mod ports;
mod readings;
mod score;
mod view;
mod workshop;

use periphon_engine::console::Project;
use periphon_engine::knobs::Knobs;
use serde::{Deserialize, Serialize};

use self::parameters::Parameters;
use self::player::Player;
pub use self::plugin::{ConsolePlugin, Pages, Product, RemotePage, remote_knobs};
use self::view::View;
use crate::file::StoredFiles;
use crate::state;

/// What is stored beside the parameters.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Settings {
    project: Project,
    /// Those that the project names.
    files: StoredFiles,
    /// What the project's SOFA file holds, in words.
    hrtf_facts: String,
    #[serde(skip_serializing_if = "osc::Osc::is_default")]
    osc: osc::Osc,
}

impl state::Settings for Settings {
    const PLUGIN: &'static str = "console";
    const VERSION: u32 = 1;

    fn verify(&self) -> Result<(), String> {
        self.osc.check().map_err(|error| error.to_string())?;
        self.project.check().and_then(|()| self.files.verify())
    }
}
