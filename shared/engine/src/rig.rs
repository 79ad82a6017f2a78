//! A renderer that is ready to play a layout.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::crossfade::Fading;
use crate::render::{Render, Stack};
use crate::{
    AcousticNeeds, Cancellation, Controls, Crew, DbapSettings, Decoding, Hrtf, Layout, LayoutKind,
    Monitor, WfsSettings,
};

/// A way to turn objects into output channels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Renderer {
    /// Amplitude panning between the speakers around a direction.
    Vbap,
    /// Amplitude panning by the distance to each speaker, for rooms without a sweet spot.
    Dbap,
    /// AmbiX, or its decoding to the speakers.
    Ambisonic,
    /// Wave field synthesis, for dense arrays.
    Wfs,
    /// Two channels for headphones, whatever the layout.
    Binaural,
    /// Binaural over the front pair of speakers, with their crosstalk cancelled at the seat.
    Transaural,
}

impl Renderer {
    /// Every renderer.
    pub const ALL: &[Self] =
        &[Self::Vbap, Self::Dbap, Self::Ambisonic, Self::Wfs, Self::Binaural, Self::Transaural];

    /// The name that users type.
    pub fn name(self) -> &'static str {
        match self {
            Self::Vbap => "vbap",
            Self::Dbap => "dbap",
            Self::Ambisonic => "ambisonic",
            Self::Wfs => "wfs",
            Self::Binaural => "binaural",
            Self::Transaural => "transaural",
        }
    }

    /// The renderer of this name, in any letter case.
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|renderer| renderer.name().eq_ignore_ascii_case(name.trim()))
    }

    /// The one that a layout gets unless the user picks another.
    pub fn default_for(layout: &Layout) -> Self {
        match layout.kind() {
            LayoutKind::Speakers => Self::Vbap,
            LayoutKind::Headphones => Self::Binaural,
            LayoutKind::Ambisonic { .. } => Self::Ambisonic,
        }
    }
}

/// What a [`Rig`] is built from.
#[derive(Clone)]
#[non_exhaustive]
pub struct RigSettings {
    /// The outputs.
    pub layout: Layout,
    /// How objects reach them.
    pub renderer: Renderer,
    /// Prepared for the engine's sample rate. Only used if [`needs_hrtf`](Self::needs_hrtf).
    pub hrtf: Option<Arc<Hrtf>>,
    /// A way to hear the layout on two channels. It does nothing to an output that is for
    /// headphones already.
    pub monitor: Monitor,
    /// How the ambisonic renderer and B-format inputs reach speakers.
    pub decoding: Decoding,
    /// For [`Renderer::Dbap`].
    pub dbap: DbapSettings,
    /// For [`Renderer::Wfs`].
    pub wfs: WfsSettings,
    /// The channels, counted from 0, that anything after the rig listens to, if not all. The rig
    /// may then save the work for the others. The wanted ones stay the same to the bit.
    pub wanted_channels: Option<Vec<usize>>,
    /// Threads that share the work. The output is the same to the bit without them.
    pub crew: Option<Crew>,
    /// How the transaural renderer cancels crosstalk.
    pub transaural: Cancellation,
    /// The orders, 1 to 7, of the recordings that objects carry by
    /// [`Routing::Ambisonic`](crate::Routing::Ambisonic). Each recording is a run of neighbouring
    /// objects. With no order here, such objects play from their positions.
    pub bformat_orders: Vec<usize>,
    /// What there must be room for of Doppler, air, cones, rooms and walls. Controls that ask for
    /// more are not followed: see [`serves`](Self::serves).
    pub acoustics: AcousticNeeds,
    /// Lets [`Routing::Speaker`](crate::Routing::Speaker) reach the engine's outputs past the
    /// layout's last. Only for a rig that plays the layout's own channels.
    pub feeds_spare_outputs: bool,
}

impl RigSettings {
    /// A layout with its default renderer.
    pub fn new(layout: Layout) -> Self {
        Self {
            renderer: Renderer::default_for(&layout),
            layout,
            hrtf: None,
            monitor: Monitor::Off,
            decoding: Decoding::default(),
            dbap: DbapSettings::default(),
            wfs: WfsSettings::default(),
            wanted_channels: None,
            crew: None,
            transaural: Cancellation::default(),
            bformat_orders: Vec::new(),
            acoustics: AcousticNeeds::default(),
            feeds_spare_outputs: false,
        }
    }

