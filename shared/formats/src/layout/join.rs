//! One room from several files, as WONDER keeps it.

use std::fs;
use std::path::{Path, PathBuf};

use periphon_engine::{Layout, Role};

use super::{Opened, recognise};
use crate::FileError;
use crate::text::Text;

/// How many folders deep, and through how many entries, the search for files goes.
const MAX_DEPTH: usize = 4;
const MAX_ENTRIES: usize = 10_000;

/// Joins layouts into one. The channels of each follow those of the one before.
pub fn join(name: &str, parts: Vec<Opened>) -> Result<Opened, FileError> {
    let (mut speakers, mut warnings, mut offset) = (Vec::new(), Vec::new(), 0);
    for part in parts {
        for mut speaker in part.layout.speakers().iter().cloned() {
            if speaker.name == speaker.channel.to_string() {
                speaker.name = (speaker.channel + offset).to_string();
            }
            speaker.channel += if speaker.role == Role::Imaginary { 0 } else { offset };
            speakers.push(speaker);
        }
        offset += part.layout.channels();
        warnings.extend(part.warnings);
    }
    let layout = Layout::new(name, speakers)
        .map_err(|error| FileError::new(name, format!("the files do not join: {error}")))?;
    Ok(Opened { layout, warnings })
}

/// Joins the WONDER files in and below a folder, in the order of the numbers in their paths.
pub(super) fn folder(path: &Path) -> Result<Opened, FileError> {
    let mut files = Vec::new();
    collect(path, 0, &mut files, &mut 0)?;
    files.sort_by_cached_key(|file| natural(&file.to_string_lossy()));
    let mut parts = Vec::new();
    for file in files {
        let text = Text::read(&file)?;
        if text.content.contains("<speakerarray") {
            parts.push(recognise::read(&text)?);
        }
    }
    if parts.is_empty() {
        let error = FileError::new(path, "this is a folder, and has no WONDER speaker arrays");
        return Err(error.with_remedy("name a layout file in it"));
    }
    join(&path.file_name().unwrap_or(path.as_os_str()).to_string_lossy(), parts)
}

fn collect(
    path: &Path,
    depth: usize,
    files: &mut Vec<PathBuf>,
    seen: &mut usize,
) -> Result<(), FileError> {
    for entry in fs::read_dir(path).map_err(|error| FileError::reading(path, &error))? {
        let entry = entry.map_err(|error| FileError::reading(path, &error))?;
        *seen += 1;
        if *seen > MAX_ENTRIES {
            let error = FileError::new(path, format!("the folder has over {MAX_ENTRIES} entries"));
            return Err(error.with_remedy("name the files, or a folder that has only the room"));
        }
        let (file, is_hidden) =
            (entry.path(), entry.file_name().to_string_lossy().starts_with('.'));
        if !is_hidden && file.is_dir() && depth < MAX_DEPTH {
            collect(&file, depth + 1, files, seen)?;
        } else if !is_hidden && file.extension().is_some_and(|it| it.eq_ignore_ascii_case("xml")) {
            files.push(file);
        }
    }
    Ok(())
}

/// Sorts `array2` before `array10`.
fn natural(path: &str) -> Vec<(usize, Vec<u8>)> {
    let runs = path.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    runs.map(|run| (if run[0].is_ascii_digit() { run.len() } else { 0 }, run.to_vec())).collect()
}
