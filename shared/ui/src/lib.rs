//! The theme and the widgets of the editors. Nothing here knows a plugin API.
//!
//! ```text
//! header(ui, "Delay", &["Echoes", "Filters"], &mut tab, |_| ());
//! panel(ui, "Time", |ui| {
//!     let mut edit = Editing::new(&mut settings);
//!     control(&mut edit, "ms").rotary(ui);
//! });
//! ```

mod analyser;
mod chain;
mod controls;
mod edit;
mod effects;
pub mod files;
mod frames;
mod icon;
mod meter;
mod page;
mod plot;
pub mod stage;
mod synth;
#[cfg(test)]
mod testing;
pub mod text;
pub mod theme;

pub use chain::chain_editor;
pub use controls::{Control, control};
use controls::{knob_rows, knob_strip, rotaries};
pub use edit::{Edit, Editing, Key};
use frames::tabs;
pub use frames::{Severity, banner, body, header, panel, panel_with, status_bar};
pub use icon::{Icon, icon_button};
use meter::level_colour;
pub use meter::meters;
pub use page::{Surroundings, entry_page};
use plot::{Axis, Plot};
