//! ADM-OSC 1.0. Its distances are shares of each object's `dmax`, and its values are clamped.

use periphon_engine::console::Section;
use periphon_engine::{DVec3, Position};

use super::native::coordinates;
use super::{Call, Dialects, floats, tracker};
use crate::{Argument, Blend, Change, Edit, Message, Place, Refusal, Scene, keys};

const MOST_DMAX_METRES: f64 = 10_000.0;
/// What stands for a distance of 0 where it is divided by.
const LEAST_METRES: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) enum Adm {
    /// Whether it is polar, the first coordinate, and how many.
    Place(bool, usize, usize),
    Width,
    Gain,
    Mute,
    Name,
    Dref,
    Dmax,
    /// The first coordinate, and how many.
    ListenerPoint(usize, usize),
    /// Likewise.
    ListenerAngles(usize, usize),
    Program,
}

/// The listener's single values are not in the specification, but its Python package sends them.
pub(super) const ADDRESSES: &[(&str, Adm)] = &[
    ("/adm/obj/1/azim", Adm::Place(true, 0, 1)),
    ("/adm/obj/1/elev", Adm::Place(true, 1, 1)),
    ("/adm/obj/1/dist", Adm::Place(true, 2, 1)),
    ("/adm/obj/1/aed", Adm::Place(true, 0, 3)),
    ("/adm/obj/1/x", Adm::Place(false, 0, 1)),
    ("/adm/obj/1/y", Adm::Place(false, 1, 1)),
    ("/adm/obj/1/z", Adm::Place(false, 2, 1)),
    ("/adm/obj/1/xy", Adm::Place(false, 0, 2)),
    ("/adm/obj/1/xyz", Adm::Place(false, 0, 3)),
    ("/adm/obj/1/w", Adm::Width),
    ("/adm/obj/1/gain", Adm::Gain),
    ("/adm/obj/1/mute", Adm::Mute),
    ("/adm/obj/1/name", Adm::Name),
    ("/adm/obj/1/dref", Adm::Dref),
    ("/adm/obj/1/dmax", Adm::Dmax),
    ("/adm/lis/xyz", Adm::ListenerPoint(0, 3)),
    ("/adm/lis/x", Adm::ListenerPoint(0, 1)),
    ("/adm/lis/y", Adm::ListenerPoint(1, 1)),
    ("/adm/lis/z", Adm::ListenerPoint(2, 1)),
    ("/adm/lis/ypr", Adm::ListenerAngles(0, 3)),
    ("/adm/lis/yaw", Adm::ListenerAngles(0, 1)),
    ("/adm/lis/pitch", Adm::ListenerAngles(1, 1)),
    ("/adm/lis/roll", Adm::ListenerAngles(2, 1)),
    ("/adm/env/change", Adm::Program),
];

#[derive(Clone, Copy, Default)]
struct Object {
    dmax: Option<f64>,
    dref: Option<f64>,
    /// The lengths that it was last sent, as shares. A new `dmax` scales them.
    lengths: Option<Place>,
}

pub(super) struct State {
    objects: Box<[Object]>,
    /// As they were last sent. The pitch may be beyond 90 degrees, which that of a knob is not.
    angles: [f64; 3],
    program: String,
}

impl State {
    pub(super) fn new(objects: usize) -> Self {
        let objects = vec![Object::default(); objects].into();
        Self { objects, angles: [0.0; 3], program: String::new() }
    }

    /// For an object that another dialect has placed.
    pub(super) fn forget_place(&mut self, object: usize) {
        self.objects[object].lengths = None;
    }
}

fn is_length(is_polar: bool, axis: usize) -> bool {
    !is_polar || axis == 2
}

fn clamped(is_polar: bool, axis: usize, value: f64) -> f64 {
    match (is_polar, axis) {
        (true, 0) => value.clamp(-180.0, 180.0),
        (true, 1) => value.clamp(-90.0, 90.0),
        (true, _) => value.clamp(0.0, 1.0),
        (false, _) => value.clamp(-1.0, 1.0),
    }
}

