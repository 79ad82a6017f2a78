//! Drawing the path of a motion with the pointer.

use egui::{Align2, CursorIcon, PointerButton, Stroke};
use periphon_engine::{DVec3, Figure};

use super::Desk;
use super::map::Map;
use crate::theme;

/// The points that a stroke is boiled down to.
const POINTS: usize = 32;
/// A stroke that ends within this share of its length from its start is a loop.
const LOOP_GAP: f64 = 0.2;

#[derive(Default)]
pub(super) struct Sketch {
    /// Whether the next drag in the top view draws.
    pub(super) is_armed: bool,
    stroke: Vec<DVec3>,
}

impl Sketch {
    pub(super) fn show(&mut self, map: &Map, desk: &mut Desk<'_>, object: usize) {
        let response = map.response.clone().on_hover_cursor(CursorIcon::Crosshair);
        map.caption(Align2::RIGHT_TOP, "Draw the path in one stroke", theme::ACCENT);
        if response.drag_started_by(PointerButton::Primary) {
            let origin = response.ctx.input(|input| input.pointer.press_origin());
            self.stroke = origin.map(|place| map.point_at(place)).into_iter().collect();
        }
        if response.dragged_by(PointerButton::Primary) {
            self.stroke.extend(response.interact_pointer_pos().map(|place| map.point_at(place)));
            self.stroke.dedup();
        }
        let line = self.stroke.iter().map(|&point| map.at(point)).collect();
        map.painter.line(line, Stroke::new(2.0, desk.colour(object)));
        if response.drag_stopped_by(PointerButton::Primary) && self.stroke.len() > 1 {
            let (leader, home) = (desk.console.leader(object).0, desk.console.home(object).point());
            let points = evenly(std::mem::take(&mut self.stroke))
                .map(|it| [it.x - home.x, it.y - home.y, 0.0]);
            desk.project.edit_object(leader, |data| data.points = points.collect());
            let motion = &mut desk.console.objects[leader].motion;
            (motion.shape, motion.size, motion.turn, motion.tilt) = (Figure::Path, 1.0, 0.0, 0.0);
            self.is_armed = false;
        }
    }
}

/// Points at even distances around the stroke if it is a loop, or else along it and back.
fn evenly(mut stroke: Vec<DVec3>) -> impl Iterator<Item = DVec3> {
    let length = |stroke: &[DVec3]| stroke.windows(2).map(|it| it[0].distance(it[1])).sum::<f64>();
    if stroke[0].distance(stroke[stroke.len() - 1]) < LOOP_GAP * length(&stroke) {
        stroke.push(stroke[0]);
    } else {
        stroke.extend(stroke.clone().into_iter().rev());
    }
    let step = length(&stroke) / POINTS as f64;
    (0..POINTS).filter_map(move |index| {
        let mut left = step * index as f64;
        stroke.windows(2).find_map(|pair| {
            let point = pair[0].move_towards(pair[1], left);
            left -= pair[0].distance(pair[1]);
            (left < 0.0).then_some(point)
        })
    })
}
