//! The gains that take the channels of one sound to the buses.

use periphon_dsp::kernels::{Ramp, prefetch};
use periphon_dsp::panning::Gains;
use periphon_dsp::{Glide, GlideRate};
use periphon_engine::{Engine, Panner, Position, TICK_SAMPLES};

use super::buses::{Buses, Spot};
use super::cruise::{FixedRoute, MOST_ROUTES};

/// How many places one channel can be fading between.
const SPARE_ROUTES: usize = 4;

/// What the sounds share in one tick.
pub(super) struct Room<'a> {
    pub(super) buses: &'a mut Buses,
    pub(super) engine: &'a mut Engine,
    /// `None` if sounds need places.
    pub(super) panner: Option<&'a mut Panner>,
    /// Counts the changes of the panner, its listener and the attenuation.
    pub(super) epoch: u32,
    pub(super) rate: GlideRate,
    pub(super) targets: &'a mut Gains,
}

struct Route {
    /// The channel of the sound.
    lane: u32,
    bus: u32,
    /// At the start of the tick and at its end.
    gains: [f32; 2],
    glide: Glide,
    /// False while it fades out.
    is_wanted: bool,
}

pub(crate) struct Steering {
    routes: Vec<Route>,
    /// The room's epoch, once nothing is left to do in it.
    settled_in: Option<u32>,
    lanes: usize,
    /// A factor for each channel of the layout, lane after lane, in place of the position.
    matrix: Option<Box<[f32]>>,
    position: Position,
    goal: Position,
    frames_to_goal: u64,
    spread_degrees: f64,
    width_degrees: f64,
    has_begun: bool,
    /// Whether it has ever lacked a place.
    was_crowded: bool,
    has_complained: bool,
}

impl Steering {
    /// One metre in front. Two lanes stand `width_degrees` apart.
    pub(crate) fn new(lanes: usize, layout_channels: usize, width_degrees: f64) -> Self {
        Self {
            routes: Vec::with_capacity(lanes * (layout_channels + SPARE_ROUTES)),
            settled_in: None,
            lanes,
            matrix: None,
            position: Position::default(),
            goal: Position::default(),
            frames_to_goal: 0,
            spread_degrees: 0.0,
            width_degrees,
            has_begun: false,
            was_crowded: false,
            has_complained: false,
        }
    }

    /// Gives back the matrix that it no longer needs.
    pub(super) fn go_to(&mut self, goal: Position, frames: u64) -> Option<Box<[f32]>> {
        (self.goal, self.frames_to_goal, self.settled_in) = (goal, frames, None);
        if frames == 0 {
            self.position = goal;
        }
        self.matrix.take()
    }

    pub(super) fn swap_matrix(&mut self, matrix: &mut Option<Box<[f32]>>) {
        std::mem::swap(&mut self.matrix, matrix);
        self.settled_in = None;
    }

    pub(super) fn set_spread(&mut self, degrees: f64) {
        (self.spread_degrees, self.settled_in) = (degrees, None);
    }

    /// True once, after it has lacked a place.
    #[inline]
    pub(super) fn has_just_been_crowded(&mut self) -> bool {
        self.was_crowded && !std::mem::replace(&mut self.has_complained, true)
    }

    /// Finds the gains of this tick. False if the sound cannot begin, for lack of a place.
    #[inline]
    pub(super) fn begin_tick(&mut self, room: &mut Room<'_>) -> bool {
        self.settled_in == Some(room.epoch) || self.steer(room)
    }

    fn steer(&mut self, room: &mut Room<'_>) -> bool {
        let is_travelling = self.frames_to_goal > 0;
        if is_travelling {
            let share = TICK_SAMPLES as f64 / self.frames_to_goal as f64;
            self.position = towards(self.position, self.goal, share);
            self.frames_to_goal = self.frames_to_goal.saturating_sub(TICK_SAMPLES as u64);
        }
        let mut has_arrived = true;
        for lane in 0..self.lanes {
            room.targets.clear();
            has_arrived &= self.aim(lane, is_travelling, room);
            self.follow(lane as u32, room);
        }
        let is_at_rest = |route: &Route| {
            route.is_wanted
                && route.gains[0] == route.gains[1]
                && route.glide.rests_on(route.gains[1].into())
        };
        let is_settled = has_arrived && !is_travelling && self.routes.iter().all(is_at_rest);
        self.settled_in = is_settled.then_some(room.epoch);
        std::mem::replace(&mut self.has_begun, true) || has_arrived
    }

    /// Sets the room's targets. False if the lane is not where it should be.
    fn aim(&mut self, lane: usize, is_travelling: bool, room: &mut Room<'_>) -> bool {
        if let Some(matrix) = &self.matrix {
            let row = matrix.chunks(matrix.len() / self.lanes).nth(lane).unwrap_or_default();
            row.iter().enumerate().for_each(|(bus, &gain)| room.targets.add(bus, gain));
            return true;
        }
        let position = match self.lanes {
            1 => self.position,
            lanes => {
                self.position.turned(self.width_degrees * (0.5 - lane as f64 / (lanes - 1) as f64))
            }
        };
        if let Some(panner) = &mut room.panner {
            let law = room.buses.attenuation();
            panner.pan(position.point(), self.spread_degrees, law, room.targets);
            return true;
        }
        let spot = Spot { position, spread_degrees: self.spread_degrees };
        let bus = self.find_place(lane as u32, spot, is_travelling, room);
        bus.into_iter().for_each(|bus| room.targets.add(bus, 1.0));
        bus.and_then(|bus| room.buses.spot(bus)) == Some(spot)
    }

