//! The editor: a header with presets, layout, meters and bypass, over the entry's own page.

use std::slice::from_ref;
use std::sync::Arc;

use egui::Ui;
use periphon_formats::chain::to_toml;
use periphon_ui::{Edit, body, entry_page, header};

use super::Described;
use super::presets::{self, Wish};
use super::workshop::{Content, Workshop};
use crate::editor::{Editor, Host};

pub(super) fn editor<D: Described>(title: &'static str, workshop: &Arc<Workshop<D>>) -> Editor {
    let shared = Arc::clone(workshop);
    Editor::new(title, &workshop.shell.window, move |ui, host| show(ui, host, &shared))
}

/// The page works on a copy of the entry. What it has changed then goes to the host or the state.
fn show<D: Described>(ui: &mut Ui, host: &Host, workshop: &Workshop<D>) {
    let mut knobs = workshop.knobs.edit(host);
    let mut before = Content::clone(&workshop.content.get());
    (0..knobs.knobs().len())
        .for_each(|index| before.entry.knobs_mut().set(index, knobs.value(index)));
    let mut draft = before.clone();
    let shell = &workshop.shell;

    header(ui, D::NAME, &[], &mut 0, |ui| {
        shell.tools(ui, host, &mut draft.custom_layout);
        if let Err(cause) = preset_menu(ui, &mut draft) {
            host.complain(cause);
        }
    });
    let data = (&before.files, before.custom_layout.as_ref());
    let begun = shell.surround(ui, data, workshop.content.refusal(), |ui, around| {
        body(ui, |ui| entry_page(ui, &mut draft.entry, around))
    });
    begun.into_iter().for_each(|index| knobs.begin(index));

    let entries = [&before.entry, &draft.entry].map(from_ref);
    if let Err(cause) =
        shell.take_files(ui, entries, &mut draft.files, draft.custom_layout.as_ref())
    {
        return host.complain(cause);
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
        host.note_edit();
        ui.ctx().request_repaint();
    }
}

fn preset_menu<D: Described>(ui: &mut Ui, draft: &mut Content<D>) -> Result<(), String> {
    let (name, entry) = match presets::menu(ui, D::PRODUCT.presets, draft.preset.as_deref()) {
        None => return Ok(()),
        Some(Wish::Initial) => (presets::INITIAL.to_owned(), (D::PRODUCT.entry)()),
        Some(Wish::Load(loaded)) => presets::pick(&D::PRODUCT, loaded)?,
        Some(Wish::Save(path)) => {
            (presets::write(&path, &to_toml(from_ref(&draft.entry)))?, draft.entry.clone())
        }
    };
    (draft.preset, draft.entry) = (Some(name), entry);
    Ok(())
}
