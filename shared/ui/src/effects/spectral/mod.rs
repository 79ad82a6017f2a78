//! The page of the spectral filter: curves and bands over a live analyser.

mod bins;
mod tools;

use egui::{Align, Align2, Layout, Pos2, Stroke, Ui};
use periphon_engine::effects::{Band, Curve, PhaseMode, Spectral};

use self::bins::Bins;
use super::{keys_where, note, panels, picture_size};
use crate::{Axis, Editing, Plot, Surroundings, tabs, theme};

/// The tools, each with its hint.
const TOOLS: [(&str, &str); 4] = [
    ("Bands", "Drag a band. Scroll on it for its width, and elsewhere to zoom."),
    ("Spline", "Click to add a point, and double-click to remove it."),
    ("Draw", "Draw over the spline, or click a single bin. The bottom is silence."),
    ("Erase", "Wipe what was drawn, to uncover the spline."),
];
const BANDS: usize = 0;
const SPLINE: usize = 1;
const DRAW: usize = 2;
const HEARING_HERTZ: [f64; 2] = [20.0, 20_000.0];

/// What the page shows. It is no part of the settings.
#[derive(Clone, Copy)]
struct View {
    /// 0 for the amplitude, and 1 for the phase.
    quantity: usize,
    /// 0 for A, and 1 for B.
    side: usize,
    tool: usize,
    band: usize,
    hertz: [f64; 2],
    /// Where the pencil was in the last frame.
    pencil: Option<Pos2>,
    /// A point that has been added, and not yet let go.
    new_point: Option<usize>,
}

fn curves(settings: &mut Spectral, quantity: usize) -> [&mut Curve; 2] {
    match quantity {
        0 => [&mut settings.amplitude, &mut settings.amplitude_b],
        _ => [&mut settings.phase, &mut settings.phase_b],
    }
}

pub(crate) fn page(ui: &mut Ui, edit: &mut Editing<'_, Spectral>, around: &Surroundings<'_>) {
    let (id, hertz) = (ui.scope_id().with("view"), HEARING_HERTZ);
    let first =
        View { quantity: 0, side: 0, tool: BANDS, band: 2, hertz, pencil: None, new_point: None };
    let mut view = ui.data(|data| data.get_temp(id)).unwrap_or(first);
    ui.horizontal(|ui| toolbar(ui, edit, &mut view));

    let (is_phase, is_minimum) = (view.quantity == 1, edit.mode == PhaseMode::Minimum);
    let up = match is_phase {
        true => Axis::linear(-180.0, 180.0, "°"),
        false => Axis::linear(Spectral::FLOOR_DB, Spectral::CEILING_DB, "dB"),
    };
    let across = Axis::logarithmic(view.hertz[0], view.hertz[1], "Hz");
    let plot = Plot::new(ui, "Spectrum", picture_size(ui), across, up);
    let sample_rate = around.format.sample_rate;
    let bins = Bins::new(&plot, sample_rate, edit.size.samples());
    plot.spectrum(ui, "input", around.input, sample_rate, theme::FAINT);
    plot.spectrum(ui, "output", around.output, sample_rate, theme::object_colour(4));
    bins.draw_edges();

    let curve = &mut *curves(edit, view.quantity)[view.side];
    if view.tool > SPLINE {
        tools::pencil(&bins, curve, &mut view);
    }
    draw(&bins, edit, &view);
    let colour = [theme::ACCENT, theme::SECOND][view.side];
    match view.tool {
        BANDS => tools::bands(ui, &plot, edit, &mut view),
        SPLINE => {
            tools::spline(ui, &plot, curves(edit, view.quantity)[view.side], colour, &mut view)
        }
        _ => {}
    }
    tools::zoom(ui, &bins, &mut view);

    match is_phase && is_minimum {
        true => {
            note(&plot, Align2::LEFT_TOP, "Minimum phase ignores these curves.", theme::WARNING)
        }
        false => note(&plot, Align2::LEFT_TOP, TOOLS[view.tool].1, theme::FAINT),
    }
    let latency_ms = if is_minimum { 0.0 } else { 1000.0 / bins.hertz };
    let readout = match plot.response.hover_pos().map(|it| (bins.at(it.x), plot.values_at(it).1)) {
        Some((bin, value)) => {
            let unit = if is_phase { "°" } else { " dB" };
            format!("Bin {bin}   ·   {:.1} Hz   ·   {value:.1}{unit}", bin as f64 * bins.hertz)
        }
        None => format!("{:.1} Hz a bin   ·   {latency_ms:.0} ms latency", bins.hertz),
    };
    note(&plot, Align2::RIGHT_TOP, &readout, theme::MUTED);

    let band = ["shape", "hz", "db", "octaves"].map(|key| format!("band_{}.{key}", view.band + 1));
    let groups: [(_, &[_]); 3] = [
        ("Filter", &["size", "mode", "generator"]),
        (&format!("Band {}", view.band + 1), &band.each_ref().map(String::as_str)),
        ("Whole spectrum", &["morph", "rotation", "db"]),
    ];
    let idle =
        keys_where(&[("rotation", is_minimum), (&band[2], edit.bands()[view.band].is_cut())]);
    panels(ui, edit, &groups, &idle);
    ui.data_mut(|data| data.insert_temp(id, view));
}

