//! An `audioBlockFormat`: where a channel is for a stretch of time.

use glam::DVec3;
use periphon_dsp::sphere;
use periphon_dsp::units::{gain_from_db, wrap_degrees};

use super::screen::Screen;
use super::{Kind, Warnings, common, time};
use crate::xml::Element;
use crate::{FileError, number};

/// +120 dB.
const LOUDEST: f64 = 1e6;
/// Times that were rounded to five decimals may miss each other by this much.
const SLACK_SECONDS: f64 = 2.1e-5;
const POLAR: [&str; 3] = ["azimuth", "elevation", "distance"];
const CARTESIAN: [&str; 3] = ["X", "Y", "Z"];

#[derive(Clone, Debug)]
pub(super) struct Block {
    /// In seconds from the start of its object. A block may have no end.
    pub(super) start: f64,
    pub(super) end: f64,
    /// How long its gains take to come from those of the block before, if not all its length.
    pub(super) glide: Option<f64>,
    pub(super) gain: f64,
    pub(super) shape: Shape,
}

/// What decides how a block is shared among the speakers.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Shape {
    pub(super) point: DVec3,
    /// The point lies in a cube with speakers at its corners, and not in a sphere.
    pub(super) is_cartesian: bool,
    /// Width, height and depth.
    pub(super) extent: [f64; 3],
    pub(super) diffuse: f64,
    /// Its amount, and its range in degrees or along x.
    pub(super) divergence: (f64, f64),
    /// How far away a speaker may be to take the sound alone.
    pub(super) lock_distance: Option<f64>,
    /// Where speakers must stay silent.
    pub(super) excluded: Vec<Zone>,
    /// For direct speakers: the speakers that may play it, by label and by place.
    pub(super) labels: Vec<String>,
    pub(super) bounds: Option<Box<Zone>>,
}

/// The lowest and highest of x, y and z, or of azimuth, elevation and distance.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Zone {
    pub(super) is_cartesian: bool,
    pub(super) ranges: [[f64; 2]; 3],
}

impl Block {
    pub(super) fn lasting(shape: Shape) -> Self {
        Self { start: 0.0, end: f64::INFINITY, glide: Some(0.0), gain: 1.0, shape }
    }
}

/// The blocks of a channel in the order of time, none reaching into the next.
pub(super) fn read_all(
    channel: Element<'_>,
    kind: Kind,
    screen: &Screen,
    warnings: &mut Warnings,
) -> Result<Vec<Block>, FileError> {
    let mut blocks = Vec::new();
    for element in channel.named("audioBlockFormat") {
        let shape = match kind {
            Kind::Object => object(element, screen, warnings)?,
            Kind::Speaker { .. } => place(element, screen, warnings)?,
            _ => Shape::default(),
        };
        let start = time::attribute(element, "rtime")?.unwrap_or(0.0);
        let end = start + time::attribute(element, "duration")?.unwrap_or(f64::INFINITY);
        let glide = match element.child("jumpPosition") {
            Some(jump) if flag(element, "jumpPosition")? => {
                Some(time::attribute(jump, "interpolationLength")?.unwrap_or(0.0))
            }
            _ => None,
        };
        blocks.push(Block { start, end, glide, gain: gain(element)?, shape });
    }
    blocks.sort_by(|a, b| a.start.total_cmp(&b.start));
    for next in 1..blocks.len() {
        let (start, end) = (blocks[next].start, blocks[next - 1].end);
        if end.is_finite() && end > start + SLACK_SECONDS {
            warnings.add(channel.error("blocks overlap, so each is cut where the next begins"));
        }
        if end > start - SLACK_SECONDS {
            blocks[next - 1].end = start;
        }
    }
    Ok(blocks)
}

fn object(
    block: Element<'_>,
    screen: &Screen,
    warnings: &mut Warnings,
) -> Result<Shape, FileError> {
    let mut shape = place(block, screen, warnings)?;
    shape.is_cartesian = flag(block, "cartesian")?;
    if shape.is_cartesian {
        shape.point = shape.point.clamp(DVec3::NEG_ONE, DVec3::ONE);
    }
    let mut within = |name, most: f64| {
        let value = value(block, name)?.unwrap_or(0.0);
        if !(0.0..=most).contains(&value) {
            warnings.add(block.error(format!("<{name}> is kept within 0 to {most}")));
        }
        Ok::<_, FileError>(value.clamp(0.0, most))
    };
    let widest = if shape.is_cartesian { 1.0 } else { 360.0 };
    shape.extent = [within("width", widest)?, within("height", widest)?, within("depth", 1.0)?];
    shape.diffuse = within("diffuse", 1.0)?;
    if let Some(divergence) = block.child("objectDivergence") {
        let (name, default) =
            if shape.is_cartesian { ("positionRange", 0.0) } else { ("azimuthRange", 45.0) };
        let range = divergence.optional(name)?.unwrap_or(default);
        shape.divergence = (within("objectDivergence", 1.0)?, range);
    }
    if let Some(lock) = block.child("channelLock")
        && flag(block, "channelLock")?
    {
        shape.lock_distance = Some(lock.optional("maxDistance")?.unwrap_or(f64::INFINITY));
    }
    for zone in block.named("zoneExclusion").flat_map(Element::children) {
        let is_cartesian = zone.attribute("minX").is_some();
        let names = if is_cartesian { &CARTESIAN[..] } else { &POLAR[..2] };
        let mut ranges = [[0.0, f64::INFINITY]; 3];
        for (range, name) in ranges.iter_mut().zip(names) {
            *range = [zone.number(&format!("min{name}"))?, zone.number(&format!("max{name}"))?];
        }
        shape.excluded.push(Zone { is_cartesian, ranges });
    }
    Ok(shape)
}

