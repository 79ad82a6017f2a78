//! UDP and TCP on one port. Every TCP client has threads of its own, and nothing that is sent to a
//! client waits for it, so a slow one holds up nobody.

mod allow;
mod client;
mod framing;

use std::collections::HashMap;
use std::io::{self, Read};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, SyncSender};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use periphon_control::{MOST_PACKET_BYTES, Message};

pub use self::allow::Subnet;
pub(crate) use self::client::{Client, Datagrams, Key, Outbox};
use self::framing::Unframer;
use crate::desk::{self, Hub};
use crate::{Error, lock, spawn};

/// How often a thread that waits for a socket looks whether the server has stopped.
const PATIENCE: Duration = Duration::from_millis(200);
const SOCKET_BUFFER_BYTES: usize = 4 << 20;
const MOST_UNSENT_DATAGRAMS: usize = 65_536;
/// Packets that wait behind one that reads files.
const MOST_SLOW_PACKETS: usize = 1024;
/// A client whose machine has gone is given up some time after this.
const KEEPALIVE: Duration = Duration::from_secs(10);

/// Calls the server's own `address`, since nothing else wakes a thread that waits for connections.
pub(crate) fn wake_acceptor(mut address: SocketAddr) {
    match address {
        _ if !address.ip().is_unspecified() => {}
        SocketAddr::V4(_) => address.set_ip(std::net::Ipv4Addr::LOCALHOST.into()),
        SocketAddr::V6(_) => address.set_ip(std::net::Ipv6Addr::LOCALHOST.into()),
    }
    _ = std::net::TcpStream::connect_timeout(&address, PATIENCE);
}

pub(crate) struct Sockets {
    pub(crate) udp: UdpSocket,
    pub(crate) tcp: TcpListener,
    pub(crate) address: SocketAddr,
}

impl Sockets {
    /// `option` is the one that gave the address.
    pub(crate) fn open(address: SocketAddr, option: &str) -> Result<Self, Error> {
        Self::bind(address).map_err(|error| match error.kind() {
            io::ErrorKind::AddrInUse => Error::new(
                format!("port {} is in use", address.port()),
                format!("stop the program that has it, or give another with `{option}`"),
            ),
            _ => Error::new(
                format!("the server cannot listen on {address}: {error}"),
                format!("give `{option}` an address of this machine, and a port above 1023"),
            ),
        })
    }

    /// Port 0 stands for any that is free for both.
    fn bind(address: SocketAddr) -> io::Result<Self> {
        let attempt = || {
            let udp = UdpSocket::bind(address)?;
            let address = udp.local_addr()?;
            udp.set_read_timeout(Some(PATIENCE))?;
            // The system may grant less.
            _ = socket2::SockRef::from(&udp).set_recv_buffer_size(SOCKET_BUFFER_BYTES);
            Ok(Self { tcp: TcpListener::bind(address)?, udp, address })
        };
        let retries = if address.port() == 0 { 16 } else { 0 };
        (0..retries).fold(attempt(), |result, _| result.or_else(|_| attempt()))
    }

    /// Starts the thread that sends what is put in the queue.
    pub(crate) fn sender(&self) -> io::Result<Datagrams> {
        let (queue, datagrams) = mpsc::sync_channel::<(SocketAddr, Vec<u8>)>(MOST_UNSENT_DATAGRAMS);
        let socket = self.udp.try_clone()?;
        spawn("udp out", move || {
            datagrams.iter().for_each(|(address, bytes)| _ = socket.send_to(&bytes, address));
        })?;
        Ok(queue)
    }

    pub(crate) fn serve(
        self,
        hub: &Arc<Hub>,
        allowed: &[Subnet],
        out: Datagrams,
    ) -> io::Result<()> {
        let gate = Gate { hub: Arc::clone(hub), allowed: allowed.into() };
        let (Self { udp, tcp, .. }, other, lane) = (self, gate.clone(), SlowLane::start(hub)?);
        spawn("udp in", move || gate.receive(&udp, &out, &lane))?;
        spawn("tcp", move || other.accept(&tcp)).map(drop)
    }
}

/// Takes the UDP packets that read files or build chains, and those that follow from one sender.
struct SlowLane {
    queue: SyncSender<(Client, SocketAddr, Vec<Message>)>,
    waiting: Arc<Mutex<HashMap<SocketAddr, usize>>>,
}

