//! The page of each speaker's trim and chain, and of alignment and bass management.

use egui::{Align, Align2, Panel, Popup, Role, ScrollArea, Sense, Ui, UiBuilder, WidgetInfo, vec2};
use periphon_engine::console::{Project, Trim};
use periphon_engine::{Layout, Speaker};

use super::list::mute_and_solo;
use super::numbers::Number;
use super::{Desk, column, gap, glyphs, hint};
use crate::controls::caption;
use crate::{
    Editing, Severity, banner, chain_editor, control, knob_rows, meters, panel, panel_with, theme,
};

const ROW: f32 = 26.0;

/// Trims, chains, alignment, bass management and the seat.
#[derive(Default)]
pub(super) struct SpeakersPage {
    /// Counted from 0.
    channel: usize,
}

impl SpeakersPage {
    /// Fills the room that `ui` has.
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let layout = desk.layout();
        let is_output =
            |speaker: &&Speaker| (1..=desk.console.speakers.len()).contains(&speaker.channel);
        let speakers: Vec<&Speaker> =
            layout.iter().flat_map(glyphs::standing).filter(is_output).collect();
        let Some(&chosen) =
            speakers.iter().find(|it| it.channel == self.channel + 1).or(speakers.first())
        else {
            let name = layout.as_ref().map_or("custom", Layout::name);
            banner(
                ui,
                Severity::Note,
                &format!("The layout {name} has no loudspeakers. Choose another in the bar below."),
            );
            return;
        };
        self.channel = chosen.channel - 1;
        let is_playing = desk.plays_layout();
        if !is_playing {
            banner(
                ui,
                Severity::Note,
                "Chains, alignment and bass management are for the real speakers, and are not heard now.",
            );
        }
        column(ui, Panel::left("speakers"), 330.0, |ui| {
            panel(ui, "Speakers", |ui| {
                ui.spacing_mut().item_spacing.y = 0.0;
                ScrollArea::vertical().auto_shrink(false).show_rows(
                    ui,
                    ROW,
                    speakers.len(),
                    |ui, visible| {
                        speakers[visible]
                            .iter()
                            .for_each(|speaker| self.row(ui, desk, speaker, is_playing));
                    },
                );
            });
        });
        gap(ui, true);
        column(ui, Panel::bottom("whole"), 150.0, |ui| {
            ui.add_space(theme::GAP);
            whole(ui, desk);
        });
        ui.horizontal(|ui| {
            ui.heading(format!("{} on channel {}", chosen.name, chosen.channel));
            copy_menu(ui, desk.project, chosen, &speakers);
        });
        let mut chain = desk.project.speaker_chains.remove(&self.channel).unwrap_or_default();
        ui.push_id(self.channel, |ui| chain_editor(ui, &mut chain, &desk.around));
        desk.project.speaker_chains.extend((!chain.is_empty()).then_some((self.channel, chain)));
    }

    fn row(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, speaker: &Speaker, is_playing: bool) {
        let (channel, rect) =
            (speaker.channel - 1, ui.allocate_space(vec2(ui.available_width(), ROW)).1);
        let (left, right) = rect.split_left_right_at_x(rect.right() - 192.0);
        let (response, owner) = (
            ui.interact(left, ui.scope_id().with(channel), Sense::click()),
            format!("Speaker {}", speaker.channel),
        );
        response.widget_info(|| {
            WidgetInfo::selected(Role::Button, true, channel == self.channel, &owner)
        });
        if response.clicked() {
            self.channel = channel;
        }
        if channel == self.channel || response.hovered() {
            let share = if channel == self.channel { 0.16 } else { 0.06 };
            ui.painter().rect_filled(rect, theme::RADIUS, theme::ACCENT.gamma_multiply(share));
        }
        let (number, name) = left.split_left_right_at_x(left.left() + 30.0);
        caption(ui, number, Align2::CENTER_CENTER, &speaker.channel.to_string(), theme::FAINT);
        caption(
            ui,
            name.with_max_x(name.right() - 16.0),
            Align2::LEFT_CENTER,
            &speaker.name,
            theme::TEXT,
        );
        if desk.project.speaker_chains.contains_key(&channel) {
            ui.painter().circle_filled(name.right_center() - vec2(9.0, 0.0), 2.5, theme::SECOND);
        }
        let builder = UiBuilder::new().id_salt(("strip", channel)).max_rect(right);
        let mut ui = ui.new_child(builder.layout(egui::Layout::left_to_right(Align::Center)));
        ui.spacing_mut().item_spacing.x = 6.0;
        let peak = desk.output_peaks.get(channel).filter(|_| is_playing).map_or(0.0, |&it| it);
        meters(&mut ui, &format!("{owner} Level"), &[peak], vec2(56.0, 6.0), false);
        let trim = &mut desk.console.speakers[channel];
        trim_field(&mut ui, &owner, trim, 76.0);
        mute_and_solo(&mut ui, &owner, [&mut trim.mute, &mut trim.solo]);
    }
}

