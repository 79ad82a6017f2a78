//! Where the filter's bins lie in the plot.

use egui::{Pos2, pos2};

use crate::{Plot, theme};

/// Bins at least this wide, in points, are drawn with their edges.
const WIDE: f32 = 7.0;

pub(super) struct Bins<'a> {
    pub(super) plot: &'a Plot,
    /// From one centre to the next.
    pub(super) hertz: f64,
    pub(super) count: usize,
}

impl<'a> Bins<'a> {
    pub(super) fn new(plot: &'a Plot, sample_rate: f64, size: usize) -> Self {
        Self { plot, hertz: sample_rate / size as f64, count: size / 2 + 1 }
    }

    pub(super) fn hertz_at(&self, x: f32) -> f64 {
        self.plot.values_at(pos2(x, 0.0)).0
    }

    pub(super) fn at(&self, x: f32) -> usize {
        ((self.hertz_at(x) / self.hertz).round() as usize).min(self.count - 1)
    }

    /// The lower edge of a bin.
    pub(super) fn edge_hertz(&self, bin: usize) -> f64 {
        (bin as f64 - 0.5).max(0.0) * self.hertz
    }

    fn edge_x(&self, bin: usize) -> f32 {
        self.plot.rect.x_range().clamp(self.plot.x(self.edge_hertz(bin)))
    }

    fn visible(&self) -> std::ops::RangeInclusive<usize> {
        self.at(self.plot.rect.left())..=self.at(self.plot.rect.right())
    }

    /// Small marks along the top, as far as single bins can be told apart.
    pub(super) fn draw_edges(&self) {
        let top = self.plot.rect.top();
        let is_wide = |&bin: &usize| self.edge_x(bin + 1) - self.edge_x(bin) >= WIDE;
        for bin in self.visible().skip(1).take_while(is_wide) {
            self.plot.painter.vline(self.edge_x(bin), top..=top + 5.0, (1.0, theme::HOVERED));
        }
    }

    /// A line through `value(bin, hertz)`. Where bins crowd it takes their extremes, so that a
    /// single one never vanishes.
    pub(super) fn outline(&self, value: impl Fn(usize, f64) -> f64) -> Vec<Pos2> {
        let mut points: Vec<Pos2> = Vec::new();
        let mut crowd: Option<(f32, f64, f64)> = None;
        for bin in self.visible() {
            let (left, right) = (self.edge_x(bin), self.edge_x(bin + 1));
            if right - left >= 2.0 {
                let steps = ((right - left) / 3.0).ceil();
                // The ends are drawn in, since an upright edge would give the line a spike.
                let xs = (0..=steps as u32)
                    .map(|it| egui::lerp(left + 0.3..=right - 0.3, it as f32 / steps));
                points.extend(xs.map(|x| pos2(x, self.plot.y(value(bin, self.hertz_at(x))))));
                continue;
            }
            let here = value(bin, bin as f64 * self.hertz);
            let (x, low, high) =
                crowd.map_or((left, here, here), |it| (it.0, it.1.min(here), it.2.max(here)));
            crowd = Some((x, low, high)).filter(|_| right - x < 1.5);
            if crowd.is_none() {
                let mut ys = [low, high].map(|it| self.plot.y(it));
                let last = points.last().map_or(ys[0], |point| point.y);
                ys.sort_by(|a, b| (a - last).abs().total_cmp(&(b - last).abs()));
                points.extend([pos2(x + 0.4, ys[0]), pos2(right - 0.4, ys[1])]);
            }
        }
        points
    }
}
