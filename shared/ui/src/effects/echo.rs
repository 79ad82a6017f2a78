//! The page of the Delay: its echoes over time, and the tone of each.

use egui::{Align2, Rect, Stroke, Ui, pos2, vec2};
use periphon_dsp::units::{db_from_gain, gain_from_db};
use periphon_engine::Role;
use periphon_engine::effects::{Division, Echo, Pattern};
use periphon_engine::knobs::Value;

use super::{channel_names, keys_where, note, panels, picture_size, steady};
use crate::{Axis, Editing, Plot, Surroundings, theme};

/// An echo this weak has no size.
const RANGE_DB: f64 = 48.0;
/// How many echoes fit the picture.
const ECHOES: f64 = 12.5;

pub(crate) fn page(ui: &mut Ui, edit: &mut Editing<'_, Echo>, around: &Surroundings<'_>) {
    let size = picture_size(ui);
    let tone_width = (0.3 * size.x).min(320.0);
    ui.horizontal_top(|ui| {
        echoes(ui, edit, around, size - vec2(tone_width + ui.spacing().item_spacing.x, 0.0));
        tone(ui, edit, around, vec2(tone_width, size.y));
    });
    let idle = [("ms", edit.sync != Division::Off), ("step", edit.pattern != Pattern::Travel)];
    let groups: [(_, &[_]); 4] = [
        ("Time", &["ms", "sync", "change"]),
        ("Repeats", &["feedback", "low_cut_hz", "high_cut_hz"]),
        ("Space", &["pattern", "step"]),
        ("Output", &["db", "mix"]),
    ];
    panels(ui, edit, &groups, &keys_where(&idle));
}

/// From 0 for silence to 1 for full level.
fn height(gain: f32) -> f64 {
    (1.0 + db_from_gain(gain.into()) / RANGE_DB).clamp(0.0, 1.0)
}

