//! Times the product beside its peers.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{self, periphon};
use crate::{bundle, system};

pub(crate) fn run(sections: &[String]) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the benchmarks and their peers need Linux");
    system::ensure(&["bench"])?;
    bundle::run(&["--lib", "--bins", "--examples"])?;
    shell::run(Command::new(periphon().with_file_name("periphon-bench")).args(sections))
}
