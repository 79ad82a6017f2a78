//! An archive that works without the checkout.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::shell::{self, periphon, root, target};
use crate::{bundle, files, notices};

/// Taken from the checkout, to the same place in the archive, so that links in the manual hold.
const PARTS: [&str; 7] = [
    "README.md",
    "LICENSE-MIT",
    "LICENSE-APACHE",
    "docs",
    "assets/scenes",
    "assets/presets",
    "assets/hrtf/NOTICE.md",
];

pub(crate) fn run() -> Result<()> {
    bundle::run(&[])?;
    archive()
}

/// Packs what has been built into `target/package`.
pub(crate) fn archive() -> Result<()> {
    let name = format!("periphon-{}-{OS}-{ARCH}", env!("CARGO_PKG_VERSION"));
    let folder = target().join("package");
    let staged = folder.join(&name);
    files::remove(&folder)?;
    fs::create_dir_all(staged.join("assets/hrtf"))?;
    PARTS.iter().try_for_each(|part| files::copy(&root().join(part), &staged.join(part)))?;
    files::copy(&root().join("bundles"), &staged.join("plugins"))?;
    files::copy(&periphon(), &staged.join(periphon().file_name().unwrap_or_default()))?;
    fs::write(staged.join("THIRD-PARTY.md"), notices::text()?)?;
    let file = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    // Git for Windows brings a tar that cannot write a zip file.
    let tar = std::env::var("SystemRoot").map_or("tar".into(), |it| it + r"\System32\tar.exe");
    shell::run(Command::new(tar).args(["-a", "-c", "-f", &file, &name]).current_dir(&folder))?;
    files::remove(&staged)?;
    println!("The archive: {}", folder.join(file).display());
    Ok(())
}
