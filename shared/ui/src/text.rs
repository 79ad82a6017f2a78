//! Values as text and back, the same in editors and in hosts.

use periphon_dsp::units::SILENCE_DB;
use periphon_engine::knobs::{Knob, Scale};

const ACRONYMS: [&str; 12] =
    ["adsr", "cc", "dbap", "eq", "fir", "fm", "hrtf", "lfe", "lfo", "mpe", "vbap", "wfs"];

/// A value with its unit.
pub fn value(knob: &Knob, value: f64) -> String {
    match knob.scale {
        Scale::Switch => if value >= 0.5 { "On" } else { "Off" }.to_owned(),
        Scale::Choice(names) => {
            names.get(value as usize).map_or_else(String::new, |name| title(name))
        }
        _ => format!("{}{}", number(knob, value), unit_suffix(knob.unit)),
    }
}

/// `unit` as it follows a number.
pub fn unit_suffix(unit: &str) -> String {
    if matches!(unit, "" | "°") { unit.to_owned() } else { format!(" {unit}") }
}

/// To so many decimal places. Adding zero turns -0 into 0.
pub(crate) fn rounded(value: f64, places: i32) -> f64 {
    let factor = 10f64.powi(places);
    (value * factor).round() / factor + 0.0
}

/// A number with as many places as its scale deserves. Reading it back gives the same text.
/// The bottom of a level that reaches -80 dB is `-inf`.
pub fn number(knob: &Knob, value: f64) -> String {
    let scale = knob.scale;
    let places = |size: f64| [100.0, 10.0, 0.1].iter().filter(|&&limit| size < limit).count();
    let (low, high) = scale.range();
    let round = |places: usize| rounded(value, places as i32);
    let places = match scale {
        _ if scale.is_stepped() => 0,
        Scale::Linear(..) => places((high - low) / 10.0),
        _ => places(round(places(value.abs())).abs()),
    };
    if knob.unit == "dB" && low <= SILENCE_DB && round(places) <= low {
        return "-inf".to_owned();
    }
    format!("{:.places$}", round(places))
}

/// What the user means by `text`. The unit may be left out, a comma is a decimal point, and `k`
/// is a thousand. An angle around the whole circle wraps, and any other number is clamped.
pub fn parse(knob: &Knob, text: &str) -> Option<f64> {
    let text = text.trim().to_lowercase();
    match knob.scale {
        Scale::Switch => match text.as_str() {
            "on" | "true" | "yes" | "1" => Some(1.0),
            "off" | "false" | "no" | "0" => Some(0.0),
            _ => None,
        },
        Scale::Choice(names) => {
            let is_meant = |name: &&str| {
                name.eq_ignore_ascii_case(&text) || title(name).eq_ignore_ascii_case(&text)
            };
            names.iter().position(is_meant).map(|index| index as f64)
        }
        scale => {
            let number = parse_number(&text, knob.unit)?;
            let wraps = knob.unit == "°" && scale.range() == (-180.0, 180.0);
            let wraps = wraps && number.is_finite() && number.abs() > 180.0;
            Some(scale.nearest(if wraps {
                (number + 180.0).rem_euclid(360.0) - 180.0
            } else {
                number
            }))
        }
    }
}

/// A number as people type it, with or without `unit`. It is never NaN.
fn parse_number(text: &str, unit: &str) -> Option<f64> {
    let text = text.trim().to_lowercase().replace(',', ".").replace('\u{2212}', "-");
    let unit = unit.trim().to_lowercase();
    let suffixes: &[(&str, f64)] = match unit.as_str() {
        "s" => &[("ms", 1e-3), ("s", 1.0)],
        "ms" => &[("ms", 1.0), ("s", 1e3)],
        "m" => &[("cm", 1e-2), ("mm", 1e-3), ("m", 1.0)],
        "hz" => &[("khz", 1e3), ("hz", 1.0), ("k", 1e3)],
        unit => &[(unit, 1.0)],
    };
    let stripped =
        suffixes.iter().find_map(|(end, factor)| Some((text.strip_suffix(end)?, *factor)));
    let (digits, factor) = stripped.unwrap_or((&text, 1.0));
    digits.trim().parse::<f64>().ok().filter(|number| !number.is_nan()).map(|it| it * factor)
}

/// A name from a file, as users see it: `low_pass` is `Low pass`.
pub fn title(name: &str) -> String {
    let word = |(index, word): (usize, &str)| {
        let letters = word.trim_end_matches(|it: char| it.is_ascii_digit());
        let capitals =
            if ACRONYMS.contains(&letters) { word.len() } else { usize::from(index == 0) };
        let cased = |(place, it): (usize, char)| {
            if place < capitals { it.to_ascii_uppercase() } else { it }
        };
        word.chars().enumerate().map(cased).collect::<String>()
    };
    name.split(['_', ' ']).enumerate().map(word).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_reads_back_to_the_same_text() {
        use Scale::*;
        let names = Choice(&["low_pass", "lfo1", "1/4"]);
        for scale in [Linear(-60.0, 12.0), Logarithmic(0.01, 2e4), Tapered(0.0, 1e4), names, Switch]
        {
            let knob = Knob::new("", "", "", "ms", scale);
            for step in 0..=5000 {
                let text = value(&knob, scale.at_travel(f64::from(step) / 5000.0));
                assert_eq!(value(&knob, parse(&knob, &text).unwrap()), text);
            }
        }
    }

    #[test]
    fn numbers_are_read_as_people_type_them() {
        let typed =
            |unit, text| parse(&Knob::new("", "", "", unit, Scale::Linear(-180.0, 180.0)), text);
        assert_eq!(typed("Hz", " 0,125 kHz"), Some(125.0));
        assert_eq!(typed("s", "250ms"), Some(0.25));
        assert_eq!(typed("dB", "\u{2212}inf db"), Some(-180.0));
        assert_eq!(typed("°", "270"), Some(-90.0));
        assert_eq!([typed("m", "3 ft"), typed("", "nan"), typed("", "")], [None; 3]);
    }
}
