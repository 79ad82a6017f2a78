//! The leader's side: who is in the cluster, and what a newcomer must be told.

mod escort;
mod pump;
mod relay;

use std::collections::{BTreeMap, VecDeque};
use std::net::{SocketAddr, SocketAddrV4};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use periphon_engine::processing::StageSettings;
use periphon_engine::{Acoustics, Layout, RigSettings, TICK_SAMPLES};
use periphon_formats::chain;
use periphon_remote::discovery::{Announcement, host_name};
use periphon_remote::jacknet;

use self::pump::Load;
use super::broadcast::{Broadcast, Signals};
use super::streams::{MOST_LANES, MTU_BYTES};
use super::table::Table;
use super::wire::{Files, Setup, Welcome};
use super::{Lead, NodeState, NodeStatus, SERVICE};
use crate::backend::Board;
use crate::builder::{Loaded, Stamp, stamp};
use crate::network::{Sockets, wake_acceptor};
use crate::show::Shape;
use crate::{Error, Report, Subnet, lock, spawn};

/// For sounds, and for what a reload adds.
const SPARE_LANES: usize = 16;
/// How long a new rig or chain waits for the nodes to build theirs.
const BUILD_PATIENCE: Duration = Duration::from_secs(5);
/// How long a leader that stops waits for the nodes to play what it has sent.
const FAREWELL_PATIENCE: Duration = Duration::from_secs(2);
const PAUSE: Duration = Duration::from_millis(2);

pub(crate) struct Leader {
    /// Whether there is a lane for every speaker. If not, sounds travel as places, like objects.
    pub(crate) pans_sounds: bool,
    welcome: Welcome,
    socket: std::net::UdpSocket,
    board: Arc<Board>,
    signals: Arc<Signals>,
    is_running: AtomicBool,
    /// The newest, in force or about to be.
    setup: Mutex<Arc<(Setup, Files)>>,
    /// Of the files in the setup.
    stamps: Mutex<BTreeMap<String, Stamp>>,
    state: Mutex<State>,
}

struct State {
    /// The controls after all the datagrams so far.
    table: Table,
    /// Where the next tick begins.
    sample: u64,
    /// The changes of the latest datagrams.
    history: VecDeque<Vec<u8>>,
    next_number: u64,
    members: Vec<Member>,
}

struct Member {
    /// Its UDP socket's.
    address: SocketAddr,
    status: NodeStatus,
    /// The last setup that it has built.
    setup: u64,
    heard: Instant,
    /// While it is sent controls and audio.
    ticks: Option<SyncSender<Load>>,
}

/// Ends the cluster when it is dropped.
pub(crate) struct Leadership {
    pub(crate) leader: Arc<Leader>,
    pub(crate) address: SocketAddr,
    announcement: Option<Announcement>,
}

/// Refuses what nodes cannot share.
pub(crate) fn check_output(settings: &RigSettings) -> Result<(), &'static str> {
    let cause = "a cluster plays on speakers, without an HRTF; choose another renderer or monitor";
    if settings.needs_hrtf() { Err(cause) } else { Ok(()) }
}

/// Each host of the layout with its channels, counted from 0.
fn hosts(layout: &Layout) -> BTreeMap<String, Vec<usize>> {
    let mut hosts = BTreeMap::<_, Vec<_>>::new();
    for speaker in layout.speakers() {
        if let Some((host, channel)) = speaker.host.clone().zip(speaker.channel.checked_sub(1)) {
            hosts.entry(host).or_default().push(channel);
        }
    }
    hosts
}

