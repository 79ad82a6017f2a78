//! What a second thread gives the large WFS scene.

use std::path::Path;

use anyhow::Result;
use periphon_engine::{Crew, Renderer};
use periphon_remote::thread::{LIVE_PRIORITY, make_real_time};
use periphon_server::{Backend, Server, Settings};

use crate::files::{periphon, write_scene};
use crate::timing::Timing;
use crate::{BLOCK, OBJECTS, heading};

const LAYOUT: &str = "ring:208:4";
const SECONDS: usize = 20;
const TURNS: usize = 7;

/// The whole command.
fn render_load(folder: &Path, threads: usize) -> Result<f64> {
    let line = format!(
        "render scene.toml --layout {LAYOUT} --renderer wfs -q -o /dev/null --threads {threads}"
    );
    Ok(periphon(folder, &line)?.0 / SECONDS as f64)
}

/// What the machine gives two threads that share nothing: so many renders at once, each on one.
fn separate_load(folder: &Path, renders: usize) -> Result<f64> {
    std::thread::scope(|scope| {
        let all: Vec<_> = (0..renders).map(|_| scope.spawn(|| render_load(folder, 1))).collect();
        let loads = all.into_iter().map(|it| it.join().expect("no panic"));
        Ok(loads.sum::<Result<f64>>()? / (renders * renders) as f64)
    })
}

/// One block straight after another, so that the helper gains nothing from the time in between.
fn serve_load(folder: &Path, threads: usize) -> Result<f64> {
    let mut settings = Settings::new(folder.join("scene.toml"));
    (settings.overrides.layout, settings.overrides.renderer) =
        (Some(LAYOUT.into()), Some(Renderer::Wfs));
    (settings.backend, settings.crew) = (
        Some(Backend::Manual),
        Some(Crew::start(threads - 1, || _ = make_real_time(LIVE_PRIORITY))?),
    );
    let server = Server::start(settings)?;
    let mut outputs = vec![vec![0.0; BLOCK]; server.outputs()];
    Ok(Timing::of(|| server.render(&[], &mut outputs)).load())
}

pub(crate) fn run() -> Result<()> {
    heading(&["WFS, 208 speakers", "One thread", "Two", "Times as fast"]);
    let folder = tempfile::tempdir()?;
    write_scene(folder.path(), OBJECTS, 2, SECONDS)?;
    for (name, load) in [
        ("`render`", render_load as fn(&_, _) -> _),
        ("`serve`", serve_load),
        ("Two separate renders", separate_load),
    ] {
        let turn = |_| Ok([load(folder.path(), 1)?, load(folder.path(), 2)?].map(|it| 100.0 * it));
        let mut turns = (0..TURNS).map(turn).collect::<Result<Vec<_>>>()?;
        let ratio = |[one, two]: [f64; 2]| one / two;
        turns.sort_by(|a, b| ratio(*a).total_cmp(&ratio(*b)));
        let [least, median, most] = [0, TURNS / 2, TURNS - 1].map(|turn| ratio(turns[turn]));
        let [one, two] = turns[TURNS / 2];
        println!("| {name} | {one:.1}% | {two:.1}% | {median:.2} ({least:.2} to {most:.2}) |");
    }
    Ok(())
}
