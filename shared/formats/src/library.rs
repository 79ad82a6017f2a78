//! Decodes the files that processors name, wherever their bytes come from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use periphon_engine::processor::{Clip, Files, WaveFrames};
use periphon_engine::{Hrtf, HrtfOptions};

use crate::audio::AudioFile;
use crate::{FileError, disk, sofa, wavetable};

/// The largest impulse response or wavetable file.
const MAX_FILE_BYTES: u64 = 1 << 30;

type Fetch = dyn Fn(&str) -> Result<Arc<[u8]>, FileError> + Send + Sync;

/// [`Files`] from any source of bytes. A response that many chains share is decoded once.
pub struct Library {
    fetch: Box<Fetch>,
    responses: Mutex<HashMap<(String, u32), Clip>>,
}

impl Library {
    /// Gets each file's bytes from `fetch`.
    pub fn new(
        fetch: impl Fn(&str) -> Result<Arc<[u8]>, FileError> + Send + Sync + 'static,
    ) -> Self {
        Self { fetch: Box::new(fetch), responses: Mutex::default() }
    }

    /// Reads names as paths relative to `folder`.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        let folder = folder.into();
        Self::new(move |name| {
            disk::read(&disk::resolve(&folder, name), MAX_FILE_BYTES).map(Arc::from)
        })
    }

    fn decode_response(&self, name: &str, sample_rate: u32) -> Result<Clip, FileError> {
        let file = AudioFile::from_bytes(Path::new(name), (self.fetch)(name)?)?;
        let scale = file.sample_rate() as f32 / sample_rate as f32;
        let mut channels = file.decode(sample_rate)?;
        for sample in channels.iter_mut().flatten() {
            *sample = if sample.is_finite() { *sample * scale } else { 0.0 };
        }
        Ok(channels.into())
    }
}

impl Files for Library {
    fn response(&self, name: &str, sample_rate: f64) -> Result<Clip, String> {
        let key = (name.to_owned(), sample_rate.round() as u32);
        let mut responses = self.responses.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = responses.get(&key) {
            return Ok(known.clone());
        }
        let clip = self.decode_response(name, key.1).map_err(in_words)?;
        Ok(responses.entry(key).or_insert(clip).clone())
    }

    fn wavetable(&self, name: &str, frame_samples: Option<usize>) -> Result<WaveFrames, String> {
        let decode = |bytes| wavetable::decode(Path::new(name), bytes, frame_samples);
        (self.fetch)(name).and_then(decode).map_err(in_words)
    }

    fn hrtf(&self, name: Option<&str>, sample_rate: f64) -> Result<Arc<Hrtf>, String> {
        let failed = |cause: String| format!("{}: {cause}", name.unwrap_or("the built-in HRTF"));
        let set = match name {
            Some(name) => sofa::decode(&(self.fetch)(name).map_err(in_words)?),
            None => sofa::built_in(),
        };
        let set = set.map_err(|error| failed(error.to_string()))?;
        let hrtf = Hrtf::prepare(&set, HrtfOptions::new(sample_rate, true));
        hrtf.map(Arc::new).map_err(|error| failed(error.to_string()))
    }
}

fn in_words(error: FileError) -> String {
    let remedy = error.remedy().map(|remedy| format!("; {remedy}")).unwrap_or_default();
    format!("{}: {}{remedy}", error.file().display(), error.cause())
}
