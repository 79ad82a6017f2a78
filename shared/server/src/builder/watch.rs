//! Notices when the files of a scene change.

use std::path::{Path, PathBuf};
use std::time::SystemTime;

use periphon_formats::scene::SceneFile;

use crate::Settings;

const MOST_WATCHED_FILES: usize = 256;

pub(crate) type Stamp = Option<(SystemTime, u64)>;

pub(crate) fn stamp(path: &Path) -> Stamp {
    path.metadata().ok().and_then(|it| Some((it.modified().ok()?, it.len())))
}

/// The files that a scene is made of, as they were.
pub(crate) struct Watch(Vec<(PathBuf, Stamp)>);

impl Watch {
    /// Make it before the scene is read, so that no edit is missed.
    pub(crate) fn new(settings: &Settings) -> Self {
        Self(vec![(settings.scene.clone(), stamp(&settings.scene))])
    }

    pub(crate) fn include(&mut self, file: &SceneFile, settings: &Settings) {
        for path in file.inputs(&settings.overrides) {
            if self.0.len() < MOST_WATCHED_FILES && self.0.iter().all(|(known, _)| *known != path) {
                self.0.push((path.clone(), stamp(&path)));
            }
        }
    }

    pub(super) fn has_changed(&mut self) -> bool {
        let look = |(path, old): &mut (PathBuf, Stamp)| std::mem::replace(old, stamp(path)) != *old;
        self.0.iter_mut().map(look).filter(|&has_changed| has_changed).count() > 0
    }
}
