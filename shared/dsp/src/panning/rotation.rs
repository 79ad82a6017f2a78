//! Rotation of a sound field in spherical harmonics, by the recurrence of J. Ivanic and
//! K. Ruedenberg, "Rotation matrices for real spherical harmonics", with its 1998 corrections.
//!
//! ```
//! use periphon_dsp::panning::FieldRotation;
//!
//! let mut rotation = FieldRotation::new(1);
//! rotation.set(glam::DMat3::from_rotation_z(90f64.to_radians()));
//! // What was in front (ACN 3) is now on the left (ACN 1).
//! assert!(rotation.entries().any(|(to, from, gain)| (to, from) == (1, 3) && gain > 0.999));
//! ```

use glam::{DMat3, DVec3};

use super::harmonics::{MOST_ORDER, channels};

/// The matrix that turns an AmbiX field. Orders do not mix, so it holds one square for each.
#[derive(Clone, Debug)]
pub struct FieldRotation {
    order: usize,
    values: Box<[f64]>,
}

/// Where the entry of an order's row `m` and column `n`, both counted from the middle, is kept.
fn place(order: isize, m: isize, n: isize) -> usize {
    (order * (4 * order * order - 1) / 3 + (m + order) * (2 * order + 1) + n + order) as usize
}

impl FieldRotation {
    /// No rotation, for fields up to `order`.
    pub fn new(order: usize) -> Self {
        let order = order.clamp(1, MOST_ORDER);
        let top = order as isize;
        let mut rotation = Self { order, values: vec![0.0; place(top, top, top) + 1].into() };
        rotation.set(DMat3::IDENTITY);
        rotation
    }

    /// Makes it move each sound from its direction `d` to `matrix * d`. Does not allocate.
    pub fn set(&mut self, matrix: DMat3) {
        const AXES: [DVec3; 3] = [DVec3::NEG_X, DVec3::Z, DVec3::Y];
        self.values[0] = 1.0;
        for index in 0..9 {
            self.values[1 + index] = AXES[index / 3].dot(matrix * AXES[index % 3]);
        }
        for order in 2..=self.order as isize {
            for m in -order..=order {
                for n in -order..=order {
                    self.values[place(order, m, n)] = self.entry_from_below(order, m, n);
                }
            }
        }
    }

    /// Each entry within an order: the channel that it feeds, the one that it reads, and its gain.
    pub fn entries(&self) -> impl Iterator<Item = (usize, usize, f32)> + '_ {
        let pairs = (0..=self.order).flat_map(|order| {
            let own = order * order..channels(order);
            own.clone().flat_map(move |to| own.clone().map(move |from| (to, from)))
        });
        pairs.zip(&self.values).map(|((to, from), &gain)| (to, from, gain as f32))
    }

    fn entry_from_below(&self, l: isize, m: isize, n: isize) -> f64 {
        let p = |i: isize, a: isize| {
            if a.abs() >= l {
                return 0.0;
            }
            let first = |j| self.values[place(1, i, j)];
            let below = |b| self.values[place(l - 1, a, b)];
            match n {
                _ if n == l => first(1) * below(l - 1) - first(-1) * below(1 - l),
                _ if n == -l => first(1) * below(1 - l) + first(-1) * below(l - 1),
                _ => first(0) * below(n),
            }
        };
        let root_2 = std::f64::consts::SQRT_2;
        let (v, w) = match m {
            0 => (-root_2 * (p(1, 1) + p(-1, -1)), 0.0),
            1 => (root_2 * p(1, 0), p(1, 2) + p(-1, -2)),
            -1 => (root_2 * p(-1, 0), p(1, -2) - p(-1, 2)),
            2.. => (p(1, m - 1) - p(-1, 1 - m), p(1, m + 1) + p(-1, -m - 1)),
            _ => (p(1, m + 1) + p(-1, -m - 1), p(1, m - 1) - p(-1, 1 - m)),
        };
        let root = |value: isize| (value as f64).sqrt();
        let (more, less) = (l + m.abs(), l - m.abs());
        let sum = root(more * less) * p(0, m) + 0.5 * root((more - 1) * more) * v
            - 0.5 * root((less - 1) * less) * w;
        sum / root(if n.abs() == l { 2 * l * (2 * l - 1) } else { l * l - n * n })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::panning::harmonics::{MOST_CHANNELS, evaluate};
    use crate::sphere::even_directions;

    #[test]
    fn turning_a_field_equals_encoding_the_turned_direction() {
        let mut rotation = FieldRotation::new(7);
        for (index, axis) in even_directions(9).chain([DVec3::Z, DVec3::X]).enumerate() {
            let matrix = DMat3::from_axis_angle(axis, 0.7 * index as f64);
            rotation.set(matrix);
            for direction in even_directions(10) {
                let (field, mut turned) = (evaluate(direction, 7), [0.0; MOST_CHANNELS]);
                for (to, from, gain) in rotation.entries() {
                    turned[to] += f64::from(gain) * field[from];
                }
                let expected = evaluate(matrix * direction, 7);
                assert!(turned.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6));
            }
        }
    }
}
