//! XML with errors that point at the line. Names match in any letter case.
//!
//! A DOCTYPE is allowed and never fetched. A file that declares entities is refused.

use std::fmt::Display;

use roxmltree::{Document, Node, ParsingOptions};

use crate::text::Text;
use crate::{FileError, number};

const MAX_NODES: u32 = 1_000_000;
const MAX_DEPTH: usize = 64;

pub(crate) fn parse(text: &Text) -> Result<Document<'_>, FileError> {
    parse_up_to(text, MAX_NODES)
}

pub(crate) fn parse_up_to(text: &Text, nodes_limit: u32) -> Result<Document<'_>, FileError> {
    let at = |start: usize| Some(start..start + 1);
    if let Some(start) = text.content.find("<!ENTITY") {
        let error =
            text.error(at(start), "the file declares an entity, and those are not expanded");
        return Err(error.with_remedy("write its value in each place where it is used"));
    }
    let options = ParsingOptions { allow_dtd: true, nodes_limit, ..Default::default() };
    let document = Document::parse_with_options(&text.content, options).map_err(|error| {
        let lines = text.content.split_inclusive('\n').take(error.pos().row as usize - 1);
        let start: usize = lines.map(str::len).sum();
        let mut columns = text.content[start..].char_indices();
        let column = columns.nth(error.pos().col as usize - 1).map_or(0, |(offset, _)| offset);
        text.error(at(start + column), format!("this is not valid XML: {error}"))
            .with_remedy("correct it, or save the file again from its program")
    })?;
    let is_too_deep = |node: &Node<'_, '_>| node.ancestors().nth(MAX_DEPTH + 1).is_some();
    if let Some(node) = document.descendants().filter(Node::is_element).find(is_too_deep) {
        let cause = format!("elements are nested deeper than the limit of {MAX_DEPTH}");
        return Err(text.error(at(node.range().start), cause));
    }
    Ok(document)
}

#[derive(Clone, Copy)]
pub(crate) struct Element<'a> {
    node: Node<'a, 'a>,
    text: &'a Text,
}

impl<'a> Element<'a> {
    pub(crate) fn root(document: &'a Document<'a>, text: &'a Text) -> Self {
        Self { node: document.root_element(), text }
    }

    pub(crate) fn name(self) -> &'a str {
        self.node.tag_name().name()
    }

    pub(crate) fn is(self, name: &str) -> bool {
        self.name().eq_ignore_ascii_case(name)
    }

    pub(crate) fn content(self) -> Option<&'a str> {
        self.node.text().map(str::trim).filter(|content| !content.is_empty())
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub(crate) fn named(self, name: &'static str) -> impl Iterator<Item = Self> {
        self.children().filter(move |child| child.is(name))
    }

    pub(crate) fn child(self, name: &str) -> Option<Self> {
        self.children().find(|child| child.is(name))
    }

    pub(crate) fn required_child(self, name: &str) -> Result<Self, FileError> {
        let missing = || self.error(format!("<{}> has no <{name}>", self.name()));
        self.child(name).ok_or_else(|| missing().with_remedy("add one"))
    }

    pub(crate) fn attribute(self, name: &str) -> Option<&'a str> {
        let found = self.node.attributes().find(|it| it.name().eq_ignore_ascii_case(name));
        found.map(|attribute| attribute.value().trim())
    }

    /// An attribute that may be left out.
    pub(crate) fn optional(self, name: &str) -> Result<Option<f64>, FileError> {
        self.attribute(name).map(|_| self.number(name)).transpose()
    }

    pub(crate) fn number(self, name: &str) -> Result<f64, FileError> {
        let Some(value) = self.attribute(name) else {
            let error = self.error(format!("<{}> has no `{name}`", self.name()));
            return Err(error.with_remedy(format!("add {name}=\"...\"")));
        };
        number::parse(value, false).ok_or_else(|| {
            self.error(format!("`{name}` is `{value}`, which is not a number"))
                .with_remedy("write it without a unit, as in -1.5")
        })
    }

    /// A whole number up to `most`.
    pub(crate) fn count(self, name: &str, most: usize) -> Result<usize, FileError> {
        let value = self.number(name)?;
        if value.fract() == 0.0 && (0.0..=most as f64).contains(&value) {
            return Ok(value as usize);
        }
        let error = self.error(format!("`{name}` is {value}"));
        Err(error.with_remedy(format!("give a whole number up to {most}")))
    }

    /// The start tag's name.
    pub(crate) fn span(self) -> std::ops::Range<usize> {
        let start = self.node.range().start;
        start..start + 1 + self.name().len()
    }

    pub(crate) fn error(self, cause: impl Display) -> FileError {
        self.text.error(Some(self.span()), cause)
    }
}
