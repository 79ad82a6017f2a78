//! The Monitor's window, and its first page: the room, the meters and the test signal.

#[cfg(test)]
mod tests;

use egui::{Align2, CursorIcon, RichText, Ui};
use periphon_engine::{DVec3, Layout, Monitor, Speaker, TestMode};

use super::map::{Camera, Map, Plane, bounds};
use super::{
    Desk, HeadphonesPage, LayoutPage, SpeakersPage, bridge, footer, glyphs, hint, levels,
    side_panels,
};
use crate::{Editing, Severity, banner, body, control, header, panel, rotaries, theme};

/// An input above this is taken to carry sound.
const SOUNDING_DB: f32 = -50.0;
const ANGLES: [(&str, &str); 3] = [("yaw", ""), ("pitch", ""), ("roll", "")];

/// The Monitor's window.
#[derive(Default)]
pub struct MonitorPages {
    page: usize,
    cameras: [Camera; 3],
    speaker_levels_db: Vec<f32>,
    input_levels_db: Vec<f32>,
    layout: LayoutPage,
    speakers: SpeakersPage,
    headphones: HeadphonesPage,
}

impl MonitorPages {
    const PAGES: [&str; 5] = ["Meters", "Layout", "Speakers", "Headphones", "OSC"];

    /// Draws a frame.
    pub fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        header(ui, "Monitor", &Self::PAGES, &mut self.page, |ui| {
            if desk.console.is_testing() {
                let text = RichText::new("Stop the test signal").color(theme::WELL);
                if ui.add(egui::Button::new(text).fill(theme::WARNING)).clicked() {
                    desk.console.test.mode = TestMode::Off;
                }
            }
        });
        footer(ui, desk);
        let page = Self::PAGES[self.page];
        body(ui, |ui| {
            ui.push_id(page, |ui| match page {
                "Meters" => self.meters(ui, desk),
                "OSC" => super::network::page(ui, desk),
                "Layout" => self.layout.show(ui, desk),
                "Speakers" => self.speakers.show(ui, desk),
                _ => {
                    let layout = desk.layout();
                    let first = layout.iter().flat_map(glyphs::standing).next();
                    let seat = desk.console.seat.pose();
                    let way = first.map_or(DVec3::Y, |speaker| speaker.position - seat.position);
                    self.headphones.show(ui, desk, seat.rotation().transpose() * way);
                }
            })
        });
    }

    fn meters(&mut self, ui: &mut Ui, desk: &mut Desk<'_>) {
        let (rig, _) = desk.console.rig_settings(desk.project);
        let (peaks, seconds) = (speaker_peaks(desk), ui.input(|input| input.unstable_dt));
        levels::follow(&mut self.speaker_levels_db, &peaks, seconds);
        levels::follow(&mut self.input_levels_db, desk.object_peaks, seconds);
        let inputs = desk.console.speakers.len();
        let used = match desk.console.input_order() {
            0 if rig.feeds_spare_outputs => inputs,
            0 => rig.layout.channels(),
            order => (order + 1).pow(2),
        };
        let unheard = self.input_levels_db.iter().enumerate().take(inputs).skip(used);
        let unheard = unheard.filter(|it| *it.1 > SOUNDING_DB).map(|it| it.0 + 1).next();
        bridge::show(ui, desk, &rig.layout, &peaks);
        side_panels(ui, false, 286.0, |ui| {
            test_panel(ui, desk);
            if desk.console.input_order() > 0 {
                panel(ui, "Listener in the AmbiX field", |ui| {
                    rotaries(ui, &mut Editing::new(&mut desk.console.listener), &ANGLES);
                });
            }
            panel(ui, "Monitor", |ui| {
                control(&mut Editing::new(&mut desk.console.output), "monitor").segments(ui);
                if rig.tracks_seat() {
                    rotaries(ui, &mut Editing::new(&mut desk.console.seat), &ANGLES);
                } else {
                    hint(ui, "Hear the layout on outputs 1 and 2, without its speakers.");
                }
            });
            if let Some(input) = unheard {
                let text = format!(
                    "Input {input} has sound, and only the first {used} are heard. \
                    Check the input and the layout in the bar below."
                );
                banner(ui, Severity::Warning, &text);
            }
        });
        let wears_headphones =
            rig.needs_hrtf() || desk.console.output.monitor == Monitor::Headphones;
        self.maps(ui, desk, &rig.layout, wears_headphones);
    }

    /// A click on a speaker sends the test signal there while that plays, and is its solo otherwise.
    fn maps(&mut self, ui: &Ui, desk: &mut Desk<'_>, layout: &Layout, wears_headphones: bool) {
        let standing = glyphs::standing(layout);
        let fanned: Vec<_> = standing.iter().map(fanned_out).collect();
        let room = ui.available_rect_before_wrap();
        let (top, beside) = room.split_left_right_at_fraction(0.64);
        let (side, rear) =
            beside.with_min_x(beside.left() + theme::GAP).split_top_bottom_at_fraction(0.5);
        let half_gap = theme::GAP / 2.0;
        let rooms = [
            top,
            side.with_max_y(side.bottom() - half_gap),
            rear.with_min_y(rear.top() + half_gap),
        ];
        for (plane, rect) in Plane::ALL.into_iter().zip(rooms) {
            let speakers = if plane == Plane::Top { &fanned } else { standing };
            let sight = bounds(speakers.iter().map(|speaker| speaker.position));
            let map = Map::new(ui, rect, plane, &mut self.cameras[plane as usize], sight);
            map.grid();
            glyphs::head(&map, &Default::default(), &desk.console.seat.pose(), wears_headphones);
            glyphs::speakers(&map, speakers, &self.speaker_levels_db, |index| {
                let channel = speakers[index].channel.checked_sub(1)?;
                let trim = desk.console.speakers.get(channel).copied().unwrap_or_default();
                let is_tested = desk.tested_channel == Some(channel);
                [(trim.mute, theme::ERROR), (is_tested, theme::TEXT), (trim.solo, theme::WARNING)]
                    .into_iter()
                    .find_map(|(applies, colour)| applies.then_some(colour))
            });
            if plane == Plane::Top {
                let text = match desk.console.is_testing() {
                    _ if speakers.is_empty() => "These outputs are not loudspeakers",
                    true => "Click a speaker to test it",
                    false => "Click a speaker for solo",
                };
                map.caption(Align2::LEFT_BOTTOM, text, theme::FAINT);
                if fanned != standing {
                    map.caption(Align2::RIGHT_BOTTOM, "Higher is drawn further in", theme::FAINT);
                }
            }
            for (index, cabinet) in glyphs::cabinets(&map, speakers).into_iter().enumerate() {
                let (name, radius) = (format!("Speaker {}", speakers[index].name), cabinet.radius);
                let handle =
                    map.handle(ui, ("speaker", index), cabinet.centre, radius + 2.0, &name);
                if handle.on_hover_cursor(CursorIcon::PointingHand).clicked() {
                    pick(desk, &speakers[index]);
                }
            }
        }
    }
}

