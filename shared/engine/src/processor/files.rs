//! How processors get at files, since the engine does no I/O.

use std::sync::Arc;

use crate::Hrtf;

/// Audio in memory: one vector for each channel, all of one length, all finite.
pub type Clip = Arc<[Vec<f32>]>;

/// The single cycles of a wavetable, all of one length, all finite.
pub type WaveFrames = Arc<[Vec<f32>]>;

/// A front end's files: a folder, a plugin's state, or what a peer has sent. It is asked only
/// while something is built. An error is a cause in words, which names the file.
///
/// Any method that a later release adds will have a default.
pub trait Files: Sync {
    /// An impulse response, converted to `sample_rate` so that it keeps its gain.
    fn response(&self, name: &str, sample_rate: f64) -> Result<Clip, String>;

    /// A wavetable. `frame_samples` is the user's word on the length of a cycle.
    fn wavetable(&self, name: &str, frame_samples: Option<usize>) -> Result<WaveFrames, String>;

    /// An equalized HRTF from a SOFA file, or the built-in one.
    fn hrtf(&self, name: Option<&str>, sample_rate: f64) -> Result<Arc<Hrtf>, String>;
}

/// Has no files.
#[derive(Clone, Copy, Debug, Default)]
pub struct NoFiles;

impl Files for NoFiles {
    fn response(&self, name: &str, _: f64) -> Result<Clip, String> {
        Err(unavailable(name))
    }

    fn wavetable(&self, name: &str, _: Option<usize>) -> Result<WaveFrames, String> {
        Err(unavailable(name))
    }

    fn hrtf(&self, name: Option<&str>, _: f64) -> Result<Arc<Hrtf>, String> {
        Err(unavailable(name.unwrap_or("the built-in HRTF")))
    }
}

fn unavailable(name: &str) -> String {
    format!("{name} is not available here")
}
