//! The server's own addresses.

use std::path::Path;
use std::sync::mpsc;
use std::time::Instant;

use periphon_control::{Argument, Message, time_tag};

use super::cues::Cue;
use super::options::Words;
use super::{Desk, Hub};
use crate::builder::Job;
use crate::limits::MOST_NAME_BYTES;
use crate::network::Client;
use crate::packs::{self, Trigger};
use crate::{NodeStatus, lock, save};

/// What a server sends. Another server that is fed them does not answer, or they would never stop.
const ANSWERS: [&str; 12] = [
    "cluster/node",
    "ok",
    "error",
    "pong",
    "status/report",
    "sound/ended",
    "sound/names",
    "pack/names",
    "scene/objects",
    "scene/speaker",
    "scene/reloaded",
    "scene/rejected",
];

pub(super) enum Prepared {
    Ignored,
    /// Carried out, with its replies. One that has none is passed on to subscribers, if it says so.
    Done(Vec<Message>, bool),
    Cues(Vec<Cue>),
    /// The messages after it are due at this sample.
    At(u64),
    ForTheDesk,
}

/// Whether [`Hub::prepare`] may take long over it.
pub(crate) fn is_slow(message: &Message) -> bool {
    let has_chain = |it: &Argument| matches!(it, Argument::String(word) if word == "chain");
    let path = message.address.strip_prefix("/periphon/");
    matches!(path, Some("pack/load" | "scene/save" | "scene/reload"))
        || message.arguments.iter().any(has_chain)
}

fn reply<'a>(path: &str, names: impl Iterator<Item = &'a String>) -> Vec<Message> {
    // So many names fit any packet.
    let names: Vec<Argument> = names.map(|name| name.as_str().into()).collect();
    let parts = names.chunks(200).chain(names.is_empty().then_some(&[][..]));
    parts.map(|part| Message::new(format!("/periphon/{path}"), part)).collect()
}

impl Hub {
    /// Does all that needs no lock on the desk for long.
    pub(super) fn prepare(&self, client: &Client, message: &Message) -> Result<Prepared, String> {
        let path = message.address.strip_prefix("/periphon/").unwrap_or_default();
        let (mut words, mut is_news) = (Words { message, next: 0 }, true);
        match path {
            _ if ANSWERS.contains(&path) => return Ok(Prepared::Ignored),
            "at" => return Ok(Prepared::At(words.whole("the sample", (0.0, 1e15))? as u64)),
            "midi" => return self.note(midi_bytes(&mut words)?).map(Prepared::Cues),
            "pack/load" => {
                let (name, path) = (words.name("the pack's name")?, words.text("its path")?);
                lock(&self.packs).check(&name, client)?;
                let admit = |path: &Path| self.folders.find(path);
                let clips = packs::load(
                    &admit(Path::new(path))?,
                    self.shape.sample_rate,
                    &self.budget,
                    &admit,
                );
                lock(&self.packs).insert(&name, client, clips.map_err(|it| it.to_string())?)?;
            }
            "cluster" => {
                let leader =
                    self.leader.as_ref().ok_or("this server was not started with `--lead`")?;
                let end = Message::new("/periphon/ok", [message.address.as_str().into()]);
                let nodes = leader.nodes().into_iter().map(describe_node);
                return Ok(Prepared::Done(nodes.chain([end]).collect(), false));
            }
            "pack/release" => lock(&self.packs).release(&words.name("the pack's name")?, client)?,
            "pack/list" => {
                let packs = lock(&self.packs);
                return Ok(Prepared::Done(
                    match words.is_empty() {
                        true => reply("pack/names", packs.names()),
                        false => reply("pack/names", packs.clips(&words.name("a pack")?)?.keys()),
                    },
                    false,
                ));
            }
            "midi/map" | "midi/unmap" => {
                let channel = words.whole("the channel (0 for all)", (0.0, 16.0))? as u8;
                let key = (words.whole("the note", (0.0, 127.0))? as u8, channel);
                let trigger = Trigger { owner: client.clone(), sound: words.rest().into() };
                let is_mapping = path == "midi/map";
                is_mapping.then(|| self.start(&mut words, 1.0)).transpose()?;
                let triggers = &mut lock(&self.packs).triggers;
                match triggers.get(&key) {
                    Some(old) if !old.owner.shares_with(client) => {
                        return Err("someone else has mapped this note".into());
                    }
                    _ if is_mapping => triggers.insert(key, trigger),
                    _ => Some(triggers.remove(&key).ok_or("this note is not mapped")?),
                };
            }
            "scene/save" => {
                save::save(self, &self.folders, Path::new(words.text("the file's name")?))?;
                is_news = false;
            }
            "scene/reload" => {
                let ((done, result), stopped) = (mpsc::channel(), "the server is stopping");
                self.jobs.send(Job::Reload(done)).map_err(|_| stopped)?;
                result.recv().map_err(|_| stopped)??;
                is_news = false;
            }
            _ => {
                let cue =
                    path.strip_prefix("sound/").and_then(|verb| self.cue(verb, words, client));
                return Ok(cue
                    .transpose()?
                    .map_or(Prepared::ForTheDesk, |it| Prepared::Cues(vec![it])));
            }
        }
        Ok(Prepared::Done(Vec::new(), is_news))
    }
}

