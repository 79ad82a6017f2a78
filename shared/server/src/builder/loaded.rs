//! A scene whose files have been opened.

use std::collections::HashMap;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use periphon_engine::console::Project;
use periphon_engine::processing::{Patch, Planner, StageSettings};
use periphon_engine::{Acoustics, Controls, Rig, RigSettings, Role};
use periphon_formats::scene::{SceneFile, Score};
use periphon_formats::{FileError, Library};

use super::watch::{Stamp, stamp};
use crate::Settings;
use crate::audio::feed::{self, Feed, Feeder};
use crate::desk::{Wishes, controls_for};
use crate::show::{Shape, Show};

/// All that a sound's samples depend on.
type Identity = (Option<String>, Stamp, Range<usize>, bool, u64, Option<u64>);

pub(crate) struct Loaded {
    pub(crate) file: Arc<SceneFile>,
    pub(crate) settings: RigSettings,
    pub(crate) show: Arc<Show>,
    pub(crate) project: Project,
    identities: Vec<Identity>,
    /// Of all its files, from before the filters were read.
    stamps: HashMap<PathBuf, Stamp>,
}

impl Loaded {
    pub(crate) fn new(file: SceneFile, settings: &Settings) -> Result<Self, FileError> {
        let mut rig = file.rig_settings(&settings.overrides)?;
        rig.crew.clone_from(&settings.crew);
        let (score, mut project) = (Score::for_rig(&file, &rig)?, Project::default());
        let mut controls = Controls::new(score.objects());
        score.control(0, &mut controls);
        let mut chains = file.object_chains(&score, &Library::in_folder("")).into_iter();
        let (folder, mut identities) = (settings.scene.with_file_name(""), Vec::new());
        for (object, it) in file.scene().objects.iter().zip(score.sounds()) {
            for index in it.first_object..it.first_object + it.channels.len() {
                project.edit_object(index, |data| {
                    data.name = object.name.clone().unwrap_or_default();
                    data.chain = chains.next().unwrap_or_default();
                    data.gains = controls.vectors.get(index).into();
                });
            }
            let (name, channels) = (object.file.clone(), it.channels.clone());
            let stamp = name.as_ref().and_then(|name| stamp(&folder.join(name)));
            identities.push((name, stamp, channels, it.looping, it.start_frame, it.end_frame));
        }
        project.set_layout(&rig.layout);
        let show = Show::new(score, settings.inputs, file.scene()).into();
        let stamps =
            file.inputs(&settings.overrides).into_iter().map(|it| (it.clone(), stamp(&it)));
        let stamps = stamps.collect();
        Ok(Self { file: file.into(), settings: rig, show, project, identities, stamps })
    }

    /// Whether the file of this name was another when `old` was loaded.
    pub(super) fn has_rewritten(&self, old: &Self, name: impl AsRef<Path>) -> bool {
        self.stamps.get(name.as_ref()) != old.stamps.get(name.as_ref())
    }

    /// The file of its HRTF, unless that is the built-in one.
    pub(super) fn sofa(&self, settings: &Settings) -> Option<PathBuf> {
        let own = self.file.scene().output.hrtf.as_ref();
        let own = own.map(|name| settings.scene.with_file_name("").join(name));
        settings.overrides.hrtf.clone().or(own)
    }

    pub(crate) fn wishes(&self) -> Wishes {
        Wishes::of_scene(&self.settings, self.file.stage_settings())
    }

    /// As the file has them.
    pub(crate) fn acoustics(&self) -> Acoustics {
        let mut controls = Controls::new(self.show.score.objects());
        self.show.score.control(0, &mut controls);
        controls.acoustics
    }

    pub(crate) fn inputs(&self) -> usize {
        let inputs = self.show.score.sounds().iter().filter_map(|sound| sound.input);
        inputs.max().map_or(0, |last| last + 1)
    }

    /// Makes its rig settings those for a server of this shape.
    pub(crate) fn fit(&mut self, shape: &Shape) {
        let mut controls = controls_for(shape);
        self.show.control(0, shape.objects, &mut controls);
        make_room(&mut self.settings, &controls);
        want_outputs(&mut self.settings, shape, &self.file.stage_settings());
    }

    pub(crate) fn rig(&self, shape: &Shape) -> Result<Rig, FileError> {
        Rig::new(&self.settings, shape.engine())
            .map_err(|it| self.file.error_at("output.renderer", it))
    }

    pub(crate) fn patch(
        &self,
        settings: &Settings,
        planner: &mut Planner,
    ) -> Result<Patch, FileError> {
        self.file.patch(&self.show.score, (&self.settings, &settings.overrides), planner)
    }

    /// Starts to read those of its sounds that are `is_wanted`, from `time` on.
    pub(crate) fn feeds(
        &self,
        time: u64,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Result<(Vec<Option<Feed>>, Vec<Feeder>), FileError> {
        let (mut feeds, mut feeders) = (Vec::new(), Vec::new());
        for (index, sound) in self.show.score.sounds().iter().enumerate() {
            let connect = || feed::connect(sound, self.file.scene().sample_rate, time);
            let (feeder, feed) = (sound.input.is_none() && is_wanted(index)).then(connect).unzip();
            feeders.extend(feeder);
            feeds.push(feed);
        }
        for feeder in &mut feeders {
            while feeder.fill(time)? {}
        }
        Ok((feeds, feeders))
    }
}

pub(super) fn make_room(settings: &mut RigSettings, controls: &Controls) {
    if !settings.serves(controls) {
        settings.acoustics.include(controls);
        settings.acoustics = std::mem::take(&mut settings.acoustics).with_headroom();
    }
}

/// With bass management, a subwoofer plays the bass of every main speaker, chosen or not.
pub(crate) fn want_outputs(it: &mut RigSettings, shape: &Shape, stage: &StageSettings) {
    let mut subs =
        it.layout.speakers().iter().filter(|it| matches!(it.role, Role::Sub | Role::Lfe));
    let has_bass = stage.bass.enabled && subs.any(|sub| shape.outputs.contains(&(sub.channel - 1)));
    let is_choice = shape.outputs.len() < shape.channels && !has_bass;
    it.wanted_channels = is_choice.then(|| shape.outputs.clone());
}

/// See [`NextShow::heirs`](crate::audio::NextShow::heirs).
pub(super) fn heirs(old: &Loaded, new: &Loaded) -> Vec<Option<(usize, bool)>> {
    let mut unclaimed: HashMap<&Identity, Vec<usize>> = HashMap::new();
    for (sound, identity) in new.identities.iter().enumerate().rev() {
        unclaimed.entry(identity).or_default().push(sound);
    }
    let sounds = old.identities.iter().zip(old.show.score.sounds());
    let heirs = sounds.map(|(identity, sound)| {
        let heir = unclaimed.get_mut(identity)?.pop()?;
        Some((heir, new.show.score.sounds()[heir].first_object == sound.first_object))
    });
    heirs.collect()
}
