//! From settings to a running server. Whatever can fail does so before anything sounds.

use std::path::Path;
use std::sync::{Arc, Mutex, mpsc};

use periphon_control::mailbox;
use periphon_engine::processing::Planner;
use periphon_engine::{Engine, Panner, TICK_SAMPLES};
use periphon_formats::scene::SceneFile;
use periphon_formats::{FileError, layout};

use crate::audio::{Core, Queues};
use crate::backend::{self, Board, Names, Playing};
use crate::builder::{self, Builder, Loaded, Watch};
use crate::cluster::Leadership;
use crate::desk::{Desk, Hub, Mirror};
use crate::folders::Folders;
use crate::limits::{MOST_REPORTS, SPARE_OBJECTS};
use crate::network::{Client, Sockets};
use crate::show::{Conductor, Shape, Supply};
use crate::{Backend, Error, Report, Server, Settings, lock, packs, record, spawn};

impl Server {
    /// Returns once it plays and listens.
    pub fn start(settings: Settings) -> Result<Self, Error> {
        let (mut watch, file) = (Watch::new(&settings), SceneFile::read(&settings.scene)?);
        watch.include(&file, &settings);
        let folders = Folders::new(&settings.folders, settings.save_folder.as_deref())?;
        let sockets = settings.osc.map(|it| Sockets::open(it, "--osc")).transpose()?;
        let (backend, sample_rate) = backend::choose(&settings, file.scene().sample_rate)?;
        let mut loaded = Loaded::new(file.at_sample_rate(sample_rate), &settings)?;
        let shape = shape(&loaded, &settings)?;
        loaded.fit(&shape);

        let (size, mut planner) = (shape.engine(), Planner::new(shape.engine()));
        let mut engine = Engine::new(size, loaded.rig(&shape)?);
        // A new engine takes any patch, at once.
        _ = engine.patch(loaded.patch(&settings, &mut planner)?);
        engine.take_patch();
        let latency = engine.latency_samples();
        let frames = settings.duration_seconds.map_or(u64::MAX, |seconds| shape.frames(seconds));
        let mask = layout::channel_mask(&loaded.settings.output_layout(), &shape.outputs);
        let record = |path| record::open(path, (&shape, mask), latency, frames);
        let (tap, recorder) = settings.record.clone().map(record).transpose()?.unzip();
        let (feeds, feeders) = loaded.feeds(0, |_| true)?;

        let (names, (report, reports)) =
            (names(&loaded, &shape, &settings), mpsc::sync_channel(MOST_REPORTS));
        let board = Arc::new(Board::new(sample_rate, &names, report));
        let lead =
            |it| Leadership::start((it, &settings.allowed), (&loaded, &shape), latency, &board);
        let (leadership, broadcast) = settings.lead.as_ref().map(lead).transpose()?.unzip();
        let pans = leadership.as_ref().is_none_or(|it| it.leader.pans_sounds);
        let panner = Panner::new(&loaded.settings).filter(|_| pans);
        let (meters, (events, receiver)) = (Arc::clone(&board.meters), mailbox());
        let conductor = Conductor::new(Arc::clone(&loaded.show), &shape, receiver);
        let (core, Queues { orders, notices, notes, updates }) = Core::new(
            &shape,
            (engine, panner),
            (conductor, feeds),
            (tap, broadcast),
            Arc::clone(&meters),
        );
        let mirror = Mirror::new(&loaded, &shape, &meters.timebase);
        let desk = Desk::new((mirror, &shape), (events, orders), (notices, notes));
        let ((send_job, jobs), leader) =
            (mpsc::sync_channel(1), leadership.as_ref().map(|it| Arc::clone(&it.leader)));
        let hub = Arc::new(Hub::new(
            (settings, shape, folders),
            (Arc::clone(&board), desk),
            (send_job, leader),
        ));
        loaded
            .show
            .score
            .warnings()
            .iter()
            .for_each(|it| hub.report(Report::Warning(it.clone().into())));
        hub.settings.packs.iter().try_for_each(|path| load_pack(&hub, path))?;

        let mut server = Self {
            core: Arc::new(Mutex::new(core)),
            backend,
            address: None,
            reports,
            outbox: Arc::default(),
            last_sample: frames.saturating_add((latency + TICK_SAMPLES) as u64),
            player: None,
            leadership,
            recorder: None,
            hub: Arc::clone(&hub),
        };
        let (disk, arrivals) = mpsc::channel();
        _ = disk.send(feeders);
        let [for_disk, for_rounds] = [(); 2].map(|()| Arc::clone(&hub));
        let builder = Builder { hub: Arc::clone(&hub), loaded, planner, updates, disk };
        spawn("disk", move || builder::read_disk(&for_disk, &arrivals))?;
        spawn("builder", move || builder.run(&jobs, watch))?;
        spawn("rounds", move || for_rounds.make_rounds())?;
        if backend != Backend::Manual {
            let what = (backend, hub.settings.clone(), names);
            server.player = Some(Playing::start(what, server.core.clone(), &board)?);
        }
        server.recorder =
            recorder.map(|it| spawn("recorder", move || it.run(&board))).transpose()?;
        if let Some(sockets) = sockets {
            let out = sockets.sender()?;
            for &relay in &hub.settings.relays {
                lock(&hub.desk).relay_to(&Client::Udp(relay, out.clone()));
            }
            server.address = Some(sockets.address);
            sockets.serve(&hub, &hub.settings.allowed, out)?;
        }
        Ok(server)
    }
}

fn shape(loaded: &Loaded, settings: &Settings) -> Result<Shape, Error> {
    let channels = loaded.settings.channels();
    let is_heard = settings.lead.is_none() || settings.record.is_some();
    let all = || (0..channels).filter(|_| is_heard).collect();
    let outputs = settings.speakers.clone().unwrap_or_else(all);
    if let Some(last) = outputs.iter().max().filter(|&&last| last >= channels) {
        return Err(Error::new(
            format!("--speakers asks for channel {}, and the layout has {channels}", last + 1),
            "`periphon layout show LAYOUT` lists the channels",
        ));
    }
    Ok(Shape {
        sample_rate: loaded.file.scene().sample_rate,
        objects: loaded.show.supplies.len() + SPARE_OBJECTS,
        inputs: loaded.inputs().max(settings.inputs),
        layout_channels: loaded.settings.layout.channels(),
        places: settings.places,
        channels,
        outputs,
    })
}

/// A leader has no outputs, since it is ahead of its nodes.
fn names(loaded: &Loaded, shape: &Shape, settings: &Settings) -> Names {
    let input = |input: usize| {
        let object = loaded.show.supplies.iter().position(|&it| it == Supply::Live(input));
        object.map(|object| loaded.project.object(object).name.as_str())
    };
    let outputs = if settings.lead.is_some() { &[][..] } else { &shape.outputs };
    Names::new((0..shape.inputs).map(input).collect(), &loaded.settings.output_layout(), outputs)
}

fn load_pack(hub: &Hub, path: &Path) -> Result<(), FileError> {
    let clips = packs::load(path, hub.shape.sample_rate, &hub.budget, &|file| Ok(file.into()))?;
    let whole = path.canonicalize().unwrap_or_else(|_| path.into());
    let name = path.file_stem().or(whole.file_stem()).unwrap_or_default().to_string_lossy();
    let mut packs = lock(&hub.packs);
    if packs.clips(&name).is_ok() {
        let error = FileError::new(path, format!("there is already a pack `{name}`"));
        return Err(error.with_remedy("rename one of them"));
    }
    packs.insert(&name, &Client::Operator, clips).map_err(|cause| FileError::new(path, cause))
}
