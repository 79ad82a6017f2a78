//! The thread that opens scenes and builds rigs and chains, and the one that reads the disk.

mod loaded;
mod watch;

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

use periphon_engine::console::Project;
use periphon_engine::processing::{Planner, StageSettings};
use periphon_engine::processor::Files;
use periphon_engine::{Panner, Rig, RigSettings};
use periphon_formats::scene::SceneFile;
use periphon_formats::{FileError, Library};

pub(crate) use self::loaded::{Loaded, want_outputs};
use self::loaded::{heirs, make_room};
pub(crate) use self::watch::{Stamp, Watch, stamp};
use crate::audio::feed::Feeder;
use crate::audio::{NextShow, Update, UpdateQueues};
use crate::cluster::check_output;
use crate::desk::{Hub, Wishes};
use crate::{Report, lock};

/// A file must stay as it is for this long before it is read, since editors write in steps.
const WATCH: Duration = Duration::from_millis(150);
const DISK_REST: Duration = Duration::from_millis(20);

pub(crate) enum Job {
    Rebuild,
    Reload(Sender<Result<(), String>>),
}

/// Keeps every feed a second ahead. Returns when the server stops.
pub(crate) fn read_disk(hub: &Hub, arrivals: &Receiver<Vec<Feeder>>) {
    let mut feeders = Vec::new();
    while hub.is_running() {
        let mut is_busy = false;
        feeders.retain_mut(|feeder: &mut Feeder| {
            match feeder.fill(hub.time()) {
                Ok(has_read) => is_busy |= has_read,
                Err(error) => hub.report(Report::Warning(error.into())),
            }
            !feeder.is_over()
        });
        let rest = if is_busy { Duration::ZERO } else { DISK_REST };
        feeders.extend(arrivals.recv_timeout(rest).into_iter().flatten());
    }
}

pub(crate) struct Builder {
    pub(crate) hub: Arc<Hub>,
    /// With the chains and the rig that play.
    pub(crate) loaded: Loaded,
    pub(crate) planner: Planner,
    pub(crate) updates: UpdateQueues,
    pub(crate) disk: Sender<Vec<Feeder>>,
}

