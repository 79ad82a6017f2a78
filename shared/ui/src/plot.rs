//! A frame with a grid, in which curves and handles are drawn.

use egui::{
    Align2, Color32, CursorIcon, Mesh, Painter, Pos2, Rect, Response, Role, Sense, Stroke, Ui,
    Vec2, WidgetInfo, pos2, vec2,
};

use crate::{text, theme};

/// One direction of a [`Plot`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Axis {
    low: f64,
    high: f64,
    unit: &'static str,
    is_logarithmic: bool,
    has_grid: bool,
}

impl Axis {
    /// The range of hearing.
    pub(crate) const FREQUENCY: Self = Self::logarithmic(20.0, 20_000.0, "Hz");

    /// In even steps from `low` to `high`.
    pub(crate) const fn linear(low: f64, high: f64, unit: &'static str) -> Self {
        Self { low, high, unit, is_logarithmic: false, has_grid: true }
    }

    /// In even steps, without lines or labels.
    pub(crate) const fn unmarked(low: f64, high: f64) -> Self {
        Self { has_grid: false, ..Self::linear(low, high, "") }
    }

    /// In even ratios. Both ends are above 0.
    pub(crate) const fn logarithmic(low: f64, high: f64, unit: &'static str) -> Self {
        Self { low, high, unit, is_logarithmic: true, has_grid: true }
    }

    fn part(self, value: f64) -> f32 {
        let part = match self.is_logarithmic {
            true => (value / self.low).ln() / (self.high / self.low).ln(),
            false => (value - self.low) / (self.high - self.low),
        };
        // Silence is minus infinity in decibels, and must still be a point that can be drawn.
        if part.is_nan() { -8.0 } else { part.clamp(-8.0, 9.0) as f32 }
    }

    fn value(self, part: f32) -> f64 {
        match self.is_logarithmic {
            true => self.low * (self.high / self.low).powf(part.into()),
            false => self.low + (self.high - self.low) * f64::from(part),
        }
    }

    /// Round values for at most `most` labels, each with whether it gets one.
    fn ticks(self, most: f32) -> Vec<(f64, bool)> {
        if !self.has_grid {
            return Vec::new();
        }
        let decades = (self.high / self.low).log10();
        if self.is_logarithmic && (1.0..12.0).contains(&decades) {
            let labelled: &[i32] = if f64::from(most) >= 3.0 * decades { &[1, 2, 5] } else { &[1] };
            let powers = self.low.log10().floor() as i32..=self.high.log10() as i32;
            let decade = |power| {
                (1..10).map(move |digit| {
                    (f64::from(digit) * 10f64.powi(power), labelled.contains(&digit))
                })
            };
            return powers.flat_map(decade).collect();
        }
        let least = (self.high - self.low) / f64::from(most.max(2.0));
        let power = 10f64.powf(least.log10().floor());
        let steps = match self.unit {
            "dB" if (2.0..48.0).contains(&least) => [3.0, 6.0, 12.0, 24.0, 48.0],
            "°" if (10.0..180.0).contains(&least) => [15.0, 30.0, 45.0, 90.0, 180.0],
            _ => [1.0, 2.0, 2.5, 5.0, 10.0].map(|digit| digit * power),
        };
        let Some(step) = steps.into_iter().find(|&step| step >= least && step > 0.0) else {
            return Vec::new();
        };
        let counts = (self.low / step).ceil() as i64..=(self.high / step) as i64;
        counts.take(256).map(|count| (count as f64 * step, true)).collect()
    }

    fn label(self, value: f64, has_unit: bool) -> String {
        let tidy = |value: f64| text::rounded(value, 6);
        match (self.unit == "Hz" && value >= 1000.0, has_unit) {
            (true, false) => format!("{}k", tidy(value / 1000.0)),
            (true, true) => format!("{} kHz", tidy(value / 1000.0)),
            (false, false) => tidy(value).to_string(),
            (false, true) => format!("{}{}", tidy(value), text::unit_suffix(self.unit)),
        }
    }
}

/// A plot that has been given its place. What is drawn through it is clipped to it.
#[derive(Clone)]
pub(crate) struct Plot {
    /// Where it is.
    pub(crate) rect: Rect,
    /// Clicks and drags that no handle took.
    pub(crate) response: Response,
    /// For anything else that is to be drawn.
    pub(crate) painter: Painter,
    across: Axis,
    up: Axis,
}

