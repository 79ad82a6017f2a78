//! The page of the HRTF and the headphone filter.

use std::f64::consts::TAU;
use std::path::PathBuf;

use egui::{Align2, Ui, vec2};
use periphon_dsp::units::db_from_gain;
use periphon_engine::knobs::Scale;
use periphon_engine::{DVec3, Position};
use realfft::num_complex::Complex64;

use super::numbers::Number;
use super::{Desk, Request, hint, side_panels};
use crate::files::{FileKind, file_field};
use crate::{Axis, Editing, Plot, control, panel, theme};

const SOFA: FileKind = FileKind { name: "SOFA file", extensions: &["sofa"] };
const FILTER: FileKind = FileKind { name: "Headphone filter", ..FileKind::AUDIO };
/// The points of a curve, spread evenly over the octaves.
const STEPS: usize = 240;
/// No more of a response is drawn.
const MOST_TAPS: usize = 8192;

/// The SOFA file, the headphone filter, the monitor switch and the head.
#[derive(Default)]
pub(super) struct HeadphonesPage {
    /// Each with what it was computed from.
    ears: Option<((usize, DVec3), Vec<Curve>)>,
    filter: Option<((String, usize), Vec<Curve>)>,
}

struct Curve(Vec<f64>);

impl Curve {
    fn hertz(step: f64) -> f64 {
        20.0 * 1000f64.powf(step / STEPS as f64)
    }

    fn of(response: &[f32], sample_rate: f64) -> Self {
        let level_db = |step| {
            let turn = Complex64::cis(
                -TAU * Self::hertz(step as f64).min(0.5 * sample_rate) / sample_rate,
            );
            let taps = response.iter().take(MOST_TAPS).rev();
            db_from_gain(taps.fold(Complex64::ZERO, |sum, &tap| sum * turn + f64::from(tap)).norm())
                .max(-120.0)
        };
        Self((0..=STEPS).map(level_db).collect())
    }

    fn at(&self, hertz: f64) -> f64 {
        let step = ((hertz / 20.0).log(1000.0) * STEPS as f64).clamp(0.0, STEPS as f64 - 1e-6);
        egui::lerp(self.0[step as usize]..=self.0[step as usize + 1], step.fract())
    }
}

impl HeadphonesPage {
    /// Fills the room that `ui` has. The HRTF is drawn for `direction`, as the head sees it.
    pub(super) fn show(&mut self, ui: &mut Ui, desk: &mut Desk<'_>, direction: DVec3) {
        side_panels(ui, true, 360.0, |ui| settings(ui, desk));
        let (rate, direction) = (desk.around.format.sample_rate, direction.normalize_or(DVec3::Y));
        let is_heard = desk.console.rig_settings(desk.project).0.needs_hrtf();
        let hrtf = desk.hrtf.filter(|_| is_heard);
        let key = (hrtf.map_or(0, |hrtf| std::sync::Arc::as_ptr(hrtf).addr()), direction);
        if self.ears.as_ref().is_none_or(|ears| ears.0 != key) {
            let curves = |hrtf: &&std::sync::Arc<periphon_engine::Hrtf>| {
                hrtf.responses(direction).map(|ear| Curve::of(&ear, hrtf.sample_rate()))
            };
            self.ears = Some((key, hrtf.iter().flat_map(curves).collect()));
        }
        let name = &desk.project.headphone_eq;
        let clip = (!name.is_empty())
            .then(|| desk.around.format.files.response(name, rate).ok())
            .flatten();
        let key = (name.clone(), clip.as_ref().map_or(0, |clip| clip.as_ptr().addr()));
        if self.filter.as_ref().is_none_or(|filter| filter.0 != key) {
            let channels = clip.iter().flat_map(|clip| clip.iter().take(2));
            self.filter = Some((key, channels.map(|channel| Curve::of(channel, rate)).collect()));
        }
        let [azimuth, elevation, _] =
            Position::Cartesian(direction).polar_coordinates().map(|it| it.round() + 0.0);
        let height = ui.available_height() - 2.0 * 41.0 - theme::GAP;
        let title = match is_heard {
            true => format!("The ears' response at azimuth {azimuth}°, elevation {elevation}°"),
            false => "The ears' response: shown while the HRTF is heard".into(),
        };
        plot(ui, &title, 0.6 * height, (-36.0, 24.0), self.ears.iter().flat_map(|it| &it.1));
        plot(
            ui,
            "The filter's response",
            0.4 * height,
            (-18.0, 18.0),
            self.filter.iter().flat_map(|it| &it.1),
        );
    }
}

