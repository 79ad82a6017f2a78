//! Type-checks the product for Windows and macOS, on Debian.
//!
//! Debian's newer Rust comes with the standard library's source, so no other toolchain is fetched.

use std::process::Command;

use anyhow::{Result, ensure};

use crate::shell::{self, target};
use crate::system;

const TARGETS: [&str; 2] = ["x86_64-pc-windows-gnu", "aarch64-apple-darwin"];
/// The tests' hosts and the benchmarks are for Linux.
const PACKAGES: &str = "--workspace --exclude periphon-tests --exclude periphon-bench";

pub(crate) fn run() -> Result<()> {
    ensure!(cfg!(target_os = "linux"), "this check needs Debian; here, run `cargo check`");
    system::ensure(&["portable"])?;
    let mut cargo = Command::new("/usr/bin/cargo");
    // The bootstrap switch lets a stable compiler build the standard library.
    cargo.envs([("RUSTC", "/usr/bin/rustc"), ("RUSTC_BOOTSTRAP", "1")]);
    cargo.env("CARGO_TARGET_DIR", target().join("portable"));
    cargo.args(format!("check -Zbuild-std --locked --all-features {PACKAGES}").split(' '));
    // The workspace's own profile would optimize every macro and build script.
    cargo.args(["--config", "profile.dev.opt-level=0", "--config", "profile.dev.debug=false"]);
    cargo.args(TARGETS.iter().flat_map(|target| ["--target", target]));
    shell::run(&mut cargo)
}
