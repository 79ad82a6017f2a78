//! Head trackers: their addresses, their signs, and recentring.

use glam::{DMat3, DQuat, EulerRot};
use periphon_dsp::units::wrap_degrees;
use periphon_engine::Pose;
use periphon_engine::console::Section;
use periphon_engine::knobs::{Scale, Value};

use super::{Call, Dialects, Known, Outcome};
use crate::{Due, Message, Refusal};

periphon_engine::choices! {
    /// The signs that a tracker sends.
    pub enum Preset {
        /// Positive is left, up, and right ear down, as in ADM-OSC. It suits opentrack too.
        Standard = "standard",
        /// Positive pitch is down, as set up for SPARTA.
        Sparta = "sparta",
        /// The scene's rotation, which is against the head's, as set up for IEM's SceneRotator.
        Iem = "iem",
        /// Positive yaw is right, as on a compass.
        Compass = "compass",
    }
}

periphon_engine::choices! {
    /// The pose that a tracker turns.
    pub enum Tracked {
        /// The seat under virtual speakers and crosstalk cancellation, and otherwise the listener.
        Auto = "auto",
        /// The listener in the scene.
        Listener = "listener",
        /// The real place among the speakers.
        Seat = "seat",
    }
}

periphon_engine::knobs! {
    /// How a head tracker is understood.
    #[derive(Copy)]
    pub struct Tracker {
        /// The signs that the tracker sends. Standard: positive is left, up and right ear down.
        /// Sparta: pitch is down. Iem: it sends the scene's rotation. Compass: yaw is right.
        preset: Preset = Preset::Standard, "Preset", Preset::SCALE, "";
        /// Switch it on if sounds turn with you, twice as fast, as you look left and right.
        invert_yaw: bool = false, "Invert Yaw", Scale::Switch, "";
        /// Switch it on if sounds rise as you look up.
        invert_pitch: bool = false, "Invert Pitch", Scale::Switch, "";
        /// Switch it on if the scene leans with you as you tilt your head.
        invert_roll: bool = false, "Invert Roll", Scale::Switch, "";
        /// What the tracker turns. Auto takes the seat under virtual speakers and crosstalk
        /// cancellation, and otherwise the listener.
        target: Tracked = Tracked::Auto, "Turns", Tracked::SCALE, "";
    }
}

#[derive(Default)]
pub(super) struct State {
    /// As they were sent, for trackers that send one at a time.
    angles: [f64; 3],
    quaternion: [f64; 4],
    /// The head's yaw, pitch and roll, before recentring.
    reading: [f64; 3],
    /// The reading that is straight ahead.
    centre: Option<[f64; 3]>,
    /// What it last turned.
    turned: Option<Section>,
    messages: u64,
}

fn rotation([yaw, pitch, roll]: [f64; 3]) -> DMat3 {
    Pose { yaw, pitch, roll, ..Pose::default() }.rotation()
}

fn angles(rotation: DMat3) -> [f64; 3] {
    <[f64; 3]>::from(rotation.to_euler(EulerRot::ZXY)).map(f64::to_degrees)
}

/// The same orientation, with each angle in the range of its knob.
pub(super) fn upright(angles: [f64; 3]) -> [f64; 3] {
    let wrap = |angle: f64| if angle.abs() > 180.0 { wrap_degrees(angle) } else { angle };
    match angles.map(wrap) {
        [yaw, pitch, roll] if pitch.abs() > 90.0 => {
            [yaw + 180.0, 180.0 - pitch, roll + 180.0].map(wrap)
        }
        angles => angles,
    }
}

/// From w, x, y and z, with x right, y front and z up.
pub(super) fn angles_of_quaternion([w, x, y, z]: [f64; 4]) -> Result<[f64; 3], Refusal> {
    let unit = glam::DVec4::new(x, y, z, w).try_normalize();
    let unit = unit.ok_or_else(|| Refusal::Invalid("give a quaternion of length 1".into()))?;
    Ok(angles(DMat3::from_quat(DQuat::from_vec4(unit))))
}

pub(super) fn quaternion_of_angles(angles: [f64; 3]) -> [f64; 4] {
    let [x, y, z, w] = DQuat::from_mat3(&rotation(angles)).to_array();
    [w, x, y, z]
}

