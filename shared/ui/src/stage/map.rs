//! One flat view of the room: its grid, its zoom, and the way between metres and points.

use egui::{
    Align2, Color32, CursorIcon, Painter, PointerButton, Pos2, Rect, Response, Role, Sense, Stroke,
    Ui, Vec2, WidgetInfo, vec2,
};
use periphon_engine::DVec3;

use crate::theme;

/// Room at the edges for speakers and their names, in points.
const MARGIN: f32 = 52.0;
/// The least and the most that a view shows each way from its middle, in metres.
const REACH: (f64, f64) = (0.2, 500.0);
const LEAST_GRID_POINTS: f64 = 44.0;

/// Where a map is seen from.
#[derive(Clone, Copy, Debug, Hash, PartialEq, Eq)]
pub(super) enum Plane {
    Top,
    /// From the right, so that the front is at the right.
    Side,
    /// From behind.
    Rear,
}

impl Plane {
    pub(super) const ALL: [Self; 3] = [Self::Top, Self::Side, Self::Rear];

    pub(super) fn name(self) -> &'static str {
        ["Top", "Side", "Rear"][self as usize]
    }

    /// The directions in the room that are right and up on the screen.
    fn axes(self) -> [DVec3; 2] {
        [[DVec3::X, DVec3::Y], [DVec3::Y, DVec3::Z], [DVec3::X, DVec3::Z]][self as usize]
    }

    /// The room of each view: a large one from the top, and the others side by side under it.
    pub(super) fn split(room: Rect) -> [Rect; 3] {
        let half_gap = theme::GAP / 2.0;
        let y = room.bottom() - (0.28 * room.height()).min(260.0);
        let (below, x) = (room.with_min_y(y + half_gap), room.center().x);
        [
            room.with_max_y(y - half_gap),
            below.with_max_x(x - half_gap),
            below.with_min_x(x + half_gap),
        ]
    }
}

/// What a map shows. Until the user zooms or pans, it follows what is there to see.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Camera {
    centre: DVec3,
    /// 0 before the first frame.
    points_per_metre: f64,
    pub(super) is_manual: bool,
}

pub(super) struct Map {
    pub(super) plane: Plane,
    pub(super) rect: Rect,
    /// That of the background.
    pub(super) response: Response,
    pub(super) painter: Painter,
    camera: Camera,
}

impl Map {
    /// `bounds` are the lowest and the highest corner of what should be in sight.
    pub(super) fn new(
        ui: &Ui,
        rect: Rect,
        plane: Plane,
        camera: &mut Camera,
        bounds: [DVec3; 2],
    ) -> Self {
        let response = ui.interact(rect, ui.scope_id().with(plane), Sense::CLICK | Sense::DRAG);
        response.widget_info(|| {
            WidgetInfo::labeled(Role::Canvas, true, format!("{} view", plane.name()))
        });
        let painter = ui.painter().with_clip_rect(rect);
        painter.rect_filled(rect, 2.0 * theme::RADIUS, theme::WELL);
        let mut map = Self { plane, rect, response, painter, camera: *camera };
        map.steer(ui, bounds);
        *camera = map.camera;
        map
    }

    fn steer(&mut self, ui: &Ui, [low, high]: [DVec3; 2]) {
        let is_panning = [PointerButton::Middle, PointerButton::Secondary]
            .iter()
            .any(|&button| self.response.dragged_by(button));
        if is_panning {
            self.camera.centre -= self.metres(self.response.drag_delta());
            self.camera.is_manual = true;
            ui.ctx().set_cursor_icon(CursorIcon::Grabbing);
        }
        let zoom =
            ui.input(|input| input.zoom_delta() * (input.smooth_scroll_delta.y / 300.0).exp());
        if zoom != 1.0
            && ui.rect_contains_pointer(self.rect)
            && let Some(pointer) = ui.input(|input| input.pointer.hover_pos())
        {
            let held = self.point_at(pointer);
            self.camera.points_per_metre =
                self.limited(self.camera.points_per_metre * f64::from(zoom));
            self.camera.centre += held - self.point_at(pointer);
            self.camera.is_manual = true;
        }
        self.camera.is_manual &= !self.response.double_clicked();
        // A view that followed a drag would run away from the pointer.
        let is_new = self.camera.points_per_metre == 0.0;
        if is_new || !(self.camera.is_manual || ui.input(|input| input.pointer.any_down())) {
            let margin = if self.plane == Plane::Top { MARGIN } else { 0.6 * MARGIN };
            let room = (self.rect.size() - Vec2::splat(2.0 * margin)).max(Vec2::splat(20.0));
            let [across, up] = self.plane.axes().map(|axis| (high - low).dot(axis).max(1e-3));
            let wanted = self.limited((f64::from(room.x) / across).min(f64::from(room.y) / up));
            let share =
                if is_new { 1.0 } else { ui.input(|it| (it.stable_dt * 12.0).min(1.0)).into() };
            self.camera.points_per_metre += (wanted - self.camera.points_per_metre) * share;
            self.camera.centre = self.camera.centre.lerp(0.5 * (low + high), share);
            let is_off_centre = self.points(self.camera.centre.distance(0.5 * (low + high))) > 0.5;
            if is_off_centre || (self.camera.points_per_metre / wanted - 1.0).abs() > 0.002 {
                ui.ctx().request_repaint();
            }
        }
    }

    fn limited(&self, points_per_metre: f64) -> f64 {
        let half = f64::from(self.rect.size().min_elem().max(20.0)) / 2.0;
        points_per_metre.clamp(half / REACH.1, half / REACH.0)
    }

    /// A direction in the room, on the screen. What points at the viewer is lost.
    pub(super) fn flatten(&self, direction: DVec3) -> Vec2 {
        let [right, up] = self.plane.axes();
        vec2(direction.dot(right) as f32, -direction.dot(up) as f32)
    }

