//! The page of one chain entry, the same in its own plugin and in a chain editor.

use egui::Ui;
use periphon_engine::chain::Entry;
use periphon_engine::knobs::Knobs;
use periphon_engine::processor::{Event, Format, Transport};

use crate::files::{FileKind, file_field};
use crate::{Editing, effects, knob_strip};

/// What a page may know beside its settings.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Surroundings<'a> {
    /// The rate, the channels, the layout and the files that the processor is built with.
    pub format: Format<'a>,
    /// Where the song is.
    pub transport: Transport,
    /// The latest samples that went in, mixed to one channel, for an analyser. It may be empty.
    pub input: &'a [f32],
    /// The same of what came out.
    pub output: &'a [f32],
    /// The notes and controllers that have arrived since the last frame.
    pub events: &'a [Event],
}

impl<'a> Surroundings<'a> {
    /// With nothing playing.
    pub fn new(format: Format<'a>) -> Self {
        Self { format, transport: Transport::default(), input: &[], output: &[], events: &[] }
    }
}

/// Shows the page of `entry` in the room that `ui` has, and returns the knobs that were taken hold
/// of. A kind without a page of its own gets a control for each knob and file.
pub fn entry_page(ui: &mut Ui, entry: &mut Entry, around: &Surroundings<'_>) -> Vec<usize> {
    match entry {
        Entry::Spectral(it) => show(ui, it, around, effects::spectral::page),
        Entry::Echo(it) => show(ui, it, around, effects::echo::page),
        Entry::Modulator(it) => show(ui, it, around, effects::modulator::page),
        Entry::Convolver(it) => show(ui, it, around, effects::convolver::page),
        Entry::Synth(it) => show(ui, it, around, crate::synth::page),
        _ => {
            for name in entry.files() {
                file_field(ui, FileKind::AUDIO, name, "No file");
            }
            show(ui, entry.knobs_mut(), around, |ui, edit, _| knob_strip(ui, edit, ""))
        }
    }
}

fn show<S: Knobs + ?Sized>(
    ui: &mut Ui,
    settings: &mut S,
    around: &Surroundings<'_>,
    page: impl FnOnce(&mut Ui, &mut Editing<'_, S>, &Surroundings<'_>),
) -> Vec<usize> {
    let mut edit = Editing::new(settings);
    page(ui, &mut edit, around);
    edit.begun
}
