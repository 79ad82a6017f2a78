//! `periphon init`: example scenes to start from.

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;

use periphon_formats::FileError;

use crate::report::{self, Failure};

macro_rules! embedded {
    ($($name:literal),+) => {
        [$(($name, include_bytes!(concat!("../../assets/scenes/demo/", $name)) as &[u8])),+]
    };
}

const FILES: [(&str, &[u8]); 9] = embedded!(
    "scene.toml",
    "live.toml",
    "kit.toml",
    "bee.ogg",
    "chimes.ogg",
    "drum.ogg",
    "gust.ogg",
    "shaker.ogg",
    "strings.ogg"
);

#[derive(Debug, clap::Args)]
pub(crate) struct Arguments {
    /// The folder for the scenes and their sounds; it is made if need be
    #[arg(default_value = ".")]
    folder: PathBuf,
}

pub(crate) fn run(Arguments { folder }: &Arguments) -> Result<(), Failure> {
    if let Some(path) = FILES.iter().map(|(name, _)| folder.join(name)).find(|path| path.exists()) {
        let error = FileError::new(path, "the file exists already, so nothing was written");
        return Err(error.with_remedy("name a new folder, as in `periphon init my-scene`").into());
    }
    for (name, bytes) in FILES {
        let path = folder.join(name);
        let written =
            fs::create_dir_all(folder).and_then(|()| File::create_new(&path)?.write_all(bytes));
        written.map_err(|error| {
            FileError::new(path, format!("the file cannot be written: {error}"))
        })?;
    }
    let scene = folder.join(FILES[0].0);
    report::note(&format!("To hear it: periphon render \"{}\" -o scene.wav", scene.display()));
    Ok(())
}
