//! Builds the command and the plugins, and wraps the plugins as CLAP and VST3 bundles.

use std::fs;

use anyhow::Result;

use crate::files::{copy, remove};
use crate::shell::{self, cargo, root, target};
use crate::system;

/// What every build, test and lint covers. One profile and one set of features serve them all, so
/// that dependencies are compiled once and the tests see what users get.
pub(crate) const PRODUCT: &str = "--release --locked --workspace --exclude xtask --all-features";

/// Writes `bundles/`. `arguments` go to `cargo build`.
pub(crate) fn run(arguments: &[&str]) -> Result<()> {
    system::ensure(&["build"])?;
    shell::run(cargo(&format!("build {PRODUCT}")).args(arguments))?;
    let (staged, bundles) = (target().join("bundled"), root().join("bundles"));
    remove(&staged)?;
    remove(&bundles)?;
    let listed = fs::read_to_string("bundler.toml")?;
    for package in listed.lines().filter_map(|line| line.strip_prefix('[')?.strip_suffix(']')) {
        nice_plug_xtask::bundle(&target(), package, &["--release".into()], false)?;
    }
    copy(&staged, &bundles)
}