    /// Whether [`hrtf`](Self::hrtf) must be set.
    pub fn needs_hrtf(&self) -> bool {
        self.renderer == Renderer::Binaural || self.tracks_seat()
    }

    /// Whether a head tracker belongs on [`Controls::seat`](crate::Controls::seat), because the
    /// head moves among speakers. Otherwise it belongs on the listener. On both, it counts twice.
    pub fn tracks_seat(&self) -> bool {
        self.renderer == Renderer::Transaural || self.monitor_in_use() == Monitor::Headphones
    }

    /// What the rig's channels carry: the layout, unless that becomes `headphones` or `stereo`.
    pub fn output_layout(&self) -> Layout {
        let name = match (self.renderer, self.monitor_in_use()) {
            (Renderer::Binaural, _) | (_, Monitor::Headphones) => "headphones",
            (_, Monitor::Stereo) => "stereo",
            (_, Monitor::Off) => return self.layout.clone(),
        };
        Layout::built_in(name).expect("both are built in")
    }

    /// Whether the renderer itself delays an object by its time of travel.
    pub(crate) fn renderer_delays(&self) -> bool {
        self.renderer == Renderer::Wfs
    }

    pub(crate) fn monitor_in_use(&self) -> Monitor {
        let is_for_ears =
            self.renderer == Renderer::Binaural || self.layout.kind() == LayoutKind::Headphones;
        if is_for_ears { Monitor::Off } else { self.monitor }
    }

    /// How many channels the rig will have.
    pub fn channels(&self) -> usize {
        let is_pair = self.renderer == Renderer::Binaural || self.monitor_in_use() != Monitor::Off;
        if is_pair { 2 } else { self.layout.channels() }
    }
}

/// The dimensions of an [`Engine`](crate::Engine), which its rigs must share.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct EngineSize {
    /// In hertz.
    pub sample_rate: f64,
    /// The number of inputs.
    pub objects: usize,
    /// The number of outputs. Those that a rig does not use are silent.
    pub channels: usize,
}

impl EngineSize {
    /// An engine with `objects` inputs and `channels` outputs.
    pub fn new(sample_rate: f64, objects: usize, channels: usize) -> Self {
        Self { sample_rate, objects, channels }
    }
}

/// Why a [`Rig`] cannot be built.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum RigError {
    /// Playing it would drop channels.
    #[error("the layout {layout} needs {needed} outputs, but there are only {available}")]
    TooManyChannels {
        /// The layout's name.
        layout: String,
        /// The layout's channels.
        needed: usize,
        /// The engine's channels.
        available: usize,
    },
    /// The renderer cannot feed this kind of layout.
    #[error("the {} renderer cannot play the layout {layout}; use {}", .renderer.name(), .suitable.name())]
    Unsuitable {
        /// The layout's name.
        layout: String,
        /// What was asked for.
        renderer: Renderer,
        /// What would work.
        suitable: Renderer,
    },
    /// [`RigSettings::hrtf`] is missing, or was prepared for another sample rate.
    #[error("this renderer needs an HRTF that is prepared for the engine's sample rate")]
    NoHrtf,
}

/// A renderer with everything that it needs, allocated. Build and drop it off the audio thread;
/// moving it is free.
pub struct Rig {
    pub(crate) render: Box<dyn Render>,
    acoustics: AcousticNeeds,
    renderer_delays: bool,
    pub(crate) size: EngineSize,
}

impl Rig {
    /// Prepares a rig for an engine of `size`.
    pub fn new(settings: &RigSettings, size: EngineSize) -> Result<Self, RigError> {
        let (layout, channels) = (&settings.layout, settings.channels());
        if channels > size.channels {
            let layout = layout.name().into();
            return Err(RigError::TooManyChannels {
                layout,
                needed: channels,
                available: size.channels,
            });
        }
        let render = Stack { settings, size }.build()?;
        let (acoustics, renderer_delays) = (settings.acoustics.clone(), settings.renderer_delays());
        Ok(Self { render, acoustics, renderer_delays, size })
    }

    /// See [`RigSettings::serves`]. It does not allocate.
    pub(crate) fn serves(&self, controls: &Controls) -> bool {
        self.acoustics.serve(controls, self.renderer_delays)
    }
}

impl Fading for Rig {
    fn reset(&mut self) {
        self.render.reset();
    }

    fn latency_samples(&self) -> usize {
        self.render.latency_samples()
    }

    fn tail_samples(&self) -> usize {
        self.render.tail_samples()
    }
}
