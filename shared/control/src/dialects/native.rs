//! `/periphon/...`: every setting under its parameter ID, in the units of the editor.

use periphon_dsp::units::wrap_degrees;
use periphon_engine::Position;
use periphon_engine::console::{Route, Section};
use periphon_engine::knobs::{Knob, Knobs, Scale, Value};

use super::table::{knob_address, renumbered};
use super::{Call, Dialects, Known, floats, tracker};
use crate::keys::MOST_GAIN;
use crate::{Argument, Blend, Change, Edit, Message, Place, Refusal, keys};

#[derive(Clone, Copy)]
pub(super) enum Native {
    /// By its place in the table.
    Setting(usize),
    /// Whether it is polar, the first coordinate, and how many.
    Place(bool, usize, usize),
    Name,
    Gains,
    Point(Section),
    Angles(Section),
    Quaternion(Section),
    /// A knob of the tracker's settings.
    Tracker(usize),
}

/// Those that are not generated from knobs.
pub(super) const ADDRESSES: &[(&str, Native)] = &[
    ("/periphon/object/1/aed", Native::Place(true, 0, 3)),
    ("/periphon/object/1/xyz", Native::Place(false, 0, 3)),
    ("/periphon/object/1/xy", Native::Place(false, 0, 2)),
    ("/periphon/object/1/name", Native::Name),
    ("/periphon/object/1/gains", Native::Gains),
    ("/periphon/listener/xyz", Native::Point(Section::Listener)),
    ("/periphon/listener/ypr", Native::Angles(Section::Listener)),
    ("/periphon/listener/quaternion", Native::Quaternion(Section::Listener)),
    ("/periphon/seat/xyz", Native::Point(Section::Seat)),
    ("/periphon/seat/ypr", Native::Angles(Section::Seat)),
    ("/periphon/seat/quaternion", Native::Quaternion(Section::Seat)),
];

/// The first argument as a value of `knob`: a number, or the name of a choice.
pub(crate) fn read_value(knob: &Knob, message: &Message) -> Result<f64, Refusal> {
    if let (Scale::Choice(names), Ok(text)) = (knob.scale, message.text(0)) {
        let index = names.iter().position(|name| name.eq_ignore_ascii_case(text.trim()));
        let refusal = || format!("`{text}` is no choice here; give one of {}", names.join(", "));
        return index.map(|index| index as f64).ok_or_else(|| Refusal::Invalid(refusal()));
    }
    let value = message.number(0)?;
    let wraps = Blend::of(knob) == Blend::Angle && value.abs() > 180.0;
    Ok(knob.scale.nearest(if wraps { wrap_degrees(value) } else { value }))
}

pub(super) fn write_value(knob: &Knob, value: f64) -> Vec<Argument> {
    match knob.scale {
        Scale::Choice(names) => vec![names[knob.scale.nearest(value) as usize].into()],
        scale if scale.is_stepped() => vec![Argument::Int(value as i32)],
        _ => floats(&[value]),
    }
}

/// The coordinates of a position, with the azimuth between -180 and 180.
pub(super) fn coordinates(position: Position, is_polar: bool) -> [f64; 3] {
    let [a, b, c] = Place { is_polar, coordinates: [None; 3] }.of(position);
    [if is_polar && a.abs() > 180.0 { wrap_degrees(a) } else { a }, b, c]
}

impl Call<'_> {
    /// The arguments as `count` coordinates from the `first` on.
    pub(super) fn place(
        &self,
        is_polar: bool,
        first: usize,
        count: usize,
    ) -> Result<Place, Refusal> {
        let mut coordinates = [None; 3];
        for (argument, coordinate) in coordinates[first..][..count].iter_mut().enumerate() {
            *coordinate = Some(self.message.number(argument)?);
        }
        Ok(Place { is_polar, coordinates })
    }

    pub(super) fn name(&mut self, object: usize) -> Result<(), Refusal> {
        match self.is_query() {
            true => {
                self.answer = Some(vec![self.known.project.object(object).name.as_str().into()])
            }
            false => self.edit(Edit::Name(object, self.label(0)?)),
        }
        Ok(())
    }

    /// Puts the listener or the seat at a point.
    pub(super) fn stand(&mut self, section: Section, point: [f64; 3]) {
        for (axis, value) in point.into_iter().enumerate() {
            self.turn(section, keys::STANCE_X + axis, value.clamp(-1e9, 1e9), Blend::Linear);
        }
    }

    /// Gives it a yaw, a pitch and a roll.
    pub(super) fn face(&mut self, section: Section, angles: [f64; 3]) {
        for (axis, value) in tracker::upright(angles).into_iter().enumerate() {
            self.turn(section, keys::STANCE_YAW + axis, value, Blend::Angle);
        }
    }
}

