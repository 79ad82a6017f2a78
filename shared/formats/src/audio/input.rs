//! The bytes of an audio file, from disk or from memory.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::FileError;

/// A cursor that keeps no file open: each read opens the file again. Reads are tens of kilobytes,
/// so that costs little, and a scene of thousands of files stays within any limit on handles.
#[derive(Clone, Debug)]
pub(super) struct Input {
    pub(super) name: PathBuf,
    pub(super) length: u64,
    memory: Option<Arc<[u8]>>,
    position: u64,
}

impl Input {
    pub(super) fn file(path: &Path) -> Result<Self, FileError> {
        let metadata = fs::metadata(path).map_err(|error| FileError::reading(path, &error))?;
        if metadata.is_dir() {
            return Err(crate::disk::is_a_folder(path));
        }
        if !metadata.is_file() {
            return Err(FileError::new(path, "sound cannot be read from a pipe or a device")
                .with_remedy("save it to a file first"));
        }
        Ok(Self { name: path.to_owned(), length: metadata.len(), memory: None, position: 0 })
    }

    pub(super) fn memory(name: &Path, bytes: Arc<[u8]>) -> Self {
        Self { name: name.to_owned(), length: bytes.len() as u64, memory: Some(bytes), position: 0 }
    }

    /// Fills `bytes` from `offset` on, and leaves the cursor where it is.
    pub(super) fn read_at(&self, offset: u64, bytes: &mut [u8]) -> Result<(), FileError> {
        self.fill(offset, bytes).map_err(|error| FileError::reading(&self.name, &error))
    }

    fn fill(&self, offset: u64, bytes: &mut [u8]) -> io::Result<()> {
        if let Some(memory) = &self.memory {
            return memory.get(offset as usize..).unwrap_or_default().read_exact(bytes);
        }
        let mut file = File::open(&self.name)?;
        if file.metadata()?.len() < self.length {
            return Err(io::Error::other("it was changed while it was being read"));
        }
        file.seek(SeekFrom::Start(offset))?;
        file.read_exact(bytes)
    }

    pub(super) fn damaged(&self, detail: impl std::fmt::Display) -> FileError {
        FileError::new(&self.name, format!("the audio file is damaged: {detail}"))
            .with_remedy("export or copy it again")
    }

    pub(super) fn unsupported(&self, cause: impl std::fmt::Display) -> FileError {
        FileError::new(&self.name, cause)
            .with_remedy("convert it to PCM or float WAV, AIFF, FLAC, Ogg Vorbis or MP3")
    }
}

impl Read for Input {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let count = self.length.saturating_sub(self.position).min(bytes.len() as u64);
        self.fill(self.position, &mut bytes[..count as usize])?;
        self.position += count;
        Ok(count as usize)
    }
}

impl Seek for Input {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let position = match target {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(offset) => self.length.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

impl symphonia::core::io::MediaSource for Input {
    fn is_seekable(&self) -> bool {
        true
    }

    fn byte_len(&self) -> Option<u64> {
        Some(self.length)
    }
}
