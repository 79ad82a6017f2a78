//! The page of the Convolver: the response with its trims and its pre-delay.

use egui::{Align2, Pos2, Rect, Stroke, Ui, pos2};
use periphon_dsp::units::db_from_gain;
use periphon_engine::effects::{Convolver, Space};
use periphon_engine::processor::Format;

use super::{keys_where, note, optional_file, panels, picture_size, remembered, steady};
use crate::files::FileKind;
use crate::{Axis, Editing, Plot, Surroundings, control, theme};

const RESPONSES: FileKind = FileKind { name: "Impulse response", ..FileKind::AUDIO };
/// From the loudest sample down to no height.
const RANGE_DB: f64 = 90.0;
const COLUMNS: usize = 700;
const MOST_LANES: usize = 4;

/// What is drawn of the responses.
struct Overview {
    /// For each lane and column, the peak against the loudest of all.
    peaks: Vec<Vec<f32>>,
    seconds: f64,
    decay: f64,
    summary: String,
}

impl Overview {
    fn new(settings: &Convolver, format: &Format<'_>) -> Option<Self> {
        let source = settings.source(format).ok()?;
        let length = source.clip.first()?.len();
        let peak = |samples: &[f32]| samples.iter().fold(0.0f32, |most, it| most.max(it.abs()));
        let columns = |response: &Vec<f32>| -> Vec<f32> {
            let part = |column: usize| {
                column * length / COLUMNS..((column + 1) * length).div_ceil(COLUMNS)
            };
            (0..COLUMNS).map(|column| peak(&response[part(column)])).collect()
        };
        let mut peaks: Vec<_> = source.clip.iter().take(MOST_LANES).map(columns).collect();
        let loudest = peak(&peaks.concat()).max(f32::MIN_POSITIVE);
        peaks.iter_mut().flatten().for_each(|it| *it /= loudest);
        let (seconds, count) = (length as f64 / format.sample_rate, source.clip.len());
        let hidden = if count > MOST_LANES {
            format!("   ·   {MOST_LANES} of {count} shown")
        } else {
            String::new()
        };
        let summary = format!("{seconds:.2} s   ·   {}{hidden}", source.description);
        Some(Self { peaks, seconds, decay: settings.decay, summary })
    }
}

pub(crate) fn page(ui: &mut Ui, edit: &mut Editing<'_, Convolver>, around: &Surroundings<'_>) {
    let toolbar = ui.horizontal(|ui| {
        ui.weak("Space");
        control(edit, "space").width(140.0).field(ui);
        ui.add_enabled_ui(edit.space == Space::File, |ui| {
            ui.weak("Channels");
            control(edit, "channels").field(ui)
        });
        optional_file(ui, RESPONSES, &mut edit.file, "Load an impulse response")
    });
    if toolbar.inner && edit.file.is_some() {
        edit.space = Space::File;
    }
    let (format, is_room) = (&around.format, edit.space != Space::File);
    // A room takes a while to compute, so it is only stretched while its decay is dragged.
    let decay = if is_room { steady(ui, "decay", edit.decay) } else { 0.0 };
    let built = (format.sample_rate, format.channels, format.layout.cloned());
    let key =
        (!toolbar.inner).then(|| (edit.space, decay, edit.channels, edit.file.clone(), built));
    let has_response = is_room || edit.file.is_some();
    match remembered(ui, key, || has_response.then(|| Overview::new(edit, format))?) {
        Some(overview) => response(ui, edit, &overview),
        None => {
            let time = Axis::linear(0.0, 2.0, "s");
            let plot = Plot::new(ui, "Response", picture_size(ui), time, Axis::unmarked(0.0, 1.0));
            note(
                &plot,
                Align2::CENTER_CENTER,
                "Choose a room, or load an impulse response",
                theme::MUTED,
            );
        }
    }
    let groups: [(_, &[_]); 4] = [
        ("Response", &["decay", "normalize", "reverse"]),
        ("Trim", &["start", "end", "fade"]),
        ("Sound", &["pre_delay_ms", "low_cut_hz", "high_cut_hz"]),
        ("Output", &["db", "mix"]),
    ];
    panels(ui, edit, &groups, &keys_where(&[("decay", !is_room), ("normalize", is_room)]));
}

