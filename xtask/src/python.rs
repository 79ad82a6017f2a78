//! Python environments for the tests, kept in the target folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::shell::{output, run, target};

/// A virtual environment that has what one requirements file lists.
pub(crate) struct Python(PathBuf);

impl Python {
    /// Creates or updates the environment for `tests/python/<name>.txt`.
    pub(crate) fn ensure(name: &str) -> Result<Self> {
        let requirements = Path::new("tests/python").join(name).with_extension("txt");
        let folder = target().join("python").join(name);
        let python =
            Self(folder.join(if cfg!(windows) { "Scripts/python.exe" } else { "bin/python" }));
        let (wanted, stamp) = (fs::read(&requirements)?, folder.join("installed.txt"));
        if fs::read(&stamp).is_ok_and(|installed| installed == wanted) && python.0.exists() {
            return Ok(python);
        }
        eprintln!(
            "Installing the Python packages of {} in {}",
            requirements.display(),
            folder.display()
        );
        run(Command::new(interpreter()?).args(["-m", "venv", "--clear"]).arg(&folder))?;
        run(python
            .module("pip install --quiet --disable-pip-version-check --no-compile -r")
            .arg(&requirements))?;
        fs::write(stamp, wanted)?;
        Ok(python)
    }

    /// `python -m` and the words of `line`.
    pub(crate) fn module(&self, line: &str) -> Command {
        let mut command = Command::new(&self.0);
        command.arg("-m").args(line.split_whitespace());
        command
    }
}

fn interpreter() -> Result<&'static str> {
    let fits = "import sys, ensurepip; sys.exit(sys.version_info[:2] not in [(3, 11), (3, 12)])";
    ["python3", "python3.12", "python3.11", "python"]
        .into_iter()
        .find(|name| output(Command::new(name).args(["-c", fits])).is_some())
        .context("the tests need Python 3.11 or 3.12 with venv, for numpy 1: install one of them")
}
