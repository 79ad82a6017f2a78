//! The bar under every page: what is played on, and how loud.

use egui::{Align, Frame, Layout, Margin, Panel, RichText, Ui, vec2};

use super::Desk;
use crate::{Editing, control, meters, theme};

/// The layout, the renderer or the input, the monitor, the master gain and the meters.
/// Call it before the body.
pub(super) fn footer(ui: &mut Ui, desk: &mut Desk<'_>) {
    let frame = Frame::new().fill(theme::PANEL).inner_margin(Margin {
        left: 12,
        right: 20,
        top: 0,
        bottom: 0,
    });
    let name = |ui: &mut Ui, text: &str| {
        ui.label(RichText::new(text).font(theme::LABEL).color(theme::MUTED))
    };
    Panel::bottom("footer").exact_size(40.0).resizable(false).frame(frame).show(ui, |ui| {
        ui.horizontal_centered(|ui| {
            let is_monitor = desk.console.is_monitor();
            if is_monitor {
                name(ui, "Input");
                control(&mut Editing::new(&mut desk.console.feed), "input").width(116.0).field(ui);
            }
            let mut output = Editing::new(&mut desk.console.output);
            let choices = [("layout", "Layout"), ("renderer", "Renderer"), ("monitor", "Monitor")];
            for (key, label) in choices.into_iter().filter(|it| !is_monitor || it.0 != "renderer") {
                name(ui, label);
                control(&mut output, key).width(116.0).field(ui);
            }
            ui.with_layout(Layout::right_to_left(Align::Center), |ui| {
                let channels = desk.console.rig_settings(desk.project).0.channels();
                let peaks = desk.output_peaks.get(..channels).unwrap_or_default();
                let width = (7.0 * peaks.len() as f32).min(0.3 * ui.available_width());
                meters(ui, "Output levels", peaks, vec2(width, 26.0), true);
                control(&mut Editing::new(&mut desk.console.master), "gain").width(110.0).field(ui);
                name(ui, "Master");
                desk.network.iter().for_each(|network| super::network::badge(ui, network));
                if desk.latency_samples > 0 {
                    let ms = 1e3 * desk.latency_samples as f64 / desk.around.format.sample_rate;
                    ui.label(
                        RichText::new(format!("{ms:.1} ms latency")).small().color(theme::FAINT),
                    );
                }
            });
        });
    });
}
