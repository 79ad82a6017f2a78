//! What OSC has written, on top of controls that come from elsewhere.

mod follow;

use periphon_engine::console::{Console, Section, Strip};
use periphon_engine::{Attenuation, Controls, ObjectControls, Position, Response};

use self::follow::{Mask, PLACE, distance, follow_strip, merged, place, stance, take};
use crate::{Extras, Scene, keys};

#[derive(Clone, Copy, Default, PartialEq)]
struct ObjectMasks {
    strip: Mask,
    wave: Mask,
    propagation: Mask,
    /// Whether its motion or its pair has been written.
    is_carried: bool,
    /// Whether its controls are silent only for a mute, so that its level is kept here.
    starts_muted: bool,
}

#[derive(Clone, Default)]
struct Masks {
    listener: Mask,
    seat: Mask,
    head: Mask,
    acoustics: Mask,
    master: bool,
    distance: Mask,
    speakers: bool,
}

/// A [`Scene`] in which each value follows the controls until it is first written.
///
/// In every tick: write the controls afresh, [`follow`](Self::follow) them, change the overlay, and
/// [`apply`](Self::apply) it. Only `new` and `clone` allocate.
#[derive(Clone)]
pub struct Overlay {
    console: Console,
    /// What the console comes to.
    own: Controls,
    is_stale: bool,
    /// Whether anything has been written.
    is_used: bool,
    /// What each object was last given to follow.
    followed: Box<[Option<ObjectControls>]>,
    objects: Box<[ObjectMasks]>,
    masks: Masks,
    extras: Extras,
}

impl Overlay {
    /// For the engine's first `objects` objects, and a layout of `outputs` channels.
    pub fn new(objects: usize, outputs: usize) -> Self {
        Self {
            console: Console::new(objects, outputs),
            own: Controls::new(objects),
            is_stale: true,
            is_used: false,
            followed: vec![None; objects].into(),
            objects: vec![ObjectMasks::default(); objects].into(),
            masks: Masks::default(),
            extras: Extras::new(objects, outputs),
        }
    }

    /// Every knob as it stands.
    pub fn console(&self) -> &Console {
        &self.console
    }

    /// For the knobs that controls do not tell of, such as those of the rig.
    pub fn console_mut(&mut self) -> &mut Console {
        self.is_stale = true;
        &mut self.console
    }

    /// Lets every value follow the controls again.
    pub fn release(&mut self) {
        for object in &mut self.console.objects {
            (object.strip, object.motion.shape) = (Strip::default(), periphon_engine::Figure::Off);
        }
        self.console.pairs.fill(Default::default());
        self.console.groups.fill(Default::default());
        self.console.speakers.fill(Default::default());
        self.followed.fill(None);
        self.objects.fill(ObjectMasks::default());
        self.extras.release_gains();
        self.extras.release_references();
        (self.masks, self.is_used) = (Masks::default(), false);
    }

    /// Takes from `controls` the values that have not been written.
    pub fn follow(&mut self, controls: &Controls) {
        let (console, masks) = (&mut self.console, &self.masks);
        take(&mut console.listener, stance(&controls.listener), masks.listener);
        take(&mut console.seat, stance(&controls.seat), masks.seat);
        take(&mut console.head, controls.head, masks.head);
        take(&mut console.acoustics, controls.acoustics, masks.acoustics);
        if !masks.master {
            console.master.gain = keys::level_db(controls.master_gain);
        }
        let objects = console.objects.iter_mut().zip(&self.objects).zip(&mut self.followed);
        for (((object, masks), followed), given) in objects.zip(&controls.objects) {
            if followed.as_ref() != Some(given) {
                let kept = masks.strip | Mask::from(masks.starts_muted) << keys::GAIN;
                follow_strip(&mut object.strip, given, kept);
                take(&mut object.wave, given.wave, masks.wave);
                take(&mut object.propagation, given.propagation, masks.propagation);
                *followed = Some(*given);
                self.is_stale |= *masks != ObjectMasks::default();
            }
        }
    }

    /// The same for the distance law that objects share, which controls have only for each.
    pub fn follow_attenuation(&mut self, shared: &Attenuation) {
        take(&mut self.console.distance, distance(shared), self.masks.distance);
    }

    /// Takes note of an object that is muted, and of its level, which its controls have lost.
    pub fn follow_mute(&mut self, object: usize, gain: f64) {
        let strip = &mut self.console.objects[object].strip;
        (strip.mute, strip.gain) = (true, keys::level_db(gain));
        (self.objects[object].starts_muted, self.is_stale) = (true, true);
    }

