//! The licences of everything that is linked into the product.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::Value;

use crate::shell::{cargo, output, root};

const LICENCE_NAMES: [&str; 6] = ["licen", "copying", "copyright", "notice", "unlicense", "ofl"];

pub(crate) fn text() -> Result<String> {
    let tree = "tree --locked --workspace --all-features --edges normal,no-proc-macro --prefix none \
                --exclude xtask --exclude periphon-tests --exclude periphon-bench";
    let tree = output(&mut cargo(tree)).context("cargo could not list the dependencies")?;
    let linked: BTreeSet<Vec<&str>> =
        tree.lines().map(|it| it.split(' ').take(2).collect()).collect();
    let metadata = output(&mut cargo("metadata --locked --all-features --format-version 1"));
    let metadata: Value = serde_json::from_str(&metadata.context("cargo gave no metadata")?)?;
    let mut text = String::from("# Third-party notices\n\n");
    text += &fs::read_to_string(root().join("assets/hrtf/NOTICE.md"))?.replacen('#', "##", 1);
    text += "\n## Crates\n\nThe source of each is published under its name and version.\n\n";
    // Many crates have the same text.
    let mut users: BTreeMap<String, BTreeSet<&str>> = BTreeMap::new();
    for package in metadata["packages"].as_array().context("the metadata has no packages")? {
        let field = |key: &str| package[key].as_str().unwrap_or_default();
        let (name, version) = (field("name"), format!("v{}", field("version")));
        if !package["source"].is_null() && linked.contains(&vec![name, &version]) {
            writeln!(text, "- {name} {version}: {} {}", field("license"), field("repository"))?;
            let folder = Path::new(field("manifest_path")).with_file_name("");
            for licence in
                licences(&folder, false)?.into_iter().chain(licences(&folder.join("fonts"), true)?)
            {
                users.entry(licence).or_default().insert(name);
            }
        }
    }
    for (licence, names) in users {
        writeln!(
            text,
            "\n## {}\n\n````text\n{}\n````",
            Vec::from_iter(names).join(", "),
            licence.trim()
        )?;
    }
    Ok(text)
}

/// Beside fonts, every text file is a licence.
fn licences(folder: &Path, holds_fonts: bool) -> Result<Vec<String>> {
    let mut texts = Vec::new();
    for entry in fs::read_dir(folder).into_iter().flatten() {
        let path = entry?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_named = LICENCE_NAMES.iter().any(|start| name.starts_with(start));
        if path.is_file() && (is_named || (holds_fonts && name.ends_with(".txt"))) {
            texts.push(String::from_utf8_lossy(&fs::read(path)?).replace('\r', ""));
        }
    }
    Ok(texts)
}
