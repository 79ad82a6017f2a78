//! A node's time with its leader, from the greeting to the loss of the link.

use std::io::{self, ErrorKind};
use std::net::{SocketAddrV4, TcpStream, UdpSocket};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::sync::{Arc, OnceLock};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use periphon_engine::processing::Planner;
use periphon_engine::{Crew, Rig, TICK_SAMPLES};
use periphon_formats::{FileError, Library};
use periphon_remote::jacknet::{RunningSlave, Slave, master_ip};
use rtrb::RingBuffer;

use super::controls::{Listener, open_inbox};
use super::intake::{Inlet, News, queue};
use super::output::{Output, Tally};
use super::renderer::{Renderer, Update};
use super::{Shared, Trouble};
use crate::builder::want_outputs;
use crate::cluster::streams::streams;
use crate::cluster::wire::{Files, Hello, Lack, Link, SHORT_BYTES, Setup, Start, Welcome};
use crate::cluster::{NodeState, printable};
use crate::show::Shape;
use crate::{Error, Report, lock, spawn};

const CALL_PATIENCE: Duration = Duration::from_secs(1);
const PATIENCE: Duration = Duration::from_secs(5);
/// How often a node that hears nothing over TCP looks whether it should go on.
const ROUND: Duration = Duration::from_millis(200);
const PAUSE: Duration = Duration::from_millis(2);
const MOST_WAITING_CHANGES: usize = 1 << 18;

/// What a session's threads share.
#[derive(Default)]
pub(super) struct Session {
    is_over: AtomicBool,
    /// Why, unless the link says it.
    cause: OnceLock<&'static str>,
    /// The last setup that has been built.
    pub(super) setup: AtomicU64,
    pub(super) renderer: OnceLock<Thread>,
}

impl Session {
    pub(super) fn goes_on(&self) -> bool {
        !self.is_over.load(Relaxed)
    }

    pub(super) fn end(&self, node: &Shared, cause: &'static str) {
        if !self.is_over.swap(true, Relaxed) {
            _ = self.cause.set(cause);
        }
        node.hang_up();
    }

    pub(super) fn wake_renderer(&self) {
        self.renderer.get().into_iter().for_each(Thread::unpark);
    }
}

impl From<io::Error> for Trouble {
    fn from(error: io::Error) -> Self {
        Self::Passing(match error.kind() {
            ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => {
                "the leader has hung up".into()
            }
            ErrorKind::TimedOut | ErrorKind::WouldBlock => "the leader does not answer".into(),
            _ => format!("the leader cannot be reached: {error}"),
        })
    }
}

/// Makes rigs and patches of setups.
struct Builder {
    shape: Shape,
    planner: Planner,
    crew: Option<Crew>,
    /// Nothing is read from this machine's disk.
    files: Files,
    /// Those of the last patch.
    used_files: Files,
    /// The number and the wanted channels of the last rig.
    rig: Option<(u64, Option<Vec<usize>>)>,
}

impl Builder {
    fn build(&mut self, setup: &Setup) -> Result<Update, String> {
        let (mut settings, files) = (setup.rig_settings(), self.files.clone());
        settings.crew.clone_from(&self.crew);
        want_outputs(&mut settings, &self.shape, &setup.stage);
        let used = std::mem::replace(&mut self.used_files, files.clone());
        self.planner.forget_files(|name| used.get(name) != files.get(name));
        let library = Library::new(move |name| {
            files
                .get(name)
                .cloned()
                .ok_or_else(|| FileError::new(name, "the leader has not sent it"))
        });
        let wanted = Some((setup.rig_number, settings.wanted_channels.clone()));
        let rig = (wanted != self.rig).then(|| Rig::new(&settings, self.shape.engine()));
        let rig = rig.transpose().map_err(|error| error.to_string())?;
        let patch = self.planner.plan(&[[]; 0], &settings, &setup.stage, &library);
        let patch = Some(patch.map_err(|error| error.to_string())?).filter(|it| !it.is_empty());
        self.rig = wanted;
        Ok(Update { number: setup.number, rig, patch, acoustics: setup.acoustics })
    }
}

fn unbuilt(cause: String) -> Trouble {
    Trouble::Passing(format!("the leader's scene cannot be built: {cause}"))
}

