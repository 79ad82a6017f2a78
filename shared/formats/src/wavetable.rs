//! Wavetable files.

use std::path::Path;
use std::sync::Arc;

use periphon_engine::processor::WaveFrames;

use crate::FileError;
use crate::audio::AudioFile;

/// The cycles of a table. Without `frame_samples` the whole file is one.
pub(crate) fn decode(
    name: &Path,
    bytes: Arc<[u8]>,
    frame_samples: Option<usize>,
) -> Result<WaveFrames, FileError> {
    let file = AudioFile::from_bytes(name, bytes)?;
    let samples = file.decode(file.sample_rate())?.swap_remove(0);
    let length = frame_samples.unwrap_or(samples.len()).clamp(1, samples.len());
    Ok(samples.chunks_exact(length).map(<[f32]>::to_vec).collect())
}
