//! One socket and one thread for all the instances in the process that listen on a port.

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, UdpSocket};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use periphon_control::{MOST_PACKET_BYTES, decode};

use super::super::Parameters;
use crate::lock;

/// How soon the thread notices that it is not needed, if the packet that tells it is lost.
const PATIENCE: Duration = Duration::from_millis(200);
/// Holds a flood while the thread is not scheduled. The system may grant less.
const SOCKET_BYTES: usize = 4 << 20;

static PORTS: Mutex<Vec<Port>> = Mutex::new(Vec::new());

struct Port {
    address: SocketAddr,
    shared: Arc<Shared>,
    thread: JoinHandle<()>,
}

struct Shared {
    socket: UdpSocket,
    /// Each with the source of its own packets. The thread ends when there are none.
    members: Mutex<Vec<(Arc<Parameters>, Option<SocketAddr>)>>,
}

/// An instance's place on a port. Once it is dropped, the instance gets no more packets.
pub(super) struct Membership(SocketAddr, Arc<Parameters>);

impl Membership {
    /// Packets from `own` are the instance's own, and are not given back to it.
    pub(super) fn join(
        address: SocketAddr,
        parameters: &Arc<Parameters>,
        own: Option<SocketAddr>,
    ) -> Result<Self, String> {
        let (mut ports, member) = (lock(&PORTS), (Arc::clone(parameters), own));
        match ports.iter().find(|port| port.address == address) {
            Some(port) => lock(&port.shared.members).push(member),
            None => ports.push(open(address, member).map_err(|error| explain(address, &error))?),
        }
        Ok(Self(address, Arc::clone(parameters)))
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        let mut ports = lock(&PORTS);
        let Some(index) = ports.iter().position(|port| port.address == self.0) else { return };
        let mut members = lock(&ports[index].shared.members);
        members.retain(|(member, _)| !Arc::ptr_eq(member, &self.1));
        let is_empty = members.is_empty();
        drop(members);
        if is_empty {
            let Port { mut address, shared, thread } = ports.swap_remove(index);
            if address.ip().is_unspecified() {
                address.set_ip(loopback_like(address));
            }
            let _ = shared.socket.send_to(&[], address);
            let _ = thread.join();
        }
    }
}

pub(super) fn loopback_like(address: SocketAddr) -> std::net::IpAddr {
    match address {
        SocketAddr::V4(_) => std::net::Ipv4Addr::LOCALHOST.into(),
        SocketAddr::V6(_) => std::net::Ipv6Addr::LOCALHOST.into(),
    }
}

fn open(address: SocketAddr, member: (Arc<Parameters>, Option<SocketAddr>)) -> io::Result<Port> {
    let socket = UdpSocket::bind(address)?;
    socket.set_read_timeout(Some(PATIENCE))?;
    let _ = socket2::SockRef::from(&socket).set_recv_buffer_size(SOCKET_BYTES);
    let shared = Arc::new(Shared { socket, members: Mutex::new(vec![member]) });
    let own = Arc::clone(&shared);
    let thread =
        thread::Builder::new().name("periphon-osc-in".into()).spawn(move || own.listen())?;
    Ok(Port { address, shared, thread })
}

fn explain(address: SocketAddr, error: &io::Error) -> String {
    match error.kind() {
        ErrorKind::AddrInUse => format!(
            "OSC port {} is in use by another program or another kind of plugin. Close that, or \
            choose another port on the OSC page.",
            address.port()
        ),
        ErrorKind::AddrNotAvailable => format!(
            "OSC cannot listen on {}, which is not this machine. Give one of its addresses, or \
            0.0.0.0 for all of them.",
            address.ip()
        ),
        _ => format!("OSC cannot listen on {address}: {error}. Choose another port."),
    }
}

impl Shared {
    fn listen(&self) {
        let mut buffer = vec![0; MOST_PACKET_BYTES];
        loop {
            let received = self.socket.recv_from(&mut buffer);
            let members = lock(&self.members);
            if members.is_empty() {
                return;
            }
            let Ok((length, source)) = received else {
                // Beside timeouts, Windows tells here of a reply that found nobody.
                drop(members);
                thread::sleep(Duration::from_millis(1));
                continue;
            };
            let packet = decode(&buffer[..length]);
            let is_source = |own: SocketAddr| {
                own.port() == source.port()
                    && (own.ip() == source.ip() || source.ip().is_loopback())
            };
            for (member, _) in members.iter().filter(|(_, own)| !own.is_some_and(is_source)) {
                let reply = |bytes: &[u8], to: SocketAddr| drop(self.socket.send_to(bytes, to));
                let _ = catch_unwind(AssertUnwindSafe(|| {
                    member
                        .remote
                        .with_session(member, |it| it.receive(member, &packet, source, &reply));
                }));
            }
        }
    }
}
