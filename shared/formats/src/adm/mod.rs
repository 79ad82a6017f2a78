//! The Audio Definition Model (ITU-R BS.2076) in WAV, RF64 and BW64 files: read, rendered as
//! ITU-R BS.2127 describes, and written from a scene.

mod block;
mod common;
mod document;
mod export;
mod keys;
mod render;
mod screen;
mod select;
#[cfg(test)]
mod tests;
mod time;
mod write;

use std::path::Path;
use std::sync::Arc;

pub use export::Export;
pub use render::Mixer;

use crate::FileError;
use crate::audio::AudioFile;
use block::Block;

/// What to play of a file that offers a choice. Each is given by its ID or its name.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// By default the programme with the lowest ID.
    pub programme: Option<String>,
    /// Objects that play in place of the defaults of their complementary groups.
    pub objects: Vec<String>,
}

/// The tracks of an ADM file that play, with their metadata. The audio stays on disk.
#[derive(Clone, Debug)]
pub struct Programme {
    audio: AudioFile,
    items: Vec<Item>,
    warnings: Vec<FileError>,
}

/// One track in one role.
#[derive(Clone, Debug)]
struct Item {
    /// Counted from 0.
    track: usize,
    channel: Arc<Channel>,
    /// The span of its object, in seconds.
    start: f64,
    end: f64,
    gain: f64,
    /// The ID of its pack, in capitals.
    pack: String,
    /// For HOA: a bit for each ACN that its recording has.
    harmonics: u64,
}

/// An `audioChannelFormat`.
#[derive(Debug)]
struct Channel {
    kind: Kind,
    /// In the order of time.
    blocks: Vec<Block>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Object,
    Speaker {
        is_lfe: bool,
    },
    Harmonic {
        acn: usize,
        to_sn3d: f64,
    },
    /// 0 is left.
    Ear(u16),
}

impl Programme {
    /// Reads the `chna` and `axml` chunks of `audio`. `name` stands for it in errors.
    pub fn read(name: &Path, audio: AudioFile, selection: &Selection) -> Result<Self, FileError> {
        let Some(chna) = audio.chunk(*b"chna")? else {
            let cause = "this audio file is not an ADM file: it has no `chna` chunk";
            let remedy = "name it as the `file` of an [[object]] in a scene, and render the scene";
            return Err(FileError::new(name, cause).with_remedy(remedy));
        };
        let axml = audio.chunk(*b"axml")?;
        for (id, kind) in [(*b"bxml", "compressed"), (*b"sxml", "serial")] {
            if axml.is_none() && audio.chunk(id)?.is_some() {
                return Err(FileError::new(name, format!("{kind} ADM is not supported"))
                    .with_remedy("export it with an `axml` chunk"));
            }
        }
        let text = document::text(name, axml.unwrap_or_default())?;
        let tree = crate::xml::parse_up_to(&text, document::MAX_NODES)?;
        let document = document::Document::new(&tree, &text, &chna, audio.channels())?;
        let (items, mut warnings) = select::items(&document, selection)?;
        warnings.extend(audio.warning().into_iter().chain(text.warning.clone()));
        Ok(Self { audio, items, warnings })
    }

    /// The file's audio.
    pub fn audio(&self) -> &AudioFile {
        &self.audio
    }

    /// What the file asks for and does not get, and what was repaired.
    pub fn warnings(&self) -> &[FileError] {
        &self.warnings
    }
}

/// Keeps the first warning of each cause: a file may repeat a fault in every block.
#[derive(Default)]
struct Warnings(Vec<FileError>);

impl Warnings {
    fn add(&mut self, warning: FileError) {
        if self.0.iter().all(|known| known.cause() != warning.cause()) {
            self.0.push(warning);
        }
    }
}

/// The line through `points`, whose first numbers rise, and level beyond its ends.
fn along(points: &[(f64, f64)], x: f64) -> f64 {
    match points.iter().position(|point| point.0 > x) {
        Some(0) => points[0].1,
        Some(next) => {
            let ((x0, y0), (x1, y1)) = (points[next - 1], points[next]);
            y0 + (y1 - y0) * (x - x0) / (x1 - x0)
        }
        None => points[points.len() - 1].1,
    }
}