fn map(place: Place, change: impl Fn(usize, f64) -> Option<f64>) -> Place {
    Place { coordinates: [0, 1, 2].map(|axis| change(axis, place.coordinates[axis]?)), ..place }
}

impl Dialects {
    fn dmax(&self, object: usize) -> f64 {
        self.adm.objects[object].dmax.unwrap_or(self.options.adm_size)
    }

    /// The share of `dmax` within which the level is constant. Until either is sent, that is the
    /// scene's own reference distance.
    fn dref(&self, object: usize, scene: &dyn Scene) -> f64 {
        match self.adm.objects[object] {
            Object { dref: None, dmax: None, .. } => {
                (scene.knob(Section::Distance, keys::REFERENCE) / self.dmax(object)).min(1.0)
            }
            Object { dref, .. } => dref.unwrap_or(1.0),
        }
    }

    /// The listener has no `dmax`. It is in the objects' room, if they all agree on its size.
    fn listener_unit(&self) -> f64 {
        let mut sizes = self.adm.objects.iter().map(|object| object.dmax);
        let shared = sizes.next().flatten().filter(|&first| sizes.all(|it| it == Some(first)));
        shared.unwrap_or(self.options.adm_size).max(LEAST_METRES)
    }

    fn normalized(&self, object: usize, position: Position, is_polar: bool) -> [f64; 3] {
        let (values, dmax) = (coordinates(position, is_polar), self.dmax(object).max(LEAST_METRES));
        let unit = |axis| if is_length(is_polar, axis) { dmax } else { 1.0 };
        [0, 1, 2].map(|axis| clamped(is_polar, axis, values[axis] / unit(axis)))
    }

    /// The ADM-OSC message that puts an object at `position`. It is polar, so that an object beyond
    /// its `dmax` keeps its direction.
    pub fn adm_position_message(&self, object: usize, position: Position) -> Message {
        let address = format!("/adm/obj/{}/aed", self.number(object));
        Message::new(address, floats(&self.normalized(object, position, true)))
    }

    pub(super) fn adm(
        &mut self,
        method: Adm,
        object: usize,
        call: &mut Call<'_>,
    ) -> Result<(), Refusal> {
        if call.is_query() {
            return self.answer_adm(method, object, call);
        }
        let (strip, value) = (Section::Strip(object), || call.message.number(0));
        match method {
            Adm::Place(is_polar, first, count) => {
                let place = call.place(is_polar, first, count)?;
                let place = map(place, |axis, value| Some(clamped(is_polar, axis, value)));
                let kept = &mut self.adm.objects[object].lengths;
                let mut lengths = map(place, |axis, it| is_length(is_polar, axis).then_some(it));
                if let Some(old) = kept.filter(|old| old.is_polar == is_polar) {
                    let either = |axis: usize| lengths.coordinates[axis].or(old.coordinates[axis]);
                    lengths.coordinates = [0, 1, 2].map(either);
                }
                *kept = Some(lengths);
                self.place_scaled(object, place, call);
                self.set_reference(object, call);
            }
            Adm::Width => {
                call.turn(strip, keys::SPREAD, 360.0 * value()?.clamp(0.0, 1.0), Blend::Linear);
            }
            Adm::Gain => {
                let level_db = keys::level_db(value()?.clamp(0.0, keys::MOST_GAIN));
                call.turn(strip, keys::GAIN, level_db, Blend::Level);
            }
            Adm::Mute => call.switch(strip, keys::MUTE, value()? >= 0.5),
            Adm::Name => call.name(object)?,
            Adm::Dref => {
                self.adm.objects[object].dref = Some(value()?.clamp(0.0, 1.0));
                self.set_reference(object, call);
            }
            Adm::Dmax => {
                let (old, new) = (self.dmax(object), value()?.clamp(0.0, MOST_DMAX_METRES));
                self.adm.objects[object].dmax = Some(new);
                self.set_reference(object, call);
                // Something else may have moved the object since.
                if let Some(lengths) = self.adm.objects[object].lengths.filter(|_| new != old) {
                    self.place_scaled(object, lengths, call);
                }
            }
            Adm::ListenerPoint(first, count) => {
                let (section, place) = (self.tracked(call.known), call.place(false, first, count)?);
                for (axis, share) in place.coordinates.into_iter().enumerate() {
                    let Some(share) = share else { continue };
                    let metres = share.clamp(-1.0, 1.0) * self.listener_unit();
                    call.turn(section, keys::STANCE_X + axis, metres, Blend::Linear);
                }
            }
            Adm::ListenerAngles(first, count) => {
                let (sent, old) = (call.place(false, first, count)?.coordinates, self.adm.angles);
                self.adm.angles =
                    [0, 1, 2].map(|it| sent[it].unwrap_or(old[it]).clamp(-180.0, 180.0));
                self.turn_head(self.adm.angles, call);
            }
            Adm::Program => {
                self.adm.program = call.label(0)?;
                call.edit(Edit::Program(self.adm.program.clone()));
            }
        }
        Ok(())
    }

