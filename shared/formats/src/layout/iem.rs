//! The JSON of the IEM and SPARTA plugins, and that of `periphon layout show`.

use periphon_engine::{DVec3, Layout, Position, Role, Speaker};
use serde_json::{Value, json};

use super::import::{self, Draft, Trim, numbered};
use super::tree::Node;
use crate::FileError;

/// Our own list beside `Loudspeakers`. Those plugins would pan to whatever is in theirs.
const SUBWOOFERS: &str = "Subwoofers";
const ROLES: &str = "main, lfe, sub or imaginary";

pub(super) fn read(root: &Node<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    let layout = root.get("LoudspeakerLayout").or_else(|| root.get("GenericLayout"));
    let layout = layout.as_ref().unwrap_or(root);
    let Some(list) = layout.get("Loudspeakers").or_else(|| layout.get("Elements")) else {
        return Err(match root.get("Decoder") {
            Some(_) => root
                .error("holds a decoder matrix, but no `LoudspeakerLayout` with positions")
                .with_remedy("export it again with the layout included"),
            None => root
                .error("has no `LoudspeakerLayout` or `GenericLayout` with a list of speakers")
                .with_remedy("check that this is the file you meant"),
        });
    };
    draft.name = layout.text("Name").or_else(|| root.text("Name"));
    let subwoofers = layout.get(SUBWOOFERS);
    for it in list.items().chain(subwoofers.iter().flat_map(Node::items)) {
        let radius = it.optional("Radius")?.unwrap_or(1.0);
        let position = Position::polar(it.number("Azimuth")?, it.number("Elevation")?, radius);
        let mut speaker = described(&it, position.point(), draft)?;
        if speaker.role != Role::Imaginary {
            speaker.chain = Trim::from_factor(it.optional("Gain")?.unwrap_or(1.0)).chain();
        }
        draft.add(speaker, None)?;
    }
    let decoder = root.get("Decoder");
    let channel = decoder.map(|it| it.optional("SubwooferChannel")).transpose()?.flatten();
    if let Some(channel) = channel.filter(|&channel| channel >= 1.0).map(|it| it as usize)
        && draft.speakers().iter().all(|it| it.role == Role::Imaginary || it.channel != channel)
    {
        let mut subwoofer = numbered(channel, DVec3::ZERO);
        subwoofer.role = Role::Sub;
        draft.add(subwoofer, None)?;
    }
    Ok(())
}

/// The `speakers` of `periphon layout show --json`.
pub(super) fn read_shown(list: &Node<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    list.items().try_for_each(|it| {
        let position =
            DVec3::new(it.number("x")?, it.number("y")?, it.optional("z")?.unwrap_or(0.0));
        draft.add(described(&it, position, draft)?, None)
    })
}

fn described(it: &Node<'_>, position: DVec3, draft: &Draft<'_>) -> Result<Speaker, FileError> {
    let mut speaker = numbered(draft.next_channel(), position);
    speaker.role = it.read("Role", import::role, ROLES)?.unwrap_or_default();
    if it.switch("IsImaginary")? || speaker.role == Role::Imaginary {
        (speaker.role, speaker.name) = (Role::Imaginary, "imaginary".into());
    } else if let Some(channel) = it.whole("Channel")? {
        (speaker.channel, speaker.name) = (channel, channel.to_string());
    }
    speaker.name = it.text("Name").unwrap_or(speaker.name);
    Ok(speaker)
}

pub(super) fn write(layout: &Layout) -> String {
    let (mut panned, mut subwoofers) = (Vec::new(), Vec::new());
    // Those plugins want a channel of its own for an imaginary speaker too.
    let mut spare_channels = layout.channels() + 1..;
    for speaker in layout.speakers() {
        let is_imaginary = speaker.role == Role::Imaginary;
        let [azimuth, elevation, radius] =
            Position::Cartesian(speaker.position).polar_coordinates().map(super::tidy);
        let mut entry = json!({
            "Azimuth": azimuth, "Elevation": elevation, "Radius": radius,
            "IsImaginary": is_imaginary,
            "Channel": if is_imaginary { spare_channels.next() } else { Some(speaker.channel) },
            "Gain": Trim::of(&speaker.chain).0.factor(),
            "Name": speaker.name,
        });
        if matches!(speaker.role, Role::Lfe | Role::Sub) {
            entry["Role"] = json!(speaker.role);
            subwoofers.push(entry);
        } else {
            panned.push(entry);
        }
    }
    let mut inner = json!({ "Name": layout.name(), "Loudspeakers": panned });
    if !subwoofers.is_empty() {
        inner[SUBWOOFERS] = Value::Array(subwoofers);
    }
    let description = "A loudspeaker layout, written by Periphon.";
    let root =
        json!({ "Name": layout.name(), "Description": description, "LoudspeakerLayout": inner });
    format!("{root:#}\n")
}
