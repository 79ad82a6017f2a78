//! Times Periphon beside its peers, and prints Markdown: `cargo xtask bench [SECTION]...`

mod files;
mod hosted;
mod kernels;
mod peers;
mod processors;
mod rack;
mod renderers;
mod server;
mod threads;
mod timing;

use anyhow::{Result, ensure};

/// What every figure is taken at.
const RATE: f64 = 48_000.0;
const BLOCK: usize = 128;
const OBJECTS: usize = 64;

type Section = (&'static str, fn() -> Result<()>);

const SECTIONS: [Section; 12] = [
    ("renderers", renderers::beside_peers),
    ("scaling", renderers::scaling),
    ("processors", processors::run),
    ("hosted", hosted::run),
    ("rack", rack::run),
    ("kernels", kernels::run),
    ("hrtf", files::hrtfs),
    ("files", files::scaling),
    ("threads", threads::run),
    ("server", server::run),
    ("osc", || example("osc_flood")),
    ("editor", || example("stage_frame")),
];

fn main() -> Result<()> {
    let (wanted, names) = (std::env::args().skip(1).collect::<Vec<_>>(), SECTIONS.map(|it| it.0));
    for name in &wanted {
        ensure!(names.contains(&name.as_str()), "there is no section `{name}`; use {names:?}");
    }
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|it| it == name) {
            println!("\n## {name}\n");
            run()?;
        }
    }
    Ok(())
}

/// Runs a benchmark that lives beside the crate that it times.
fn example(name: &str) -> Result<()> {
    let program = std::env::current_exe()?.with_file_name("examples").join(name);
    ensure!(std::process::Command::new(program).status()?.success(), "{name} failed");
    Ok(())
}

/// Begins a Markdown table.
fn heading(titles: &[&str]) {
    println!("| {} |\n|{}", titles.join(" | "), " --- |".repeat(titles.len()));
}

/// White noise that is the same on every run.
fn noise(length: usize) -> Vec<f32> {
    let mut random = fastrand::Rng::with_seed(8);
    (0..length).map(|_| 0.1 * (random.f32() - 0.5)).collect()
}
