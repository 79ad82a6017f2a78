//! Objects that play a live input in place of a file.

use std::path::Path;

use super::Object;
use crate::FileError;
use crate::audio::AudioFile;
use crate::toml_text::Fault;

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
