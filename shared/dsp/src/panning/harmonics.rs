//! Real spherical harmonics in the AmbiX convention: ACN order, SN3D normalization
//! (C. Nachbar, F. Zotter, E. Deleflie, A. Sontacchi, "ambiX: a suggested ambisonics format").

use std::f64::consts::PI;

use glam::DVec3;

/// The highest order.
pub const MOST_ORDER: usize = 7;
/// The channels of the highest order.
pub const MOST_CHANNELS: usize = channels(MOST_ORDER);

/// How many harmonics there are up to and including `order`.
pub const fn channels(order: usize) -> usize {
    (order + 1) * (order + 1)
}

/// The order that a channel, counted from 0, belongs to.
pub const fn order_of(channel: usize) -> usize {
    channel.isqrt()
}

/// The harmonics up to `order` at a unit vector. Those of higher orders are 0.
pub fn evaluate(direction: DVec3, order: usize) -> [f64; MOST_CHANNELS] {
    let order = order.min(MOST_ORDER);
    // Ambisonics has x in front and y to the left.
    let (x, y, z) = (direction.y, -direction.x, direction.z);
    let mut harmonics = [0.0; MOST_CHANNELS];
    // (x + iy)^m holds the azimuth terms and the m-th power of the elevation's cosine.
    let (mut cosine, mut sine) = (1.0, 0.0);
    let mut diagonal = 1.0;
    for m in 0..=order {
        if m > 1 {
            diagonal *= ((2 * m - 1) as f64 / (2 * m) as f64).sqrt();
        }
        // The three-term recurrence of the Schmidt semi-normalized Legendre functions.
        let (mut legendre, mut below, mut root) = (diagonal, 0.0, 0.0);
        for n in m..=order {
            harmonics[n * n + n - m] = legendre * sine;
            harmonics[n * n + n + m] = legendre * cosine;
            let next_root = (((n + 1) * (n + 1) - m * m) as f64).sqrt();
            let next = ((2 * n + 1) as f64 * z * legendre - root * below) / next_root;
            (legendre, below, root) = (next, legendre, next_root);
        }
        (cosine, sine) = (cosine * x - sine * y, cosine * y + sine * x);
    }
    harmonics
}

/// The Legendre polynomials of orders 0 to one above the highest, at `x`.
fn legendre(x: f64) -> [f64; MOST_ORDER + 2] {
    let mut values = [1.0; MOST_ORDER + 2];
    values[1] = x;
    for n in 1..=MOST_ORDER {
        let order = n as f64;
        values[n + 1] =
            ((2.0 * order + 1.0) * x * values[n] - order * values[n - 1]) / (order + 1.0);
    }
    values
}

/// For each order, the factor that turns a point into an even cap that is `spread_degrees` wide.
/// Order 0 keeps 1.
pub fn cap_weights(spread_degrees: f64) -> [f64; MOST_ORDER + 1] {
    let edge = (spread_degrees / 2.0).to_radians().cos();
    if edge > 1.0 - 1e-9 {
        return [1.0; MOST_ORDER + 1];
    }
    let at_edge = legendre(edge);
    std::array::from_fn(|n| match n {
        0 => 1.0,
        _ => (at_edge[n - 1] - at_edge[n + 1]) / ((2 * n + 1) as f64 * (1.0 - edge)),
    })
}

/// For each order up to `order`, the factor that makes the energy vector longest, on a sphere or on
/// a circle (J. Daniel, "Représentation de champs acoustiques"). Higher orders get 0.
pub fn max_re_weights(order: usize, is_circle: bool) -> [f64; MOST_ORDER + 1] {
    let order = order.min(MOST_ORDER);
    let above = (order + 1) as f64;
    // Newton's method, for the largest root of the next Legendre polynomial.
    let mut root = (2.405 / (above + 0.5)).cos();
    for _ in 0..4 {
        let at = legendre(root);
        root -= at[order + 1] * (root * root - 1.0) / (above * (root * at[order + 1] - at[order]));
    }
    std::array::from_fn(|n| match n {
        _ if n > order => 0.0,
        _ if is_circle => (n as f64 * PI / (2.0 * above)).cos(),
        _ => legendre(root)[n],
    })
}

/// Directions with weights that give the exact mean over the sphere of any harmonic of an order
/// below `rings`, which is even: Fejér's first rule, with twice as many points around each ring.
pub fn quadrature(rings: usize) -> impl Iterator<Item = (DVec3, f64)> {
    let step = 180.0 / rings as f64;
    (0..rings).flat_map(move |ring| {
        let polar = (ring as f64 + 0.5) * step;
        let term = |m: usize| (2.0 * m as f64 * polar).to_radians().cos() / (4 * m * m - 1) as f64;
        let weight = (0.5 - (1..=rings / 2).map(term).sum::<f64>()) / (rings * rings) as f64;
        let direction = move |point| crate::sphere::direction(point as f64 * step, 90.0 - polar);
        (0..2 * rings).map(move |point| (direction(point), weight))
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sphere::{direction, even_directions};

    #[test]
    fn the_first_two_orders_match_their_formulas() {
        let (a, e) = (40f64.to_radians(), 25f64.to_radians());
        let half_root = 3f64.sqrt() / 2.0;
        let expected = [
            1.0,
            a.sin() * e.cos(),
            e.sin(),
            a.cos() * e.cos(),
            half_root * (2.0 * a).sin() * e.cos().powi(2),
            half_root * a.sin() * (2.0 * e).sin(),
            (3.0 * e.sin().powi(2) - 1.0) / 2.0,
            half_root * a.cos() * (2.0 * e).sin(),
            half_root * (2.0 * a).cos() * e.cos().powi(2),
            0.0,
        ];
        for (value, expected) in evaluate(direction(40.0, 25.0), 2).into_iter().zip(expected) {
            assert!((value - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn every_order_obeys_the_addition_theorem() {
        let (a, b) = (direction(100.0, -20.0), direction(-35.0, 50.0));
        let (at_a, at_b) = (evaluate(a, 7), evaluate(b, 7));
        for order in 0..=7 {
            let sum: f64 = (order * order..channels(order)).map(|i| at_a[i] * at_b[i]).sum();
            assert!((sum - legendre(a.dot(b))[order]).abs() < 1e-12);
        }
    }

    #[test]
    fn the_harmonics_are_orthogonal_on_the_quadrature() {
        let points: Vec<_> = quadrature(16).map(|(at, weight)| (evaluate(at, 7), weight)).collect();
        for (a, b) in (0..64).flat_map(|a| (0..64).map(move |b| (a, b))) {
            let mean: f64 = points.iter().map(|(at, weight)| at[a] * at[b] * weight).sum();
            let expected = f64::from(a == b) / (2 * order_of(a) + 1) as f64;
            assert!((mean - expected).abs() < 1e-12);
        }
    }

    #[test]
    fn the_first_max_re_weight_is_the_largest_gauss_node() {
        for (order, node) in [(1, 0.577_350_269), (3, 0.861_136_312), (7, 0.960_289_856)] {
            assert!((max_re_weights(order, false)[1] - node).abs() < 1e-8);
        }
    }

    #[test]
    fn cap_weights_are_the_mean_over_the_cap() {
        let cap: Vec<_> = even_directions(20_000).filter(|point| point.z > 0.5).collect();
        for (order, weight) in cap_weights(120.0).into_iter().enumerate() {
            let sum: f64 = cap.iter().map(|&point| evaluate(point, 7)[order * order + order]).sum();
            assert!((sum / cap.len() as f64 - weight).abs() < 1e-3);
        }
    }
}
