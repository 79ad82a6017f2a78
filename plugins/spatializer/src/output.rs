//! The values of `Layout` and `Renderer`, and what each pair of them comes to.

use std::sync::LazyLock;

use periphon_engine::{Layout, Renderer, RigError};

use crate::settings::Settings;
use crate::status::{LayoutProblem, RendererProblem};

/// Hosts store automation as a position in these two lists, so neither may ever change or grow.
#[rustfmt::skip]
pub(crate) const LAYOUTS: &[&str] = &[
    "headphones", "custom", "mono", "stereo", "quad",
    "5.1", "5.1.2", "5.1.4", "6.1", "7.1", "7.1.2", "7.1.4", "9.1.6", "22.2", "cube",
    "0+2+0", "0+5+0", "2+5+0", "4+5+0", "4+5+1", "3+7+0", "4+9+0", "9+10+3", "0+7+0", "4+7+0",
    "ring:4:2", "ring:6:2", "ring:8:2", "ring:12:2", "ring:16:2", "ring:24:2", "ring:32:2", "ring:64:2", "ring:128:4",
    "line:16:0.2", "line:32:0.2", "line:64:0.2",
    "ambix1", "ambix2", "ambix3", "ambix4", "ambix5", "ambix6", "ambix7",
];
/// The engine is asked for each by name, and one that it does not have is reported.
pub(crate) const RENDERERS: &[&str] =
    &["auto", "vbap", "dbap", "ambisonic", "wfs", "binaural", "transaural"];

const HEADPHONES: usize = 0;
const CUSTOM: usize = 1;
const AUTO: usize = 0;
const VBAP: usize = 1;

/// Where `Layout` starts in a class with this many outputs.
pub(crate) fn starting_layout(outputs: usize) -> usize {
    let name = if outputs > 2 { "7.1.4" } else { "headphones" };
    LAYOUTS.iter().position(|&known| known == name).unwrap_or(HEADPHONES)
}

/// What the user chose: positions in [`LAYOUTS`] and [`RENDERERS`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Selection {
    pub(crate) layout: usize,
    pub(crate) renderer: usize,
}

impl Selection {
    /// `layout` with the renderer that suits it.
    pub(crate) fn automatic(layout: usize) -> Self {
        Self { layout, renderer: AUTO }
    }

    /// The selections whose rigs are cheap enough to prepare ahead.
    pub(crate) fn stocked() -> impl Iterator<Item = Self> {
        Self::all().filter(|selection| [AUTO, VBAP].contains(&selection.renderer))
    }

    /// Every selection, in the order of [`Selection::number`].
    pub(crate) fn all() -> impl Iterator<Item = Self> {
        (0..LAYOUTS.len())
            .flat_map(|layout| (0..RENDERERS.len()).map(move |renderer| Self { layout, renderer }))
    }

    pub(crate) fn number(self) -> usize {
        self.layout * RENDERERS.len() + self.renderer
    }
}

/// What is played: a layout that fits the class, and a renderer that suits it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Plan {
    pub(crate) layout: usize,
    pub(crate) renderer: Renderer,
}

impl Plan {
    /// Fits every class, so it stands in for whatever does not.
    pub(crate) const HEADPHONES: Self = Self { layout: HEADPHONES, renderer: Renderer::Binaural };
}

/// A [`Plan`], and why it is not what was selected.
pub(crate) struct Decision {
    pub(crate) plan: Plan,
    pub(crate) layout_problem: Option<LayoutProblem>,
    pub(crate) renderer_problem: Option<RendererProblem>,
}

/// The layout at a position in [`LAYOUTS`].
pub(crate) fn layout(index: usize, settings: &Settings) -> Result<&Layout, LayoutProblem> {
    // Kept, so that all instances share one triangulation of each ring and line.
    static BUILT_IN: LazyLock<Vec<Option<Layout>>> =
        LazyLock::new(|| LAYOUTS.iter().map(|name| Layout::built_in(name).ok()).collect());
    match index {
        CUSTOM => settings.custom_layout.as_ref().ok_or(LayoutProblem::NoneStored),
        _ => BUILT_IN[index].as_ref().ok_or(LayoutProblem::NotInThisVersion),
    }
}

/// What `selection` comes to in a class with this many outputs. `failures` are the plans whose rigs
/// could not be prepared, with the cause.
pub(crate) fn decide(
    selection: Selection,
    settings: &Settings,
    outputs: usize,
    failures: &[(Plan, RigError)],
) -> Decision {
    let failure =
        |plan: Plan| failures.iter().find(|failed| failed.0 == plan).map(|failed| failed.1.clone());
    let named =
        (selection.renderer != AUTO).then(|| Renderer::from_name(RENDERERS[selection.renderer]));
    let headphones = |layout_problem| Decision {
        plan: Plan::HEADPHONES,
        layout_problem,
        renderer_problem: None,
    };
    if named == Some(Some(Renderer::Binaural)) {
        return headphones(None);
    }
    let layout = match layout(selection.layout, settings) {
        Ok(layout) if layout.channels() <= outputs => layout,
        Ok(layout) => {
            return headphones(Some(LayoutProblem::TooWide { channels: layout.channels() }));
        }
        Err(problem) => return headphones(Some(problem)),
    };
    let with = |renderer| Plan { layout: selection.layout, renderer };
    let renderer_problem = match named {
        None => None,
        Some(None) => Some(RendererProblem::NotInThisVersion),
        Some(Some(renderer)) => match failure(with(renderer)) {
            Some(RigError::Unsuitable { .. }) => Some(RendererProblem::Unsuited),
            Some(cause) => Some(RendererProblem::Failed(cause)),
            None => {
                return Decision {
                    plan: with(renderer),
                    layout_problem: None,
                    renderer_problem: None,
                };
            }
        },
    };
    let plan = with(Renderer::default_for(layout));
    match failure(plan) {
        Some(cause) => headphones(Some(LayoutProblem::Failed(cause))),
        None => Decision { plan, layout_problem: None, renderer_problem },
    }
}
