//! Periphon's own layout file, in TOML.

use std::collections::BTreeMap;
use std::path::Path;

use periphon_engine::chain::Entry;
use periphon_engine::{DVec3, Layout, LayoutError, LayoutKind, Role, Speaker};
use serde::Deserialize;

use super::{read_channels, write_channels};
use crate::text::Text;
use crate::toml_text::{self, Fault, any_case, whole};
use crate::{Coordinates, FileError, chain};

const VERSION: u32 = 1;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct LayoutTable {
    #[serde(default, rename = "version", deserialize_with = "whole")]
    _version: u32,
    name: Option<String>,
    #[serde(default)]
    speaker: Vec<SpeakerTable>,
    /// Each one's channels.
    #[serde(default)]
    hosts: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SpeakerTable {
    position: Coordinates,
    name: Option<String>,
    #[serde(default, deserialize_with = "whole")]
    channel: Option<u32>,
    normal: Option<Coordinates>,
    #[serde(default, deserialize_with = "any_case")]
    role: Option<Role>,
    #[serde(default)]
    chain: Vec<Entry>,
}

/// The layout's name, if it has one, and its speakers in the order of the file.
fn speakers(text: &Text) -> Result<(Option<String>, Vec<Speaker>), FileError> {
    toml_text::check_version(text, VERSION)?;
    let table: LayoutTable = chain::parse(text)?;
    let mut last_channel = 0;
    let mut speakers = Vec::new();
    for (index, entry) in table.speaker.into_iter().enumerate() {
        let speaker = entry.into_speaker(&mut last_channel, text);
        speakers
            .push(speaker.map_err(|fault| fault.under(format!("speaker.{index}")).locate(text))?);
    }
    for (host, channels) in &table.hosts {
        assign(host, channels, &mut speakers).map_err(|it| it.under("hosts").locate(text))?;
    }
    Ok((table.name, speakers))
}

/// A range may span channels that no speaker has.
fn assign(host: &str, channels: &str, speakers: &mut [Speaker]) -> Result<(), Fault> {
    let unreadable = |remedy| Fault::new(host, "these are not channels", remedy);
    for range in read_channels(channels).map_err(unreadable)? {
        let is_named =
            |it: &&mut Speaker| it.role != Role::Imaginary && range.contains(&it.channel);
        let mut named = speakers.iter_mut().filter(is_named).peekable();
        if named.peek().is_none() {
            let cause = format!("no speaker is on channel {}", range.start());
            return Err(Fault::new(host, cause, "give channels that the layout has"));
        }
        for speaker in named {
            if let Some(other) = speaker.host.replace(host.into()) {
                let cause = format!("channel {} belongs to `{other}` as well", speaker.channel);
                return Err(Fault::new(host, cause, "give each channel to one host"));
            }
        }
    }
    Ok(())
}

/// Points at a fault that was found later in the speaker on `channel`, if `path` is such a file.
pub(crate) fn blame(path: &Path, channel: usize, fault: Fault) -> Option<FileError> {
    let text = Text::read(path).ok()?;
    let is_it = |it: &Speaker| it.channel == channel && it.role != Role::Imaginary;
    let index = speakers(&text).ok()?.1.iter().position(is_it)?;
    Some(fault.under(format!("speaker.{index}")).locate(&text))
}

pub(super) fn read(text: &Text) -> Result<Layout, FileError> {
    let (name, speakers) = speakers(text)?;
    Layout::new(name.unwrap_or_else(|| text.stem()), speakers).map_err(|error| match &error {
        LayoutError::Speaker { index, .. } => {
            Fault { key: format!("speaker.{index}"), cause: error.to_string(), remedy: None }
                .locate(text)
        }
        LayoutError::NoMainSpeaker => {
            text.error(None, error).with_remedy("add a [[speaker]] with a position")
        }
        _ => text.error(None, error),
    })
}

impl SpeakerTable {
    fn into_speaker(self, last_channel: &mut usize, text: &Text) -> Result<Speaker, Fault> {
        self.position.check().map_err(|fault| fault.under("position"))?;
        self.normal
            .iter()
            .try_for_each(Coordinates::check)
            .map_err(|fault| fault.under("normal"))?;
        let role = self.role.unwrap_or_default();
        chain::check(&self.chain)?;
        if role == Role::Imaginary && !self.chain.is_empty() {
            let cause = "an imaginary speaker has no output, so it has no `chain`";
            return Err(Fault::new("chain", cause, "remove it"));
        }
        let name = if role == Role::Imaginary {
            "imaginary".to_owned()
        } else {
            *last_channel = self.channel.map_or(last_channel.saturating_add(1), |n| n as usize);
            last_channel.to_string()
        };
        let position = self.position.position().point();
        let mut speaker = Speaker::new(*last_channel, self.name.unwrap_or(name), position);
        speaker.role = role;
        speaker.normal = self.normal.map(|normal| normal.position().point());
        speaker.chain = chain::anchored(&self.chain, text);
        Ok(speaker)
    }
}

/// A layout as the text of a file, with positions to the nanometre. Headphones and B-formats are
/// not sets of loudspeakers, and give `None`.
pub fn to_toml(layout: &Layout) -> Option<String> {
    write(layout, None)
}

/// With a `folder`, the files of chains are named as seen from there.
pub(super) fn write(layout: &Layout, folder: Option<&Path>) -> Option<String> {
    if layout.kind() != LayoutKind::Speakers {
        return None;
    }
    let quoted = |name: &str| toml::Value::from(name).to_string();
    let point = |point: DVec3| {
        let [x, y, z] = point.to_array().map(super::tidy);
        format!("{{ x = {x:?}, y = {y:?}, z = {z:?} }}")
    };
    let mut lines = vec![format!("version = {VERSION}\nname = {}", quoted(layout.name()))];
    let mut hosts = BTreeMap::<&String, Vec<usize>>::new();
    for speaker in layout.speakers() {
        speaker.host.iter().for_each(|host| hosts.entry(host).or_default().push(speaker.channel));
    }
    lines.extend((!hosts.is_empty()).then(|| "\n[hosts]".into()));
    for (host, channels) in hosts {
        lines.push(format!("{} = \"{}\"", quoted(host), write_channels(channels)));
    }
    for speaker in layout.speakers() {
        lines.push(format!("\n[[speaker]]\nname = {}", quoted(&speaker.name)));
        if speaker.role != Role::Imaginary {
            lines.push(format!("channel = {}", speaker.channel));
        }
        if speaker.role != Role::Main {
            lines.push(format!("role = {}", toml::Value::try_from(speaker.role).ok()?));
        }
        lines.push(format!("position = {}", point(speaker.position)));
        lines.extend(speaker.normal.map(|normal| format!("normal = {}", point(normal))));
        if !speaker.chain.is_empty() {
            let moved = folder.map(|folder| chain::seen_from(&speaker.chain, folder));
            let tables = chain::speaker_tables(moved.as_ref().unwrap_or(&speaker.chain));
            lines.push(format!("\n{}", tables.trim_end()));
        }
    }
    Some(lines.join("\n") + "\n")
}
