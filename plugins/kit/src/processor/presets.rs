//! Presets are chain files, so `periphon process --chain` plays them too.

use std::path::{Path, PathBuf};

use egui::{Button, Popup, PopupCloseBehavior, Ui};
use periphon_engine::chain::Entry;
use periphon_formats::FileError;
use periphon_formats::chain::ChainFile;
use periphon_ui::files::{self, FileKind};
use periphon_ui::{Icon, icon_button, text, theme};

use super::Product;

const FILES: FileKind = FileKind::new("Preset", &["toml"]);
/// The name of what a new instance has.
pub const INITIAL: &str = "Default";

/// A preset's name and its file, or why there are none.
pub type Loaded = Result<(String, ChainFile), String>;

/// What the user has asked of the [`menu`].
pub enum Wish {
    /// What a new instance has.
    Initial,
    /// One that is built in, or a file.
    Load(Loaded),
    /// Call [`write`](fn@write).
    Save(PathBuf),
}

fn title(file_stem: &str) -> String {
    text::title(&file_stem.replace('-', " "))
}

fn named(name: String, file: Result<ChainFile, FileError>) -> Loaded {
    Ok((name, file.map_err(|error| error.to_string())?))
}

pub(super) fn built_in(presets: &[(&str, &str)], index: usize) -> Option<Loaded> {
    let (name, text) = presets.get(index)?;
    Some(named(title(name), ChainFile::decode(Path::new(name), text.as_bytes())))
}

/// Returns the name that the preset has from now on.
pub fn write(path: &Path, text: &str) -> Result<String, String> {
    periphon_formats::write_file(path, text.as_bytes()).map_err(|error| error.to_string())?;
    Ok(name_of(path))
}

fn name_of(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The first entry of the plugin's kind.
pub(super) fn pick(product: &Product, loaded: Loaded) -> Result<(String, Entry), String> {
    let ((name, file), kind) = (loaded?, (product.entry)().kind());
    match file.entries().iter().find(|entry| entry.kind() == kind) {
        Some(entry) => Ok((name, entry.clone())),
        None => {
            Err(format!("{name} has no entry of the type `{kind}`; choose a preset of this plugin"))
        }
    }
}

/// The header's list of `presets`, with `Open` and `Save`, from the right to the left.
pub fn menu(ui: &mut Ui, presets: &[(&str, &str)], shown: Option<&str>) -> Option<Wish> {
    ui.spacing_mut().item_spacing.x = 4.0;
    let save = files::save_button(ui, "Save", FILES).map(Wish::Save);
    let open = files::open_button(ui, "Open", FILES)
        .map(|path| Wish::Load(named(name_of(&path), ChainFile::read(&path))));
    let titles = presets.iter().map(|(name, _)| title(name));
    let names: Vec<String> = [INITIAL.to_owned()].into_iter().chain(titles).collect();
    let shown = shown.unwrap_or(INITIAL);
    let place = names.iter().position(|name| name == shown);
    let mut chosen = None;
    if icon_button(ui, Icon::Right, "Next preset").clicked() {
        chosen = Some(place.map_or(0, |place| (place + 1) % names.len()));
    }
    let button = Button::new(shown).fill(theme::WELL).truncate();
    let button = ui
        .add_sized([150.0, theme::ROW], button)
        .accessible_name("Preset")
        .on_hover_text("Presets");
    Popup::menu(&button)
        .accessible_name("Presets")
        .close_behavior(PopupCloseBehavior::CloseOnClick)
        .show(|ui| {
            ui.set_min_width(138.0);
            ui.spacing_mut().item_spacing.y = 0.0;
            for (index, name) in names.iter().enumerate() {
                if ui.selectable_label(Some(index) == place, name).clicked() {
                    chosen = Some(index);
                }
            }
        });
    if icon_button(ui, Icon::Left, "Previous preset").clicked() {
        chosen = Some((place.unwrap_or(0) + names.len() - 1) % names.len());
    }
    match chosen {
        Some(0) => Some(Wish::Initial),
        Some(place) => built_in(presets, place - 1).map(Wish::Load),
        None => open.or(save),
    }
}
