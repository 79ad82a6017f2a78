//! What a rig must have room for, so that whatever is off costs nothing.

use serde::{Deserialize, Serialize};

use super::shoebox::image_count;
use super::{Acoustics, Propagation};
use crate::{Controls, ObjectControls, Routing};

/// Which objects need what of propagation and rooms. The default needs nothing.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct AcousticNeeds {
    pub(super) objects: Vec<ObjectNeeds>,
    pub(super) shared: SharedNeeds,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SharedNeeds {
    /// The length of the reverb's tail, which only tells the rig's tail until it has played.
    pub(super) reverb_seconds: Option<f64>,
    pub(super) images: usize,
    pub(super) walls: usize,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct ObjectNeeds {
    pub(super) is_changed: bool,
    /// The time that Doppler delays it by.
    pub(super) doppler_seconds: Option<f64>,
    /// How long its last reflection comes after the direct sound.
    pub(super) echo_seconds: Option<f64>,
    /// The true time of travel, if it is heard in a room.
    pub(super) travel_seconds: f64,
}

impl ObjectNeeds {
    fn of(object: &ObjectControls, controls: &Controls) -> Self {
        if object.routing != Routing::Position {
            return Self::default();
        }
        let Propagation { doppler, doppler_amount, occlusion, obstruction, cone, room_db, .. } =
            object.propagation;
        let Acoustics { speed_of_sound, air, room, shoebox, walls } = &controls.acoustics;
        let has_mirrors = shoebox.enabled || !walls.is_empty();
        let is_in_room = room_db > Propagation::NO_ROOM_DB && (room.enabled || has_mirrors);
        let is_shaded = occlusion > 0.0 || obstruction > 0.0 || cone.inner < 360.0;
        if !(doppler || is_in_room || is_shaded || air.absorption || !walls.is_empty()) {
            return Self::default();
        }
        let listener = controls.listener.position;
        let seconds = |metres: f64| match metres / speed_of_sound {
            seconds @ 0.0.. => seconds.min(AcousticNeeds::LONGEST_DELAY_SECONDS),
            _ => 0.0,
        };
        let distance = object.position.point().distance(listener);
        let echo_metres = || {
            let furthest =
                walls.iter().map(|wall| wall.x1.hypot(wall.y1).max(wall.x2.hypot(wall.y2)));
            let by_walls = furthest.map(|metres| 2.0 * (metres + listener.length()));
            by_walls.fold(shoebox.longest_detour(), f64::max)
        };
        Self {
            is_changed: true,
            doppler_seconds: doppler.then(|| seconds(distance * doppler_amount)),
            echo_seconds: (is_in_room && has_mirrors).then(|| seconds(echo_metres())),
            travel_seconds: if is_in_room { seconds(distance) } else { 0.0 },
        }
    }

    /// How long its delay line is. `renderer_delays` by the time of travel, as `wfs` does.
    pub(super) fn line_seconds(&self, renderer_delays: bool) -> Option<f64> {
        let travel = (renderer_delays && self.travel_seconds > 0.0).then_some(self.travel_seconds);
        let direct = most(self.doppler_seconds, travel);
        direct
            .or(self.echo_seconds)
            .map(|_| direct.unwrap_or(0.0) + self.echo_seconds.unwrap_or(0.0))
    }
}

impl SharedNeeds {
    fn of(acoustics: &Acoustics) -> Self {
        Self {
            reverb_seconds: acoustics.room.enabled.then(|| acoustics.room.reverb().tail_seconds()),
            images: if acoustics.shoebox.enabled {
                image_count(acoustics.shoebox.order)
            } else {
                0
            },
            walls: acoustics.walls.len(),
        }
    }
}

fn most(a: Option<f64>, b: Option<f64>) -> Option<f64> {
    if a < b { b } else { a }
}

impl AcousticNeeds {
    /// No sound is delayed for longer on its direct way.
    pub const LONGEST_DELAY_SECONDS: f64 = 60.0;

    /// Just what `controls` need.
    pub fn of(controls: &Controls) -> Self {
        let mut needs = Self::default();
        needs.include(controls);
        needs
    }

    /// Grows to serve `controls` as well.
    pub fn include(&mut self, controls: &Controls) {
        let (shared, own) = (SharedNeeds::of(&controls.acoustics), self.shared);
        self.shared = SharedNeeds {
            reverb_seconds: most(own.reverb_seconds, shared.reverb_seconds),
            images: own.images.max(shared.images),
            walls: own.walls.max(shared.walls),
        };
        for (index, object) in controls.objects.iter().enumerate() {
            let new = ObjectNeeds::of(object, controls);
            if new.is_changed {
                self.objects.resize(self.objects.len().max(index + 1), ObjectNeeds::default());
                let own = self.objects[index];
                self.objects[index] = ObjectNeeds {
                    is_changed: true,
                    doppler_seconds: most(own.doppler_seconds, new.doppler_seconds),
                    echo_seconds: most(own.echo_seconds, new.echo_seconds),
                    travel_seconds: own.travel_seconds.max(new.travel_seconds),
                };
            }
        }
    }

    /// With room for objects to move and rooms to grow, so that a live front end seldom rebuilds.
    #[must_use]
    pub fn with_headroom(mut self) -> Self {
        let roomy = |seconds: f64, least: f64| {
            (2.0 * seconds).log2().ceil().exp2().clamp(least, Self::LONGEST_DELAY_SECONDS)
        };
        for object in self.objects.iter_mut().filter(|object| object.is_changed) {
            object.doppler_seconds = object.doppler_seconds.map(|seconds| roomy(seconds, 1.0));
            object.echo_seconds = object.echo_seconds.map(|seconds| roomy(seconds, 0.25));
            object.travel_seconds = roomy(object.travel_seconds, 0.5);
        }
        self
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.objects.is_empty()
    }

    /// It does not allocate.
    pub(crate) fn serve(&self, controls: &Controls, renderer_delays: bool) -> bool {
        let (shared, own) = (SharedNeeds::of(&controls.acoustics), self.shared);
        (own.reverb_seconds.is_some() || shared.reverb_seconds.is_none())
            && (own.images >= shared.images && own.walls >= shared.walls)
            && controls.objects.iter().enumerate().all(|(index, object)| {
                let new = ObjectNeeds::of(object, controls);
                let own = self.objects.get(index).copied().unwrap_or_default();
                own.is_changed >= new.is_changed
                    && own.doppler_seconds >= new.doppler_seconds
                    && own.echo_seconds >= new.echo_seconds
                    && (own.travel_seconds >= new.travel_seconds || !renderer_delays)
            })
    }
}
