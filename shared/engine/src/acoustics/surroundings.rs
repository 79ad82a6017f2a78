//! The air, the mirrors and the walls during one tick, which all objects share.

use glam::{DAffine3, DMat3, DVec3, IVec3};
use periphon_dsp::tone::{OCTAVE_HERTZ, Octaves};
use periphon_dsp::units::smooth_step;
use periphon_dsp::{Glide, GlideRate, air_absorption_db_per_metre};

use super::needs::SharedNeeds;
use super::screen::Screen;
use super::settings::adopt;
use super::shade::{FLAT, powers_from_db, times};
use super::shoebox::{image_count, images};
use super::track::Track;
use super::{Acoustics, Wall};
use crate::TICK_SAMPLES;
use crate::render::Voices;
use crate::smoothed::{GLIDE_SECONDS, glide_rate};

/// A shoebox's reflections fade over this distance outside it, in metres.
const DOORWAY: f64 = 0.5;
/// A jump is crossfaded over this time.
const FADE_SECONDS: f64 = 0.03;

/// A way to the listener by reflection.
#[derive(Clone, Copy, Default)]
pub(super) struct Mirror {
    /// Takes a source to its image.
    pub(super) to_image: DAffine3,
    pub(super) from_image: DAffine3,
    /// All zero if it is not in use.
    pub(super) powers: Octaves,
    /// The wall that it is, if it is not part of the shoebox.
    pub(super) wall: Option<usize>,
}

pub(super) struct Surroundings {
    pub(super) sample_rate: f64,
    pub(super) rate: GlideRate,
    pub(super) ticks_per_fade: u32,
    /// Whether the inner renderer delays by the time of travel where Doppler does not.
    pub(super) renderer_delays: bool,
    /// Within their ranges, but for the walls.
    pub(super) settings: Acoustics,
    walls: Box<[Wall]>,
    images: Box<[IVec3]>,
    /// The speed of sound, the size and centre of the shoebox, then five for each wall.
    glides: Box<[Glide]>,
    pub(super) speed_of_sound: f64,
    shoebox: [DVec3; 2],
    air_db_per_metre: Octaves,
    /// The shoebox's, then one for each wall.
    pub(super) mirrors: Box<[Mirror]>,
    screens: Vec<Screen>,
    pub(super) listener: Track,
    /// The engine's listener at the end of the tick.
    pub(super) head: DVec3,
    pub(super) to_head: DMat3,
    /// Whether anything at all is different from the tick before.
    pub(super) has_changed: bool,
    /// Whether delays must be crossfaded.
    pub(super) has_jumped: bool,
}

impl Surroundings {
    pub(super) fn new(needs: SharedNeeds, sample_rate: f64, renderer_delays: bool) -> Self {
        Self {
            sample_rate,
            rate: glide_rate(GLIDE_SECONDS, sample_rate),
            ticks_per_fade: (FADE_SECONDS * sample_rate / TICK_SAMPLES as f64).ceil() as u32,
            renderer_delays,
            settings: Acoustics::default(),
            walls: vec![Wall::default(); needs.walls].into(),
            images: images().take(needs.images).collect(),
            glides: vec![Glide::default(); 7 + 5 * needs.walls].into(),
            speed_of_sound: 0.0,
            shoebox: Default::default(),
            air_db_per_metre: Octaves::default(),
            mirrors: vec![Mirror::default(); needs.images + needs.walls].into(),
            screens: Vec::with_capacity(needs.walls),
            listener: Track::new(0.0, sample_rate),
            head: DVec3::ZERO,
            to_head: DMat3::IDENTITY,
            has_changed: true,
            has_jumped: false,
        }
    }

    pub(super) fn begin_tick(&mut self, voices: &Voices<'_>, is_first: bool) {
        let ([before, pose], controls) = (voices.listener, voices.controls);
        let is_new = is_first || controls.acoustics != self.settings;
        if is_new {
            self.adopt(&controls.acoustics);
        }
        let is_gliding = self.glide(if is_first { GlideRate::IMMEDIATE } else { self.rate });
        if is_new || is_gliding {
            self.prepare();
        }
        if is_first {
            self.listener.start(before.position);
        }
        self.listener.step(controls.listener.position, pose.position, controls.listener_response);
        if is_first || before != pose {
            (self.head, self.to_head) = (pose.position, pose.rotation().transpose());
        }
        self.has_jumped = is_gliding || self.listener.has_jumped;
        self.has_changed = is_new || is_gliding || before != pose || !self.listener.is_still();
    }

