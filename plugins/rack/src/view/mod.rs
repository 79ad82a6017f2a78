//! The editor: the chain, the macros' targets and the node as pages, over a strip of the macros.

mod macros;
mod node;

use std::sync::Arc;

use egui::{ScrollArea, Ui};
use periphon_formats::chain::{Macro, to_toml_with_macros};
use periphon_plugin_kit::editor::{Editor, Host};
use periphon_plugin_kit::processor::presets::{self, Wish};
use periphon_ui::{Edit, body, chain_editor, header};

use crate::content::Content;
use crate::workshop::Workshop;

const PAGES: [&str; 3] = ["Chain", "Macros", "Node"];

pub(crate) fn editor(title: &'static str, workshop: &Arc<Workshop>) -> Editor {
    let (shared, mut page) = (Arc::clone(workshop), 0);
    Editor::new(title, &workshop.shell.window, move |ui, host| show(ui, host, &shared, &mut page))
}

/// The pages work on a copy of the content. What they have changed then goes to the host or the state.
fn show(ui: &mut Ui, host: &Host, workshop: &Workshop, page: &mut usize) {
    let (shell, mut parameters) = (&workshop.shell, workshop.macros.edit(host));
    let mut before = workshop.content.get().with_macros_at(|index| parameters.value(index));
    let mut draft = before.clone();

    header(ui, "Rack", &PAGES, page, |ui| {
        shell.tools(ui, host, &mut draft.custom_layout);
        if let Err(cause) = preset_menu(ui, &mut draft) {
            host.complain(cause);
        }
    });
    let state = node::State::of(workshop, &draft.remote);
    macros::strip(ui, &mut parameters, &draft.macros, |ui| state.summary(ui));
    let data = (&before.files, before.custom_layout.as_ref());
    shell.surround(ui, data, workshop.content.refusal(), |ui, around| {
        body(ui, |ui| match *page {
            0 => {
                let chain = draft.chain.clone();
                let scrolled = ScrollArea::vertical().auto_shrink(false);
                if scrolled.show(ui, |ui| chain_editor(ui, &mut draft.chain, around)).inner {
                    macros::follow_knobs(&mut draft, &chain);
                    draft.follow_entries(&chain);
                }
            }
            1 => macros::page(ui, &mut draft),
            _ => node::page(ui, &mut draft.remote, &state),
        });
    });

    let entries = [&before.chain[..], &draft.chain];
    if let Err(cause) =
        shell.take_files(ui, entries, &mut draft.files, draft.custom_layout.as_ref())
    {
        return host.complain(cause);
    }
    for (index, (old, new)) in before.macros.iter_mut().zip(&draft.macros).enumerate() {
        if std::mem::replace(&mut old.percent, new.percent) != new.percent {
            parameters.change(index, new.percent);
        }
    }
    if draft != before {
        workshop.store(draft);
        host.note_edit();
        ui.ctx().request_repaint();
    }
}

/// A preset leaves the node and the layout alone.
fn preset_menu(ui: &mut Ui, draft: &mut Content) -> Result<(), String> {
    draft.preset = Some(match presets::menu(ui, crate::PRESETS, draft.preset.as_deref()) {
        None => return Ok(()),
        Some(Wish::Initial) => {
            (draft.chain, draft.macros) = Default::default();
            presets::INITIAL.to_owned()
        }
        Some(Wish::Load(loaded)) => {
            let (name, file) = loaded?;
            (draft.chain, draft.macros) = (file.entries().to_vec(), file.macros().to_vec());
            name
        }
        Some(Wish::Save(path)) => {
            let used = draft.macros.iter().rposition(|it| *it != Macro::default());
            let macros = &draft.macros[..used.map_or(0, |last| last + 1)];
            presets::write(&path, &to_toml_with_macros(&draft.chain, macros))?
        }
    });
    draft.macros.resize(Macro::MOST, Macro::default());
    Ok(())
}