fn toolbar(ui: &mut Ui, edit: &mut Editing<'_, Spectral>, view: &mut View) {
    if tabs(ui, &["Amplitude", "Phase"], &mut view.quantity).changed() && view.quantity == 1 {
        view.tool = view.tool.max(SPLINE);
    }
    tabs(ui, &["A", "B"], &mut view.side).on_hover_text("The curve to edit. Morph blends them.");
    if tabs(ui, &TOOLS.map(|tool| tool.0), &mut view.tool).changed() && view.tool == BANDS {
        view.quantity = 0;
    }
    ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
        let mut both = curves(edit, view.quantity);
        both.rotate_left(view.side);
        let [shown, other] = both;
        if ui.add_enabled(!shown.is_empty(), egui::Button::new("Clear")).clicked() {
            *shown = Curve::default();
        }
        let copy = egui::Button::new(["Copy to B", "Copy to A"][view.side]);
        if ui.add_enabled(shown != other, copy).clicked() {
            other.clone_from(shown);
        }
        if view.hertz != HEARING_HERTZ && ui.button("Show all").clicked() {
            view.hertz = HEARING_HERTZ;
        }
    });
}

/// Curves A and B as lines, and under them what the filter does to each bin.
fn draw(bins: &Bins<'_>, settings: &mut Spectral, view: &View) {
    let (plot, is_phase) = (bins.plot, view.quantity == 1);
    let mut bands = settings.bands().to_vec();
    bands.retain(|band| !is_phase && (band.db != 0.0 || band.is_cut()));
    let (morph, rotation) = (settings.morph / 100.0, settings.rotation);
    let curves = curves(settings, view.quantity).map(|curve| &*curve);
    let values = curves.map(|curve| curve.sample(bins.hertz, bins.count));
    let value = |side: usize, bin: usize, hertz: f64| {
        let sampled = values[side][bin];
        let is_drawn = sampled != curves[side].spline_at(bin as f64 * bins.hertz) as f32;
        if is_drawn { f64::from(sampled) } else { curves[side].spline_at(hertz) }
    };
    let result = |bin: usize, hertz: f64| {
        let [a, b] = [0, 1].map(|side| value(side, bin, hertz));
        if is_phase {
            return periphon_dsp::units::wrap_degrees(a + (b - a) * morph + rotation);
        }
        let [a, b] = [a, b].map(|db| db.max(Spectral::FLOOR_DB));
        let (db, boost) = (a + (b - a) * morph, |band: &Band| band.db_at(hertz.log2()));
        if db > Spectral::FLOOR_DB { db + bands.iter().map(boost).sum::<f64>() } else { db }
    };
    let steps = bins.outline(|bin, _| result(bin, (bin as f64).max(0.25) * bins.hertz));
    let base = plot.y(if is_phase { 0.0 } else { Spectral::FLOOR_DB });
    plot.shade(&steps, base, theme::ACCENT.gamma_multiply(0.07));
    for side in [1 - view.side, view.side] {
        let is_edited = side == view.side && view.tool != BANDS;
        if is_edited || !curves[side].is_empty() {
            let colour = [theme::ACCENT, theme::SECOND][side];
            let stroke = if is_edited { (2.0, colour) } else { (1.2, colour.gamma_multiply(0.55)) };
            plot.painter
                .line(bins.outline(|bin, hertz| value(side, bin, hertz)), Stroke::from(stroke));
        }
    }
    let stroke = if view.tool == BANDS {
        (1.8, theme::TEXT)
    } else {
        (1.0, theme::TEXT.gamma_multiply(0.5))
    };
    plot.painter.line(bins.outline(result), Stroke::from(stroke));
}