    fn adopt(&mut self, new: &Acoustics) {
        adopt(&mut self.settings, new);
        (self.settings.shoebox.absorption, self.settings.walls) =
            (new.shoebox.absorption, new.walls);
        for (own, new) in self.walls.iter_mut().zip(&*new.walls) {
            adopt(own, new);
            (own.absorption, own.transmission_db) = (new.absorption, new.transmission_db);
        }
        let air = self.settings.air;
        self.air_db_per_metre = OCTAVE_HERTZ
            .map(|hertz| air_absorption_db_per_metre(hertz, air.temperature, air.humidity) as f32);
    }

    /// Moves every length towards its setting. Whether any has moved.
    fn glide(&mut self, rate: GlideRate) -> bool {
        let Acoustics { speed_of_sound, shoebox, .. } = &self.settings;
        let shoebox = [shoebox.size(), shoebox.centre()].into_iter().flat_map(|it| it.to_array());
        let walls = self.walls.iter().flat_map(|it| [it.x1, it.y1, it.x2, it.y2, it.top]);
        let mut has_moved = false;
        for (glide, target) in
            self.glides.iter_mut().zip([*speed_of_sound].into_iter().chain(shoebox).chain(walls))
        {
            has_moved |= !glide.rests_on(target);
            glide.step(target, rate);
        }
        has_moved
    }

    fn prepare(&mut self) {
        let value = |index: usize| self.glides[index].value();
        self.speed_of_sound = value(0);
        self.shoebox = [[1, 2, 3], [4, 5, 6]].map(|indices| indices.map(value).into());
        let ([size, centre], shoebox) = (self.shoebox, &self.settings.shoebox);
        let (of_shoebox, of_walls) = self.mirrors.split_at_mut(self.images.len());
        for (index, (mirror, &image)) in of_shoebox.iter_mut().zip(&self.images).enumerate() {
            let flips = (1 - 2 * (image & 1)).as_dvec3();
            let translation = centre + image.as_dvec3() * size - flips * centre;
            let to_image =
                DAffine3::from_mat3_translation(DMat3::from_diagonal(flips), translation);
            let is_used = shoebox.enabled && index < image_count(shoebox.order);
            let powers = if is_used { shoebox.reflected(image) } else { [0.0; 9] };
            *mirror = Mirror { to_image, from_image: to_image.inverse(), powers, wall: None };
        }
        self.screens.clear();
        for (index, (mirror, wall)) in of_walls.iter_mut().zip(&self.walls).enumerate() {
            mirror.powers = [0.0; 9];
            if index < self.settings.walls.len() {
                let [x1, y1, x2, y2, top] = [0, 1, 2, 3, 4].map(|it| value(7 + 5 * index + it));
                let screen = Screen::new(&Wall { x1, y1, x2, y2, top, ..*wall });
                let to_image = screen.mirror();
                *mirror = Mirror {
                    to_image,
                    from_image: to_image,
                    powers: screen.reflected,
                    wall: Some(index),
                };
                self.screens.push(screen);
            }
        }
    }

    /// The share of the power that is left after a way through the air.
    pub(super) fn air(&self, metres: f64) -> Octaves {
        if !self.settings.air.absorption {
            return FLAT;
        }
        powers_from_db(|octave| -self.air_db_per_metre[octave] * metres as f32)
    }

    /// The share of the power that gets from `a` to `b`, through and around all walls but one.
    pub(super) fn past_walls(&self, a: DVec3, b: DVec3, but: Option<usize>) -> Octaves {
        let others = self.screens.iter().enumerate().filter(|&(index, _)| Some(index) != but);
        others.fold(FLAT, |powers, (_, screen)| {
            let around = screen.around(a, b, self.speed_of_sound);
            times(powers, std::array::from_fn(|it| (around[it] + screen.transmitted[it]).min(1.0)))
        })
    }

    /// The gain and the tone with which a mirror brings `source` to the listener.
    pub(super) fn reflected(&self, mirror: &Mirror, source: DVec3) -> (f64, Octaves) {
        let image = mirror.to_image.transform_point3(source);
        let (gain, own) = match mirror.wall.and_then(|index| self.screens.get(index)) {
            Some(screen) => screen.reflection(image, self.head, self.speed_of_sound),
            None => (self.indoors(source) * self.indoors(self.head), FLAT),
        };
        // Within the room, these two lines are the first and the last leg of the way.
        let first =
            self.past_walls(source, mirror.from_image.transform_point3(self.head), mirror.wall);
        let last = self.past_walls(image, self.head, mirror.wall);
        (gain, times(times(mirror.powers, own), times(first, last)))
    }

    /// 1 inside the shoebox, falling to 0 outside it.
    fn indoors(&self, point: DVec3) -> f64 {
        let [size, centre] = self.shoebox;
        smooth_step(1.0 - ((point - centre).abs() - 0.5 * size).max_element() / DOORWAY)
    }
}
