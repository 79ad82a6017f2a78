//! Builds the command and the plugins, and wraps the plugins as CLAP and VST3 bundles.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};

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

/// Removes a file, or a folder with all that it holds, if it is there.
pub(crate) fn remove(path: &Path) -> Result<()> {
    let Ok(kind) = fs::symlink_metadata(path) else { return Ok(()) };
    let removed = if kind.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) };
    removed.with_context(|| format!("could not replace {}", path.display()))
}

/// Copies a file, or a folder with all that it holds.
pub(crate) fn copy(from: &Path, to: &Path) -> Result<()> {
    let failed = || format!("could not copy {} to {}", from.display(), to.display());
    if !from.is_dir() {
        return fs::copy(from, to).map(drop).with_context(failed);
    }
    fs::create_dir_all(to).with_context(failed)?;
    for entry in fs::read_dir(from).with_context(failed)? {
        let name = entry?.file_name();
        copy(&from.join(&name), &to.join(&name))?;
    }
    Ok(())
}