fn response(ui: &mut Ui, edit: &mut Editing<'_, Convolver>, overview: &Overview) {
    let stretch = if edit.space == Space::File { 1.0 } else { edit.decay / overview.decay };
    let (unit, per_second) = if overview.seconds > 1.0 { ("s", 1.0) } else { ("ms", 1000.0) };
    let (length, pre_delay) =
        (overview.seconds * stretch * per_second, edit.pre_delay_ms * per_second / 1000.0);
    let [start, end] = [edit.start, edit.end].map(|percent| percent / 100.0 * length);
    let lead = steady(ui, "lead", 0.05 * length + 1.2 * (pre_delay - start).max(0.0));
    let time = Axis::linear(-lead, steady(ui, "length", 1.03 * length), unit);
    let plot = Plot::new(ui, "Response", picture_size(ui), time, Axis::unmarked(-0.14, 1.14));

    let gap = Rect::from_x_y_ranges(plot.x(start - pre_delay)..=plot.x(start), plot.rect.y_range());
    plot.painter.rect_filled(gap, 0.0, theme::SECOND.gamma_multiply(0.14));
    let lanes = overview.peaks.len() as f64;
    for (lane, peaks) in overview.peaks.iter().enumerate() {
        let middle = 1.0 - (lane as f64 + 0.5) / lanes;
        for (is_trimmed, colour) in
            [(false, theme::RAISED), (true, theme::object_colour(lane).gamma_multiply(0.8))]
        {
            for side in [-0.48, 0.48] {
                let point = |column: usize| {
                    let place = (column as f64 + 0.5) / COLUMNS as f64;
                    let peak = peaks[if edit.reverse { COLUMNS - 1 - column } else { column }];
                    let gain = peak * if is_trimmed { edit.trim_gain(place) } else { 1.0 };
                    let height = (1.0 + db_from_gain(gain.into()) / RANGE_DB).max(0.0);
                    plot.point(place * length, middle + side * height / lanes)
                };
                plot.shade(&(0..COLUMNS).map(point).collect::<Vec<Pos2>>(), plot.y(middle), colour);
            }
        }
    }
    note(&plot, Align2::RIGHT_TOP, &overview.summary, theme::MUTED);

    let fade_start = end - (end - start).max(0.0) * edit.fade / 100.0;
    let envelope = plot.trace(|time| f64::from(edit.trim_gain(time / length)));
    let inside =
        envelope.into_iter().filter(|it| (plot.x(start) + 1.0..plot.x(end) - 1.0).contains(&it.x));
    let corners = [plot.point(start, 0.0), plot.point(start, 1.0)];
    let outline = corners.into_iter().chain(inside).chain([plot.point(end, 0.0)]);
    plot.painter.line(outline.collect(), Stroke::new(1.0, theme::MUTED));
    plot.painter.line_segment([pos2(gap.left(), plot.y(1.0)), corners[1]], (1.0, theme::SECOND));
    let drag = |name: &str, place: (f64, f64), colour| {
        let (response, target) = plot.handle(ui, &format!("{name} handle"), "", place, colour);
        response.on_hover_text(name);
        target.map(|(time, _)| time)
    };
    if let Some(time) = drag("Start", (start, 0.0), theme::TEXT) {
        edit.set("start", (100.0 * time / length).min(edit.end - 0.1));
    }
    if let Some(time) = drag("End", (end, 0.0), theme::TEXT) {
        edit.set("end", (100.0 * time / length).max(edit.start + 0.1));
    }
    if let Some(time) = drag("Fade", (fade_start, 1.0), theme::TEXT) {
        edit.set("fade", 100.0 * (end - time) / (end - start));
    }
    if let Some(time) = drag("Pre-delay", (start - pre_delay, 1.0), theme::SECOND) {
        edit.set("pre_delay_ms", (start - time) / per_second * 1000.0);
    }
}
