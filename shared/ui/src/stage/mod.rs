//! The pages of the plugins that play on a layout: the stage, the room, and the outputs.
//!
//! A page edits plain values, a [`Console`] and a [`Project`]. The plugin passes on to its host what
//! has changed, and carries out the [`Request`]s.

mod bridge;
mod footer;
mod glyphs;
mod headphones;
mod inspector;
mod layout_page;
mod levels;
mod list;
mod map;
mod monitor;
mod network;
mod numbers;
mod objects;
mod overlay;
mod room;
mod scenery;
mod selection;
mod sketch;
mod speaker_table;
mod speakers;
#[cfg(test)]
mod tests;
mod views;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use egui::{Color32, Frame, Panel, Ui};
use periphon_engine::console::{Console, Project};
use periphon_engine::{Hrtf, Layout};

use self::footer::footer;
use self::headphones::HeadphonesPage;
use self::layout_page::LayoutPage;
pub use self::monitor::MonitorPages;
pub use self::network::{Network, Traffic};
use self::selection::Selection;
use self::speakers::SpeakersPage;
use self::views::Views;
use crate::files::{FileKind, save_button};
use crate::{Surroundings, body, chain_editor, header, theme};

const SCENE: FileKind = FileKind { name: "Scene", extensions: &["toml"] };

/// Work on files that the user has asked for. It is too slow for a frame, and may fail.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Request {
    /// Makes a layout file the custom layout, and chooses it.
    LoadLayout(PathBuf),
    /// Writes the chosen layout, with its chains.
    SaveLayout(PathBuf),
    /// Puts a SOFA file in force, if it is sound.
    LoadHrtf(PathBuf),
    /// The same for a headphone filter.
    LoadHeadphoneEq(PathBuf),
    /// Writes the scene as a file for `periphon render`.
    Export(PathBuf),
}

impl Request {
    /// The file to read or to write.
    pub fn path(&self) -> &Path {
        use Request::{Export, LoadHeadphoneEq, LoadHrtf, LoadLayout, SaveLayout};
        let (Export(path)
        | LoadHeadphoneEq(path)
        | LoadHrtf(path)
        | LoadLayout(path)
        | SaveLayout(path)) = self;
        path
    }
}

/// What the pages edit and show, for one frame.
#[non_exhaustive]
pub struct Desk<'a> {
    /// The knobs.
    pub console: &'a mut Console,
    /// The rest.
    pub project: &'a mut Project,
    /// The rate, the files, and the song's position as motion sees it.
    pub around: Surroundings<'a>,
    /// The largest amplitude of each object since the last frame.
    pub object_peaks: &'a [f32],
    /// The same of each output.
    pub output_peaks: &'a [f32],
    /// The HRTF that headphones are rendered with, once it is ready.
    pub hrtf: Option<&'a Arc<Hrtf>>,
    /// What its file holds, in words, unless it is the built-in one.
    pub hrtf_facts: &'a str,
    /// What the host is told.
    pub latency_samples: usize,
    /// Where a monitor's test signal sounds, counted from 0.
    pub tested_channel: Option<usize>,
    /// OSC, where there is any.
    pub network: Option<Network<'a>>,
    /// The pages add to it.
    pub requests: Vec<Request>,
}

impl<'a> Desk<'a> {
    /// With nothing playing.
    pub fn new(
        console: &'a mut Console,
        project: &'a mut Project,
        around: Surroundings<'a>,
    ) -> Self {
        Self {
            console,
            project,
            around,
            object_peaks: &[],
            output_peaks: &[],
            hrtf: None,
            hrtf_facts: "",
            latency_samples: 0,
            tested_channel: None,
            network: None,
            requests: Vec::new(),
        }
    }

    fn layout(&self) -> Option<Layout> {
        self.console.output.layout(self.project).cloned()
    }

