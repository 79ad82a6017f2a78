//! Real spherical harmonics in the AmbiX convention: ACN order, SN3D normalization
//! (C. Nachbar, F. Zotter, E. Deleflie, A. Sontacchi, "ambiX: a suggested ambisonics format").

use glam::DVec3;

/// The highest order.
pub const MOST_ORDER: usize = 7;
/// The channels of the highest order.
pub const MOST_CHANNELS: usize = channels(MOST_ORDER);

/// How many harmonics there are up to and including `order`.
pub const fn channels(order: usize) -> usize {
    (order + 1) * (order + 1)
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
pub fn legendre(x: f64) -> [f64; MOST_ORDER + 2] {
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
    fn cap_weights_are_the_mean_over_the_cap() {
        let cap: Vec<_> = even_directions(20_000).filter(|point| point.z > 0.5).collect();
        for (order, weight) in cap_weights(120.0).into_iter().enumerate() {
            let sum: f64 = cap.iter().map(|&point| evaluate(point, 7)[order * order + order]).sum();
            assert!((sum / cap.len() as f64 - weight).abs() < 1e-3);
        }
    }
}
