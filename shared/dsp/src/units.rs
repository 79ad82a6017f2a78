//! Conversions between the units that users type and the ones that signal code needs.

/// In metres a second, wherever a scene does not give its own.
pub const SPEED_OF_SOUND: f64 = 343.0;

/// The bottom of a level knob, which stands for silence.
pub const SILENCE_DB: f64 = -80.0;

/// The amplitude factor of a level. Minus infinity gives 0.
#[inline]
pub fn gain_from_db(level_db: f64) -> f64 {
    (level_db * (std::f64::consts::LN_10 / 20.0)).exp()
}

/// The level of an amplitude factor. 0 gives minus infinity.
#[inline]
pub fn db_from_gain(gain: f64) -> f64 {
    20.0 * gain.abs().log10()
}

/// The same angle, between -180 and 180 degrees.
#[inline]
pub fn wrap_degrees(angle: f64) -> f64 {
    if angle.abs() <= 180.0 { angle } else { angle - 360.0 * (angle / 360.0).round() }
}

/// 0 up to `x` = 0, 1 from `x` = 1, and between them a curve without corners.
#[inline]
pub fn smooth_step(x: f64) -> f64 {
    let x = x.clamp(0.0, 1.0);
    x * x * (3.0 - 2.0 * x)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn levels_convert_both_ways() {
        assert!((gain_from_db(-20.0) - 0.1).abs() < 1e-15);
        assert!((db_from_gain(-2.0) - 6.0206).abs() < 1e-4);
        assert_eq!(gain_from_db(0.0), 1.0);
        assert_eq!(gain_from_db(f64::NEG_INFINITY), 0.0);
    }

    #[test]
    fn angles_wrap() {
        assert_eq!([190.0, -190.0, 725.0, 180.0].map(wrap_degrees), [-170.0, 170.0, 5.0, 180.0]);
    }
}
