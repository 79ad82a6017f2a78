//! Whom a packet came from, and the way back.

use std::io::{self, Write};
use std::net::{Shutdown, SocketAddr, TcpStream};
use std::sync::mpsc::SyncSender;
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Duration;

use periphon_control::Message;

use super::framing::{Framing, Unframer};
use crate::limits::MOST_UNREAD_BYTES;
use crate::{lock, spawn};

/// A client that reads nothing for this long, though the system's buffers are full, is dropped.
const WRITE_PATIENCE: Duration = Duration::from_secs(30);

/// The queue of what is to be sent over UDP.
pub(crate) type Datagrams = SyncSender<(SocketAddr, Vec<u8>)>;

#[derive(Clone)]
pub(crate) enum Client {
    /// Whoever started the server. Nothing is sent to them.
    Operator,
    Udp(SocketAddr, Datagrams),
    Stream(Arc<Outbox>),
}

/// Tells clients apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Key {
    Operator,
    Udp(SocketAddr),
    AnyUdp,
    Stream(usize),
}

impl PartialEq for Client {
    fn eq(&self, other: &Self) -> bool {
        self.key() == other.key()
    }
}

impl Client {
    pub(crate) fn key(&self) -> Key {
        match self {
            Self::Operator => Key::Operator,
            Self::Udp(address, _) => Key::Udp(*address),
            Self::Stream(outbox) => Key::Stream(Arc::as_ptr(outbox).addr()),
        }
    }

    /// Whose its sounds and packs are. UDP senders come and go with their ports, so they share.
    pub(crate) fn household(&self) -> Key {
        if matches!(self, Self::Udp(..)) { Key::AnyUdp } else { self.key() }
    }

    pub(crate) fn shares_with(&self, other: &Self) -> bool {
        self.household() == other.household()
    }

    /// The same machine at another port. A stream has only its one way back.
    pub(crate) fn at_port(&self, port: u16) -> Self {
        match self {
            Self::Udp(address, out) => Self::Udp(SocketAddr::new(address.ip(), port), out.clone()),
            other => other.clone(),
        }
    }

    pub(crate) fn send(&self, message: &Message) {
        self.send_packet(message.encode());
    }

    /// Never waits.
    pub(crate) fn send_packet(&self, packet: Vec<u8>) {
        match self {
            Self::Operator => {}
            Self::Udp(address, out) => _ = out.try_send((*address, packet)),
            Self::Stream(outbox) => outbox.push(&packet),
        }
    }
}

/// What a TCP client has yet to be sent.
#[derive(Default)]
pub(crate) struct Outbox {
    state: Mutex<State>,
    has_news: Condvar,
}

#[derive(Default)]
struct State {
    bytes: Vec<u8>,
    framing: Framing,
    stream: Option<TcpStream>,
    is_closed: bool,
}

impl Outbox {
    /// Starts the thread that writes to `stream`.
    pub(super) fn attach(self: &Arc<Self>, stream: &TcpStream) -> io::Result<()> {
        stream.set_write_timeout(Some(WRITE_PATIENCE))?;
        lock(&self.state).stream = Some(stream.try_clone()?);
        let (outbox, mut stream) = (Arc::clone(self), stream.try_clone()?);
        let write = move || {
            while outbox.next().is_some_and(|bytes| stream.write_all(&bytes).is_ok()) {}
            outbox.close();
            _ = stream.shutdown(Shutdown::Both);
        };
        spawn("tcp out", write).map(drop)
    }

    fn next(&self) -> Option<Vec<u8>> {
        let is_idle = |state: &mut State| state.bytes.is_empty() && !state.is_closed;
        let state = self.has_news.wait_while(lock(&self.state), is_idle);
        let bytes = std::mem::take(&mut state.unwrap_or_else(PoisonError::into_inner).bytes);
        Some(bytes).filter(|bytes| !bytes.is_empty())
    }

    /// Says why, after a length, since the client has not shown its framing.
    pub(super) fn turn_away(mut stream: TcpStream, message: &Message) {
        let mut bytes = Vec::new();
        Framing::Length.write(&message.encode(), &mut bytes);
        _ = stream.write_all(&bytes);
    }

    pub(super) fn answer_in(&self, framing: Framing) {
        lock(&self.state).framing = framing;
    }

    pub(super) fn is_open(&self) -> bool {
        !lock(&self.state).is_closed
    }

    /// What is in it is still sent.
    pub(crate) fn close(&self) {
        let mut state = lock(&self.state);
        state.is_closed = true;
        self.has_news.notify_one();
    }

    fn push(&self, packet: &[u8]) {
        let state = &mut *lock(&self.state);
        if state.bytes.len() + packet.len() > MOST_UNREAD_BYTES {
            (state.bytes, state.is_closed) = (Vec::new(), true);
            state.stream.iter().for_each(|stream| _ = stream.shutdown(Shutdown::Both));
        } else if !state.is_closed {
            state.framing.write(packet, &mut state.bytes);
        }
        self.has_news.notify_one();
    }

    /// What has been sent to an outbox that has no stream.
    pub(crate) fn take(&self) -> Vec<Message> {
        let (bytes, mut messages) = (std::mem::take(&mut lock(&self.state).bytes), Vec::new());
        let decode =
            |packet: &[u8]| messages.extend(periphon_control::decode(packet).unwrap_or_default());
        _ = Unframer::default().push(&bytes, decode);
        messages
    }
}
