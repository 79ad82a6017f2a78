//! An instance's parameters and state, and the chains that are built from them.

use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use nice_plug::prelude::Params;
use periphon_engine::TICK_SAMPLES;
use periphon_engine::chain::Chain;
use periphon_engine::knobs::{Knob, Scale};
use periphon_formats::chain::Macro;
use periphon_plugin_kit::bank::Bank;
use periphon_plugin_kit::editor::Window;
use periphon_plugin_kit::file::StoredFiles;
use periphon_plugin_kit::handover::Slot;
use periphon_plugin_kit::lock;
use periphon_plugin_kit::processor::Shell;
use periphon_plugin_kit::state::Stored;
use periphon_remote::link::{Fetch, Link, Recipe};

use crate::content::Content;
use crate::plan::Plan;
use crate::relay::{Readings, Relay};

/// How long an edit waits for the node to build its chain too. After that it plays locally first.
const NODE_PATIENCE: Duration = Duration::from_millis(700);

/// What the host has chosen, while the plugin is active.
pub(crate) struct Activation {
    pub(crate) sample_rate: f64,
    pub(crate) block_samples: usize,
    /// The worker keeps this up to date.
    pub(crate) is_offline: AtomicBool,
    pub(crate) link: Link,
}

impl Activation {
    fn aim(&self, content: &Content) {
        let (remote, is_offline) = (&content.remote, self.is_offline.load(Ordering::Relaxed));
        self.link.aim((remote.enabled && !is_offline).then_some((&remote.address, &remote.key)));
    }
}

/// What a chain and its plan were made from.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Origin {
    /// Counts all changes of the content.
    pub(crate) generation: u32,
    /// Counts those that need a new chain.
    pub(crate) shape: u32,
    pub(crate) layout: usize,
}

/// On its way to the audio thread, and then with what it replaced on its way back.
pub(crate) struct Built {
    pub(crate) origin: Origin,
    pub(crate) plan: Plan,
    /// Left out if only knobs have changed.
    pub(crate) parts: Option<Parts>,
}

pub(crate) struct Parts {
    pub(crate) chain: Chain,
    /// What the link calls it.
    pub(crate) number: u32,
    /// The chain is empty, because the real one could not be built.
    pub(crate) has_failed: bool,
    /// Silence to delay the bypassed signal through: the whole latency for each channel.
    pub(crate) delay: Vec<f32>,
    pub(crate) relay: Option<Relay>,
}

#[derive(Params)]
pub(crate) struct Workshop {
    #[nested]
    pub(crate) macros: Bank,
    #[nested]
    pub(crate) shell: Shell,
    #[persist = "settings"]
    pub(crate) content: Stored<Content>,

    /// The content that was last counted, and its shape. Holding this keeps `generation` still.
    counted: Mutex<(Arc<Content>, u32)>,
    generation: AtomicU32,
    activation: Mutex<Option<Arc<Activation>>>,
    /// The chain of a state that has just been loaded.
    pub(crate) delivery: Slot<Built>,
    /// The link sends files again whenever this is another.
    fetch: Mutex<Option<(StoredFiles, Fetch)>>,
    pub(crate) readings: Arc<Readings>,
}

impl Workshop {
    pub(crate) fn new(channels: usize) -> Arc<Self> {
        let help = "Turns the knobs that the Macros page gives it.";
        let knob = |number| {
            let (key, name) = (format!("macro{number}"), format!("Macro {number}"));
            Knob::new(&key, &name, help, "%", Scale::Linear(0.0, 100.0))
        };
        Arc::new_cyclic(|this: &Weak<Self>| {
            let (content, this) = (Stored::default(), this.clone());
            content.listen(move || this.upgrade().iter().for_each(|this| this.deliver()));
            Self {
                macros: Bank::from_knobs((1..=Macro::MOST).map(knob).collect(), "", ""),
                shell: Shell::new(channels, true, Window::new([1240.0, 820.0], [1100.0, 600.0])),
                content,
                counted: Mutex::default(),
                generation: AtomicU32::new(0),
                activation: Mutex::default(),
                delivery: Slot::default(),
                fetch: Mutex::default(),
                readings: Arc::default(),
            }
        })
    }

