//! A node's UDP: puts the leader's datagrams in order, asks for those that are missing, and tells
//! the leader how the node is doing.

use std::collections::BTreeMap;
use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};

use periphon_remote::thread::make_real_time;
use rtrb::Producer;
use socket2::{Domain, SockRef, Socket, Type};

use super::Shared;
use super::output::Tally;
use super::session::{Session, Slaves};
use crate::backend::Board;
use crate::cluster::table::Change;
use crate::cluster::wire::{Call, Datagram, unpack};
use crate::cluster::{Health, NodeState, PRIORITY, SILENCE};
use crate::lock;

/// How soon a node asks again.
const RETRY: Duration = Duration::from_millis(2);
const CALL_PERIOD: Duration = Duration::from_millis(100);
/// Of those that have come ahead of their turn.
const MOST_EARLY_DATAGRAMS: usize = 16_384;
const SOCKET_BUFFER_BYTES: usize = 4 << 20;
/// Of the load, what is left after a call.
const LOAD_MEMORY: f32 = 0.8;

/// The socket that the leader's datagrams come to: the node's own, or one of the group's.
pub(super) fn open_inbox(own: &UdpSocket, group: Option<SocketAddrV4>) -> io::Result<UdpSocket> {
    let inbox = match (group, own.local_addr()?.ip()) {
        (Some(group), IpAddr::V4(interface)) => {
            let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
            socket.set_reuse_address(true)?;
            // Windows cannot bind a group's address.
            let ip = if cfg!(windows) { Ipv4Addr::UNSPECIFIED } else { *group.ip() };
            socket.bind(&SocketAddr::from((ip, group.port())).into())?;
            socket.join_multicast_v4(group.ip(), &interface)?;
            socket.into()
        }
        _ => own.try_clone()?,
    };
    inbox.set_read_timeout(Some(RETRY))?;
    // The system may grant less.
    _ = SockRef::from(&inbox).set_recv_buffer_size(SOCKET_BUFFER_BYTES);
    Ok(inbox)
}

pub(super) struct Listener<'a> {
    pub(super) node: &'a Shared,
    pub(super) session: &'a Session,
    pub(super) tally: &'a Tally,
    pub(super) board: &'a Board,
    pub(super) changes: Producer<Change>,
}

/// The datagrams in their order.
#[derive(Default)]
struct Sequence {
    next: u64,
    /// The leader has sent all before this.
    end: u64,
    early: BTreeMap<u64, Vec<u8>>,
}

impl Sequence {
    fn take(&mut self, &Datagram { number, changes, .. }: &Datagram<'_>) {
        self.end = self.end.max(number.saturating_add((!changes.is_empty()).into()));
        let has_room = number == self.next || self.early.len() < MOST_EARLY_DATAGRAMS;
        if number >= self.next && !changes.is_empty() && has_room {
            self.early.insert(number, changes.into());
        }
    }

    fn pass_on(&mut self, changes: &mut Producer<Change>) {
        while let Some(first) = self.early.first_entry().filter(|it| *it.key() == self.next) {
            let Ok(room) = changes.write_chunk_uninit(unpack(first.get()).len()) else { return };
            room.fill_from_iter(unpack(&first.remove()));
            self.next += 1;
        }
    }

    /// The first gap.
    fn missing(&self) -> std::ops::Range<u64> {
        self.next..self.early.keys().next().map_or(self.end, |&first| first)
    }
}

impl Listener<'_> {
    /// Returns when the session is over, and ends it if the leader falls silent.
    pub(super) fn run(
        mut self,
        [own, inbox]: [&UdpSocket; 2],
        leader: SocketAddrV4,
        (run, next): (u64, u64),
        slaves: Slaves,
    ) {
        // A renderer that is overloaded must not keep the node from saying so.
        make_real_time(PRIORITY + 1);
        let (mut sequence, mut buffer) = (Sequence { next, ..Sequence::default() }, [0; 1500]);
        let [mut heard, mut called, mut measured] = [Instant::now(); 3];
        let (mut health, mut told) = (lock(&self.node.status).health, None);
        health.sample = 0;
        // The first datagram that is missing, and since when.
        let mut gap = None::<(u64, Instant)>;
        while self.session.goes_on() {
            let length = inbox.recv(&mut buffer).unwrap_or(0);
            if let Some(datagram) = Datagram::decode(&buffer[..length]).filter(|it| it.run == run) {
                let meters = &self.board.meters;
                datagram
                    .clock
                    .into_iter()
                    .for_each(|it| meters.timebase.observe(it, meters.clock.now()));
                sequence.take(&datagram);
                heard = Instant::now();
            }
            let before = sequence.next;
            sequence.pass_on(&mut self.changes);
            if sequence.next > before {
                self.session.wake_renderer();
            }
            let missing = sequence.missing();
            if let Some((_, since)) = gap.take_if(|it| missing.is_empty() || missing.start != it.0)
            {
                self.tally.count_repair(since.elapsed());
            }
            gap = gap.or((!missing.is_empty()).then(|| (missing.start, Instant::now())));
            let is_due = measured.elapsed() >= CALL_PERIOD;
            if is_due {
                self.measure(&mut health);
                measured = Instant::now();
            }
            let setup = self.session.setup.load(Relaxed);
            let news = Some((setup, gap.map(|it| it.0)));
            if is_due || news != told || (gap.is_some() && called.elapsed() >= RETRY) {
                let call = Call { health, is_heard: self.board.is_playing(), setup, missing };
                _ = own.send_to(&serde_json::to_vec(&call).unwrap_or_default(), leader);
                (called, told) = (Instant::now(), news);
            }
            let cause = match gap {
                _ if heard.elapsed() > SILENCE => "the leader has fallen silent",
                Some((_, since)) if since.elapsed() > SILENCE => {
                    "the leader's controls do not arrive"
                }
                _ if !slaves.are_alive() => "the leader's audio has stopped",
                _ => continue,
            };
            self.session.end(self.node, cause);
        }
        self.measure(&mut health);
    }

    fn measure(&self, health: &mut Health) {
        let [busy_nanoseconds, frames] =
            [&self.tally.busy_nanoseconds, &self.tally.busy_frames].map(|it| it.swap(0, Relaxed));
        let load =
            busy_nanoseconds as f32 * 1e-9 * self.board.sample_rate as f32 / frames.max(1) as f32;
        health.load = LOAD_MEMORY * health.load + (1.0 - LOAD_MEMORY) * load;
        (health.sample, health.dropouts) =
            (self.board.time(), self.board.meters.dropouts.load(Relaxed));
        (health.slips, health.lost_samples) =
            (self.tally.slips.load(Relaxed), self.tally.lost_samples.load(Relaxed));
        health.repairs = self.tally.repairs.load(Relaxed);
        health.slowest_repair_seconds =
            1e-6 * self.tally.slowest_repair_microseconds.load(Relaxed) as f32;
        let mut status = lock(&self.node.status);
        status.state =
            if self.board.is_playing() { NodeState::Playing } else { NodeState::Unheard };
        status.health = *health;
    }
}
