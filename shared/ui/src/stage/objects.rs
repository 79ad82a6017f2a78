//! The objects on a map: their dots, trails, figures and cones.

use std::collections::VecDeque;

use egui::{Align2, Color32, Mesh, Pos2, Shape, Stroke, vec2};
use periphon_engine::console::{Console, Route};
use periphon_engine::{DVec3, Figure, Position};

use super::glyphs::Light;
use super::levels::brightness;
use super::map::{Map, Plane};
use super::{Desk, Selection};
use crate::theme;

const TRAIL_SECONDS: f64 = 2.4;
const TRAIL_STEP_SECONDS: f64 = 0.08;
/// With more objects than this, dots are smaller, and those that are not in use are specks.
const FEW: usize = 24;

/// An object as it is in this frame.
pub(super) struct Dot {
    pub(super) object: usize,
    pub(super) point: DVec3,
    pub(super) name: String,
    colour: Color32,
    /// From 0 to 1.
    lit: f32,
    is_heard: bool,
    is_selected: bool,
    is_small: bool,
    is_speck: bool,
}

impl Dot {
    pub(super) fn radius(&self, map: &Map) -> f32 {
        match (map.plane, self.is_small) {
            _ if self.is_speck => 2.5,
            (Plane::Top, false) => 10.0,
            (Plane::Top, true) => 8.0,
            _ => 4.5,
        }
    }
}

/// For each object, where it starts, until it has sounded or been moved or named.
#[derive(Default)]
pub(super) struct Unused(Vec<Option<DVec3>>);

impl Unused {
    pub(super) fn follow(&mut self, desk: &Desk<'_>, levels_db: &[f32]) {
        let (console, count) = (&*desk.console, desk.console.objects.len());
        if self.0.is_empty() && count > FEW {
            let fresh = Console::new(count, 0);
            self.0 = (0..count).map(|object| Some(fresh.home(object).point())).collect();
        }
        for (object, start) in self.0.iter_mut().enumerate() {
            start.take_if(|start| {
                levels_db.get(object).is_some_and(|&level_db| brightness(level_db) > 0.0)
                    || console.position(object, &desk.around.transport).point().distance(*start)
                        > 0.01
                    || !desk.project.object(object).name.is_empty()
            });
        }
    }
}

/// The objects that play from a position. Specks come first and the selected last, which is on top.
pub(super) fn dots(
    desk: &Desk<'_>,
    selection: &Selection,
    levels_db: &[f32],
    unused: &Unused,
) -> Vec<Dot> {
    let console = &*desk.console;
    let dot = |(object, is_heard): (usize, bool)| Dot {
        object,
        point: console.position(object, &desk.around.transport).point(),
        name: desk.name(object),
        colour: desk.colour(object),
        lit: levels_db.get(object).map_or(0.0, |&level_db| brightness(level_db)),
        is_heard,
        is_selected: selection.has(object),
        is_small: console.objects.len() > FEW,
        is_speck: unused.0.get(object).is_some_and(Option::is_some) && !selection.has(object),
    };
    let is_placed = |it: &(usize, bool)| {
        matches!(console.objects[it.0].strip.route, Route::Position | Route::Bed)
    };
    let mut dots: Vec<Dot> = console.heard().enumerate().filter(is_placed).map(dot).collect();
    dots.sort_by_key(|dot| (dot.is_selected, !dot.is_speck));
    dots
}

/// Where each object has been. One that stands still has a single point.
#[derive(Default)]
pub(super) struct Trails(Vec<VecDeque<(f64, DVec3)>>);

impl Trails {
    pub(super) fn record(&mut self, dots: &[Dot], now: f64) {
        for trail in &mut self.0 {
            while trail.len() > 1 && now - trail[0].0 > TRAIL_SECONDS {
                trail.pop_front();
            }
        }
        for dot in dots {
            self.0.resize_with(self.0.len().max(dot.object + 1), VecDeque::new);
            let is_due = |&(time, point): &(f64, DVec3)| {
                point != dot.point && now - time >= TRAIL_STEP_SECONDS
            };
            if self.0[dot.object].back().is_none_or(is_due) {
                self.0[dot.object].push_back((now, dot.point));
            }
        }
    }

    pub(super) fn are_visible(&self) -> bool {
        self.0.iter().any(|trail| trail.len() > 1)
    }
}

