//! A strip for each speaker: its meter, its trim, mute and solo.

use egui::{Align, Align2, Panel, Rect, Ui, UiBuilder, pos2, remap, vec2};
use periphon_engine::{Layout, Speaker};

use super::list::mute_and_solo;
use super::speakers::trim_field;
use super::{Desk, column};
use crate::controls::caption;
use crate::meter::{CEILING_DB, FLOOR_DB};
use crate::{meters, theme};

const SCALE_WIDTH: f32 = 30.0;
const LINE: f32 = 15.0;
const NARROWEST: f32 = 25.0;
/// From this width a strip has room for its trim, and for its two buttons side by side.
const ROOMY: f32 = 60.0;
const WIDEST: f32 = 96.0;
/// Of what stands under a meter.
const FOOT: f32 = 2.0 * LINE + 2.0 * theme::ROW + 11.0;

/// Takes the bottom of `ui`. `peaks` go by channel.
pub(super) fn show(ui: &mut Ui, desk: &mut Desk<'_>, layout: &Layout, peaks: &[f32]) {
    let outputs = 1..=desk.console.speakers.len();
    let mut speakers: Vec<_> =
        layout.speakers().iter().filter(|it| outputs.contains(&it.channel)).collect();
    speakers.sort_by_key(|speaker| speaker.channel);
    let room = ui.available_width() - SCALE_WIDTH - 2.0 * theme::GAP;
    let rows = speakers.len().div_ceil(((room / NARROWEST) as usize).max(1)).max(1);
    let in_a_row = speakers.len().div_ceil(rows).max(1);
    let width = (room / in_a_row as f32).min(WIDEST);
    let row_height = (0.33 * ui.available_height() / rows as f32).max(FOOT + 64.0);
    column(ui, Panel::bottom("bridge"), rows as f32 * row_height + 2.0 * theme::GAP, |ui| {
        let card = ui.max_rect().with_min_y(ui.max_rect().top() + theme::GAP);
        ui.expand_to_include_rect(card);
        ui.painter().rect_filled(card, 2.0 * theme::RADIUS, theme::PANEL);
        let left = card.center().x - 0.5 * (width * in_a_row as f32 - SCALE_WIDTH);
        for (row, speakers) in speakers.chunks(in_a_row).enumerate() {
            let corner = pos2(left, card.top() + row as f32 * row_height + 12.0);
            let size = vec2(width, row_height - 12.0);
            scale(ui, Rect::from_min_size(corner, vec2(width * in_a_row as f32, size.y - FOOT)));
            for (place, speaker) in speakers.iter().enumerate() {
                let rect = Rect::from_min_size(corner + vec2(place as f32 * width, 0.0), size);
                let peak = peaks.get(speaker.channel - 1).map_or(0.0, |&it| it);
                strip(ui, rect, desk, speaker, peak);
            }
        }
    });
}

/// Lines behind the meters, which stand in `rect`, and their levels at its left.
fn scale(ui: &Ui, rect: Rect) {
    let step = if rect.height() > 110.0 { 12 } else { 20 };
    for level_db in (0..=60).step_by(step).map(|below: i16| -below) {
        let y = remap(level_db.into(), FLOOR_DB..=CEILING_DB, rect.bottom()..=rect.top());
        ui.painter().hline(rect.x_range(), y, (1.0, theme::LINE));
        let place = pos2(rect.left() - 6.0, y);
        ui.painter().text(place, Align2::RIGHT_CENTER, level_db, theme::SMALL, theme::FAINT);
    }
}

fn strip(ui: &mut Ui, rect: Rect, desk: &mut Desk<'_>, speaker: &Speaker, peak: f32) {
    let (channel, owner) = (speaker.channel - 1, format!("Speaker {}", speaker.channel));
    let is_tested = desk.tested_channel == Some(channel);
    if is_tested {
        let fill = theme::ACCENT.gamma_multiply(0.14);
        ui.painter().rect_filled(rect.expand2(vec2(0.0, 4.0)), theme::RADIUS, fill);
    }
    let builder = UiBuilder::new().id_salt(channel).max_rect(rect);
    let mut ui = ui.new_child(builder.layout(egui::Layout::top_down(Align::Center)));
    ui.spacing_mut().item_spacing.y = 2.0;
    let size = vec2((0.4 * rect.width()).min(20.0), rect.height() - FOOT);
    meters(&mut ui, &format!("{owner} Level"), &[peak], size, true);
    ui.add_space(3.0);
    let [name, number] = [(); 2].map(|()| ui.allocate_space(vec2(rect.width(), LINE - 1.0)).1);
    let (digits, is_roomy) = (speaker.channel.to_string(), rect.width() >= ROOMY);
    let colour = if is_tested { theme::ACCENT } else { theme::TEXT };
    caption(&ui, name, Align2::CENTER_CENTER, &speaker.name, colour);
    if speaker.name != digits {
        ui.painter().text(
            number.center(),
            Align2::CENTER_CENTER,
            digits,
            theme::SMALL,
            theme::FAINT,
        );
    }
    let trim = &mut desk.console.speakers[channel];
    if is_roomy {
        trim_field(&mut ui, &owner, trim, (rect.width() - 6.0).min(70.0));
        let buttons = ui.allocate_space(vec2(2.0 * theme::ROW + 2.0, theme::ROW)).1;
        let layout = egui::Layout::left_to_right(Align::Center);
        ui = ui.new_child(UiBuilder::new().max_rect(buttons).layout(layout));
    }
    mute_and_solo(&mut ui, &owner, [&mut trim.mute, &mut trim.solo]);
}