fn check(lead: &Lead) -> Result<(), Error> {
    jacknet::check_library().map_err(|cause| Error::new("the server cannot lead", cause))?;
    match lead.multicast {
        _ if !MTU_BYTES.contains(&lead.mtu_bytes) => {
            Err(Error::new("NetJACK2 cannot use this MTU", "give 1500 to 9000"))
        }
        _ if !(0.0..=0.5).contains(&lead.latency_seconds) => {
            Err(Error::new("nodes cannot have this latency", "give up to half a second"))
        }
        Some(group) if !group.is_multicast() => Err(Error::new(
            format!("{group} is no multicast group"),
            "give one such as 239.255.40.20",
        )),
        Some(_) if lead.address.ip().is_loopback() => Err(Error::new(
            "multicast needs a network, and the leader is on loopback",
            "give `--lead` an address of this machine",
        )),
        _ => Ok(()),
    }
}

impl Leadership {
    /// Listens for nodes. The audio thread gets the [`Broadcast`].
    pub(crate) fn start(
        (lead, allowed): (&Lead, &[Subnet]),
        (loaded, shape): (&Loaded, &Shape),
        engine_latency_samples: usize,
        board: &Arc<Board>,
    ) -> Result<(Self, Broadcast), Error> {
        check(lead)?;
        check_output(&loaded.settings).map_err(|cause| loaded.file.error_at("output", cause))?;
        let Sockets { udp, tcp, address } = Sockets::open(lead.address.into(), "--lead")?;
        if lead.multicast.is_some() {
            socket2::SockRef::from(&udp).set_multicast_if_v4(lead.address.ip())?;
        }
        let lanes =
            lead.channels.unwrap_or(loaded.show.supplies.len() + SPARE_LANES).clamp(1, MOST_LANES);
        let signals = Arc::new(Signals { is_waiting: lead.waits.into(), ..Signals::default() });
        let (mut broadcast, ends) = Broadcast::new(shape, lanes, Arc::clone(&signals));
        let welcome = Welcome {
            run: fastrand::u64(..),
            name: host_name(),
            shape: shape.clone(),
            lanes,
            mtu_bytes: lead.mtu_bytes,
            // Not the leader's own port, so that a node can run beside it.
            multicast: lead.multicast.map(|it| SocketAddrV4::new(it, address.port() ^ 1)),
            engine_latency_samples,
            network_latency_samples: shape.frames(lead.latency_seconds),
        };
        let setup = Setup::new(&loaded.settings, &loaded.file.stage_settings(), loaded.acoustics());
        let (table, history, members) = (Table::new(shape, lanes), VecDeque::new(), Vec::new());
        let leader = Arc::new(Leader {
            pans_sounds: lanes >= loaded.show.supplies.len() + shape.layout_channels,
            welcome,
            socket: udp,
            board: Arc::clone(board),
            signals,
            is_running: true.into(),
            setup: Arc::new((setup.clone(), Files::new())).into(),
            stamps: Mutex::default(),
            state: State { table, sample: 0, history, next_number: 0, members }.into(),
        });
        leader.publish(setup);
        let mut it = Self { leader: Arc::clone(&leader), address, announcement: None };
        let ([for_relay, for_calls], allowed) =
            ([(); 2].map(|()| Arc::clone(&leader)), allowed.to_vec());
        broadcast.relay = Some(spawn("relay", move || for_relay.relay(ends))?.thread().clone());
        spawn("node calls", move || for_calls.answer_calls())?;
        spawn("node door", move || leader.admit(&tcp, &allowed))?;
        if !address.ip().is_loopback() {
            let name = format!("{} {}", host_name(), address.port());
            let warn = |cause| {
                board.report(Report::Warning(Error::new("nodes cannot find this leader", cause)))
            };
            it.announcement = Announcement::new(SERVICE, &name, address).map_err(warn).ok();
        }
        Ok((it, broadcast))
    }
}

impl Drop for Leadership {
    fn drop(&mut self) {
        let end = self.leader.board.time().saturating_sub(TICK_SAMPLES as u64 - 1);
        self.leader.wait_for(FAREWELL_PATIENCE, |member| member.status.health.sample >= end);
        self.leader.is_running.store(false, Relaxed);
        wake_acceptor(self.address);
    }
}

