//! The page of the synth.

mod harmonics;
mod matrix;
mod modulators;
mod oscillator;
mod space;
#[cfg(test)]
mod tests;

use egui::{Color32, Id, Rect, ScrollArea, Ui, UiBuilder, Vec2, vec2};
use periphon_engine::synth::Synth;

use crate::{Axis, Editing, Plot, Surroundings, control, panel, theme};

type Edit<'a> = Editing<'a, Synth>;

/// With less room than this, the page scrolls.
const SMALLEST: Vec2 = vec2(1200.0, 690.0);
/// The width of a dial with its gap, and the height of two rows of them.
const DIAL: f32 = 72.0;
const TWO_ROWS: f32 = 169.0;
/// What a panel needs around its contents.
const BORDER: Vec2 = vec2(20.0, 41.0);

pub(crate) fn page(ui: &mut Ui, edit: &mut Edit<'_>, around: &Surroundings<'_>) {
    let size = ui.available_size().max(SMALLEST);
    ScrollArea::both().id_salt("synth").show(ui, |ui| {
        let whole = ui.allocate_space(size).1;
        let height = TWO_ROWS + BORDER.y + (size.y - SMALLEST.y) / 3.0;
        let row = |index: f32| whole.with_min_y(whole.top() + index * (height + theme::GAP));
        let [top, middle] = [0.0, 1.0].map(|it| row(it).with_max_y(row(it).top() + height));
        let (four_dials, spare) = (4.0 * DIAL + BORDER.x, size.x - SMALLEST.x);

        let [first, second] = split(top, &[(size.x - theme::GAP) / 2.0]);
        within(ui, first, "osc1", |ui| oscillator::show(ui, edit, around, 0));
        within(ui, second, "osc2", |ui| oscillator::show(ui, edit, around, 1));
        let [left, centre, right] = split(middle, &[472.0 + 0.6 * spare, 404.0 + 0.4 * spare]);
        within(ui, left, "filter", |ui| filter(ui, edit, around));
        within(ui, centre, "space", |ui| space::show(ui, edit, around));
        within(ui, right, "voice", |ui| voice(ui, edit));
        let [left, centre, right] = split(row(2.0), &[four_dials + spare / 3.0; 2]);
        within(ui, left, "envelopes", |ui| modulators::envelopes(ui, edit));
        within(ui, centre, "lfos", |ui| modulators::lfos(ui, edit));
        within(ui, right, "matrix", |ui| matrix::show(ui, edit, around));
    });
}

/// Columns of these widths, and one for the rest.
fn split<const N: usize>(mut rest: Rect, widths: &[f32]) -> [Rect; N] {
    std::array::from_fn(|index| {
        let column = widths.get(index).map_or(rest, |width| rest.with_max_x(rest.left() + width));
        rest.min.x = column.right() + theme::GAP;
        column
    })
}

fn within(ui: &mut Ui, rect: Rect, name: &str, show: impl FnOnce(&mut Ui)) {
    show(&mut ui.new_child(UiBuilder::new().max_rect(rect).id_salt(name)));
}

/// Takes the rest of a panel, and gives the place of a picture and that of `dials` beside it.
fn picture_and_dials(ui: &mut Ui, dials: f32) -> [Rect; 2] {
    let rest = ui.allocate_space(ui.available_size()).1;
    split(rest, &[rest.width() - dials * DIAL + 2.0 - theme::GAP])
}

/// Rows of dials in the middle of `rect`, each a key after `prefix` and a label.
fn dials(
    ui: &mut Ui,
    rect: Rect,
    edit: &mut Edit<'_>,
    (prefix, colour): (&str, Color32),
    rows: &[&[(&str, &str)]],
) {
    let height = rect.height() / rows.len() as f32;
    for (row, knobs) in rows.iter().enumerate() {
        let width = (rect.width() + 2.0) / knobs.len() as f32;
        for (column, (key, label)) in knobs.iter().enumerate() {
            let corner = vec2(width * column as f32, height * (row as f32 + 0.5) - 41.0);
            let key = format!("{prefix}{key}");
            within(ui, Rect::from_min_size(rect.min + corner, vec2(width, height)), &key, |ui| {
                control(edit, &key).label(label).colour(colour).width(width - 2.0).rotary(ui);
            });
        }
    }
}

/// Something that the page keeps from frame to frame.
fn remembered<T: Clone + Default + Send + Sync + 'static>(
    ui: &mut Ui,
    show: impl FnOnce(&mut Ui, &mut T),
) {
    let id: Id = ui.scope_id().with(std::any::TypeId::of::<T>());
    let mut value = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    show(ui, &mut value);
    ui.data_mut(|data| data.insert_temp(id, value));
}

fn filter(ui: &mut Ui, edit: &mut Edit<'_>, around: &Surroundings<'_>) {
    panel(ui, "Shaper and filter", |ui| {
        let [picture, knobs] = picture_and_dials(ui, 4.0);
        within(ui, picture, "curve", |ui| {
            let up = Axis::linear(-48.0, 30.0, "dB");
            let plot = Plot::new(ui, "Filter curve", picture.size(), Axis::FREQUENCY, up);
            let (filter, rate) = (edit.filter.clone(), around.format.sample_rate);
            let level = |hertz, octaves| 20.0 * filter.gain_at(hertz, octaves, rate).log10();
            let opened = plot.trace(|hertz| level(hertz, filter.envelope_octaves));
            plot.painter.line(opened, (1.0, theme::SECOND.gamma_multiply(0.6)));
            plot.curve(theme::ACCENT, Some(-48.0), |hertz| level(hertz, 0.0));
            // The peak rises from -3 dB to 23 dB with the resonance.
            let place = (filter.cutoff_hz, 0.26 * filter.resonance - 3.0);
            if let (_, Some((hertz, db))) =
                plot.handle(ui, "Cutoff handle", "", place, theme::ACCENT)
            {
                edit.set("filter.cutoff_hz", hertz);
                edit.set("filter.resonance", (db + 3.0) / 0.26);
            }
        });
        let tuning = [
            ("filter.cutoff_hz", "Cutoff"),
            ("filter.resonance", "Resonance"),
            ("filter.key_tracking", "Key Track"),
            ("filter.envelope_octaves", "Envelope"),
        ];
        let (upper, lower) = knobs.split_top_bottom_at_fraction(0.5);
        dials(ui, upper, edit, ("", theme::ACCENT), &[&tuning]);
        let [choices, drive] = split(lower, &[3.0 * DIAL - theme::GAP]);
        within(ui, choices.shrink2(vec2(4.0, (choices.height() - 76.0) / 2.0)), "choices", |ui| {
            for (key, label) in
                [("filter.mode", "Filter"), ("filter.slope", "Slope"), ("shaper.curve", "Shaper")]
            {
                control(edit, key).label(label).row(ui);
            }
        });
        dials(ui, drive, edit, ("", theme::ACCENT), &[&[("shaper.drive_db", "Drive")]]);
    });
}

fn voice(ui: &mut Ui, edit: &mut Edit<'_>) {
    panel(ui, "Voice", |ui| {
        let rect = ui.allocate_space(ui.available_size()).1;
        let levels = [("gain_db", ""), ("mix.noise", "Noise"), ("velocity", ""), ("voices", "")];
        let playing = [("mode", ""), ("portamento_ms", ""), ("bend_range", "Bend"), ("mpe", "")];
        dials(ui, rect, edit, ("", theme::ACCENT), &[&levels, &playing]);
    });
}
