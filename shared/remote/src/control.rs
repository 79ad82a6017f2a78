//! The TCP link between a Rack and a node. A message is its length, as four bytes from the lowest,
//! and then JSON. The Rack asks, and the node answers.

use std::io::{self, ErrorKind, Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use periphon_engine::Layout;
use periphon_engine::chain::Entry;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// For a message that takes no work to answer.
pub(crate) const PATIENCE: Duration = Duration::from_secs(5);
/// For files, and for chains to be built.
pub(crate) const LONG_PATIENCE: Duration = Duration::from_secs(120);
/// Until the other end has proved itself.
const MOST_GREETING_BYTES: usize = 4096;
const MOST_MESSAGE_BYTES: usize = 16 << 20;

/// What a Rack says after the greeting.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Request {
    /// Once, first: a NetJACK2 master waits on this UDP port of the Rack's machine.
    Start { port: u16, channels: usize, sample_rate: f64 },
    /// The bytes follow. It has no answer.
    File { name: String, bytes: usize },
    /// Drops all files. It has no answer.
    ForgetFiles,
    /// Answered when the chain is ready for a cue to name it.
    Chain { number: u32, entries: Vec<Entry>, layout: Option<Layout> },
}

/// What either end may say in place of what the other expects. Every version keeps this form.
#[derive(Serialize, Deserialize)]
struct Refusal {
    refused: String,
}

/// An answer that says only yes.
#[derive(Serialize, Deserialize)]
pub(crate) struct Done {}

/// Why a link has ended.
#[derive(Debug)]
pub(crate) enum Fault {
    /// Trying again may help.
    Broken(io::Error),
    /// A cause and, after a semicolon, the way out.
    Refused(String),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Broken(error)
    }
}

impl From<String> for Fault {
    fn from(reason: String) -> Self {
        Self::Refused(reason)
    }
}

pub(crate) fn is_timeout(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut)
}

pub(crate) struct Line {
    pub(crate) socket: TcpStream,
    pub(crate) is_trusted: bool,
}

impl Line {
    pub(crate) fn new(socket: TcpStream) -> io::Result<Self> {
        socket.set_nonblocking(false)?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(PATIENCE))?;
        Ok(Self { socket, is_trusted: false })
    }

    pub(crate) fn send(&mut self, message: &impl Serialize) -> io::Result<()> {
        let json = serde_json::to_vec(message)?;
        self.socket.write_all(&[&(json.len() as u32).to_le_bytes(), &json[..]].concat())
    }

    /// Tells the other end why this one hangs up, if it still listens.
    pub(crate) fn refuse(&mut self, reason: &str) {
        let _ = self.send(&Refusal { refused: reason.into() });
    }

    pub(crate) fn receive<T: DeserializeOwned>(&mut self, patience: Duration) -> Result<T, Fault> {
        let stranger = || {
            "the other end does not speak as a Rack or a node does; check the address and the port"
                .to_owned()
        };
        let length = self.receive_bytes(4, patience)?;
        let length = length.iter().rev().fold(0, |sum, byte| sum << 8 | usize::from(*byte));
        if length > if self.is_trusted { MOST_MESSAGE_BYTES } else { MOST_GREETING_BYTES } {
            return Err(stranger().into());
        }
        let json = self.receive_bytes(length, patience)?;
        if let Ok(Refusal { refused }) = serde_json::from_slice(&json) {
            return Err(refused.into());
        }
        serde_json::from_slice(&json).map_err(|error| match self.is_trusted {
            true => format!("a message was not understood ({error}); use one version at both ends")
                .into(),
            false => stranger().into(),
        })
    }

    /// `patience` is for all of them, so that a trickle cannot hold the line.
    pub(crate) fn receive_bytes(
        &mut self,
        count: usize,
        patience: Duration,
    ) -> io::Result<Vec<u8>> {
        let (start, mut bytes, mut done) = (Instant::now(), vec![0; count], 0);
        while done < count {
            let left = patience.checked_sub(start.elapsed()).filter(|left| !left.is_zero());
            self.socket.set_read_timeout(Some(left.ok_or(ErrorKind::TimedOut)?))?;
            match self.socket.read(&mut bytes[done..]) {
                Ok(0) => return Err(ErrorKind::UnexpectedEof.into()),
                Ok(length) => done += length,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(bytes)
    }
}
