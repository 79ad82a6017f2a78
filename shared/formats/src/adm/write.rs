//! Writes `axml` and `chna`.

use std::fmt::Write;

use glam::DVec3;
use periphon_dsp::panning::harmonics;
use periphon_dsp::sphere;

use super::keys::State;
use super::{common, time};

/// An `audioObject` with its pack. Its members are tracks, counted from 0, in roles of one kind.
pub(super) struct Group {
    pub(super) name: String,
    pub(super) members: Vec<(usize, Part)>,
}

#[derive(Clone)]
pub(super) enum Part {
    Object {
        keys: Vec<(u64, State)>,
        spread_degrees: f64,
    },
    Speaker(DVec3),
    /// Counted from 0.
    Lfe(usize),
    Harmonic(usize),
}

impl Part {
    /// Its `typeLabel` and `typeDefinition`.
    pub(super) fn kind(&self) -> (&'static str, &'static str) {
        match self {
            Self::Object { .. } => ("0003", "Objects"),
            Self::Speaker(_) | Self::Lfe(_) => ("0001", "DirectSpeakers"),
            Self::Harmonic(_) => ("0004", "HOA"),
        }
    }

    /// The content of its channel format, whose ID has these digits.
    fn blocks(&self, digits: &str, frames: u64, sample_rate: u32) -> String {
        let block = |number: usize, times: &str, content: &str| {
            let id = format!("audioBlockFormatID=\"AB_{digits}_{number:08X}\"");
            format!("<audioBlockFormat {id}{times}>{content}</audioBlockFormat>\n")
        };
        let (keys, spread) = match self {
            Self::Object { keys, spread_degrees } => (keys, *spread_degrees),
            Self::Speaker(point) => {
                let label = common::label_at(*point).map(|it| element("speakerLabel", &it));
                return block(1, "", &(label.unwrap_or_default() + &position(point.normalize())));
            }
            Self::Lfe(rank) => {
                let (label, azimuth) = if *rank == 1 { ("LFE2", -45.0) } else { ("LFE1", 45.0) };
                let place = position(sphere::direction(azimuth, -30.0));
                return block(1, "", &(element("speakerLabel", label) + &place))
                    + "<frequency typeDefinition=\"lowPass\">120</frequency>\n";
            }
            Self::Harmonic(acn) => {
                let order = harmonics::order_of(*acn) as i64;
                let degree = *acn as i64 - order * order - order;
                let content = format!("<order>{order}</order><degree>{degree}</degree>");
                return block(1, "", &(content + "<normalization>SN3D</normalization>"));
            }
        };
        // A block reaches its values at its end, and the last one holds them to the file's.
        let steps = |frame: u64| (frame * time::STEPS_A_SECOND).div_ceil(sample_rate.into());
        let hold = keys.last().filter(|key| key.0 < frames).map(|key| (frames, key.1));
        let (mut text, mut start) = (String::new(), 0);
        let moves = if keys.len() == 1 { &[] } else { &keys[..] };
        for (number, (frame, state)) in (1..).zip(moves.iter().copied().chain(hold)) {
            let end = steps(frame).max(start + 1);
            let [rtime, duration] = [start, end - start].map(time::format);
            let mut content = position(state.point);
            if state.gain != 1.0 {
                _ = write!(content, "<gain>{}</gain>", state.gain as f32);
            }
            if spread > 0.0 {
                _ = write!(content, "<width>{spread}</width><height>{spread}</height>");
            }
            text +=
                &block(number, &format!(" rtime=\"{rtime}\" duration=\"{duration}\""), &content);
            start = end;
        }
        text
    }
}

fn element(name: &str, content: &str) -> String {
    format!("<{name}>{content}</{name}>")
}

fn position(point: DVec3) -> String {
    let (azimuth, elevation) = sphere::angles(point);
    let values = [("azimuth", azimuth), ("elevation", elevation), ("distance", point.length())];
    let rounded = |value: f64| (value * 1e5).round() / 1e5 + 0.0;
    values
        .map(|it| format!("<position coordinate=\"{}\">{}</position>", it.0, rounded(it.1)))
        .concat()
}

