//! Sets of outputs: loudspeakers, headphones, or the channels of a B-format.

mod built_in;
mod check;
mod names;

use std::sync::{Arc, OnceLock};

use glam::DVec3;
use periphon_dsp::panning::{PanningSpeaker, PointSourcePanner, SpreadPanner};
use serde::{Deserialize, Serialize};

pub use self::check::LayoutError;
use crate::chain::Entry;

/// What a speaker is for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Role {
    /// Objects are panned to it.
    #[default]
    Main,
    /// Plays the objects' LFE sends.
    Lfe,
    /// A subwoofer. It plays the LFE sends if the layout has no LFE channel.
    Sub,
    /// Has no channel. It closes a gap for panning, and plays through its neighbours.
    Imaginary,
}

/// One loudspeaker.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Speaker {
    /// Its output, counted from 1. An imaginary speaker has 0.
    pub channel: usize,
    /// What users see.
    pub name: String,
    /// What it is for.
    pub role: Role,
    /// In metres from the centre of the room.
    pub position: DVec3,
    /// The way it faces, if not towards the centre.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub normal: Option<DVec3>,
    /// What its signal goes through.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub chain: Vec<Entry>,
    /// The node of a cluster that plays it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub host: Option<String>,
}

impl Speaker {
    /// A main speaker that faces the centre.
    pub fn new(channel: usize, name: impl Into<String>, position: DVec3) -> Self {
        Self {
            channel,
            name: name.into(),
            role: Role::Main,
            position,
            normal: None,
            chain: Vec::new(),
            host: None,
        }
    }

    /// The way it faces, as a unit vector.
    pub fn facing(&self) -> DVec3 {
        self.normal.unwrap_or(-self.position).normalize_or(DVec3::NEG_Y)
    }
}

/// What a layout's channels carry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum LayoutKind {
    /// One loudspeaker each.
    Speakers,
    /// The left and the right ear.
    Headphones,
    /// AmbiX. The layout's speakers only name the channels, and stand at the origin.
    Ambisonic {
        /// 1 to 7.
        order: usize,
    },
}

/// A valid set of outputs. Clones share their data, the triangulation included.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Description", into = "Description")]
pub struct Layout(Arc<Shared>);

#[derive(Debug)]
struct Shared {
    description: Description,
    panner: OnceLock<Arc<SpreadPanner>>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Description {
    name: String,
    kind: LayoutKind,
    speakers: Vec<Speaker>,
}

impl Layout {
    /// The most speakers, and the highest channel number.
    pub const MOST_CHANNELS: usize = 1024;

    /// Checks a set of loudspeakers. They may come in any order, and leave channels unused.
    pub fn new(name: impl Into<String>, mut speakers: Vec<Speaker>) -> Result<Self, LayoutError> {
        check::speakers(&speakers)?;
        for speaker in speakers.iter_mut().filter(|speaker| speaker.role == Role::Imaginary) {
            speaker.channel = 0;
        }
        speakers.sort_by_key(|speaker| (speaker.role == Role::Imaginary, speaker.channel));
        Ok(Self::unchecked(name.into(), LayoutKind::Speakers, speakers))
    }

    fn unchecked(name: String, kind: LayoutKind, speakers: Vec<Speaker>) -> Self {
        let description = Description { name, kind, speakers };
        Self(Arc::new(Shared { description, panner: OnceLock::new() }))
    }

    /// What users see.
    pub fn name(&self) -> &str {
        &self.0.description.name
    }

    /// What the channels carry.
    pub fn kind(&self) -> LayoutKind {
        self.0.description.kind
    }

    /// In the order of their channels, imaginary ones last.
    pub fn speakers(&self) -> &[Speaker] {
        &self.0.description.speakers
    }

    /// The highest channel number.
    pub fn channels(&self) -> usize {
        self.speakers().iter().map(|speaker| speaker.channel).max().unwrap_or(0)
    }

    /// The channels of one role, counted from 0.
    pub(crate) fn outputs(&self, role: Role) -> Vec<usize> {
        let of_role = self.speakers().iter().filter(|speaker| speaker.role == role);
        of_role.filter_map(|speaker| speaker.channel.checked_sub(1)).collect()
    }

    /// Where LFE sends go, counted from 0.
    pub(crate) fn lfe_outputs(&self) -> Vec<usize> {
        let lfes = self.outputs(Role::Lfe);
        if lfes.is_empty() { self.outputs(Role::Sub) } else { lfes }
    }

    /// Triangulates the layout, to pan to its channels counted from 0.
    pub fn point_source_panner(&self) -> PointSourcePanner {
        let panned =
            self.speakers().iter().filter(|it| matches!(it.role, Role::Main | Role::Imaginary));
        let speakers = panned.map(|speaker| {
            let mut it = PanningSpeaker::new(0, speaker.position);
            it.output = speaker.channel.checked_sub(1);
            // ITU-R BS.2127 names this one, because it may hang anywhere up to overhead.
            it.is_overhead = speaker.name == "UH+180";
            it
        });
        PointSourcePanner::new(&speakers.collect::<Vec<_>>())
    }

    /// The same for sounds that have a size. It is built by the first call.
    pub(crate) fn panner(&self) -> Arc<SpreadPanner> {
        let build = || Arc::new(SpreadPanner::new(self.point_source_panner(), self.channels()));
        self.0.panner.get_or_init(build).clone()
    }
}

impl PartialEq for Layout {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.description == other.0.description
    }
}

impl From<Layout> for Description {
    fn from(layout: Layout) -> Self {
        layout.0.description.clone()
    }
}

impl TryFrom<Description> for Layout {
    type Error = LayoutError;

    fn try_from(description: Description) -> Result<Self, LayoutError> {
        match description.kind {
            LayoutKind::Speakers => Self::new(description.name, description.speakers),
            LayoutKind::Headphones => Self::built_in("headphones"),
            LayoutKind::Ambisonic { order } => Self::built_in(&format!("ambix{order}")),
        }
    }
}
