//! A user's file inside a plugin's state, so that the project opens on another computer.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use base64::Engine as _;
use base64::engine::general_purpose::STANDARD as BASE64;
use miniz_oxide::{deflate, inflate};
use periphon_formats::Library;
use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

/// The largest file that is stored whole. Hosts copy the state for every undo step and autosave.
const EMBED_LIMIT_BYTES: usize = 32 << 20;
/// The most that all files may take up in a state. In CLAP the framework would save one of over
/// 256 MiB, and then refuse to load it.
const STATE_LIMIT_BYTES: usize = 240 << 20;

/// Why the content of a [`StoredFile`] cannot be had.
#[derive(Debug, thiserror::Error)]
pub enum FileError {
    /// The file is not where it was, or may not be read.
    #[error("{} cannot be read: {source}", path.display())]
    Unreadable {
        /// Where the file was looked for.
        path: PathBuf,
        /// What the system said.
        source: io::Error,
    },
    /// Another file has taken its place.
    #[error("{} has changed since it was loaded", .0.display())]
    Changed(PathBuf),
    /// The copy in the state does not match its hash.
    #[error("the stored copy of {} is damaged", .0.display())]
    Damaged(PathBuf),
}

/// A file's path and hash and, up to 32 MiB, its content. Clones share the content.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredFile {
    /// Text, since a path that is not Unicode would make the whole state fail to save.
    path: String,
    /// In lower-case hexadecimal.
    sha256: String,
    /// Base64 of a zlib stream.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    content: Option<Arc<str>>,
}

impl StoredFile {
    /// Stores `bytes`, which were read from `path`.
    pub fn new(path: &Path, bytes: &[u8]) -> Self {
        let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
        let content = (bytes.len() <= EMBED_LIMIT_BYTES)
            .then(|| BASE64.encode(deflate::compress_to_vec_zlib(bytes, 6)).into());
        Self { path: path.to_string_lossy().into_owned(), sha256: sha256(bytes), content }
    }

    /// Reads and stores a file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        let unreadable = |source| FileError::Unreadable { path: path.into(), source };
        Ok(Self::new(path, &read_regular_file(path).map_err(unreadable)?))
    }

    /// Where the file was loaded from.
    pub fn path(&self) -> &Path {
        Path::new(&self.path)
    }

    /// Whether the state holds the content, so that the file itself is no longer needed.
    pub(crate) fn is_embedded(&self) -> bool {
        self.content.is_some()
    }

    /// The content, from the state or else from the disk, checked against the hash.
    pub fn bytes(&self) -> Result<Vec<u8>, FileError> {
        let path = self.path().to_owned();
        let is_whole = |bytes: &Vec<u8>| sha256(bytes) == self.sha256;
        match &self.content {
            Some(content) => BASE64
                .decode(content.as_bytes())
                .ok()
                .and_then(|packed| {
                    inflate::decompress_to_vec_zlib_with_limit(&packed, EMBED_LIMIT_BYTES + 1).ok()
                })
                .filter(is_whole)
                .ok_or(FileError::Damaged(path)),
            None => match read_regular_file(&path) {
                Ok(bytes) => Some(bytes).filter(is_whole).ok_or(FileError::Changed(path)),
                Err(source) => Err(FileError::Unreadable { path, source }),
            },
        }
    }

    /// Fails if the state that held this file is damaged. A file that is missing from the disk is no
    /// reason to refuse a state, so that is left to [`StoredFile::bytes`].
    pub fn verify(&self) -> Result<(), FileError> {
        if self.is_embedded() { self.bytes().map(drop) } else { Ok(()) }
    }

    pub(crate) fn sha256(&self) -> &str {
        &self.sha256
    }
}

/// The files that settings name, by those names. Clones share the contents.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct StoredFiles(BTreeMap<String, StoredFile>);

impl StoredFiles {
    /// The files for `names` and no others. Those that are not held yet, and `read_again`, are read
    /// with their names as paths. An empty name is no file.
    pub(crate) fn for_names(
        &self,
        names: impl IntoIterator<Item = impl AsRef<str>>,
        read_again: Option<&str>,
    ) -> Result<Self, FileError> {
        let mut files = BTreeMap::new();
        for name in names {
            let name = name.as_ref();
            if !name.is_empty() && !files.contains_key(name) {
                let held = self.0.get(name).filter(|_| Some(name) != read_again).cloned();
                files.insert(
                    name.to_owned(),
                    held.map_or_else(|| StoredFile::read(name.as_ref()), Ok)?,
                );
            }
        }
        Ok(Self(files).within(STATE_LIMIT_BYTES))
    }

