//! Layouts by name or from a file, and back to a file.

mod mask;
mod native;

use std::io::Write;
use std::path::{Path, PathBuf};

use periphon_engine::{Layout, LayoutError};

pub use mask::channel_mask;
pub use native::to_toml;

use crate::FileError;
use crate::disk::{self, PendingFile};
use crate::text::Text;

/// The built-in layout of this name, or else the file of this name, seen from `folder`.
pub fn find(name_or_path: &str, folder: &Path) -> Result<Layout, FileError> {
    let error = match Layout::built_in(name_or_path) {
        Ok(layout) => return Ok(layout),
        Err(error) => error,
    };
    let path = disk::resolve(folder, name_or_path);
    let has_extension = (path.extension().and_then(|extension| extension.to_str()))
        .is_some_and(|extension| extension.starts_with(char::is_alphabetic));
    if path.is_file() || has_extension || name_or_path.contains(['/', '\\']) {
        return recognise(&Text::read(&path)?);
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

/// Reads a layout file that is in memory. `name` stands for it in errors.
pub fn decode(name: &Path, bytes: &[u8]) -> Result<Layout, FileError> {
    recognise(&Text::decode(name, bytes)?)
}

/// Saves a layout as TOML. The file appears only when it is whole.
pub fn save(layout: &Layout, path: &Path) -> Result<(), FileError> {
    let Some(text) = to_toml(layout) else {
        let cause = format!("`{}` is not a set of loudspeakers, so it has no file", layout.name());
        return Err(FileError::new(path, cause).with_remedy("use it by its name"));
    };
    let mut pending = PendingFile::create(path)?;
    pending.file.write_all(text.as_bytes()).map_err(|error| pending.error(&error))?;
    pending.commit()
}

/// Chooses the reader by content. The file's extension plays no part.
fn recognise(text: &Text) -> Result<Layout, FileError> {
    let other = |kind: &str| {
        Err(text
            .error(None, format!("this is {kind}, and layouts are read from Periphon's TOML"))
            .with_remedy("write a [[speaker]] with a position for each speaker"))
    };
    match text.content.trim_start().chars().next() {
        Some('<') => other("XML"),
        Some('{') => other("JSON"),
        _ => native::read(text),
    }
}