    fn place_scaled(&self, object: usize, place: Place, call: &mut Call<'_>) {
        let unit = |axis| if is_length(place.is_polar, axis) { self.dmax(object) } else { 1.0 };
        call.change(Change::Place { object, place: map(place, |axis, it| Some(it * unit(axis))) });
    }

    /// `dref` is a radius, but at 1 the level is constant in the whole world, to the cube's corners.
    /// So it goes with each place, which also brings it back after a reload.
    fn set_reference(&self, object: usize, call: &mut Call<'_>) {
        let Object { dmax, dref, lengths } = self.adm.objects[object];
        if dmax.or(dref).is_none() {
            return;
        }
        let dref = dref.unwrap_or(1.0);
        let point =
            lengths.filter(|it| !it.is_polar && dref == 1.0).map_or([None; 3], |it| it.coordinates);
        let point = DVec3::from(point.map(Option::unwrap_or_default)).abs();
        let stretch = if point == DVec3::ZERO { 1.0 } else { point.length() / point.max_element() };
        let metres = dref * self.dmax(object) * stretch;
        call.change(Change::Reference { object, metres: metres.max(LEAST_METRES) });
    }

    fn answer_adm(&self, method: Adm, object: usize, call: &mut Call<'_>) -> Result<(), Refusal> {
        let (scene, head) = (call.known.scene, self.tracked(call.known));
        let knob = |knob: usize| scene.knob(Section::Strip(object), knob);
        match method {
            Adm::Place(is_polar, first, count) => {
                let values = self.normalized(object, scene.position(object), is_polar);
                call.answer_floats(&values[first..][..count]);
            }
            Adm::Width => call.answer_floats(&[knob(keys::SPREAD) / 360.0]),
            Adm::Gain => call.answer_floats(&[keys::gain(knob(keys::GAIN))]),
            Adm::Mute => call.answer = Some(vec![Argument::Int(knob(keys::MUTE) as i32)]),
            Adm::Name => call.name(object)?,
            Adm::Dref => call.answer_floats(&[self.dref(object, scene)]),
            Adm::Dmax => call.answer_floats(&[self.dmax(object)]),
            Adm::ListenerPoint(first, count) => {
                let share = |metres: f64| (metres / self.listener_unit()).clamp(-1.0, 1.0);
                call.answer_floats(&call.knobs(head, keys::STANCE_X).map(share)[first..][..count]);
            }
            Adm::ListenerAngles(first, count) => {
                let (now, sent) = (call.knobs(head, keys::STANCE_YAW), self.adm.angles);
                let angles = if now == tracker::upright(sent) { sent } else { now };
                call.answer_floats(&angles[first..][..count]);
            }
            Adm::Program => call.answer = Some(vec![self.adm.program.as_str().into()]),
        }
        Ok(())
    }
}
