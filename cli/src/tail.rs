//! How long a file goes on after its last sound.

use std::path::Path;

use periphon_engine::Engine;
use periphon_formats::FileError;
use periphon_formats::scene::{SceneFile, Score};

use crate::report;

const DEFAULT_SECONDS: f64 = 60.0;

#[derive(Debug, clap::Args)]
pub(crate) struct TailLimit {
    /// The longest tail that is kept after the last sound; 0 keeps none [default: 60]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    tail: Option<f64>,
}

fn seconds(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|it| (0.0..=86_400.0).contains(it)).ok_or("give 0 to 86400 seconds")
}

pub(crate) fn check_that_it_ends(file: &SceneFile, score: &Score) -> Result<(), FileError> {
    if score.sounds().is_empty() {
        let error = file.error_at("object", "the scene has no sounds");
        return Err(error.with_remedy("add an [[object]] with a `file`"));
    }
    if score.frames(0).is_none() {
        let error = file.error_at("object.0.loop", "every sound loops, so the scene never ends");
        return Err(error.with_remedy("put `duration = 10` on the first line, or give an `end`"));
    }
    Ok(())
}

impl TailLimit {
    /// The length of a scene that [ends](check_that_it_ends), as `engine` plays it.
    pub(crate) fn scene_frames(
        &self,
        (path, file): (&Path, &SceneFile),
        score: &Score,
        engine: &Engine,
    ) -> u64 {
        let (scene, latency) = (file.scene(), engine.latency_samples());
        let tail = || self.frames(engine.tail_samples(), latency, scene.sample_rate, path);
        score.frames(if scene.duration.is_some() { 0 } else { tail() }).unwrap_or(0)
    }

    /// What is kept of a tail that includes `latency`. A cut that nobody asked for gets a warning.
    pub(crate) fn frames(
        &self,
        tail: usize,
        latency: usize,
        sample_rate: u32,
        input: &Path,
    ) -> u64 {
        let frames = tail.saturating_sub(latency) as u64;
        let most = (self.tail.unwrap_or(DEFAULT_SECONDS) * f64::from(sample_rate)).round() as u64;
        if frames > most && self.tail.is_none() {
            let cause = format!("the tail may ring on, and is cut after {DEFAULT_SECONDS} seconds");
            report::warn(&FileError::new(input, cause).with_remedy("give `--tail SECONDS`"));
        }
        frames.min(most)
    }
}
