//! Choosing files: by a typed path, or by the system's dialog if the window has been given one.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{
    Align2, Context, Id, Key, Popup, PopupCloseBehavior, Response, Role, Sense, TextEdit, Ui,
    WidgetInfo, vec2,
};

use crate::controls::caption;
use crate::{Icon, icon_button, theme};

/// A file may arrive just after its name, so a failure to use it is not believed for longer.
pub(crate) const RETRY_SECONDS: f64 = 0.5;

/// What a dialog offers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FileKind {
    /// Such as `Impulse response`.
    pub name: &'static str,
    /// Without dots. The first is given to a saved file that has none.
    pub extensions: &'static [&'static str],
}

impl FileKind {
    /// What the layout reader takes.
    pub const LAYOUT: Self =
        Self::new("Layout", &["toml", "json", "xml", "asd", "yaml", "yml", "csv", "tsv"]);
    /// What the audio reader takes.
    pub(crate) const AUDIO: Self =
        Self { name: "Audio", extensions: &["wav", "aif", "aiff", "aifc", "flac", "ogg", "mp3"] };
    pub(crate) const WAVETABLE: Self = Self { name: "Wavetable", extensions: &["wav", "wt"] };

    /// From its fields, in their order.
    pub const fn new(name: &'static str, extensions: &'static [&'static str]) -> Self {
        Self { name, extensions }
    }
}

/// The system's file dialog. Neither call may block.
pub trait Dialog: Send + Sync {
    /// Opens it for the control `asker`.
    fn open(&self, asker: Id, kind: FileKind, is_saving: bool);

    /// What was chosen for `asker`, once.
    fn take(&self, asker: Id) -> Option<PathBuf>;
}

/// Gives a window its dialog.
pub fn set_dialog(context: &Context, dialog: Arc<dyn Dialog>) {
    context.data_mut(|data| data.insert_temp(Id::NULL, dialog));
}

/// The name that a page's file field has been given since the last call. It may be the name that it
/// had, which asks for the file to be read again.
pub fn take_chosen(context: &Context) -> Option<String> {
    context.data_mut(|data| data.remove_temp::<Chosen>(Id::NULL)).map(|chosen| chosen.0)
}

#[derive(Clone, Default)]
struct Chosen(String);

/// A button that asks for a file to read.
pub fn open_button(ui: &mut Ui, label: &str, kind: FileKind) -> Option<PathBuf> {
    let button = ui.button(label);
    ask(ui, &button, kind, false)
}

/// A button that asks for a file to write.
pub fn save_button(ui: &mut Ui, label: &str, kind: FileKind) -> Option<PathBuf> {
    let button = ui.button(label);
    ask(ui, &button, kind, true).map(|path| with_extension(path, kind))
}

/// The end of a name such as `Studio 7.1` is no extension.
fn with_extension(mut path: PathBuf, kind: FileKind) -> PathBuf {
    let start = path.extension().and_then(|it| it.as_encoded_bytes().first());
    if !start.is_some_and(u8::is_ascii_alphabetic) {
        path.add_extension(kind.extensions.first().unwrap_or(&""));
    }
    path
}

/// Shows the file that a setting names, across the width, and returns whether it was changed.
/// An empty name is no file, and shows `placeholder`.
pub(crate) fn file_field(
    ui: &mut Ui,
    kind: FileKind,
    name: &mut String,
    placeholder: &str,
) -> bool {
    let shown = ui.horizontal(|ui| {
        ui.spacing_mut().item_spacing.x = 2.0;
        let size = vec2((ui.available_width() - 2.0 * (theme::ROW + 2.0)).max(60.0), theme::ROW);
        let (rect, field) = ui.allocate_exact_size(size, Sense::click());
        field.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), kind.name));
        ui.painter().rect_filled(rect, theme::RADIUS, theme::WELL);
        let (text, colour) = match Path::new(name).file_name() {
            Some(file) => (file.to_string_lossy(), theme::TEXT),
            None => (placeholder.into(), theme::FAINT),
        };
        caption(ui, rect.shrink2(vec2(8.0, 0.0)), Align2::LEFT_CENTER, &text, colour);
        let field = field.on_hover_text(if name.is_empty() {
            "Click to choose a file"
        } else {
            name.as_str()
        });
        if icon_button(ui, Icon::Folder, "Browse").clicked() {
            match dialog(ui) {
                Some(dialog) => dialog.open(field.id, kind, false),
                None => Popup::open_id(ui.ctx(), Popup::default_response_id(&field)),
            }
        }
        let removal = ui
            .add_enabled_ui(!name.is_empty(), |ui| icon_button(ui, Icon::Cross, "Remove the file"));
        let chosen = ask(ui, &field, kind, false).map(|path| path.to_string_lossy().into_owned());
        chosen.or(removal.inner.clicked().then(String::new))
    });
    let Some(chosen) = shown.inner else { return false };
    ui.data_mut(|data| data.insert_temp(Id::NULL, Chosen(chosen.clone())));
    *name = chosen;
    true
}

