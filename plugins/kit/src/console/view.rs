//! Connects the editor's pages, which edit plain values, to the host's parameters and the state.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use egui::Ui;
use periphon_engine::console::{Console, Output, Problem, Project};
use periphon_engine::processor::Format;
use periphon_ui::stage::Desk;
use periphon_ui::{Edit, Severity, Surroundings, files, status_bar};

use super::errands::{Errand, Outcome};
use super::workshop::Report;
use super::{Parameters, Settings};
use crate::editor::{Host, USUAL_SAMPLE_RATE};

/// The editor's side of [`Parameters`].
pub(super) struct View {
    parameters: Arc<Parameters>,
    /// The host's values, and the user's edits until the host has echoed them.
    console: Console,
    /// The count of changes that was last read from each bank, or `None` while it is being dragged.
    seen: Vec<Option<u32>>,
    seen_choices: (u32, u32),
    errands: Vec<Errand>,
    /// What the last errand has done.
    news: Option<String>,
}

impl View {
    /// For one instance.
    pub(super) fn new(parameters: &Arc<Parameters>) -> Self {
        Self {
            console: parameters.console(),
            seen: vec![Some(0); parameters.parts.0.len()],
            seen_choices: parameters.choices(),
            parameters: Arc::clone(parameters),
            errands: Vec::new(),
            news: None,
        }
    }

