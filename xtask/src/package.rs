//! An archive that works without the checkout.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::shell::{self, periphon, root, target};
use crate::{bundle, notices};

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
    bundle::remove(&folder)?;
    fs::create_dir_all(staged.join("assets/hrtf"))?;
    PARTS.iter().try_for_each(|part| bundle::copy(&root().join(part), &staged.join(part)))?;
    bundle::copy(&root().join("bundles"), &staged.join("plugins"))?;
    bundle::copy(&periphon(), &staged.join(periphon().file_name().unwrap_or_default()))?;
    fs::write(staged.join("THIRD-PARTY.md"), notices::text()?)?;
    let file = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    shell::run(Command::new("tar").args(["-a", "-c", "-f", &file, &name]).current_dir(&folder))?;
    bundle::remove(&staged)?;
    println!("The archive: {}", folder.join(file).display());
    Ok(())
}
