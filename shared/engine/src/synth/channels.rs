//! What the sixteen MIDI channels remember: controllers, pedals, bend ranges and MPE zones.

use crate::processor::Expression;

const MPE_BEND_SEMITONES: f32 = 48.0;
const BEND_RANGE: [u8; 2] = [0, 0];
const MPE_CONFIGURATION: [u8; 2] = [0, 6];
const NO_PARAMETER: [u8; 2] = [127, 127];

/// What a player's hands do to a note.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Touch {
    pub(super) semitones: f32,
    pub(super) volume: f32,
    pub(super) pan: f32,
    pub(super) wheel: f32,
    pub(super) pressure: f32,
    pub(super) brightness: f32,
    pub(super) expression: f32,
}

impl Touch {
    pub(super) const NEUTRAL: Self = Self {
        semitones: 0.0,
        volume: 1.0,
        pan: 0.0,
        wheel: 0.0,
        pressure: 0.0,
        brightness: 0.0,
        expression: 0.0,
    };

    pub(super) fn set(&mut self, expression: Expression, value: f32) {
        let (field, low, high) = match expression {
            Expression::Volume => (&mut self.volume, 0.0, 4.0),
            Expression::Pan => (&mut self.pan, -1.0, 1.0),
            Expression::Tuning => (&mut self.semitones, -120.0, 120.0),
            Expression::Vibrato => (&mut self.wheel, 0.0, 1.0),
            Expression::Expression => (&mut self.expression, 0.0, 1.0),
            Expression::Brightness => (&mut self.brightness, 0.0, 1.0),
            Expression::Pressure => (&mut self.pressure, 0.0, 1.0),
        };
        if !value.is_nan() {
            *field = value.clamp(low, high);
        }
    }

    /// Both at once.
    #[inline]
    pub(super) fn and(self, other: Self) -> Self {
        Self {
            semitones: self.semitones + other.semitones,
            volume: self.volume * other.volume,
            pan: (self.pan + other.pan).clamp(-1.0, 1.0),
            wheel: self.wheel.max(other.wheel),
            pressure: self.pressure.max(other.pressure),
            brightness: self.brightness.max(other.brightness),
            expression: self.expression.max(other.expression),
        }
    }

    /// All but `left` of the way to `aim`.
    #[inline]
    pub(super) fn towards(self, aim: Self, left: f32) -> Self {
        let near = |from: f32, to: f32| {
            if (from - to).abs() < 1e-6 { to } else { to + (from - to) * left }
        };
        Self {
            semitones: near(self.semitones, aim.semitones),
            volume: near(self.volume, aim.volume),
            pan: near(self.pan, aim.pan),
            wheel: near(self.wheel, aim.wheel),
            pressure: near(self.pressure, aim.pressure),
            brightness: near(self.brightness, aim.brightness),
            expression: near(self.expression, aim.expression),
        }
    }
}

#[derive(Clone, Copy)]
struct Channel {
    touch: Touch,
    /// From -1 to 1.
    bend: f32,
    bend_semitones: f32,
    /// CC 7 and CC 11, from 0 to 1.
    levels: [f32; 2],
    is_pedal_down: bool,
    /// The registered parameter that data entry goes to.
    parameter: [u8; 2],
}

#[derive(Clone)]
pub(super) struct Channels {
    channels: [Channel; 16],
    /// How many member channels the lower and the upper MPE zone have.
    zones: [usize; 2],
    /// The knobs that the above began from.
    pub(super) knobs: (u32, bool),
}

impl Channels {
    pub(super) fn new(bend_range: u32, is_mpe: bool) -> Self {
        let channel = Channel {
            touch: Touch::NEUTRAL,
            bend: 0.0,
            bend_semitones: 0.0,
            levels: [1.0; 2],
            is_pedal_down: false,
            parameter: NO_PARAMETER,
        };
        let mut channels = Self { channels: [channel; 16], zones: [0; 2], knobs: (0, false) };
        channels.configure(bend_range, is_mpe);
        channels
    }

    /// A turned knob overrides what messages have set.
    pub(super) fn configure(&mut self, bend_range: u32, is_mpe: bool) {
        if is_mpe != self.knobs.1 {
            self.zones = [if is_mpe { 15 } else { 0 }, 0];
        }
        self.knobs = (bend_range, is_mpe);
        self.reset_bend_ranges();
    }