/// A field that is found as `owner` with `Trim`.
pub(super) fn trim_field(ui: &mut Ui, owner: &str, trim: &mut Trim, width: f32) {
    let knob = periphon_engine::knobs::Knobs::describe(trim).swap_remove(0);
    let number = Number::new(&format!("{owner} Trim"), knob.help, knob.unit, knob.scale, trim.trim);
    trim.trim = number.edited(|it| it.width(width).field(ui)).unwrap_or(trim.trim);
}

fn copy_menu(ui: &mut Ui, project: &mut Project, from: &Speaker, speakers: &[&Speaker]) {
    let button = ui
        .button("Copy the chain to")
        .on_hover_text("Replaces the chains of other speakers by this one.");
    Popup::menu(&button).accessible_name("Speakers to copy to").show(|ui| {
        ScrollArea::vertical().max_height(ui.spacing().combo_height).show(ui, |ui| {
            let [to_all, to_alike] =
                ["All speakers", "All speakers of this role"].map(|it| ui.button(it).clicked());
            ui.separator();
            let chain = project.speaker_chains.get(&(from.channel - 1)).cloned();
            for to in speakers.iter().filter(|to| to.channel != from.channel) {
                let is_chosen = ui.button(format!("{}  {}", to.channel, to.name)).clicked();
                if is_chosen || to_all || (to_alike && to.role == from.role) {
                    project.speaker_chains.remove(&(to.channel - 1));
                    project
                        .speaker_chains
                        .extend(chain.clone().map(|chain| (to.channel - 1, chain)));
                }
            }
        });
    });
}

/// What is done to the speakers as a whole.
fn whole(ui: &mut Ui, desk: &mut Desk<'_>) {
    let stage = &mut desk.console.stage;
    ui.columns(3, |columns| {
        let fill = |ui: &mut Ui| ui.take_available_height();
        panel(&mut columns[0], "Alignment", |ui| {
            fill(ui);
            knob_rows(ui, &mut Editing::new(&mut stage.alignment), "");
        });
        let switch = |ui: &mut Ui, edit: &mut Editing<'_, _>| _ = control(edit, "enabled").field(ui);
        panel_with(&mut columns[1], "Bass management", &mut Editing::new(&mut stage.bass), switch, |ui, edit| {
            fill(ui);
            ["hz", "order", "db"].into_iter().for_each(|key| _ = control(edit, key).row(ui));
        });
        panel(&mut columns[2], "Seat", |ui| {
            fill(ui);
            let mut edit = Editing::new(&mut desk.console.seat);
            for keys in [["x", "y", "z"], ["yaw", "pitch", "roll"]] {
                ui.horizontal(|ui| {
                    let width = (ui.available_width() - 2.0 * ui.spacing().item_spacing.x) / 3.0;
                    keys.into_iter().for_each(|key| _ = control(&mut edit, key).width(width).field(ui));
                });
            }
            hint(ui, "Where the head really is among the speakers: x, y and z, then yaw, pitch and roll.");
        });
    });
}
