//! Reading a file within a limit, and writing one so that it appears only when whole.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use tempfile::TempPath;

use crate::FileError;

/// Reads a whole file, and refuses one of more than `limit_bytes`.
pub(crate) fn read(path: &Path, limit_bytes: u64) -> Result<Vec<u8>, FileError> {
    let failed = |error| FileError::reading(path, &error);
    let too_large = || too_large(path, limit_bytes);
    let metadata = fs::metadata(path).map_err(failed)?;
    if metadata.is_dir() {
        return Err(is_a_folder(path));
    }
    if metadata.len() > limit_bytes {
        return Err(too_large());
    }
    let mut bytes = Vec::with_capacity(metadata.len() as usize);
    File::open(path)
        .map_err(failed)?
        .take(limit_bytes + 1)
        .read_to_end(&mut bytes)
        .map_err(failed)?;
    if bytes.len() as u64 > limit_bytes { Err(too_large()) } else { Ok(bytes) }
}

pub(crate) fn too_large(path: &Path, limit_bytes: u64) -> FileError {
    let cause = format!("the file is larger than the limit of {} MiB", limit_bytes >> 20);
    FileError::new(path, cause).with_remedy("check that this is the file you meant")
}

pub(crate) fn is_a_folder(path: &Path) -> FileError {
    FileError::new(path, "this is a folder, not a file").with_remedy("name a file in it")
}

pub(crate) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Finds a file that a text file in `folder` names. Backslashes separate folders on every system,
/// so that a scene written on Windows travels.
pub(crate) fn resolve(folder: &Path, written: &str) -> PathBuf {
    let literal = folder.join(written);
    if written.contains('\\') && !literal.exists() {
        folder.join(written.replace('\\', "/"))
    } else {
        literal
    }
}

/// The reverse: how a text file in `folder` names `path`. Outside that folder, it is the whole path.
pub(crate) fn seen_from(path: &Path, folder: &Path) -> PathBuf {
    let [path, folder] =
        [path, folder].map(|it| fs::canonicalize(it).unwrap_or_else(|_| it.to_owned()));
    path.strip_prefix(folder).unwrap_or(&path).to_owned()
}

/// Writes a file, which appears only when whole. Until then an old one stays as it was.
pub fn write_file(path: &Path, bytes: &[u8]) -> Result<(), FileError> {
    let mut pending = PendingFile::create(path)?;
    pending.file.write_all(bytes).map_err(|error| pending.error(&error))?;
    pending.commit()
}

/// A file that is written under a temporary name. Dropping it leaves the folder as it was.
#[derive(Debug)]
pub(crate) struct PendingFile {
    pub(crate) file: File,
    name: PathBuf,
    /// The temporary name and the final one. The null device has neither.
    rename: Option<(TempPath, PathBuf)>,
}

impl PendingFile {
    pub(crate) fn create(path: &Path) -> Result<Self, FileError> {
        let failed = |error| writing(path, &error);
        // A link is followed, so that it is the file behind it that is replaced.
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        if target == Path::new("/dev/null") {
            let file = File::options().write(true).open(&target).map_err(failed)?;
            return Ok(Self { file, name: path.to_owned(), rename: None });
        }
        let existing = fs::metadata(&target).ok();
        match &existing {
            Some(metadata) if metadata.is_dir() => return Err(is_a_folder(path)),
            Some(metadata) if !metadata.is_file() => {
                return Err(FileError::new(path, "output cannot go to a pipe or a device")
                    .with_remedy("name an ordinary file"));
            }
            Some(metadata) if metadata.permissions().readonly() => {
                return Err(FileError::new(path, "the file is read-only")
                    .with_remedy("choose another name, or make it writable"));
            }
            _ => {}
        }
        // Opened by hand, because a temporary file would be private to its owner.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".periphon-")
            .suffix(".part")
            .make_in(folder_of(&target), |name| File::create_new(name))
            .map_err(failed)?
            .into_parts();
        if let Some(metadata) = existing {
            // Some file systems have no permissions to keep.
            let _ = file.set_permissions(metadata.permissions());
        }
        Ok(Self { file, name: path.to_owned(), rename: Some((temporary, target)) })
    }

    pub(crate) fn error(&self, error: &io::Error) -> FileError {
        writing(&self.name, error)
    }

    /// Gives the file its name, in one step.
    pub(crate) fn commit(self) -> Result<(), FileError> {
        let Self { file, name, rename } = self;
        let Some((temporary, target)) = rename else { return Ok(()) };
        if target.exists() {
            // Otherwise a power cut could lose the old file and the new one.
            file.sync_data().map_err(|error| writing(&name, &error))?;
        }
        drop(file);
        temporary.persist(target).map_err(|failure| writing(&name, &failure.error))
    }
}

fn writing(path: &Path, error: &io::Error) -> FileError {
    let (cause, remedy) = match error.kind() {
        io::ErrorKind::NotFound => ("its folder does not exist".into(), "create the folder first"),
        io::ErrorKind::StorageFull => ("the disk is full".into(), "make room, or use another disk"),
        io::ErrorKind::PermissionDenied => ("permission is denied".into(), "choose another folder"),
        _ => (error.to_string(), "choose another name or folder"),
    };
    FileError::new(path, format!("the file cannot be written: {cause}")).with_remedy(remedy)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_old_file_stays_until_the_new_one_is_whole() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("preset.toml");
        write_file(&path, b"old").unwrap();
        PendingFile::create(&path).unwrap().file.write_all(b"half").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"old");
        write_file(&path, b"new").unwrap();
        assert_eq!(fs::read(&path).unwrap(), b"new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }
}
