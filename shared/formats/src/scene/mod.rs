//! Scene files: sounds, where they are and when, the listener, and the output.
//!
//! [`Scene`] is what a file says, and can be written back. [`SceneFile`] opens what it names: the
//! output, and a [`Score`] that sets the engine's controls for any time.

mod acoustics;
mod attenuation;
mod file;
mod listener;
mod live;
mod motion;
mod object;
mod output;
mod path;
mod processing;
mod reader;
mod routes;
mod score;
mod sound;
mod surface;
#[cfg(test)]
mod tests;

use std::path::Path;

use serde::{Deserialize, Serialize};

pub use attenuation::AttenuationSettings;
pub use file::SceneFile;
pub use listener::Listener;
pub use object::Object;
pub use output::{Output, Overrides};
pub use path::PathPoint;
pub use reader::SoundReader;
pub use routes::{SpeakerChoice, SpeakerGains};
pub use score::Score;
pub use sound::Sound;

use crate::toml_text::{Fault, is_default, whole};
use crate::{FileError, disk};

/// The newest version of the format.
const VERSION: u32 = 1;
/// From zero to a week.
const SECONDS: (f64, f64) = (0.0, 604_800.0);
/// Minus infinity is silence.
const DECIBELS: (f64, f64) = (f64::NEG_INFINITY, 120.0);

/// The content of a scene file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Scene {
    #[serde(deserialize_with = "whole")]
    version: u32,
    /// In hertz.
    #[serde(deserialize_with = "whole")]
    pub sample_rate: u32,
    /// In seconds. Without it the scene lasts until its last sound and that sound's tail end.
    pub duration: Option<f64>,
    /// In quarter notes a minute, for whatever is locked to the beat. 120 by default.
    pub tempo: Option<f64>,
    /// In metres a second. 343 by default.
    speed_of_sound: Option<f64>,
    /// What the scene is played on.
    #[serde(skip_serializing_if = "is_default")]
    pub output: Output,
    /// Who hears it.
    #[serde(skip_serializing_if = "is_default")]
    pub listener: Listener,
    /// Where the listener really is among the speakers.
    #[serde(skip_serializing_if = "is_default")]
    pub seat: Listener,
    /// The distance settings that hold where an object has none of its own.
    #[serde(skip_serializing_if = "is_default")]
    pub attenuation: AttenuationSettings,
    air: Option<acoustics::AirTable>,
    room: Option<acoustics::RoomTable>,
    shoebox: Option<acoustics::ShoeboxTable>,
    #[serde(rename = "wall", skip_serializing_if = "Vec::is_empty")]
    walls: Vec<acoustics::WallTable>,
    /// The sounds.
    #[serde(rename = "object", skip_serializing_if = "Vec::is_empty")]
    pub objects: Vec<Object>,
}

impl Default for Scene {
    fn default() -> Self {
        Self {
            version: VERSION,
            sample_rate: 48_000,
            duration: None,
            tempo: None,
            output: Output::default(),
            listener: Listener::default(),
            seat: Listener::default(),
            attenuation: AttenuationSettings::default(),
            speed_of_sound: None,
            air: None,
            room: None,
            shoebox: None,
            walls: Vec::new(),
            objects: Vec::new(),
        }
    }
}

impl Scene {
    /// The text of a file that reads back as this scene.
    pub fn to_toml(&self) -> String {
        toml::to_string(self).expect("a scene holds only tables, lists, text and numbers")
    }

    /// Writes the file, which appears only when whole.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        disk::write_file(path, self.to_toml().as_bytes())
    }

    /// The frame that is nearest to a time.
    fn frame_at(&self, seconds: f64) -> u64 {
        (seconds * f64::from(self.sample_rate)).round() as u64
    }

    /// Finds the mistakes that show without opening another file.
    fn check(&self) -> Result<(), Fault> {
        Fault::check_range("sample_rate", f64::from(self.sample_rate), (8000.0, 768_000.0), "Hz")?;
        Fault::check_range("duration", self.duration, SECONDS, "seconds")?;
        Fault::check_range("tempo", self.tempo, (1.0, 1000.0), "beats a minute")?;
        if self.duration.is_some_and(|seconds| self.frame_at(seconds) == 0) {
            let remedy = "give a time in seconds, or leave it out to play every sound to its end";
            return Err(Fault::new("duration", "the scene is shorter than one sample", remedy));
        }
        self.listener.check().map_err(|fault| fault.under("listener"))?;
        self.check_acoustics()?;
        self.seat.check().map_err(|fault| fault.under("seat"))?;
        self.output.check().map_err(|fault| fault.under("output"))?;
        let shared = &self.attenuation;
        shared
            .check(&AttenuationSettings::default())
            .map_err(|fault| fault.under("attenuation"))?;
        self.objects.iter().enumerate().try_for_each(|(index, object)| {
            object.check(shared).map_err(|fault| fault.under(format!("object.{index}")))
        })
    }
}
