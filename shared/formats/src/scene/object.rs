//! An `[[object]]` table.

use periphon_dsp::units::gain_from_db;
use periphon_engine::chain::Entry;

use periphon_engine::{Cone, Facing, Motion, ObjectControls, Response, Wave};
use serde::{Deserialize, Serialize};

use super::path::{self, PathPoint};
use super::{AttenuationSettings, DECIBELS, SECONDS, SpeakerChoice, SpeakerGains};
use crate::Coordinates;
use crate::toml_text::{Fault, is_default, whole};

/// One sound file and its place.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Object {
    /// What people call it.
    pub name: Option<String>,
    /// The audio file, relative to the scene file.
    pub file: Option<String>,
    /// The live input that it plays in place of a file, counted from 1.
    #[serde(deserialize_with = "whole")]
    pub input: Option<u32>,
    /// When the file's first sample plays, in seconds.
    #[serde(skip_serializing_if = "is_default")]
    pub start: f64,
    /// When it is stopped, in seconds from the start of the scene.
    pub end: Option<f64>,
    /// Whether the file repeats.
    #[serde(rename = "loop", skip_serializing_if = "is_default")]
    pub looping: bool,
    /// Its level.
    #[serde(skip_serializing_if = "is_default")]
    pub gain_db: f64,
    /// Silences it. It still counts for the length of the scene.
    #[serde(skip_serializing_if = "is_default")]
    pub mute: bool,
    /// How wide it is, from 0 (a point) to 360 degrees.
    #[serde(skip_serializing_if = "is_default")]
    pub spread: f64,
    /// The level of its send to the LFE channel, if it has one.
    pub lfe_db: Option<f64>,
    /// The one channel of the file to play, counted from 1.
    #[serde(deserialize_with = "whole")]
    pub channel: Option<u32>,
    /// The angle between the sides of a stereo file, in degrees.
    pub width: Option<f64>,
    /// The layout, by name or file, whose speakers the file's channels stand for.
    pub bed: Option<String>,
    /// The one speaker that plays it, in place of a position.
    pub speaker: Option<SpeakerChoice>,
    /// Its gain on each speaker, in place of a position.
    pub gains: Option<SpeakerGains>,
    /// What it is to wave field synthesis.
    #[serde(skip_serializing_if = "is_default")]
    pub wave: Wave,
    /// Where it is, if it stands still.
    pub position: Option<Coordinates>,
    /// How it moves.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub path: Vec<PathPoint>,
    /// A movement that is added to its position or path.
    #[serde(skip_serializing_if = "is_default")]
    pub motion: Motion,
    /// Delays it by its time of travel, so that movement shifts its pitch.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) doppler: bool,
    /// Scales that time. 1 by default.
    pub(crate) doppler_amount: Option<f64>,
    /// From 0 to 1: muffles it and its sound in the room.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) occlusion: f64,
    /// From 0 to 1: muffles only its direct sound.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) obstruction: f64,
    /// The level of its reflections and reverb.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) room_db: f64,
    /// Where it points, unless its path says otherwise.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) facing: Facing,
    /// How it sounds from the side and from behind.
    #[serde(skip_serializing_if = "is_default")]
    pub(crate) cone: Cone,
    /// Its own distance settings.
    #[serde(skip_serializing_if = "is_default")]
    pub attenuation: AttenuationSettings,
    /// What each of its channels goes through before it is placed.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub chain: Vec<Entry>,
}

impl Object {
    pub(super) fn check(&self, shared: &AttenuationSettings) -> Result<(), Fault> {
        Fault::check_range("start", self.start, SECONDS, "seconds")?;
        Fault::check_range("end", self.end, SECONDS, "seconds")?;
        Fault::check_range("gain_db", self.gain_db, DECIBELS, "dB")?;
        Fault::check_range("lfe_db", self.lfe_db, DECIBELS, "dB")?;
        Fault::check_range("spread", self.spread, (0.0, 360.0), "degrees")?;
        Fault::check_range("width", self.width, (-360.0, 360.0), "degrees")?;
        if self.end.is_some_and(|end| end <= self.start) {
            let remedy = "count `end` from the start of the scene";
            return Err(Fault::new("end", "`end` is not after `start`", remedy));
        }
        let ways = [
            ("channel", self.channel.is_some()),
            ("width", self.width.is_some()),
            ("bed", self.bed.is_some()),
        ];
        let mut given = ways.into_iter().filter_map(|(key, given)| given.then_some(key));
        if let (Some(first), Some(second)) = (given.next(), given.next()) {
            let cause = format!("`{first}` and `{second}` both say how the file's channels play");
            return Err(Fault::new(second, cause, "keep one of them"));
        }
        super::live::check(self)?;
        super::routes::check(self)?;
        Fault::check_knobs(&self.wave).map_err(|fault| fault.under("wave"))?;
        crate::chain::check(&self.chain)?;
        self.attenuation.check(shared).map_err(|fault| fault.under("attenuation"))?;
        super::motion::check(self).map_err(|fault| fault.under("motion"))?;
        self.check_propagation()?;
        path::check(self.position, self.path.iter().map(PathPoint::parts))
    }

    /// Everything but the position.
    pub(super) fn controls(&self, shared: &AttenuationSettings) -> ObjectControls {
        let mut controls = ObjectControls::default();
        controls.gain = if self.mute { 0.0 } else { gain_from_db(self.gain_db) };
        controls.spread_degrees = self.spread;
        controls.lfe_gain = self.lfe_db.map_or(0.0, gain_from_db);
        controls.attenuation = self.attenuation.within(shared);
        controls.wave = self.wave;
        controls.propagation = self.propagation();
        controls.response = Response::Exact;
        controls
    }
}