    /// `given`, with the parts of the distance law that have been written here.
    pub fn attenuation(&self, given: Attenuation) -> Attenuation {
        match self.masks.distance {
            0 => given,
            mask => merged(given, self.console.distance.attenuation(), mask),
        }
    }

    /// Writes to `controls` the values that have been written here.
    pub fn apply(&mut self, controls: &mut Controls) {
        if self.is_used {
            match std::mem::take(&mut self.is_stale) {
                true => self.console.control(&controls.transport, &mut self.own),
                false => self.console.advance(&controls.transport, &mut self.own),
            }
            self.apply_shared(controls);
            self.apply_objects(controls);
        }
        self.extras.apply(controls);
    }

    fn apply_shared(&self, controls: &mut Controls) {
        let (console, masks) = (&self.console, &self.masks);
        if masks.listener | masks.seat != 0 {
            (controls.listener, controls.seat) = (console.listener.pose(), console.seat.pose());
            controls.listener_response = Response::Glide;
        }
        (controls.head, controls.acoustics) = (console.head, console.acoustics);
        if masks.master {
            controls.master_gain = self.own.master_gain;
        }
        if masks.speakers {
            let gains = controls.output_gains.iter_mut().zip(console.output_gains());
            gains.for_each(|(target, gain)| *target = gain);
        }
    }

    fn apply_objects(&self, controls: &mut Controls) {
        let sources = self.own.objects.iter().zip(&self.objects).zip(self.console.heard());
        for (target, ((own, masks), is_heard)) in controls.objects.iter_mut().zip(sources) {
            let has = |knob: usize| masks.strip >> knob & 1 == 1;
            if self.masks.distance != 0 {
                target.attenuation =
                    merged(target.attenuation, own.attenuation, self.masks.distance);
            }
            if has(keys::GAIN) || masks.starts_muted || !is_heard {
                (target.gain, target.response) = (own.gain, Response::Glide);
            }
            if *masks == ObjectMasks::default() {
                continue;
            }
            if masks.strip & PLACE != 0 || has(keys::GROUP) || masks.is_carried {
                target.position = own.position;
            }
            if has(keys::LFE_SEND) {
                target.lfe_gain = own.lfe_gain;
            }
            if has(keys::ROUTE) || has(keys::SPEAKER) {
                target.routing = own.routing;
            }
            (target.wave, target.propagation) = (own.wave, own.propagation);
            (target.spread_degrees, target.response) = (own.spread_degrees, Response::Glide);
        }
    }
}

impl Scene for Overlay {
    fn knob(&self, section: Section, knob: usize) -> f64 {
        self.console.knobs(section).get(knob)
    }

    fn set_knob(&mut self, section: Section, knob: usize, value: f64) {
        self.console.knobs_mut(section).set(knob, value);
        (self.is_used, self.is_stale) = (true, true);
        let (bit, masks) = (Mask::checked_shl(1, knob as u32).unwrap_or(0), &mut self.masks);
        match section {
            Section::Strip(object) => {
                self.objects[object].strip |= bit;
                // The end of a solo brings the others back, which must be smooth too.
                if self.console.objects[object].strip.solo {
                    self.objects.iter_mut().for_each(|it| it.strip |= 1 << keys::MUTE);
                }
            }
            Section::Wave(object) => self.objects[object].wave |= bit,
            Section::Propagation(object) => self.objects[object].propagation |= bit,
            Section::Motion(object) => self.objects[object].is_carried = true,
            Section::Pair(pair) => {
                self.objects[2 * pair..][..2].iter_mut().for_each(|it| it.is_carried = true);
            }
            Section::Listener => masks.listener |= bit,
            Section::Seat => masks.seat |= bit,
            Section::Head => masks.head |= bit,
            Section::Acoustics => masks.acoustics |= bit,
            Section::Master => masks.master = true,
            Section::Distance => masks.distance |= bit,
            Section::Speaker(_) => masks.speakers = true,
            _ => {}
        }
    }

    fn position(&self, object: usize) -> Position {
        self.console.objects[object].strip.position()
    }

    fn set_position(&mut self, object: usize, position: Position) {
        place(&mut self.console.objects[object].strip, position);
        self.objects[object].strip |= PLACE;
        (self.is_used, self.is_stale) = (true, true);
    }

    fn extras(&mut self) -> &mut Extras {
        &mut self.extras
    }
}