/// Seen straight from above, a speaker would hide the one below it, and take its clicks.
fn fanned_out(speaker: &Speaker) -> Speaker {
    let mut fanned = speaker.clone();
    fanned.position *= 1.0 - 0.6 * speaker.position.normalize_or_zero().z;
    fanned
}

fn pick(desk: &mut Desk<'_>, speaker: &Speaker) {
    let Some(channel) = speaker.channel.checked_sub(1) else { return };
    if desk.console.is_testing() {
        (desk.console.test.mode, desk.console.test.speaker) = (TestMode::Hold, channel as u32 + 1);
    } else if let Some(trim) = desk.console.speakers.get_mut(channel) {
        trim.solo = !trim.solo;
    }
}

/// By channel: what the outputs carry, or else what the inputs give to the virtual speakers.
fn speaker_peaks(desk: &Desk<'_>) -> Vec<f32> {
    if desk.plays_layout() {
        return desk.output_peaks.to_vec();
    }
    let console = &desk.console;
    let test_gain = periphon_dsp::units::gain_from_db(console.test.level) as f32;
    let peak = |channel: usize| match console.is_testing() {
        true => Some(desk.object_peaks.last()? * test_gain)
            .filter(|_| desk.tested_channel == Some(channel)),
        false => desk.object_peaks.get(channel).copied().filter(|_| console.input_order() == 0),
    };
    let gains = console.output_gains().enumerate();
    gains.map(|(channel, gain)| peak(channel).unwrap_or(0.0) * gain as f32).collect()
}

fn test_panel(ui: &mut Ui, desk: &mut Desk<'_>) {
    panel(ui, "Test signal", |ui| {
        let pace = if desk.console.test.mode == TestMode::Hold { "speaker" } else { "step" };
        let mut edit = Editing::new(&mut desk.console.test);
        control(&mut edit, "mode").segments(ui);
        ["sound", "level", pace].into_iter().for_each(|key| _ = control(&mut edit, key).row(ui));
    });
}