impl Builder {
    /// Returns when the server stops.
    pub(crate) fn run(mut self, jobs: &Receiver<Job>, mut watch: Watch) {
        let (mut is_stale, mut looked) = (false, Instant::now());
        while self.hub.is_running() {
            match jobs.recv_timeout(WATCH) {
                Ok(Job::Rebuild) => self.rebuild(),
                Ok(Job::Reload(done)) => {
                    is_stale = false;
                    _ = done.send(self.reload(&mut watch));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return,
            }
            if looked.elapsed() >= WATCH {
                let has_changed = watch.has_changed();
                if std::mem::replace(&mut is_stale, has_changed) && !has_changed {
                    _ = self.reload(&mut watch);
                }
                looked = Instant::now();
            }
        }
    }

    /// Returns once it is in force, and drops what it replaced.
    fn deliver(&mut self, update: Update) {
        if self.updates.0.push(update.into()).is_ok() {
            while self.hub.is_running() && self.updates.1.pop().is_err() {
                std::thread::sleep(Duration::from_millis(2));
            }
        }
    }

    /// In a cluster, returns once the nodes have built the same. `rig` has the speakers' chains.
    fn share(
        &self,
        update: &mut Update,
        loaded: &Loaded,
        rig: &RigSettings,
        stage: &StageSettings,
    ) {
        if let Some(leader) = &self.hub.leader {
            update.setup = leader.prepare((rig, stage), loaded.acoustics(), update.rig.is_some());
            update.panner.take_if(|_| !leader.pans_sounds);
        }
    }

    fn reload(&mut self, watch: &mut Watch) -> Result<(), String> {
        let hub = Arc::clone(&self.hub);
        *watch = Watch::new(&hub.settings);
        let result = SceneFile::read(&hub.settings.scene).and_then(|file| {
            watch.include(&file, &hub.settings);
            self.switch_to(file.at_sample_rate(hub.shape.sample_rate))
        });
        let outcome = result.as_ref().map(drop).map_err(FileError::to_string);
        let note = match result {
            Ok(()) => format!("Reloaded {}", hub.settings.scene.display()),
            Err(error) => {
                hub.report(Report::Warning(error.into()));
                "The scene plays on as it was".into()
            }
        };
        hub.report(Report::Note(note));
        lock(&hub.desk).announce_reload(&outcome);
        outcome
    }

    fn switch_to(&mut self, file: SceneFile) -> Result<(), FileError> {
        let hub = Arc::clone(&self.hub);
        let (shape, mut new) = (&hub.shape, Loaded::new(file, &hub.settings)?);
        let channels = (new.settings.layout.channels(), new.settings.channels());
        for (key, is_beyond, what) in [
            (
                "output",
                channels != (shape.layout_channels, shape.channels),
                "another number of channels",
            ),
            ("object", new.inputs() > shape.inputs, "more inputs"),
            ("object", new.show.supplies.len() > shape.objects, "so many more objects"),
        ] {
            if is_beyond {
                let error = new.file.error_at(key, format!("a running server cannot have {what}"));
                return Err(error.with_remedy("restart it"));
            }
        }
        if let Some(leader) = &hub.leader {
            check_output(&new.settings).map_err(|cause| new.file.error_at("output", cause))?;
            leader.check_hosts(&new.settings.layout).map_err(|cause| {
                new.file.error_at("output.layout", cause).with_remedy("stop that node first")
            })?;
        }
        new.fit(shape);
        let (old, mut update) = (&self.loaded, Update::default());
        let hrtf =
            |it: &Loaded| (it.file.scene().output.hrtf.clone(), it.file.scene().output.hrtf_eq);
        let parts = |it: &RigSettings| {
            (it.acoustics.clone(), it.bformat_orders.clone(), it.wanted_channels.clone())
        };
        let is_alike = new.settings.renders_like(&old.settings)
            && parts(&new.settings) == parts(&old.settings);
        let has_new_sofa = new.sofa(&hub.settings).is_some_and(|it| new.has_rewritten(old, it));
        if !is_alike || hrtf(&new) != hrtf(old) || has_new_sofa {
            (update.rig, update.panner) = (Some(new.rig(shape)?), Panner::new(&new.settings));
        }
        let heirs = heirs(old, &new);
        let inherited: HashSet<_> = heirs.iter().flatten().map(|it| it.0).collect();
        let (feeds, feeders) = new.feeds(hub.time(), |sound| !inherited.contains(&sound))?;
        self.planner.forget_files(|name| new.has_rewritten(old, name));
        update.patch =
            Some(new.patch(&hub.settings, &mut self.planner)?).filter(|it| !it.is_empty());
        update.show = Some(NextShow { show: Arc::clone(&new.show), feeds, heirs });
        _ = self.disk.send(feeders);
        new.show
            .score
            .warnings()
            .iter()
            .for_each(|it| hub.report(Report::Warning(it.clone().into())));
        self.share(&mut update, &new, &new.settings, &new.file.stage_settings());
        lock(&hub.desk).mirror.load(&new, &hub.meters.timebase);
        self.loaded = new;
        self.deliver(update);
        Ok(())
    }

    /// Follows what clients have asked for, or takes it all back.
    fn rebuild(&mut self) {
        let (hub, mut settings) = (Arc::clone(&self.hub), self.loaded.settings.clone());
        let mut desk = lock(&hub.desk);
        desk.mirror.refresh(hub.time(), &hub.meters.timebase);
        let (wishes, project) = (desk.mirror.wishes(), desk.mirror.project.clone());
        wishes.shape(&mut settings);
        make_room(&mut settings, &desk.mirror.controls);
        desk.mirror.has_new_chains = false;
        let mut requests = std::mem::take(&mut desk.unanswered);
        drop(desk);
        let result =
            self.build(&mut settings, &wishes, &project).map(|update| self.deliver(update));
        let mut desk = lock(&hub.desk);
        if result.is_ok() {
            (desk.mirror.settings, desk.mirror.granted) = (settings.clone(), wishes);
            (self.loaded.settings, self.loaded.project) = (settings, project);
        } else {
            desk.mirror.refresh(hub.time(), &hub.meters.timebase);
            desk.mirror.withdraw_wishes();
            let (project, good) = (&mut desk.mirror.project, &self.loaded.project);
            project.speaker_chains.clone_from(&good.speaker_chains);
            for index in 0..self.loaded.show.supplies.len() {
                project.edit_object(index, |it| it.chain.clone_from(&good.object(index).chain));
            }
            requests.append(&mut desk.unanswered);
        }
        requests.into_iter().for_each(|request| request.answer(result.clone()));
    }

    fn build(
        &mut self,
        settings: &mut RigSettings,
        wishes: &Wishes,
        project: &Project,
    ) -> Result<Update, String> {
        let (shape, old, files) = (&self.hub.shape, &self.loaded.settings, Library::in_folder(""));
        if settings.channels() != shape.channels {
            let (needed, outputs) = (settings.channels(), shape.channels);
            return Err(format!(
                "that has {needed} outputs, and the server was started with {outputs}"
            ));
        }
        if self.hub.leader.is_some() {
            check_output(settings)?;
        }
        if settings.needs_hrtf() && settings.hrtf.is_none() {
            let path = self.loaded.sofa(&self.hub.settings).map(|it| it.display().to_string());
            settings.hrtf = Some(files.hrtf(path.as_deref(), shape.sample_rate.into())?);
        }
        want_outputs(settings, shape, &wishes.stage);
        let mut update = Update::default();
        let is_alike = (&settings.acoustics, &settings.wanted_channels)
            == (&old.acoustics, &old.wanted_channels);
        if !(is_alike && settings.renders_like(old)) {
            update.rig = Some(Rig::new(settings, shape.engine()).map_err(|it| it.to_string())?);
            update.panner = Panner::new(settings);
        }
        let mut chained = settings.clone();
        chained.layout =
            project.with_chains(project.custom_layout.as_ref().unwrap_or(&settings.layout));
        let chains: Vec<_> = (0..shape.objects).map(|index| &project.object(index).chain).collect();
        let patch = self.planner.plan(&chains, &chained, &wishes.stage, &files);
        update.patch = Some(patch.map_err(|it| it.to_string())?).filter(|it| !it.is_empty());
        self.share(&mut update, &self.loaded, &chained, &wishes.stage);
        Ok(update)
    }
}
