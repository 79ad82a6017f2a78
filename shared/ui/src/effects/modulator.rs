//! The page of the Modulator: its wave on each channel, and a wheel of their phases.

use std::f32::consts::TAU;

use egui::{Align2, CursorIcon, DragValue, Sense, Stroke, Ui, Vec2, vec2};
use periphon_engine::effects::{Division, Modulation, Modulator, ModulatorWave};

use super::{channel_names, keys_where, note, optional_file, panels, picture_size, remembered};
use crate::files::FileKind;
use crate::{Axis, Editing, Plot, Surroundings, control, theme};

/// The channels that share a phase.
struct Group {
    cycles: f64,
    names: Vec<String>,
}

pub(crate) fn page(ui: &mut Ui, edit: &mut Editing<'_, Modulator>, around: &Surroundings<'_>) {
    let has_new_file = ui.horizontal(|ui| toolbar(ui, edit)).inner;
    let key = (!has_new_file).then(|| (edit.table, edit.file.clone(), edit.frame_samples));
    let wave = remembered(ui, key, || edit.wave(around.format.files).ok());

    let phases = edit.phases(around.format.layout, around.format.channels);
    let mut groups: Vec<Group> = Vec::new();
    for (channel, name) in channel_names(&around.format) {
        match groups.iter_mut().find(|group| group.cycles == phases[channel]) {
            Some(group) => group.names.push(name),
            None => groups.push(Group { cycles: phases[channel], names: vec![name] }),
        }
    }
    let size = picture_size(ui);
    let wheel_width = size.y.min(0.3 * size.x);
    ui.horizontal_top(|ui| {
        let rest = size - vec2(wheel_width + ui.spacing().item_spacing.x, 0.0);
        waves(ui, edit, around, wave.as_deref(), &groups, rest);
        wheel(ui, &groups, vec2(wheel_width, size.y));
    });
    let idle =
        [("hz", edit.sync != Division::Off), ("smoothing_ms", edit.mode == Modulation::Ring)];
    let groups: [(_, &[_]); 4] = [
        ("Wave", &["position", "depth", "smoothing_ms"]),
        ("Speed", &["hz", "sync"]),
        ("Channels", &["phase", "spread"]),
        ("Output", &["db", "mix"]),
    ];
    panels(ui, edit, &groups, &keys_where(&idle));
}

fn toolbar(ui: &mut Ui, edit: &mut Editing<'_, Modulator>) -> bool {
    control(edit, "mode").segments(ui);
    ui.add_enabled_ui(edit.file.is_none(), |ui| control(edit, "table").field(ui));
    // It is set first for a file that does not state its cycle, so it is always there.
    let mut samples = edit.frame_samples.unwrap_or(0);
    let words = |it: f64, _| if it == 0.0 { "Auto".to_owned() } else { format!("{it} samples") };
    let field = DragValue::new(&mut samples).range(0..=65_536).update_while_editing(false);
    ui.weak("Cycle");
    ui.add(field.custom_formatter(words))
        .on_hover_text("The length of a cycle, for a file that does not state it. 0 is automatic.");
    edit.frame_samples = Some(samples).filter(|&samples| samples > 0);
    optional_file(ui, FileKind::WAVETABLE, &mut edit.file, "Load a wavetable: WAV or .wt")
}

fn waves(
    ui: &mut Ui,
    edit: &mut Editing<'_, Modulator>,
    around: &Surroundings<'_>,
    wave: Option<&ModulatorWave>,
    groups: &[Group],
    size: Vec2,
) {
    let lowest = if edit.mode == Modulation::Ring { -135.0 } else { -12.0 };
    let gain = Axis::linear(lowest, if lowest < -100.0 { 135.0 } else { 115.0 }, "%");
    let plot = Plot::new(ui, "Waves", size, Axis::linear(0.0, 720.0, "°"), gain);
    let Some(wave) = wave else {
        return note(&plot, Align2::CENTER_CENTER, "The wavetable is not loaded", theme::FAINT);
    };
    let percent = |cycles: f64| 100.0 * f64::from(wave.gain(edit, cycles));
    let now = edit.sync.beats().filter(|_| around.transport.is_playing);
    let now = now.map(|beats| (around.transport.beats / beats).rem_euclid(2.0));
    for (index, group) in groups.iter().enumerate().take(16).rev() {
        let colour = theme::object_colour(index).gamma_multiply(if index < 2 { 1.0 } else { 0.5 });
        plot.curve(colour, (index == 0).then_some(0.0), |degrees| {
            percent(degrees / 360.0 + group.cycles)
        });
        if let Some(cycles) = now {
            plot.painter.circle_filled(
                plot.point(360.0 * cycles, percent(cycles + group.cycles)),
                4.0,
                colour,
            );
        }
    }
    let hertz = edit.hertz(around.transport.tempo);
    let summary = format!("{hertz:.2} Hz   ·   {:.1} ms a cycle", 1000.0 / hertz);
    note(&plot, Align2::RIGHT_TOP, &summary, theme::MUTED);
    let response = plot.response.on_hover_cursor(CursorIcon::Move);
    let moved = response.drag_delta() / plot.rect.size();
    response.on_hover_text("Drag sideways for the phase, and up or down for the depth");
    if moved != Vec2::ZERO {
        let phase = periphon_dsp::units::wrap_degrees(edit.phase - 720.0 * f64::from(moved.x));
        edit.set("phase", phase);
        edit.set("depth", edit.depth + 127.0 * f64::from(moved.y));
    }
}

/// A channel that lags lies further to the left, as the wave goes around the listener.
fn wheel(ui: &mut Ui, groups: &[Group], size: Vec2) {
    let (response, painter) = ui.allocate_painter(size, Sense::hover());
    let (centre, radius) = (response.rect.center(), (0.5 * size.min_elem() - 44.0).max(12.0));
    response.on_hover_text("The phase of each channel");
    painter.rect_filled(
        painter.clip_rect().intersect(egui::Rect::from_center_size(centre, size)),
        1.5 * theme::RADIUS,
        theme::WELL,
    );
    painter.circle_stroke(centre, radius, (1.0, theme::HOVERED));
    let way = |cycles: f32| Vec2::angled(TAU * (cycles - 0.25));
    for spoke in (0..12).map(|spoke| way(spoke as f32 / 12.0)) {
        painter.line_segment([centre, centre + spoke * radius], (1.0, theme::GRID));
    }
    for (index, Group { cycles, names }) in groups.iter().enumerate() {
        let (way, colour) = (way(*cycles as f32), theme::object_colour(index));
        painter.line_segment(
            [centre, centre + way * radius],
            Stroke::new(1.5, colour.gamma_multiply(0.5)),
        );
        painter.circle_filled(centre + way * radius, 5.5, colour);
        let text = match &names[..] {
            _ if groups.len() == 1 && names.len() > 2 => "All".to_owned(),
            [first, _, _, _, ..] => format!("{first} +{}", names.len() - 1),
            _ => names.join(" "),
        };
        painter.text(
            centre + way * (radius + 22.0),
            Align2::CENTER_CENTER,
            text,
            theme::SMALL,
            colour,
        );
    }
}
