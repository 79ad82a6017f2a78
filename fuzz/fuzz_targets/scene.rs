//! Scene and chain files. The files that they name are not opened.
#![no_main]

use std::path::Path;

use periphon_formats::chain::{self, ChainFile};
use periphon_formats::scene::SceneFile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let name = Path::new("fuzz.toml");
    match SceneFile::decode(name, bytes) {
        Ok(file) => drop(SceneFile::decode(name, file.scene().to_toml().as_bytes()).unwrap()),
        Err(error) => drop(error.to_string()),
    }
    match ChainFile::decode(name, bytes) {
        Ok(file) => {
            drop(ChainFile::decode(name, chain::to_toml(file.entries()).as_bytes()).unwrap())
        }
        Err(error) => drop(error.to_string()),
    }
});
