//! Prepared HRTFs, shared read-only by the instances in a process for as long as one holds them.

use std::sync::{Arc, Mutex, Weak};

use periphon_engine::{Hrtf, HrtfError, HrtfOptions};
use periphon_formats::sofa::{self, SofaError};

use crate::file::{FileError, StoredFile};
use crate::lock;

/// Why there is no HRTF.
#[derive(Debug, thiserror::Error)]
pub(super) enum LoadError {
    /// The file's content cannot be had.
    #[error(transparent)]
    File(#[from] FileError),
    /// It is not a SOFA file with impulse responses for two ears.
    #[error(transparent)]
    Sofa(#[from] SofaError),
    /// Its responses are unusable.
    #[error(transparent)]
    Responses(#[from] HrtfError),
}

struct Entry {
    /// `None` for the built-in set.
    sha256: Option<String>,
    options: HrtfOptions,
    /// Locked while the set is prepared, so that only those who want the same set wait for it.
    prepared: Mutex<Weak<Hrtf>>,
}

static CACHE: Mutex<Vec<Arc<Entry>>> = Mutex::new(Vec::new());

/// The HRTF of a SOFA file, or the built-in one for `None`. Slow unless another instance has it.
pub(super) fn load(
    file: Option<&StoredFile>,
    options: HrtfOptions,
) -> Result<Arc<Hrtf>, LoadError> {
    let entry = entry(file.map(StoredFile::sha256), options);
    let mut prepared = lock(&entry.prepared);
    if let Some(hrtf) = prepared.upgrade() {
        return Ok(hrtf);
    }
    let responses = match file {
        Some(file) => sofa::decode(&file.bytes()?)?,
        None => sofa::built_in()?,
    };
    let hrtf = Arc::new(Hrtf::prepare(&responses, options)?);
    *prepared = Arc::downgrade(&hrtf);
    Ok(hrtf)
}

fn entry(sha256: Option<&str>, options: HrtfOptions) -> Arc<Entry> {
    let mut cache = lock(&CACHE);
    // An entry that only the cache holds is not being prepared, so its lock is free.
    cache.retain(|entry| Arc::strong_count(entry) > 1 || lock(&entry.prepared).strong_count() > 0);
    if let Some(entry) =
        cache.iter().find(|entry| entry.sha256.as_deref() == sha256 && entry.options == options)
    {
        return Arc::clone(entry);
    }
    let entry =
        Arc::new(Entry { sha256: sha256.map(str::to_owned), options, prepared: Mutex::default() });
    cache.push(Arc::clone(&entry));
    entry
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_shared_at_one_rate_and_freed_with_its_last_user() {
        let at = |sample_rate| load(None, HrtfOptions::new(sample_rate, true)).unwrap();
        let first = at(8_000.0);
        assert!(Arc::ptr_eq(&first, &at(8_000.0)));
        assert!(!Arc::ptr_eq(&first, &at(9_000.0)));
        let watcher = Arc::downgrade(&first);
        drop(first);
        assert!(watcher.upgrade().is_none());
    }
}
