//! A machine that runs the chains of Racks: a thread for each one's messages, and one for its audio.

mod doorway;
mod player;
mod session;

use std::io;
use std::net::{SocketAddr, SocketAddrV4, TcpListener};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use self::doorway::Doorway;
use crate::{NODE_PORT, discovery, greeting, jacknet};

/// Callers that have not proved themselves yet. More are turned away.
const MOST_STRANGERS: usize = 64;
const LEAST_KEY_CHARACTERS: usize = 12;

/// How a [`Node`] is run.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Where it listens. Any address but a loopback one needs a key.
    pub address: SocketAddrV4,
    /// What Racks must know.
    pub key: Option<String>,
    /// What Racks call it.
    pub name: String,
    /// More Racks are refused.
    pub most_racks: usize,
}

impl Default for Options {
    fn default() -> Self {
        let address = SocketAddrV4::new([127, 0, 0, 1].into(), NODE_PORT);
        Self { address, key: None, name: discovery::host_name(), most_racks: 64 }
    }
}

/// A key of 100 random bits, in letters and digits that cannot be mistaken for each other.
pub fn new_key() -> Result<String, String> {
    const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";
    let letter = |byte: &u8| char::from(ALPHABET[usize::from(byte % 32)]);
    let bytes = greeting::random::<20>()?;
    let groups: Vec<String> = bytes.chunks(5).map(|it| it.iter().map(letter).collect()).collect();
    Ok(groups.join("-"))
}

struct Shared {
    options: Options,
    strangers: AtomicUsize,
    racks: AtomicUsize,
    doorway: Doorway,
    log: Box<dyn Fn(&str) + Send + Sync>,
}

/// One of a limited number of places, until it is dropped.
struct Place<'a>(&'a AtomicUsize);

impl<'a> Place<'a> {
    fn take(taken: &'a AtomicUsize, most: usize) -> Option<Self> {
        let place = Self(taken);
        (taken.fetch_add(1, Ordering::AcqRel) < most).then_some(place)
    }
}

impl Drop for Place<'_> {
    fn drop(&mut self) {
        self.0.fetch_sub(1, Ordering::AcqRel);
    }
}

/// Listens for Racks. It reads no file: a chain's files come over the link.
pub struct Node {
    listener: TcpListener,
    options: Options,
}

impl Node {
    /// An error is a cause and, after a semicolon, the way out.
    pub fn bind(options: Options) -> Result<Self, String> {
        let address = options.address;
        match &options.key {
            None if !address.ip().is_loopback() => {
                return Err(format!("other machines could reach {address}; give the node a key"));
            }
            Some(key) if key.chars().count() < LEAST_KEY_CHARACTERS => {
                return Err(format!(
                    "the key is too short; use {LEAST_KEY_CHARACTERS} characters or more"
                ));
            }
            _ => jacknet::check_slave()?,
        }
        let listener = TcpListener::bind(address).map_err(|error| {
            format!("{address} cannot be listened on: {error}; choose another address or port")
        })?;
        Ok(Self { listener, options })
    }

    /// Where it listens.
    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Serves for ever. `log` gets a line for each Rack that comes, goes or is refused.
    pub fn serve(self, log: impl Fn(&str) + Send + Sync + 'static) -> ! {
        let (options, log) = (self.options, Box::new(log));
        let (strangers, racks, doorway) = Default::default();
        let shared = Arc::new(Shared { options, strangers, racks, doorway, log });
        loop {
            let started = self.listener.accept().and_then(|(socket, peer)| {
                let shared = Arc::clone(&shared);
                std::thread::Builder::new().spawn(move || session::serve(&shared, socket, peer))
            });
            if let Err(error) = started {
                (shared.log)(&format!("a call could not be taken: {error}"));
                std::thread::sleep(Duration::from_millis(500));
            }
        }
    }
}
