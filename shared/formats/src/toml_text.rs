//! TOML into serde types, with errors in a user's words that point at the line.

use std::fmt::Display;
use std::ops::Range;

use periphon_engine::knobs::{KnobError, Knobs};
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::FileError;
use crate::lenient::Lenient;
use crate::suggest::nearest;
use crate::text::Text;

/// A fault in values that parsed, at a key such as `object.2.start` (lists count from 0).
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Fault {
    pub(crate) key: String,
    pub(crate) cause: String,
    pub(crate) remedy: Option<String>,
}

impl Fault {
    pub(crate) fn new(key: impl Display, cause: impl Display, remedy: impl Into<String>) -> Self {
        Self { key: key.to_string(), cause: cause.to_string(), remedy: Some(remedy.into()) }
    }

    /// The value at `key` names another file, which has a fault.
    pub(crate) fn in_named_file(key: impl Display, error: &FileError) -> Self {
        let cause = format!("{}: {}", error.file().display(), error.cause());
        Self { key: key.to_string(), cause, remedy: error.remedy().map(str::to_owned) }
    }

    /// The same fault, seen from the table that holds `parent`.
    pub(crate) fn under(mut self, parent: impl Display) -> Self {
        self.key = format!("{parent}.{}", self.key);
        self
    }

    /// Refuses a value, if there is one, that is not a number from `low` to `high`.
    pub(crate) fn check_range(
        key: &str,
        value: impl Into<Option<f64>>,
        (low, high): (f64, f64),
        unit: &str,
    ) -> Result<(), Self> {
        if value.into().is_none_or(|value| (low..=high).contains(&value)) {
            return Ok(());
        }
        let remedy = format!("give a value from {low} to {high} {unit}");
        Err(Self::new(key, format!("`{key}` is out of range"), remedy.trim_end()))
    }

    /// Refuses a knob that is out of its range.
    pub(crate) fn check_knobs(settings: &dyn Knobs) -> Result<(), Self> {
        let Err(KnobError(knob)) = settings.check() else { return Ok(()) };
        Self::check_range(&knob.key, f64::NAN, knob.scale.range(), knob.unit)
    }

    /// Points at the key in `text`, or at the nearest table around it that is written there.
    pub(crate) fn locate(self, text: &Text) -> FileError {
        let error = text.error(span_of(&text.content, &self.key), self.cause);
        self.remedy.into_iter().fold(error, FileError::with_remedy)
    }
}

fn span_of(content: &str, key: &str) -> Option<Range<usize>> {
    let root = DeValue::Table(DeTable::parse(content).ok()?.into_inner());
    let (mut value, mut span) = (&root, None);
    for step in key.split('.') {
        let by_key =
            || value.as_table()?.iter().find(|it| it.0.get_ref().eq_ignore_ascii_case(step));
        let next = step.parse::<usize>().ok().and_then(|index| value.get(index));
        let next = next.or_else(|| by_key().map(|(_, value)| value));
        let Some(next) = next else { break };
        (value, span) = (next.get_ref(), Some(next.span()));
    }
    span
}

pub(crate) fn parse<T: DeserializeOwned>(text: &Text) -> Result<T, FileError> {
    let table = DeTable::parse(&text.content).map_err(|error| {
        let line = line_at(&text.content, error.span());
        text.error(error.span(), format!("this is not valid TOML: {}", error.message()))
            .with_remedy(syntax_remedy(error.message(), line))
    })?;
    let root = toml::Spanned::new(table.span(), DeValue::Table(table.into_inner()));
    T::deserialize(Lenient::new(&root)).map_err(|error| {
        let (cause, remedy) = reword(&error.message);
        remedy.into_iter().fold(text.error(error.span, cause), FileError::with_remedy)
    })
}

/// Refuses a file of a later version before its unknown keys are taken for mistakes.
pub(crate) fn check_version(text: &Text, newest: u32) -> Result<(), FileError> {
    #[derive(Deserialize)]
    struct Versioned {
        version: Option<f64>,
    }
    // Whatever else is wrong with the file is told when all of it is read.
    match parse::<Versioned>(text).ok().and_then(|it| it.version) {
        Some(version) if !(1.0..=newest.into()).contains(&version) => {
            let cause = format!("the file has format version {version}, which is not known");
            let remedy = format!("update Periphon; this release reads up to version {newest}");
            Err(Fault::new("version", cause, remedy).locate(text))
        }
        _ => Ok(()),
    }
}

fn line_at(content: &str, span: Option<Range<usize>>) -> &str {
    let offset = content.floor_char_boundary(span.map_or(0, |span| span.start));
    let start = content[..offset].rfind('\n').map_or(0, |end| end + 1);
    content[start..].lines().next().unwrap_or_default()
}

