//! One knob as a parameter of the framework.

use std::sync::Arc;

use nice_plug::prelude::*;
use periphon_engine::knobs::{Knob, Scale};
use periphon_ui::text;

use super::Values;

pub(super) enum Parameter {
    Number(FloatParam),
    Stepped(IntParam),
    Switch(BoolParam),
}

pub(super) fn parameter(knob: &Knob, index: usize, values: &Arc<Values>) -> Parameter {
    let Knob { scale, default, .. } = *knob;
    let (low, high) = scale.range();
    let values = Arc::clone(values);
    let write = move |value: f64| values.write(index, value, false);
    // Texts need neither key nor name, and a wide class has thousands of these.
    let bare = move |unit| Knob::new("", "", "", unit, scale);
    let (unit, name) = (knob.unit, knob.name.clone());
    let parse = move |typed: &str| text::parse(&bare(unit), typed);
    match scale {
        Scale::Switch => Parameter::Switch(
            BoolParam::new(name, default >= 0.5)
                .with_callback(Arc::new(move |on| write(u8::from(on).into()))),
        ),
        _ if scale.is_stepped() => Parameter::Stepped(
            IntParam::new(
                name,
                default as i32,
                IntRange::Linear { min: low as i32, max: high as i32 },
            )
            .with_unit(host_unit(unit))
            .with_callback(Arc::new(move |value| write(value.into())))
            .with_value_to_string(Arc::new(move |value| match scale {
                Scale::Choice(names) => names[scale.nearest(value.into()) as usize].to_owned(),
                _ => value.to_string(),
            }))
            .with_string_to_value(Arc::new(move |typed| parse(typed).map(|it| it as i32))),
        ),
        _ => {
            let (min, max) = (to_plain(scale, low), to_plain(scale, high));
            let range = match scale {
                Scale::Tapered(..) => FloatRange::Skewed { min, max, factor: 1.0 / 3.0 },
                _ => FloatRange::Linear { min, max },
            };
            let value = move |plain| from_plain(scale, default, plain);
            Parameter::Number(
                FloatParam::new(name, to_plain(scale, default), range)
                    .with_unit(host_unit(unit))
                    .with_callback(Arc::new(move |plain| write(value(plain))))
                    .with_value_to_string(Arc::new(move |plain| {
                        text::number(&bare(unit), value(plain))
                    }))
                    .with_string_to_value(Arc::new(move |typed| {
                        parse(typed).map(|it| to_plain(scale, it))
                    })),
            )
        }
    }
}

/// The framework wants a unit with its space, for ever. Each is made once in a process.
fn host_unit(unit: &str) -> &'static str {
    static UNITS: std::sync::Mutex<Vec<&str>> = std::sync::Mutex::new(Vec::new());
    let (mut units, suffix) = (crate::lock(&UNITS), text::unit_suffix(unit));
    units.iter().copied().find(|known| *known == suffix).unwrap_or_else(|| {
        let unit = &*suffix.leak();
        units.push(unit);
        unit
    })
}

/// The framework has no logarithmic range, so such a parameter holds its travel.
fn to_plain(scale: Scale, value: f64) -> f32 {
    (if matches!(scale, Scale::Logarithmic(..)) { scale.travel(value) } else { value }) as f32
}

/// Rounded to six digits, which undoes the host's 32 bits: a typed 0 dB or 250 ms is exactly that.
pub(super) fn from_plain(scale: Scale, default: f64, plain: f32) -> f64 {
    let (low, high) = scale.range();
    let value = match scale {
        _ if plain == to_plain(scale, default) => return default,
        Scale::Logarithmic(..) => scale.at_travel(plain.into()),
        _ => plain.into(),
    };
    let size = if matches!(scale, Scale::Linear(..)) { high - low } else { value.abs().max(1e-9) };
    let factor = 10f64.powi(6 - size.log10().ceil() as i32);
    scale.nearest((value * factor).round() / factor)
}
