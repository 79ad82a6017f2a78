//! An instance's parameters and state, and the chains that are built from them.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Mutex, Weak};

use nice_plug::prelude::Params;
use periphon_engine::Layout;
use periphon_engine::chain::{Chain, Entry};
use periphon_engine::knobs::{Knob, Scale};
use periphon_engine::processor::Format;
use periphon_formats::Library;
use serde::{Deserialize, Serialize};

use super::taps::Taps;
use super::{Described, presets};
use crate::bank::Bank;
use crate::editor::Window;
use crate::file::StoredFiles;
use crate::handover::Slot;
use crate::lock;
use crate::state::{Settings, Stored};

/// Places in [`Workshop::own`].
pub(super) const BYPASS: usize = 0;
pub(super) const LAYOUT: usize = 1;

/// Hosts store automation as a place in this list, so it may never change or grow.
#[rustfmt::skip]
pub(super) const LAYOUTS: &[&str] = &[
    "auto", "custom", "headphones", "stereo", "quad", "5.1", "5.1.2", "5.1.4", "6.1", "7.1", "7.1.2",
    "7.1.4", "9.1.6", "cube", "ring:6:2", "ring:8:2", "ring:12:2", "ring:16:2", "ambix1", "ambix2", "ambix3",
];
pub(super) const CUSTOM: usize = 1;

/// What the state holds beside the parameters.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, bound = "")]
pub(super) struct Content<D> {
    /// For its data. Its knobs stay at their defaults, since the parameters hold them.
    pub(super) entry: Entry,
    #[serde(default)]
    pub(super) files: StoredFiles,
    /// The name of the preset that was loaded last.
    #[serde(default)]
    pub(super) preset: Option<String>,
    #[serde(default)]
    pub(super) custom_layout: Option<Layout>,
    #[serde(skip)]
    product: PhantomData<D>,
}

impl<D: Described> Default for Content<D> {
    fn default() -> Self {
        let (entry, files) = ((D::PRODUCT.entry)(), StoredFiles::default());
        Self { entry, files, preset: None, custom_layout: None, product: PhantomData }
    }
}

impl<D> Clone for Content<D> {
    fn clone(&self) -> Self {
        let (entry, files, preset) = (self.entry.clone(), self.files.clone(), self.preset.clone());
        Self { entry, files, preset, custom_layout: self.custom_layout.clone(), ..*self }
    }
}

impl<D: Described> Settings for Content<D> {
    const PLUGIN: &'static str = D::ID;
    const VERSION: u32 = 1;

    fn verify(&self) -> Result<(), String> {
        if self.entry.kind() != (D::PRODUCT.entry)().kind() {
            return Err(format!("it holds a {}", self.entry.name()));
        }
        self.files.verify()
    }
}

/// A chain on its way to the audio thread, and then the old one on its way back.
pub(super) struct Built {
    pub(super) chain: Chain,
    /// Silence to delay the bypassed signal through: the chain's latency for each channel.
    pub(super) delay: Vec<f32>,
    pub(super) generation: u32,
    pub(super) layout: usize,
    /// The chain is empty, because the real one could not be built.
    pub(super) has_failed: bool,
}

#[derive(Params)]
pub(super) struct Workshop<D: Described> {
    #[nested]
    pub(super) knobs: Bank,
    #[nested]
    pub(super) own: Bank,
    #[persist = "settings"]
    pub(super) content: Stored<Content<D>>,
    #[persist = "window"]
    pub(super) window: Window,

    pub(super) channels: usize,
    /// While the plugin is active.
    pub(super) sample_rate: Mutex<Option<f64>>,
    /// Counts the changes of `content`.
    generation: AtomicU32,
    /// The chain of a state that has just been loaded.
    pub(super) delivery: Slot<Built>,
    /// Why the last chain could not be built.
    pub(super) failure: Mutex<Option<String>>,
    library: Mutex<Option<(StoredFiles, Arc<Library>)>>,
    pub(super) taps: Taps,
}

