//! The `[output]` table, and the rig that it describes.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use periphon_engine::knobs::Knobs;
use periphon_engine::processing::{Alignment, BassManagement};
use periphon_engine::{
    Cancellation, DbapSettings, Decoding, Head, Hrtf, HrtfOptions, Layout, LayoutKind, Monitor,
    Renderer, RigSettings, WfsSettings,
};
use serde::{Deserialize, Serialize};

use super::routes::Target;
use super::{DECIBELS, SceneFile, Score};
use crate::toml_text::{Fault, any_case, is_default};
use crate::{FileError, disk, layout, sofa};

const DEFAULT_LAYOUT: &str = "headphones";

/// What a scene is played on.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Output {
    /// A built-in name, or a file relative to the scene file. Headphones by default.
    pub layout: Option<String>,
    /// By default the one that suits the layout.
    #[serde(deserialize_with = "any_case")]
    pub renderer: Option<Renderer>,
    /// A SOFA file relative to the scene file, in place of the built-in set.
    pub hrtf: Option<String>,
    /// Whether the HRTF is equalized for the diffuse field and matched in level, as by default.
    pub hrtf_eq: Option<bool>,
    /// An impulse response for the headphones, relative to the scene file.
    pub headphone_eq: Option<String>,
    /// The master gain.
    #[serde(skip_serializing_if = "is_default")]
    pub gain_db: f64,
    /// Delays and gains for the speakers, from their distances to the seat.
    #[serde(deserialize_with = "super::processing::alignment", skip_serializing_if = "is_default")]
    pub alignment: Alignment,
    /// Moves the bass to the subwoofers.
    #[serde(deserialize_with = "super::processing::bass", skip_serializing_if = "is_default")]
    pub bass_management: BassManagement,
    /// Hears the layout on headphones, or folded to stereo.
    #[serde(skip_serializing_if = "is_default")]
    pub monitor: Monitor,
    /// How ambisonics is decoded to speakers.
    #[serde(skip_serializing_if = "is_default")]
    pub ambisonic: Decoding,
    /// For the `transaural` renderer.
    #[serde(skip_serializing_if = "is_default")]
    pub transaural: Cancellation,
    /// The listener's head, against that of the HRTF.
    #[serde(skip_serializing_if = "is_default")]
    pub head: Head,
    /// For the `dbap` renderer.
    #[serde(skip_serializing_if = "is_default")]
    pub dbap: DbapSettings,
    /// For the `wfs` renderer.
    #[serde(skip_serializing_if = "is_default")]
    pub wfs: WfsSettings,
}

impl Output {
    pub(super) fn check(&self) -> Result<(), Fault> {
        Fault::check_range("gain_db", self.gain_db, DECIBELS, "dB")?;
        let tables: [(&str, &dyn Knobs); _] = [
            ("alignment", &self.alignment),
            ("bass_management", &self.bass_management),
            ("ambisonic", &self.ambisonic),
            ("transaural", &self.transaural),
            ("head", &self.head),
            ("dbap", &self.dbap),
            ("wfs", &self.wfs),
        ];
        tables.into_iter().try_for_each(|(key, table)| {
            Fault::check_knobs(table).map_err(|fault| fault.under(key))
        })
    }
}

/// Choices that take the place of a scene's own. Paths are relative to the working folder.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Overrides {
    /// A name or a file. The scene's renderer is then kept only where it drives loudspeakers
    /// before and after, so that naming `headphones` is enough to hear a scene on them.
    pub layout: Option<String>,
    /// The renderer.
    pub renderer: Option<Renderer>,
    /// A SOFA file.
    pub hrtf: Option<PathBuf>,
}

impl SceneFile {
    /// Opens the layout that `overrides` names, or else the scene's own.
    pub(crate) fn layout(&self, overrides: &Overrides) -> Result<Layout, FileError> {
        if let Some(name) = &overrides.layout {
            return layout::find(name, Path::new(""));
        }
        let own = self.scene().output.layout.as_deref().unwrap_or(DEFAULT_LAYOUT);
        layout::find(own, self.folder()).map_err(|error| self.blame("output.layout", error))
    }

    /// The layout and the renderer that the scene itself names.
    pub(super) fn own_target(&self) -> Result<Target, FileError> {
        let layout = self.layout(&Overrides::default())?;
        let renderer = self.scene().output.renderer.unwrap_or(Renderer::default_for(&layout));
        Ok(Target { layout, renderer, own_layout: None })
    }

    /// Opens the layout, and prepares the HRTF if the renderer needs one.
    pub fn rig_settings(&self, overrides: &Overrides) -> Result<RigSettings, FileError> {
        let output = &self.scene().output;
        let own_layout = output.layout.as_deref().unwrap_or(DEFAULT_LAYOUT);
        let layout = self.layout(overrides)?;
        let is_for_speakers = |layout: &Layout| layout.kind() == LayoutKind::Speakers;
        let own_renderer = output.renderer.filter(|&renderer| {
            let was_for_speakers = renderer != Renderer::Binaural
                && Layout::built_in(own_layout).ok().is_none_or(|own| is_for_speakers(&own));
            overrides.layout.is_none() || (was_for_speakers && is_for_speakers(&layout))
        });
        let mut settings = RigSettings::new(layout);
        settings.renderer = overrides.renderer.or(own_renderer).unwrap_or(settings.renderer);

        (settings.dbap, settings.wfs) = (output.dbap, output.wfs);
        (settings.monitor, settings.decoding) = (output.monitor, output.ambisonic);
        settings.transaural = output.transaural;
        let beds = self.scene().objects.iter().flat_map(|object| &object.bed);
        settings.bformat_orders = beds.filter_map(|name| bformat_order(name)).collect();
        if self.scene().has_acoustics() {
            settings.acoustics = Score::new(self)?.acoustic_needs(self)?;
        }
        if settings.needs_hrtf() || overrides.hrtf.is_some() {
            let options =
                HrtfOptions::new(self.scene().sample_rate.into(), output.hrtf_eq.unwrap_or(true));
            let hrtf = match (&overrides.hrtf, &output.hrtf) {
                (None, Some(own)) => prepare(Some(&disk::resolve(self.folder(), own)), options)
                    .map_err(|error| self.blame("output.hrtf", error)),
                (path, _) => prepare(path.as_deref(), options),
            };
            settings.hrtf = Some(Arc::new(hrtf?));
        }
        Ok(settings)
    }
}

/// The order of a bed that is called `ambix1` to `ambix7`.
fn bformat_order(name: &str) -> Option<usize> {
    match Layout::built_in(name).ok()?.kind() {
        LayoutKind::Ambisonic { order } => Some(order),
        _ => None,
    }
}

fn prepare(path: Option<&Path>, options: HrtfOptions) -> Result<Hrtf, FileError> {
    let name = path.unwrap_or(Path::new("the built-in HRTF"));
    let set = match path {
        Some(path) => sofa::decode(&disk::read(path, sofa::MAX_FILE_BYTES as u64)?),
        None => sofa::built_in(),
    };
    let set = set.map_err(|error| FileError::new(name, error))?;
    Hrtf::prepare(&set, options).map_err(|error| FileError::new(name, error))
}
