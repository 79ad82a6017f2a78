//! The tests and the linters.

use std::process::Command;
use std::thread;

use anyhow::{Context, Result};

use crate::bundle::{self, PRODUCT};
use crate::python::Python;
use crate::shell::{cargo, output, run};
use crate::{package, system};

/// Runs `build` while the Python environment of this name is set up.
fn set_up(environment: &str, build: impl FnOnce() -> Result<()>) -> Result<Python> {
    system::ensure(&["build", "test"])?;
    thread::scope(|scope| {
        let python = scope.spawn(|| Python::ensure(environment));
        build()?;
        python.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Runs the Rust tests and the Python tests, all even if the first fail.
pub(crate) fn test() -> Result<()> {
    // Building the tests along with the product spares a second build with other features.
    let references =
        set_up("requirements-references", || bundle::run(&["--lib", "--bins", "--tests"]))?;
    let python = set_up("requirements", package::archive)?;
    let rust = run(&mut cargo(&format!("test {PRODUCT} --no-fail-fast --tests")));
    let examples = run(&mut cargo(&format!("test {PRODUCT} --doc")));
    let python = run(&mut python.module("pytest"));
    rust.and(examples).and(python).and(run(&mut references.module("pytest tests/references")))
}

/// Lints all code. Clippy type-checks the Rust; mypy checks the Python that is not a test.
pub(crate) fn lint() -> Result<()> {
    run(&mut cargo("fmt --all --check"))?;
    run(&mut cargo("fmt --check --manifest-path fuzz/Cargo.toml"))?;
    let clippy =
        "clippy --release --locked --workspace --all-features --all-targets -- -D warnings";
    let python = set_up("requirements", || run(&mut cargo(clippy)))?;
    run(&mut python.module("ruff check"))?;
    run(&mut python.module("ruff format --check"))?;
    let sources = output(Command::new("git").args(["ls-files", "*.py", ":!tests"]));
    let sources = sources.context("git could not list the Python files")?;
    run(python.module("mypy").args(sources.lines()))
}