impl<D: Described> Workshop<D> {
    pub(super) fn new(channels: usize) -> Arc<Self> {
        let product = D::PRODUCT;
        let mut own = vec![Knob::new(
            "bypass",
            "Bypass",
            "Fades to the untouched sound, with the same latency.",
            "",
            Scale::Switch,
        )];
        if product.uses_layout {
            let help = "What the outputs feed. Auto is stereo, or 7.1.4 with 16 channels.";
            own.push(Knob::new("layout", "Layout", help, "", Scale::Choice(LAYOUTS)));
        }
        Arc::new_cyclic(|this: &Weak<Self>| {
            let (content, this) = (Stored::default(), this.clone());
            content.listen(move || this.upgrade().iter().for_each(|this| this.deliver()));
            Self {
                knobs: Bank::new((product.entry)().knobs(), "", ""),
                own: Bank::from_knobs(own, "plugin.", "").with_bypass_first(),
                content,
                window: Window::new(product.size, product.least_size),
                channels,
                sample_rate: Mutex::default(),
                generation: AtomicU32::new(0),
                delivery: Slot::default(),
                failure: Mutex::default(),
                library: Mutex::default(),
                taps: Taps::default(),
            }
        })
    }

    /// A state is heard from the first block after it was loaded, so its loader waits for the chain.
    fn deliver(&self) {
        self.generation.fetch_add(1, Ordering::AcqRel);
        if let Some(sample_rate) = *lock(&self.sample_rate) {
            self.delivery.put(self.build(sample_rate));
        }
    }

    pub(super) fn generation(&self) -> u32 {
        self.generation.load(Ordering::Acquire)
    }

    /// Puts `content` in force. The audio thread notices, and has its worker build the chain.
    pub(super) fn store(&self, mut content: Content<D>) {
        let knobs = content.entry.knobs_mut();
        self.knobs
            .knobs()
            .iter()
            .enumerate()
            .for_each(|(index, knob)| knobs.set(index, knob.default));
        self.content.replace_quietly(Arc::new(content));
        self.generation.fetch_add(1, Ordering::AcqRel);
    }

    /// What a MIDI program change does. One beyond the list changes nothing.
    pub(super) fn load_program(&self, program: u8) {
        let Some(Ok((name, entry))) = presets::built_in(&D::PRODUCT, program.into()) else {
            return;
        };
        (0..entry.knobs().count())
            .for_each(|index| self.knobs.set_override(index, entry.knobs().get(index)));
        let files = StoredFiles::default();
        self.store(Content {
            entry,
            files,
            preset: Some(name),
            ..Content::clone(&self.content.get())
        });
    }

    pub(super) fn layout_index(&self) -> usize {
        if D::PRODUCT.uses_layout { self.own.get(LAYOUT) as usize } else { 0 }
    }

    /// The layout that plays, and why it is not the chosen one.
    pub(super) fn layout(
        &self,
        index: usize,
        content: &Content<D>,
    ) -> (Option<Layout>, Option<String>) {
        if !D::PRODUCT.uses_layout {
            return (None, None);
        }
        let usual = if self.channels > 2 { "7.1.4" } else { "stereo" };
        let chosen = match index {
            0 => Layout::built_in(usual).ok(),
            CUSTOM => content.custom_layout.clone(),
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

    pub(super) fn library(&self, files: &StoredFiles) -> Arc<Library> {
        let mut cache = lock(&self.library);
        cache.take_if(|(cached, _)| cached != files);
        Arc::clone(&cache.get_or_insert_with(|| (files.clone(), Arc::new(files.library()))).1)
    }

    /// The chain of `content`, with the knobs that its entry has.
    pub(super) fn chain(
        &self,
        content: &Content<D>,
        layout: usize,
        sample_rate: f64,
    ) -> Result<Chain, String> {
        let (library, (layout, _)) = (self.library(&content.files), self.layout(layout, content));
        let mut format = Format::new(sample_rate, self.channels, &*library);
        format.layout = layout.as_ref();
        Chain::new(std::slice::from_ref(&content.entry), &format).map_err(|error| error.to_string())
    }

    /// The chain of all that is in force now.
    pub(super) fn build(&self, sample_rate: f64) -> Built {
        let (generation, layout) = (self.generation(), self.layout_index());
        let mut content = Content::clone(&self.content.get());
        self.knobs.read_into(content.entry.knobs_mut());
        let outcome = self.chain(&content, layout, sample_rate);
        *lock(&self.failure) = outcome.as_ref().err().cloned();
        let (has_failed, chain) = (outcome.is_err(), outcome.unwrap_or_default());
        let delay = vec![0.0; self.channels * chain.latency_samples()];
        Built { chain, delay, generation, layout, has_failed }
    }
}