fn place(block: Element<'_>, screen: &Screen, warnings: &mut Warnings) -> Result<Shape, FileError> {
    let is_named = |position: Element<'_>, name: &str| {
        position.attribute("coordinate").is_some_and(|it| it.eq_ignore_ascii_case(name))
    };
    let is_cartesian = block.named("position").any(|it| is_named(it, "X"));
    let is_scaled = flag(block, "screenRef")? && *screen != Screen::default();
    let (mut values, mut ranges, mut has_bounds) = ([0.0; 3], [[0.0; 2]; 3], false);
    for (axis, name) in if is_cartesian { CARTESIAN } else { POLAR }.into_iter().enumerate() {
        let find = |bound| {
            block.named("position").find(|it| is_named(*it, name) && it.attribute("bound") == bound)
        };
        values[axis] = match find(None) {
            Some(position) => content(position)?,
            None if axis == 2 => f64::from(!is_cartesian),
            None => {
                let remedy = format!("add <position coordinate=\"{name}\">");
                return Err(block.error(format!("this block has no {name}")).with_remedy(remedy));
            }
        };
        let edge = find(None).and_then(|it| it.attribute("screenEdgeLock")).and_then(Screen::edge);
        if is_cartesian && (is_scaled || edge.is_some()) {
            let cause =
                "`screenRef` and `screenEdgeLock` are not supported for Cartesian positions";
            warnings.add(block.error(cause).with_remedy("they play where they are written"));
        } else if let Some(edge) = edge.filter(|_| axis < 2) {
            values[axis] = edge;
        } else if is_scaled && axis < 2 {
            values[axis] = screen.scale(axis, wrap_degrees(values[axis]));
        }
        for (limit, bound) in ranges[axis].iter_mut().zip(["min", "max"]) {
            has_bounds |= find(Some(bound)).is_some();
            *limit = find(Some(bound)).map_or(Ok(values[axis]), content)?;
        }
    }
    let point = match is_cartesian {
        true => DVec3::from(values).clamp(DVec3::NEG_ONE, DVec3::ONE),
        false => sphere::direction(values[0], values[1]) * values[2].clamp(0.0, 1e6),
    };
    let bounds = has_bounds.then(|| Box::new(Zone { is_cartesian, ranges }));
    let labels = block.named("speakerLabel").filter_map(Element::content);
    let labels = labels.map(common::plain_label).collect();
    Ok(Shape { point, is_cartesian, labels, bounds, ..Shape::default() })
}

fn content(element: Element<'_>) -> Result<f64, FileError> {
    let text = element.content().unwrap_or_default();
    number::parse(text, true).ok_or_else(|| {
        let cause = format!("<{}> holds `{text}`, which is not a number", element.name());
        element.error(cause).with_remedy("write it without a unit, as in -1.5")
    })
}

/// The number in a child that may be left out.
pub(super) fn value(parent: Element<'_>, name: &str) -> Result<Option<f64>, FileError> {
    parent.child(name).map(content).transpose()
}

/// The switch in a child, which is off if that is left out.
pub(super) fn flag(parent: Element<'_>, name: &str) -> Result<bool, FileError> {
    let Some(child) = parent.child(name) else { return Ok(false) };
    let refuse = || child.error(format!("<{name}> is a switch")).with_remedy("write 0 or 1");
    child.content().and_then(number::switch).ok_or_else(refuse)
}

/// The `gain` of a block or an object, as a factor.
pub(super) fn gain(parent: Element<'_>) -> Result<f64, FileError> {
    let Some(gain) = parent.child("gain") else { return Ok(1.0) };
    let is_level = gain.attribute("gainUnit").is_some_and(|it| it.eq_ignore_ascii_case("dB"));
    let factor = match is_level {
        true if gain.content().is_some_and(|it| it.eq_ignore_ascii_case("-inf")) => 0.0,
        true => gain_from_db(content(gain)?),
        false => content(gain)?,
    };
    let refuse = || gain.error("the gain is above +120 dB").with_remedy("lower it");
    Some(factor).filter(|factor| factor.abs() <= LOUDEST).ok_or_else(refuse)
}
