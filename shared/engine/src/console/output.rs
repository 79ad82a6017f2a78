//! The choice of layout, renderer and monitor, and what it comes to with a fixed number of outputs.

use std::fmt;
use std::sync::OnceLock;

use super::{Console, Feed, Project};
use crate::knobs::{Scale, Value};
use crate::{Controls, Layout, LayoutKind, Monitor, Renderer, RigError, RigSettings};

crate::knobs! {
    /// What is played on.
    #[derive(Copy)]
    pub struct Output {
        /// The loudspeakers, headphones or B-format that the outputs feed.
        layout: u32 = 0, "Layout", Scale::Choice(Output::LAYOUTS), "";
        /// How objects reach the outputs. Auto takes the renderer that suits the layout.
        renderer: u32 = 0, "Renderer", Scale::Choice(Output::RENDERERS), "";
        /// Plays the layout on the first two outputs: through virtual speakers for headphones, or
        /// folded down to stereo.
        monitor: Monitor = Monitor::Off, "Monitor", Monitor::SCALE, "";
    }
}

impl Output {
    /// Hosts store automation as a place in this list, so it may never change or grow.
    #[rustfmt::skip]
    pub const LAYOUTS: &[&str] = &[
        "headphones", "custom", "mono", "stereo", "quad",
        "5.1", "5.1.2", "5.1.4", "6.1", "7.1", "7.1.2", "7.1.4", "9.1.6", "22.2", "cube",
        "0+2+0", "0+5+0", "2+5+0", "4+5+0", "4+5+1", "3+7+0", "4+9+0", "9+10+3", "0+7+0", "4+7+0",
        "ring:4:2", "ring:6:2", "ring:8:2", "ring:12:2", "ring:16:2", "ring:24:2", "ring:32:2", "ring:64:2", "ring:128:4",
        "line:16:0.2", "line:32:0.2", "line:64:0.2",
        "ambix1", "ambix2", "ambix3", "ambix4", "ambix5", "ambix6", "ambix7",
    ];
    /// Nor may this one.
    pub const RENDERERS: &[&str] =
        &["auto", "vbap", "dbap", "ambisonic", "wfs", "binaural", "transaural"];
    /// The value of [`layout`](Self::layout) that stands for [`Project::custom_layout`].
    pub const CUSTOM: u32 = 1;
    pub(super) const HEADPHONES: u32 = 0;
    pub(super) const STEREO: u32 = 3;
    pub(super) const SEVEN_ONE_FOUR: u32 = 11;

    /// The chosen layout, without the project's chains. `None` for a custom one that is not there.
    pub fn layout<'a>(&self, project: &'a Project) -> Option<&'a Layout> {
        match self.layout {
            Self::CUSTOM => project.custom_layout.as_ref(),
            index => Some(built_in(index)),
        }
    }
}

/// They are kept, so that all instances share one triangulation of each ring and line.
fn built_in(index: u32) -> &'static Layout {
    static KEPT: [OnceLock<Layout>; Output::LAYOUTS.len()] = [const { OnceLock::new() }; _];
    let name = Output::LAYOUTS[index as usize];
    KEPT[index as usize]
        .get_or_init(|| Layout::built_in(name).expect("the list has built-in names"))
}

/// Why what is heard differs from what was chosen.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Problem {
    /// The layout is `custom`, and the project has none. Headphones are played.
    NoCustomLayout,
    /// The layout has this many channels, which is too many. Headphones are played, so that no
    /// object goes missing.
    TooWide(usize),
    /// The renderer cannot play the layout, and the second is used.
    Renderer(RigError, Renderer),
    /// A monitor has too few inputs for its AmbiX.
    TooFewInputs {
        /// The order that was asked for.
        chosen: usize,
        /// The order that fits. At 0 the inputs are taken as channels.
        played: usize,
    },
}

