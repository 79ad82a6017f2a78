//! Runs the random host of the tests for a long time.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{self, target};
use crate::{bundle, system};

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// How long it runs
    #[arg(long, value_name = "N", default_value_t = 3600)]
    seconds: u32,
    /// The seed of the first round
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Only the classes whose titles hold this, as in "Delay 16 (VST3)", with every step printed
    #[arg(long, value_name = "TEXT")]
    only: Option<String>,
}

pub(crate) fn run(Arguments { seconds, seed, only }: Arguments) -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "the soak counts threads and memory as only Linux can");
    system::ensure(&["test"])?;
    bundle::run(&["--lib", "--bins", "--examples"])?;
    let mut soak = Command::new(target().join("release/examples/soak"));
    soak.args(["--seconds", &seconds.to_string(), "--seed", &seed.to_string()]);
    shell::run(soak.args(only.iter().flat_map(|text| ["--only", text])))
}