fn echoes(ui: &mut Ui, edit: &mut Editing<'_, Echo>, around: &Surroundings<'_>, size: egui::Vec2) {
    let (tempo, format) = (around.transport.tempo, &around.format);
    let ms = 1000.0 * edit.seconds(tempo);
    let span_ms = steady(ui, "span", ECHOES * ms);
    let (unit, per_ms) = if span_ms > 2000.0 { ("s", 1e-3) } else { ("ms", 1.0) };
    let time = Axis::linear(-0.06 * span_ms * per_ms, span_ms * per_ms, unit);
    let plot = Plot::new(ui, "Echoes", size, time, Axis::unmarked(-1.3, 1.3));
    let count = ((span_ms / ms) as usize).min(200);
    let mut all = edit.echoes(format.layout, format.channels, count.max(2));
    let mut names = channel_names(format);
    if let Some(layout) = format.layout.filter(|_| names.len() > 2) {
        // Around each layer in turn, so that travelling echoes make a staircase.
        names.sort_by_key(|(channel, _)| {
            let speaker = layout.speakers().iter().find(|it| it.channel == channel + 1)?;
            let way = speaker.position.normalize_or_zero();
            let degrees = (-way.x).atan2(way.y).to_degrees().round() as i32;
            Some((
                speaker.role != Role::Main,
                (way.z * 1.6).round() as i32,
                degrees.rem_euclid(360),
            ))
        });
    }
    if names.len() == 2 && edit.pattern == Pattern::Straight {
        // The picture is of a sound on the left, and the right does the same.
        all.iter_mut().for_each(|gains| gains[1] = gains[0]);
    }
    let x_of = |echo: usize| plot.x((echo + 1) as f64 * ms * per_ms);
    plot.painter.vline(plot.x(0.0), plot.y(1.1)..=plot.y(-1.1), (1.5, theme::FAINT));
    let label = |y: f32, name: &str, colour| {
        plot.painter.text(
            pos2(plot.x(0.0) - 8.0, y),
            Align2::RIGHT_CENTER,
            name,
            theme::SMALL,
            colour,
        );
    };
    for (lane, (channel, name)) in names.iter().enumerate() {
        let (colour, heights) =
            (theme::object_colour(lane), all.iter().map(|it| height(it[*channel])));
        let sounding = heights.enumerate().filter(|it| it.1 > 0.0);
        if names.len() <= 2 {
            let side = if lane == 0 { 1.0 } else { -1.0 };
            label(plot.y(0.5 * side), name, colour);
            plot.painter.hline(plot.rect.x_range(), plot.y(0.0), (1.0, theme::HOVERED));
            for (echo, height) in sounding {
                let ends = [(-4.0, 0.015), (4.0, height)]
                    .map(|it| pos2(x_of(echo) + it.0, plot.y(side * it.1)));
                let bar = Rect::from_two_pos(ends[0], ends[1]);
                plot.painter.rect_filled(
                    bar,
                    3.0,
                    colour.gamma_multiply(0.3 + 0.7 * height as f32),
                );
            }
        } else {
            let pitch = 2.2 / names.len() as f64;
            let (y, radius) =
                (plot.y(1.1 - (lane as f64 + 0.5) * pitch), plot.y(0.0) - plot.y(0.48 * pitch));
            label(y, name, colour);
            plot.painter.hline(plot.x(0.0)..=plot.rect.right(), y, (1.0, theme::GRID));
            for (echo, height) in sounding {
                plot.painter.circle_filled(
                    pos2(x_of(echo), y),
                    radius.min(16.0) * height as f32,
                    colour,
                );
            }
        }
    }
    let summary = format!("{ms:.1} ms   ·   {:.2} beats at {tempo:.0} bpm", ms * tempo / 60_000.0);
    note(&plot, Align2::RIGHT_TOP, &summary, theme::MUTED);

    // The second echo shows both the time and the feedback.
    let first = all[0].iter().fold(1e-3f32, |most, gain| most.max(gain.abs()));
    let place = (2.0 * ms * per_ms, height(first * edit.feedback as f32 / 100.0));
    let fall = (1..=count.max(2)).map(|echo| {
        let gain = first * (edit.feedback as f32 / 100.0).powi(echo as i32 - 1);
        plot.point(echo as f64 * ms * per_ms, height(gain))
    });
    let fall: Vec<_> = fall.collect();
    plot.painter.extend(egui::Shape::dashed_line(&fall, (1.0, theme::FAINT), 3.0, 4.0));
    let (response, target) = plot.handle(ui, "Second echo", "", place, theme::TEXT);
    response.on_hover_text("Drag sideways for the time, and up or down for the feedback");
    let Some((time, height)) = target else { return };
    let gain = if height > 0.0 { gain_from_db((height - 1.0) * RANGE_DB) } else { 0.0 };
    edit.set("feedback", 100.0 * gain / f64::from(first));
    let wanted_ms = (time / per_ms / 2.0).max(1.0);
    let miss = |it: &Division| {
        it.beats().map_or(f64::MAX, |it| (it * 60_000.0 / tempo / wanted_ms).ln().abs())
    };
    match Division::ALL.iter().min_by(|a, b| miss(a).total_cmp(&miss(b))) {
        Some(nearest) if edit.sync != Division::Off => edit.set("sync", nearest.to_number()),
        _ => edit.set("ms", wanted_ms),
    }
}

fn tone(ui: &mut Ui, edit: &mut Editing<'_, Echo>, around: &Surroundings<'_>, size: egui::Vec2) {
    let plot = Plot::new(ui, "Tone", size, Axis::FREQUENCY, Axis::linear(-RANGE_DB, 9.0, "dB"));
    plot.spectrum(ui, "output", around.output, around.format.sample_rate, theme::MUTED);
    let (low, high) = (edit.low_cut_hz, edit.high_cut_hz);
    let butterworth =
        |is_on: bool, ratio: f64| if is_on { -10.0 * (1.0 + ratio.powi(4)).log10() } else { 0.0 };
    let cut_db = |hertz: f64| {
        butterworth(low > 20.01, low / hertz) + butterworth(high < 19_990.0, hertz / high)
    };
    for echo in (1..6).map(f64::from) {
        let line = plot.trace(|hertz| {
            (echo + 1.0) * cut_db(hertz) + echo * db_from_gain(edit.feedback / 100.0)
        });
        plot.painter
            .line(line, Stroke::new(1.0, theme::ACCENT.gamma_multiply(0.6 - 0.08 * echo as f32)));
    }
    plot.curve(theme::ACCENT, Some(-RANGE_DB), cut_db);
    note(&plot, Align2::CENTER_TOP, "The tone of each echo", theme::MUTED);
    for (key, name, hertz) in
        [("low_cut_hz", "Low cut handle", low), ("high_cut_hz", "High cut handle", high)]
    {
        if let (_, Some((hertz, _))) =
            plot.handle(ui, name, "", (hertz, cut_db(hertz)), theme::TEXT)
        {
            edit.set(key, hertz);
        }
    }
}