pub(super) fn paint(map: &Map, desk: &Desk<'_>, dots: &[Dot], trails: &Trails) {
    dots.iter().rev().filter(|dot| dot.is_selected).take(8).for_each(|dot| details(map, desk, dot));
    let (mut light, mut points) = (Light::default(), Vec::new());
    for dot in dots {
        let (centre, radius, trail) = (map.at(dot.point), dot.radius(map), &trails.0[dot.object]);
        if trail.len() > 1 {
            points.clear();
            points.extend(trail.iter().map(|&(_, point)| map.at(point)).chain([centre]));
            points.dedup();
            light.trail(&points, 0.5 * radius, dot.colour);
        }
        if dot.lit > 0.0 && map.plane == Plane::Top {
            light.glow(
                centre,
                radius * (1.6 + 1.6 * dot.lit),
                dot.colour.gamma_multiply(0.6 * dot.lit),
            );
        }
    }
    light.paint(map);
    for dot in dots {
        let (centre, radius) = (map.at(dot.point), dot.radius(map));
        let full = theme::WELL
            .lerp_to_gamma(dot.colour, if dot.lit > 0.0 || dot.is_selected { 1.0 } else { 0.75 });
        let [fill, ink] = if dot.is_heard { [full, theme::WELL] } else { [theme::WELL, full] };
        map.painter.circle(centre, radius, fill, Stroke::new(1.0, ink));
        if dot.is_selected {
            map.painter.circle_stroke(centre, radius + 2.5, Stroke::new(1.5, theme::TEXT));
        }
        if map.plane == Plane::Top && !dot.is_speck {
            map.painter.text(centre, Align2::CENTER_CENTER, dot.object + 1, theme::SMALL, ink);
            if !desk.project.object(dot.object).name.is_empty() {
                let place = centre + vec2(radius + 6.0, 0.0);
                map.painter.text(place, Align2::LEFT_CENTER, &dot.name, theme::LABEL, full);
            }
        }
    }
}

/// What only a selected object shows: the figure of its motion, its spread and its cone.
fn details(map: &Map, desk: &Desk<'_>, dot: &Dot) {
    let (console, faint) = (&*desk.console, dot.colour.gamma_multiply(0.45));
    let (home, motion) = (console.home(dot.object), console.motion(dot.object));
    if motion.shape != Figure::Off {
        let now = motion.cycles(&desk.around.transport);
        let start = if motion.shape == Figure::Walk {
            now - f64::from(u8::from(motion.reverse))
        } else {
            0.0
        };
        let point = |step| map.at(motion.at_cycles(home, start + f64::from(step) / 96.0).point());
        map.painter.line((0..=96).map(point).collect(), Stroke::new(1.0, faint));
        map.painter.circle_stroke(map.at(home.point()), 3.0, Stroke::new(1.0, dot.colour));
    }
    if map.plane != Plane::Top {
        return;
    }
    let (object, listener) = (&console.objects[dot.object], console.listener.pose().position);
    let ray = [map.at(listener), map.at(dot.point)];
    if ray.iter().all(|end| map.rect.expand(2000.0).contains(*end)) {
        map.painter.extend(Shape::dashed_line(&ray, Stroke::new(1.0, faint), 3.0, 4.0));
    }
    let fan = |width: f64| (-16..=16).map(move |step| width * f64::from(step) / 32.0);
    if object.strip.spread > 0.0 {
        let around = Position::Cartesian(dot.point - listener);
        let arc = fan(object.strip.spread)
            .map(|degrees| map.at(listener + around.turned(degrees).point()));
        map.painter.line(arc.collect(), Stroke::new(7.0, dot.colour.gamma_multiply(0.22)));
    }
    let (facing, cone) = (object.propagation.facing, object.propagation.cone);
    if cone.inner < 360.0 && !facing.motion {
        for width in [cone.inner, cone.outer.max(cone.inner)] {
            let way =
                |degrees| map.flatten(Position::polar(facing.yaw + degrees, 0.0, 64.0).point());
            sector(map, ray[1], fan(width).map(|degrees| ray[1] + way(degrees)), faint);
        }
    }
}

fn sector(map: &Map, centre: Pos2, rim: impl Iterator<Item = Pos2>, colour: Color32) {
    let mut mesh = Mesh::default();
    mesh.colored_vertex(centre, colour);
    rim.for_each(|point| mesh.colored_vertex(point, Color32::TRANSPARENT));
    (2..mesh.vertices.len() as u32).for_each(|vertex| mesh.add_triangle(0, vertex - 1, vertex));
    map.painter.add(mesh);
}
