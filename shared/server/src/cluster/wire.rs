//! What a leader and a node say to each other, but for audio.
//!
//! Over TCP each frame follows its length. After the greetings: [`Hello`], [`Welcome`] or a
//! refusal, a [`Setup`], the node's word that it is built, the ports of NetJACK2, its word that
//! it has called them, [`Start`], and then a `Setup` whenever that changes.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read, Write};
use std::net::{SocketAddrV4, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use periphon_engine::processing::StageSettings;
use periphon_engine::{
    AcousticNeeds, Acoustics, DbapSettings, Decoding, Layout, Monitor, Renderer, RigSettings,
    WfsSettings,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::Health;
use super::streams::{MOST_LANES, MTU_BYTES};
use super::table::Change;
use crate::show::Shape;

/// Two releases may render differently, so only one and the same fits. Every release keeps this
/// first frame, and so can tell any other that it does not.
const GREETING: &str = concat!("periphon cluster ", env!("CARGO_PKG_VERSION"));
/// Of what a node may send, and of a welcome.
pub(super) const SHORT_BYTES: usize = 1 << 16;
const LONG_BYTES: usize = 1 << 30;
/// Objects times speakers: a node keeps a gain for each pair.
const MOST_PAIRS: usize = 1 << 25;
/// With the headers they fit an Ethernet frame.
pub(super) const CHANGES_IN_DATAGRAM: usize = 120;
const CHANGE_BYTES: usize = 12;

#[derive(Serialize, Deserialize)]
pub(super) struct Hello {
    pub(super) host: String,
    /// In place of those that the layout gives the host.
    pub(super) speakers: Option<Vec<usize>>,
    /// Its UDP socket's.
    pub(super) port: u16,
}

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Welcome {
    /// Tells this run of the leader from any other.
    pub(super) run: u64,
    pub(super) name: String,
    /// With the node's outputs.
    pub(super) shape: Shape,
    pub(super) lanes: usize,
    pub(super) mtu_bytes: usize,
    pub(super) multicast: Option<SocketAddrV4>,
    /// Of the objects' chains, the rig and the stage. A recording leaves it out.
    pub(super) engine_latency_samples: usize,
    pub(super) network_latency_samples: u64,
}

impl Welcome {
    /// Whether a node can be made for it.
    pub(super) fn is_possible(&self) -> bool {
        let Shape { sample_rate, objects, layout_channels, places, channels, outputs, .. } =
            &self.shape;
        MTU_BYTES.contains(&self.mtu_bytes)
            && (1..=MOST_LANES).contains(&self.lanes)
            && (1000..=1 << 20).contains(sample_rate)
            && *objects.max(places) <= 1 << 20
            && *layout_channels.max(channels) <= Layout::MOST_CHANNELS
            && (objects + places).saturating_mul(*layout_channels) <= MOST_PAIRS
            && outputs.iter().collect::<HashSet<_>>().len() == outputs.len()
            && outputs.iter().max().is_some_and(|last| last < channels)
    }
}

/// All that a node builds its rig and its speaker stage from.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Setup {
    /// The controls say from which sample on it is in force.
    pub(super) number: u64,
    /// The number of the last one that had a new rig.
    pub(super) rig_number: u64,
    /// With the speakers' chains.
    pub(super) layout: Layout,
    rig: (Renderer, Monitor, Decoding, DbapSettings, WfsSettings, Vec<usize>, AcousticNeeds),
    pub(super) stage: StageSettings,
    /// For what is no knob, such as walls.
    pub(super) acoustics: Acoustics,
}

/// What the speakers' chains name.
pub(super) type Files = HashMap<String, Arc<[u8]>>;

impl Setup {
    pub(super) fn new(it: &RigSettings, stage: &StageSettings, acoustics: Acoustics) -> Self {
        let (orders, needs) = (it.bformat_orders.clone(), it.acoustics.clone());
        let rig = (it.renderer, it.monitor, it.decoding, it.dbap, it.wfs, orders, needs);
        let (layout, stage) = (it.layout.clone(), stage.clone());
        Self { number: 0, rig_number: 0, layout, rig, stage, acoustics }
    }

    pub(super) fn rig_settings(&self) -> RigSettings {
        let mut it = RigSettings::new(self.layout.clone());
        (it.renderer, it.monitor, it.decoding, it.dbap, it.wfs, it.bformat_orders, it.acoustics) =
            self.rig.clone();
        it
    }
}

/// Where a node comes in.
#[derive(Serialize, Deserialize)]
pub(super) struct Start {
    pub(super) sample: u64,
    /// The first datagram that is for it.
    pub(super) number: u64,
    /// From the default controls to those before that datagram.
    pub(super) changes: Vec<Change>,
}

pub(super) struct Link(pub(super) TcpStream);

impl Link {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(&[&(bytes.len() as u32).to_be_bytes(), bytes].concat())
    }

    fn read(&mut self, most_bytes: usize) -> io::Result<Vec<u8>> {
        let (mut length, mut bytes) = ([0; 4], Vec::new());
        self.0.read_exact(&mut length)?;
        let length = u32::from_be_bytes(length) as usize;
        if length > most_bytes {
            return Err(io::Error::new(
                io::ErrorKind::InvalidData,
                "it does not speak for a cluster",
            ));
        }
        match (&self.0).take(length as u64).read_to_end(&mut bytes)? == length {
            true => Ok(bytes),
            false => Err(io::ErrorKind::UnexpectedEof.into()),
        }
    }

    /// Waits up to `round` for the other side to say something, or to hang up. Later reads wait for
    /// `patience`.
    pub(super) fn has_news(&self, round: Duration, patience: Duration) -> io::Result<bool> {
        use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
        self.0.set_read_timeout(Some(round))?;
        let seen = self.0.peek(&mut [0]);
        self.0.set_read_timeout(Some(patience))?;
        match seen {
            Err(error) if matches!(error.kind(), Interrupted | TimedOut | WouldBlock) => Ok(false),
            seen => seen.map(|_| true),
        }
    }

    /// The inner error says why the other side does not fit.
    pub(super) fn greet(&mut self) -> io::Result<Result<(), String>> {
        self.0.set_nodelay(true)?;
        self.write(GREETING.as_bytes())?;
        let (answer, own) = (self.read(64)?, env!("CARGO_PKG_VERSION"));
        Ok(match String::from_utf8_lossy(&answer).strip_prefix("periphon cluster ") {
            Some(version) if version == own => Ok(()),
            Some(version) => {
                Err(format!("runs Periphon {}, and this is {own}", version.escape_debug()))
            }
            None => Err("does not speak for a cluster".into()),
        })
    }

    pub(super) fn send(&mut self, value: &impl Serialize) -> io::Result<()> {
        self.write(&serde_json::to_vec(value)?)
    }

    pub(super) fn receive<T: DeserializeOwned>(&mut self) -> io::Result<T> {
        self.receive_up_to(LONG_BYTES)
    }

    pub(super) fn receive_up_to<T: DeserializeOwned>(&mut self, bytes: usize) -> io::Result<T> {
        Ok(serde_json::from_slice(&self.read(bytes)?)?)
    }

    /// With those of `files` that are not among the `known`.
    pub(super) fn send_setup(
        &mut self,
        setup: &Setup,
        files: &Files,
        known: &Files,
    ) -> io::Result<()> {
        let is_new =
            |name: &String| known.get(name).is_none_or(|it| !Arc::ptr_eq(it, &files[name]));
        let names: Vec<_> = files.keys().map(|name| (name, is_new(name))).collect();
        self.send(&(setup, &names))?;
        names.iter().filter(|it| it.1).try_for_each(|(name, _)| self.write(&files[*name]))
    }

    /// Makes `files` those of the setup.
    pub(super) fn receive_setup(&mut self, files: &mut Files) -> io::Result<Setup> {
        let (setup, names): (Setup, Vec<(String, bool)>) = self.receive()?;
        let mut known = std::mem::take(files);
        for (name, is_new) in names {
            let bytes =
                if is_new { Some(self.read(LONG_BYTES)?.into()) } else { known.remove(&name) };
            files.extend(bytes.map(|bytes| (name, bytes)));
        }
        Ok(setup)
    }
}

