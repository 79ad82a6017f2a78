//! `periphon serve --lead` and `--follow`.

use std::net::{Ipv4Addr, SocketAddrV4};

use periphon_server::{
    CLUSTER_PORT, Lead, Node, NodeSettings, NodeState, NodeStatus, Report, Settings,
};

use super::screen::Screen;
use super::{REDRAW, count, watch_for_the_end};
use crate::report::Failure;

/// What only the machine with the scene has a use for.
const OF_THE_SCENE: [&str; 15] = [
    "scene",
    "lead",
    "osc",
    "layout",
    "renderer",
    "hrtf",
    "inputs",
    "pack",
    "memory",
    "places",
    "folder",
    "save_folder",
    "allow",
    "relay",
    "reply_port",
];

#[derive(Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Cluster")]
pub(super) struct Arguments {
    /// Let nodes play the speakers, and listen for them here [default: 127.0.0.1:4020]
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address, group = "listener")]
    #[arg(num_args = 0..=1, default_missing_value = "127.0.0.1")]
    lead: Option<SocketAddrV4>,
    /// Hold the scene at its start until every speaker has a node
    #[arg(long, requires = "lead")]
    wait: bool,
    /// How long after the leader the nodes play
    #[arg(long, value_name = "MS", default_value_t = 20, value_parser = count(1, 500), requires = "lead")]
    latency: usize,
    /// How many objects and sounds can be heard at once [default: the scene's objects and 16]
    #[arg(long, value_name = "N", value_parser = count(1, 1024), requires = "lead")]
    channels: Option<usize>,
    /// Send the controls to this multicast group, and not to each node
    #[arg(long, value_name = "GROUP", requires = "lead")]
    multicast: Option<Ipv4Addr>,
    /// The largest packet that the network carries
    #[arg(long, value_name = "BYTES", default_value_t = 1500, value_parser = count(1500, 9000), requires = "lead")]
    mtu: usize,
    /// Be a node of this leader, and take the scene from it [default: the one that mDNS finds]
    #[arg(long, value_name = "ADDRESS:PORT", value_parser = address, conflicts_with_all = OF_THE_SCENE)]
    pub(super) follow: Option<Option<SocketAddrV4>>,
    /// Play the speakers that the layout gives this host [default: this machine's name or address]
    #[arg(long, value_name = "NAME", requires = "follow")]
    host: Option<String>,
}

fn address(text: &str) -> Result<SocketAddrV4, String> {
    crate::address::v4(text, CLUSTER_PORT)
}

impl Arguments {
    pub(super) fn lead(&self) -> Option<Lead> {
        let mut it = Lead::default();
        (it.address, it.waits, it.multicast) = (self.lead?, self.wait, self.multicast);
        (it.channels, it.mtu_bytes) = (self.channels, self.mtu);
        it.latency_seconds = self.latency as f64 / 1000.0;
        Some(it)
    }

    /// Runs a node, with the device and the recording of `given`.
    pub(super) fn follow(self, given: Settings, mut screen: Screen) -> Result<(), Failure> {
        let mut it = NodeSettings::default();
        (it.leader, it.host) = (self.follow.flatten(), self.host.unwrap_or(it.host));
        (it.speakers, it.backend, it.device) = (given.speakers, given.backend, given.device);
        (it.block_frames, it.name, it.connects) = (given.block_frames, given.name, given.connects);
        (it.record, it.duration_seconds) = (given.record.clone(), given.duration_seconds);
        it.crew = given.crew;
        let (interrupt, leader) = (watch_for_the_end(), it.leader);
        let node = Node::start(it)?;
        screen.show(Report::Note(match leader {
            Some(address) => format!("Calling the leader at {address}"),
            None => "Looking for a leader by mDNS".into(),
        }));
        while !interrupt.is_pending() && !node.is_finished() {
            node.report(REDRAW).into_iter().for_each(|report| screen.show(report));
            screen.draw(&state(&node.status()));
        }
        let (status, (frames, reports)) =
            (node.status(), node.stop().inspect_err(|_| screen.draw(""))?);
        reports.into_iter().for_each(|report| screen.show(report));
        screen.show(Report::Note(format!("Stopped after sample {}", status.health.sample)));
        if let Some((path, frames)) = given.record.zip(frames) {
            screen.show(Report::Note(format!("Wrote {}: {frames} samples", path.display())));
        }
        Ok(())
    }
}

fn state(NodeStatus { state, health: it, .. }: &NodeStatus) -> String {
    match state {
        NodeState::Playing | NodeState::Unheard => format!(
            "{}  load {:.0}%  dropouts {}  slips {}  lost {}  repairs {}",
            state.name(),
            100.0 * it.load,
            it.dropouts,
            it.slips,
            it.lost_samples,
            it.repairs
        ),
        _ => state.name().into(),
    }
}

/// A line for each node, each after a line break.
pub(super) fn table(nodes: &[NodeStatus]) -> String {
    let width =
        |text: fn(&NodeStatus) -> String| nodes.iter().map(|it| text(it).chars().count()).max();
    let [names, lists] = [width(|it| it.name.clone()), width(NodeStatus::speaker_list)]
        .map(Option::unwrap_or_default);
    let line = |it: &NodeStatus| {
        format!("\n  {:names$}  {:lists$}  {}", it.name, it.speaker_list(), state(it))
    };
    nodes.iter().map(line).collect()
}
