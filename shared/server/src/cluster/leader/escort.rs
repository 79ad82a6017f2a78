//! One node, from its greeting to its loss. Each has threads of its own, so none waits for another.

use std::collections::HashSet;
use std::io::{self, ErrorKind};
use std::net::{SocketAddr, TcpListener, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc;
use std::time::{Duration, Instant};

use periphon_engine::TICK_SAMPLES;
use periphon_remote::jacknet::Master;

use super::{Leader, Member, pump};
use crate::cluster::streams::{MOST_WAITING_TICKS, Stream, streams};
use crate::cluster::table::Table;
use crate::cluster::wire::{Files, Hello, Link, SHORT_BYTES, Start, Welcome};
use crate::cluster::{NodeState, NodeStatus, SILENCE, printable};
use crate::limits::{MOST_CLIENTS, MOST_NAME_BYTES};
use crate::{Error, Report, Subnet, lock, spawn};

const PATIENCE: Duration = Duration::from_secs(5);
/// For a node to build its first rig.
const BUILD_PATIENCE: Duration = Duration::from_secs(120);
/// A node that calls a master which is not yet listening tries again only after a second.
const HEAD_START: Duration = Duration::from_millis(50);
/// How soon a new setup is sent.
const WATCH: Duration = Duration::from_millis(5);

impl Leader {
    /// Returns when the leader stops.
    pub(super) fn admit(self: &Arc<Self>, door: &TcpListener, allowed: &[Subnet]) {
        let guests = Arc::new(());
        while self.is_running() {
            let Ok((stream, from)) = door.accept() else {
                std::thread::sleep(HEAD_START);
                continue;
            };
            let is_allowed = Subnet::admit(allowed, from.ip());
            self.board.refused.fetch_add((!is_allowed).into(), Relaxed);
            if is_allowed && self.is_running() && Arc::strong_count(&guests) <= MOST_CLIENTS {
                let (leader, ticket) = (Arc::clone(self), Arc::clone(&guests));
                _ = spawn("escort", move || (leader.escort(&mut Link(stream), from), drop(ticket)));
            }
        }
    }

    fn escort(&self, link: &mut Link, from: SocketAddr) {
        let Ok(Some((address, status))) = self.receive(link, from) else { return };
        let (name, speakers) = (status.name.clone(), status.speaker_list());
        let mut state = lock(&self.state);
        let is_former = |it: &Member, is_full| {
            it.status.state == NodeState::Lost && (is_full || it.status.speakers == status.speakers)
        };
        let is_full = state.members.len() >= 2 * MOST_CLIENTS;
        state.members.retain(|it| it.address != address && !is_former(it, is_full));
        state.members.push(Member {
            address,
            status: status.clone(),
            setup: 0,
            heard: Instant::now(),
            ticks: None,
        });
        drop(state);

        let result = self.serve(link, address, &format!("Node {name} plays channels {speakers}"));
        let mut state = lock(&self.state);
        // A node that restarts can be back before its silence is noticed.
        let is_back = state.members.iter().any(|it| {
            it.address != address
                && (&it.status.name, &it.status.speakers) == (&name, &status.speakers)
        });
        state.members.retain(|it| it.address != address || !is_back);
        for member in state.members.iter_mut().filter(|it| it.address == address) {
            (member.status.state, member.ticks) = (NodeState::Lost, None);
        }
        if let (Err(error), false) = (result, is_back) {
            let why = match error.kind() {
                ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset => "it has hung up".into(),
                ErrorKind::TimedOut | ErrorKind::WouldBlock => "it does not answer".into(),
                _ => error.to_string(),
            };
            let remedy = format!("channels {speakers} are silent until it is back");
            self.board
                .report(Report::Warning(Error::new(format!("node {name} is lost: {why}"), remedy)));
        }
    }

    /// Welcomes a node, or turns it away. Gives the address of its UDP socket.
    fn receive(
        &self,
        link: &mut Link,
        from: SocketAddr,
    ) -> io::Result<Option<(SocketAddr, NodeStatus)>> {
        link.0.set_read_timeout(Some(PATIENCE))?;
        link.0.set_write_timeout(Some(PATIENCE))?;
        let refuse = |cause: &str, remedy: &str| {
            let cause = format!("the node at {} is refused: {cause}", from.ip());
            self.board.report(Report::Warning(Error::new(cause, remedy)));
            Ok(None)
        };
        if let Err(cause) = link.greet()? {
            return refuse(&format!("it {cause}"), "install one release on all machines");
        }
        let hello: Hello = link.receive_up_to(SHORT_BYTES)?;
        let status = self.assign(&hello, from);
        link.send(&status.as_ref().map(|status| {
            let mut welcome = Welcome { name: status.name.clone(), ..self.welcome.clone() };
            welcome.shape.outputs.clone_from(&status.speakers);
            welcome
        }))?;
        match status {
            Ok(status) => Ok(Some((SocketAddr::new(from.ip(), hello.port), status))),
            Err([cause, remedy]) => refuse(&cause, &remedy),
        }
    }

    /// A node's name and channels, or a cause and a remedy.
    fn assign(&self, hello: &Hello, from: SocketAddr) -> Result<NodeStatus, [String; 2]> {
        let (hosts, channels) = (self.hosts(), self.welcome.shape.channels);
        let own: String =
            hello.host.chars().filter(|it| !it.is_control()).take(MOST_NAME_BYTES).collect();
        let named = |name: &str| hosts.iter().find(|(host, _)| host.eq_ignore_ascii_case(name));
        let host = named(&own).or_else(|| named(&from.ip().to_string()));
        let (name, speakers) = match (&hello.speakers, host) {
            (Some(speakers), _) => (own, speakers.clone()),
            (None, Some((name, speakers))) => (name.clone(), speakers.clone()),
            (None, None) => {
                let names: Vec<_> = hosts.keys().map(String::as_str).collect();
                let remedy = match names[..] {
                    [] => "give the node `--speakers`, or the layout file a [hosts] table".into(),
                    _ => format!(
                        "give the node `--speakers`, or as `--host` one of {}",
                        names.join(", ")
                    ),
                };
                return Err([format!("the layout has no host `{own}` or `{}`", from.ip()), remedy]);
            }
        };
        match speakers.iter().max() {
            _ if speakers.iter().collect::<HashSet<_>>().len() < speakers.len() => {
                Err(["the node asks for a channel twice".into(), "name each once".into()])
            }
            Some(&last) if last < channels => {
                Ok(NodeStatus { name, speakers, state: NodeState::Joining, ..Default::default() })
            }
            last => Err([
                format!(
                    "the node asks for channel {}, and the layout has {channels}",
                    last.map_or(0, |last| last.saturating_add(1))
                ),
                "`periphon layout show LAYOUT` lists the channels".into(),
            ]),
        }
    }

    /// Returns when the leader stops, or with how the node was lost.
    fn serve(&self, link: &mut Link, address: SocketAddr, news: &str) -> io::Result<()> {
        let mut sent = self.setup();
        link.send_setup(&sent.0, &sent.1, &Files::new())?;
        link.0.set_read_timeout(Some(BUILD_PATIENCE))?;
        link.receive_up_to::<Result<(), String>>(SHORT_BYTES)?
            .map_err(|it| io::Error::other(printable(&it)))?;
        let (masters, (ticks, take_ticks)) =
            (self.connect(link)?, mpsc::sync_channel(MOST_WAITING_TICKS));
        spawn("audio out", move || pump::run(masters, &take_ticks))?;

        let defaults = Table::new(&self.welcome.shape, self.welcome.lanes);
        let mut state = lock(&self.state);
        let changes = state.table.differences(&defaults);
        let start = Start { sample: state.sample, number: state.next_number, changes };
        if let Some(it) = state.members.iter_mut().find(|it| it.address == address) {
            (it.ticks, it.heard, it.setup) = (Some(ticks), Instant::now(), sent.0.number);
        }
        drop(state);
        link.send(&start)?;
        self.board.report(Report::Note(format!("{news} from sample {}", start.sample)));

        while self.is_running() {
            // A node that plays has nothing more to say here.
            if link.has_news(WATCH, PATIENCE)? {
                return Err(ErrorKind::UnexpectedEof.into());
            }
            let is_there = |it: &Member| it.address == address && it.heard.elapsed() < SILENCE;
            if !lock(&self.state).members.iter().any(is_there) {
                return Err(ErrorKind::TimedOut.into());
            }
            let newest = self.setup();
            if newest.0.number != sent.0.number {
                link.send_setup(&newest.0, &newest.1, &sent.1)?;
                sent = newest;
            }
            self.begin_if_complete();
        }
        Ok(())
    }

    /// Opens the NetJACK2 streams, each on a port that is free.
    fn connect(&self, link: &mut Link) -> io::Result<Vec<(Stream, Master)>> {
        let (streams, rate) =
            (streams(self.welcome.lanes, self.welcome.mtu_bytes), self.welcome.shape.sample_rate);
        let own = link.0.local_addr()?.ip();
        let probes =
            streams.iter().map(|_| UdpSocket::bind((own, 0))).collect::<io::Result<Vec<_>>>()?;
        let ports = probes
            .into_iter()
            .map(|it| Ok(it.local_addr()?.port()))
            .collect::<io::Result<Vec<_>>>()?;
        let open = |(stream, &port): (Stream, _)| {
            spawn("audio door", move || {
                Master::open(port, stream.shape, TICK_SAMPLES, rate, PATIENCE)
                    .map(|it| (stream, it.0))
            })
        };
        let opening = streams.into_iter().zip(&ports).map(open).collect::<io::Result<Vec<_>>>()?;
        std::thread::sleep(HEAD_START);
        link.send(&ports)?;
        let opened =
            opening.into_iter().map(|it| it.join().unwrap_or(Err("NetJACK2 has failed".into())));
        let masters = opened.collect::<Result<_, _>>().map_err(io::Error::other)?;
        // A master takes whoever calls first, so none sends before the node has said that it did.
        link.0.set_read_timeout(Some(PATIENCE))?;
        link.receive_up_to::<()>(SHORT_BYTES).map(|()| masters)
    }

    fn begin_if_complete(&self) {
        if !self.signals.is_waiting.load(Relaxed) {
            return;
        }
        let (setup, nodes) = (self.setup(), self.nodes());
        let playing = || nodes.iter().filter(|it| it.state == NodeState::Playing);
        let outputs = setup.0.rig_settings().output_layout();
        let mut channels = outputs.speakers().iter().filter_map(|it| it.channel.checked_sub(1));
        if channels.all(|channel| playing().any(|it| it.speakers.contains(&channel)))
            && self.signals.is_waiting.swap(false, Relaxed)
        {
            self.board
                .report(Report::Note("Every speaker has a node, and the scene begins".into()));
        }
    }
}
