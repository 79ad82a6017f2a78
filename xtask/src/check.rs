//! The tests and the linters.

use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::{self, PRODUCT};
use crate::python::Python;
use crate::shell::{cargo, output, run};
use crate::{package, system};

fn set_up() -> Result<Python> {
    system::ensure(&["build", "test"])?;
    Python::ensure("requirements")
}

/// Runs the Rust tests and the Python tests, both even if the first fail.
pub(crate) fn test() -> Result<()> {
    let python = set_up()?;
    // Building the tests along with the product spares a second build with other features.
    bundle::run(&["--all-targets"])?;
    package::archive()?;
    let rust = run(&mut cargo(&format!("test {PRODUCT} --no-fail-fast")));
    let python = run(&mut python.module("pytest"));
    let references = Python::ensure("requirements-references")
        .and_then(|python| run(&mut python.module("pytest tests/references")));
    rust.and(python).and(references)
}

/// Lints all code. Clippy type-checks the Rust; mypy checks the Python that is not a test.
pub(crate) fn lint() -> Result<()> {
    let python = set_up()?;
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("fmt --check --manifest-path fuzz/Cargo.toml"))?;
    run(&mut cargo(
        "clippy --release --locked --workspace --all-features --all-targets -- -D warnings",
    ))?;
    run(&mut python.module("ruff check"))?;
    run(&mut python.module("ruff format --check"))?;
    let sources = output(Command::new("git").args(["ls-files", "*.py", ":!tests"]));
    let sources = sources.context("git could not list the Python files")?;
    run(python.module("mypy").args(sources.lines()))
}
