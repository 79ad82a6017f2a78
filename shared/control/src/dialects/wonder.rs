//! The addresses of WONDER and CoRGII. Their sources count from 0, in metres.

use std::collections::BTreeMap;

use periphon_dsp::units::wrap_degrees;
use periphon_engine::DVec3;
use periphon_engine::console::Section;

use super::{Call, Dialects};
use crate::{Blend, Change, Due, Edit, Place, Refusal, keys};

const MOST_GROUPS: usize = 1024;

#[derive(Clone, Copy, Default)]
struct Source {
    /// Where it was last sent.
    point: Option<DVec3>,
    is_plane: bool,
    /// The way that its wave travels, in degrees from +x towards +y.
    angle: Option<f64>,
    /// 0 is none.
    group: usize,
    /// Whether it has been sent a position since its group was.
    is_led: bool,
}

pub(super) struct State {
    sources: Box<[Source]>,
    group_points: BTreeMap<usize, DVec3>,
}

impl State {
    pub(super) fn new(objects: usize) -> Self {
        Self { sources: vec![Source::default(); objects].into(), group_points: BTreeMap::new() }
    }
}

pub(super) fn has(address: &str) -> bool {
    address.starts_with("/WONDER/") || address.starts_with("/CoRGII/")
}

/// Reads a duration and a delay, from `first` on.
fn read_timing(call: &mut Call<'_>, first: usize) -> Result<(), Refusal> {
    call.seconds = call.message.seconds(first)?;
    let delay = call.message.seconds(first + 1)?;
    if delay > 0.0 {
        call.due = Due::Time(call.message.time.unwrap_or(call.known.now) + delay);
    }
    Ok(())
}

fn group_number(call: &Call<'_>, argument: usize) -> Result<usize, Refusal> {
    Refusal::index("group", call.message.number(argument)? as i64, 0, MOST_GROUPS)
}

impl Dialects {
    pub(super) fn wonder(&mut self, call: &mut Call<'_>) -> Result<(), Refusal> {
        let message = call.message;
        let path = message.address.strip_prefix("/WONDER/").unwrap_or(&message.address);
        match path {
            "/CoRGII/source/pos" => self.wonder_source("position3D", call),
            "listener/position" => {
                let [_, x, y] = message.numbers()?;
                call.stand(Section::Seat, [x, y, call.knobs(Section::Seat, keys::STANCE_X)[2]]);
                Ok(())
            }
            "group/position" => self.move_group(call),
            "group/deactivate" => {
                let group = group_number(call, 0)?;
                self.wonder.group_points.remove(&group);
                let members = self.wonder.sources.iter_mut().filter(|it| it.group == group);
                members.for_each(|source| source.group = 0);
                Ok(())
            }
            // These only tell WONDER's own editor what to draw.
            "group/activate" | "group/color" => group_number(call, 0).map(drop),
            _ => self.wonder_source(path.strip_prefix("source/").ok_or(Refusal::Unknown)?, call),
        }
    }

    fn wonder_source(&mut self, method: &str, call: &mut Call<'_>) -> Result<(), Refusal> {
        let (message, first) = (call.message, self.options.offset as usize);
        let id = message.number(0)? as i64;
        let object = Refusal::index("source", id, first, self.wonder.sources.len())?;
        let source = &mut self.wonder.sources[object];
        match method {
            "activate" | "deactivate" => {
                call.switch(Section::Strip(object), keys::MUTE, method == "deactivate");
            }
            "position" | "position3D" => {
                let [_, x, y] = message.numbers()?;
                let is_flat = method == "position";
                let z = if is_flat { 0.0 } else { message.number(3)? };
                read_timing(call, if is_flat { 3 } else { 4 })?;
                (source.point, source.is_led) = (Some(bounded(x, y, z)), true);
                self.place_source(object, call);
            }
            "angle" => {
                let angle = wrap_degrees(message.number(1)?);
                read_timing(call, 2)?;
                source.angle = Some(angle);
                let azimuth = wrap_degrees(angle - 90.0);
                call.turn(Section::Wave(object), keys::FOCUS_ANGLE, azimuth, Blend::Angle);
                if source.is_plane {
                    self.place_source(object, call);
                }
            }
            "type" => {
                source.is_plane = message.number(1)? == 0.0;
                call.switch(Section::Wave(object), keys::PLANE, source.is_plane);
                self.place_source(object, call);
            }
            "name" => call.edit(Edit::Name(object, call.label(1)?)),
            "color" => {
                let [_, red, green, blue] = message.numbers()?;
                call.edit(Edit::Colour(object, [red, green, blue].map(|it| it as u8)));
            }
            "dopplerEffect" => {
                call.switch(Section::Propagation(object), keys::DOPPLER, message.number(1)? != 0.0);
            }
            "groupID" | "groupId" => source.group = group_number(call, 1)?,
            "rotationDirection" | "scalingDirection" => {}
            _ => return Err(Refusal::Unknown),
        }
        Ok(())
    }

    /// A plane wave comes from the direction of its object, which is opposite to its angle.
    fn place_source(&mut self, object: usize, call: &mut Call<'_>) {
        let place = match self.wonder.sources[object] {
            Source { is_plane: true, angle: Some(angle), point, .. } => {
                let distance = point.map(|point| point.length().max(1.0));
                let coordinates = [Some(wrap_degrees(angle + 90.0)), Some(0.0), distance];
                Place { is_polar: true, coordinates }
            }
            Source { point: Some(point), .. } => {
                Place { is_polar: false, coordinates: point.to_array().map(Some) }
            }
            _ => return,
        };
        self.adm.forget_place(object);
        call.change(Change::Place { object, place });
    }

    /// Members move as far as their group does. WONDER's editor sends their positions itself, so
    /// those that have been sent one since the group's last are left alone.
    fn move_group(&mut self, call: &mut Call<'_>) -> Result<(), Refusal> {
        let (group, [_, x, y]) = (group_number(call, 0)?, call.message.numbers()?);
        read_timing(call, 3)?;
        let point = bounded(x, y, 0.0);
        let step = self.wonder.group_points.insert(group, point).map(|old| point - old);
        for object in 0..self.wonder.sources.len() {
            let source = &mut self.wonder.sources[object];
            if group == 0 || source.group != group || std::mem::take(&mut source.is_led) {
                continue;
            }
            if let Some(step) = step {
                let old = source.point.unwrap_or_else(|| call.known.scene.position(object).point());
                source.point = Some(old + step);
                self.place_source(object, call);
            }
        }
        Ok(())
    }
}

/// Such that sums and lengths stay finite.
fn bounded(x: f64, y: f64, z: f64) -> DVec3 {
    [x, y, z].map(|it| it.clamp(-1e9, 1e9)).into()
}