    fn find_place(
        &mut self,
        lane: u32,
        spot: Spot,
        is_travelling: bool,
        Room { buses, engine, .. }: &mut Room<'_>,
    ) -> Option<usize> {
        let has_room = self.routes.len() < self.routes.capacity();
        let own = self.routes.iter_mut().filter(|route| route.lane == lane && route.is_wanted);
        let Some((here, route)) =
            own.filter_map(|route| Some((buses.spot(route.bus as usize)?, route))).next()
        else {
            let bus = has_room.then(|| buses.find(spot).or_else(|| buses.open(spot, engine)))?;
            self.was_crowded |= bus.is_none();
            return bus;
        };
        let mut bus = route.bus as usize;
        if here == spot {
            return Some(bus);
        }
        if buses.is_shared(bus) {
            if let Some(there) = buses.find(spot).filter(|_| !is_travelling) {
                return Some(if has_room { there } else { bus });
            }
            // Two objects at one point sound like one, so the signal can change over at once.
            let Some(alone) = buses.open(here, engine) else {
                self.was_crowded = true;
                return Some(bus);
            };
            buses.leave(bus);
            buses.join(alone);
            (route.bus, bus) = (alone as u32, alone);
        }
        buses.shift(bus, spot);
        Some(bus)
    }

    /// Glides towards the room's targets.
    fn follow(&mut self, lane: u32, Room { buses, targets, rate, .. }: &mut Room<'_>) {
        let step = |route: &mut Route, target: f32| {
            route.gains = [route.gains[1], route.glide.step(target.into(), *rate) as f32];
            route.is_wanted = target != 0.0;
            route.is_wanted || route.gains != [0.0; 2]
        };
        self.routes.retain_mut(|route| {
            let stays = route.lane != lane || step(route, targets.take(route.bus as usize));
            if !stays {
                buses.leave(route.bus as usize);
            }
            stays
        });
        for (bus, target) in targets.iter().take(self.routes.capacity() - self.routes.len()) {
            let first = if self.has_begun { 0.0 } else { target };
            let (gains, glide) = ([first; 2], Glide::new(first.into()));
            let mut route = Route { lane, bus: bus as u32, gains, glide, is_wanted: true };
            step(&mut route, target);
            buses.join(bus);
            self.routes.push(route);
        }
    }

    /// The routes and their number, if they are few and at rest in `epoch`.
    pub(super) fn fixed_routes(
        &self,
        epoch: u32,
        first_channel: usize,
        gain: f32,
    ) -> Option<([FixedRoute; MOST_ROUTES], u8)> {
        if self.settled_in != Some(epoch) || self.routes.len() > MOST_ROUTES {
            return None;
        }
        let mut fixed = [FixedRoute::default(); MOST_ROUTES];
        for (fixed, route) in fixed.iter_mut().zip(&self.routes) {
            let channel = (first_channel + route.lane as usize).try_into().ok()?;
            *fixed = FixedRoute {
                channel,
                bus: route.bus.try_into().ok()?,
                gain: gain * route.gains[1],
            };
        }
        Some((fixed, self.routes.len() as u8))
    }

    #[inline]
    pub(super) fn prefetch(&self) {
        prefetch(&self.routes[..]);
    }

    /// Adds samples of a lane that begin `start` frames into the tick.
    #[inline]
    pub(super) fn mix(
        &self,
        lane: usize,
        samples: &[f32],
        start: usize,
        gain: f32,
        to: &mut Buses,
    ) {
        for route in self.routes.iter().filter(|route| route.lane as usize == lane) {
            let ramp = Ramp::new(gain * route.gains[0], gain * route.gains[1], TICK_SAMPLES, start);
            to.add(route.bus as usize, samples, ramp);
        }
    }

    pub(super) fn leave(&mut self, buses: &mut Buses) {
        self.routes.drain(..).for_each(|route| buses.leave(route.bus as usize));
    }
}

/// A share of the way, in the coordinates of the goal.
fn towards(from: Position, goal: Position, share: f64) -> Position {
    match goal {
        _ if share >= 1.0 => goal,
        Position::Cartesian(point) => Position::Cartesian(from.point().lerp(point, share)),
        Position::Polar { .. } => {
            let (from, to) = (from.polar_coordinates(), goal.polar_coordinates());
            let [azimuth, elevation, distance] =
                [0, 1, 2].map(|axis| from[axis] + (to[axis] - from[axis]) * share);
            Position::polar(azimuth, elevation, distance)
        }
    }
}
