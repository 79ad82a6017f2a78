//! One oscillator: its table in depth, its knobs, and where the table comes from.

use std::sync::Arc;

use egui::{Color32, DragValue, Pos2, Rect, RichText, Role, Sense, Ui, WidgetInfo, lerp, pos2};
use periphon_dsp::Wavetable;
use periphon_engine::Table;
use periphon_engine::synth::{Oscillator, Scan};

use super::{Edit, dials, harmonics, picture_and_dials, remembered, within};
use crate::files::{FileKind, RETRY_SECONDS, file_field};
use crate::{Surroundings, control, panel_with, tabs, theme};

type Source = (Table, String, Option<usize>, Vec<Vec<f32>>);

#[derive(Clone, Default)]
struct Memory {
    tab: usize,
    drawn_frame: usize,
    /// What `table` was made from.
    source: Option<Source>,
    table: Option<Result<Arc<Wavetable>, String>>,
    retry_at: Option<f64>,
}

impl Memory {
    fn refresh(&mut self, ui: &Ui, oscillator: &Oscillator, around: &Surroundings<'_>) {
        let Oscillator { table, file, frame_samples, harmonics, .. } = oscillator.clone();
        let (source, now) = (Some((table, file, frame_samples, harmonics)), ui.input(|it| it.time));
        if source != self.source || self.retry_at.take_if(|time| now >= *time).is_some() {
            let table = oscillator.wavetable(around.format.files).map_err(|error| error.cause);
            self.retry_at = self.retry_at.or(table.is_err().then_some(now + RETRY_SECONDS));
            (self.source, self.table) = (source, Some(table));
        }
    }
}

fn settings<'a>(edit: &'a mut Edit<'_>, index: usize) -> &'a mut Oscillator {
    if index == 0 { &mut edit.osc1 } else { &mut edit.osc2 }
}

pub(super) fn show(ui: &mut Ui, edit: &mut Edit<'_>, around: &Surroundings<'_>, index: usize) {
    let (name, colour) = [("osc1", theme::ACCENT), ("osc2", theme::SECOND)][index];
    let key = |key: &str| format!("{name}.{key}");
    let title = format!("Oscillator {}", index + 1);
    remembered(ui, |ui, memory: &mut Memory| {
        memory.refresh(ui, settings(edit, index), around);
        let tools = |ui: &mut Ui, (edit, memory): &mut (&mut Edit<'_>, &mut Memory)| {
            tabs(ui, &["Play", "Harmonics", "File"], &mut memory.tab);
            let oscillator = settings(edit, index);
            if oscillator.file.is_empty() && oscillator.harmonics.is_empty() {
                control(*edit, key("table")).field(ui);
            } else if ui.button("Use built-in tables").clicked() {
                (oscillator.file, oscillator.frame_samples) = (String::new(), None);
                oscillator.harmonics.clear();
            }
        };
        panel_with(ui, &title, &mut (edit, memory), tools, |ui, (edit, memory)| {
            let [picture, rest] = picture_and_dials(ui, 5.0);
            let table = memory.table.clone().unwrap_or(Err(String::new()));
            let is_on = edit.get(format!("mix.{name}")) > 0.0;
            let shade = if is_on { colour } else { colour.gamma_multiply(0.45) };
            ui.painter().rect_filled(picture, 1.5 * theme::RADIUS, theme::WELL);
            match &table {
                Ok(table) => {
                    draw(ui, picture, table, settings(edit, index), shade);
                    let response = ui.interact(picture, ui.scope_id().with("table"), Sense::drag());
                    response.widget_info(|| {
                        WidgetInfo::labeled(Role::Canvas, true, format!("{title} table"))
                    });
                    if response.dragged() {
                        let moved = -200.0 * response.drag_delta().y / picture.height();
                        edit.set(key("position"), edit.get(key("position")) + f64::from(moved));
                    }
                    response.on_hover_text("Drag up or down to move through the table");
                }
                Err(cause) => within(ui, picture.shrink(8.0), "error", |ui| {
                    ui.label(RichText::new(cause).font(theme::LABEL).color(theme::ERROR));
                }),
            }
            let oscillator = settings(edit, index);
            match memory.tab {
                0 => knobs(ui, rest, edit, name, colour),
                1 => within(ui, rest, "harmonics", |ui| {
                    harmonics::show(ui, oscillator, table.ok(), &mut memory.drawn_frame, colour);
                }),
                _ => within(ui, rest, "file", |ui| file(ui, oscillator, memory)),
            }
        });
    });
}