fn count(count: u64) -> Argument {
    Argument::Int(count.try_into().unwrap_or(i32::MAX))
}

fn in_pairs(path: &str, pairs: impl IntoIterator<Item = (&'static str, Argument)>) -> Message {
    let arguments = pairs.into_iter().flat_map(|(key, value)| [key.into(), value]);
    Message::new(format!("/periphon/{path}"), arguments.collect::<Vec<_>>())
}

fn describe_node(node: NodeStatus) -> Message {
    let pairs = [
        ("speakers", node.speaker_list().into()),
        ("state", node.state.name().into()),
        ("sample", Argument::Long(node.health.sample as i64)),
        ("load", node.health.load.into()),
        ("dropouts", count(node.health.dropouts)),
        ("slips", count(node.health.slips)),
        ("lost", count(node.health.lost_samples)),
        ("repairs", count(node.health.repairs)),
        ("slowest_repair", node.health.slowest_repair_seconds.into()),
    ];
    in_pairs("cluster/node", [("name", node.name.into())].into_iter().chain(pairs))
}

fn midi_bytes(words: &mut Words<'_>) -> Result<[u8; 3], String> {
    if let [Argument::Midi(it), ..] = words.rest() {
        return Ok([it.status, it.data1, it.data2]);
    }
    let status = words.whole("the status byte", (128.0, 255.0))? as u8;
    let mut byte = |what| words.whole(what, (0.0, 127.0)).map(|it| it as u8);
    Ok([status, byte("the note")?, byte("the velocity")?])
}

impl Desk {
    /// The replies to a message about the client or the server, or `None` for any other.
    pub(super) fn converse(
        &mut self,
        hub: &Hub,
        client: &Client,
        message: &Message,
    ) -> Result<Option<Vec<Message>>, String> {
        let mut words = Words { message, next: 0 };
        match message.address.strip_prefix("/periphon/").unwrap_or_default() {
            "ping" => {
                let now = hub.meters.clock.now();
                let sample = Argument::Long(hub.meters.timebase.sample_at(now) as i64);
                let own = [Argument::Double(now), sample, time_tag(now)];
                return Ok(Some(vec![Message::new(
                    "/periphon/pong",
                    [&own, words.rest()].concat(),
                )]));
            }
            "status" => return Ok(Some(vec![self.report(hub)])),
            "sound/list" => return Ok(Some(reply("sound/names", self.roster.names(client)))),
            "scene" => {
                self.mirror.refresh(hub.time(), &hub.meters.timebase);
                let end = Message::new("/periphon/ok", [message.address.as_str().into()]);
                return Ok(Some([self.mirror.snapshot(), vec![end]].concat()));
            }
            "clock/offset" => {
                self.sessions.of(client).clock_offset_seconds =
                    words.number("seconds", (-1e10, 1e10))?;
            }
            "quiet" => self.sessions.of(client).is_quiet = words.switch("0 or 1")?,
            path @ ("subscribe" | "unsubscribe") => {
                let pattern = message.text(0).inspect(|_| words.next += 1).unwrap_or_default();
                if pattern.len() > MOST_NAME_BYTES {
                    return Err(format!("give a pattern of up to {MOST_NAME_BYTES} bytes"));
                }
                let port = (!words.is_empty()).then(|| words.whole("the port", (1.0, 65_535.0)));
                let target =
                    port.transpose()?.map_or(client.clone(), |it| client.at_port(it as u16));
                if path == "unsubscribe" {
                    self.sessions.unsubscribe(&target);
                } else {
                    self.mirror.refresh(hub.time(), &hub.meters.timebase);
                    self.sessions.subscribe(&target, pattern, Some(Instant::now()));
                    self.sessions.tell(&target, &self.mirror.snapshot());
                }
            }
            _ => return Ok(None),
        }
        Ok(Some(Vec::new()))
    }

    fn report(&self, hub: &Hub) -> Message {
        let it = hub.status(self);
        let pairs = [
            ("sample", Argument::Long(it.sample as i64)),
            ("sample_rate", count(it.sample_rate.into())),
            ("playing", count(it.is_playing.into())),
            ("load", it.load.into()),
            ("dropouts", count(it.dropouts)),
            ("voices", count(it.voices as u64)),
            ("objects", count(it.objects as u64)),
            ("clients", count(it.clients as u64)),
            ("malformed", count(it.malformed)),
            ("refused", count(it.refused)),
            ("pack_kib", count(it.pack_bytes.div_ceil(1024))),
        ];
        in_pairs("status/report", pairs)
    }
}
