//! What stands on a map: speakers, heads, glows and trails.

use std::f32::consts::TAU;

use egui::{Color32, Mesh, Pos2, Rect, Shape, Stroke, Vec2, vec2};
use periphon_engine::{DVec3, Layout, LayoutKind, Pose, Role, Speaker};

use super::levels::brightness;
use super::map::{Map, Plane};
use crate::{level_colour, theme};

/// Above this many speakers, only the chosen one and every eighth are named.
const MOST_NAMED: usize = 32;

/// The speakers that stand somewhere: none for headphones or a B-format.
pub(super) fn standing(layout: &Layout) -> &[Speaker] {
    if layout.kind() == LayoutKind::Speakers { layout.speakers() } else { &[] }
}

/// Soft shapes, gathered so that they cost one draw.
#[derive(Default)]
pub(super) struct Light(Mesh);

impl Light {
    pub(super) fn glow(&mut self, centre: Pos2, radius: f32, colour: Color32) {
        const SIDES: u32 = 16;
        let first = self.0.vertices.len() as u32;
        self.0.colored_vertex(centre, colour);
        for side in 0..SIDES {
            let way = Vec2::angled(TAU * side as f32 / SIDES as f32) * radius;
            self.0.colored_vertex(centre + 0.5 * way, colour.gamma_multiply(0.3));
            self.0.colored_vertex(centre + way, Color32::TRANSPARENT);
            let [this, next] = [side, (side + 1) % SIDES].map(|side| first + 1 + 2 * side);
            self.0.indices.extend([
                first,
                this,
                next,
                this,
                this + 1,
                next,
                next,
                this + 1,
                next + 1,
            ]);
        }
    }

    /// A streak that grows from nothing at the first point to `colour` at the last.
    pub(super) fn trail(&mut self, points: &[Pos2], width: f32, colour: Color32) {
        for (index, &point) in points.iter().enumerate() {
            let along = points[(index + 1).min(points.len() - 1)] - points[index.saturating_sub(1)];
            let age = index as f32 / points.len() as f32;
            let side = along.normalized().rot90() * (1.0 + width * age);
            let at = self.0.vertices.len() as u32;
            self.0.colored_vertex(point - side, Color32::TRANSPARENT);
            self.0.colored_vertex(point, colour.gamma_multiply(age));
            self.0.colored_vertex(point + side, Color32::TRANSPARENT);
            for edge in [at, at + 1].into_iter().filter(|_| index > 0) {
                self.0.indices.extend([edge - 3, edge - 2, edge, edge - 2, edge, edge + 1]);
            }
        }
    }

    pub(super) fn paint(self, map: &Map) {
        map.painter.add(self.0);
    }
}

/// Where a speaker's cabinet is drawn. It stands behind its place, so that an object there does
/// not hide it.
pub(super) struct Cabinet {
    pub(super) centre: Pos2,
    pub(super) radius: f32,
    /// Zero if it faces the viewer.
    facing: Vec2,
}

pub(super) fn cabinets(map: &Map, speakers: &[Speaker]) -> Vec<Cabinet> {
    let mut gaps: Vec<f64> =
        speakers.windows(2).map(|pair| pair[0].position.distance(pair[1].position)).collect();
    gaps.sort_by(f64::total_cmp);
    let gap = gaps.get(gaps.len() / 2).map_or(f32::INFINITY, |&metres| map.points(metres));
    let radius = (0.42 * gap).clamp(2.0, if map.plane == Plane::Top { 10.0 } else { 6.0 });
    let cabinet = |speaker: &Speaker| {
        let facing = map.flatten(speaker.facing());
        let centre = map.at(speaker.position) - facing * (radius + 9.0);
        let facing = if facing.length() > 0.3 { facing.normalized() } else { Vec2::ZERO };
        Cabinet { centre, radius, facing }
    };
    let mut cabinets: Vec<_> = speakers.iter().map(cabinet).collect();
    if map.plane == Plane::Top && speakers.len() <= MOST_NAMED {
        uncover(&mut cabinets, speakers);
    }
    cabinets
}

/// Moves a cabinet back until it is clear of those above it, and of a subwoofer in its place.
fn uncover(cabinets: &mut [Cabinet], speakers: &[Speaker]) {
    let height = |index: usize| speakers[index].position.z;
    let mut order = Vec::from_iter(0..speakers.len());
    order.sort_by(|&a, &b| height(b).total_cmp(&height(a)));
    for (rank, &lower) in order.iter().enumerate() {
        let covers = |&&it: &&usize| {
            height(it) > height(lower) + 0.1 || speakers[it].role != speakers[lower].role
        };
        for &upper in order[..rank].iter().filter(covers) {
            let (above, it) = (cabinets[upper].centre, &mut cabinets[lower]);
            let (offset, clear) = (it.centre - above, 2.0 * it.radius + 1.0);
            if offset.length() < clear {
                it.centre += it.back() * (clear - offset.dot(it.back()));
            }
        }
    }
}

impl Cabinet {
    fn back(&self) -> Vec2 {
        if self.facing == Vec2::ZERO { Vec2::DOWN } else { -self.facing }
    }

    /// Where a name of this size goes: behind it, unless another cabinet is there.
    fn label(&self, size: Vec2, all: &[Self]) -> Pos2 {
        let back = self.back();
        let places = [back, back.rot90(), -back.rot90(), -back].map(|way| {
            let centre = self.centre + way * (Vec2::splat(self.radius + 3.0) + 0.55 * size);
            Rect::from_center_size(centre, size)
        });
        let is_free =
            |place: &Rect| all.iter().all(|it| place.distance_to_pos(it.centre) > 0.6 * it.radius);
        places.into_iter().find(is_free).unwrap_or(places[0]).min
    }
}