/// Returns when the leader is lost or the node must stop.
pub(super) fn run(
    node: &Shared,
    leader: SocketAddrV4,
    output: &mut Option<Output>,
) -> Result<(), Trouble> {
    let mut link = Link(TcpStream::connect_timeout(&leader.into(), CALL_PATIENCE)?);
    *lock(&node.line) = Some(link.0.try_clone()?);
    if !node.is_wanted() {
        return Ok(());
    }
    let socket = UdpSocket::bind((link.0.local_addr()?.ip(), 0))?;
    let welcome = greet(node, &mut link, socket.local_addr()?.port())?;
    let (shape, inbox) = (&welcome.shape, open_inbox(&socket, welcome.multicast)?);

    let planner = Planner::new(shape.engine());
    let mut builder = Builder {
        shape: shape.clone(),
        planner,
        crew: node.settings.crew.clone(),
        files: Files::new(),
        used_files: Files::new(),
        rig: None,
    };
    let setup = link.receive_setup(&mut builder.files)?;
    let output = Output::for_leader(output, node, &welcome, &setup).map_err(Trouble::Lasting)?;
    let first = builder.build(&setup);
    link.send(&first.as_ref().map(drop))?;
    let mut first = first.map_err(unbuilt)?;
    let rig = first.rig.take().expect("a new builder has no rig to keep");

    let session = Arc::new(Session { setup: setup.number.into(), ..Session::default() });
    let (slaves, inlets) = connect((&mut link, &socket), &welcome, &session, &output.tally)?;
    let start: Start = link.receive()?;
    let (name, list) = (&welcome.name, lock(&node.status).speaker_list());
    let news =
        format!("Node {name} plays channels {list} of {leader} from sample {}", start.sample);
    node.report(Report::Note(news));

    let (changes, take_changes) = RingBuffer::new(MOST_WAITING_CHANGES);
    let ((mut updates, take_updates), (retire, mut retired)) =
        (RingBuffer::new(1), RingBuffer::new(1));
    let (tally, board) = (Arc::clone(&output.tally), Arc::clone(&output.board));
    let listener = Listener { node, session: &session, tally: &tally, board: &board, changes };
    let renderer = Renderer::new(
        &welcome,
        (rig, first, &start),
        (take_changes, inlets),
        (take_updates, retire),
    );
    let mut follow_setups = || -> Result<(), Trouble> {
        // Hanging up does not wake a read on every system.
        while session.goes_on() && node.is_wanted() {
            if !link.has_news(ROUND, PATIENCE)? {
                continue;
            }
            let setup = link.receive_setup(&mut builder.files)?;
            _ = updates.push(builder.build(&setup).map_err(unbuilt)?);
            session.setup.store(setup.number, Relaxed);
            while retired.pop().is_err() && session.goes_on() && node.is_wanted() {
                thread::sleep(PAUSE);
            }
        }
        Ok(())
    };
    let result = thread::scope(|scope| {
        let named = |name: &str| thread::Builder::new().name(name.into());
        let listen =
            || listener.run([&socket, &inbox], leader, (welcome.run, start.number), slaves);
        let render = || renderer.run(node, &session, output, welcome.run);
        let started = named("controls").spawn_scoped(scope, listen);
        let started = started.and_then(|_| named("audio").spawn_scoped(scope, render));
        let result = started.map_err(Trouble::from).and_then(|_| follow_setups());
        session.is_over.store(true, Relaxed);
        result
    });
    session.cause.get().map_or(result, |&cause| Err(Trouble::Passing(cause.into())))
}

fn greet(node: &Shared, link: &mut Link, port: u16) -> Result<Welcome, Trouble> {
    link.0.set_read_timeout(Some(PATIENCE))?;
    if let Err(cause) = link.greet()? {
        let error =
            Error::new(format!("the leader {cause}"), "install one release on all machines");
        return Err(Trouble::Lasting(error));
    }
    link.send(&Hello {
        host: node.settings.host.clone(),
        speakers: node.settings.speakers.clone(),
        port,
    })?;
    let answer: Result<Welcome, [String; 2]> = link.receive_up_to(SHORT_BYTES)?;
    let refusal = |[cause, remedy]: [String; 2]| Error::new(printable(&cause), printable(&remedy));
    let mut welcome = answer.map_err(refusal).map_err(Trouble::Lasting)?;
    welcome.name = printable(&welcome.name);
    if !welcome.is_possible() {
        return Err(Trouble::Passing("the leader's sizes are impossible".into()));
    }
    let mut status = lock(&node.status);
    (status.name, status.speakers) = (welcome.name.clone(), welcome.shape.outputs.clone());
    status.state = NodeState::Joining;
    Ok(welcome)
}

/// They end only a second after their masters, which the next session need not wait for.
pub(super) struct Slaves(Vec<RunningSlave>);

impl Slaves {
    pub(super) fn are_alive(&self) -> bool {
        self.0.iter().all(RunningSlave::is_alive)
    }
}

impl Drop for Slaves {
    fn drop(&mut self) {
        let slaves = std::mem::take(&mut self.0);
        _ = spawn("audio closer", move || drop(slaves));
    }
}

fn connect(
    (link, socket): (&mut Link, &UdpSocket),
    welcome: &Welcome,
    session: &Arc<Session>,
    tally: &Arc<Tally>,
) -> Result<(Slaves, Vec<Inlet>), Trouble> {
    let (streams, ports): (_, Vec<u16>) =
        (streams(welcome.lanes, welcome.mtu_bytes), link.receive()?);
    let leader = link.0.peer_addr()?;
    let ip = master_ip(&link.0)?;
    let (mut slaves, mut inlets) = (Slaves(Vec::new()), Vec::new());
    for (index, (stream, port)) in (0..).zip(streams.iter().zip(ports)) {
        let slave = Slave::open(SocketAddrV4::new(ip, port), stream.shape, PATIENCE / 2);
        let slave = slave.map_err(Trouble::Passing)?;
        if slave.frames() != TICK_SAMPLES {
            return Err(Trouble::Passing("a stranger has answered over NetJACK2".into()));
        }
        let ((mut intake, inlet), session) = (queue(stream.lanes.len()), Arc::clone(session));
        let (socket, tally) = (socket.try_clone()?, Arc::clone(tally));
        let take = move |period: &mut [f32], _: &mut [f32]| {
            intake.take(period, Instant::now(), &mut |news| match news {
                News::Lacks(sample) => {
                    _ = socket.send_to(&Lack { stream: index, sample }.encode(), leader)
                }
                News::Repaired(time) => tally.count_repair(time),
            });
            session.wake_renderer();
        };
        slaves.0.push(slave.start(take).map_err(Trouble::Passing)?);
        inlets.push(inlet);
    }
    link.send(&())?;
    Ok((slaves, inlets))
}