/// From the leader, over UDP. One without changes tells which number comes next.
pub(super) struct Datagram<'a> {
    pub(super) run: u64,
    pub(super) number: u64,
    /// The leader's sample as it sent this, unless its clock stands.
    pub(super) clock: Option<u64>,
    pub(super) changes: &'a [u8],
}

impl<'a> Datagram<'a> {
    pub(super) fn encode(&self) -> Vec<u8> {
        let header = [self.run, self.number, self.clock.unwrap_or(u64::MAX)].map(u64::to_be_bytes);
        [header.as_flattened(), self.changes].concat()
    }

    pub(super) fn decode(bytes: &'a [u8]) -> Option<Self> {
        let (header, changes) = bytes.split_at_checked(24)?;
        let [run, number, clock] = [0, 1, 2].map(|at| u64::from_be_bytes(header.as_chunks().0[at]));
        Some(Self { run, number, clock: Some(clock).filter(|&it| it != u64::MAX), changes })
    }
}

pub(super) fn pack(changes: &[Change]) -> Vec<u8> {
    let bytes =
        |&(address, value): &Change| address.to_be_bytes().into_iter().chain(value.to_be_bytes());
    changes.iter().flat_map(bytes).collect()
}

pub(super) fn unpack(bytes: &[u8]) -> impl ExactSizeIterator<Item = Change> {
    bytes.as_chunks::<CHANGE_BYTES>().0.iter().map(|&[a, b, c, d, value @ ..]| {
        (u32::from_be_bytes([a, b, c, d]), u64::from_be_bytes(value))
    })
}

/// From a node, over UDP: ten times a second, and whenever it has news or lacks a datagram.
#[derive(Serialize, Deserialize)]
pub(super) struct Call {
    pub(super) health: Health,
    pub(super) is_heard: bool,
    /// The last setup that it has built.
    pub(super) setup: u64,
    /// The datagrams that it lacks.
    pub(super) missing: std::ops::Range<u64>,
}

/// From a node, over UDP: a tick of audio has a gap. No [`Call`] is as short.
pub(super) struct Lack {
    pub(super) stream: u8,
    /// As the streams' clock counts.
    pub(super) sample: u64,
}

impl Lack {
    pub(super) fn encode(&self) -> [u8; 4] {
        (u32::from(self.stream) << 24 | self.sample as u32).to_be_bytes()
    }

    pub(super) fn decode(bytes: &[u8]) -> Option<Self> {
        let &[stream, a, b, c] = bytes else { return None };
        Some(Self { stream, sample: u32::from_be_bytes([0, a, b, c]).into() })
    }
}
