//! What a second thread gives the large WFS scene.

use std::path::Path;

use anyhow::Result;
use periphon_engine::{Crew, Renderer};
use periphon_server::{Backend, Server, Settings};

use crate::files::{periphon, write_scene};
use crate::timing::Timing;
use crate::{BLOCK, OBJECTS, heading};

const LAYOUT: &str = "ring:208:4";
const SECONDS: usize = 30;

/// The whole command, at best of three.
fn render_load(folder: &Path, threads: usize) -> Result<f64> {
    let line = format!(
        "render scene.toml --layout {LAYOUT} --renderer wfs -q -o /dev/null --threads {threads}"
    );
    let seconds =
        (0..3).try_fold(f64::MAX, |best, _| periphon(folder, &line).map(|it| best.min(it.0)));
    Ok(seconds? / SECONDS as f64)
}

/// One block straight after another, so that the helper gains nothing from the time in between.
fn serve_load(folder: &Path, threads: usize) -> Result<f64> {
    let mut settings = Settings::new(folder.join("scene.toml"));
    (settings.overrides.layout, settings.overrides.renderer) =
        (Some(LAYOUT.into()), Some(Renderer::Wfs));
    (settings.backend, settings.crew) =
        (Some(Backend::Manual), Some(Crew::start(threads - 1, || {})?));
    let server = Server::start(settings)?;
    let mut outputs = vec![vec![0.0; BLOCK]; server.outputs()];
    Ok(Timing::of(|| server.render(&[], &mut outputs)).load())
}

pub(crate) fn run() -> Result<()> {
    heading(&["WFS, 208 speakers", "One thread", "Two", "Times as fast"]);
    let folder = tempfile::tempdir()?;
    write_scene(folder.path(), OBJECTS, 2, SECONDS)?;
    for (name, load) in [("render", render_load as fn(&_, _) -> _), ("serve", serve_load)] {
        let (one, two) = (load(folder.path(), 1)?, load(folder.path(), 2)?);
        println!("| `{name}` | {:.1}% | {:.1}% | {:.2} |", 100.0 * one, 100.0 * two, one / two);
    }
    Ok(())
}