    /// Draws a frame with `pages`, and passes on what they change.
    pub(super) fn show(
        &mut self,
        ui: &mut Ui,
        host: &Host,
        pages: &mut dyn FnMut(&mut Ui, &mut Desk<'_>),
    ) {
        let parameters = Arc::clone(&self.parameters);
        self.read_parameters(ui.input(|input| input.pointer.any_down()));
        let (stored, report) = (parameters.settings.get(), parameters.workshop.report());
        let sample_rate =
            if report.sample_rate > 0.0 { report.sample_rate } else { USUAL_SAMPLE_RATE };
        let mut settings = Settings::clone(&stored);
        self.load(&settings.project);
        let before = self.console.clone();
        self.finish_errands(host, &mut settings);
        self.status(ui, &report);

        let (library, readings) =
            (parameters.workshop.decoded.library(&settings.files), &parameters.readings);
        let mut around = Surroundings::new(Format::new(sample_rate, 1, &*library));
        around.transport = readings.song();
        let (object_peaks, output_peaks) = (readings.objects.take(), readings.outputs.take());
        let facts = if settings.project.hrtf.is_empty() { "" } else { &settings.hrtf_facts };
        let mut desk = Desk::new(&mut self.console, &mut settings.project, around);
        (desk.object_peaks, desk.output_peaks) = (&object_peaks, &output_peaks);
        (desk.hrtf, desk.hrtf_facts) = (report.hrtf.as_ref(), facts);
        desk.latency_samples = readings.latency_samples.load(Ordering::Relaxed);
        desk.tested_channel = readings.tested_channel.load(Ordering::Relaxed).checked_sub(1);
        desk.network = Some(parameters.remote.network(&parameters, &mut settings.osc));
        pages(ui, &mut desk);
        let requests = desk.requests;
        if let Some(network) = desk.network {
            [settings.osc.listen, settings.osc.destination] =
                parameters.remote.follow(&parameters, network);
        }

        let chosen = files::take_chosen(ui.ctx()).filter(|_| requests.is_empty());
        if settings != *stored || chosen.is_some() {
            self.store(host, settings, chosen.as_deref());
        }
        self.write_parameters(host, &before);
        for request in requests {
            match Errand::start(
                request,
                self.console.clone(),
                parameters.settings.get(),
                sample_rate,
                around.transport.tempo,
            ) {
                Ok(errand) => self.errands.push(errand),
                Err(error) => host.complain(format!("The work could not be started: {error}")),
            }
        }
    }

    fn load(&mut self, project: &Project) {
        let layout = self.console.rig_settings(project).0.layout;
        self.console.load(project, &layout);
    }

    fn read_parameters(&mut self, is_dragging: bool) {
        let choices = self.parameters.choices();
        if std::mem::replace(&mut self.seen_choices, choices) != choices {
            (self.console.output.layout, self.console.output.renderer) = choices;
        }
        for (part, seen) in self.parameters.parts.0.iter().zip(&mut self.seen) {
            let changes = Some(part.bank.changes());
            if *seen != changes && (seen.is_some() || !is_dragging) {
                *seen = changes;
                part.read_into(&mut self.console);
            }
        }
    }

    fn write_parameters(&mut self, host: &Host, before: &Console) {
        if self.console == *before {
            return;
        }
        let (parameters, output) = (&*self.parameters, self.console.output);
        for (choice, old, new) in [
            (&parameters.layout, before.output.layout, output.layout),
            (&parameters.renderer, before.output.renderer, output.renderer),
        ] {
            if new != old {
                host.set(choice.parameter(), new as i32);
                choice.set_override(None);
            }
        }
        for (part, seen) in parameters.parts.0.iter().zip(&mut self.seen) {
            let (old, new) = (before.knobs(part.section), self.console.knobs(part.section));
            for knob in
                (part.first_knob..new.count()).filter(|&knob| new.get(knob) != old.get(knob))
            {
                part.bank.edit(host).change(knob - part.first_knob, new.get(knob));
                *seen = None;
            }
        }
    }

    /// Takes in the files that are newly named. If one cannot be read, the edit is not made.
    fn store(&self, host: &Host, mut settings: Settings, read_again: Option<&str>) {
        match settings.files.for_names(settings.project.files(), read_again) {
            Ok(files) => {
                self.parameters.workshop.is_edit.store(true, Ordering::Release);
                self.parameters.settings.replace(Settings { files, ..settings }.into());
                host.note_edit();
            }
            Err(error) => host.complain(format!("{error}. Choose another file.")),
        }
    }

    fn finish_errands(&mut self, host: &Host, settings: &mut Settings) {
        for errand in self.errands.extract_if(.., |errand| errand.is_finished()) {
            self.news = None;
            match errand.finish() {
                Ok(Outcome::Layout(layout, files, warnings)) => {
                    self.news = (!warnings.is_empty())
                        .then(|| warnings[..warnings.len().min(4)].join("\n"));
                    settings.project.set_layout(&layout);
                    settings.files.extend(files);
                    self.console.output.layout = Output::CUSTOM;
                }
                Ok(Outcome::Hrtf { name, files, facts, prepared }) => {
                    (settings.project.hrtf, settings.hrtf_facts) = (name, facts);
                    settings.files.extend(files);
                    self.parameters.workshop.keep(prepared);
                }
                Ok(Outcome::HeadphoneEq(name, files)) => {
                    settings.project.headphone_eq = name;
                    settings.files.extend(files);
                }
                Ok(Outcome::Written(news)) => self.news = Some(news),
                Err(cause) => host.complain(cause),
            }
        }
    }

    fn status(&mut self, ui: &mut Ui, report: &Report) {
        let output = self.console.output;
        let problem = self
            .parameters
            .problem()
            .filter(|_| (output.layout, output.renderer) == self.seen_choices);
        let problem = problem.map(|problem| {
            let subject = match problem {
                Problem::Renderer(..) => {
                    format!("Renderer {}", Output::RENDERERS[output.renderer as usize])
                }
                Problem::TooFewInputs { .. } => "Input".to_owned(),
                _ => format!("Layout {}", Output::LAYOUTS[output.layout as usize]),
            };
            format!("{subject}: {problem}. {}", problem.remedy())
        });
        let refusal = self
            .parameters
            .settings
            .refusal()
            .map(|reason| format!("The state was not loaded: {reason}."));
        let faults =
            report.faults.iter().map(|fault| fault[..1].to_uppercase() + &fault[1..] + ".");
        let warnings: Vec<String> = problem
            .into_iter()
            .chain(refusal)
            .chain(faults)
            .chain(self.parameters.remote.troubles())
            .take(3)
            .collect();
        if !warnings.is_empty() {
            status_bar(ui, Severity::Warning, &warnings.join("\n"));
        }
        if let Some(errand) = self.errands.first() {
            status_bar(ui, Severity::Note, &format!("Working on {}…", errand.path.display()));
            ui.ctx().request_repaint_after_secs(0.05);
        } else {
            self.news.take_if(|news| {
                status_bar(ui, Severity::Note, news).on_hover_text("Click to dismiss").clicked()
            });
        }
    }
}
