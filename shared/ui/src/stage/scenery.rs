//! What is on the stage beside the objects: the speakers, the listener, groups, walls and the room.

use egui::{Align2, Rect, Stroke, StrokeKind, Ui, vec2};
use periphon_dsp::units::wrap_degrees;
use periphon_engine::knobs::Knobs;
use periphon_engine::{DVec3, LayoutKind, Position, Shoebox, Speaker, Wall};

use super::map::{Map, Plane, nudged};
use super::{Desk, Selection, glyphs};
use crate::theme;

/// The speakers in the scene. The listener is a camera, so they go where it goes.
pub(super) fn speakers(desk: &Desk<'_>) -> Vec<Speaker> {
    let listener = desk.console.listener.pose();
    let rotation = listener.rotation();
    let moved = |speaker: &Speaker| {
        let mut moved = Speaker::new(
            speaker.channel,
            &speaker.name,
            listener.position + rotation * speaker.position,
        );
        (moved.role, moved.normal) = (speaker.role, Some(rotation * speaker.facing()));
        moved
    };
    let layout = desk.console.output.layout(desk.project);
    layout.into_iter().flat_map(glyphs::standing).map(moved).collect()
}

fn shoebox_corners(shoebox: &Shoebox) -> [DVec3; 2] {
    let size = DVec3::new(shoebox.width, shoebox.depth, shoebox.height);
    let low = DVec3::new(shoebox.x - 0.5 * size.x, shoebox.y - 0.5 * size.y, shoebox.floor_z);
    [low, low + size]
}

fn ends(wall: &Wall) -> [DVec3; 2] {
    [DVec3::new(wall.x1, wall.y1, wall.top), DVec3::new(wall.x2, wall.y2, wall.top)]
}

/// What of all this should be in sight.
pub(super) fn corners<'a>(desk: &'a Desk<'_>) -> impl Iterator<Item = DVec3> + 'a {
    let shoebox = &desk.console.acoustics.shoebox;
    (shoebox_corners(shoebox).into_iter().filter(|_| shoebox.enabled))
        .chain(desk.project.walls.iter().flat_map(ends))
        .chain([desk.console.listener.pose().position])
}

/// Sets the knobs from `first` on to `point`, within their ranges.
fn place(knobs: &mut dyn Knobs, first: usize, point: &[f64]) {
    point.iter().enumerate().for_each(|(axis, &metres)| knobs.set(first + axis, metres));
}

/// The shoebox, and the walls, whose ends can be dragged.
pub(super) fn room(ui: &Ui, map: &Map, desk: &mut Desk<'_>) {
    let shoebox = &desk.console.acoustics.shoebox;
    if shoebox.enabled {
        let [low, high] = shoebox_corners(shoebox).map(|corner| map.at(corner));
        let (fill, edge) = (
            theme::SECOND.gamma_multiply(0.035),
            Stroke::new(2.0, theme::SECOND.gamma_multiply(0.5)),
        );
        map.painter.rect(Rect::from_two_pos(low, high), 1.0, fill, edge, StrokeKind::Outside);
    }
    let mut walls = desk.project.walls.to_vec();
    for (index, wall) in walls.iter_mut().enumerate() {
        let [from, to] = ends(wall).map(|end| map.at(end));
        if map.plane != Plane::Top {
            let face =
                Rect::from_two_pos(from, to).with_max_y(map.rect.bottom()).expand2(vec2(1.0, 0.0));
            map.painter.rect_filled(face, 0.0, theme::SECOND.gamma_multiply(0.12));
            continue;
        }
        map.painter.line_segment([from, to], Stroke::new(4.0, theme::SECOND.gamma_multiply(0.8)));
        for (end, point) in ends(wall).into_iter().enumerate() {
            glyphs::marker(map, map.at(point), theme::SECOND);
            let name = format!("Wall {} end {}", index + 1, end + 1);
            let handle = map.handle(ui, ("wall", 2 * index + end), map.at(point), 7.0, &name);
            if let Some(step) = nudged(map, &handle) {
                place(wall, 2 * end, &(point + step).to_array()[..2]);
            }
        }
    }
    desk.project.walls = walls.try_into().unwrap_or(desk.project.walls);
}

/// The head, which is dragged to move the listener, and by its nose to turn it.
pub(super) fn listener(ui: &Ui, map: &Map, desk: &mut Desk<'_>) {
    let output = desk.console.rig_settings(desk.project).0.output_layout();
    let (pose, seat) = (desk.console.listener.pose(), desk.console.seat.pose());
    let (centre, radius) = glyphs::head(map, &pose, &seat, output.kind() == LayoutKind::Headphones);
    if map.plane != Plane::Top {
        return;
    }
    let head = map.handle(ui, ("listener", 0), centre, radius, "Listener");
    if let Some(step) = nudged(map, &head) {
        place(&mut desk.console.listener, 0, &(pose.position + step).to_array()[..2]);
    }
    let ahead = Position::polar(pose.yaw + seat.yaw, 0.0, 1.0).point();
    let nose =
        map.handle(ui, ("listener", 1), centre + map.flatten(ahead) * (radius + 7.0), 7.0, "Nose");
    if let Some(pointer) = nose.interact_pointer_pos().filter(|_| nose.dragged()) {
        let [azimuth, ..] = Position::Cartesian(map.metres(pointer - centre)).polar_coordinates();
        desk.console.listener.yaw = wrap_degrees(azimuth - seat.yaw);
    }
    head.on_hover_text("Drag to move the listener.");
    nose.on_hover_text("Drag to turn the listener.");
}

/// The centre of each group that has members, with a line to each of them.
pub(super) fn groups(ui: &Ui, map: &Map, desk: &mut Desk<'_>, selection: &mut Selection) {
    let console = &mut *desk.console;
    for group in 0..console.groups.len() {
        let members = (0..console.objects.len()).filter(|&it| console.group_of(it) == Some(group));
        let members: Vec<usize> = members.collect();
        if members.is_empty() {
            continue;
        }
        let (centre, name) = (console.groups[group].centre(), format!("Group {}", group + 1));
        let colour = if selection.has(members[0]) { theme::TEXT } else { theme::MUTED };
        for &member in members.iter().filter(|_| map.plane == Plane::Top) {
            let line = [centre, console.home(member).point()].map(|point| map.at(point));
            map.painter.line_segment(line, Stroke::new(1.0, colour.gamma_multiply(0.25)));
        }
        glyphs::marker(map, map.at(centre), colour);
        if map.plane == Plane::Top {
            map.painter.text(
                map.at(centre) + vec2(0.0, 8.0),
                Align2::CENTER_TOP,
                &name,
                theme::SMALL,
                theme::FAINT,
            );
        }
        let handle = map.handle(ui, ("group", group), map.at(centre), 7.0, &name);
        if handle.clicked() || handle.drag_started() {
            selection.set(members);
        }
        if let Some(step) = nudged(map, &handle) {
            place(&mut console.groups[group], 0, &(centre + step).to_array());
        }
    }
}
