//! The OSC page: what is received and sent, the head tracker, and who is in charge.

use egui::{Align, Color32, Layout, Panel, RichText, ScrollArea, Sense, TextEdit, Ui, Vec2, vec2};
use periphon_engine::knobs::Knobs;

use super::{Desk, column, hint, side_panels};
use crate::{Editing, Severity, banner, control, panel, panel_with, theme};

/// How long a light stays on after a message.
const GLOW_SECONDS: f64 = 0.3;

/// What has come and gone since the plugin was loaded.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Traffic {
    /// The messages that were followed.
    pub messages: u64,
    /// Those of them that came from a head tracker.
    pub tracker_messages: u64,
    /// Those for an object that this instance does not have.
    pub for_others: u64,
    /// Those that could not be followed.
    pub refused: u64,
    /// The address of the last such, and why.
    pub last_refusal: String,
    /// The packets that were dropped.
    pub malformed: u64,
    /// The messages that were sent.
    pub sent: u64,
    /// The label of the last `/adm/env/change`.
    pub program: String,
}

/// What the OSC page edits and shows, for one frame.
#[non_exhaustive]
pub struct Network<'a> {
    /// The plugin's OSC settings.
    pub knobs: &'a mut dyn Knobs,
    /// Where it listens, and where it sends.
    pub addresses: [String; 2],
    /// Why either does not work.
    pub troubles: [Option<String>; 2],
    /// The counts.
    pub traffic: Traffic,
    /// The name and the value of each parameter that OSC is in charge of.
    pub held: Vec<(String, String)>,
    /// Set by the page: the way that the head points is to be straight ahead.
    pub wants_recentre: bool,
    /// Set by the page: the host is to be in charge of everything again.
    pub wants_release: bool,
}

impl<'a> Network<'a> {
    /// With no traffic.
    pub fn new(knobs: &'a mut dyn Knobs, addresses: [String; 2]) -> Self {
        Self {
            knobs,
            addresses,
            troubles: [None, None],
            traffic: Traffic::default(),
            held: Vec::new(),
            wants_recentre: false,
            wants_release: false,
        }
    }
}

/// Fills the room that `ui` has.
pub(super) fn page(ui: &mut Ui, desk: &mut Desk<'_>) {
    let has_objects = !desk.console.objects.is_empty();
    let poses = [("Listener", desk.console.listener), ("Seat", desk.console.seat)];
    let Some(network) = &mut desk.network else { return };
    let Network { knobs, addresses: [listen, destination], troubles, traffic, .. } = network;
    let edit = &mut Editing::new(&mut **knobs);
    side_panels(ui, true, 360.0, |ui| {
        lit_panel(ui, "Receive", traffic.messages, |ui| {
            control(edit, "receive").row(ui);
            address(ui, "Listen On", listen, &troubles[0]);
            hint(
                ui,
                "127.0.0.1 is this machine alone. With 0.0.0.0, anyone on the network has control.",
            );
            control(edit, "reply_port").row(ui);
            counts(ui, traffic);
        });
        if has_objects {
            panel(ui, "Objects", |ui| {
                control(edit, "options.offset").label("Number Offset").row(ui);
                control(edit, "options.adm_size").label("ADM Size").row(ui);
                hint(ui, "Instances can share a port. Give each an offset of its own.");
            });
            lit_panel(ui, "Send positions", traffic.sent, |ui| {
                control(edit, "send").segments(ui);
                address(ui, "Send To", destination, &troubles[1]);
                control(edit, "send_rate").row(ui);
            });
        }
    });
    column(ui, Panel::left("tracker"), 300.0, |ui| {
        lit_panel(ui, "Head tracker", traffic.tracker_messages, |ui| {
            for (key, label) in [
                ("preset", "Preset"),
                ("invert_yaw", "Invert Yaw"),
                ("invert_pitch", "Invert Pitch"),
                ("invert_roll", "Invert Roll"),
                ("target", "Turns"),
            ] {
                control(edit, format!("options.tracker.{key}")).label(label).row(ui);
            }
            let button =
                ui.add_enabled(traffic.tracker_messages > 0, egui::Button::new("Recentre"));
            network.wants_recentre =
                button.on_hover_text("Look straight ahead, and click").clicked();
            for (name, pose) in poses {
                let [yaw, pitch, roll] =
                    [pose.yaw, pose.pitch, pose.roll].map(|it| it.round() + 0.0);
                line(ui, name, &format!("yaw {yaw}°, pitch {pitch}°, roll {roll}°"), theme::TEXT);
            }
            hint(
                ui,
                "Switch Receive on, and have the tracker send /ypr, /quaternion, /SceneRotator/… or /bridge/quat to the same port.",
            );
        });
    });
    column(ui, Panel::left("tracker gap"), theme::GAP, |_| ());
    let release = |ui: &mut Ui, _: &mut ()| {
        let button = ui.add_enabled(!network.held.is_empty(), egui::Button::new("Release all"));
        network.wants_release =
            button.on_hover_text("Puts the host's values in force again").clicked();
    };
    panel_with(ui, "OSC is in charge of", &mut (), release, |ui, ()| held(ui, &network.held));
}

