//! The options that take the place of a scene's own output.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use periphon_engine::{Renderer, RigSettings};
use periphon_formats::FileError;
use periphon_formats::scene::Overrides;

use crate::report;

#[derive(Debug, clap::Args)]
#[group(skip)]
pub(crate) struct Arguments {
    /// A built-in layout or a layout file, in place of the scene's
    #[arg(long)]
    layout: Option<String>,
    /// The renderer, in place of the scene's
    #[arg(long, ignore_case = true, value_parser = renderer_parser())]
    renderer: Option<Renderer>,
    /// A SOFA file for headphones, in place of the scene's
    #[arg(long, value_name = "FILE.sofa")]
    hrtf: Option<PathBuf>,
}

impl From<Arguments> for Overrides {
    fn from(Arguments { layout, renderer, hrtf }: Arguments) -> Self {
        let mut it = Self::default();
        (it.layout, it.renderer, it.hrtf) = (layout, renderer, hrtf);
        it
    }
}

pub(crate) fn renderer_parser() -> impl TypedValueParser<Value = Renderer> {
    PossibleValuesParser::new(Renderer::ALL.iter().map(|renderer| renderer.name()))
        .try_map(|name| Renderer::from_name(&name).ok_or("there is no such renderer"))
}

pub(crate) fn warn_of_unused_hrtf(overrides: &Overrides, settings: &RigSettings) {
    if let Some(hrtf) = overrides.hrtf.as_ref().filter(|_| !settings.needs_hrtf()) {
        let unused = FileError::new(hrtf, "the HRTF is not used, as the output is not binaural");
        report::warn(&unused.with_remedy("add `--layout headphones`"));
    }
}
