//! From settings to a running server. Whatever can fail does so before anything sounds.

use std::net::SocketAddr;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;

use periphon_control::mailbox;
use periphon_engine::processing::Planner;
use periphon_engine::{Engine, Panner, TICK_SAMPLES};
use periphon_formats::scene::SceneFile;
use periphon_formats::{FileError, layout};

use crate::audio::{Core, Meters, Queues};
use crate::backend::{self, Names};
use crate::builder::{self, Builder, Loaded, Watch};
use crate::desk::{Desk, Hub, Mirror};
use crate::folders::Folders;
use crate::limits::SPARE_OBJECTS;
use crate::network::{Client, Sockets};
use crate::record::{self, Recorder};
use crate::show::{Conductor, Shape, Supply};
use crate::{Backend, Error, Report, Server, Settings, lock, packs, spawn};

const MOST_REPORTS: usize = 256;
const RECORDER_REST: Duration = Duration::from_millis(20);

impl Server {
    /// Returns once it plays and listens.
    pub fn start(settings: Settings) -> Result<Self, Error> {
        let (mut watch, file) = (Watch::new(&settings), SceneFile::read(&settings.scene)?);
        watch.include(&file, &settings);
        let folders = Folders::new(&settings.folders, settings.save_folder.as_deref())?;
        let sockets = settings.osc.map(bind).transpose()?;
        let (backend, sample_rate) = backend::choose(&settings, file.scene().sample_rate)?;
        let mut loaded = Loaded::new(file.at_sample_rate(sample_rate), &settings)?;
        let shape = shape(&loaded, &settings)?;
        loaded.fit(&shape);

        let (size, mut planner) = (shape.engine(), Planner::new(shape.engine()));
        let mut engine = Engine::new(size, loaded.rig(&shape)?);
        // A new engine takes any patch, at once.
        _ = engine.patch(loaded.patch(&settings, &mut planner)?);
        engine.take_patch();
        let (latency, panner) = (engine.latency_samples(), Panner::new(&loaded.settings));
        let frames = settings.duration_seconds.map_or(u64::MAX, |seconds| shape.frames(seconds));
        let mask = layout::channel_mask(&loaded.settings.output_layout(), &shape.outputs);
        let record = |path| record::open(path, (&shape, mask), latency, frames);
        let (tap, recorder) = settings.record.clone().map(record).transpose()?.unzip();
        let (feeds, feeders) = loaded.feeds(0, |_| true)?;

        let (meters, (events, receiver)) = (Arc::new(Meters::new(sample_rate)), mailbox());
        let conductor = Conductor::new(Arc::clone(&loaded.show), &shape, receiver);
        let (core, Queues { orders, notices, notes, updates }) =
            Core::new(&shape, (engine, panner), (conductor, feeds), tap, Arc::clone(&meters));
        let mirror = Mirror::new(&loaded, &shape, &meters.timebase);
        let desk = Desk::new((mirror, &shape), (events, orders), (notices, notes));
        let ((send_job, jobs), (report, reports)) =
            (mpsc::sync_channel(1), mpsc::sync_channel(MOST_REPORTS));
        let names = names(&loaded, &shape);
        let hub =
            Arc::new(Hub::new((settings, shape, folders), (meters, desk), (send_job, report)));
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
            must_fall_silent: Arc::default(),
            player: None,
            recorder: None,
            hub: Arc::clone(&hub),
        };
        let (disk, arrivals) = mpsc::channel();
        _ = disk.send(feeders);
        let [for_disk, for_rounds, for_recorder] = [(); 3].map(|()| Arc::clone(&hub));
        let builder = Builder { hub: Arc::clone(&hub), loaded, planner, updates, disk };
        spawn("disk", move || builder::read_disk(&for_disk, &arrivals))?;
        spawn("builder", move || builder.run(&jobs, watch))?;
        spawn("rounds", move || for_rounds.make_rounds())?;
        if backend != Backend::Manual {
            server.play(names)?;
        }
        let write = |recorder| spawn("recorder", move || write_recording(&for_recorder, recorder));
        server.recorder = recorder.map(write).transpose()?;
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

    fn play(&mut self, names: Names) -> Result<(), Error> {
        let (what, (done, result)) =
            ((self.backend, self.hub.settings.clone(), names), mpsc::channel());
        let shared = (Arc::clone(&self.core), Arc::clone(&self.hub));
        let must_stop: Arc<AtomicBool> = Arc::clone(&self.must_fall_silent);
        let run =
            move || backend::run(what, shared, |it| _ = done.send(it), || !must_stop.load(Relaxed));
        self.player = Some(spawn("backend", run)?);
        result.recv().map_err(|_| Error::new("the backend has failed", "choose another"))?
    }
}

fn bind(address: SocketAddr) -> Result<Sockets, Error> {
    Sockets::bind(address).map_err(|error| match error.kind() {
        std::io::ErrorKind::AddrInUse => Error::new(
            format!("port {} is in use", address.port()),
            "stop the program that has it, or give another with `--osc`",
        ),
        _ => Error::new(
            format!("the server cannot listen on {address}: {error}"),
            "give `--osc` an address of this machine, and a port above 1023",
        ),
    })
}

fn shape(loaded: &Loaded, settings: &Settings) -> Result<Shape, Error> {
    let channels = loaded.settings.channels();
    let outputs = settings.speakers.clone().unwrap_or_else(|| (0..channels).collect());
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

/// `out_3_C` and `in_1_voice`, or `out_3` where the name says no more than the number.
fn names(loaded: &Loaded, shape: &Shape) -> Names {
    let port = |kind: &str, index: usize, name: Option<&str>| {
        let plain =
            |it: char| if it.is_ascii_alphanumeric() || "+-".contains(it) { it } else { '_' };
        match name.filter(|name| !name.is_empty() && name.parse() != Ok(index + 1)) {
            Some(name) => {
                format!("{kind}_{}_{:.32}", index + 1, name.chars().map(plain).collect::<String>())
            }
            None => format!("{kind}_{}", index + 1),
        }
    };
    let layout = loaded.settings.output_layout();
    let output = |&channel: &usize| {
        let speaker = layout.speakers().iter().find(|speaker| speaker.channel == channel + 1);
        port("out", channel, speaker.map(|speaker| speaker.name.as_str()))
    };
    let input = |input: usize| {
        let object = loaded.show.supplies.iter().position(|&it| it == Supply::Live(input));
        port("in", input, object.map(|object| loaded.project.object(object).name.as_str()))
    };
    Names {
        inputs: (0..shape.inputs).map(input).collect(),
        outputs: shape.outputs.iter().map(output).collect(),
    }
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

/// Returns when the server has stopped, or the disk has failed.
fn write_recording(hub: &Hub, mut recorder: Recorder) -> Result<u64, FileError> {
    while hub.is_running() {
        recorder.drain().inspect_err(|error| hub.report(Report::Warning(error.clone().into())))?;
        std::thread::sleep(RECORDER_REST);
    }
    let (frames, gaps) = recorder.finish()?;
    gaps.into_iter().for_each(|gaps| hub.report(Report::Warning(gaps.into())));
    Ok(frames)
}
