//! An object's audio: when it plays, and what becomes of each of its channels.

use std::ops::Range;

use periphon_engine::{Layout, LayoutKind, Position, Role, Routing};

use super::Object;
use super::routes::Target;
use crate::audio::AudioFile;
use crate::toml_text::Fault;

const DEFAULT_WIDTH_DEGREES: f64 = 60.0;

/// The audio of one [`Object`]. Frames count at the scene's rate, from the scene's start.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sound {
    /// Where it comes from.
    pub file: AudioFile,
    /// The live input that takes the place of the file, counted from 0. The file is then silent.
    pub input: Option<usize>,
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
    pub(super) is_cut: bool,
}

/// What one channel of an object's file becomes.
#[derive(Clone, Copy, Debug)]
pub(super) enum Part {
    /// It follows the object, turned this many degrees to the left.
    Turned(f64),
    /// It stands where a speaker of the bed does.
    Fixed(Position),
    /// Likewise, for the renderers of arrays: from beyond the speakers, at its full level.
    Outside(Position),
    /// It goes to the outputs some other way than by a position.
    Routed(Routing),
    Unused,
}

/// The first channel that plays, and the part of it and of each one after it.
pub(super) fn parts(
    object: &Object,
    file: &AudioFile,
    bed: Option<Layout>,
    target: &Target,
) -> Result<(usize, Vec<Part>), Fault> {
    let count = file.channels();
    let name = object.file.as_deref().unwrap_or_default();
    let has = format!("{name} has {count} channel{}", if count == 1 { "" } else { "s" });
    let single = match (&object.speaker, &object.gains) {
        (Some(speaker), _) => Some(target.speaker_part(speaker)?),
        (None, gains) => gains.as_ref().map(|_| Part::Routed(Routing::Vector)),
    };
    if single.is_some() && count > 1 && object.channel.is_none() {
        let cause = format!("`speaker` and `gains` are for one channel, and {has}");
        return Err(Fault::new("file", cause, "choose one with `channel = 1`"));
    }
    let single = single.unwrap_or(Part::Turned(0.0));
    if let Some(channel) = object.channel.map(|channel| channel as usize) {
        if !(1..=count).contains(&channel) {
            return Err(Fault::new("channel", has, format!("choose a channel from 1 to {count}")));
        }
        return Ok((channel - 1, vec![single]));
    }
    if object.width.is_some() && count != 2 {
        let cause = format!("`width` is for stereo files, and {has}");
        return Err(Fault::new("width", cause, "use `spread` to widen a sound"));
    }
    let half_width = object.width.unwrap_or(DEFAULT_WIDTH_DEGREES) / 2.0;
    let bed = match (bed, count) {
        (None, 1) => return Ok((0, vec![single])),
        (None, 2) => return Ok((0, vec![Part::Turned(half_width), Part::Turned(-half_width)])),
        // Only six channels have one meaning that everybody shares.
        (None, 6) => Layout::built_in("5.1").ok(),
        (bed, _) => bed,
    };
    let fits = |bed: &Layout| bed.kind() != LayoutKind::Headphones && bed.channels() == count;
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
    if matches!(bed.kind(), LayoutKind::Ambisonic { .. }) {
        return Ok((0, (0..count as u8).map(Routing::Ambisonic).map(Part::Routed).collect()));
    }
    let (mut parts, mut lfes) = (vec![Part::Unused; count], 0u8);
    for speaker in bed.speakers().iter().filter(|speaker| speaker.role != Role::Imaginary) {
        parts[speaker.channel - 1] = match speaker.role {
            Role::Main => target.bed_part(speaker),
            _ => {
                lfes = lfes.saturating_add(1);
                Part::Routed(Routing::Lfe(lfes - 1))
            }
        };
    }
    Ok((0, parts))
}