impl Plot {
    /// Takes `size`, and draws the grid and its labels.
    pub(crate) fn new(ui: &mut Ui, name: &str, size: Vec2, across: Axis, up: Axis) -> Self {
        let (response, painter) =
            ui.allocate_painter(size.max(Vec2::splat(16.0)), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, ui.is_enabled(), name));
        let plot = Self { rect: response.rect, response, painter, across, up };
        let Self { rect, painter, .. } = &plot;
        painter.rect_filled(*rect, 1.5 * theme::RADIUS, theme::WELL);
        let strong = theme::GRID.lerp_to_gamma(theme::LINE, 0.45);
        let mut is_first = true;
        for (value, has_label) in across.ticks(rect.width() / 56.0) {
            let x = plot.x(value);
            if rect.x_range().shrink(4.0).contains(x) {
                painter.vline(
                    x,
                    rect.y_range(),
                    (1.0, if has_label { strong } else { theme::GRID }),
                );
                if has_label && rect.x_range().shrink(22.0).contains(x) {
                    let label = across.label(value, std::mem::take(&mut is_first));
                    plot.caption(
                        pos2(x, rect.bottom() - 3.0),
                        Align2::CENTER_BOTTOM,
                        label,
                        theme::FAINT,
                    );
                }
            }
        }
        for (value, y, label) in plot.rungs() {
            painter.hline(
                rect.x_range(),
                y,
                (1.0, if value == 0.0 { theme::HOVERED } else { strong }),
            );
            plot.caption(
                pos2(rect.left() + 5.0, y - 1.0),
                Align2::LEFT_BOTTOM,
                label,
                theme::FAINT,
            );
        }
        plot
    }

    /// The same place with a second vertical axis, labelled at the right edge up to `most` either
    /// side of 0.
    pub(crate) fn with_second_axis(&self, up: Axis, most: f64, colour: Color32) -> Self {
        let plot = Self { up, ..self.clone() };
        for (_, y, label) in plot.rungs().filter(|rung| rung.0.abs() <= most) {
            let place = pos2(plot.rect.right() - 5.0, y - 1.0);
            plot.caption(place, Align2::RIGHT_BOTTOM, label, colour.gamma_multiply(0.6));
        }
        plot
    }

    /// The value, height and label of each horizontal line, from the top.
    fn rungs(&self) -> impl Iterator<Item = (f64, f32, String)> {
        let ticks = self.up.ticks(self.rect.height() / 30.0).into_iter().rev();
        let shown = ticks.filter(|&(value, has_label)| {
            has_label && self.rect.y_range().shrink(13.0).contains(self.y(value))
        });
        shown
            .enumerate()
            .map(|(index, (value, _))| (value, self.y(value), self.up.label(value, index == 0)))
    }

    fn caption(&self, place: Pos2, align: Align2, label: String, colour: Color32) {
        self.painter.text(place, align, label, theme::SMALL, colour);
    }

    /// Where a value of the horizontal axis lies.
    pub(crate) fn x(&self, value: f64) -> f32 {
        egui::lerp(self.rect.x_range(), self.across.part(value))
    }

    /// Where a value of the vertical axis lies.
    pub(crate) fn y(&self, value: f64) -> f32 {
        self.rect.bottom() - self.rect.height() * self.up.part(value)
    }

    /// Where a pair of values lies.
    pub(crate) fn point(&self, across: f64, up: f64) -> Pos2 {
        pos2(self.x(across), self.y(up))
    }

    /// The values at a point, or at the nearest one inside.
    pub(crate) fn values_at(&self, point: Pos2) -> (f64, f64) {
        let part = (self.rect.clamp(point) - self.rect.min) / self.rect.size();
        (self.across.value(part.x), self.up.value(1.0 - part.y))
    }

    /// The graph of `function`, with a point for each point of the width.
    pub(crate) fn trace(&self, mut function: impl FnMut(f64) -> f64) -> Vec<Pos2> {
        let steps = self.rect.width().ceil() as usize;
        let values = (0..=steps).map(|step| self.across.value(step as f32 / steps as f32));
        values.map(|value| self.point(value, function(value))).collect()
    }

    /// Draws the graph of `function`, shaded down or up to the value `base` if there is one.
    pub(crate) fn curve(
        &self,
        colour: Color32,
        base: Option<f64>,
        function: impl FnMut(f64) -> f64,
    ) {
        let points = self.trace(function);
        if let Some(base) = base {
            self.shade(&points, self.y(base), colour.gamma_multiply(0.14));
        }
        self.painter.line(points, Stroke::new(1.8, colour));
    }

    /// Fills the area between `points`, which run from left to right, and the height `base_y`.
    pub(crate) fn shade(&self, points: &[Pos2], base_y: f32, colour: Color32) {
        let mut mesh = Mesh::default();
        for (index, point) in (0..).step_by(2).zip(points) {
            mesh.colored_vertex(*point, colour);
            mesh.colored_vertex(pos2(point.x, base_y), colour);
            if index > 0 {
                mesh.add_triangle(index - 2, index - 1, index);
                mesh.add_triangle(index - 1, index, index + 1);
            }
        }
        self.painter.add(mesh);
    }

    /// A dot at `values` with `mark` in it, and the values that it is being dragged to. `name`
    /// tells it from the plot's other handles.
    pub(crate) fn handle(
        &self,
        ui: &Ui,
        name: &str,
        mark: &str,
        values: (f64, f64),
        colour: Color32,
    ) -> (Response, Option<(f64, f64)>) {
        let centre = self.rect.clamp(self.point(values.0, values.1));
        let area = Rect::from_center_size(centre, vec2(18.0, 18.0));
        let response = ui.interact(area, self.response.id.with(name), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), name));
        let radius = if mark.is_empty() { 5.0 } else { 8.0 };
        if response.hovered() || response.dragged() {
            self.painter.circle_filled(centre, radius + 5.0, colour.gamma_multiply(0.25));
        }
        self.painter.circle(centre, radius, colour, (1.5, theme::WELL));
        self.painter.text(centre, Align2::CENTER_CENTER, mark, theme::SMALL, theme::WELL);
        let target = response.interact_pointer_pos().filter(|_| response.dragged());
        (response.on_hover_cursor(CursorIcon::Grab), target.map(|point| self.values_at(point)))
    }
}
