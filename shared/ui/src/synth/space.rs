//! Where the voices go, seen from above.

use egui::{Align2, Color32, Pos2, Rect, Role, Sense, Ui, WidgetInfo, vec2};
use periphon_engine::Position;
use periphon_engine::processor::{EventKind, Note};

use super::{Edit, dials, picture_and_dials, remembered};
use crate::{Surroundings, panel, theme};

/// The keys whose paths are drawn: two to an octave, from C2 to C6.
const KEYS: [u8; 9] = [36, 42, 48, 54, 60, 66, 72, 78, 84];
const TRAIL_STEPS: usize = 50;
const TRAIL_SECONDS: f64 = 1.5;
const MOST_LIT_NOTES: usize = 32;

#[derive(Clone, Default)]
struct Held {
    /// Each key with its number among the notes seen, and the time when it went down.
    keys: Vec<(u8, u64, f64)>,
    count: u64,
}

impl Held {
    fn follow(&mut self, event: EventKind, now: f64) {
        match event {
            EventKind::NoteOn(Note { key: Some(key), .. }, _)
            | EventKind::Midi([0x90..=0x9F, key, 1..=127]) => {
                self.keys.retain(|held| held.0 != key);
                self.keys.insert(0, (key, self.count, now));
                self.keys.truncate(MOST_LIT_NOTES);
                self.count += 1;
            }
            EventKind::Midi([0x80..=0x9F, key, _]) => self.keys.retain(|held| held.0 != key),
            EventKind::NoteOff(note) | EventKind::Choke(note) => {
                self.keys.retain(|held| note.key.is_some_and(|key| key != held.0));
            }
            EventKind::Midi([0xB0..=0xBF, 120 | 123..=127, _]) => self.keys.clear(),
            _ => {}
        }
    }
}

pub(super) fn show(ui: &mut Ui, edit: &mut Edit<'_>, around: &Surroundings<'_>) {
    panel(ui, "Space", |ui| {
        let [picture, knobs] = picture_and_dials(ui, 3.0);
        remembered(ui, |ui, held: &mut Held| view(ui, picture, edit, around, held));
        let place = [("azimuth", "Azimuth"), ("elevation", "Elevation"), ("distance", "Distance")];
        let spread = [("width", "Width"), ("key_spread", "Key Spread"), ("scatter", "Scatter")];
        dials(ui, knobs, edit, ("space.", theme::ACCENT), &[&place, &spread]);
    });
}

/// From violet in the bass to amber in the treble.
fn key_colour(key: u8) -> Color32 {
    let height = ((f32::from(key) - 60.0) / 24.0).clamp(-1.0, 1.0);
    theme::ACCENT
        .lerp_to_gamma(if height < 0.0 { theme::SECOND } else { theme::WARNING }, height.abs())
}

fn view(ui: &Ui, rect: Rect, edit: &mut Edit<'_>, around: &Surroundings<'_>, held: &mut Held) {
    let (painter, centre) = (ui.painter_at(rect), rect.center());
    let radius = rect.size().min_elem() / 2.0 - 8.0;
    // All of space fits in the circle, with 1 m at three fifths of its radius.
    let seen = |position: Position| -> Pos2 {
        let point = position.point();
        let shrunk = point / (point.length() + 2.0 / 3.0);
        centre + radius * vec2(shrunk.x as f32, -shrunk.y as f32)
    };
    painter.rect_filled(rect, 1.5 * theme::RADIUS, theme::WELL);
    for (metres, label) in [(1.0, "1 m"), (6.0, "6 m")] {
        let rear = seen(Position::polar(180.0, 0.0, metres));
        painter.circle_stroke(centre, rear.y - centre.y, (1.0, theme::LINE));
        painter.text(rear, Align2::CENTER_BOTTOM, label, theme::SMALL, theme::FAINT);
    }
    for speaker in around.format.layout.iter().flat_map(|layout| layout.speakers()) {
        let place = seen(Position::Cartesian(speaker.position.normalize_or_zero() * 1e3));
        painter.rect_filled(Rect::from_center_size(place, vec2(5.0, 5.0)), 1.0, theme::HOVERED);
    }
    painter.circle_filled(centre, 5.0, theme::FAINT);
    painter.circle_filled(centre - vec2(0.0, 5.5), 1.8, theme::FAINT);

    let tempo = around.transport.tempo;
    for (serial, key) in (0..).zip(KEYS) {
        let path = edit.path(key, serial, TRAIL_SECONDS / TRAIL_STEPS as f64, tempo);
        let mut trail: Vec<_> = path.take(TRAIL_STEPS).map(seen).collect();
        trail.dedup_by(|a, b| a.distance(*b) < 1.0);
        painter.circle_filled(trail[0], 3.0, key_colour(key));
        painter.line(trail, (1.2, key_colour(key).gamma_multiply(0.45)));
    }
    let now = ui.input(|input| input.time);
    around.events.iter().for_each(|event| held.follow(event.kind, now));
    for &(key, serial, since) in &held.keys {
        if let Some(place) = edit.path(key, serial, (now - since).max(1e-3), tempo).nth(1) {
            painter.circle_filled(seen(place), 9.0, key_colour(key).gamma_multiply(0.3));
            painter.circle_filled(seen(place), 4.5, key_colour(key));
        }
    }

    let response = ui.interact(rect, ui.scope_id().with("view"), Sense::drag());
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Voices from above"));
    if let Some(pointer) = response.interact_pointer_pos() {
        let offset = (pointer - centre) / radius;
        let share = f64::from(offset.length()).min(0.99);
        edit.set("space.azimuth", (-offset.x).atan2(-offset.y).to_degrees().into());
        edit.set("space.distance", 2.0 / 3.0 * share / (1.0 - share));
    }
    response.on_hover_text(
        "Where notes from C2 (violet) to C6 (amber) go, seen from above. Random places are examples. Drag to move them all.",
    );
}