fn knobs(ui: &mut Ui, rect: Rect, edit: &mut Edit<'_>, name: &str, colour: Color32) {
    let (upper, lower) = rect.split_top_bottom_at_fraction(0.5);
    let (level, pitch) = upper.split_left_right_at_fraction(0.2);
    dials(ui, level, edit, ("mix.", colour), &[&[(name, "Level")]]);
    let group = (&*format!("{name}."), colour);
    let tuning =
        [("semitones", "Pitch"), ("cents", "Fine"), ("unison", "Unison"), ("detune", "Detune")];
    dials(ui, pitch, edit, group, &[&tuning]);
    let (scan, places) = lower.split_left_right_at_fraction(0.26);
    dials(ui, scan, edit, group, &[&[("scan", "Scan")]]);
    let scanning = [
        ("position", "Position"),
        ("scan_loop", "Loop"),
        ("scan_end", "End"),
        ("scan_seconds", "Time"),
    ];
    dials(ui, places, edit, group, &[&scanning]);
}

fn file(ui: &mut Ui, oscillator: &mut Oscillator, memory: &mut Memory) {
    if file_field(ui, FileKind::WAVETABLE, &mut oscillator.file, "Choose a WAV or .wt table") {
        oscillator.harmonics.clear();
        oscillator.frame_samples = None;
        memory.retry_at = Some(ui.input(|input| input.time) + RETRY_SECONDS);
    }
    ui.horizontal(|ui| {
        let mut is_given = oscillator.frame_samples.is_some();
        let mut samples = oscillator.frame_samples.unwrap_or(2048);
        ui.checkbox(&mut is_given, "Cut it into cycles of");
        let field = DragValue::new(&mut samples).range(4..=65_536).suffix(" samples");
        ui.add_enabled(is_given, field.update_while_editing(false));
        oscillator.frame_samples = is_given.then_some(samples);
    });
    ui.weak("Tables from Serum and Surge state the length of their cycles.");
}

/// The cycles one behind another, with the one at the position in front.
fn draw(ui: &Ui, rect: Rect, table: &Wavetable, oscillator: &Oscillator, colour: Color32) {
    const POINTS: usize = 128;
    let (painter, inner) = (ui.painter_at(rect), rect.shrink(10.0));
    let level = table.level_for(1.0 / POINTS as f64);
    let depth = if table.frames() > 1 { 1.0 } else { 0.0 };
    let cycle = |position: f64| -> Vec<Pos2> {
        let wave: Vec<_> =
            (0..=POINTS).map(|it| level.read(it as f64 / POINTS as f64, position)).collect();
        let peak = wave.iter().fold(1.0, |peak, it| it.abs().max(peak));
        let back = depth * (position as f32 - 0.5);
        let point = |step: usize| {
            let phase = step as f32 / POINTS as f32;
            let across = 0.5 + (phase - 0.5) * (1.0 - 0.2 * depth) + 0.2 * back;
            let up = (0.45 - 0.23 * depth) * wave[step] / peak + 0.56 * back;
            pos2(lerp(inner.x_range(), across), inner.center().y - up * inner.height())
        };
        (0..=POINTS).map(point).collect()
    };
    let marks = [oscillator.position, oscillator.scan_end, oscillator.scan_loop];
    let marks = match oscillator.scan {
        Scan::Off => &marks[..1],
        Scan::Envelope | Scan::Once => &marks[..2],
        _ => &marks,
    };
    let count = table.frames().min(14);
    for position in (0..count).rev().map(|it| it as f64 / (count - 1).max(1) as f64) {
        let percent = 100.0 * position;
        let is_scanned =
            marks.iter().any(|&it| it <= percent) && marks.iter().any(|&it| it >= percent);
        let shade = if is_scanned { colour.gamma_multiply(0.35) } else { theme::HOVERED };
        painter.line(cycle(position), (1.0, shade));
    }
    painter.line(cycle(oscillator.position / 100.0), (2.0, colour));
}