    /// Those that do not fit keep only their paths and hashes.
    fn within(mut self, mut room_bytes: usize) -> Self {
        for file in self.0.values_mut() {
            file.content.take_if(|content| content.len() > room_bytes);
            room_bytes -= file.content.as_ref().map_or(0, |content| content.len());
        }
        self
    }

    /// The file of this name.
    pub fn get(&self, name: &str) -> Option<&StoredFile> {
        self.0.get(name)
    }

    /// Adds `others`, in place of any that have the same names.
    pub(crate) fn extend(&mut self, others: Self) {
        self.0.extend(others.0);
    }

    /// [`StoredFile::verify`] for each, in the form that a state's check wants.
    pub fn verify(&self) -> Result<(), String> {
        self.0.values().try_for_each(StoredFile::verify).map_err(|error| error.to_string())
    }

    /// What processors are built with. Keep it while the files stay the same: it caches what it decodes.
    pub fn library(&self) -> Library {
        let files = self.0.clone();
        Library::new(move |name| {
            let failed = |cause: String| {
                periphon_formats::FileError::new(name, cause).with_remedy("choose the file again")
            };
            let file =
                files.get(name).ok_or_else(|| failed("the project does not hold it".into()))?;
            file.bytes().map(Arc::from).map_err(|error| failed(error.to_string()))
        })
    }
}

/// Keeps what has been decoded for as long as the files stay the same.
#[derive(Default)]
pub(crate) struct Decoded(Mutex<Option<(StoredFiles, Arc<Library>)>>);

impl Decoded {
    pub(crate) fn library(&self, files: &StoredFiles) -> Arc<Library> {
        let mut kept = crate::lock(&self.0);
        kept.take_if(|(known, _)| known != files);
        Arc::clone(&kept.get_or_insert_with(|| (files.clone(), files.library().into())).1)
    }
}

/// The path comes from a project, and reading a device or a pipe might never end.
fn read_regular_file(path: &Path) -> io::Result<Vec<u8>> {
    match std::fs::metadata(path)? {
        found if !found.is_file() => Err(io::Error::other("it is not a file")),
        found if found.len() > 1 << 30 => Err(io::Error::other("it is larger than 1 GiB")),
        _ => std::fs::read(path),
    }
}

fn sha256(bytes: &[u8]) -> String {
    Sha256::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_file_is_carried_compressed_and_damage_is_noticed() {
        let bytes = b"impulse".repeat(1000);
        let json = serde_json::to_string(&StoredFile::new(Path::new("gone.wav"), &bytes)).unwrap();
        assert!(json.len() < 500);
        let mut file: StoredFile = serde_json::from_str(&json).unwrap();
        assert_eq!(file.bytes().unwrap(), bytes);
        file.content = StoredFile::new(Path::new("other.wav"), b"other").content;
        assert!(matches!(file.verify(), Err(FileError::Damaged(_))));
    }

    #[test]
    fn files_past_the_room_of_a_state_are_kept_by_path() {
        let file = StoredFile::new(Path::new("any.wav"), b"impulse");
        let size = file.content.as_ref().unwrap().len();
        let files = StoredFiles(["a", "b", "c"].map(|name| (name.into(), file.clone())).into());
        assert!(
            files
                .within(3 * size - 1)
                .0
                .values()
                .map(StoredFile::is_embedded)
                .eq([true, true, false])
        );
    }

    #[test]
    fn a_large_file_is_read_from_its_path_and_must_be_the_same() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("large.sofa");
        let bytes = vec![7; EMBED_LIMIT_BYTES + 1];
        let file = StoredFile::new(&path, &bytes);
        assert!(!file.is_embedded() && file.verify().is_ok());
        assert!(file.bytes().unwrap_err().to_string().contains("large.sofa cannot be read"));
        std::fs::write(&path, b"something else").unwrap();
        assert!(matches!(file.bytes(), Err(FileError::Changed(_))));
        std::fs::write(&path, &bytes).unwrap();
        assert!(file.bytes().unwrap() == bytes);
    }
}
