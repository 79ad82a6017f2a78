//! JSON and YAML as one kind of tree. Keys match in any letter case, and numbers may be in quotes.

use std::fmt::Display;

use serde_json::Value;
use yaml_rust2::parser::Parser;
use yaml_rust2::{Event, Yaml, YamlLoader};

use crate::text::Text;
use crate::{FileError, number};

const MAX_DEPTH: usize = 64;

pub(super) fn json(text: &Text) -> Result<Value, FileError> {
    serde_json::from_str(&text.content).map_err(|error| {
        let message = error.to_string();
        let cause = message.split(" at line").next().unwrap_or_default();
        text.error(Some(text.line_span(error.line())), format!("this is not valid JSON: {cause}"))
            .with_remedy("use straight double quotes, and no comments or comma before a bracket")
    })
}

pub(super) fn yaml(text: &Text) -> Result<Value, FileError> {
    let refuse = |line, cause: &dyn Display| text.error(Some(text.line_span(line)), cause);
    let invalid = |error: yaml_rust2::ScanError| {
        refuse(error.marker().line(), &format!("this is not valid YAML: {}", error.info()))
            .with_remedy("indent with spaces, and put a space after each colon")
    };
    // The loader recurses, and copies what an alias stands for, so both are bounded first.
    let (mut parser, mut depth) = (Parser::new_from_str(&text.content), 0);
    loop {
        match parser.next_token().map_err(invalid)? {
            (Event::StreamEnd, _) => break,
            (Event::Alias(_), at) => {
                let error = refuse(at.line(), &"the file has an alias, and those are not expanded");
                return Err(error.with_remedy("write its value in its place"));
            }
            (Event::SequenceStart(..) | Event::MappingStart(..), at) if depth == MAX_DEPTH => {
                return Err(refuse(at.line(), &format!("this is nested deeper than {MAX_DEPTH}")));
            }
            (Event::SequenceStart(..) | Event::MappingStart(..), _) => depth += 1,
            (Event::SequenceEnd | Event::MappingEnd, _) => depth -= 1,
            _ => {}
        }
    }
    let documents = YamlLoader::load_from_str(&text.content).map_err(invalid)?;
    Ok(documents.into_iter().next().map_or(Value::Null, convert))
}

fn convert(yaml: Yaml) -> Value {
    match yaml {
        Yaml::Real(text) | Yaml::String(text) => text.into(),
        Yaml::Integer(whole) => whole.into(),
        Yaml::Boolean(switch) => switch.into(),
        Yaml::Array(items) => items.into_iter().map(convert).collect(),
        Yaml::Hash(pairs) => (pairs.into_iter())
            .filter_map(|(key, value)| Some((key.into_string()?, convert(value))))
            .collect(),
        _ => Value::Null,
    }
}

/// A table in a tree, with the words that name it in an error.
#[derive(Clone)]
pub(super) struct Node<'a> {
    value: &'a Value,
    label: String,
    text: &'a Text,
}

impl<'a> Node<'a> {
    pub(super) fn root(value: &'a Value, text: &'a Text) -> Self {
        Self { value, label: "the file".into(), text }
    }

    pub(super) fn get(&self, key: &str) -> Option<Self> {
        let mut pairs = self.value.as_object()?.iter();
        let (_, value) = pairs.find(|(name, _)| name.trim().eq_ignore_ascii_case(key))?;
        (!value.is_null()).then(|| Self { value, ..self.clone() })
    }

    /// The entries of a list. Anything else counts as a list of itself.
    pub(super) fn items(&self) -> impl Iterator<Item = Self> {
        let items = self.value.as_array().map_or(std::slice::from_ref(self.value), Vec::as_slice);
        let (text, label) = (self.text, |index| format!("entry {} of the list", index + 1));
        items.iter().enumerate().map(move |(index, value)| Self {
            value,
            label: label(index),
            text,
        })
    }

    pub(super) fn is_list(&self) -> bool {
        self.value.is_array()
    }

    pub(super) fn as_text(&self) -> String {
        self.value.as_str().map_or_else(|| self.value.to_string(), str::to_owned)
    }

    pub(super) fn text(&self, key: &str) -> Option<String> {
        self.get(key).map(|node| node.as_text())
    }

    pub(super) fn optional(&self, key: &str) -> Result<Option<f64>, FileError> {
        self.read(key, |text| number::parse(text, false), "a number without a unit, as in -1.5")
    }

    pub(super) fn number(&self, key: &str) -> Result<f64, FileError> {
        self.optional(key)?
            .ok_or_else(|| self.error(format!("has no `{key}`")).with_remedy("add it"))
    }

    pub(super) fn whole(&self, key: &str) -> Result<Option<usize>, FileError> {
        let parse =
            |text: &str| number::parse(text, false).filter(|it| f64::from(*it as u32) == *it);
        Ok(self.read(key, parse, "a whole number")?.map(|whole| whole as usize))
    }

    pub(super) fn switch(&self, key: &str) -> Result<bool, FileError> {
        Ok(self.read(key, number::switch, "true or false")?.unwrap_or(false))
    }

    pub(super) fn read<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Option<T>,
        wanted: &str,
    ) -> Result<Option<T>, FileError> {
        let Some(text) = self.text(key) else { return Ok(None) };
        let wrong = || self.error(format!("has `{text:.40}` for `{key}`"));
        parse(&text).map(Some).ok_or_else(|| wrong().with_remedy(format!("give {wanted}")))
    }

    /// `cause` is the rest of a sentence.
    pub(super) fn error(&self, cause: impl Display) -> FileError {
        self.text.error(None, format!("{} {cause}", self.label))
    }
}
