//! `periphon layout show --plot`: how well a layout covers each direction, as two maps.

use std::error::Error;
use std::path::Path;

use periphon_engine::{Coverage, Layout, Position, Preview, Renderer, RigSettings, Role};
use plotters::coord::Shift;
use plotters::prelude::*;

use crate::plot;
use crate::report::Failure;

/// The side of one cell of a map.
const CELL_DEGREES: i32 = 2;
/// More speakers than this are drawn without their names.
const MOST_NAMED: usize = 32;
/// From good to bad, getting darker all the way, so that it reads without colour too.
const SHADES: [[f64; 3]; 5] =
    [[252., 250., 225.], [150., 214., 170.], [52., 160., 190.], [45., 80., 160.], [25., 20., 70.]];

type Area<'a> = DrawingArea<BitMapBackend<'a>, Shift>;
/// The azimuth and elevation of its lowest corner, and what its centre has.
type Cell = (f64, f64, Coverage);

pub(crate) fn save(
    layout: &Layout,
    renderer: Option<Renderer>,
    path: &Path,
) -> Result<(), Failure> {
    let mut settings = RigSettings::new(layout.clone());
    settings.renderer = renderer.unwrap_or(settings.renderer);
    let title = format!("{} with {}", layout.name(), settings.renderer.name());
    let Some(mut preview) = Preview::new(&settings) else {
        let remedy = "plot a layout of speakers, with vbap, dbap, ambisonic or wfs";
        return Err(Failure::new(format!("{title} does not pan between speakers"), remedy));
    };
    let steps = |limit: i32| (-limit..limit).step_by(CELL_DEGREES as usize).map(f64::from);
    let half = f64::from(CELL_DEGREES) / 2.0;
    let corners = steps(90).flat_map(|elevation| steps(180).map(move |it| (it, elevation)));
    let cells: Vec<Cell> =
        corners.map(|(a, e)| (a, e, preview.coverage(a + half, e + half))).collect();
    Ok(plot::save(path, (1100, 1120), |area| {
        area.fill(&WHITE)?;
        let (upper, lower) = area.split_vertically(560);
        let wide = format!("{title}: how wide a sound is");
        map(&upper, &wide, layout, &cells, 120.0, |it| it.spread_degrees)?;
        let wrong = "How far from its direction it is heard";
        map(&lower, wrong, layout, &cells, 60.0, |it| it.error_degrees)
    })?)
}

fn shade(share: f64) -> RGBColor {
    let place = share.clamp(0.0, 0.9999) * (SHADES.len() - 1) as f64;
    let (low, high) = (SHADES[place as usize], SHADES[place as usize + 1]);
    let [r, g, b] = [0, 1, 2].map(|it| (low[it] + (high[it] - low[it]) * place.fract()) as u8);
    RGBColor(r, g, b)
}

/// Left is on the left, so x is minus the azimuth.
fn map(
    area: &Area<'_>,
    title: &str,
    layout: &Layout,
    cells: &[Cell],
    worst_degrees: f64,
    degrees: fn(&Coverage) -> f64,
) -> Result<(), Box<dyn Error>> {
    let (font, side) = (("sans-serif", 17), f64::from(CELL_DEGREES));
    let label = |angle: &f64| format!("{:.0}°", angle + 0.0);
    let (left, right) = area.titled(title, ("sans-serif", 24))?.split_horizontally(1000);
    let mut chart = ChartBuilder::on(&left)
        .margin(14)
        .x_label_area_size(46)
        .y_label_area_size(60)
        .build_cartesian_2d(-180.0..180.0, -90.0..90.0)?;
    chart.draw_series(cells.iter().map(|(azimuth, elevation, coverage)| {
        let corners = [(-azimuth - side, *elevation), (-azimuth, elevation + side)];
        Rectangle::new(corners, shade(degrees(coverage) / worst_degrees).filled())
    }))?;
    (chart.configure_mesh().disable_mesh().label_style(font))
        .x_label_formatter(&|x: &f64| label(&(0.0 - *x)))
        .y_label_formatter(&label)
        .x_desc("Azimuth (left, front, right)")
        .y_desc("Elevation")
        .draw()?;
    let mains: Vec<_> = layout.speakers().iter().filter(|it| it.role == Role::Main).collect();
    let red = RGBColor(225, 60, 40);
    chart.draw_series(mains.iter().map(|speaker| {
        let [azimuth, elevation, _] = Position::Cartesian(speaker.position).polar_coordinates();
        let name = if mains.len() > MOST_NAMED { String::new() } else { speaker.name.clone() };
        EmptyElement::at((-azimuth, elevation))
            + Circle::new((0, 0), 5, WHITE.filled())
            + Circle::new((0, 0), 4, red.filled())
            + Text::new(name, (6, 4), font.into_font().color(&red))
    }))?;

    let mut scale = ChartBuilder::on(&right)
        .margin(14)
        .margin_bottom(60)
        .right_y_label_area_size(48)
        .build_cartesian_2d(0.0..1.0, 0.0..worst_degrees)?;
    scale.draw_series((0..worst_degrees as i32).map(f64::from).map(|low| {
        Rectangle::new([(0.0, low), (1.0, low + 1.0)], shade(low / worst_degrees).filled())
    }))?;
    let mut axes = scale.configure_mesh();
    Ok(axes.disable_mesh().label_style(font).y_labels(7).y_label_formatter(&label).draw()?)
}
