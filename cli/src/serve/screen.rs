//! What a server prints: its reports, and below them, on a terminal, how it is doing.

use std::io::{IsTerminal, Write, stderr};

use indicatif::{ProgressBar, ProgressStyle};
use periphon_server::Report;

use crate::report::{self, Failure};

pub(super) struct Screen {
    is_quiet: bool,
    /// The length of the line that stands.
    drawn: usize,
    /// In its place, a text of several lines.
    table: Option<ProgressBar>,
}

impl Screen {
    pub(super) fn new(is_quiet: bool) -> Self {
        Self { is_quiet, drawn: 0, table: None }
    }

    pub(super) fn show(&mut self, report: Report) {
        self.draw("");
        match report {
            Report::Warning(error) => Failure::from(error).show_as_warning(),
            Report::Note(_) if self.is_quiet => {}
            Report::Note(line) => report::note(&line),
            other => report::note(&format!("{other:?}")),
        }
    }

    /// Replaces what was last drawn.
    pub(super) fn draw(&mut self, text: &str) {
        if self.is_quiet || !stderr().is_terminal() {
            return;
        }
        let line = if text.contains('\n') { "" } else { text };
        self.table.take_if(|_| line == text).into_iter().for_each(|table| table.finish_and_clear());
        if self.drawn > 0 || !line.is_empty() {
            // Spaces wipe the old line on any terminal.
            _ = write!(stderr(), "\r{line:0$}\r", std::mem::replace(&mut self.drawn, line.len()));
        }
        if line != text {
            let style = || ProgressStyle::with_template("{msg}").expect("it has one valid key");
            let table =
                self.table.get_or_insert_with(|| ProgressBar::no_length().with_style(style()));
            table.set_message(text.to_owned());
        }
    }
}
