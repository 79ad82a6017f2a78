//! A chain's magnitude and phase, from the coefficients that the engine would run.

use std::sync::Arc;

use egui::{Align2, Id, Pos2, Stroke, Ui, Vec2, vec2};
use periphon_dsp::units::db_from_gain;
use periphon_engine::chain::{Chain, Entry};
use periphon_engine::filters::Peak;
use periphon_engine::processor::Format;
use realfft::num_complex::Complex64;

use super::{is_bypassed, is_filter, knob};
use crate::files::RETRY_SECONDS;
use crate::{Axis, Plot, Surroundings, theme};

const POINTS: usize = 601;

/// What building one entry came to. It is kept while the entry and the rate stay the same.
pub(super) struct Trace {
    entry: Entry,
    sample_rate: f64,
    made_seconds: f64,
    /// The latency in samples, and the response at each of the [`frequencies`].
    pub(super) outcome: Result<(usize, Vec<Complex64>), String>,
}

/// From 20 Hz to 20 kHz, or as far as the rate goes.
pub(super) fn frequencies(sample_rate: f64) -> impl Iterator<Item = f64> {
    let all = (0..POINTS).map(|point| 20.0 * 1000f64.powf(point as f64 / (POINTS - 1) as f64));
    all.take_while(move |&hertz| hertz < sample_rate / 2.0)
}

pub(super) fn traces(
    ui: &Ui,
    id: Id,
    chain: &[Entry],
    format: &Format<'_>,
    chosen: usize,
) -> Vec<Arc<Trace>> {
    let known: Vec<Arc<Trace>> = ui.data(|data| data.get_temp(id)).unwrap_or_default();
    let (now, is_dragging) = ui.input(|input| (input.time, input.pointer.any_down()));
    let trace = |(index, entry): (usize, &Entry)| {
        let is_valid = |it: &&Arc<Trace>| {
            (&it.entry, it.sample_rate) == (entry, format.sample_rate)
                && (it.outcome.is_ok() || now - it.made_seconds < RETRY_SECONDS)
        };
        // An effect is slow to build, and its page hides the plot.
        let can_wait = is_dragging && index == chosen && !is_filter(entry);
        let kept = known.iter().find(is_valid).or(known.get(index).filter(|_| can_wait));
        kept.cloned().unwrap_or_else(|| {
            let built =
                Chain::new(std::slice::from_ref(entry), format).map_err(|error| error.to_string());
            let outcome = built.map(|chain| {
                let response = frequencies(format.sample_rate).map(|hertz| chain.response(hertz));
                (chain.latency_samples(), response.collect())
            });
            Arc::new(Trace {
                entry: entry.clone(),
                sample_rate: format.sample_rate,
                made_seconds: now,
                outcome,
            })
        })
    };
    let traces: Vec<_> = chain.iter().enumerate().map(trace).collect();
    ui.data_mut(|data| data.insert_temp(id, traces.clone()));
    traces
}

/// The latency and the response of the entries in a row.
pub(super) fn total(traces: &[Arc<Trace>]) -> (usize, Vec<Complex64>) {
    let (mut latency, mut total) = (0, vec![Complex64::ONE; POINTS]);
    for (samples, response) in traces.iter().filter_map(|trace| trace.outcome.as_ref().ok()) {
        latency += samples;
        total.iter_mut().zip(response).for_each(|(total, factor)| *total *= factor);
    }
    (latency, total)
}

/// A handle is dragged for frequency and gain, and scrolled over for Q. A double click on the plot
/// adds a bell.
pub(super) fn plot(
    ui: &mut Ui,
    size: Vec2,
    chain: &mut Vec<Entry>,
    traces: &[Arc<Trace>],
    chosen: &mut usize,
    around: &Surroundings<'_>,
) {
    let sample_rate = around.format.sample_rate;
    let plot = Plot::new(ui, "Response", size, Axis::FREQUENCY, Axis::linear(-30.0, 24.0, "dB"));
    let phase_plot = plot.with_second_axis(Axis::linear(-250.0, 200.0, "°"), 180.0, theme::SECOND);
    plot.spectrum(ui, "output", around.output, sample_rate, theme::MUTED);
    let line = |plot: &Plot, response: &[Complex64], measure: fn(Complex64) -> f64| -> Vec<Pos2> {
        frequencies(sample_rate)
            .zip(response)
            .map(|(hertz, it)| plot.point(hertz, measure(*it)))
            .collect()
    };
    let level = |it: Complex64| db_from_gain(it.norm());
    let (latency, total) = total(traces);
    if let Some(Ok((_, own))) = traces.get(*chosen).map(|trace| &trace.outcome) {
        plot.shade(
            &line(&plot, own, level),
            plot.y(0.0),
            theme::object_colour(*chosen).gamma_multiply(0.16),
        );
    }
    // The line is broken where the phase wraps.
    let half_turn = phase_plot.y(0.0) - phase_plot.y(180.0);
    let phase = line(&phase_plot, &total, |it| it.arg().to_degrees());
    for part in phase.chunk_by(|first, second| (first.y - second.y).abs() < half_turn) {
        plot.painter.line(part.to_vec(), Stroke::new(1.2, theme::SECOND.gamma_multiply(0.7)));
    }
    plot.painter.line(line(&plot, &total, level), Stroke::new(2.0, theme::TEXT));

    let note = match latency {
        _ if chain.is_empty() => "Add an entry, or double-click for a bell".to_owned(),
        0 => String::new(),
        samples => {
            format!("Latency {samples} samples, {:.1} ms", 1e3 * samples as f64 / sample_rate)
        }
    };
    plot.painter.text(
        plot.rect.center_top() + vec2(0.0, 8.0),
        Align2::CENTER_TOP,
        note,
        theme::LABEL,
        theme::MUTED,
    );

    for (index, entry) in chain.iter_mut().enumerate().filter(|(_, entry)| is_filter(entry)) {
        if handle(ui, &plot, index, entry) {
            *chosen = index;
        }
    }
    if let Some(point) =
        plot.response.interact_pointer_pos().filter(|_| plot.response.double_clicked())
        && chain.len() < Chain::MOST_ENTRIES
    {
        let mut bell = Peak::default();
        (bell.hz, bell.db) = plot.values_at(point);
        *chosen = chain.len();
        chain.push(Entry::Peak(bell));
    }
}

/// Returns whether it was touched.
fn handle(ui: &Ui, plot: &Plot, index: usize, entry: &mut Entry) -> bool {
    let Some((frequency, hertz)) = knob(entry, "hz") else { return false };
    let (gain, q) = (knob(entry, "db"), knob(entry, "q"));
    let colour = if is_bypassed(entry) { theme::FAINT } else { theme::object_colour(index) };
    let (number, level_db) = ((index + 1).to_string(), gain.map_or(0.0, |(_, db)| db));
    let (response, target) =
        plot.handle(ui, &format!("Handle {number}"), &number, (hertz, level_db), colour);
    let knobs = entry.knobs_mut();
    if let Some((hertz, level_db)) = target {
        knobs.set(frequency, hertz);
        gain.into_iter().for_each(|(gain, _)| knobs.set(gain, level_db));
    }
    if let Some((gain, _)) = gain.filter(|_| response.double_clicked()) {
        knobs.set(gain, 0.0);
    }
    if let Some((index, q)) = q.filter(|_| response.hovered()) {
        let scrolled = ui.input_mut(|input| std::mem::take(&mut input.smooth_scroll_delta.y));
        knobs.set(index, q * f64::from(scrolled / 200.0).exp2());
    }
    response.clicked() || response.dragged()
}
