//! The only places on disk that clients can reach.

use std::path::{Component, Path, PathBuf};

use periphon_engine::chain::Entry;
use periphon_formats::FileError;
use periphon_formats::chain::ChainFile;

use crate::limits::MOST_CHAIN_ENTRIES;

/// Every path here has no links in it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Folders {
    readable: Vec<PathBuf>,
    writable: Option<PathBuf>,
}

fn real_folder(path: &Path) -> Result<PathBuf, FileError> {
    let missing = || FileError::new(path, "there is no such folder").with_remedy("create it first");
    path.canonicalize().ok().filter(|real| real.is_dir()).ok_or_else(missing)
}

impl Folders {
    pub(crate) fn new(readable: &[PathBuf], writable: Option<&Path>) -> Result<Self, FileError> {
        Ok(Self {
            readable: readable.iter().map(|it| real_folder(it)).collect::<Result<_, _>>()?,
            writable: writable.map(real_folder).transpose()?,
        })
    }

    /// The file or folder that a client names. The error is the same whether or not something
    /// exists outside the folders.
    pub(crate) fn find(&self, name: &Path) -> Result<PathBuf, String> {
        if self.readable.is_empty() {
            return Err("clients may read no files; start the server with `--folder`".into());
        }
        let is_allowed = |path: &PathBuf| {
            self.readable.iter().any(|it| path.starts_with(it)) && (path.is_file() || path.is_dir())
        };
        let mut found = self.readable.iter().filter_map(|it| it.join(name).canonicalize().ok());
        found.find(is_allowed).ok_or_else(|| {
            format!("there is no `{}` below the folders that `--folder` names", name.display())
        })
    }

    /// Where a client may write a TOML file.
    pub(crate) fn target(&self, name: &Path) -> Result<PathBuf, String> {
        let Some(folder) = &self.writable else {
            return Err("clients may write no files; start the server with `--save-folder`".into());
        };
        if name.extension().is_none_or(|extension| extension != "toml") {
            return Err("end the name with .toml".into());
        }
        let (path, is_plain) =
            (folder.join(name), !name.components().any(|it| it == Component::ParentDir));
        let parent = path.parent().and_then(|parent| parent.canonicalize().ok());
        let target = parent.zip(path.file_name()).map(|(parent, name)| parent.join(name));
        target.filter(|it| is_plain && it.starts_with(folder) && !it.is_symlink()).ok_or_else(
            || format!("`{}` is not below the folder that `--save-folder` names", name.display()),
        )
    }

    /// The text of a chain file that a client sent.
    pub(crate) fn read_chain(&self, text: &str) -> Result<Vec<Entry>, String> {
        let file = ChainFile::decode(Path::new("chain"), text.as_bytes());
        let mut entries = file.map_err(|error| error.to_string())?.entries().to_vec();
        if entries.len() > MOST_CHAIN_ENTRIES {
            return Err(format!("a chain has at most {MOST_CHAIN_ENTRIES} entries"));
        }
        for name in entries.iter_mut().flat_map(Entry::files).filter(|name| !name.is_empty()) {
            let path = self.find(Path::new(name))?.into_os_string().into_string();
            *name = path.map_err(|_| format!("the path of `{name}` is not Unicode"))?;
        }
        Ok(entries)
    }
}
