//! Where what is heard differs from what was chosen, in words.

use std::fmt;
use std::path::PathBuf;

use periphon_engine::{Renderer, RigError};

/// Why the chosen layout is not played. Headphones are, so that no object goes missing.
#[derive(Clone, Debug)]
pub(crate) enum LayoutProblem {
    TooWide { channels: usize },
    NoneStored,
    NotInThisVersion,
    Failed(RigError),
}

/// Why the chosen renderer is not used. The layout's own is.
#[derive(Clone, Debug)]
pub(crate) enum RendererProblem {
    Unsuited,
    NotInThisVersion,
    Failed(RigError),
}

/// Why the user's SOFA file is not used. The built-in set is.
#[derive(Clone, Debug)]
pub(crate) struct HrtfProblem {
    pub(crate) path: PathBuf,
    pub(crate) cause: String,
}

/// Everything that is amiss in one instance.
#[derive(Debug, Default)]
pub(crate) struct Status {
    pub(crate) layout: Option<LayoutProblem>,
    /// With the renderer that stands in.
    pub(crate) renderer: Option<(RendererProblem, Renderer)>,
    /// Only while an HRTF is heard.
    pub(crate) hrtf: Option<HrtfProblem>,
    /// Why the last state was not loaded.
    pub(crate) refusal: Option<String>,
}

impl Status {
    /// For the text of `Layout`. Hosts cut long texts, so the gist of each part comes first.
    pub(crate) fn layout_note(self) -> Option<String> {
        let notes: Vec<String> = [
            self.layout.map(|problem| format!("{problem}; playing headphones")),
            self.hrtf.map(|problem| problem.to_string()),
            self.refusal.map(|reason| format!("state refused: {reason}")),
        ]
        .into_iter()
        .flatten()
        .collect();
        (!notes.is_empty()).then(|| notes.join("; "))
    }

    /// For the text of `Renderer`.
    pub(crate) fn renderer_note(self) -> Option<String> {
        self.renderer.map(|(problem, instead)| format!("{problem}; using {}", instead.name()))
    }
}

impl fmt::Display for LayoutProblem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::TooWide { channels } => write!(formatter, "needs {channels} outputs"),
            Self::NoneStored => formatter.write_str("none is stored"),
            Self::NotInThisVersion => formatter.write_str("not in this version"),
            Self::Failed(cause) => cause.fmt(formatter),
        }
    }
}

impl fmt::Display for RendererProblem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Unsuited => formatter.write_str("not for this layout"),
            Self::NotInThisVersion => formatter.write_str("not in this version"),
            Self::Failed(cause) => cause.fmt(formatter),
        }
    }
}

impl fmt::Display for HrtfProblem {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = self.path.file_name().unwrap_or_default().display();
        write!(formatter, "using the built-in HRTF, not {name}: {}", self.cause)
    }
}
