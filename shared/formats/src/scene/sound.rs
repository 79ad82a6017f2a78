//! An object's audio: when it plays, and what becomes of each of its channels.

use std::ops::Range;

use periphon_engine::{Layout, LayoutKind, Position, Role};

use super::Object;
use crate::audio::AudioFile;
use crate::toml_text::Fault;

const DEFAULT_WIDTH_DEGREES: f64 = 60.0;

/// The audio of one [`Object`]. Frames count at the scene's rate, from the scene's start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sound {
    /// Where it comes from.
    pub file: AudioFile,
    /// The channels of the file that play, counted from 0.
    pub channels: Range<usize>,
    /// The engine's object that the first of them feeds. The others follow in order.
    pub first_object: usize,
    /// Whether the file repeats.
    pub looping: bool,
    /// When the file's first frame plays.
    pub start_frame: u64,
    /// One past its last frame, or `None` for a loop without an end.
    pub end_frame: Option<u64>,
    /// Whether it is stopped there, and has not just run out.
    pub is_cut: bool,
    /// The LFE channels of a bed, counted within [`Self::channels`], each with its gain as a
    /// factor. They have no direction, so their objects are silent and the player routes them.
    pub lfe_channels: Vec<(usize, f32)>,
}

/// What one channel of an object's file becomes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    /// It follows the object, turned this many degrees to the left.
    Turned(f64),
    /// It stands where a speaker of the bed does.
    Fixed(Position),
    Lfe,
    Unused,
}

/// The first channel that plays, and the part of it and of each one after it.
pub(super) fn parts(
    object: &Object,
    file: &AudioFile,
    bed: Option<Layout>,
) -> Result<(usize, Vec<Part>), Fault> {
    let count = file.channels();
    let name = object.file.as_deref().unwrap_or_default();
    let has = format!("{name} has {count} channel{}", if count == 1 { "" } else { "s" });
    if let Some(channel) = object.channel.map(|channel| channel as usize) {
        if !(1..=count).contains(&channel) {
            return Err(Fault::new("channel", has, format!("choose a channel from 1 to {count}")));
        }
        return Ok((channel - 1, vec![Part::Turned(0.0)]));
    }
    if object.width.is_some() && count != 2 {
        let cause = format!("`width` is for stereo files, and {has}");
        return Err(Fault::new("width", cause, "use `spread` to widen a sound"));
    }
    let half_width = object.width.unwrap_or(DEFAULT_WIDTH_DEGREES) / 2.0;
    let bed = match (bed, count) {
        (None, 1) => return Ok((0, vec![Part::Turned(0.0)])),
        (None, 2) => return Ok((0, vec![Part::Turned(half_width), Part::Turned(-half_width)])),
        // Only six channels have one meaning that everybody shares.
        (None, 6) => Layout::built_in("5.1").ok(),
        (bed, _) => bed,
    };
    let fits = |bed: &Layout| bed.kind() == LayoutKind::Speakers && bed.channels() == count;
    let Some(bed) = bed.filter(fits) else {
        let example =
            Layout::built_in_names().find(|name| Layout::built_in(name).is_ok_and(|b| fits(&b)));
        let remedy = format!(
            "play them from speakers with `bed = \"{}\"`, or play one with `channel = 1`",
            example.unwrap_or("my-layout.toml")
        );
        return Err(match &object.bed {
            Some(bed) => {
                Fault::new("bed", format!("{has}, and `{bed}` not as many speakers"), remedy)
            }
            None => Fault::new("file", format!("{has}, and nothing says where they go"), remedy),
        });
    };
    if object.position.is_some() || !object.path.is_empty() {
        let key = if object.position.is_some() { "position" } else { "path" };
        let cause = format!("{has} and plays as a bed, which has no `{key}`");
        return Err(Fault::new(key, cause, "remove it, or place one channel with `channel = 1`"));
    }
    let mut parts = vec![Part::Unused; count];
    for speaker in bed.speakers().iter().filter(|speaker| speaker.role != Role::Imaginary) {
        let [azimuth, elevation, _] = Position::Cartesian(speaker.position).polar_coordinates();
        parts[speaker.channel - 1] = match speaker.role {
            Role::Main => Part::Fixed(Position::polar(azimuth, elevation, 1.0)),
            _ => Part::Lfe,
        };
    }
    Ok((0, parts))
}