fn held(ui: &mut Ui, held: &[(String, String)]) {
    hint(
        ui,
        match held {
            [] => "Nothing. The host's parameters are in force.",
            _ => "These, until the host or the editor next changes them.",
        },
    );
    ScrollArea::vertical().auto_shrink(false).show_rows(ui, theme::ROW, held.len(), |ui, rows| {
        held[rows].iter().for_each(|(name, value)| line(ui, name, value, theme::SECOND));
    });
}

fn counts(ui: &mut Ui, traffic: &Traffic) {
    for (name, count, colour) in [
        ("Messages followed", traffic.messages, theme::TEXT),
        ("For other objects", traffic.for_others, theme::TEXT),
        ("Refused", traffic.refused, theme::WARNING),
        ("Malformed packets", traffic.malformed, theme::WARNING),
    ] {
        line(ui, name, &count.to_string(), if count > 0 { colour } else { theme::FAINT });
    }
    if !traffic.program.is_empty() {
        line(ui, "ADM program", &traffic.program, theme::TEXT);
    }
    if traffic.refused > 0 {
        hint(ui, &traffic.last_refusal);
    }
}

/// A name at the left, and `right` laid out from the right.
fn named(ui: &mut Ui, name: &str, right: impl FnOnce(&mut Ui)) {
    let size = vec2(ui.available_width(), theme::ROW);
    ui.allocate_ui_with_layout(size, Layout::left_to_right(Align::Center), |ui| {
        ui.label(RichText::new(name).font(theme::LABEL).color(theme::MUTED));
        ui.with_layout(Layout::right_to_left(Align::Center), right);
    });
}

fn line(ui: &mut Ui, name: &str, value: &str, colour: Color32) {
    let text = RichText::new(value).font(theme::LABEL).color(colour);
    named(ui, name, |ui| _ = ui.add(egui::Label::new(text).truncate()));
}

/// It changes `address` only when the typing is over, so that no socket is opened on the way.
fn address(ui: &mut Ui, name: &str, address: &mut String, trouble: &Option<String>) {
    let (id, width) = (ui.scope_id().with(name), 0.58 * ui.available_width());
    named(ui, name, |ui| {
        let mut typed = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_else(|| address.clone());
        let field = TextEdit::singleline(&mut typed).id(id).char_limit(60).desired_width(width);
        let response = ui.add(field).accessible_name(name);
        if response.has_focus() {
            ui.data_mut(|data| data.insert_temp(id, typed));
        } else if response.lost_focus() && !ui.input(|it| it.key_pressed(egui::Key::Escape)) {
            *address = typed;
        }
        response.on_hover_text("An IP address and a port, or either alone");
    });
    trouble.iter().for_each(|trouble| _ = banner(ui, Severity::Warning, trouble));
}

fn lit_panel(ui: &mut Ui, title: &str, count: u64, contents: impl FnOnce(&mut Ui)) {
    panel_with(ui, title, &mut (), |ui, ()| light(ui, title, count), |ui, ()| contents(ui));
}

/// It is on while `count` moves.
fn light(ui: &mut Ui, name: &str, count: u64) {
    let (id, now) = (egui::Id::unique(("light", name)), ui.input(|input| input.time));
    let since = ui.data_mut(|data| {
        let seen = data.get_temp_mut_or(id, (count, f64::NEG_INFINITY));
        *seen = if seen.0 == count { *seen } else { (count, now) };
        now - seen.1
    });
    let (rect, response) = ui.allocate_exact_size(Vec2::splat(12.0), Sense::hover());
    let is_lit = since < GLOW_SECONDS;
    ui.painter().circle_filled(
        rect.center(),
        4.5,
        if is_lit { theme::ACCENT } else { theme::RAISED },
    );
    response.on_hover_text("Lit while messages pass");
    if is_lit {
        ui.ctx().request_repaint_after_secs(GLOW_SECONDS as f32);
    }
}

/// For the footer, which is laid out from the right: the activity, and what OSC is in charge of.
pub(super) fn badge(ui: &mut Ui, network: &Network<'_>) {
    let (held, passed) = (&network.held, network.traffic.messages + network.traffic.sent);
    if held.is_empty() && passed == 0 {
        return;
    }
    let text = if held.is_empty() { "OSC".into() } else { format!("OSC holds {}", held.len()) };
    let label = ui.label(RichText::new(text).font(theme::LABEL).color(theme::SECOND));
    if !held.is_empty() {
        let names: Vec<&str> = held.iter().take(12).map(|(name, _)| &**name).collect();
        let more = if held.len() > names.len() { "\nThe OSC page lists the rest." } else { "" };
        label.on_hover_text(format!("OSC is in charge, not the host:\n{}{more}", names.join("\n")));
    }
    light(ui, "OSC", passed);
}
