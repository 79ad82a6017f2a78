//! Loads and saves files for the editor, each on a thread of its own.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use periphon_engine::console::{Console, Project};
use periphon_engine::processor::Files;
use periphon_engine::{Hrtf, HrtfOptions, Layout};
use periphon_formats::{FileError, layout, sofa};
use periphon_ui::stage::Request;

use super::hrtf;
use super::{Settings, export};
use crate::file::StoredFiles;

/// What has been read and found sound, or has been written.
pub(super) enum Outcome {
    /// With the files that its chains name, and what was left out or guessed.
    Layout(Layout, StoredFiles, Vec<String>),
    Hrtf {
        name: String,
        files: StoredFiles,
        facts: String,
        prepared: Arc<Hrtf>,
    },
    HeadphoneEq(String, StoredFiles),
    /// With a message for the user.
    Written(String),
}

/// Dropping it waits for the thread, which must not outlive the plugin's code.
pub(super) struct Errand {
    pub(super) path: PathBuf,
    thread: Option<JoinHandle<Result<Outcome, String>>>,
}

impl Errand {
    pub(super) fn start(
        request: Request,
        console: Console,
        settings: Arc<Settings>,
        sample_rate: f64,
        tempo: f64,
    ) -> io::Result<Self> {
        use Request::{Export, LoadHeadphoneEq, LoadHrtf, LoadLayout, SaveLayout};
        let (path, own) = (request.path().to_owned(), std::path::absolute(request.path())?);
        let work = move || match request {
            LoadLayout(_) => load_layout(&own),
            LoadHrtf(_) => load_hrtf(&own, HrtfOptions::new(sample_rate, settings.project.hrtf_eq))
                .map_err(|cause| {
                    format!("{cause}. The previous HRTF plays on; choose another SOFA file.")
                }),
            LoadHeadphoneEq(_) => load_headphone_eq(&own, sample_rate),
            SaveLayout(_) => export::layout(&own, &console, &settings).map(Outcome::Written),
            Export(_) => {
                export::scene(&own, &console, &settings, sample_rate, tempo).map(Outcome::Written)
            }
            other => Err(format!("This plugin cannot carry out {other:?}.")),
        };
        Ok(Self {
            path,
            thread: Some(thread::Builder::new().name("periphon-files".into()).spawn(work)?),
        })
    }

    pub(super) fn is_finished(&self) -> bool {
        self.thread.as_ref().is_none_or(JoinHandle::is_finished)
    }

    pub(super) fn finish(mut self) -> Result<Outcome, String> {
        let outcome = self.thread.take().and_then(|thread| thread.join().ok());
        outcome.unwrap_or_else(|| {
            Err(format!("{} has caused a fault in Periphon.", self.path.display()))
        })
    }
}

impl Drop for Errand {
    fn drop(&mut self) {
        // A panic there has been printed already, and must not reach the host.
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

pub(super) fn in_words(error: FileError) -> String {
    let line = error
        .place()
        .map(|place| format!(", line {}", place.line_and_column().0))
        .unwrap_or_default();
    let remedy = error.remedy().map(|remedy| format!("; {remedy}")).unwrap_or_default();
    format!("{}{line}: {}{remedy}.", error.file().display(), error.cause())
}

fn read(names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<StoredFiles, String> {
    StoredFiles::default().for_names(names, None).map_err(|error| error.to_string())
}

fn load_layout(path: &Path) -> Result<Outcome, String> {
    let layout::Opened { layout, warnings, .. } =
        layout::open(&path.to_string_lossy(), Path::new("")).map_err(in_words)?;
    let mut project = Project::default();
    project.set_layout(&layout);
    for name in project.files() {
        *name = path.with_file_name("").join(&*name).to_string_lossy().into_owned();
    }
    Ok(Outcome::Layout(
        project.with_chains(&layout),
        read(project.files())?,
        warnings.into_iter().map(in_words).collect(),
    ))
}

fn load_hrtf(path: &Path, options: HrtfOptions) -> Result<Outcome, String> {
    let name = path.to_string_lossy().into_owned();
    let (files, failed) =
        (read([&name])?, |cause: &dyn std::fmt::Display| format!("{name}: {cause}"));
    let file = files.get(&name).ok_or("no file is named")?;
    let set = sofa::decode(&file.bytes().map_err(|it| failed(&it))?).map_err(|it| failed(&it))?;
    let prepared = hrtf::load(Some(file), options).map_err(|it| failed(&it))?;
    let elevations =
        set.measurements().iter().map(|it| it.direction.normalize_or_zero().z.asin().to_degrees());
    let (lowest, highest) =
        elevations.fold((90f64, -90f64), |(low, high), it| (low.min(it), high.max(it)));
    let facts = format!(
        "{} measurements from {lowest:.0}° to {highest:.0}° of elevation, {} taps at {} Hz. {}",
        set.measurements().len(),
        set.taps(),
        set.sample_rate(),
        match file.is_embedded() {
            true => "The project holds a copy.",
            false => "It is too large for the project to hold, so keep the file where it is.",
        }
    );
    Ok(Outcome::Hrtf { name, files, facts, prepared })
}

fn load_headphone_eq(path: &Path, sample_rate: f64) -> Result<Outcome, String> {
    let name = path.to_string_lossy().into_owned();
    let files = read([&name])?;
    match files.library().response(&name, sample_rate)?.len() {
        1 | 2 => Ok(Outcome::HeadphoneEq(name, files)),
        channels => {
            Err(format!("{name} has {channels} channels; a headphone filter has one or two."))
        }
    }
}
