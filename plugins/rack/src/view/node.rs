//! Choosing a node, and how it is doing.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use egui::{Align, Button, Color32, Id, Key, Label, Layout, RichText, TextEdit, Ui};
use periphon_engine::TICK_SAMPLES;
use periphon_plugin_kit::lock;
use periphon_remote::discovery::Search;
use periphon_remote::link::Status;
use periphon_remote::{NODE_SERVICE, jacknet};
use periphon_ui::{Editing, Severity, banner, control, panel, panel_with, theme};

use crate::content::Remote;
use crate::workshop::Workshop;

const THIS_COMPUTER: &str = "127.0.0.1";
const KEPT_AWAKE: &str =
    "It runs here too, since it could not take over in time. Allow Long Gaps saves that work.";

/// What is happening, in words and figures.
pub(super) struct State {
    colour: Color32,
    headline: String,
    /// Empty if all is well.
    reason: String,
    figures: Vec<(&'static str, String)>,
}

fn milliseconds(time: Duration) -> String {
    format!("{:.2} ms", 1e3 * time.as_secs_f64())
}

impl State {
    pub(super) fn of(workshop: &Workshop, remote: &Remote) -> Self {
        let here = |colour, reason: &str| Self {
            colour,
            headline: "Playing on this computer".into(),
            reason: reason.into(),
            figures: Vec::new(),
        };
        let activation = match workshop.activation() {
            _ if !remote.enabled => return here(theme::MUTED, ""),
            None => return here(theme::MUTED, "The host has not started the plugin."),
            Some(it) if it.is_offline.load(Ordering::Relaxed) => {
                return here(theme::MUTED, "A bounce never uses a node.");
            }
            Some(it) => it,
        };
        let (readings, status) = (&workshop.readings, activation.link.status());
        let [lost, takeovers, latency] =
            [&readings.lost_ticks, &readings.takeovers, &readings.latency_samples]
                .map(|it| it.load(Ordering::Relaxed));
        let mut state = match &status {
            Status { node: Some(name), .. } if readings.is_on_node.load(Ordering::Relaxed) => {
                let is_kept_awake = readings.is_kept_awake.load(Ordering::Relaxed);
                let reason = if is_kept_awake { KEPT_AWAKE } else { "" };
                Self { headline: format!("Playing on {name}"), ..here(theme::ACCENT, reason) }
            }
            Status { node: Some(name), .. } if readings.is_late.load(Ordering::Relaxed) => here(
                theme::WARNING,
                &format!("The node {name} is late; if this goes on, raise the margin."),
            ),
            Status { node: Some(name), .. } => {
                here(theme::MUTED, &format!("The node {name} is warming up."))
            }
            Status { problem: Some(problem), .. } => {
                here(theme::WARNING, &format!("No node: {problem}."))
            }
            _ => here(theme::MUTED, "Calling the node."),
        };
        let duration =
            |samples: u64| Duration::from_secs_f64(samples as f64 / activation.sample_rate);
        let load = status.processing.div_duration_f64(duration(TICK_SAMPLES as u64));
        let measured = |text| if status.round_trip.is_zero() { "–".into() } else { text };
        state.figures = vec![
            ("Round trip", measured(milliseconds(status.round_trip))),
            (
                "Processing",
                measured(format!("{} ({:.0} %)", milliseconds(status.processing), 100.0 * load)),
            ),
            ("Lost blocks", lost.to_string()),
            ("Local takeovers", takeovers.to_string()),
            ("Blocks sent again", status.repeats.to_string()),
            ("Added latency", format!("{} ({latency} samples)", milliseconds(duration(latency)))),
        ];
        state
    }

