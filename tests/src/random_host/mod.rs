//! A host that does, in a seeded random order, all that hosts may do to a plugin.
//!
//! It fails on a crash, a hang, an allocation on the audio thread and an output that is not finite.
//! The seed fixes the steps and their data. How the threads meet differs from run to run.

mod blocks;
mod episode;
mod states;
mod watchdog;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

use self::episode::Episode;
use self::states::States;
use self::watchdog::Watchdog;
use crate::hosted::Hosted;
use crate::screen::Screen;
use crate::{clap, vst3};

/// What was done.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tally {
    /// Instances created.
    pub instances: usize,
    /// Blocks processed.
    pub blocks: usize,
    /// Editors opened.
    pub openings: usize,
}

struct Bundle {
    /// As in `Delay`.
    name: String,
    clap: clap::Bundle,
    vst3: vst3::Bundle,
}

/// The bundles of one folder, in both formats.
pub struct RandomHost {
    bundles: Vec<Bundle>,
    watchdog: Watchdog,
    /// Leaves out the classes whose titles, as in `Periphon Delay 16 (VST3)`, lack this text, and
    /// prints every step of the others. At first it is `None`.
    pub only: Option<String>,
    /// Since the start.
    pub tally: Tally,
}

impl RandomHost {
    /// Loads `Periphon <name>.clap` and `.vst3` from `folder`, for each of `names`.
    pub fn new(folder: &Path, names: Vec<String>) -> Self {
        let load = |name: String| Bundle {
            clap: clap::Bundle::at(&folder.join(format!("Periphon {name}.clap"))),
            vst3: vst3::Bundle::at(&folder.join(format!("Periphon {name}.vst3"))),
            name,
        };
        let bundles = names.into_iter().map(load).collect();
        Self { bundles, watchdog: Watchdog::start(), only: None, tally: Tally::default() }
    }

    /// Takes `steps` with each class, and leaves no instance. Editors open only on a `screen`.
    pub fn round(&mut self, seed: u64, steps: usize, screen: Option<&Screen>) {
        let mut tally = self.tally;
        for bundle in &self.bundles {
            let mut round = Round { host: self, bundle, seed, steps, screen, tally: &mut tally };
            let classes: Vec<_> = bundle.clap.classes().into_iter().map(|it| it.name).collect();
            round.visit("CLAP", &classes, &|class| bundle.clap.create(class));
            let classes: Vec<_> = bundle.vst3.classes().into_iter().map(|it| it.0).collect();
            round.visit("VST3", &classes, &|class| bundle.vst3.create(class));
        }
        self.tally = tally;
    }
}

/// One bundle's part of a round.
struct Round<'a> {
    host: &'a RandomHost,
    bundle: &'a Bundle,
    seed: u64,
    steps: usize,
    screen: Option<&'a Screen>,
    tally: &'a mut Tally,
}

impl Round<'_> {
    fn visit<P: Hosted>(&mut self, format: &str, classes: &[String], create: &dyn Fn(&str) -> P) {
        for class in classes {
            let (title, mut hasher) = (format!("{class} ({format})"), DefaultHasher::new());
            if self.host.only.as_ref().is_some_and(|text| !title.contains(text)) {
                continue;
            }
            eprintln!("seed {}: {title}", self.seed);
            (self.seed, &title).hash(&mut hasher);
            let note = |step: &str| {
                self.host.only.iter().for_each(|_| eprintln!("  {step}"));
                self.host.watchdog.feed();
            };
            let episode = Episode {
                random: fastrand::Rng::with_seed(hasher.finish()),
                class,
                classes,
                create,
                states: States::new(&self.bundle.name),
                screen: self.screen,
                note: &note,
                tally: self.tally,
            };
            episode.run(self.steps);
        }
    }
}
