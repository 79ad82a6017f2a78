//! What a server is started with, and what it tells its operator.

use std::fmt;
use std::net::SocketAddr;
use std::path::PathBuf;

use periphon_engine::Crew;
use periphon_formats::FileError;
use periphon_formats::scene::Overrides;

use crate::{Lead, Subnet};

/// What calls for audio.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// A JACK server. It needs the `live` feature.
    Jack,
    /// The system's sound card. Likewise.
    System,
    /// The system's clock.
    Null,
    /// The caller, with [`Server::render`](crate::Server::render).
    Manual,
}

/// What a server is started with.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Settings {
    /// The scene file.
    pub scene: PathBuf,
    /// What takes the place of the scene's own output.
    pub overrides: Overrides,
    /// By default JACK if it runs, and otherwise the system's sound card.
    pub backend: Option<Backend>,
    /// The sound card, if not the default one.
    pub device: Option<String>,
    /// The block of the clock and of the sound card.
    pub block_frames: Option<usize>,
    /// The JACK client's.
    pub name: String,
    /// Whether JACK's ports are connected to the sound card.
    pub connects: bool,
    /// The channels that are played and recorded, counted from 0, if not all.
    pub speakers: Option<Vec<usize>>,
    /// How many live inputs there are at least. Those that no object plays become objects.
    pub inputs: usize,
    /// At how many points sounds can be, where the renderer does more than pan.
    pub places: usize,
    /// Threads that help to render.
    pub crew: Option<Crew>,
    /// The WAV file that gets the output.
    pub record: Option<PathBuf>,
    /// After so long the server [is finished](crate::Server::is_finished).
    pub duration_seconds: Option<f64>,
    /// Where it listens, on UDP and TCP.
    pub osc: Option<SocketAddr>,
    /// Where ADM-OSC's queries over UDP are answered, or 0 for the port that they came from.
    pub adm_reply_port: u16,
    /// Who may talk to it. If empty, everybody who can reach it.
    pub allowed: Vec<Subnet>,
    /// Who is sent every change, over UDP.
    pub relays: Vec<SocketAddr>,
    /// Below these, clients may read.
    pub folders: Vec<PathBuf>,
    /// Below this, they may save scenes.
    pub save_folder: Option<PathBuf>,
    /// Loaded at the start, each under the name of its manifest or folder.
    pub packs: Vec<PathBuf>,
    /// For all packs together.
    pub memory_mebibytes: u64,
    /// Makes it the leader of a cluster, whose nodes play the speakers. It then renders only what it
    /// records.
    pub lead: Option<Lead>,
}

impl Settings {
    /// With no network.
    pub fn new(scene: impl Into<PathBuf>) -> Self {
        Self {
            scene: scene.into(),
            overrides: Overrides::default(),
            backend: None,
            device: None,
            block_frames: None,
            name: "periphon".into(),
            connects: true,
            speakers: None,
            inputs: 0,
            places: 256,
            crew: None,
            record: None,
            duration_seconds: None,
            osc: None,
            adm_reply_port: periphon_control::ADM_REPLY_PORT,
            allowed: Vec::new(),
            relays: Vec::new(),
            folders: Vec::new(),
            save_folder: None,
            packs: Vec::new(),
            memory_mebibytes: 1024,
            lead: None,
        }
    }
}

/// Something that has gone wrong.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Error {
    /// In a file.
    File(FileError),
    /// Anywhere else.
    Other {
        /// What happened.
        cause: String,
        /// What to do.
        remedy: String,
    },
}

impl Error {
    pub(crate) fn new(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Other { cause: cause.into(), remedy: remedy.into() }
    }
}

impl From<FileError> for Error {
    fn from(error: FileError) -> Self {
        Self::File(error)
    }
}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        Self::new(format!("the system refuses a thread or a socket: {error}"), "raise its limits")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(error) => error.fmt(formatter),
            Self::Other { cause, remedy } => write!(formatter, "{cause}; {remedy}"),
        }
    }
}

impl std::error::Error for Error {}

/// For the operator.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Report {
    /// The server goes on all the same.
    Warning(Error),
    /// A sentence.
    Note(String),
}

/// How a server is doing.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Status {
    /// How many samples have been rendered.
    pub sample: u64,
    /// In hertz.
    pub sample_rate: u32,
    /// The share of real time that rendering takes.
    pub load: f32,
    /// How often the device or the disk was not served in time.
    pub dropouts: u64,
    /// The sounds that play or are paused.
    pub voices: usize,
    /// The scene's objects.
    pub objects: usize,
    /// Connections, and recent senders over UDP.
    pub clients: usize,
    /// Packets that were not OSC.
    pub malformed: u64,
    /// Packets and connections from addresses that are not allowed.
    pub refused: u64,
    /// The memory of all packs.
    pub pack_bytes: u64,
    /// False while the backend is away.
    pub is_playing: bool,
}
