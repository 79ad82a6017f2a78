//! Sound packs: the sounds that a server keeps in memory, from a manifest or a folder.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::text::Text;
use crate::toml_text::{self, Fault, whole};
use crate::{FileError, disk};

const VERSION: u32 = 1;
const AUDIO_EXTENSIONS: [&str; 11] =
    ["aif", "aifc", "aiff", "bw64", "bwf", "flac", "mp3", "oga", "ogg", "rf64", "wav"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Manifest {
    #[serde(default, deserialize_with = "whole", rename = "version")]
    _version: u32,
    #[serde(default)]
    sound: Vec<SoundTable>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SoundTable {
    name: Option<String>,
    file: String,
    #[serde(default)]
    gain_db: f64,
    #[serde(default, rename = "loop")]
    looping: bool,
    #[serde(default, deserialize_with = "whole")]
    note: Option<u32>,
}

/// One sound of a pack. Its file is not open yet.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct PackSound {
    /// No other sound of the pack has it.
    pub name: String,
    /// As seen from the working folder.
    pub file: PathBuf,
    /// Its own level.
    pub gain_db: f64,
    /// Whether it repeats unless told otherwise.
    pub looping: bool,
    /// The MIDI note that starts it.
    pub note: Option<u8>,
}

/// The sounds that a manifest names, or the audio files of a folder in the order of their names.
pub fn read(path: &Path) -> Result<Vec<PackSound>, FileError> {
    if path.is_dir() { folder(path) } else { manifest(&Text::read(path)?) }
}

fn stem(file: &Path) -> String {
    file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
}

/// The first sound that has the name of an earlier one.
fn repeated(sounds: &[PackSound]) -> Option<usize> {
    let mut names = std::collections::HashSet::new();
    sounds.iter().position(|sound| !names.insert(&sound.name))
}

fn folder(path: &Path) -> Result<Vec<PackSound>, FileError> {
    let failed = |error| FileError::reading(path, &error);
    let mut sounds = Vec::new();
    for entry in path.read_dir().map_err(failed)? {
        let file = entry.map_err(failed)?.path();
        let (name, extension) = (stem(&file), file.extension().unwrap_or_default());
        let is_audio = AUDIO_EXTENSIONS.iter().any(|it| extension.eq_ignore_ascii_case(it));
        // macOS leaves a hidden twin beside each file that it copies.
        if is_audio && !name.starts_with('.') && !file.is_dir() {
            sounds.push(PackSound { name, file, gain_db: 0.0, looping: false, note: None });
        }
    }
    sounds.sort_by(|a, b| a.file.cmp(&b.file));
    if let Some(index) = repeated(&sounds) {
        let cause = format!("two files would be the sound `{}`", sounds[index].name);
        return Err(FileError::new(path, cause).with_remedy("rename one, or write a manifest"));
    }
    if sounds.is_empty() {
        let remedy = "name the folder that holds them, or a manifest";
        return Err(FileError::new(path, "this folder has no audio files").with_remedy(remedy));
    }
    Ok(sounds)
}

fn manifest(text: &Text) -> Result<Vec<PackSound>, FileError> {
    toml_text::check_version(text, VERSION)?;
    let tables = toml_text::parse::<Manifest>(text)?.sound;

    let mut sounds = Vec::new();
    for (index, SoundTable { name, file, gain_db, looping, note }) in tables.into_iter().enumerate()
    {
        Fault::check_range("gain_db", gain_db, (f64::NEG_INFINITY, 120.0), "dB")
            .and(Fault::check_range("note", note.map(f64::from), (0.0, 127.0), ""))
            .map_err(|fault| fault.under(format!("sound.{index}")).locate(text))?;
        let (file, note) = (disk::resolve(text.folder(), &file), note.map(|note| note as u8));
        let name = name.filter(|name| !name.is_empty()).unwrap_or_else(|| stem(&file));
        sounds.push(PackSound { name, file, gain_db, looping, note });
    }
    let fault = match repeated(&sounds) {
        Some(index) => Fault::new(
            format!("sound.{index}.name"),
            format!("there is already a sound `{}`", sounds[index].name),
            "give this one another `name`",
        ),
        None if sounds.is_empty() => {
            Fault::new("sound", "the pack has no sounds", "add a [[sound]] with a `file`")
        }
        None => return Ok(sounds),
    };
    Err(fault.locate(text))
}