    pub(crate) fn activation(&self) -> Option<Arc<Activation>> {
        lock(&self.activation).clone()
    }

    pub(crate) fn set_activation(&self, activation: Option<Arc<Activation>>) {
        *lock(&self.shell.sample_rate) = activation.as_ref().map(|it| it.sample_rate);
        *lock(&self.activation) = activation;
        self.delivery.take();
        self.count_change();
    }

    pub(crate) fn generation(&self) -> u32 {
        self.generation.load(Ordering::Acquire)
    }

    /// Also aims the link.
    pub(crate) fn count_change(&self) {
        let (counted, shape) = &mut *lock(&self.counted);
        let content = self.content.get();
        self.activation().iter().for_each(|activation| activation.aim(&content));
        self.readings.allows_long_gaps.store(content.remote.long_gaps, Ordering::Relaxed);
        *shape += u32::from(!content.has_shape_of(counted));
        *counted = content;
        self.generation.fetch_add(1, Ordering::AcqRel);
    }

    /// A state is heard from the first block after it was loaded, so its loader waits for the chain.
    fn deliver(&self) {
        self.count_change();
        if let Some(activation) = self.activation() {
            self.delivery.put(self.build(&activation, None));
        }
    }

    /// Puts `content` in force. The audio thread notices, and has its worker do the rest.
    pub(crate) fn store(&self, mut content: Content) {
        content.macros.iter_mut().for_each(|it| it.percent = 0.0);
        while content.macros.pop_if(|it| *it == Macro::default()).is_some() {}
        self.content.replace_quietly(Arc::new(content));
        self.count_change();
    }

    /// All that is in force now. The chain is left out if the one from `playing` will do.
    pub(crate) fn build(&self, activation: &Activation, playing: Option<Origin>) -> Built {
        let (content, origin) = {
            let (content, shape) = &*lock(&self.counted);
            let (generation, layout) = (self.generation(), self.shell.layout_index());
            (Arc::clone(content), Origin { generation, shape: *shape, layout })
        };
        let content = content.with_macros_at(|index| self.macros.get(index));
        let will_do =
            playing.is_some_and(|it| (it.shape, it.layout) == (origin.shape, origin.layout));
        let plan = Plan::new(&content);
        Built {
            origin,
            plan,
            parts: (!will_do).then(|| self.parts(activation, content, origin.layout)),
        }
    }

    fn parts(&self, activation: &Activation, content: Content, layout: usize) -> Parts {
        let Activation { sample_rate, block_samples, link, .. } = activation;
        let (shell, remote) = (&self.shell, &content.remote);
        let (layout, _) = shell.layout(layout, content.custom_layout.as_ref());
        let outcome = shell.chain(&content.chain, &content.files, layout.as_ref(), *sample_rate);
        *lock(&shell.failure) = outcome.as_ref().err().cloned();
        let (has_failed, chain) = (outcome.is_err(), outcome.unwrap_or_default());

        let entries = if has_failed { Vec::new() } else { content.chain };
        let number = link.offer(Recipe::new(entries, layout, self.fetch(&content.files)));
        link.wait_for(number, NODE_PATIENCE);
        let relay = remote.enabled.then(|| {
            let depth = block_samples.div_ceil(TICK_SAMPLES) + remote.margin as usize;
            Relay::new(shell.channels, depth, *sample_rate, Arc::clone(&self.readings))
        });
        let latency = chain.latency_samples() + relay.as_ref().map_or(0, Relay::latency_samples);
        Parts { chain, number, has_failed, delay: vec![0.0; shell.channels * latency], relay }
    }

    fn fetch(&self, files: &StoredFiles) -> Fetch {
        let make = || {
            let held = files.clone();
            let fetch: Fetch = Arc::new(move |name| {
                let file =
                    held.get(name).ok_or_else(|| format!("the project does not hold {name}"))?;
                file.bytes().map_err(|error| error.to_string())
            });
            (files.clone(), fetch)
        };
        let mut cache = lock(&self.fetch);
        cache.take_if(|(cached, _)| cached != files);
        Arc::clone(&cache.get_or_insert_with(make).1)
    }
}
