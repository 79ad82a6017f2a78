//! One scene on several machines.
//!
//! The leader is a whole server up to the renderer: files, sounds, OSC and the objects' chains. A
//! node is the rest: a rig and the speaker stage. It renders a tick once it has that tick's controls
//! and audio, so its output is that of one server, whatever the network's timing.
//!
//! | What | Over |
//! | --- | --- |
//! | The layout, the renderer's settings, speakers' files, the controls at joining | TCP |
//! | What changes in the controls, stamped with its tick's sample | UDP |
//! | The objects' audio, and the sample clock | NetJACK2 |
//! | A node's health, and its requests for what was lost | UDP |

mod broadcast;
mod leader;
mod node;
mod streams;
mod table;
mod wire;

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use periphon_remote::thread::LIVE_PRIORITY as PRIORITY;
use serde::{Deserialize, Serialize};

pub(crate) use self::broadcast::Broadcast;
pub(crate) use self::leader::{Leader, Leadership, check_output};
pub use self::node::{Node, NodeSettings};

/// Where a leader listens for nodes, unless it is told otherwise.
pub const CLUSTER_PORT: u16 = 4020;
const SERVICE: &str = "_periphon-lead._tcp.local.";
/// After so long without a word, either side gives the other up.
const SILENCE: Duration = Duration::from_secs(2);

/// A peer's words, fit for a terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// How a server leads a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Lead {
    /// Where nodes reach it. Beyond loopback it announces itself by mDNS.
    pub address: SocketAddrV4,
    /// The group that controls are sent to once, in place of once to each node.
    pub multicast: Option<Ipv4Addr>,
    /// How many objects and sounds' places can sound at once. By default 16 more than the scene has.
    pub channels: Option<usize>,
    /// How long after the leader every node plays a sample.
    pub latency_seconds: f64,
    /// The largest IP packet of the network.
    pub mtu_bytes: usize,
    /// Whether the scene stands at its start until every speaker has a node.
    pub waits: bool,
}

impl Default for Lead {
    fn default() -> Self {
        Self {
            address: SocketAddrV4::new(Ipv4Addr::LOCALHOST, CLUSTER_PORT),
            multicast: None,
            channels: None,
            latency_seconds: 0.02,
            mtu_bytes: 1500,
            waits: false,
        }
    }
}

/// Where a node stands with its leader.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeState {
    /// It has not been in touch.
    #[default]
    Absent,
    /// It is building its renderer.
    Joining,
    /// It renders.
    Playing,
    /// It renders, but its sound card or JACK is away.
    Unheard,
    /// It was there, and no longer answers.
    Lost,
}

impl NodeState {
    /// The word for it.
    pub fn name(self) -> &'static str {
        match self {
            Self::Absent => "absent",
            Self::Joining => "joining",
            Self::Playing => "playing",
            Self::Unheard => "unheard",
            Self::Lost => "lost",
        }
    }
}

/// What a node has measured since it started.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Health {
    /// How far it has rendered, in the leader's samples.
    pub sample: u64,
    /// The share of real time that rendering takes.
    pub load: f32,
    /// How often its device was not served in time.
    pub dropouts: u64,
    /// How often it skipped or repeated samples, to keep its device in step with the leader.
    pub slips: u64,
    /// The samples whose audio never came.
    pub lost_samples: u64,
    /// How often controls or audio came only when it asked again.
    pub repairs: u64,
    /// The longest that any of those took.
    pub slowest_repair_seconds: f32,
}

/// How a node is doing.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct NodeStatus {
    /// Its host.
    pub name: String,
    /// The channels that it plays, counted from 0.
    pub speakers: Vec<usize>,
    /// Where it stands.
    pub state: NodeState,
    /// As of its last word.
    pub health: Health,
}

impl NodeStatus {
    /// Its channels as users write them, such as `1-8,11`.
    pub fn speaker_list(&self) -> String {
        periphon_formats::layout::write_channels(self.speakers.iter().map(|channel| channel + 1))
    }
}
