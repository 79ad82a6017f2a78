//! Draws each speaker's response before and after its proposed chain.

use std::path::Path;

use periphon_engine::Speaker;
use periphon_formats::FileError;
use plotters::prelude::*;

use super::measure::frequencies;
use super::propose::Proposal;
use crate::plot;

const PANEL_PIXELS: (u32, u32) = (460, 250);
const LEGEND_PIXELS: u32 = 36;
const RANGE_DB: std::ops::Range<f64> = -20.0..20.0;
const INK: RGBColor = RGBColor(222, 226, 232);
const BEFORE: RGBColor = RGBColor(140, 148, 160);
const AFTER: RGBColor = RGBColor(80, 190, 255);

pub(super) fn draw(
    path: &Path,
    speakers: &[&Speaker],
    proposals: &[Proposal],
) -> Result<(), FileError> {
    let columns = ((proposals.len() as f64 * 0.7).sqrt().ceil() as usize).max(1);
    let rows = proposals.len().div_ceil(columns);
    let size = (columns as u32 * PANEL_PIXELS.0, rows as u32 * PANEL_PIXELS.1 + LEGEND_PIXELS);
    plot::save(path, size, |area| {
        let font = |size: u32, colour: &RGBColor| ("sans-serif", size).into_font().color(colour);
        area.fill(&RGBColor(22, 24, 29))?;
        let (legend, panels) = area.split_vertically(LEGEND_PIXELS);
        legend.draw_text("At the seat, in dB:", &font(18, &INK), (14, 10))?;
        legend.draw_text("measured", &font(18, &BEFORE), (160, 10))?;
        legend.draw_text("with the proposed chain", &font(18, &AFTER), (250, 10))?;
        let panels = panels.split_evenly((rows, columns));
        for ((panel, speaker), it) in panels.iter().zip(speakers).zip(proposals) {
            let (name, flipped) = (&speaker.name, if it.flips { ", flipped" } else { "" });
            let caption = format!(
                "Channel {} ({name}): {:.2} ms, {:.1} dB{flipped}",
                speaker.channel, it.delay_ms, it.trim_db
            );
            let mut chart = ChartBuilder::on(panel)
                .caption(caption, font(17, &INK))
                .margin(10)
                .x_label_area_size(22)
                .y_label_area_size(32)
                .build_cartesian_2d((20.0..16_500.0).log_scale(), RANGE_DB)?;
            let hertz = |&it: &f64| match it {
                ..1000.0 => format!("{it} Hz"),
                _ => format!("{} kHz", it / 1000.0),
            };
            (chart
                .configure_mesh()
                .y_labels(5)
                .y_max_light_lines(1)
                .label_style(font(14, &BEFORE)))
            .x_label_formatter(&hertz)
            .y_label_formatter(&|db| format!("{db}"))
            .axis_style(INK.mix(0.3))
            .bold_line_style(INK.mix(0.18))
            .light_line_style(INK.mix(0.05))
            .draw()?;
            for (curve, colour) in [(&it.before_db, BEFORE), (&it.after_db, AFTER)] {
                let levels = curve.iter().map(|db| db.clamp(RANGE_DB.start, RANGE_DB.end));
                let points = frequencies().zip(levels);
                chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
            }
        }
        Ok(())
    })
}
