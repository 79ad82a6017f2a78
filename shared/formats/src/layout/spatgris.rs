//! SpatGRIS speaker setups, in the dialects of versions 2, 3 and 4. Their unit counts as a metre.

use glam::{DAffine3, DQuat};
use periphon_engine::{DVec3, Layout, Position, Role};

use super::import::{Draft, Trim, numbered};
use crate::xml::Element;
use crate::{FileError, number};

/// Version 2. Its azimuth runs clockwise, and its `Position` attributes are only for drawing.
pub(super) fn read_rings(root: Element<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    let is_cube = root.optional("SpatMode")? == Some(1.0);
    let rings = root.children().filter(|child| child.is("Ring"));
    for it in rings.flat_map(Element::children).filter(|child| child.is("Speaker")) {
        let (azimuth, zenith) = (-it.number("Azimuth")?, it.number("Zenith")?);
        let radius = it.optional("Radius")?.unwrap_or(1.0);
        let position = if is_cube {
            // The radius is measured on the floor, and 90 degrees mean the ceiling.
            Position::polar(azimuth, 0.0, radius).point().with_z(zenith / 90.0)
        } else {
            Position::polar(azimuth, zenith, radius).point()
        };
        add(it, it.count("OutputPatch", Layout::MOST_CHANNELS)?, position, draft)?;
    }
    Ok(())
}

/// Versions 3 and 4.
pub(super) fn read(root: Element<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    read_group(root, DAffine3::IDENTITY, draft)
}

fn read_group(group: Element<'_>, frame: DAffine3, draft: &mut Draft<'_>) -> Result<(), FileError> {
    for it in group.children() {
        let patch_in_name = it.name().to_uppercase().strip_prefix("SPEAKER_").map(str::parse);
        if it.is("SPEAKER_GROUP") {
            let own = DAffine3::from_rotation_translation(rotation(it)?, triple(it)?);
            read_group(it, frame * own, draft)?;
        } else if it.is("SPEAKER") {
            let channel = it.count("SPEAKER_PATCH_ID", Layout::MOST_CHANNELS)?;
            add(it, channel, frame.transform_point3(triple(it)?), draft)?;
        } else if let Some(Ok(channel)) = patch_in_name {
            let position = it.required_child("POSITION")?;
            let [x, y, z] = ["X", "Y", "Z"].map(|axis| position.number(axis));
            add(it, channel, DVec3::new(x?, y?, z?), draft)?;
        }
    }
    Ok(())
}

/// SpatGRIS 4 gives a group half a turn more as soon as it has any angle at all.
fn rotation(group: Element<'_>) -> Result<DQuat, FileError> {
    let angle = |name| group.optional(name).map(|it| it.unwrap_or(0.0).to_radians());
    Ok(match [angle("YAW")?, angle("PITCH")?, angle("ROLL")?] {
        [0.0, 0.0, 0.0] => DQuat::IDENTITY,
        [yaw, pitch, roll] => {
            DQuat::from_euler(glam::EulerRot::XZY, roll, yaw, pitch)
                * DQuat::from_rotation_z(std::f64::consts::PI)
        }
    })
}

fn triple(element: Element<'_>) -> Result<DVec3, FileError> {
    let parts =
        element.attribute("CARTESIAN_POSITION").unwrap_or_default().trim_matches(['(', ')']);
    let numbers: Option<Vec<f64>> = parts.split(',').map(|it| number::parse(it, false)).collect();
    numbers.and_then(|numbers| numbers.try_into().ok()).map(DVec3::from_array).ok_or_else(|| {
        let error = element.error("`CARTESIAN_POSITION` is missing, or is not three numbers");
        error.with_remedy("write it as in \"(0.5, -1, 0)\"")
    })
}

fn add(
    it: Element<'_>,
    channel: usize,
    position: DVec3,
    draft: &mut Draft<'_>,
) -> Result<(), FileError> {
    let either = |names: &[&str]| names.iter().find_map(|name| it.attribute(name));
    let mut trim = Trim { gain_db: it.optional("GAIN")?.unwrap_or(0.0), ..Trim::default() };
    let holders = [(Some(it), "HighPassCutoff"), (Some(it), "HIGHPASS_FREQ"), (Some(it), "FREQ")];
    for (holder, name) in holders.into_iter().chain([(it.child("HIGHPASS"), "FREQ")]) {
        let hertz = holder.map(|holder| holder.optional(name)).transpose()?.flatten();
        trim.highpass_hz = hertz.unwrap_or(trim.highpass_hz);
    }
    if either(&["STATE", "IO_STATE"]).is_some_and(|state| state.eq_ignore_ascii_case("muted")) {
        trim.gain_db = f64::NEG_INFINITY;
        draft.warn(Some(it.span()), format!("speaker {channel} is muted, and gets -120 dB"));
    }
    let mut speaker = numbered(channel, position);
    speaker.chain = trim.chain();
    if either(&["DIRECT_OUT_ONLY", "DirectOut"]).and_then(number::switch) == Some(true) {
        speaker.role = Role::Sub;
    }
    draft.add(speaker, Some(it.span()))
}