    fn reset_bend_ranges(&mut self) {
        for channel in 0..16 {
            let is_member = self.manager(channel).is_some();
            let semitones = if is_member { MPE_BEND_SEMITONES } else { self.knobs.0 as f32 };
            self.channels[usize::from(channel)].bend_semitones = semitones;
        }
    }

    /// The channel that acts on all of the MPE zone in which `channel` is a member.
    #[inline]
    pub(super) fn manager(&self, channel: u8) -> Option<u8> {
        let channel = usize::from(channel);
        let is_upper = (15 - self.zones[1]..15).contains(&channel);
        (1..=self.zones[0]).contains(&channel).then_some(0).or(is_upper.then_some(15))
    }

    /// Whether a message on `sender` acts on the notes of `channel`.
    pub(super) fn reaches(&self, sender: u8, channel: u8) -> bool {
        sender == channel || self.manager(channel) == Some(sender)
    }

    pub(super) fn is_pedal_down(&self, channel: u8) -> bool {
        let is_down = |channel: u8| self.channels[usize::from(channel)].is_pedal_down;
        is_down(channel) || self.manager(channel).is_some_and(is_down)
    }

    /// Levels follow General MIDI: 40 log10 of the controller's share.
    #[inline]
    pub(super) fn touch(&self, channel: u8) -> Touch {
        let it = &self.channels[usize::from(channel)];
        let volume = (it.levels[0] * it.levels[1]).powi(2);
        Touch { semitones: it.bend * it.bend_semitones, volume, ..it.touch }
    }

    pub(super) fn bend(&mut self, channel: u8, low: u8, high: u8) {
        let offset = f32::from(high) * 128.0 + f32::from(low) - 8192.0;
        self.channels[usize::from(channel)].bend =
            offset / if offset > 0.0 { 8191.0 } else { 8192.0 };
    }

    pub(super) fn press(&mut self, channel: u8, value: u8) {
        self.channels[usize::from(channel)].touch.pressure = f32::from(value) / 127.0;
    }

    pub(super) fn control(&mut self, channel: u8, controller: u8, value: u8) {
        let (it, share) = (&mut self.channels[usize::from(channel)], f32::from(value) / 127.0);
        match (controller, it.parameter) {
            (1, _) => it.touch.wheel = share,
            (2, _) => it.touch.expression = share,
            (7, _) => it.levels[0] = share,
            (10, _) => it.touch.pan = ((f32::from(value) - 64.0) / 63.0).max(-1.0),
            (11, _) => it.levels[1] = share,
            (64, _) => it.is_pedal_down = value >= 64,
            (74, _) => it.touch.brightness = share,
            (98 | 99, _) => it.parameter = NO_PARAMETER,
            (100, _) => it.parameter[1] = value,
            (101, _) => it.parameter[0] = value,
            (121, _) => {
                // Reset All Controllers leaves volume, pan and the registered parameters alone.
                it.touch = Touch { pan: it.touch.pan, ..Touch::NEUTRAL };
                (it.bend, it.levels[1], it.is_pedal_down) = (0.0, 1.0, false);
                it.parameter = NO_PARAMETER;
            }
            (6, BEND_RANGE) => self.set_bend_range(channel, value.into()),
            (38, BEND_RANGE) => {
                let semitones = it.bend_semitones.floor() + f32::from(value.min(99)) / 100.0;
                self.set_bend_range(channel, semitones);
            }
            (6, MPE_CONFIGURATION) if channel == 0 || channel == 15 => {
                let (zone, members) = (usize::from(channel == 15), usize::from(value.min(15)));
                self.zones[zone] = members;
                if members > 0 {
                    self.zones[1 - zone] =
                        self.zones[1 - zone].min(14usize.saturating_sub(members));
                }
                self.reset_bend_ranges();
            }
            _ => {}
        }
    }

    /// The members of a zone share one range.
    fn set_bend_range(&mut self, sender: u8, semitones: f32) {
        let manager = self.manager(sender);
        for channel in 0..16 {
            if channel == sender || (manager.is_some() && self.manager(channel) == manager) {
                self.channels[usize::from(channel)].bend_semitones = semitones;
            }
        }
    }
}