    /// Whether the outputs carry the chosen layout's own channels.
    fn plays_layout(&self) -> bool {
        let (settings, _) = self.console.rig_settings(self.project);
        self.layout().is_some_and(|layout| settings.output_layout() == layout)
    }

    fn name(&self, object: usize) -> String {
        match self.project.object(object).name.as_str() {
            "" => format!("Object {}", object + 1),
            name => name.to_owned(),
        }
    }

    fn colour(&self, object: usize) -> Color32 {
        theme::object_colour(self.project.object(object).colour.unwrap_or(object))
    }
}

/// A column at the left or the right of a page.
fn column(ui: &mut Ui, panel: Panel, width: f32, contents: impl FnOnce(&mut Ui)) {
    let panel = panel.exact_size(width).resizable(false).show_separator_line(false);
    panel.frame(Frame::NONE).show(ui, contents);
}

/// A [`column`] of panels that scrolls, with a gap on its inner side.
fn side_panels(ui: &mut Ui, is_left: bool, width: f32, contents: impl FnOnce(&mut Ui)) {
    let panel = if is_left { Panel::left("panels") } else { Panel::right("panels") };
    column(ui, panel, width, |ui| {
        egui::ScrollArea::vertical().auto_shrink(false).show(ui, contents);
    });
    gap(ui, is_left);
}

fn gap(ui: &mut Ui, is_left: bool) {
    let panel = if is_left { Panel::left("left gap") } else { Panel::right("right gap") };
    column(ui, panel, theme::GAP, |_| ());
}

/// A sentence of explanation.
fn hint(ui: &mut Ui, text: impl Into<String>) {
    ui.add(
        egui::Label::new(egui::RichText::new(text).font(theme::LABEL).color(theme::FAINT)).wrap(),
    );
}

/// The Spatializer's window.
#[derive(Default)]
pub struct Spatializer {
    page: usize,
    selection: Selection,
    views: Views,
    inspector_tab: usize,
    layout: LayoutPage,
    speakers: SpeakersPage,
    headphones: HeadphonesPage,
}

impl Spatializer {
    const PAGES: [&str; 7] =
        ["Stage", "Filters", "Room", "Layout", "Speakers", "Headphones", "OSC"];

    /// Draws a frame.
    pub fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        header(ui, "Spatializer", &Self::PAGES, &mut self.page, |ui| {
            desk.requests.extend(save_button(ui, "Export scene", SCENE).map(Request::Export));
        });
        footer(ui, desk);
        self.views.follow(ui, desk);
        let page = Self::PAGES[self.page];
        body(ui, |ui| {
            ui.push_id(page, |ui| match page {
                "Stage" => {
                    list::show(ui, desk, &mut self.selection, &self.views.object_levels_db);
                    side_panels(ui, false, 286.0, |ui| {
                        let (tab, sketch) = (&mut self.inspector_tab, &mut self.views.sketch);
                        inspector::show(ui, desk, &self.selection, tab, sketch);
                    });
                    self.views.show(ui, desk, &mut self.selection);
                }
                "Filters" => {
                    list::show(ui, desk, &mut self.selection, &self.views.object_levels_db);
                    let object = self.selection.first();
                    ui.push_id(object, |ui| {
                        desk.project.edit_object(object, |it| {
                            chain_editor(ui, &mut it.chain, &desk.around)
                        });
                    });
                }
                "Room" => {
                    side_panels(ui, false, 540.0, |ui| room::panels(ui, desk));
                    self.views.show(ui, desk, &mut self.selection);
                }
                "OSC" => network::page(ui, desk),
                "Layout" => self.layout.show(ui, desk),
                "Speakers" => self.speakers.show(ui, desk),
                _ => {
                    let listener = desk.console.listener.pose();
                    let point =
                        desk.console.position(self.selection.first(), &desk.around.transport);
                    let direction =
                        listener.rotation().transpose() * (point.point() - listener.position);
                    self.headphones.show(ui, desk, direction);
                }
            })
        });
    }
}
