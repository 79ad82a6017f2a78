//! Presets are chain files of one entry, so `periphon process --chain` plays them too.

use std::path::Path;

use periphon_engine::chain::Entry;
use periphon_formats::FileError;
use periphon_formats::chain::{ChainFile, to_toml};
use periphon_ui::files::FileKind;
use periphon_ui::text;

use super::Product;

pub(super) const FILES: FileKind = FileKind { name: "Preset", extensions: &["toml"] };

/// A preset's name and its entry, or why there are none.
pub(super) type Loaded = Result<(String, Entry), String>;

pub(super) fn title(file_stem: &str) -> String {
    text::title(&file_stem.replace('-', " "))
}

pub(super) fn built_in(product: &Product, index: usize) -> Option<Loaded> {
    let (name, text) = product.presets.get(index)?;
    Some(pick(product, title(name), ChainFile::decode(Path::new(name), text.as_bytes())))
}

pub(super) fn read(product: &Product, path: &Path) -> Loaded {
    pick(product, name_of(path), ChainFile::read(path))
}

/// Returns the name that the preset has from now on.
pub(super) fn write(entry: &Entry, path: &Path) -> Result<String, String> {
    std::fs::write(path, to_toml(std::slice::from_ref(entry))).map(|()| name_of(path)).map_err(
        |error| format!("{} cannot be written: {error}; choose another place", path.display()),
    )
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The first entry of the plugin's kind.
fn pick(product: &Product, name: String, file: Result<ChainFile, FileError>) -> Loaded {
    let (file, kind) = (file.map_err(|error| error.to_string())?, (product.entry)().kind());
    match file.entries().iter().find(|entry| entry.kind() == kind) {
        Some(entry) => Ok((name, entry.clone())),
        None => {
            Err(format!("{name} has no entry of the type `{kind}`; choose a preset of this plugin"))
        }
    }
}