fn dialog(ui: &Ui) -> Option<Arc<dyn Dialog>> {
    ui.data(|data| data.get_temp(Id::NULL))
}

/// A click on `button` opens a field named `Path` under it.
fn ask(ui: &Ui, button: &Response, kind: FileKind, is_saving: bool) -> Option<PathBuf> {
    let (dialog, memory) = (dialog(ui), button.id.with("path"));
    let popup = Popup::from_toggle_button_response(button)
        .close_behavior(PopupCloseBehavior::CloseOnClickOutside);
    let typed = popup.accessible_name("Choose a file").gap(4.0).show(|ui| {
        let mut text: String = ui.data(|data| data.get_temp(memory)).unwrap_or_default();
        let row = ui.horizontal(|ui| {
            let field =
                TextEdit::singleline(&mut text).hint_text("Type or paste a path, then Enter");
            let field = ui.add(field.desired_width(320.0)).accessible_name("Path");
            let is_entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            if ui.memory(|memory| memory.focused().is_none()) && !is_entered {
                field.request_focus();
            }
            if let Some(dialog) = &dialog
                && ui.button("Browse…").clicked()
            {
                dialog.open(button.id, kind, is_saving);
                ui.close();
            }
            is_entered
        });
        let path = typed_path(&text).filter(|_| row.inner);
        if path.is_some() {
            text.clear();
            ui.close();
        }
        ui.data_mut(|data| data.insert_temp(memory, text));
        path
    });
    typed.and_then(|shown| shown.inner).or_else(|| dialog?.take(button.id))
}

/// Takes a path as file managers and shells copy it.
fn typed_path(text: &str) -> Option<PathBuf> {
    let text = text.trim().trim_matches(['"', '\'']);
    if let Some(path) = text.strip_prefix("file://") {
        return Some(path_of_url(path).into());
    }
    match text.strip_prefix("~/").zip(std::env::home_dir()) {
        Some((rest, home)) => Some(home.join(rest)),
        None => (!text.is_empty()).then(|| text.into()),
    }
}

/// Undoes the escapes of RFC 8089, and its slash before a drive letter.
fn path_of_url(path: &str) -> String {
    let has_drive = matches!(path.as_bytes(), [b'/', _, b':', ..]);
    let mut parts = path[has_drive.into()..].split('%');
    let mut bytes = Vec::from(parts.next().unwrap_or_default());
    for part in parts {
        match part.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([&[byte], &part.as_bytes()[2..]].concat()),
            None => bytes.extend([b"%", part.as_bytes()].concat()),
        }
    }
    String::from_utf8_lossy(&bytes).into_owned()
}

#[test]
fn copied_urls_and_names_with_dots_come_to_the_paths_that_were_meant() {
    assert_eq!(typed_path("file:///a/caf%C3%A9%20hall%.wav"), Some("/a/café hall%.wav".into()));
    assert_eq!(typed_path("file:///C:/a.wav"), Some("C:/a.wav".into()));
    for (typed, saved) in [("a", "a.wav"), ("a 7.1", "a 7.1.wav"), ("a.flac", "a.flac")] {
        assert_eq!(with_extension(typed.into(), FileKind::AUDIO), Path::new(saved));
    }
}

#[test]
fn a_typed_path_becomes_the_name_and_can_be_removed() {
    use egui_kittest::kittest::Queryable;
    let show = |ui: &mut Ui, name: &mut String| _ = file_field(ui, FileKind::AUDIO, name, "None");
    let mut page = crate::testing::window(String::new(), show);
    page.get_by_label("Audio").click();
    page.run_steps(4);
    page.get_by_label("Path").type_text(" \"/rooms/great hall.wav\" ");
    page.key_press(Key::Enter);
    page.run_steps(4);
    assert_eq!(page.state(), "/rooms/great hall.wav");
    assert_eq!(take_chosen(&page.ctx).as_ref(), Some(page.state()));
    page.get_by_label("Remove the file").click();
    page.run_steps(2);
    assert_eq!(page.state(), "");
}