/// A name as the value of an attribute. What XML cannot hold becomes a space.
fn escape(name: &str) -> String {
    let is_banned = |it: char| it.is_control() || matches!(it, '\u{FFFE}' | '\u{FFFF}');
    let name = name.replace(is_banned, " ").replace('&', "&amp;");
    name.replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The `chna` and the `axml` of one programme.
pub(super) fn chunks(
    title: &str,
    groups: &[Group],
    tracks: usize,
    (frames, sample_rate): (u64, u32),
) -> [Vec<u8>; 2] {
    let [mut listed, mut objects, mut packs, mut channels, mut streams, mut formats, mut uids] =
        [const { String::new() }; 7];
    let (mut entries, mut count) = (Vec::new(), 0_u16);
    for (group, number) in groups.iter().zip(0x1001..) {
        let (name, (label, definition)) = (escape(&group.name), group.members[0].1.kind());
        let kind = format!("typeLabel=\"{label}\" typeDefinition=\"{definition}\"");
        let pack_id = format!("AP_{label}{number:04X}");
        let pack = element("audioPackFormatIDRef", &pack_id);
        listed += &element("audioObjectIDRef", &format!("AO_{number:04X}"));
        _ = write!(objects, "<audioObject audioObjectID=\"AO_{number:04X}\" ");
        _ = write!(objects, "audioObjectName=\"{name}\">{pack}");
        _ = write!(packs, "<audioPackFormat audioPackFormatID=\"{pack_id}\" ");
        _ = write!(packs, "audioPackFormatName=\"{name}\" {kind}>");
        for (track, part) in &group.members {
            count += 1;
            let (digits, uid) =
                (format!("{label}{:04X}", 0x1000 + count), format!("ATU_{count:08X}"));
            let channel = element("audioChannelFormatIDRef", &format!("AC_{digits}"));
            let format = element("audioTrackFormatIDRef", &format!("AT_{digits}_01"));
            let stream = element("audioStreamFormatIDRef", &format!("AS_{digits}"));
            let main = |tag: &str, id: String, kind: &str, content: &str| {
                format!("<{tag} {tag}ID=\"{id}\" {tag}Name=\"{name}\" {kind}>\n{content}</{tag}>\n")
            };
            let pcm = "formatLabel=\"0001\" formatDefinition=\"PCM\"";
            let blocks = part.blocks(&digits, frames, sample_rate);
            objects += &element("audioTrackUIDRef", &uid);
            packs += &channel;
            channels += &main("audioChannelFormat", format!("AC_{digits}"), &kind, &blocks);
            streams +=
                &main("audioStreamFormat", format!("AS_{digits}"), pcm, &(channel + &format));
            formats += &main("audioTrackFormat", format!("AT_{digits}_01"), pcm, &stream);
            _ = writeln!(uids, "<audioTrackUID UID=\"{uid}\">{format}{pack}</audioTrackUID>");
            entries.extend((*track as u16 + 1).to_le_bytes());
            entries.extend(format!("{uid}AT_{digits}_01{pack_id}\0").bytes());
        }
        objects += "</audioObject>\n";
        packs += "</audioPackFormat>\n";
    }
    let title = escape(title);
    let axml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n\
        <ebuCoreMain xmlns=\"urn:ebu:metadata-schema:ebuCore_2017\">\n\
        <coreMetadata><format><audioFormatExtended>\n\
        <audioProgramme audioProgrammeID=\"APR_1001\" audioProgrammeName=\"{title}\">\
        <audioContentIDRef>ACO_1001</audioContentIDRef></audioProgramme>\n\
        <audioContent audioContentID=\"ACO_1001\" audioContentName=\"{title}\">{listed}\
        </audioContent>\n{objects}{packs}{channels}{streams}{formats}{uids}\
        </audioFormatExtended></format></coreMetadata>\n</ebuCoreMain>\n"
    );
    [[&(tracks as u16).to_le_bytes()[..], &count.to_le_bytes(), &entries].concat(), axml.into()]
}
