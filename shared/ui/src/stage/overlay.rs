//! What the renderer does with the layout, drawn under the top view.

use egui::{Align2, Color32, ColorImage, Mesh, TextureHandle, TextureOptions, Ui, pos2};
use periphon_engine::knobs::Scale;
use periphon_engine::{Controls, DVec3, Position, Preview, RigSettings};

use super::Desk;
use super::map::Map;
use super::numbers::Number;
use crate::{tabs, theme};

const FIELD_PIXELS: usize = 176;
/// A field is computed no more often than this, however its object moves.
const FIELD_SECONDS: f64 = 0.1;
/// The waves are slowed down to this many cycles a second.
const SHOWN_HERTZ: f64 = 0.7;
const USUAL_HERTZ: f64 = 500.0;
const AZIMUTHS: u32 = 120;
const ELEVATIONS: u32 = 12;

pub(super) struct Overlay {
    /// Nothing, the field or the coverage.
    kind: usize,
    hertz: f64,
    /// With what it was made for. `None` inside for outputs that have no picture.
    preview: Option<(RigSettings, Option<Preview>)>,
    field: Option<Field>,
    texture: Option<TextureHandle>,
    /// Each direction above the horizon, with how vague it is in degrees.
    coverage: Vec<(DVec3, f64)>,
}

struct Field {
    seconds: f64,
    /// Among the speakers.
    corners: [DVec3; 2],
    /// Scaled so that the typical pixel has a magnitude of 1.
    pressures: Vec<[f32; 2]>,
}

impl Default for Overlay {
    fn default() -> Self {
        Self {
            kind: 0,
            hertz: USUAL_HERTZ,
            preview: None,
            field: None,
            texture: None,
            coverage: Vec::new(),
        }
    }
}

impl Overlay {
    pub(super) fn tools(&mut self, ui: &mut Ui) {
        tabs(ui, &["Plain", "Field", "Coverage"], &mut self.kind);
        if self.kind == 1 {
            let (help, scale) =
                ("The tone whose pressure is shown.", Scale::Logarithmic(50.0, 5000.0));
            let number = Number::new("Field Frequency", help, "Hz", scale, self.hertz)
                .with_default(USUAL_HERTZ);
            self.hertz = number.edited(|it| it.width(90.0).field(ui)).unwrap_or(self.hertz);
        }
    }

    pub(super) fn paint(&mut self, ui: &Ui, map: &Map, desk: &Desk<'_>, object: usize) {
        if self.kind == 0 {
            *self = Self { hertz: self.hertz, ..Self::default() };
            return;
        }
        let settings = desk.console.rig_settings(desk.project).0;
        if self.preview.as_ref().is_none_or(|(known, _)| !known.renders_like(&settings)) {
            self.preview = Some((settings.clone(), Preview::new(&settings)));
            (self.field, self.coverage) = (None, Vec::new());
        }
        let Some((_, Some(preview))) = &mut self.preview else {
            return map.caption(
                Align2::RIGHT_TOP,
                "Only for speakers, with vbap, dbap, ambisonic or wfs",
                theme::WARNING,
            );
        };
        let listener = desk.console.listener.pose();
        let rotation = listener.rotation();
        let on_map = |point: DVec3| map.at(listener.position + rotation * point);
        let mut mesh = Mesh::default();
        if self.kind == 1 {
            let now = ui.input(|input| input.time);
            self.field.take_if(|field| now - field.seconds >= FIELD_SECONDS);
            let field = self
                .field
                .get_or_insert_with(|| Field::new(preview, map, desk, object, self.hertz, now));
            let (image, options) = (field.image(now), TextureOptions::LINEAR);
            let texture = self
                .texture
                .get_or_insert_with(|| ui.ctx().load_texture("field", image.clone(), options));
            texture.set(image, options);
            let [low, high] = field.corners;
            mesh.texture_id = texture.id();
            for [u, v] in [[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]] {
                let pos = on_map(low + (high - low) * DVec3::new(u.into(), v.into(), 0.0));
                mesh.vertices.push(egui::epaint::Vertex {
                    pos,
                    uv: pos2(u, v),
                    color: Color32::WHITE,
                });
            }
            mesh.indices.extend([0, 1, 2, 0, 2, 3]);
            map.painter.add(mesh);
            if let Some(hertz) = preview.aliasing_hz() {
                map.caption(
                    Align2::RIGHT_TOP,
                    &format!("The array aliases above {hertz:.0} Hz"),
                    theme::TEXT,
                );
            }
            ui.ctx().request_repaint_after_secs(0.04);
        } else {
            if self.coverage.is_empty() {
                self.coverage = coverage(preview);
            }
            let radius = settings
                .layout
                .speakers()
                .iter()
                .map(|it| it.position.length())
                .fold(0.1, f64::max);
            for (index, &(direction, spread_degrees)) in (0..).zip(&self.coverage) {
                mesh.colored_vertex(
                    on_map(direction * radius),
                    vagueness(spread_degrees).gamma_multiply(0.3),
                );
                if index >= AZIMUTHS {
                    let next = index - index % AZIMUTHS + (index + 1) % AZIMUTHS;
                    mesh.indices.extend([
                        index,
                        next,
                        index - AZIMUTHS,
                        next,
                        next - AZIMUTHS,
                        index - AZIMUTHS,
                    ]);
                }
            }
            map.painter.add(mesh);
            for (line, degrees) in [0.0, 45.0, 90.0, 135.0].into_iter().enumerate() {
                let text = format!("{}{degrees}° of blur", "\n".repeat(line));
                map.caption(Align2::RIGHT_TOP, &text, vagueness(degrees));
            }
        }
    }
}

