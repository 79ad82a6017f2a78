//! Peak meters.

use egui::{Color32, Rect, Response, Role, Sense, Ui, Vec2, WidgetInfo, remap_clamp};

use crate::theme;

pub(crate) const FLOOR_DB: f32 = -60.0;
pub(crate) const CEILING_DB: f32 = 3.0;
const HOT_DB: f32 = -6.0;
const FALL_DB_PER_SECOND: f32 = 26.0;
const HOLD_SECONDS: f32 = 1.5;

#[derive(Clone, Copy)]
struct Needle {
    level_db: f32,
    held_db: f32,
    held_seconds: f32,
}

/// The colour of a level: amber near full scale and red above it.
pub(crate) fn level_colour(level_db: f32) -> Color32 {
    match level_db {
        ..HOT_DB => theme::ACCENT,
        ..=0.0 => theme::WARNING,
        _ => theme::ERROR,
    }
}

/// A bar for each of `peaks`, the largest amplitudes since the last frame. The bars stand upright
/// if `is_upright`, fall by themselves and hold their highest level for a moment.
pub fn meters(ui: &mut Ui, name: &str, peaks: &[f32], size: Vec2, is_upright: bool) -> Response {
    let (rect, response) = ui.allocate_exact_size(size, Sense::hover());
    let seconds = ui.input(|input| input.unstable_dt);
    let mut needles: Vec<Needle> = ui.data(|data| data.get_temp(response.id)).unwrap_or_default();
    needles
        .resize(peaks.len(), Needle { level_db: FLOOR_DB, held_db: FLOOR_DB, held_seconds: 0.0 });
    let pitch = 1.0 / peaks.len() as f32;
    let gap = (1.0 / if is_upright { size.x } else { size.y }).min(0.25 * pitch);
    for (index, (needle, peak)) in needles.iter_mut().zip(peaks).enumerate() {
        let fallen = needle.level_db - FALL_DB_PER_SECOND * seconds;
        needle.level_db = (20.0 * peak.log10()).max(fallen).clamp(FLOOR_DB, 40.0);
        needle.held_seconds += seconds;
        if needle.level_db >= needle.held_db || needle.held_seconds > HOLD_SECONDS {
            (needle.held_db, needle.held_seconds) = (needle.level_db, 0.0);
        }
        let paint = |from_db: f32, to_db: f32, colour| {
            let corner = |level_db, across: f32| {
                let along = remap_clamp(level_db, FLOOR_DB..=CEILING_DB, 0.0..=1.0);
                rect.lerp_inside(if is_upright { [across, 1.0 - along] } else { [along, across] })
            };
            let side = index as f32 * pitch;
            if to_db > from_db {
                let bar =
                    Rect::from_two_pos(corner(from_db, side), corner(to_db, side + pitch - gap));
                ui.painter().rect_filled(bar, 0.0, colour);
            }
        };
        paint(FLOOR_DB, CEILING_DB, theme::WELL);
        for (from, to) in [(FLOOR_DB, HOT_DB), (HOT_DB, 0.0), (0.0, CEILING_DB)] {
            paint(from, needle.level_db.min(to), level_colour(from + 0.1));
        }
        if needle.held_db > FLOOR_DB {
            let top = needle.held_db.min(CEILING_DB);
            paint(top - 1.2, top, level_colour(needle.held_db));
            ui.ctx().request_repaint_after_secs(1.0 / 30.0);
        }
    }
    let highest_db = needles.iter().map(|it| it.held_db).fold(FLOOR_DB, f32::max);
    ui.data_mut(|data| data.insert_temp(response.id, needles));
    response.widget_info(|| WidgetInfo {
        value: Some(highest_db.into()),
        ..WidgetInfo::labeled(Role::Meter, true, name)
    });
    response.on_hover_ui(|ui| {
        ui.label(match highest_db > FLOOR_DB {
            true => format!("{name}: {highest_db:.1} dB peak"),
            false => format!("{name}: below {FLOOR_DB} dB"),
        });
    })
}
