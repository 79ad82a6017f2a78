//! The envelopes and the LFOs.

use egui::{Rect, Ui};
use periphon_dsp::Envelope;

use super::{Edit, dials, remembered, within};
use crate::{Axis, Plot, panel_with, tabs, theme};

/// A panel for one of several groups, with a picture above a row of dials.
fn tabbed(
    ui: &mut Ui,
    title: &str,
    names: &[&str],
    contents: impl FnOnce(&mut Ui, usize, [Rect; 2]),
) {
    remembered(ui, |ui, chosen: &mut usize| {
        let tools = |ui: &mut Ui, chosen: &mut usize| _ = tabs(ui, names, chosen);
        panel_with(ui, title, chosen, tools, |ui, chosen| {
            let rest = ui.allocate_space(ui.available_size()).1;
            let (picture, knobs) = rest.split_top_bottom_at_y(rest.bottom() - 82.0);
            contents(ui, *chosen, [picture.with_max_y(picture.bottom() - 5.0), knobs]);
        });
    });
}

pub(super) fn envelopes(ui: &mut Ui, edit: &mut Edit<'_>) {
    tabbed(ui, "Envelope", &["Amp", "Filter", "Mod"], |ui, chosen, [picture, knobs]| {
        let group = ["amp_envelope.", "filter_envelope.", "mod_envelope."][chosen];
        let colour = [theme::ACCENT, theme::SECOND, theme::WARNING][chosen];
        let settings = [&edit.amp_envelope, &edit.filter_envelope, &edit.mod_envelope][chosen];
        within(ui, picture, "curve", |ui| {
            let moving_ms = settings.attack_ms + settings.decay_ms;
            let held_ms = moving_ms + 0.2 * (moving_ms + settings.release_ms);
            let (unit, ms_per_unit) =
                if held_ms + settings.release_ms > 2000.0 { ("s", 1000.0) } else { ("ms", 1.0) };
            let end = (held_ms + settings.release_ms) / ms_per_unit;
            let (across, up) =
                (Axis::linear(-0.03 * end, 1.03 * end, unit), Axis::linear(-4.0, 110.0, "%"));
            let shape = settings.shape(1000.0);
            Plot::new(ui, "Envelope curve", picture.size(), across, up).curve(
                colour,
                Some(0.0),
                |time| {
                    let (mut envelope, ms) = (Envelope::default(), time * ms_per_unit);
                    if ms > 0.0 {
                        envelope.trigger();
                        envelope.advance(&shape, ms.min(held_ms) as f32);
                        envelope.release();
                        envelope.advance(&shape, (ms - held_ms).max(0.0) as f32);
                    }
                    100.0 * f64::from(envelope.level())
                },
            );
        });
        let row = [
            ("attack_ms", "Attack"),
            ("decay_ms", "Decay"),
            ("sustain", "Sustain"),
            ("release_ms", "Release"),
        ];
        dials(ui, knobs, edit, (group, colour), &[&row]);
    });
}

pub(super) fn lfos(ui: &mut Ui, edit: &mut Edit<'_>) {
    tabbed(ui, "LFO", &["LFO 1", "LFO 2"], |ui, chosen, [picture, knobs]| {
        let (group, colour) = [("lfo1.", theme::ACCENT), ("lfo2.", theme::SECOND)][chosen];
        let lfo = [&edit.lfo1, &edit.lfo2][chosen];
        within(ui, picture, "curve", |ui| {
            let (period, unit) = lfo.sync.beats().map_or((1.0 / lfo.hz, "s"), |it| (it, "beats"));
            let (across, up) =
                (Axis::linear(0.0, 3.0 * period, unit), Axis::linear(-1.25, 1.25, ""));
            let plot = Plot::new(ui, "LFO curve", picture.size(), across, up);
            plot.curve(colour, Some(0.0), |time| lfo.shape.at(time / period, chosen as u64));
        });
        let (shape, rest) = knobs.split_left_right_at_fraction(0.3);
        dials(ui, shape, edit, (group, colour), &[&[("shape", "Shape")]]);
        dials(
            ui,
            rest,
            edit,
            (group, colour),
            &[&[("hz", "Rate"), ("sync", "Sync"), ("per_note", "Per Note")]],
        );
    });
}