fn coverage(preview: &mut Preview) -> Vec<(DVec3, f64)> {
    let direction = |index: u32| {
        let azimuth = 360.0 * f64::from(index % AZIMUTHS) / f64::from(AZIMUTHS);
        let elevation = 90.0 * f64::from(index / AZIMUTHS) / f64::from(ELEVATIONS);
        let coverage = preview.coverage(azimuth, elevation);
        // A sharp sound from the wrong direction is no better than a vague one around the right one.
        (
            Position::polar(azimuth, elevation, 1.0).point(),
            coverage.spread_degrees.max(2.0 * coverage.error_degrees),
        )
    };
    (0..AZIMUTHS * (ELEVATIONS + 1)).map(direction).collect()
}

fn vagueness(degrees: f64) -> Color32 {
    let colours = [theme::TEXT, theme::ACCENT, theme::WARNING, theme::ERROR];
    let place = (degrees / 45.0).clamp(0.0, 2.999);
    colours[place as usize].lerp_to_gamma(colours[place as usize + 1], place.fract() as f32)
}

impl Field {
    fn new(
        preview: &mut Preview,
        map: &Map,
        desk: &Desk<'_>,
        object: usize,
        hertz: f64,
        seconds: f64,
    ) -> Self {
        let mut controls = Controls::new(desk.console.objects.len());
        desk.console.control(&desk.around.transport, &mut controls);
        controls.objects[object].gain = 1.0;
        let (rect, to_room) = (map.rect, controls.listener.rotation().transpose());
        let corners = [rect.left_top(), rect.right_top(), rect.left_bottom(), rect.right_bottom()];
        let corners = corners
            .map(|it| (to_room * (map.point_at(it) - controls.listener.position)).with_z(0.0));
        let corners =
            [DVec3::min, DVec3::max].map(|pick| corners.into_iter().fold(corners[0], pick));
        let mut pressures = preview.pressure(&controls, object, hertz, corners, [FIELD_PIXELS; 2]);
        let sum: f32 = pressures
            .iter()
            .map(|[real, imaginary]| (real * real + imaginary * imaginary).sqrt())
            .sum();
        let scale = pressures.len() as f32 / sum.max(1e-9);
        pressures.as_flattened_mut().iter_mut().for_each(|part| *part *= scale);
        Self { seconds, corners, pressures }
    }

    fn image(&self, seconds: f64) -> ColorImage {
        let (sine, cosine) = (std::f64::consts::TAU * SHOWN_HERTZ * seconds).sin_cos();
        let pixel = |&[real, imaginary]: &[f32; 2]| {
            let pressure = real * cosine as f32 - imaginary * sine as f32;
            let colour = if pressure > 0.0 { theme::ACCENT } else { theme::SECOND };
            theme::WELL.lerp_to_gamma(colour, 0.75 * pressure.abs() / (pressure.abs() + 2.5))
        };
        ColorImage::new([FIELD_PIXELS; 2], self.pressures.iter().map(pixel).collect())
    }
}
