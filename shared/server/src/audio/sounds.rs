//! All the sounds that clients have started, and what is still to be done to them.

use periphon_control::Timeline;
use periphon_dsp::GlideRate;
use periphon_dsp::kernels::prefetch;
use periphon_dsp::panning::Gains;
use periphon_engine::processor::Transport;
use periphon_engine::{Attenuation, Controls, Engine, Panner, Pose, TICK_SAMPLES};
use rtrb::Producer;

use super::Notice;
use super::buses::Buses;
use super::cruise::Cruise;
use super::steering::Room;
use super::voice::{Action, MOST_LANES, Scratch, Voice};
use crate::limits::{MOST_SOUNDS, MOST_WAITING_ORDERS};
use crate::show::Shape;

/// As for the engine's objects.
const GLIDE_SECONDS: f64 = 0.008;
/// Thousands of sounds do not fit the cache, so each is fetched this many turns before its own, and
/// what it points to half as many.
const LOOKAHEAD: usize = 8;

/// Names a sound. A slot is used again, but never with the same serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Handle {
    pub(crate) serial: u64,
    pub(crate) slot: usize,
}

#[derive(Default)]
struct Slot {
    voice: Option<Box<Voice>>,
    /// While there is one, the voice lags behind.
    cruise: Option<Cruise>,
    serial: u64,
    waiting: usize,
}

impl Slot {
    fn holds(&self, sound: Handle) -> bool {
        self.voice.is_some() && self.serial == sound.serial
    }

    /// The voice, brought up to date.
    fn awake(&mut self) -> Option<&mut Voice> {
        let voice = self.voice.as_deref_mut()?;
        self.cruise.take().into_iter().for_each(|cruise| voice.take_over(cruise));
        Some(voice)
    }

    fn voice_in_charge(&self) -> Option<&Voice> {
        self.voice.as_deref().filter(|_| self.cruise.is_none())
    }
}

pub(super) struct Sounds {
    pub(super) buses: Buses,
    pub(super) panner: Option<Panner>,
    slots: Box<[Slot]>,
    /// The slots of the sounds that have begun. Only these cost time.
    active: Vec<usize>,
    /// Those that have ended in this tick, in the same order.
    ended: Vec<usize>,
    waiting: Timeline<(Handle, Action)>,
    targets: Gains,
    scratch: Box<Scratch>,
    rate: GlideRate,
    epoch: u32,
    listener: Pose,
    is_in_open_air: bool,
    transport: Transport,
}

impl Sounds {
    pub(super) fn new(shape: &Shape) -> Self {
        let ticks_a_second = f64::from(shape.sample_rate) / TICK_SAMPLES as f64;
        Self {
            buses: Buses::new(shape.objects, shape.layout_channels, shape.places),
            panner: None,
            slots: std::iter::repeat_with(Slot::default).take(MOST_SOUNDS).collect(),
            active: Vec::with_capacity(MOST_SOUNDS),
            ended: Vec::with_capacity(MOST_SOUNDS),
            waiting: Timeline::new(MOST_WAITING_ORDERS),
            targets: Gains::new(shape.layout_channels + shape.places),
            scratch: Box::new([[0.0; TICK_SAMPLES]; MOST_LANES]),
            rate: GlideRate::new(GLIDE_SECONDS, ticks_a_second),
            epoch: 0,
            listener: Pose::default(),
            is_in_open_air: true,
            transport: Transport::default(),
        }
    }

    pub(super) fn count(&self) -> usize {
        self.active.len()
    }

    /// Takes a sound into a slot that is free. It waits for [`Action::Begin`].
    pub(super) fn add(&mut self, sound: Handle, voice: Box<Voice>) {
        self.slots[sound.slot] =
            Slot { voice: Some(voice), cruise: None, serial: sound.serial, waiting: 0 };
    }

    /// Hands `action` back if the sound is over.
    pub(super) fn schedule(
        &mut self,
        sample: u64,
        sound: Handle,
        action: Action,
    ) -> Option<Action> {
        if !self.slots[sound.slot].holds(sound) {
            return Some(action);
        }
        self.slots[sound.slot].waiting += 1;
        self.waiting.push(sample, (sound, action)).err().map(|(_, action)| action)
    }