impl SlowLane {
    fn start(hub: &Arc<Hub>) -> io::Result<Self> {
        let (queue, packets) = mpsc::sync_channel::<(Client, _, _)>(MOST_SLOW_PACKETS);
        let lane = Self { queue, waiting: Arc::default() };
        let (hub, waiting) = (Arc::clone(hub), Arc::clone(&lane.waiting));
        spawn("udp slow", move || {
            for (client, sender, messages) in packets {
                hub.handle(&client, messages);
                let mut waiting = lock(&waiting);
                waiting.entry(sender).and_modify(|count| *count -= 1);
                waiting.retain(|_, count| *count > 0);
            }
        })?;
        Ok(lane)
    }

    /// Hands the packet back if it is not for this lane.
    fn offer(
        &self,
        client: &Client,
        from: SocketAddr,
        packet: Vec<Message>,
    ) -> Option<Vec<Message>> {
        let mut waiting = lock(&self.waiting);
        if !waiting.contains_key(&from) && !packet.iter().any(desk::is_slow) {
            return Some(packet);
        }
        match self.queue.try_send((client.clone(), from, packet)) {
            Ok(()) => *waiting.entry(from).or_default() += 1,
            Err(_) => client.send(&desk::fault("too many packets wait for files; send it again")),
        }
        None
    }
}

#[derive(Clone)]
struct Gate {
    hub: Arc<Hub>,
    allowed: Arc<[Subnet]>,
}

impl Gate {
    fn admits(&self, sender: SocketAddr) -> bool {
        let is_allowed = Subnet::admit(&self.allowed, sender.ip());
        self.hub.board.refused.fetch_add((!is_allowed).into(), Relaxed);
        is_allowed
    }

    fn receive(&self, socket: &UdpSocket, out: &Datagrams, lane: &SlowLane) {
        let mut buffer = vec![0; MOST_PACKET_BYTES];
        while self.hub.is_running() {
            // Windows reports here that an earlier answer found nobody.
            let Ok((length, sender)) = socket.recv_from(&mut buffer) else { continue };
            let client = Client::Udp(sender, out.clone());
            if self.admits(sender)
                && let Some(messages) = self.hub.decode(&client, &buffer[..length])
                && let Some(messages) = lane.offer(&client, sender, messages)
            {
                self.hub.handle(&client, messages);
            }
        }
    }

    fn accept(&self, listener: &TcpListener) {
        while self.hub.is_running() {
            match listener.accept() {
                Ok((stream, sender)) if self.admits(sender) => {
                    let client = Client::Stream(Arc::default());
                    if self.hub.welcome(&client) {
                        let (gate, guest) = (self.clone(), client.clone());
                        if spawn("tcp in", move || gate.converse(stream, &guest)).is_err() {
                            self.hub.dismiss(&client);
                        }
                    } else {
                        Outbox::turn_away(stream, &desk::fault("the server has too many clients"));
                    }
                }
                Ok(_) => {}
                // Most likely the process has too many open files, for now.
                Err(_) => std::thread::sleep(PATIENCE),
            }
        }
    }

    fn converse(&self, stream: TcpStream, client: &Client) {
        if let Client::Stream(outbox) = client {
            _ = self.read(stream, client, outbox);
            outbox.close();
        }
        self.hub.dismiss(client);
    }

    fn read(&self, mut stream: TcpStream, client: &Client, outbox: &Arc<Outbox>) -> io::Result<()> {
        stream.set_nodelay(true)?;
        let keepalive =
            socket2::TcpKeepalive::new().with_time(KEEPALIVE).with_interval(KEEPALIVE / 5);
        socket2::SockRef::from(&stream).set_tcp_keepalive(&keepalive)?;
        outbox.attach(&stream)?;
        let (mut unframer, mut buffer) = (Unframer::default(), vec![0; 16_384]);
        while self.hub.is_running() && outbox.is_open() {
            let length = match stream.read(&mut buffer) {
                Ok(0) => break,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                other => other?,
            };
            outbox.answer_in(unframer.framing(buffer[0]));
            let result = unframer.push(&buffer[..length], |packet| {
                if let Some(messages) = self.hub.decode(client, packet) {
                    self.hub.handle(client, messages);
                }
            });
            if let Err(cause) = result {
                self.hub.malformed.fetch_add(1, Relaxed);
                client.send(&desk::fault(cause));
                break;
            }
        }
        Ok(())
    }
}
