//! Small symbols, drawn as lines so that they are sharp at any scale.

use egui::{Color32, Painter, Pos2, Response, Role, Sense, Stroke, Ui, Vec2, WidgetInfo, vec2};

use crate::theme;

/// A symbol of about ten points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Icon {
    /// A chevron.
    Up,
    /// A chevron.
    Down,
    /// A chevron.
    Left,
    /// A chevron.
    Right,
    /// Adds.
    Plus,
    /// Removes or closes.
    Cross,
    /// Opens a file.
    Folder,
}

impl Icon {
    pub(crate) fn paint(self, painter: &Painter, centre: Pos2, colour: Color32) {
        let lines: &[&[(f32, f32)]] = match self {
            Self::Up => &[&[(-3.5, 2.0), (0.0, -1.5), (3.5, 2.0)]],
            Self::Down => &[&[(-3.5, -1.5), (0.0, 2.0), (3.5, -1.5)]],
            Self::Left => &[&[(2.0, -3.5), (-1.5, 0.0), (2.0, 3.5)]],
            Self::Right => &[&[(-1.5, -3.5), (2.0, 0.0), (-1.5, 3.5)]],
            Self::Plus => &[&[(-4.5, 0.0), (4.5, 0.0)], &[(0.0, -4.5), (0.0, 4.5)]],
            Self::Cross => &[&[(-3.5, -3.5), (3.5, 3.5)], &[(-3.5, 3.5), (3.5, -3.5)]],
            Self::Folder => &[&[
                (-5.5, 4.5),
                (-5.5, -4.5),
                (-1.5, -4.5),
                (0.0, -2.5),
                (5.5, -2.5),
                (5.5, 4.5),
                (-6.0, 4.5),
            ]],
        };
        for line in lines {
            let points = line.iter().map(|&(x, y)| centre + vec2(x, y)).collect();
            painter.line(points, Stroke::new(1.4, colour));
        }
    }
}

/// A square button. `name` is its tooltip, and what screen readers say.
pub fn icon_button(ui: &mut Ui, icon: Icon, name: &str) -> Response {
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(theme::ROW), Sense::click());
    let is_lit = response.hovered() || response.has_focus();
    if is_lit {
        ui.painter().rect_filled(rect, theme::RADIUS, theme::HOVERED);
    }
    icon.paint(ui.painter(), rect.center(), if is_lit { theme::TEXT } else { theme::MUTED });
    response.widget_info(|| WidgetInfo::labeled(Role::Button, ui.is_enabled(), name));
    response.on_hover_text(name)
}