    /// Makes every sound find its gains again.
    pub(super) fn steer_anew(&mut self) {
        self.epoch = self.epoch.wrapping_add(1);
        self.panner.iter_mut().for_each(|panner| panner.hear_from(&self.listener));
    }

    /// Follows the scene from the next tick on.
    pub(super) fn follow(&mut self, controls: &Controls, attenuation: Attenuation) {
        let it = &controls.acoustics;
        let is_in_open_air =
            !(it.air.absorption || it.room.enabled || it.shoebox.enabled) && it.walls.is_empty();
        if attenuation != *self.buses.attenuation() {
            self.buses.set_attenuation(attenuation);
            self.steer_anew();
        }
        let has_moved = controls.listener != self.listener;
        self.listener = controls.listener;
        if is_in_open_air != self.is_in_open_air || (has_moved && self.panner.is_some()) {
            self.is_in_open_air = is_in_open_air;
            self.steer_anew();
        }
        self.transport = controls.transport;
    }

    /// Fills the buses for the tick that begins at `now`.
    pub(super) fn play_tick(
        &mut self,
        now: u64,
        engine: &mut Engine,
        notices: &mut Producer<Notice>,
    ) {
        let Self { buses, slots, active, ended, waiting, targets, scratch, transport, .. } = self;
        buses.begin_tick();
        let panner = self.panner.as_mut().filter(|_| self.is_in_open_air);
        let mut room = Room { buses, engine, panner, epoch: self.epoch, rate: self.rate, targets };
        let end = now + TICK_SAMPLES as u64;
        while let Some((due, (sound, mut action))) = waiting.pop_before(end) {
            let slot = &mut slots[sound.slot];
            if let Some(voice) = slot.awake() {
                let is_active = |voice: &Voice| voice.has_begun() || voice.ending.is_some();
                let (was_active, time) = (is_active(voice), due.max(now));
                voice.play_until(time, &mut room, scratch, transport);
                voice.act(&mut action, due, time);
                if !was_active && is_active(voice) {
                    active.push(sound.slot);
                }
                slot.waiting -= 1;
            }
            _ = notices.push(Notice::Spent(action));
        }
        for (turn, &index) in active.iter().enumerate() {
            let later = |turns: usize| active.get(turn + turns).map(|&index| &slots[index]);
            later(LOOKAHEAD).and_then(Slot::voice_in_charge).into_iter().for_each(prefetch);
            if let Some(slot) = later(LOOKAHEAD / 2) {
                slot.cruise.iter().for_each(Cruise::prefetch);
                slot.voice_in_charge().into_iter().for_each(Voice::prefetch);
            }
            let slot = &mut slots[index];
            if let Some(cruise) = slot.cruise.as_mut().filter(|it| it.goes_on(room.epoch)) {
                cruise.play(room.buses);
                continue;
            }
            let sound = Handle { serial: slot.serial, slot: index };
            let Some(voice) = slot.awake() else { continue };
            voice.play_until(end, &mut room, scratch, transport);
            if voice.ending.is_some() {
                voice.steering.leave(room.buses);
                ended.push(index);
                continue;
            }
            if voice.steering.has_just_been_crowded() {
                _ = notices.push(Notice::Crowded(sound));
            }
            slot.cruise = voice.cruise(room.epoch);
        }
        if !ended.is_empty() {
            self.retire(notices);
        }
    }

    fn retire(&mut self, notices: &mut Producer<Notice>) {
        let Self { slots, active, ended, waiting, .. } = self;
        let mut has_orphans = false;
        let mut leaving = ended.iter().peekable();
        active.retain(|index| leaving.next_if_eq(&index).is_none());
        for index in ended.drain(..) {
            let slot = &mut slots[index];
            let sound = Handle { serial: slot.serial, slot: index };
            has_orphans |= slot.waiting > 0;
            slot.voice.take().into_iter().for_each(|it| _ = notices.push(Notice::Ended(sound, it)));
        }
        if has_orphans {
            // What waits for a sound that is over would otherwise hold its share of the limit.
            waiting.remove(
                |(sound, _)| !slots[sound.slot].holds(*sound),
                |(_, action)| _ = notices.push(Notice::Spent(action)),
            );
        }
    }
}
