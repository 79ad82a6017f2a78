//! Puts the plugins where this user's hosts look for them.

use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};

use crate::shell::{periphon, root};
use crate::{bundle, files};

/// The user's folders for CLAP and for VST3, as each standard names them.
fn folders(system: &str, variable: impl Fn(&str) -> Option<PathBuf>) -> Result<[PathBuf; 2]> {
    let (name, folders) = match system {
        "windows" => ("LOCALAPPDATA", ["Programs/Common/CLAP", "Programs/Common/VST3"]),
        "macos" => ("HOME", ["Library/Audio/Plug-Ins/CLAP", "Library/Audio/Plug-Ins/VST3"]),
        _ => ("HOME", [".clap", ".vst3"]),
    };
    let base =
        variable(name).with_context(|| format!("{name} is not set; set it to your folder"))?;
    Ok(folders.map(|folder| base.join(folder)))
}

pub(crate) fn run() -> Result<()> {
    let folders = folders(env::consts::OS, |name| env::var_os(name).map(PathBuf::from))?;
    bundle::run(&[])?;
    copy_bundles(&root().join("bundles"), &folders)?;
    println!("The plugins are in {} and {}.", folders[0].display(), folders[1].display());
    println!("The command is {}: copy it to a folder on your PATH.", periphon().display());
    Ok(())
}

fn copy_bundles(bundles: &Path, [clap, vst3]: &[PathBuf; 2]) -> Result<()> {
    for entry in fs::read_dir(bundles)? {
        let (source, name) = entry.map(|entry| (entry.path(), entry.file_name()))?;
        let folder = if source.extension().is_some_and(|it| it == "clap") { clap } else { vst3 };
        fs::create_dir_all(folder)
            .with_context(|| format!("could not make {}", folder.display()))?;
        // A host that has the old file loaded would crash if it were written over.
        files::remove(&folder.join(&name)).context("close your hosts, and try again")?;
        files::copy(&source, &folder.join(name))?;
    }
    Ok(())
}
