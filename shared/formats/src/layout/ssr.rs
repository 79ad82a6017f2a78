//! The SoundScape Renderer's reproduction setups (ASDF). There +x is front and +y left.

use periphon_engine::{DVec3, Layout, Position, Role};

use super::import::{Draft, Trim, numbered};
use crate::FileError;
use crate::xml::Element;

/// A position in our axes, and the azimuth that a speaker there faces.
type Stand = (DVec3, f64);

pub(super) fn read(root: Element<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    let name = root.child("header").and_then(|header| header.child("name")?.content());
    draft.name = name.map(str::to_owned);
    let Some(setup) = root.child("reproduction_setup") else {
        let error = root.error("this SoundScape Renderer file has no <reproduction_setup>");
        return Err(error.with_remedy("choose a reproduction setup, not a scene"));
    };
    let mut channel = 0;
    for element in setup.children() {
        let stands = match element.name().to_lowercase().as_str() {
            "loudspeaker" => vec![stand(element, None)?],
            "linear_array" => line(element)?,
            "circular_array" => arc(element)?,
            "skip" => {
                let count = |_| element.count("number", Layout::MOST_CHANNELS);
                channel += element.attribute("number").map_or(Ok(1), count)?;
                continue;
            }
            other => {
                draft
                    .warn(Some(element.span()), format!("<{other}> is not known, and is left out"));
                continue;
            }
        };
        let trim = Trim {
            delay_ms: 1e3 * element.optional("delay")?.unwrap_or(0.0),
            ..Trim::from_factor(element.optional("weight")?.unwrap_or(1.0))
        };
        for (position, azimuth) in stands {
            channel += 1;
            let mut speaker = numbered(channel, position);
            speaker.normal = Some(Position::polar(azimuth, 0.0, 1.0).point());
            speaker.chain = trim.chain();
            if element.attribute("model").is_some_and(|it| it.eq_ignore_ascii_case("subwoofer")) {
                speaker.role = Role::Sub;
            }
            draft.add(speaker, Some(element.span()))?;
        }
    }
    Ok(())
}

fn position(parent: Element<'_>) -> Result<DVec3, FileError> {
    let it = parent.required_child("position")?;
    Ok(DVec3::new(-it.number("y")?, it.number("x")?, it.optional("z")?.unwrap_or(0.0)))
}

fn stand(parent: Element<'_>, usual_azimuth: Option<f64>) -> Result<Stand, FileError> {
    let azimuth = match usual_azimuth.filter(|_| parent.child("orientation").is_none()) {
        Some(azimuth) => azimuth,
        None => parent.required_child("orientation")?.number("azimuth")?,
    };
    Ok((position(parent)?, azimuth))
}

/// The number of speakers, and the element that ends the array with the steps that lead to it.
fn extent(array: Element<'_>) -> Result<(usize, Option<(Element<'_>, f64)>), FileError> {
    let count = array.count("number", Layout::MOST_CHANNELS)?;
    match (array.child("second"), array.child("last")) {
        (Some(_), Some(last)) => {
            Err(last.error("the array has both <second> and <last>").with_remedy("keep one"))
        }
        (Some(second), None) => Ok((count, Some((second, 1.0)))),
        (None, last) => Ok((count, last.map(|last| (last, count.max(2) as f64 - 1.0)))),
    }
}

fn line(array: Element<'_>) -> Result<Vec<Stand>, FileError> {
    let (first, (count, end)) = (stand(array.required_child("first")?, None)?, extent(array)?);
    let (end, steps) = end
        .ok_or_else(|| array.error("the array has no end").with_remedy("add <second> or <last>"))?;
    let end = stand(end, Some(first.1))?;
    let at = |share: f64| (first.0.lerp(end.0, share), first.1 + (end.1 - first.1) * share);
    Ok((0..count).map(|index| at(index as f64 / steps)).collect())
}

fn arc(array: Element<'_>) -> Result<Vec<Stand>, FileError> {
    let (first, (count, end)) = (stand(array.required_child("first")?, None)?, extent(array)?);
    let centre = array.child("center").map_or(Ok(DVec3::ZERO), position)?;
    let step = match end {
        Some((end, steps)) => end.required_child("angle")?.number("azimuth")? / steps,
        None => 360.0 / count as f64,
    };
    let at = |turn: f64| (centre + (first.0 - centre).rotate_z(turn.to_radians()), first.1 + turn);
    Ok((0..count).map(|index| at(index as f64 * step)).collect())
}
