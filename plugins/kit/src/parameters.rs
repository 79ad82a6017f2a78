//! Builders for continuous host parameters.
//!
//! They have no step size, so automation is smooth, and their text parses back to a value that
//! prints the same. Typed text may leave out the unit and may use a decimal comma.

use std::sync::Arc;

use nice_plug::prelude::{FloatParam, FloatRange};

/// The bottom of every level's range, which stands for silence and reads `-inf`.
pub const SILENCE_DB: f32 = -80.0;
/// Levels below this would print as [`SILENCE_DB`], so they are silent too.
const AUDIBLE_DB: f32 = SILENCE_DB + 0.006;

/// A number on `range`, shown with `decimals` places. `unit` includes its leading space, if any.
pub fn number(
    name: impl Into<String>,
    default: f32,
    range: FloatRange,
    unit: &'static str,
    decimals: u8,
) -> FloatParam {
    FloatParam::new(name, default, range)
        .with_unit(unit)
        .with_value_to_string(Arc::new(move |value| format_number(value, decimals)))
        .with_string_to_value(Arc::new(move |text| parse_number(text, unit)))
}

/// An angle from `min` to `max` degrees.
pub fn degrees(name: impl Into<String>, default: f32, min: f32, max: f32) -> FloatParam {
    number(name, default, FloatRange::Linear { min, max }, "°", 2)
}

/// An angle around the whole circle. A typed 270 means -90.
pub fn circle_degrees(name: impl Into<String>, default: f32) -> FloatParam {
    degrees(name, default, -180.0, 180.0).with_string_to_value(Arc::new(|text| {
        let angle = parse_number(text, "°").filter(|angle| angle.is_finite())?;
        Some(if angle.abs() <= 180.0 { angle } else { (angle + 180.0).rem_euclid(360.0) - 180.0 })
    }))
}

/// A coordinate within `reach` metres of the origin. It is linear, so that straight automation
/// lines are straight paths.
pub fn coordinate(name: impl Into<String>, default: f32, reach: f32) -> FloatParam {
    number(name, default, FloatRange::Linear { min: -reach, max: reach }, " m", 3)
}

/// A length from `min` to `max` metres, with more of the control's travel for short ones.
pub fn metres(name: impl Into<String>, default: f32, min: f32, max: f32) -> FloatParam {
    number(name, default, FloatRange::Skewed { min, max, factor: 0.25 }, " m", 3)
}

/// A level in decibels, from silence to `max_db`. Read it with [`gain`].
pub fn level(name: impl Into<String>, default_db: f32, max_db: f32) -> FloatParam {
    number(name, default_db, FloatRange::Linear { min: SILENCE_DB, max: max_db }, " dB", 2)
        .with_value_to_string(Arc::new(|level_db| {
            if level_db < AUDIBLE_DB { "-inf".to_owned() } else { format_number(level_db, 2) }
        }))
}

/// The amplitude factor of a [`level`]: exactly 0 at the bottom of its range.
pub fn gain(level: &FloatParam) -> f32 {
    let level_db = level.value();
    if level_db < AUDIBLE_DB { 0.0 } else { 10f32.powf(level_db / 20.0) }
}

fn format_number(value: f32, decimals: u8) -> String {
    let scale = 10f64.powi(decimals.into());
    // Adding zero turns -0 into 0.
    let rounded = (f64::from(value) * scale).round() / scale + 0.0;
    format!("{rounded:.*}", usize::from(decimals))
}

fn parse_number(text: &str, unit: &str) -> Option<f32> {
    periphon_ui::text::parse_number(text, unit).map(|number| number as f32)
}

#[cfg(test)]
mod tests {
    use nice_plug::prelude::Param;

    use super::*;

    fn typed(parameter: &FloatParam, text: &str) -> Option<String> {
        Some(
            parameter.normalized_value_to_string(parameter.string_to_normalized_value(text)?, true),
        )
    }

    #[test]
    fn text_round_trips_over_every_range() {
        let all = [
            circle_degrees("", 0.0),
            coordinate("", 0.0, 20.0),
            metres("", 1.0, 0.0, 100.0),
            level("", 0.0, 20.0),
        ];
        for parameter in &all {
            for step in 0..=30_011 {
                let text = parameter.normalized_value_to_string(step as f32 / 30_011.0, true);
                assert_eq!(typed(parameter, &text), Some(text));
            }
        }
    }

    #[test]
    fn text_is_read_as_people_type_it() {
        assert_eq!(typed(&circle_degrees("", 0.0), "270").unwrap(), "-90.00°");
        assert_eq!(typed(&circle_degrees("", 0.0), "-0.001").unwrap(), "0.00°");
        assert_eq!(typed(&level("", 0.0, 20.0), " \u{2212}6,5db ").unwrap(), "-6.50 dB");
        assert_eq!(typed(&level("", 0.0, 20.0), "-200").unwrap(), "-inf dB");
        assert_eq!(typed(&degrees("", 0.0, 0.0, 90.0), "nan"), None);
        assert_eq!(typed(&metres("", 1.0, 0.0, 100.0), "3 ft"), None);
    }
}