fn syntax_remedy(message: &str, line: &str) -> &'static str {
    let decimal_comma = |bytes: &[u8]| matches!(bytes, [b'0'..=b'9', b',', b'0'..=b'9']);
    if line.contains(['“', '”', '„', '‘', '’', '−', '–', '\u{A0}']) {
        "retype the quotes, minus signs and spaces of this line as plain ones"
    } else if line.contains('\\') {
        "write a path with forward slashes, or in 'single quotes'"
    } else if message.contains("duplicate") {
        "give each key once, and begin each entry of a list with double brackets, as in [[object]]"
    } else if line.as_bytes().windows(3).any(decimal_comma) {
        "write decimals with a point, as in 0.5"
    } else {
        "write `key = value`, with text in \"quotes\", numbers without units, and true or false"
    }
}

/// Turns serde's messages, which speak of Rust types, into a cause and a remedy.
pub(crate) fn reword(message: &str) -> (String, Option<String>) {
    let mut quoted = message.split('`').skip(1).step_by(2);
    for (prefix, noun) in [("unknown field", "key"), ("unknown variant", "value")] {
        if message.starts_with(prefix) {
            let word = quoted.next().unwrap_or_default();
            let known: Vec<&str> = quoted.collect();
            return (format!("unknown {noun} `{word}`"), Some(choices(word, &known)));
        }
    }
    if message.starts_with("missing field") {
        let key = quoted.next().unwrap_or_default();
        return (format!("the key `{key}` is missing"), Some(format!("add `{key} = ...` here")));
    }
    let mismatch =
        message.strip_prefix("invalid type: ").or(message.strip_prefix("invalid value: "));
    if let Some((found, expected)) = mismatch.and_then(|rest| rest.rsplit_once(", expected ")) {
        let found = match found {
            "map" => "a table".to_owned(),
            "sequence" => "a list".to_owned(),
            _ => ["floating point", "integer"]
                .iter()
                .fold(found.replacen("string", "the text", 1), |found, kind| {
                    found.replacen(kind, "the number", 1)
                }),
        };
        let (expected, remedy) = match expected {
            "f32" | "f64" => ("a number", "write it without a unit, as in -1.5"),
            "a boolean" => ("true or false", "write one of the two"),
            "a string" => ("text", "put it in \"quotes\""),
            "a sequence" => ("a list", "write [[double brackets]] above each entry, or [ ... ]"),
            _ if expected.starts_with("struct") => {
                ("a table", "write { key = value, ... }, or [single brackets] above its keys")
            }
            _ => (expected, "correct the value"),
        };
        return (format!("expected {expected}, found {found}"), Some(remedy.to_owned()));
    }
    match message.split_once("; ") {
        Some((cause, remedy)) => (cause.to_owned(), Some(remedy.to_owned())),
        None => (message.to_owned(), None),
    }
}

/// Where a misplaced key belongs, or the nearest known word, or else all of them.
fn choices(word: &str, known: &[&str]) -> String {
    match word {
        "azimuth" | "elevation" | "distance" | "x" | "y" | "z" if known.contains(&"position") => {
            return format!("write `position = {{ {word} = ... }}`");
        }
        "duration" | "sample_rate"
            if known.iter().any(|key| matches!(*key, "hrtf" | "loop" | "yaw")) =>
        {
            return "move it up, above the first [table]".into();
        }
        "layout" | "renderer" | "hrtf" | "hrtf_eq" if known.contains(&"output") => {
            return "put it under [output]".into();
        }
        _ => {}
    }
    match nearest(word, known.iter().copied()) {
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None => format!("use one of `{}`", known.join("`, `")),
    }
}

/// Reads a count, which a script may well have written as `48000.0`.
pub(crate) fn whole<'de, D: serde::Deserializer<'de>, T: From<u32>>(
    deserializer: D,
) -> Result<T, D::Error> {
    let value: f64 = Deserialize::deserialize(deserializer)?;
    if f64::from(value as u32) == value {
        Ok(T::from(value as u32))
    } else {
        Err(serde::de::Error::custom(format!(
            "{value} is not a count; give a whole number above 0"
        )))
    }
}

/// Reads one of an enum's names in any letter case.
pub(crate) fn any_case<'de, D: serde::Deserializer<'de>, T: DeserializeOwned>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    let name: String = Deserialize::deserialize(deserializer)?;
    T::deserialize(serde::de::value::StringDeserializer::new(name.trim().to_lowercase())).map(Some)
}

/// Keeps a value that says nothing out of a file that is written.
pub(crate) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
