//! The additive editor: a bar for each harmonic of each cycle.

use std::sync::Arc;

use egui::{Button, Color32, DragValue, Rect, Ui};
use periphon_dsp::units::{db_from_gain, gain_from_db};
use periphon_dsp::{Fourier, Wavetable};
use periphon_engine::synth::Oscillator;

use crate::{Axis, Plot};

const BARS: usize = 48;
/// A bar that is drawn down to here is silent.
const FLOOR_DB: f64 = -54.0;

/// The sizes of the harmonics at a place in a table, the largest being 1.
fn analyse(table: &Wavetable, position: f64) -> Vec<f32> {
    const SIZE: usize = 256;
    let level = table.level_for(1.0 / SIZE as f64);
    let cycle: Vec<_> = (0..SIZE).map(|it| level.read(it as f64 / SIZE as f64, position)).collect();
    let sizes: Vec<_> =
        Fourier::new(SIZE).forward(&cycle)[1..=BARS].iter().map(|it| it.norm()).collect();
    let largest = sizes.iter().copied().fold(1e-9, f32::max);
    sizes.iter().map(|size| (size / largest * 1000.0).round() / 1000.0).collect()
}

/// Until something is drawn it shows the harmonics of `table`, which the first stroke takes over.
pub(super) fn show(
    ui: &mut Ui,
    oscillator: &mut Oscillator,
    table: Option<Arc<Wavetable>>,
    chosen: &mut usize,
    colour: Color32,
) {
    let mut frames = oscillator.harmonics.clone();
    if frames.is_empty() {
        frames.push(table.map_or(vec![1.0], |it| analyse(&it, oscillator.position / 100.0)));
    }
    let before = frames.clone();
    ui.horizontal(|ui| {
        let (count, mut number) = (frames.len(), (*chosen + 1).min(frames.len()));
        let field = DragValue::new(&mut number).range(1..=count).speed(0.05).prefix("Cycle ");
        ui.add(field.suffix(format!(" of {count}")));
        *chosen = number - 1;
        if ui
            .add_enabled(count < Oscillator::MOST_DRAWN_FRAMES, Button::new("Add a cycle"))
            .clicked()
        {
            frames.insert(*chosen, frames[*chosen].clone());
            *chosen += 1;
        }
        if ui.add_enabled(count > 1, Button::new("Remove")).clicked() {
            frames.remove(*chosen);
            *chosen = chosen.saturating_sub(1);
        }
        if ui.button("Sine").clicked() {
            frames[*chosen] = vec![1.0];
        }
    });

    // The room before the first bar is for the labels.
    let across = Axis::linear(-5.5, BARS as f64 + 0.5, "");
    let plot = Plot::new(
        ui,
        "Harmonic levels",
        ui.available_size(),
        across,
        Axis::linear(FLOOR_DB, 0.0, "dB"),
    );
    let frame = &mut frames[*chosen];
    if let Some(now) = plot.response.interact_pointer_pos() {
        let (from, to) = (plot.values_at(now - plot.response.drag_delta()), plot.values_at(now));
        let [first, last] = [from.0, to.0].map(|it| (it.round() as usize).clamp(1, BARS));
        frame.resize(frame.len().max(first.max(last)), 0.0);
        for harmonic in first.min(last)..=first.max(last) {
            let share = if first == last {
                1.0
            } else {
                harmonic.abs_diff(first) as f64 / first.abs_diff(last) as f64
            };
            let db = from.1 + (to.1 - from.1) * share;
            let size =
                if db < FLOOR_DB + 1.0 { 0.0 } else { (gain_from_db(db) * 1e4).round() / 1e4 };
            frame[harmonic - 1] = (size as f32).copysign(frame[harmonic - 1]);
        }
    }
    for (harmonic, &size) in (1..).map(f64::from).zip(frame.iter().take(BARS)) {
        let top = plot.point(harmonic - 0.36, db_from_gain(size.into()).max(FLOOR_DB + 0.4));
        let bar = Rect::from_two_pos(top, plot.point(harmonic + 0.36, FLOOR_DB));
        plot.painter.rect_filled(bar, 1.0, colour.gamma_multiply(0.7));
    }
    plot.response.on_hover_text("Draw the level of each harmonic");
    if frames != before {
        (oscillator.harmonics, oscillator.file, oscillator.frame_samples) =
            (frames, String::new(), None);
    }
}
