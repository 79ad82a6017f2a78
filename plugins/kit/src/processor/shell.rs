//! What every plugin around a chain has, whatever its entries: bypass, layout, files and taps.

use std::sync::Mutex;

use egui::{Ui, vec2};
use nice_plug::prelude::Params;
use periphon_engine::Layout;
use periphon_engine::chain::{Chain, Entry};
use periphon_engine::knobs::{Knob, Scale};
use periphon_engine::processor::{Event, Format, Transport};
use periphon_formats::layout;
use periphon_ui::files::{self, FileKind};
use periphon_ui::{Edit, Severity, Surroundings, control, meters, status_bar, theme};
use rtrb::{Producer, RingBuffer};

use super::taps::Taps;
use crate::bank::Bank;
use crate::editor::{Host, USUAL_SAMPLE_RATE, Window};
use crate::file::{Decoded, StoredFiles};
use crate::lock;

/// Places in [`Shell::own`].
pub(super) const BYPASS: usize = 0;
const LAYOUT: usize = 1;

/// Hosts store automation as a place in this list, so it may never change or grow.
#[rustfmt::skip]
const LAYOUTS: &[&str] = &[
    "auto", "custom", "headphones", "stereo", "quad", "5.1", "5.1.2", "5.1.4", "6.1", "7.1", "7.1.2",
    "7.1.4", "9.1.6", "cube", "ring:6:2", "ring:8:2", "ring:12:2", "ring:16:2", "ambix1", "ambix2", "ambix3",
];
const CUSTOM: usize = 1;

const EVENTS_PER_FRAME: usize = 512;

/// Goes into a plugin's `Params` as a `#[nested]` field.
#[derive(Params)]
pub struct Shell {
    /// Bypass, and the layout if there is one.
    #[nested]
    pub own: Bank,
    /// The editor's.
    #[persist = "window"]
    pub window: Window,

    /// Of the plugin's class.
    pub channels: usize,
    /// While the plugin is active.
    pub sample_rate: Mutex<Option<f64>>,
    /// Why the last chain could not be built.
    pub failure: Mutex<Option<String>>,
    decoded: Decoded,
    taps: Taps,
}

impl Shell {
    /// With a `Layout` parameter if `uses_layout`.
    pub fn new(channels: usize, uses_layout: bool, window: Window) -> Self {
        let help = "Fades to the untouched sound, with the same latency.";
        let mut own = vec![Knob::new("bypass", "Bypass", help, "", Scale::Switch)];
        if uses_layout {
            let help = "What the outputs feed. Auto is stereo, or 7.1.4 with 16 channels.";
            own.push(Knob::new("layout", "Layout", help, "", Scale::Choice(LAYOUTS)));
        }
        Self {
            own: Bank::from_knobs(own, "plugin.", "").with_bypass_first(),
            window,
            channels,
            sample_rate: Mutex::default(),
            failure: Mutex::default(),
            decoded: Decoded::default(),
            taps: Taps::default(),
        }
    }

    fn uses_layout(&self) -> bool {
        self.own.knobs().len() > LAYOUT
    }

    /// Whether the switch is on.
    pub fn is_bypassed(&self) -> bool {
        self.own.get(BYPASS) >= 0.5
    }

    /// Where the `Layout` parameter stands.
    pub fn layout_index(&self) -> usize {
        if self.uses_layout() { self.own.get(LAYOUT) as usize } else { 0 }
    }

    /// The layout that plays, and why it is not the chosen one.
    pub fn layout(
        &self,
        index: usize,
        custom: Option<&Layout>,
    ) -> (Option<Layout>, Option<String>) {
        if !self.uses_layout() {
            return (None, None);
        }
        let usual = if self.channels > 2 { "7.1.4" } else { "stereo" };
        let chosen = match index {
            0 => Layout::built_in(usual).ok(),
            CUSTOM => custom.cloned(),
            _ => Layout::built_in(LAYOUTS[index]).ok(),
        };
        let problem = match chosen {
            Some(layout) if layout.channels() <= self.channels => return (Some(layout), None),
            Some(layout) => format!(
                "The layout {} needs {} channels and this plugin has {}, so it plays {usual}; choose a smaller layout{}.",
                layout.name(),
                layout.channels(),
                self.channels,
                if layout.channels() <= 16 { " or the 16-channel plugin" } else { "" },
            ),
            None => format!("No layout file has been loaded, so it plays {usual}; load one."),
        };
        (Layout::built_in(usual).ok(), Some(problem))
    }

    /// Builds `entries`, with the knobs that they have.
    pub fn chain(
        &self,
        entries: &[Entry],
        files: &StoredFiles,
        layout: Option<&Layout>,
        sample_rate: f64,
    ) -> Result<Chain, String> {
        let library = self.decoded.library(files);
        let mut format = Format::new(sample_rate, self.channels, &*library);
        format.layout = layout;
        Chain::new(entries, &format).map_err(|error| error.to_string())
    }