impl Problem {
    /// What to do about it.
    pub fn remedy(&self) -> &'static str {
        match self {
            Self::NoCustomLayout => "Load or edit a layout on the Layout page.",
            Self::TooWide(_) => "Use a wider class of the plugin, or switch Monitor on.",
            Self::Renderer(..) => "Choose another renderer, or auto.",
            Self::TooFewInputs { .. } => "Use a wider class of the plugin, or a lower order.",
        }
    }
}

impl fmt::Display for Problem {
    /// Hosts cut long texts, so it is short.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoCustomLayout => write!(formatter, "none is stored; playing headphones"),
            Self::TooWide(channels) => {
                write!(formatter, "needs {channels} outputs; playing headphones")
            }
            Self::TooFewInputs { chosen, played } => {
                let ([name, instead], inputs) =
                    ([chosen, played].map(|&it| Feed::INPUTS[it]), (chosen + 1).pow(2));
                write!(formatter, "{name} needs {inputs} inputs; playing {instead}")
            }
            Self::Renderer(RigError::Unsuitable { .. }, instead) => {
                write!(formatter, "not for this layout; using {}", instead.name())
            }
            Self::Renderer(cause, instead) => {
                write!(formatter, "{cause}; using {}", instead.name())
            }
        }
    }
}

impl Console {
    /// The rig that the knobs ask for, made to fit the outputs, and why it had to be changed. It
    /// has no HRTF and no acoustics yet.
    pub fn rig_settings(&self, project: &Project) -> (RigSettings, Option<Problem>) {
        if self.is_monitor() {
            return match self.output.layout(project) {
                Some(layout) => self.monitor_rig(layout),
                None => (
                    self.monitor_rig(built_in(Output::HEADPHONES)).0,
                    Some(Problem::NoCustomLayout),
                ),
            };
        }
        let headphones =
            |problem| (RigSettings::new(built_in(Output::HEADPHONES).clone()), problem);
        let named = Renderer::from_name(Output::RENDERERS[self.output.renderer as usize]);
        let Some(layout) = self.output.layout(project) else {
            return headphones(Some(Problem::NoCustomLayout));
        };
        let mut settings = RigSettings::new(layout.clone());
        let mut problem = None;
        let is_unsuited = |renderer| match layout.kind() {
            _ if [Renderer::Binaural, settings.renderer].contains(&renderer) => false,
            LayoutKind::Speakers => false,
            LayoutKind::Headphones => renderer != Renderer::Vbap,
            LayoutKind::Ambisonic { .. } => true,
        };
        match named {
            Some(renderer) if is_unsuited(renderer) => {
                let (layout, suitable) = (layout.name().into(), settings.renderer);
                let cause = RigError::Unsuitable { layout, renderer, suitable };
                problem = Some(Problem::Renderer(cause, suitable));
            }
            _ => settings.renderer = named.unwrap_or(settings.renderer),
        }
        settings.monitor = self.output.monitor;
        if settings.channels() > self.speakers.len() {
            return headphones(Some(Problem::TooWide(layout.channels())));
        }
        match settings.renderer {
            Renderer::Ambisonic => settings.decoding = self.decoding,
            Renderer::Dbap => settings.dbap = self.dbap,
            Renderer::Wfs => settings.wfs = self.wfs,
            Renderer::Transaural => settings.transaural = self.transaural,
            _ => {}
        }
        (settings, problem)
    }
}

impl RigSettings {
    /// Whether the two are the same in all that a [`Console`] chooses.
    pub fn renders_like(&self, other: &Self) -> bool {
        let knobs =
            |it: &Self| (it.renderer, it.monitor, it.decoding, it.dbap, it.wfs, it.transaural);
        self.layout == other.layout
            && knobs(self) == knobs(other)
            && self.bformat_orders == other.bformat_orders
            && self.feeds_spare_outputs == other.feeds_spare_outputs
    }

    /// Whether a rig that is built from these has room for all the propagation that `controls` ask
    /// for. If not, build one with their [`AcousticNeeds`](crate::AcousticNeeds).
    pub fn serves(&self, controls: &Controls) -> bool {
        self.acoustics.serve(controls, self.renderer_delays())
    }
}
