//! What the air and a screen do to sound on its way.

use std::f64::consts::TAU;

/// The absorption of a pure tone in air at sea level, in dB per metre, after ISO 9613-1.
pub fn air_absorption_db_per_metre(hertz: f64, celsius: f64, humidity_percent: f64) -> f64 {
    let kelvin = celsius + 273.15;
    let warmth = kelvin / 293.15;
    let vapour = humidity_percent * 10f64.powf(4.6151 - 6.8346 * (273.16 / kelvin).powf(1.261));
    let oxygen_hertz = 24.0 + 4.04e4 * vapour * (0.02 + vapour) / (0.391 + vapour);
    let nitrogen_hertz =
        (9.0 + 280.0 * vapour * (-4.170 * (1.0 / warmth.cbrt() - 1.0)).exp()) / warmth.sqrt();
    let relaxation = |corner: f64| 1.0 / (corner + hertz * hertz / corner);
    let molecular = 0.01275 * (-2239.1 / kelvin).exp() * relaxation(oxygen_hertz)
        + 0.1068 * (-3352.0 / kelvin).exp() * relaxation(nitrogen_hertz);
    8.686 * hertz * hertz * (1.84e-11 * warmth.sqrt() + molecular * warmth.powf(-2.5))
}

/// The share of the power that passes the edge of a thin screen: Maekawa's curve, in the form of
/// Kurze and Anderson (1971). The Fresnel number is the detour over the edge in half wavelengths,
/// and is negative where the source can be seen.
#[inline]
pub fn edge_diffraction_power(fresnel_number: f64) -> f64 {
    /// -5 dB.
    const GRAZING: f64 = 0.316_227_766;
    let root = (TAU * fresnel_number.abs()).sqrt();
    match fresnel_number {
        ..-0.25 => 1.0,
        ..-1e-9 => (GRAZING * (root.tan() / root).powi(2)).min(1.0),
        ..1e-9 => GRAZING,
        ..8.0 => GRAZING * (root.tanh() / root).powi(2),
        _ => GRAZING / (root * root),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Table 2 of ISO 9613-2, in dB/km, at the exact centres of the octaves from 63 Hz to 8 kHz.
    #[test]
    fn air_absorption_matches_the_table_of_the_standard() {
        for (celsius, humidity, row) in [
            (10.0, 70.0, [0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117.0]),
            (20.0, 70.0, [0.1, 0.3, 1.1, 2.8, 5.0, 9.0, 22.9, 76.6]),
            (30.0, 70.0, [0.1, 0.3, 1.0, 3.1, 7.4, 12.7, 23.1, 59.3]),
            (15.0, 20.0, [0.3, 0.6, 1.2, 2.7, 8.2, 28.2, 88.8, 202.0]),
            (15.0, 50.0, [0.1, 0.5, 1.2, 2.2, 4.2, 10.8, 36.2, 129.0]),
        ] {
            for (octave, expected) in (-4..).zip(row) {
                let hertz = 1000.0 * 10f64.powf(0.3 * f64::from(octave));
                let found = 1000.0 * air_absorption_db_per_metre(hertz, celsius, humidity);
                assert!((found - expected).abs() < 0.05 + 0.004 * expected, "{hertz}: {found}");
            }
        }
    }

    #[test]
    fn diffraction_follows_maekawa_and_has_no_steps() {
        for number in [1.0, 3.0, 10.0, 100.0] {
            let loss_db = -10.0 * edge_diffraction_power(number).log10();
            assert!((loss_db - 10.0 * (20.0 * number).log10()).abs() < 0.2, "{number}");
        }
        let powers: Vec<_> =
            (-1000..9000).map(|n| edge_diffraction_power(f64::from(n) / 1e3)).collect();
        assert!(powers.windows(2).all(|pair| (0.0..0.02).contains(&(pair[0] - pair[1]))));
    }
}