    /// The audio thread's end of what the editor shows of the sound.
    pub fn feed(&self, takes_notes: bool) -> Feed {
        let (producer, consumer) = RingBuffer::new(if takes_notes { EVENTS_PER_FRAME } else { 0 });
        *lock(&self.taps.events) = Some(consumer);
        Feed { events: producer, has_news: false }
    }

    /// The header's bypass, meters and layout, from the right to the left.
    pub fn tools(&self, ui: &mut Ui, host: &Host, custom_layout: &mut Option<Layout>) {
        let mut own = self.own.edit(host);
        control(&mut own, BYPASS).colour(theme::WARNING).toggle(ui);
        let peaks = self.taps.output.take_peaks(self.channels);
        let is_wide = peaks.len() > 2;
        meters(ui, "Output", &peaks, vec2(80.0, if is_wide { theme::ROW } else { 12.0 }), is_wide);
        if self.uses_layout() {
            if own.value(LAYOUT) as usize == CUSTOM
                && let Some(path) = files::open_button(ui, "Load…", FileKind::LAYOUT)
            {
                match layout::find(&path.to_string_lossy(), "".as_ref()) {
                    Ok(layout) => *custom_layout = Some(layout),
                    Err(error) => host.complain(error),
                }
            }
            control(&mut own, LAYOUT).width(104.0).field(ui);
            ui.weak("Layout");
        }
    }

    /// Says what is wrong, if anything is, and has `page` drawn. `refusal` is the state's.
    pub fn surround<R>(
        &self,
        ui: &mut Ui,
        (files, custom_layout): (&StoredFiles, Option<&Layout>),
        refusal: Option<String>,
        page: impl FnOnce(&mut Ui, &Surroundings<'_>) -> R,
    ) -> R {
        let (layout, layout_problem) = self.layout(self.layout_index(), custom_layout);
        if let Some(reason) = refusal {
            status_bar(
                ui,
                Severity::Error,
                &format!("The saved settings were not loaded: {reason}."),
            );
        }
        if let Some(cause) = lock(&self.failure).clone() {
            status_bar(ui, Severity::Error, &format!("These settings are not playing: {cause}."));
        }
        if let Some(problem) = layout_problem {
            status_bar(ui, Severity::Warning, &problem);
        }
        let (taps, library) = (&self.taps, self.decoded.library(files));
        let (input, output, events) =
            (taps.input.samples(), taps.output.samples(), taps.take_events());
        let mut around =
            Surroundings::new(Format::new(self.shown_rate(), self.channels, &*library));
        around.format.layout = layout.as_ref();
        (around.transport, around.input, around.output, around.events) =
            (taps.transport(), &input, &output, &events);
        page(ui, &around)
    }

    /// The rate that the editor works with.
    pub fn shown_rate(&self) -> f64 {
        lock(&self.sample_rate).unwrap_or(USUAL_SAMPLE_RATE)
    }

    /// Makes `files` those that `entries` name after a frame of editing. New ones are tried out
    /// first, so a bad one never replaces what is playing. An error is ready to be shown.
    pub fn take_files(
        &self,
        ui: &Ui,
        [before, entries]: [&[Entry]; 2],
        files: &mut StoredFiles,
        custom_layout: Option<&Layout>,
    ) -> Result<(), String> {
        let names = |entries: &[Entry]| -> Vec<String> {
            entries.to_vec().iter_mut().flat_map(Entry::files).map(std::mem::take).collect()
        };
        let read_again = files::take_chosen(ui.ctx());
        if read_again.is_none() && names(entries) == names(before) {
            return Ok(());
        }
        let unchanged = |cause: String| format!("{cause}. Nothing has changed.");
        let held = files.for_names(names(entries), read_again.as_deref());
        *files = held.map_err(|error| unchanged(error.to_string()))?;
        let mut tried = entries.to_vec();
        tried.retain_mut(|entry| entry.files().iter().any(|name| !name.is_empty()));
        let (layout, _) = self.layout(self.layout_index(), custom_layout);
        self.chain(&tried, files, layout.as_ref(), self.shown_rate()).map(drop).map_err(unchanged)
    }
}

/// Shows a block to an open editor. It costs nothing while there is none.
pub struct Feed {
    events: Producer<Event>,
    has_news: bool,
}

impl Feed {
    /// Call before the block is processed.
    pub fn show_input(
        &mut self,
        shell: &Shell,
        channels: &[&mut [f32]],
        transport: Transport,
        events: &[Event],
    ) {
        if shell.window.is_open() {
            shell.taps.set_transport(transport);
            self.has_news = shell.taps.input.write(channels) || !events.is_empty();
            events.iter().for_each(|event| _ = self.events.push(*event));
        }
    }

    /// Call after.
    pub fn show_output(&self, shell: &Shell, channels: &[&mut [f32]]) {
        if shell.window.is_open() && (shell.taps.output.write(channels) || self.has_news) {
            shell.window.request_repaint();
        }
    }
}