impl Preset {
    fn of_angles(self, [yaw, pitch, roll]: [f64; 3]) -> [f64; 3] {
        match self {
            Self::Standard => [yaw, pitch, roll],
            Self::Sparta => [yaw, -pitch, roll],
            Self::Iem => [-yaw, pitch, -roll],
            Self::Compass => [-yaw, pitch, roll],
        }
    }

    /// A quaternion has the axes of ambisonics: x front, y left and z up. A compass's are x front,
    /// y right and z down.
    fn of_quaternion(self, [w, x, y, z]: [f64; 4]) -> Result<[f64; 3], Refusal> {
        angles_of_quaternion(match self {
            Self::Standard | Self::Sparta => [w, -y, x, z],
            Self::Iem => [w, y, -x, -z],
            Self::Compass => [w, y, x, -z],
        })
    }
}

impl Dialects {
    /// How many times a tracker has been heard from, for an activity light.
    pub fn tracker_messages(&self) -> u64 {
        self.tracker.messages
    }

    /// Makes the way that the tracker last pointed straight ahead.
    pub fn recentre(&mut self, known: &Known<'_>, outcome: &mut Outcome) {
        self.tracker.centre = Some(self.tracker.reading);
        let message = &Message::new("", []);
        let mut call = Call { message, known, outcome, due: Due::Now, seconds: 0.0, answer: None };
        call.face(self.tracked(known), [0.0; 3]);
    }

    pub(super) fn tracked(&self, known: &Known<'_>) -> Section {
        match (self.options.tracker.target, known.tracks_seat) {
            (Tracked::Seat, _) | (Tracked::Auto, true) => Section::Seat,
            _ => Section::Listener,
        }
    }

    /// A pose that the tracker has left, as when a monitor is switched on, faces the front again.
    pub(super) fn turn_head(&mut self, angles: [f64; 3], call: &mut Call<'_>) {
        let section = self.tracked(call.known);
        if let Some(old) = self.tracker.turned.replace(section).filter(|&old| old != section) {
            call.face(old, [0.0; 3]);
        }
        self.tracker.messages += 1;
        call.face(section, angles);
    }

    pub(super) fn track(&mut self, call: &mut Call<'_>) -> Result<(), Refusal> {
        let (message, settings, state) = (call.message, self.options.tracker, &mut self.tracker);
        let path = message.address.strip_prefix("/SceneRotator").unwrap_or(&message.address);
        let among = |names: &[&str]| names.iter().position(|name| *name == path);
        let reading = if let Some(axis) = among(&["/yaw", "/pitch", "/roll"]) {
            state.angles[axis] = message.number(0)?;
            settings.preset.of_angles(state.angles)
        } else if let Some(part) = among(&["/qw", "/qx", "/qy", "/qz"]) {
            state.quaternion[part] = message.number(0)?;
            settings.preset.of_quaternion(state.quaternion)?
        } else {
            match path {
                "/ypr" => {
                    state.angles = message.numbers()?;
                    settings.preset.of_angles(state.angles)
                }
                "/quaternion" | "/quaternions" => {
                    settings.preset.of_quaternion(message.numbers()?)?
                }
                // opentrack's axes are x right, y up and z back.
                "/bridge/quat" => {
                    let [w, x, y, z] = message.numbers()?;
                    angles_of_quaternion([w, x, -z, y])?
                }
                // A button sends 1 as it is pressed, and 0 as it is let go.
                "/periphon/tracker/recentre" | "/periphon/tracker/recenter" => {
                    if message.number(0) != Ok(0.0) {
                        self.recentre(call.known, call.outcome);
                    }
                    return Ok(());
                }
                _ => return Err(Refusal::Unknown),
            }
        };
        let inverted = [settings.invert_yaw, settings.invert_pitch, settings.invert_roll];
        let signed =
            [0, 1, 2].map(|axis| if inverted[axis] { -reading[axis] } else { reading[axis] });
        state.reading = upright(signed);
        // The centre's yaw is a turn of the room, and its pitch and roll are how the tracker sits
        // on the head. So one is undone before the reading, and the others after it.
        let head = state.centre.map_or(state.reading, |[yaw, pitch, roll]| {
            let mount = rotation([0.0, pitch, roll]);
            angles(rotation([-yaw, 0.0, 0.0]) * rotation(state.reading) * mount.transpose())
        });
        self.turn_head(head, call);
        Ok(())
    }
}
