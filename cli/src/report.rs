//! Results on standard output, and errors and warnings on standard error.

use std::io::{ErrorKind, IsTerminal, Write, stderr, stdout};

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use periphon_formats::FileError;

/// Why a command ends with status 1.
#[derive(Debug)]
pub(crate) enum Failure {
    File(FileError),
    /// A fault that belongs to no file.
    Other {
        cause: String,
        remedy: String,
    },
}

impl Failure {
    pub(crate) fn new(cause: impl ToString, remedy: impl ToString) -> Self {
        Self::Other { cause: cause.to_string(), remedy: remedy.to_string() }
    }

    pub(crate) fn show(&self) {
        self.show_at(Level::ERROR);
    }

    pub(crate) fn show_as_warning(&self) {
        self.show_at(Level::WARNING);
    }

    fn show_at(&self, level: Level<'_>) {
        match self {
            Self::File(error) => show_file(level, error),
            Self::Other { cause, remedy } => {
                show(Group::with_title(level.primary_title(cause)), Some(remedy));
            }
        }
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::File(error)
    }
}

pub(crate) fn warn(warning: &FileError) {
    show_file(Level::WARNING, warning);
}

fn show_file(level: Level<'_>, error: &FileError) {
    let file = error.file().display().to_string();
    let group = match error.place() {
        Some(place) => level.primary_title(error.cause()).element(
            Snippet::source(place.text())
                .path(&file)
                .annotation(AnnotationKind::Primary.span(place.span())),
        ),
        None => Group::with_title(level.primary_title(format!("{file}: {}", error.cause()))),
    };
    show(group, error.remedy());
}

fn show<'a>(group: Group<'a>, remedy: Option<&'a str>) {
    let coloured = stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let renderer = if coloured { Renderer::styled() } else { Renderer::plain() };
    let group = group.elements(remedy.map(|remedy| Level::HELP.message(remedy)));
    note(&renderer.render(&[group]));
}

/// Prints a line for the user. A closed standard error is no reason to stop.
pub(crate) fn note(line: &str) {
    let _ = writeln!(stderr(), "{line}");
}

/// Prints a command's result.
pub(crate) fn print(text: &str) -> Result<(), Failure> {
    match writeln!(stdout(), "{text}") {
        // A reader that has seen enough, such as `head`, is no fault.
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(FileError::new("standard output", error).into())
        }
        _ => Ok(()),
    }
}
