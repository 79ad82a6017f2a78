//! An instance's parameters and state, and the chains that are built from them.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Arc, Weak};

use nice_plug::prelude::Params;
use periphon_engine::Layout;
use periphon_engine::chain::{Chain, Entry};
use serde::{Deserialize, Serialize};

use super::{Described, Shell, presets};
use crate::bank::Bank;
use crate::editor::Window;
use crate::file::StoredFiles;
use crate::handover::Slot;
use crate::lock;
use crate::state::{Settings, Stored};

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
    pub(super) shell: Shell,
    #[persist = "settings"]
    pub(super) content: Stored<Content<D>>,

    /// Counts the changes of `content`.
    generation: AtomicU32,
    /// The chain of a state that has just been loaded.
    pub(super) delivery: Slot<Built>,
}

impl<D: Described> Workshop<D> {
    pub(super) fn new(channels: usize) -> Arc<Self> {
        let product = D::PRODUCT;
        let window = Window::new(product.size, product.least_size);
        Arc::new_cyclic(|this: &Weak<Self>| {
            let (content, this) = (Stored::default(), this.clone());
            content.listen(move || this.upgrade().iter().for_each(|this| this.deliver()));
            Self {
                knobs: Bank::new((product.entry)().knobs(), "", ""),
                shell: Shell::new(channels, product.uses_layout, window),
                content,
                generation: AtomicU32::new(0),
                delivery: Slot::default(),
            }
        })
    }

    /// A state is heard from the first block after it was loaded, so its loader waits for the chain.
    fn deliver(&self) {
        self.generation.fetch_add(1, Ordering::AcqRel);
        if let Some(sample_rate) = *lock(&self.shell.sample_rate) {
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
        let loaded = presets::built_in(D::PRODUCT.presets, program.into());
        let Some(Ok((name, entry))) = loaded.map(|it| presets::pick(&D::PRODUCT, it)) else {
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

    /// The chain of all that is in force now.
    pub(super) fn build(&self, sample_rate: f64) -> Built {
        let (generation, layout) = (self.generation(), self.shell.layout_index());
        let mut content = Content::clone(&self.content.get());
        self.knobs.read_into(content.entry.knobs_mut());
        let (chosen, _) = self.shell.layout(layout, content.custom_layout.as_ref());
        let outcome =
            self.shell.chain(&[content.entry], &content.files, chosen.as_ref(), sample_rate);
        *lock(&self.shell.failure) = outcome.as_ref().err().cloned();
        let (has_failed, chain) = (outcome.is_err(), outcome.unwrap_or_default());
        let delay = vec![0.0; self.shell.channels * chain.latency_samples()];
        Built { chain, delay, generation, layout, has_failed }
    }
}
