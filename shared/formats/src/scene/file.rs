//! A scene together with its text, so that a fault found later still points at its line.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use super::{Overrides, Scene, VERSION};
use crate::text::Text;
use crate::toml_text::{self, Fault};
use crate::{FileError, chain, disk, layout};

/// A scene file that has been read and checked. The files that it names are not open yet.
#[derive(Clone, Debug)]
pub struct SceneFile {
    scene: Scene,
    text: Text,
}

impl SceneFile {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(Text::read(path)?)
    }

    /// Reads bytes as if they were the file at `path`.
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        Self::parse(Text::decode(path, bytes)?)
    }

    fn parse(text: Text) -> Result<Self, FileError> {
        toml_text::check_version(&text, VERSION)?;
        let scene: Scene = chain::parse(&text)?;
        scene.check().map_err(|fault| fault.locate(&text))?;
        Ok(Self { scene, text })
    }

    /// What the file says.
    pub fn scene(&self) -> &Scene {
        &self.scene
    }

    /// The same scene at a device's rate.
    #[must_use]
    pub fn at_sample_rate(mut self, sample_rate: u32) -> Self {
        self.scene.sample_rate = sample_rate;
        self
    }

    /// The scene file, every file that it or `overrides` names, and the filters of the speakers.
    pub fn inputs(&self, overrides: &Overrides) -> Vec<PathBuf> {
        let Scene { output, objects, .. } = &self.scene;
        let files = objects.iter().flat_map(|object| &object.file).chain(&output.hrtf);
        let layouts = objects.iter().flat_map(|object| &object.bed).chain(&output.layout);
        (files.map(|name| disk::resolve(self.folder(), name)))
            .chain(layouts.filter_map(|name| layout::file_of(name, self.folder())))
            .chain(overrides.layout.iter().filter_map(|name| layout::file_of(name, Path::new(""))))
            .chain(overrides.hrtf.clone())
            .chain(self.filter_files(overrides))
            .chain([self.text.file.clone()])
            .collect()
    }

    /// The scene, with its files named so that it can be saved in `folder`.
    pub fn seen_from(&self, folder: &Path) -> Scene {
        let name = |path: PathBuf| disk::seen_from(&path, folder).to_string_lossy().into_owned();
        let file = |it: &mut String| *it = name(disk::resolve(self.folder(), it));
        let layout = |it: &mut String| {
            *it = layout::file_of(it, self.folder()).map_or_else(|| it.clone(), name);
        };
        let mut scene = self.scene.clone();
        scene.output.hrtf.iter_mut().chain(&mut scene.output.headphone_eq).for_each(file);
        scene.output.layout.iter_mut().for_each(layout);
        for object in &mut scene.objects {
            object.file.iter_mut().for_each(file);
            object.bed.iter_mut().for_each(layout);
            object.chain = chain::seen_from(&chain::anchored(&object.chain, &self.text), folder);
        }
        scene
    }

    /// An error that points at `key`, such as `output.renderer` or `object.0.file`.
    pub fn error_at(&self, key: &str, cause: impl Display) -> FileError {
        self.locate(Fault { key: key.into(), cause: cause.to_string(), remedy: None })
    }

    pub(super) fn warning(&self) -> Option<FileError> {
        self.text.warning.clone()
    }

    pub(super) fn text(&self) -> &Text {
        &self.text
    }

    pub(super) fn folder(&self) -> &Path {
        self.text.folder()
    }

    pub(super) fn locate(&self, fault: Fault) -> FileError {
        fault.locate(&self.text)
    }

    /// Points at the key that names a faulty file, unless the error has a better line of its own.
    pub(super) fn blame(&self, key: &str, error: FileError) -> FileError {
        if error.place().is_some() { error } else { self.locate(Fault::in_named_file(key, &error)) }
    }
}
