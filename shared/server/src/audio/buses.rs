//! Where sounds are summed on their way into the engine.
//!
//! Each bus is one object of the engine. The first go straight to the layout's channels: a sound
//! whose renderer only pans is mixed into those, and costs the engine nothing. The others are
//! places, which the engine renders. All sounds that stand at one point share a place.

use std::collections::VecDeque;
use std::ops::Range;

use periphon_dsp::kernels::{Ramp, mix_ramp};
use periphon_engine::{
    Attenuation, Controls, Engine, ObjectControls, Position, Routing, TICK_SAMPLES,
};

/// Where one channel of a sound is.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Spot {
    pub(crate) position: Position,
    pub(crate) spread_degrees: f64,
}

#[derive(Clone)]
#[repr(align(64))]
struct Samples([f32; TICK_SAMPLES]);

#[derive(Clone, Default)]
struct Place {
    spot: Spot,
    routes: u32,
}

pub(super) struct Buses {
    samples: Box<[Samples]>,
    is_used: Box<[bool]>,
    /// The engine's object that the first bus feeds.
    first_object: usize,
    channels: usize,
    places: Box<[Place]>,
    /// The one that has been free for longest comes first, since its tail is the most likely over.
    free: VecDeque<usize>,
    last_found: usize,
    /// The objects that have been placed in this tick, for a cluster's nodes.
    pub(super) placed: Vec<(usize, ObjectControls)>,
    has_news: bool,
    attenuation: Attenuation,
}

impl Buses {
    pub(super) fn new(first_object: usize, channels: usize, places: usize) -> Self {
        Self {
            samples: vec![Samples([0.0; TICK_SAMPLES]); channels + places].into(),
            is_used: vec![false; channels + places].into(),
            first_object,
            channels,
            places: vec![Place::default(); places].into(),
            free: (channels..channels + places).collect(),
            last_found: 0,
            placed: Vec::with_capacity(places),
            has_news: true,
            attenuation: Attenuation::default(),
        }
    }

    pub(super) fn begin_tick(&mut self) {
        self.is_used.fill(false);
        self.placed.clear();
    }

    #[inline]
    pub(super) fn add(&mut self, bus: usize, samples: &[f32], ramp: Ramp) {
        let sum = &mut self.samples[bus].0;
        if !std::mem::replace(&mut self.is_used[bus], true) {
            sum.fill(0.0);
        }
        mix_ramp(&mut sum[ramp.elapsed..], samples, ramp);
    }

    /// A part of this tick, for one of the engine's objects.
    #[inline]
    pub(super) fn input(&self, object: usize, span: Range<usize>) -> Option<&[f32]> {
        let bus = object.checked_sub(self.first_object)?;
        self.is_used[bus].then(|| &self.samples[bus].0[span])
    }

    pub(super) fn attenuation(&self) -> &Attenuation {
        &self.attenuation
    }

    pub(super) fn set_attenuation(&mut self, attenuation: Attenuation) {
        (self.attenuation, self.has_news) = (attenuation, true);
    }

    fn controls(&self, bus: usize) -> ObjectControls {
        let mut controls = ObjectControls::default();
        match self.place(bus) {
            Some(Place { spot, .. }) => {
                (controls.position, controls.spread_degrees) = (spot.position, spot.spread_degrees);
                controls.attenuation = self.attenuation;
            }
            None => controls.routing = Routing::Speaker(bus as u16),
        }
        controls
    }

    pub(super) fn control(&mut self, controls: &mut Controls) {
        if std::mem::take(&mut self.has_news) {
            for (bus, object) in controls.objects[self.first_object..].iter_mut().enumerate() {
                *object = self.controls(bus);
            }
        }
    }

    fn place(&self, bus: usize) -> Option<&Place> {
        self.places.get(bus.checked_sub(self.channels)?)
    }

    /// `None` for the bus of a channel.
    pub(super) fn spot(&self, bus: usize) -> Option<Spot> {
        self.place(bus).map(|place| place.spot)
    }

    pub(super) fn is_shared(&self, bus: usize) -> bool {
        self.place(bus).is_some_and(|place| place.routes > 1)
    }

    /// The place that is in use at `spot`.
    pub(super) fn find(&mut self, spot: Spot) -> Option<usize> {
        let is_there = |place: &Place| place.routes > 0 && place.spot == spot;
        if !self.places.get(self.last_found).is_some_and(is_there) {
            self.last_found = self.places.iter().position(is_there)?;
        }
        Some(self.channels + self.last_found)
    }

    /// Puts a free place at `spot`, without a glide. It must be joined.
    pub(super) fn open(&mut self, spot: Spot, engine: &mut Engine) -> Option<usize> {
        let bus = self.free.pop_front()?;
        self.places[bus - self.channels].spot = spot;
        let (object, controls) = (self.first_object + bus, self.controls(bus));
        engine.place(object, &controls);
        if self.placed.len() < self.placed.capacity() {
            self.placed.push((object, controls));
        }
        Some(bus)
    }

    pub(super) fn shift(&mut self, bus: usize, spot: Spot) {
        (self.places[bus - self.channels].spot, self.has_news) = (spot, true);
    }

    pub(super) fn join(&mut self, bus: usize) {
        if let Some(index) = bus.checked_sub(self.channels) {
            self.places[index].routes += 1;
        }
    }

    pub(super) fn leave(&mut self, bus: usize) {
        if let Some(index) = bus.checked_sub(self.channels) {
            self.places[index].routes -= 1;
            if self.places[index].routes == 0 {
                self.free.push_back(bus);
            }
        }
    }
}
