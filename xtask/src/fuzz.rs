//! Runs the targets in `fuzz/` under libFuzzer, on stable Rust.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use anyhow::{Context, Result, ensure};

use crate::shell::{self, cargo, output};

/// Each target, with its folders in `PERIPHON_CORPUS` and its longest input in bytes.
const TARGETS: [(&str, &[&str], u32); 7] = [
    ("adm", &[], 8192),
    ("audio", &["audio", "wavetables"], 16_384),
    ("layout", &["layouts"], 8192),
    ("midi", &["midi"], 4096),
    ("osc", &[], 1024),
    ("scene", &[], 4096),
    ("sofa", &["sofa"], 65_536),
];
/// The coverage that libFuzzer is guided by. The parsers are safe Rust, and need no sanitizer.
const FLAGS: &str = "--cfg fuzzing -Cpasses=sancov-module -Cllvm-args=-sanitizer-coverage-level=4 \
    -Cllvm-args=-sanitizer-coverage-inline-8bit-counters -Cllvm-args=-sanitizer-coverage-pc-table \
    -Cllvm-args=-sanitizer-coverage-trace-compares";

#[derive(clap::Args)]
pub(crate) struct Arguments {
    /// One target [default: each in turn]
    #[arg(value_parser = TARGETS.map(|target| target.0))]
    target: Option<String>,
    /// How long each runs; 0 only tries the inputs that are known
    #[arg(long, value_name = "N", default_value_t = 600)]
    seconds: u32,
}

/// Runs the targets, all of them even if one finds something.
pub(crate) fn run(Arguments { target, seconds }: Arguments) -> Result<()> {
    let host = output(Command::new("rustc").args(["--print", "host-tuple"]));
    let (host, folder) = (host.context("rustc did not run")?, shell::target().join("fuzz"));
    // The parsers' dependencies are then those of the product.
    fs::copy("Cargo.lock", "fuzz/Cargo.lock")?;
    // Naming the host keeps the flags away from build scripts.
    let mut build =
        cargo(&format!("build --release --manifest-path fuzz/Cargo.toml --target {host}"));
    shell::run(build.arg("--target-dir").arg(&folder).env("RUSTFLAGS", FLAGS))?;

    let mut failed = Vec::new();
    let is_wanted = |name: &str| target.as_deref().is_none_or(|wanted| wanted == name);
    for (name, public, longest) in TARGETS.into_iter().filter(|it| is_wanted(it.0)) {
        let [corpus, artifacts, seeds] =
            ["corpus", "artifacts", "seeds"].map(|it| Path::new("fuzz").join(it).join(name));
        fs::create_dir_all(&corpus).and(fs::create_dir_all(&artifacts))?;
        let top = env::var_os("PERIPHON_CORPUS").map(PathBuf::from);
        let public = public.iter().filter_map(|it| Some(top.as_ref()?.join(it)));
        let mut fuzzer = Command::new(folder.join(host.trim()).join("release").join(name));
        fuzzer
            .arg(if seconds == 0 { "-runs=0".into() } else { format!("-max_total_time={seconds}") })
            .args([
                format!("-max_len={longest}"),
                format!("-artifact_prefix={}/", artifacts.display()),
            ])
            .args(["-timeout=60", "-print_final_stats=1"])
            .args(
                [corpus, seeds]
                    .into_iter()
                    .chain((name == "scene").then(|| "assets/presets".into()))
                    .chain(public.filter(|it| it.is_dir())),
            );
        failed.extend(shell::run(&mut fuzzer).is_err().then_some(name));
    }
    ensure!(failed.is_empty(), "fuzz/artifacts has the inputs that broke {}", failed.join(", "));
    Ok(())
}
