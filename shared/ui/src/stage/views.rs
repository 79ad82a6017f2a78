//! The stage: the scene from the top, the side and the rear.

use egui::{Align, Layout, PointerButton, Rect, Stroke, StrokeKind, Ui, UiBuilder, vec2};
use periphon_engine::console::Coordinates;
use periphon_engine::{DVec3, Figure, Position};

use super::map::{Camera, Map, Plane, bounds};
use super::objects::{Dot, Trails, Unused, dots, paint};
use super::overlay::Overlay;
use super::selection::is_adding;
use super::sketch::Sketch;
use super::{Desk, Selection, levels, scenery};
use crate::theme;

/// An object in a drag, as it was when that began.
struct Held {
    object: usize,
    point: DVec3,
    cycles: f64,
}

#[derive(Default)]
pub(super) struct Views {
    pub(super) object_levels_db: Vec<f32>,
    output_levels_db: Vec<f32>,
    pub(super) sketch: Sketch,
    cameras: [Camera; 3],
    trails: Trails,
    unused: Unused,
    overlay: Overlay,
    held: Vec<Held>,
    /// What was chosen before the rubber band, if that adds to it.
    kept: Vec<usize>,
    keeps_distance: bool,
}

impl Views {
    /// Call in every frame, whichever page shows.
    pub(super) fn follow(&mut self, ui: &Ui, desk: &Desk<'_>) {
        let seconds = ui.input(|input| input.unstable_dt);
        levels::follow(&mut self.object_levels_db, desk.object_peaks, seconds);
        levels::follow(&mut self.output_levels_db, desk.output_peaks, seconds);
        self.unused.follow(desk, &self.object_levels_db);
        let mut levels_db = self.object_levels_db.iter().chain(&self.output_levels_db);
        if levels_db.any(|&it| levels::brightness(it) > 0.0) || self.trails.are_visible() {
            ui.ctx().request_repaint_after_secs(0.025);
        }
    }

