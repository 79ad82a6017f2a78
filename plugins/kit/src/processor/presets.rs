//! Presets are chain files of one entry, so `periphon process --chain` plays them too.

use std::path::Path;

use periphon_engine::chain::Entry;
use periphon_ui::files::FileKind;
use periphon_ui::text;

use serde::{Deserialize, Serialize};

use super::Product;

pub(super) const FILES: FileKind = FileKind { name: "Preset", extensions: &["toml"] };

#[derive(Serialize, Deserialize)]
struct ChainFile {
    chain: Vec<Entry>,
}

/// A preset's name and its entry, or why there are none.
pub(super) type Loaded = Result<(String, Entry), String>;

pub(super) fn title(file_stem: &str) -> String {
    text::title(&file_stem.replace('-', " "))
}

pub(super) fn built_in(product: &Product, index: usize) -> Option<Loaded> {
    let (name, text) = product.presets.get(index)?;
    Some(pick(product, title(name), text))
}

pub(super) fn read(product: &Product, path: &Path) -> Loaded {
    let text = std::fs::read_to_string(path)
        .map_err(|error| format!("{} cannot be read: {error}", path.display()))?;
    pick(product, name_of(path), &text)
}

/// Returns the name that the preset has from now on.
pub(super) fn write(entry: &Entry, path: &Path) -> Result<String, String> {
    let text = toml::to_string(&ChainFile { chain: vec![entry.clone()] })
        .map_err(|error| error.to_string())?;
    std::fs::write(path, text).map(|()| name_of(path)).map_err(|error| {
        format!("{} cannot be written: {error}; choose another place", path.display())
    })
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The first entry of the plugin's kind.
fn pick(product: &Product, name: String, text: &str) -> Loaded {
    let file: ChainFile =
        toml::from_str(text).map_err(|error| format!("{name}: {}", error.message()))?;
    let kind = (product.entry)().kind();
    let entry = file.chain.into_iter().find(|entry| entry.kind() == kind).ok_or_else(|| {
        format!("{name} has no entry of the type `{kind}`; choose a preset of this plugin")
    })?;
    entry.knobs().check().map_err(|error| format!("{name}: {error}"))?;
    Ok((name, entry))
}