impl Dialects {
    pub(super) fn native(
        &mut self,
        method: Native,
        index: usize,
        call: &mut Call<'_>,
    ) -> Result<(), Refusal> {
        if call.is_query() {
            return self.answer_native(method, index, call);
        }
        let message = call.message;
        match method {
            Native::Setting(setting) => {
                let setting = &self.table.settings[setting];
                let value = read_value(&setting.knob, message)?;
                call.seconds = message.seconds(1)?;
                let section = renumbered(setting.section, index).0;
                call.turn(section, setting.index, value, Blend::of(&setting.knob));
            }
            Native::Place(is_polar, first, count) => {
                let place = call.place(is_polar, first, count)?;
                call.seconds = message.seconds(count)?;
                self.adm.forget_place(index);
                call.change(Change::Place { object: index, place });
            }
            Native::Name => call.name(index)?,
            Native::Gains => self.set_gains(index, call)?,
            Native::Point(section) => {
                call.seconds = message.seconds(3)?;
                call.stand(section, message.numbers()?);
            }
            Native::Angles(section) => {
                call.seconds = message.seconds(3)?;
                call.face(section, message.numbers()?);
            }
            Native::Quaternion(section) => {
                call.seconds = message.seconds(4)?;
                call.face(section, tracker::angles_of_quaternion(message.numbers()?)?);
            }
            Native::Tracker(knob) => {
                let tracker = &mut self.options.tracker;
                tracker.set(knob, read_value(&tracker.describe()[knob], message)?);
            }
        }
        Ok(())
    }

    fn set_gains(&self, object: usize, call: &mut Call<'_>) -> Result<(), Refusal> {
        let (count, outputs) = (call.message.arguments.len(), self.table.outputs);
        if count > outputs {
            return Err(Refusal::Invalid(format!("give at most {outputs} gains, not {count}")));
        }
        let gain = |index| Ok(call.message.number(index)?.clamp(-MOST_GAIN, MOST_GAIN) as f32);
        let gains = (0..count).map(gain).collect::<Result<Vec<f32>, Refusal>>()?;
        for (channel, &gain) in gains.iter().enumerate() {
            call.change(Change::Gain { object, channel, gain });
        }
        call.turn(Section::Strip(object), keys::ROUTE, Route::Gains.to_number(), Blend::Step);
        call.edit(Edit::Gains(object, gains));
        Ok(())
    }

    fn answer_native(
        &self,
        method: Native,
        index: usize,
        call: &mut Call<'_>,
    ) -> Result<(), Refusal> {
        let Known { scene, project, .. } = *call.known;
        call.answer = Some(match method {
            Native::Setting(setting) => {
                let setting = &self.table.settings[setting];
                let value = scene.knob(renumbered(setting.section, index).0, setting.index);
                write_value(&setting.knob, value)
            }
            Native::Place(is_polar, first, count) => {
                floats(&coordinates(scene.position(index), is_polar)[first..][..count])
            }
            Native::Name => return call.name(index),
            Native::Gains => project.object(index).gains.iter().map(|&it| it.into()).collect(),
            Native::Point(section) => floats(&call.knobs(section, keys::STANCE_X)),
            Native::Angles(section) => floats(&call.knobs(section, keys::STANCE_YAW)),
            Native::Quaternion(section) => {
                floats(&tracker::quaternion_of_angles(call.knobs(section, keys::STANCE_YAW)))
            }
            Native::Tracker(knob) => {
                let tracker = &self.options.tracker;
                write_value(&tracker.describe()[knob], tracker.get(knob))
            }
        });
        Ok(())
    }

    /// The message that puts an object at `position`, in metres and in the position's own form.
    pub fn position_message(&self, object: usize, position: Position) -> Message {
        let is_polar = matches!(position, Position::Polar { .. });
        let (number, form) = (self.number(object), if is_polar { "aed" } else { "xyz" });
        let address = format!("/periphon/object/{number}/{form}");
        Message::new(address, floats(&coordinates(position, is_polar)))
    }

    /// The message that has the effect of `change` on a scene that it has not yet been made to, or
    /// on the same scene afterwards. A gain vector is told of once, whole, as the project has it.
    pub fn describe(&self, change: &Change, known: &Known<'_>) -> Option<Message> {
        match *change {
            Change::Place { object, place } => {
                Some(self.position_message(object, place.over(known.scene.position(object))))
            }
            Change::Knob { section, knob, value, .. } => {
                let (model, index) = renumbered(section, 0);
                let mut settings = self.table.settings.iter();
                let setting = settings.find(|it| (it.section, it.index) == (model, knob))?;
                let is_object = section.prefixes()[0].starts_with("object");
                let index = if is_object { self.number(index) - 1 } else { index };
                let address = knob_address(renumbered(section, index).0, &setting.knob.key);
                Some(Message::new(address, write_value(&setting.knob, value)))
            }
            Change::Gain { object, channel: 0, .. } => {
                let gains = known.project.object(object).gains.iter().map(|&gain| gain.into());
                let address = format!("/periphon/object/{}/gains", self.number(object));
                Some(Message::new(address, gains.collect::<Vec<Argument>>()))
            }
            Change::Gain { .. } | Change::Reference { .. } => None,
        }
    }
}