    /// For the corner of every page.
    pub(super) fn summary(&self, ui: &mut Ui) {
        ui.spacing_mut().item_spacing.y = 2.0;
        ui.add_space(4.0);
        ui.add(Label::new(RichText::new(&self.headline).color(self.colour)).truncate());
        let mut line = |text: &str| {
            ui.add(Label::new(RichText::new(text).font(theme::LABEL).color(theme::MUTED)).wrap())
        };
        if self.reason.is_empty() {
            self.figures
                .iter()
                .take(3)
                .for_each(|(name, value)| _ = line(&format!("{name} {value}")));
        } else {
            line(&self.reason);
        }
    }
}

pub(super) fn page(ui: &mut Ui, remote: &mut Remote, state: &State) {
    ui.columns_const(|[left, right]| {
        panel(left, "Node", |ui| {
            control(&mut Editing::new(remote), "enabled").row(ui);
            let help = "A name or an IPv4 address, with or without a port";
            text_row(ui, ["Address", help], &mut remote.address, false);
            let help = "From the node's key file. It is saved with the project.";
            text_row(ui, ["Key", help], &mut remote.key, true);
            control(&mut Editing::new(remote), "margin").row(ui);
            control(&mut Editing::new(remote), "long_gaps").row(ui);
        });
        panel(left, "State", |ui| {
            ui.label(RichText::new(&state.headline).font(theme::HEADING).color(state.colour));
            if !state.reason.is_empty() {
                let is_trouble = state.colour == theme::WARNING;
                banner(
                    ui,
                    if is_trouble { Severity::Warning } else { Severity::Note },
                    &state.reason,
                );
            }
            for (name, value) in &state.figures {
                named(ui, name, |ui| _ = ui.label(value));
            }
        });
        if let Some(problem) = library_problem(left).filter(|_| !remote.enabled) {
            banner(left, Severity::Note, &format!("No node can be used yet: {problem}."));
        }
        if let Some(address) = nodes(right, &remote.address) {
            (remote.address, remote.enabled) = (address, true);
        }
    });
}

/// Looked up once for each opening of the window.
fn library_problem(ui: &Ui) -> Option<String> {
    let look = || jacknet::check_library().err();
    ui.data_mut(|data| data.get_temp_mut_or_insert_with(Id::unique("library"), look).clone())
}

/// A row in line with those of knobs.
fn named(ui: &mut Ui, name: &str, contents: impl FnOnce(&mut Ui)) {
    ui.horizontal(|ui| {
        let start = ui.cursor().left();
        ui.label(RichText::new(name).font(theme::LABEL).color(theme::MUTED));
        ui.add_space(start + 150.0 - ui.cursor().left());
        contents(ui);
    });
}

/// What is typed counts only when it is complete, so that no half of an address is called.
fn text_row(ui: &mut Ui, [name, help]: [&str; 2], text: &mut String, is_secret: bool) {
    let id = ui.scope_id().with(name);
    named(ui, name, |ui| {
        let mut typed = ui.data_mut(|data| data.remove_temp(id)).unwrap_or_else(|| text.clone());
        let field = TextEdit::singleline(&mut typed).id(id).password(is_secret).char_limit(253);
        let response =
            ui.add(field.desired_width(f32::INFINITY)).accessible_name(name).on_hover_text(help);
        match (response.has_focus(), response.lost_focus()) {
            (true, _) => ui.data_mut(|data| _ = data.insert_temp(id, typed)),
            (_, true) if !ui.input(|it| it.key_pressed(Key::Escape)) => *text = typed.trim().into(),
            _ => {}
        }
    });
}

/// Returns the address of one that was clicked. The search ends with the window.
fn nodes(ui: &mut Ui, chosen: &str) -> Option<String> {
    type Shared = Arc<Mutex<Option<Result<Search, String>>>>;
    let shared =
        ui.data_mut(|data| data.get_temp_mut_or_default::<Shared>(Id::unique("search")).clone());
    let tools = |ui: &mut Ui, search: &mut Option<_>| {
        let button = Button::new("Search").selected(search.is_some());
        if ui.add(button).on_hover_text("Asks the local network for nodes, with mDNS").clicked() {
            *search = search.take().is_none().then(|| Search::start(NODE_SERVICE));
        }
    };
    panel_with(ui, "Nodes", &mut *lock(&shared), tools, |ui, search| {
        let mut clicked = None;
        let mut row = |ui: &mut Ui, name: &str, address: String, version: &str| {
            let button = Button::selectable(address == chosen, name)
                .right_text(format!("{version}   {address}"));
            let added = ui.with_layout(Layout::top_down_justified(Align::Min), |ui| ui.add(button));
            if added.inner.on_hover_text("Runs the chain there").clicked() {
                clicked = Some(address);
            }
        };
        ui.add_space(2.0);
        row(ui, "This computer", THIS_COMPUTER.into(), "");
        let hint = match search {
            None => "Press Search to list the nodes on the network.",
            Some(Err(problem)) => problem,
            Some(Ok(search)) => {
                search
                    .found()
                    .iter()
                    .for_each(|it| row(ui, &it.name, it.address.to_string(), &it.version));
                "Searching. Start one with: periphon node --listen 0.0.0.0 --key-file node.key"
            }
        };
        ui.label(RichText::new(hint).font(theme::LABEL).color(theme::FAINT));
        clicked
    })
}
