//! The page on which speakers are chosen, loaded and placed.

use egui::{Align2, TextEdit, Ui};
use periphon_engine::console::Output;
use periphon_engine::{Layout, LayoutError, LayoutKind, Pose, Renderer, Speaker};

use super::map::{Camera, Map, Plane, bounds, nudged};
use super::speaker_table::SpeakerTable;
use super::{Desk, Request, glyphs, hint, side_panels};
use crate::files::{FileKind, open_button, save_button};
use crate::{Editing, Severity, banner, knob_strip, panel, theme};

const WRITTEN: FileKind = FileKind { name: "Layout", extensions: &["toml", "json", "csv", "tsv"] };

/// Built-in and custom layouts, their files, and the settings of the renderer.
#[derive(Default)]
pub(super) struct LayoutPage {
    /// The layout that `speakers` came from, or went into last.
    source: Option<Layout>,
    /// In the order of the table. While they have a `mistake`, the last valid layout plays on.
    speakers: Vec<Speaker>,
    mistake: Option<LayoutError>,
    table: SpeakerTable,
    cameras: [Camera; 3],
}

impl LayoutPage {
    /// Fills the room that `ui` has.
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let layout = desk.layout();
        if layout != self.source {
            self.speakers = layout.iter().flat_map(Layout::speakers).cloned().collect();
            (self.source, self.mistake) = (layout.clone(), None);
        }
        let is_custom = desk.console.output.layout == Output::CUSTOM;
        let has_speakers = layout.as_ref().is_none_or(|it| it.kind() == LayoutKind::Speakers);
        // Editing a built-in layout must not overwrite the user's own without a word.
        let is_editable = has_speakers && (is_custom || desk.project.custom_layout.is_none());
        let mut name =
            layout.as_ref().filter(|_| is_custom).map_or("My layout", Layout::name).to_owned();
        let (before, mut is_adopted) = ((name.clone(), self.speakers.clone()), false);
        side_panels(ui, true, 520.0, |ui| {
            panel(ui, "Layout", |ui| {
                ui.horizontal(|ui| {
                    desk.requests
                        .extend(open_button(ui, "Load", FileKind::LAYOUT).map(Request::LoadLayout));
                    ui.add_enabled_ui(has_speakers && layout.is_some(), |ui| {
                        desk.requests
                            .extend(save_button(ui, "Save", WRITTEN).map(Request::SaveLayout));
                    });
                    if is_custom {
                        ui.add(TextEdit::singleline(&mut name).desired_width(f32::INFINITY))
                            .accessible_name("Layout name");
                    } else if has_speakers && !is_editable {
                        is_adopted = ui
                            .button("Replace the custom layout with this one, to edit it")
                            .clicked();
                    }
                });
                hint(
                    ui,
                    "Choose a built-in layout in the bar below, or load a file from Periphon, IEM, SPARTA, \
                    SSR, SpatGRIS, WONDER, EAR or a spreadsheet. An edit makes it the custom layout.",
                );
                if let Some(mistake) = &self.mistake {
                    banner(ui, Severity::Error, &format!("Not in use yet: {mistake}."));
                }
            });
            renderer(ui, desk);
            let (faulty, outputs) = (self.faulty(), desk.console.speakers.len());
            ui.add_enabled_ui(is_editable, |ui| {
                self.table.show(ui, &mut self.speakers, has_speakers, faulty, outputs)
            });
        });
        self.maps(ui, has_speakers, is_editable);
        if is_adopted || (&name, &self.speakers) != (&before.0, &before.1) {
            self.mistake = Layout::new(name, self.speakers.clone())
                .map(|layout| {
                    desk.console.output.layout = Output::CUSTOM;
                    desk.project.custom_layout = Some(layout.clone());
                    self.source = Some(layout);
                })
                .err();
        }
    }

    fn faulty(&self) -> Option<usize> {
        match self.mistake {
            Some(LayoutError::Speaker { index, .. }) => Some(index),
            _ => None,
        }
    }

    fn maps(&mut self, ui: &Ui, has_speakers: bool, is_editable: bool) {
        let (faulty, count) = (self.faulty(), if has_speakers { self.speakers.len() } else { 0 });
        let speakers = &mut self.speakers[..count];
        let sight = bounds(speakers.iter().map(|speaker| speaker.position));
        for (plane, rect) in
            Plane::ALL.into_iter().zip(Plane::split(ui.available_rect_before_wrap()))
        {
            let map = Map::new(ui, rect, plane, &mut self.cameras[plane as usize], sight);
            map.grid();
            glyphs::head(&map, &Pose::default(), &Pose::default(), false);
            let marks = [(faulty, theme::ERROR), (self.table.chosen, theme::ACCENT)];
            glyphs::speakers(&map, speakers, &[], |index| {
                marks.iter().find(|it| it.0 == Some(index)).map(|it| it.1)
            });
            if !has_speakers && plane == Plane::Top {
                map.caption(
                    Align2::CENTER_BOTTOM,
                    "These outputs are not loudspeakers",
                    theme::MUTED,
                );
            }
            for (index, cabinet) in glyphs::cabinets(&map, speakers).into_iter().enumerate() {
                let speaker = &mut speakers[index];
                map.painter.circle_filled(map.at(speaker.position), 1.5, theme::MUTED);
                if plane == Plane::Top && cabinet.radius > 7.0 && speaker.channel > 0 {
                    map.painter.text(
                        cabinet.centre,
                        Align2::CENTER_CENTER,
                        speaker.channel,
                        theme::SMALL,
                        theme::TEXT,
                    );
                }
                let name = format!("Speaker {}", speaker.name);
                let handle = map.handle(
                    ui,
                    ("speaker", index),
                    cabinet.centre,
                    cabinet.radius.max(4.0),
                    &name,
                );
                if handle.clicked() || handle.drag_started() {
                    self.table.chosen = Some(index);
                }
                if let Some(step) = nudged(&map, &handle).filter(|_| is_editable) {
                    speaker.position += step;
                }
            }
        }
    }
}

/// The settings of the renderer in use, if it has any.
fn renderer(ui: &mut Ui, desk: &mut Desk<'_>) {
    use periphon_engine::console::Section;
    let (title, section) = match desk.console.rig_settings(desk.project).0.renderer {
        Renderer::Dbap => ("Distance-based panning", Section::Dbap),
        Renderer::Ambisonic => ("Ambisonic decoder", Section::Decoding),
        Renderer::Wfs => ("Wave field synthesis", Section::Wfs),
        Renderer::Transaural => ("Crosstalk cancellation", Section::Transaural),
        _ => return,
    };
    panel(ui, title, |ui| knob_strip(ui, &mut Editing::new(desk.console.knobs_mut(section)), ""));
}