fn plot<'a>(
    ui: &mut Ui,
    title: &str,
    height: f32,
    (low, high): (f64, f64),
    curves: impl Iterator<Item = &'a Curve>,
) {
    panel(ui, title, |ui| {
        let size = vec2(ui.available_width(), height);
        let plot = Plot::new(ui, title, size, Axis::FREQUENCY, Axis::linear(low, high, "dB"));
        let ears = [("left", theme::ACCENT, 52.0), ("right", theme::SECOND, 12.0)];
        for (curve, (name, colour, inset)) in curves.zip(ears) {
            plot.curve(colour, Some(low), |hertz| curve.at(hertz));
            plot.painter.text(
                plot.rect.right_top() + vec2(-inset, 8.0),
                Align2::RIGHT_TOP,
                name,
                theme::LABEL,
                colour,
            );
        }
    });
}

/// A new file is only asked for, so that the old one plays on if it fails.
fn file(ui: &mut Ui, kind: FileKind, name: &mut String, placeholder: &str) -> Option<PathBuf> {
    let mut chosen = name.clone();
    if !file_field(ui, kind, &mut chosen, placeholder) {
        return None;
    }
    if chosen.is_empty() {
        name.clear();
    }
    (!chosen.is_empty()).then(|| chosen.into())
}

fn settings(ui: &mut Ui, desk: &mut Desk<'_>) {
    panel(ui, "HRTF", |ui| {
        let chosen = file(ui, SOFA, &mut desk.project.hrtf, "Built in: MIT KEMAR");
        desk.requests.extend(chosen.map(Request::LoadHrtf));
        hint(
            ui,
            match desk.hrtf_facts {
                "" => {
                    "A dummy head, measured by Gardner and Martin. A SOFA file that suits your ears places sounds better."
                }
                facts => facts,
            },
        );
        let help =
            "Removes the colour that all directions share, and matches the level of other sets.";
        let is_on = u8::from(desk.project.hrtf_eq).into();
        let switch = Number::new("Equalize", help, "", Scale::Switch, is_on).with_default(1.0);
        desk.project.hrtf_eq = switch.edited(|it| it.row(ui)).unwrap_or(is_on) >= 0.5;
        control(&mut Editing::new(&mut desk.console.head), "size").label("Head Size").row(ui);
    });
    panel(ui, "Headphone equalization", |ui| {
        let chosen = file(ui, FILTER, &mut desk.project.headphone_eq, "None");
        desk.requests.extend(chosen.map(Request::LoadHeadphoneEq));
        hint(
            ui,
            "An impulse response for your headphones: one channel for both ears, or one for each.",
        );
    });
    panel(ui, "Monitor", |ui| {
        control(&mut Editing::new(&mut desk.console.output), "monitor").segments(ui);
        hint(
            ui,
            "Hear a layout without its speakers, on the first two outputs. \
            It may then have more speakers than the plugin has outputs.",
        );
    });
    // Through virtual speakers the head turns among them. Otherwise it turns in the scene.
    let has_scene = !desk.console.is_monitor() || desk.console.input_order() > 0;
    let is_seated = !has_scene || desk.console.rig_settings(desk.project).0.tracks_seat();
    let (title, stance) = match is_seated {
        true => ("Head (the seat)", &mut desk.console.seat),
        false => ("Head (the listener)", &mut desk.console.listener),
    };
    panel(ui, title, |ui| {
        crate::rotaries(ui, &mut Editing::new(stance), &[("yaw", ""), ("pitch", ""), ("roll", "")])
    });
}
