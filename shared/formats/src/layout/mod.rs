//! Layouts by name or from a file, and back to a file.

mod channels;
mod columns;
mod ear;
mod iem;
mod import;
mod join;
mod mask;
mod native;
mod recognise;
mod save;
mod spatgris;
mod ssr;
mod table;
#[cfg(test)]
mod tests;
mod tree;
mod wonder;

use std::path::{Path, PathBuf};

use periphon_engine::{Layout, LayoutError};

pub use channels::{read_channels, write_channels};
pub use join::join;
pub use mask::channel_mask;
pub(crate) use native::blame;
pub use native::to_toml;
pub use save::{losses, save};

use crate::text::Text;
use crate::{FileError, disk};

/// A layout, and what a user should know about how its file was read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opened {
    /// The layout.
    pub layout: Layout,
    /// What was left out or guessed.
    pub warnings: Vec<FileError>,
}

impl From<Layout> for Opened {
    fn from(layout: Layout) -> Self {
        Self { layout, warnings: Vec::new() }
    }
}

/// [`open`], without the warnings.
pub fn find(name_or_path: &str, folder: &Path) -> Result<Layout, FileError> {
    open(name_or_path, folder).map(|opened| opened.layout)
}

/// The built-in layout of this name, or else the file or the folder of WONDER files of this name,
/// seen from `folder`.
pub fn open(name_or_path: &str, folder: &Path) -> Result<Opened, FileError> {
    let error = match Layout::built_in(name_or_path) {
        Ok(layout) => return Ok(layout.into()),
        Err(error) => error,
    };
    let path = disk::resolve(folder, name_or_path);
    if path.is_dir() && !name_or_path.trim().is_empty() {
        return join::folder(&path);
    }
    let has_extension = (path.extension().and_then(|extension| extension.to_str()))
        .is_some_and(|extension| extension.starts_with(char::is_alphabetic));
    if path.is_file() || has_extension || name_or_path.contains(['/', '\\']) {
        return recognise::read(&Text::read(&path)?);
    }
    let LayoutError::UnknownName { nearest, .. } = error else {
        return Err(FileError::new(name_or_path, error));
    };
    let guess = nearest.map(|name| format!("did you mean `{name}`? ")).unwrap_or_default();
    Err(FileError::new(name_or_path, "there is no built-in layout or file of this name")
        .with_remedy(format!("{guess}`periphon layout list` shows the names")))
}

/// The file that [`find`] reads, unless the name is that of a built-in layout.
pub(crate) fn file_of(name_or_path: &str, folder: &Path) -> Option<PathBuf> {
    Layout::built_in(name_or_path).is_err().then(|| disk::resolve(folder, name_or_path))
}

/// Reads a layout file that is in memory, without its warnings. `name` stands for it in errors.
pub fn decode(name: &Path, bytes: &[u8]) -> Result<Layout, FileError> {
    recognise::read(&Text::decode(name, bytes)?).map(|opened| opened.layout)
}

/// Rounds to nine decimals for a file. Adding zero drops the sign of a negative zero.
fn tidy(value: f64) -> f64 {
    (value * 1e9).round() / 1e9 + 0.0
}