    pub(super) fn towards_viewer(&self) -> DVec3 {
        let [right, up] = self.plane.axes();
        right.cross(up)
    }

    pub(super) fn at(&self, point: DVec3) -> Pos2 {
        self.rect.center()
            + self.flatten((point - self.camera.centre) * self.camera.points_per_metre)
    }

    pub(super) fn points(&self, metres: f64) -> f32 {
        (metres * self.camera.points_per_metre) as f32
    }

    /// A step on the screen, in the room.
    pub(super) fn metres(&self, step: Vec2) -> DVec3 {
        let [right, up] = self.plane.axes();
        (right * f64::from(step.x) - up * f64::from(step.y)) / self.camera.points_per_metre
    }

    /// The point under `place`, in the plane through the origin.
    pub(super) fn point_at(&self, place: Pos2) -> DVec3 {
        self.metres(place - self.at(DVec3::ZERO))
    }

    /// Something to take hold of at `place`, which screen readers and tests find as `name`, with
    /// the plane after it.
    pub(super) fn handle(
        &self,
        ui: &Ui,
        key: (&str, usize),
        place: Pos2,
        radius: f32,
        name: &str,
    ) -> Response {
        let rect = Rect::from_center_size(place, Vec2::splat(2.0 * radius)).intersect(self.rect);
        let rect = if rect.is_positive() { rect } else { Rect::from_pos(self.rect.min) };
        let response = ui.interact(rect, self.response.id.with(key), Sense::CLICK | Sense::DRAG);
        let label = || format!("{name}, {}", self.plane.name().to_lowercase());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, label()));
        response.on_hover_cursor(CursorIcon::Grab)
    }

    /// How far `handle` has been dragged since it was pressed.
    pub(super) fn dragged(&self, handle: &Response) -> Option<DVec3> {
        let step =
            handle.ctx.input(|it| Some(it.pointer.latest_pos()? - it.pointer.press_origin()?));
        handle.dragged_by(PointerButton::Primary).then(|| step.map(|step| self.metres(step)))?
    }

    /// Rings of distance around the origin, and the name of the view.
    pub(super) fn grid(&self) {
        let least = LEAST_GRID_POINTS / self.camera.points_per_metre;
        let decade = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.5, 5.0].map(|it| it * decade).into_iter().find(|&step| step >= least);
        let step = step.unwrap_or(10.0 * decade);
        let (origin, rect, is_top) = (self.at(DVec3::ZERO), self.rect, self.plane == Plane::Top);
        let corners = [rect.left_top(), rect.right_top(), rect.left_bottom(), rect.right_bottom()];
        let farthest =
            corners.map(|corner| corner.distance(origin)).into_iter().fold(0.0, f32::max);
        // They are translucent, to suit an overlay as well.
        let [finest, fine, axis] =
            [0.07, 0.12, 0.2].map(|it| Stroke::new(1.0, theme::MUTED.gamma_multiply(it)));
        for spoke in (0..12).filter(|spoke| is_top && spoke % 3 != 0) {
            let end = origin + farthest * Vec2::angled((30.0 * spoke as f32).to_radians());
            self.painter.line_segment([origin, end], finest);
        }
        let first = (rect.distance_to_pos(origin) / self.points(step)).ceil().max(1.0) as u32;
        for ring in first..=(farthest / self.points(step)) as u32 {
            let metres = f64::from(ring) * step;
            self.painter.circle_stroke(origin, self.points(metres), fine);
            let place = origin + self.points(metres) * Vec2::angled(1.31) + vec2(0.0, 2.0);
            if is_top {
                let text = format!("{} m", metres as f32);
                self.painter.text(place, Align2::CENTER_TOP, text, theme::SMALL, theme::FAINT);
            }
        }
        self.painter.hline(rect.x_range(), origin.y, axis);
        self.painter.vline(origin.x, rect.y_range(), axis);
        self.caption(Align2::LEFT_TOP, &self.plane.name().to_uppercase(), theme::MUTED);
        match self.plane {
            Plane::Top => self.caption(Align2::LEFT_TOP, "\nfront is up", theme::FAINT),
            Plane::Side => self.caption(Align2::RIGHT_BOTTOM, "front", theme::FAINT),
            Plane::Rear => self.caption(Align2::RIGHT_BOTTOM, "right", theme::FAINT),
        }
    }

    /// Small text at an edge.
    pub(super) fn caption(&self, align: Align2, text: &str, colour: Color32) {
        let place = align.pos_in_rect(&self.rect.shrink2(vec2(10.0, 8.0)));
        self.painter.text(place, align, text, theme::SMALL, colour);
    }
}

/// The corners of a box around `points` that has the origin in the middle of its floor plan, unless
/// that would leave half of it empty.
pub(super) fn bounds(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    let least = DVec3::new(1.0, 1.0, 0.3);
    let [low, high] =
        points.fold([-least, least], |[low, high], point| [low.min(point), high.max(point)]);
    let even = (-low).max(high);
    let is_even = (-low).min(high).cmpgt(0.5 * even) & DVec3::Z.cmpeq(DVec3::ZERO);
    [DVec3::select(is_even, -even, low), DVec3::select(is_even, even, high)]
}

/// How far `handle` has been dragged in this frame.
pub(super) fn nudged(map: &Map, handle: &Response) -> Option<DVec3> {
    let (whole, memory) = (map.dragged(handle)?, handle.id.with("dragged"));
    let is_new = handle.drag_started();
    handle.ctx.data_mut(|data| {
        let before = data.get_temp(memory).filter(|_| !is_new).unwrap_or(DVec3::ZERO);
        data.insert_temp(memory, whole);
        Some(whole - before)
    })
}
