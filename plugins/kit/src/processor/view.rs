//! The editor: a header with presets, layout, meters and bypass, over the entry's own page.

use std::sync::Arc;

use egui::{Button, Popup, PopupCloseBehavior, Ui, vec2};
use periphon_engine::chain::Entry;
use periphon_engine::processor::Format;
use periphon_formats::layout;
use periphon_ui::files::{self, FileKind};
use periphon_ui::{
    Edit, Icon, Severity, Surroundings, body, control, entry_page, header, icon_button, meters,
    status_bar, theme,
};

use super::workshop::{BYPASS, CUSTOM, Content, LAYOUT, Workshop};
use super::{Described, presets};
use crate::editor::{Editor, Host};
use crate::lock;

/// What pages are drawn for until the host names a rate.
const USUAL_SAMPLE_RATE: f64 = 48_000.0;
const LAYOUT_FILES: FileKind =
    FileKind { name: "Layout", extensions: &["toml", "json", "xml", "asd", "yaml", "csv", "tsv"] };

pub(super) fn editor<D: Described>(title: &'static str, workshop: &Arc<Workshop<D>>) -> Editor {
    let shared = Arc::clone(workshop);
    Editor::new(title, &workshop.window, move |ui, host| show(ui, host, &shared))
}

/// The page works on a copy of the entry. What it has changed then goes to the host or the state.
fn show<D: Described>(ui: &mut Ui, host: &Host, workshop: &Workshop<D>) {
    let mut knobs = workshop.knobs.edit(host);
    let mut before = Content::clone(&workshop.content.get());
    (0..knobs.knobs().len())
        .for_each(|index| before.entry.knobs_mut().set(index, knobs.value(index)));
    let mut draft = before.clone();
    let sample_rate = lock(&workshop.sample_rate).unwrap_or(USUAL_SAMPLE_RATE);
    let (layout, layout_problem) = workshop.layout(workshop.layout_index(), &before);

    header(ui, D::NAME, &[], &mut 0, |ui| tools(ui, host, workshop, &mut draft));
    if let Some(reason) = workshop.content.refusal() {
        status_bar(ui, Severity::Error, &format!("The saved settings were not loaded: {reason}."));
    }
    if let Some(cause) = lock(&workshop.failure).clone() {
        status_bar(ui, Severity::Error, &format!("These settings are not playing: {cause}."));
    }
    if let Some(problem) = layout_problem {
        status_bar(ui, Severity::Warning, &problem);
    }

    let (taps, library) = (&workshop.taps, workshop.library(&before.files));
    let (input, output, events) = (taps.input.samples(), taps.output.samples(), taps.take_events());
    let mut around = Surroundings::new(Format::new(sample_rate, workshop.channels, &*library));
    around.format.layout = layout.as_ref();
    (around.transport, around.input, around.output, around.events) =
        (taps.transport(), &input, &output, &events);
    let begun = body(ui, |ui| entry_page(ui, &mut draft.entry, &around));
    begun.into_iter().for_each(|index| knobs.begin(index));

    let chosen = files::take_chosen(ui.ctx());
    if let Err(cause) = take_files(workshop, &before, &mut draft, chosen.as_deref(), sample_rate) {
        return host.complain(format!("{cause}. Nothing has changed."));
    }
    for index in 0..knobs.knobs().len() {
        let value = draft.entry.knobs().get(index);
        if value != before.entry.knobs().get(index) {
            knobs.change(index, value);
            before.entry.knobs_mut().set(index, value);
        }
    }
    if (&draft.entry, &draft.files, &draft.preset, &draft.custom_layout)
        != (&before.entry, &before.files, &before.preset, &before.custom_layout)
    {
        workshop.store(draft);
        ui.ctx().request_repaint();
    }
}

/// Stores the files that `draft` names. New ones are tried out first, so a bad one never replaces
/// what is playing.
fn take_files<D: Described>(
    workshop: &Workshop<D>,
    before: &Content<D>,
    draft: &mut Content<D>,
    read_again: Option<&str>,
    sample_rate: f64,
) -> Result<(), String> {
    if read_again.is_none() && draft.entry.files() == Entry::clone(&before.entry).files() {
        return Ok(());
    }
    draft.files = before
        .files
        .for_names(draft.entry.files(), read_again)
        .map_err(|error| error.to_string())?;
    workshop.chain(draft, workshop.layout_index(), sample_rate).map(drop)
}

/// From the right to the left.
fn tools<D: Described>(ui: &mut Ui, host: &Host, workshop: &Workshop<D>, draft: &mut Content<D>) {
    let mut own = workshop.own.edit(host);
    control(&mut own, BYPASS).colour(theme::WARNING).toggle(ui);
    let peaks = workshop.taps.output.take_peaks(workshop.channels);
    let is_wide = peaks.len() > 2;
    meters(ui, "Output", &peaks, vec2(80.0, if is_wide { theme::ROW } else { 12.0 }), is_wide);
    if D::PRODUCT.uses_layout {
        if own.value(LAYOUT) as usize == CUSTOM
            && let Some(path) = files::open_button(ui, "Load…", LAYOUT_FILES)
        {
            match layout::find(&path.to_string_lossy(), "".as_ref()) {
                Ok(layout) => draft.custom_layout = Some(layout),
                Err(error) => host.complain(error),
            }
        }
        control(&mut own, LAYOUT).width(104.0).field(ui);
    }
    match preset_menu(ui, draft) {
        Some(Ok((name, entry))) => (draft.preset, draft.entry) = (Some(name), entry),
        Some(Err(cause)) => host.complain(cause),
        None => {}
    }
}

fn preset_menu<D: Described>(ui: &mut Ui, draft: &Content<D>) -> Option<presets::Loaded> {
    const INITIAL: &str = "Default";
    let product = D::PRODUCT;
    let mut loaded = None;
    ui.spacing_mut().item_spacing.x = 4.0;
    if let Some(path) = files::save_button(ui, "Save", presets::FILES) {
        loaded = Some(presets::write(&draft.entry, &path).map(|name| (name, draft.entry.clone())));
    }
    if let Some(path) = files::open_button(ui, "Open", presets::FILES) {
        loaded = Some(presets::read(&product, &path));
    }
    let built_in = product.presets.iter().map(|(name, _)| presets::title(name));
    let names: Vec<String> = [INITIAL.to_owned()].into_iter().chain(built_in).collect();
    let shown = draft.preset.as_deref().unwrap_or(INITIAL);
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
        Some(0) => Some(Ok((INITIAL.to_owned(), (product.entry)()))),
        Some(place) => presets::built_in(&product, place - 1),
        None => loaded,
    }
}