/// `levels_db` go by channel. `mark` gives the colour that singles out a speaker, by its index.
pub(super) fn speakers(
    map: &Map,
    speakers: &[Speaker],
    levels_db: &[f32],
    mark: impl Fn(usize) -> Option<Color32>,
) {
    let cabinets = cabinets(map, speakers);
    let level_db = |speaker: &Speaker| {
        speaker.channel.checked_sub(1).and_then(|it| levels_db.get(it)).map_or(-200.0, |&it| it)
    };
    let mut light = Light::default();
    for (speaker, cabinet) in speakers.iter().zip(&cabinets) {
        let lit = brightness(level_db(speaker));
        if lit > 0.0 {
            let colour = level_colour(level_db(speaker)).gamma_multiply(0.55 * lit);
            light.glow(cabinet.centre, cabinet.radius * (2.0 + 2.4 * lit), colour);
        }
    }
    light.paint(map);
    for (index, (speaker, cabinet)) in speakers.iter().zip(&cabinets).enumerate() {
        let (lit, colour) = (brightness(level_db(speaker)), level_colour(level_db(speaker)));
        let fill = match speaker.role {
            Role::Imaginary => Color32::TRANSPARENT,
            _ => theme::RAISED.lerp_to_gamma(colour, 0.85 * lit),
        };
        let edge = Stroke::new(1.0, theme::FAINT.lerp_to_gamma(colour, lit));
        let edge = mark(index).map_or(edge, |colour| Stroke::new(2.0, colour));
        let Cabinet { centre, radius, facing } = *cabinet;
        let corners: &[(f32, f32)] = match speaker.role {
            Role::Main => &[(0.6, -1.0), (0.6, 1.0), (-0.75, 0.55), (-0.75, -0.55)],
            _ => &[(0.8, -0.8), (0.8, 0.8), (-0.8, 0.8), (-0.8, -0.8)],
        };
        if facing == Vec2::ZERO || speaker.role == Role::Imaginary {
            map.painter.circle(centre, 0.8 * radius, fill, edge);
        } else {
            let corner = |&(ahead, aside): &(f32, f32)| {
                centre + (facing * ahead - facing.rot90() * aside) * radius
            };
            map.painter.add(Shape::convex_polygon(
                corners.iter().map(corner).collect(),
                fill,
                edge,
            ));
        }
        let is_named = speakers.len() <= MOST_NAMED || index % 8 == 0 || mark(index).is_some();
        if map.plane == Plane::Top && is_named {
            let colour =
                mark(index).unwrap_or(theme::FAINT.lerp_to_gamma(theme::TEXT, 0.2 + 0.5 * lit));
            let text = map.painter.layout_no_wrap(speaker.name.clone(), theme::SMALL, colour);
            map.painter.galley(cabinet.label(text.size(), &cabinets), text, colour);
        }
    }
}

/// Draws a head with its nose and ears, and returns its centre and radius. Its `seat` counts from
/// the `listener`.
pub(super) fn head(map: &Map, listener: &Pose, seat: &Pose, wears_headphones: bool) -> (Pos2, f32) {
    let centre = map.at(listener.position + listener.rotation() * seat.position);
    let rotation = listener.rotation() * seat.rotation();
    let radius = if map.plane == Plane::Top { map.points(0.09).clamp(13.0, 18.0) } else { 8.0 };
    let on_head = |direction: DVec3| centre + map.flatten(rotation * direction) * radius;
    let mut sight = Mesh::default();
    sight.colored_vertex(centre, theme::TEXT.gamma_multiply(0.13));
    for step in 0..=6 {
        let (sine, cosine) = (f64::from(step - 3) * 0.16).sin_cos();
        sight.colored_vertex(on_head(5.5 * DVec3::new(sine, cosine, 0.0)), Color32::TRANSPARENT);
    }
    (1..=6).for_each(|step| sight.add_triangle(0, step, step + 1));
    map.painter.add(sight);
    let (skin, edge) = (theme::HOVERED, Stroke::new(1.2, theme::MUTED));
    let ahead = map.flatten(rotation * DVec3::Y) * radius;
    let nose =
        vec![centre + 1.45 * ahead, centre - 0.7 * ahead.rot90(), centre + 0.7 * ahead.rot90()];
    map.painter.add(Shape::convex_polygon(nose, skin, edge));
    for side in [DVec3::X, DVec3::NEG_X] {
        let (size, fill) = if wears_headphones { (0.4, theme::ACCENT) } else { (0.24, skin) };
        map.painter.circle(on_head(side), size * radius, fill, edge);
    }
    map.painter.circle(centre, radius, skin, edge);
    if wears_headphones {
        let band = (0..=8).map(|step| (f64::from(step) * std::f64::consts::FRAC_PI_8).sin_cos());
        let band = band.map(|(up, right)| on_head(1.08 * DVec3::new(right, 0.0, up)));
        map.painter.line(band.collect(), Stroke::new(2.5, theme::ACCENT));
    }
    (centre, radius)
}

/// A diamond, for things that are places and not sounds.
pub(super) fn marker(map: &Map, centre: Pos2, colour: Color32) {
    let corners = [vec2(0.0, -6.0), vec2(6.0, 0.0), vec2(0.0, 6.0), vec2(-6.0, 0.0)];
    let corners = corners.map(|corner| centre + corner).to_vec();
    map.painter.add(Shape::convex_polygon(corners, theme::WELL, Stroke::new(1.5, colour)));
}
