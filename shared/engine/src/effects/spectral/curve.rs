//! A curve over frequency: a spline, with freehand strokes on top.

use serde::{Deserialize, Serialize};

/// Decibels or degrees at each frequency. An empty curve is 0 everywhere.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Curve {
    /// Points of `[hertz, value]`, rising in frequency. The curve goes through them without
    /// overshoot, and is level beyond the ends.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub spline: Vec<[f64; 2]>,
    /// Steps of `[from_hertz, to_hertz, value]`, which cover the spline and any earlier step. One
    /// takes the bins whose centres lie in it, its upper end excluded.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub drawn: Vec<[f64; 3]>,
}

impl Curve {
    /// Whether it has neither points nor steps.
    pub fn is_empty(&self) -> bool {
        self.spline.is_empty() && self.drawn.is_empty()
    }

    /// Its values at `count` bins, from 0 Hz on.
    pub fn sample(&self, bin_hertz: f64, count: usize) -> Vec<f32> {
        let at = |bin: usize| self.spline_at(bin as f64 * bin_hertz) as f32;
        let mut values: Vec<f32> = (0..count).map(at).collect();
        for &[from, to, value] in &self.drawn {
            let [from, to] = [from, to].map(|it| ((it / bin_hertz).ceil() as usize).min(count));
            values[from.min(to)..to].fill(value as f32);
        }
        values
    }

    /// Draws a step over the others, or with no value uncovers the spline.
    pub fn draw(&mut self, from_hertz: f64, to_hertz: f64, value: Option<f64>) {
        let sides = |&[from, to, value]: &[f64; 3]| {
            [[from, to.min(from_hertz), value], [from.max(to_hertz), to, value]]
        };
        let new = value.map(|value| [from_hertz, to_hertz, value]);
        self.drawn =
            self.drawn.iter().flat_map(sides).chain(new).filter(|it| it[0] < it[1]).collect();
    }

    /// The value of the spline: a monotone cubic over octaves (F. Fritsch and J. Butland, "A method for constructing local
    /// monotone piecewise cubic interpolants").
    pub fn spline_at(&self, hertz: f64) -> f64 {
        let points = &self.spline;
        let next = points.partition_point(|point| point[0] <= hertz);
        if next == 0 || next == points.len() {
            return points.get(next.saturating_sub(1)).map_or(0.0, |point| point[1]);
        }
        // The slope from the point before `end` to that one, or 0 beyond the ends.
        let secant = |end: usize| match points.get(end.wrapping_sub(1)).zip(points.get(end)) {
            Some((a, b)) if b[0] > a[0] => (b[1] - a[1]) / (b[0] / a[0]).ln(),
            _ => 0.0,
        };
        let slope = |a: f64, b: f64| if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 };
        let ([a, b], middle) = ([points[next - 1], points[next]], secant(next));
        let width = (b[0] / a[0]).ln();
        let x = (hertz / a[0]).ln() / width;
        let [leaving, arriving] =
            [next - 1, next + 1].map(|end| slope(secant(end), middle) - middle);
        a[1] + width * x * (middle + (1.0 - x) * (leaving * (1.0 - x) - arriving * x))
    }

    /// What is wrong with it, if its values must lie from `low` to `high`.
    pub(super) fn fault(&self, low: f64, high: f64) -> Option<String> {
        let mut values =
            self.spline.iter().map(|it| it[1]).chain(self.drawn.iter().map(|it| it[2]));
        if let Some(value) = values.find(|value| !(low..=high).contains(value)) {
            return Some(format!("has a value of {value}; give values from {low} to {high}"));
        }
        let is_sound = self.spline.iter().all(|point| (1e-3..1e9).contains(&point[0]));
        if !is_sound || !self.spline.is_sorted_by_key(|point| point[0]) {
            return Some(
                "has a point out of place; give frequencies that rise from above 0".into(),
            );
        }
        let step = self.drawn.iter().find(|step| !(0.0..step[1]).contains(&step[0]))?;
        Some(format!("has a step from {} to {} Hz; give the lower end first", step[0], step[1]))
    }
}
