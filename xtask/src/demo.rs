//! The first thing that a new user runs.

use std::fs;
use std::process::Command;

use anyhow::Result;

use crate::bundle;
use crate::shell::{self, periphon, root};

const SCENE: &str = "assets/scenes/demo/scene.toml";

pub(crate) fn run() -> Result<()> {
    bundle::run(&[])?;
    let folder = root().join("demo");
    fs::create_dir_all(&folder)?;
    let renders =
        ["headphones", "7.1.4"].map(|layout| (layout, folder.join(format!("{layout}.wav"))));
    for (layout, file) in &renders {
        shell::run(
            Command::new(periphon()).args(["render", SCENE, "--layout", layout, "-o"]).arg(file),
        )?;
    }
    println!();
    for (layout, file) in &renders {
        println!("{:<17}{}", format!("For {layout}:"), file.display());
    }
    println!("The scene:       {}", root().join(SCENE).display());
    println!("The plugins:     {}", root().join("bundles").display());
    println!("The command:     {}", periphon().display());
    Ok(())
}