    /// Fills the room that `ui` has.
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, selection: &mut Selection) {
        let dots = dots(desk, selection, &self.object_levels_db, &self.unused);
        self.trails.record(&dots, ui.input(|input| input.time));
        let speakers = scenery::speakers(desk);
        let levels_db =
            if desk.plays_layout() { self.output_levels_db.clone() } else { Vec::new() };
        let places = speakers.iter().map(|speaker| speaker.position);
        let sight = bounds(places.chain(scenery::corners(desk)).chain(reaches(desk)));
        let rooms = Plane::split(ui.available_rect_before_wrap());
        for (plane, rect) in Plane::ALL.into_iter().zip(rooms) {
            let map = Map::new(ui, rect, plane, &mut self.cameras[plane as usize], sight);
            if plane == Plane::Top {
                self.overlay.paint(ui, &map, desk, selection.first());
            }
            map.grid();
            scenery::room(ui, &map, desk);
            super::glyphs::speakers(&map, &speakers, &levels_db, |_| None);
            scenery::listener(ui, &map, desk);
            scenery::groups(ui, &map, desk, selection);
            paint(&map, desk, &dots, &self.trails);
            if plane == Plane::Top && self.sketch.is_armed {
                self.sketch.show(&map, desk, selection.first());
            } else {
                self.drag(ui, &map, desk, &dots, selection);
                self.rubber_band(ui, &map, &dots, selection);
            }
        }
        self.tools(ui, rooms[0]);
    }

    fn drag(
        &mut self,
        ui: &Ui,
        map: &Map,
        desk: &mut Desk<'_>,
        dots: &[Dot],
        selection: &mut Selection,
    ) {
        let modifiers = ui.input(|input| input.modifiers);
        for dot in dots {
            let radius = dot.radius(map).max(4.0) + 1.0;
            let handle =
                map.handle(ui, ("object", dot.object), map.at(dot.point), radius, &dot.name);
            if handle.clicked() {
                selection.click(dot.object, modifiers);
            }
            if handle.drag_started_by(PointerButton::Primary) {
                selection.grab(dot.object, modifiers);
                self.hold(desk, selection);
            }
            if let Some(step) = map.dragged(&handle) {
                self.held.iter().for_each(|held| self.carry(held, step, map, desk));
            } else if handle.hovered() {
                let [azimuth, elevation, distance] =
                    Position::Cartesian(dot.point).polar_coordinates();
                let text =
                    format!("{}\n{azimuth:.0}°, {elevation:.0}° up, {distance:.2} m", dot.name);
                handle.on_hover_text(text);
            }
        }
    }

    /// Of a linked pair it takes one, since that brings the other.
    fn hold(&mut self, desk: &Desk<'_>, selection: &Selection) {
        let (console, song) = (&*desk.console, &desk.around.transport);
        self.held.clear();
        for &object in selection.all() {
            if self
                .held
                .iter()
                .all(|held| console.leader(held.object).0 != console.leader(object).0)
            {
                let (point, cycles) =
                    (console.position(object, song).point(), console.motion(object).cycles(song));
                self.held.push(Held { object, point, cycles });
            }
        }
    }

    fn carry(&self, held: &Held, step: DVec3, map: &Map, desk: &mut Desk<'_>) {
        let mut point = held.point + step;
        if self.keeps_distance {
            let depth = map.towards_viewer();
            let flat = point.reject_from(depth).clamp_length_max(held.point.length());
            let height = (held.point.length_squared() - flat.length_squared()).max(0.0).sqrt();
            point = flat + depth * height * if held.point.dot(depth) < -1e-9 { -1.0 } else { 1.0 };
        }
        let leader = desk.console.leader(held.object).0;
        let before = desk.console.objects[leader].strip;
        let home = desk.console.motion(held.object).home_of(point, held.cycles);
        desk.console.set_home(held.object, home);
        // A rounding error would open a gesture, and so record automation, on a knob that stays put.
        let strip = &mut desk.console.objects[leader].strip;
        let pairs = match strip.coordinates {
            Coordinates::Polar => [
                (&mut strip.azimuth, before.azimuth),
                (&mut strip.elevation, before.elevation),
                (&mut strip.distance, before.distance),
            ],
            Coordinates::Cartesian => {
                [(&mut strip.x, before.x), (&mut strip.y, before.y), (&mut strip.z, before.z)]
            }
        };
        pairs
            .into_iter()
            .filter(|(new, old)| (**new - old).abs() < 1e-5)
            .for_each(|(new, old)| *new = old);
    }

    fn rubber_band(&mut self, ui: &Ui, map: &Map, dots: &[Dot], selection: &mut Selection) {
        if map.response.drag_started_by(PointerButton::Primary) {
            let is_kept = is_adding(ui.input(|input| input.modifiers));
            self.kept = if is_kept { selection.all().to_vec() } else { Vec::new() };
        }
        let corners =
            ui.input(|input| input.pointer.press_origin().zip(input.pointer.latest_pos()));
        if let Some((from, to)) =
            corners.filter(|_| map.response.dragged_by(PointerButton::Primary))
        {
            let band = Rect::from_two_pos(from, to);
            let inside = dots.iter().filter(|dot| band.contains(map.at(dot.point)));
            let mut inside: Vec<_> = inside.map(|dot| dot.object).collect();
            inside.sort_unstable();
            selection.set(self.kept.iter().copied().chain(inside));
            let (fill, edge) =
                (theme::ACCENT.gamma_multiply(0.08), Stroke::new(1.0, theme::ACCENT));
            map.painter.rect(band, 2.0, fill, edge, StrokeKind::Inside);
        }
    }

    fn tools(&mut self, ui: &mut Ui, top: Rect) {
        let bar = top.shrink(theme::GAP).with_min_y(top.bottom() - theme::GAP - theme::ROW);
        let row = |ui: &mut Ui, name, layout| {
            ui.new_child(UiBuilder::new().id_salt(name).max_rect(bar).layout(layout))
        };
        self.overlay.tools(&mut row(ui, "overlay", Layout::left_to_right(Align::Center)));
        let mut ui = row(ui, "tools", Layout::right_to_left(Align::Center));
        ui.spacing_mut().item_spacing = vec2(4.0, 0.0);
        ui.style_mut().override_font_id = Some(theme::LABEL);
        let help = "Shows everything. Scroll to zoom, and drag with the right or the middle button to pan.";
        if ui.button("Fit").on_hover_text(help).clicked() {
            self.cameras.iter_mut().for_each(|camera| camera.is_manual = false);
        }
        let lock = egui::Button::new("Keep distance").selected(self.keeps_distance);
        let help = "Drags objects over a sphere, so that they rise as they near the middle.";
        self.keeps_distance ^= ui.add(lock).on_hover_text(help).clicked();
    }
}

/// Points that enclose where the objects can get to, so that the view holds still while they move.
fn reaches<'a>(desk: &'a Desk<'_>) -> impl Iterator<Item = DVec3> + 'a {
    (0..desk.console.objects.len()).flat_map(|object| {
        let (home, motion) = (desk.console.home(object), desk.console.motion(object));
        let steps = if motion.shape == Figure::Off { 1 } else { 8 };
        (0..steps).map(move |step| match motion.shape {
            Figure::Walk => {
                home.point()
                    + Position::polar(45.0 * f64::from(step), 0.0, 0.8 * motion.size).point()
            }
            _ => motion.at_cycles(home, f64::from(step) / 8.0).point(),
        })
    })
}
