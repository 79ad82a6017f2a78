//! Writes a layout in the format that a file's extension names.

use std::path::Path;

use periphon_engine::{Layout, Role, Speaker};

use super::import::Trim;
use super::{iem, native, table};
use crate::{FileError, disk};

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Toml,
    Iem,
    Table(u8),
}

fn kind(path: &Path) -> Result<Kind, FileError> {
    match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "" | "toml" => Ok(Kind::Toml),
        "json" => Ok(Kind::Iem),
        "csv" => Ok(Kind::Table(b',')),
        "tsv" => Ok(Kind::Table(b'\t')),
        _ => Err(FileError::new(path, "a layout is written as TOML, IEM JSON or a table")
            .with_remedy("end its name with .toml, .json, .csv or .tsv")),
    }
}

/// Saves a layout as `.toml`, IEM's `.json`, `.csv` or `.tsv`. The file appears only when it is
/// whole. Only TOML holds everything: see [`losses`].
pub fn save(layout: &Layout, path: &Path) -> Result<(), FileError> {
    let Some(toml) = native::write(layout, Some(disk::folder_of(path))) else {
        let cause = format!("`{}` is not a set of loudspeakers, so it has no file", layout.name());
        return Err(FileError::new(path, cause).with_remedy("use it by its name"));
    };
    let text = match kind(path)? {
        Kind::Toml => toml,
        Kind::Iem => iem::write(layout),
        Kind::Table(delimiter) => table::write(layout, delimiter),
    };
    disk::write_file(path, text.as_bytes())
}

/// What [`save`] leaves out of a file of this name, as warnings.
pub fn losses(layout: &Layout, path: &Path) -> Vec<FileError> {
    type Check<'a> = &'a dyn Fn(&Speaker) -> bool;
    let kind = kind(path).unwrap_or(Kind::Toml);
    let loses_filters = |speaker: &Speaker| match (kind, Trim::of(&speaker.chain)) {
        (Kind::Toml, _) => false,
        (Kind::Iem, (trim, true)) => trim.delay_ms != 0.0 || trim.highpass_hz != 0.0,
        (_, (_, is_whole)) => !is_whole,
    };
    let loses_normal = |it: &Speaker| {
        kind == Kind::Iem && it.facing().dot(-it.position.normalize_or(-it.facing())) < 0.999
    };
    let is_apart = |it: &Speaker| kind == Kind::Iem && matches!(it.role, Role::Lfe | Role::Sub);
    let loses_host = |it: &Speaker| kind != Kind::Toml && it.host.is_some();
    let checks: [(Check<'_>, &str); 4] = [
        (&loses_host, "the format cannot hold the host of"),
        (&loses_filters, "the format cannot hold the whole chain of"),
        (&loses_normal, "the format cannot hold the normal of"),
        (&is_apart, "the format has no subwoofers, so only Periphon will read"),
    ];
    let warning = |(check, cause): (Check<'_>, &str)| {
        let mut affected = layout.speakers().iter().filter(|speaker| check(speaker));
        let first = &affected.next()?.name;
        let more = Some(affected.count()).filter(|&count| count > 0);
        let more = more.map(|count| format!(" and {count} more")).unwrap_or_default();
        let error = FileError::new(path, format!("{cause} speaker `{first}`{more}"));
        Some(error.with_remedy("keep a .toml file as well"))
    };
    checks.into_iter().filter_map(warning).collect()
}
