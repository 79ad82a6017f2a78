//! The one error of this crate: which file, where in it, why, and what to do.

use std::fmt;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A fault in a file. `Display` gives all of it on one line; a front end that can show the line
/// itself takes the parts.
#[derive(Clone, Debug, PartialEq)]
pub struct FileError(Box<Parts>);

#[derive(Clone, Debug, PartialEq)]
struct Parts {
    file: PathBuf,
    place: Option<Place>,
    cause: String,
    remedy: Option<String>,
}

/// A stretch of a text file.
#[derive(Clone, Debug, PartialEq)]
pub struct Place {
    text: Arc<str>,
    span: Range<usize>,
}

impl Place {
    pub(crate) fn new(text: Arc<str>, span: Range<usize>) -> Self {
        let span = text.floor_char_boundary(span.start)..text.ceil_char_boundary(span.end);
        Self { text, span }
    }

    /// The whole decoded text of the file.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The bytes of [`Self::text`] that are at fault.
    pub fn span(&self) -> Range<usize> {
        self.span.clone()
    }

    /// The line and the column, both counted from 1.
    pub fn line_and_column(&self) -> (usize, usize) {
        let before = &self.text[..self.span.start];
        let column = before.chars().rev().take_while(|&character| character != '\n').count();
        (before.matches('\n').count() + 1, column + 1)
    }
}

impl FileError {
    /// A fault of the file as a whole.
    pub fn new(file: impl Into<PathBuf>, cause: impl fmt::Display) -> Self {
        let (file, cause) = (file.into(), cause.to_string());
        Self(Box::new(Parts { file, place: None, cause, remedy: None }))
    }

    /// Adds the way out.
    #[must_use]
    pub fn with_remedy(mut self, remedy: impl Into<String>) -> Self {
        self.0.remedy = Some(remedy.into());
        self
    }

    pub(crate) fn at(mut self, place: Option<Place>) -> Self {
        self.0.place = place;
        self
    }

    pub(crate) fn reading(file: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::new(file, "there is no such file")
                .with_remedy(crate::suggest::neighbour(file).unwrap_or("check the path".into())),
            io::ErrorKind::PermissionDenied => Self::new(file, "the file may not be read")
                .with_remedy("check its permissions and those of its folder"),
            _ => Self::new(file, format!("the file cannot be read: {error}")),
        }
    }

    /// The file, as the user named it.
    pub fn file(&self) -> &Path {
        &self.0.file
    }

    /// Where the fault is, in a text file.
    pub fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }

    /// What is wrong.
    pub fn cause(&self) -> &str {
        &self.0.cause
    }

    /// What to do about it, where the cause does not say so already.
    pub fn remedy(&self) -> Option<&str> {
        self.0.remedy.as_deref()
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}", self.file().display())?;
        if let Some((line, column)) = self.place().map(Place::line_and_column) {
            write!(formatter, ":{line}:{column}")?;
        }
        write!(formatter, ": {}", self.cause())?;
        self.remedy().map_or(Ok(()), |remedy| write!(formatter, "; {remedy}"))
    }
}

impl std::error::Error for FileError {}
