//! What a scene needs to be played live: inputs, a device's rate, and being saved elsewhere.

use std::path::{Path, PathBuf};

use periphon_engine::Attenuation;

use super::{AttenuationSettings, Object, Scene, SceneFile};
use crate::audio::AudioFile;
use crate::toml_text::Fault;
use crate::{FileError, chain, disk, layout};

/// The highest number of a live input.
const MOST_INPUTS: f64 = 1024.0;

pub(super) fn check(object: &Object) -> Result<(), Fault> {
    Fault::check_range("input", object.input.map(f64::from), (1.0, MOST_INPUTS), "")?;
    let of_files = [
        ("file", object.file.is_some()),
        ("channel", object.channel.is_some()),
        ("width", object.width.is_some()),
        ("bed", object.bed.is_some()),
        ("loop", object.looping),
        ("start", object.start != 0.0),
        ("end", object.end.is_some()),
    ];
    match of_files.into_iter().find(|&(_, is_given)| is_given && object.input.is_some()) {
        Some((key, _)) => Err(Fault::new(key, format!("a live input has no `{key}`"), "remove it")),
        None => Ok(()),
    }
}

/// One silent frame, which is what a live input is to whoever has only files.
pub(super) fn silence() -> Result<AudioFile, FileError> {
    const WAV: &[u8] =
        b"RIFF\x26\0\0\0WAVEfmt \x10\0\0\0\x01\0\x01\0\x80\xBB\0\0\0\x77\x01\0\x02\0\x10\0data\x02\0\0\0\0\0";
    AudioFile::from_bytes(Path::new("a live input"), WAV)
}

impl Scene {
    /// How level falls with distance, for a sound that has no settings of its own.
    pub fn shared_attenuation(&self) -> Attenuation {
        AttenuationSettings::default().within(&self.attenuation)
    }
}

impl SceneFile {
    /// The scene, with its files named so that it can be saved in `folder`.
    pub fn seen_from(&self, folder: &Path) -> Scene {
        let whole = |path: &Path| std::fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let target = whole(folder);
        let name = |path: PathBuf| {
            let path = whole(&path);
            path.strip_prefix(&target).unwrap_or(&path).to_string_lossy().into_owned()
        };
        let file = |it: &mut String| *it = name(disk::resolve(self.folder(), it));
        let layout = |it: &mut String| {
            *it = layout::file_of(it, self.folder()).map_or_else(|| it.clone(), name);
        };
        let mut scene = self.scene().clone();
        scene.output.hrtf.iter_mut().chain(&mut scene.output.headphone_eq).for_each(file);
        scene.output.layout.iter_mut().for_each(layout);
        for object in &mut scene.objects {
            object.file.iter_mut().for_each(file);
            object.bed.iter_mut().for_each(layout);
            object.chain = chain::seen_from(&chain::anchored(&object.chain, self.text()), folder);
        }
        scene
    }
}

impl Scene {
    /// Writes the file, which appears only when whole.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        use std::io::Write;
        let mut pending = disk::PendingFile::create(path)?;
        pending.file.write_all(self.to_toml().as_bytes()).map_err(|error| pending.error(&error))?;
        pending.commit()
    }
}