impl Leader {
    fn is_running(&self) -> bool {
        self.is_running.load(Relaxed)
    }

    /// Until it is true of every node that plays, but no longer than `patience`.
    fn wait_for(&self, patience: Duration, is_done: impl Fn(&Member) -> bool) {
        let (began, is_late) = (Instant::now(), |it: &Member| it.ticks.is_some() && !is_done(it));
        while began.elapsed() < patience && lock(&self.state).members.iter().any(is_late) {
            std::thread::sleep(PAUSE);
        }
    }

    fn setup(&self) -> Arc<(Setup, Files)> {
        Arc::clone(&lock(&self.setup))
    }

    fn publish(&self, setup: Setup) {
        let (old, mut stamps, mut files) = (self.setup(), lock(&self.stamps), Files::new());
        for path in setup.layout.speakers().iter().flat_map(|it| chain::files(&it.chain)) {
            let (name, now) = (path.to_string_lossy().into_owned(), stamp(&path));
            let is_unchanged = stamps.insert(name.clone(), now) == Some(now);
            let known = files.get(&name).or(old.1.get(&name).filter(|_| is_unchanged)).cloned();
            // The leader has just built from it. If it has gone since, the nodes say so.
            let bytes = known.or_else(|| std::fs::read(&path).ok().map(Arc::from));
            files.extend(bytes.map(|bytes| (name, bytes)));
        }
        stamps.retain(|name, _| files.contains_key(name));
        *lock(&self.setup) = Arc::new((setup, files));
    }

    /// Has the nodes build what the leader is about to play, and gives the number that puts it in
    /// force. `settings` has the speakers' chains.
    pub(crate) fn prepare(
        &self,
        (settings, stage): (&RigSettings, &StageSettings),
        acoustics: Acoustics,
        has_new_rig: bool,
    ) -> u64 {
        let (old, mut new) = (self.setup(), Setup::new(settings, stage, acoustics));
        (new.number, new.rig_number) = (old.0.number, old.0.rig_number);
        let has_new_file = lock(&self.stamps).iter().any(|(name, it)| stamp(name.as_ref()) != *it);
        if !has_new_rig && !has_new_file && new == old.0 {
            return new.number;
        }
        let number = new.number + 1;
        (new.number, new.rig_number) = (number, if has_new_rig { number } else { new.rig_number });
        self.publish(new);
        self.wait_for(BUILD_PATIENCE, |member| member.setup >= number);
        number
    }

    fn hosts(&self) -> BTreeMap<String, Vec<usize>> {
        hosts(&self.setup().0.layout)
    }

    /// Refuses a layout that gives other channels to a node that plays, whose device is open.
    pub(crate) fn check_hosts(&self, layout: &Layout) -> Result<(), String> {
        let (old, new, state) = (self.hosts(), hosts(layout), lock(&self.state));
        let mut playing = state.members.iter().filter(|it| it.ticks.is_some()).map(|it| &it.status);
        let moved = playing.find(|it| {
            old.get(&it.name) == Some(&it.speakers) && new.get(&it.name) != Some(&it.speakers)
        });
        moved.map_or(Ok(()), |it| Err(format!("the node {} cannot change its channels", it.name)))
    }

    /// The nodes, and the layout's hosts that have never come, in the order of their channels.
    pub(crate) fn nodes(&self) -> Vec<NodeStatus> {
        let mut all: Vec<_> =
            lock(&self.state).members.iter().map(|it| it.status.clone()).collect();
        for (name, speakers) in self.hosts() {
            if !all.iter().any(|it| it.name == name || it.speakers == speakers) {
                all.push(NodeStatus {
                    name,
                    speakers,
                    state: NodeState::Absent,
                    ..Default::default()
                });
            }
        }
        all.sort_by_key(|it| it.speakers.first().copied());
        all
    }
}
