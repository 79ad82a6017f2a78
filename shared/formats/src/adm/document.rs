//! The elements of `axml` by their IDs, and the tracks of `chna` (ITU-R BS.2088).

use std::collections::HashMap;
use std::path::Path;

use periphon_dsp::panning::harmonics::MOST_ORDER;

use super::screen::Screen;
use super::{Channel, Kind, Warnings, block, common};
use crate::FileError;
use crate::text::Text;
use crate::xml::Element;

/// A block takes about 25, so this is over half a million blocks.
pub(super) const MAX_NODES: u32 = 16_000_000;
const MAX_BYTES: u64 = 256 << 20;

/// One entry of `chna`. IDs are in capitals.
pub(super) struct Track {
    /// Counted from 0.
    pub(super) index: usize,
    pub(super) uid: String,
    format: String,
    pack: String,
}

pub(super) struct Document<'a> {
    pub(super) file: &'a Path,
    /// The `audioFormatExtended`.
    pub(super) root: Element<'a>,
    pub(super) tracks: Vec<Track>,
    track_of_uid: HashMap<String, usize>,
    elements: HashMap<String, Element<'a>>,
    /// Of each track format that a stream format lists.
    streams: HashMap<String, Element<'a>>,
}

/// Decodes `axml`. A file may do without it, and use only common definitions.
pub(super) fn text(name: &Path, mut axml: Vec<u8>) -> Result<Text, FileError> {
    // Writers fill the room that they reserved with zeros. In UTF-16, one may end the last `>`.
    let length = axml.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    let is_wide = matches!(axml[..], [0xFF, 0xFE, ..] | [_, 0, ..]);
    axml.truncate(length.next_multiple_of(1 + usize::from(is_wide)));
    let bytes = if axml.trim_ascii().is_empty() { b"<audioFormatExtended/>" } else { &axml[..] };
    Text::decode_up_to(name, bytes, MAX_BYTES)
}

fn find_root(element: Element<'_>) -> Option<Element<'_>> {
    let own = Some(element).filter(|it| it.is("audioFormatExtended"));
    own.or_else(|| element.children().find_map(find_root))
}

/// The ID of a main element, in capitals.
pub(super) fn id_of(element: Element<'_>) -> String {
    let id = element.attribute(&format!("{}ID", element.name())).or(element.attribute("UID"));
    id.unwrap_or_default().to_ascii_uppercase()
}

/// The ID that a reference holds, in capitals.
pub(super) fn target(reference: Element<'_>) -> String {
    reference.content().unwrap_or_default().to_ascii_uppercase()
}

impl<'a> Document<'a> {
    pub(super) fn new(
        tree: &'a roxmltree::Document<'a>,
        text: &'a Text,
        chna: &[u8],
        channels: usize,
    ) -> Result<Self, FileError> {
        let top = Element::root(tree, text);
        let root = find_root(top).unwrap_or(top);
        let mut tracks = Vec::new();
        for entry in chna.get(4..).unwrap_or_default().as_chunks::<40>().0 {
            let number = usize::from(u16::from_le_bytes([entry[0], entry[1]]));
            let [uid, format, pack] = [2..14, 14..28, 28..39].map(|field| {
                let id = String::from_utf8_lossy(&entry[field]);
                id.trim_matches(['\0', ' ']).to_ascii_uppercase()
            });
            if number > channels {
                let cause = format!("`chna` names track {number}, and the file has {channels}");
                return Err(FileError::new(&text.file, cause).with_remedy("export it again"));
            }
            // Entries of track 0 only keep room.
            tracks.extend(number.checked_sub(1).map(|index| Track { index, uid, format, pack }));
        }
        let listed = |stream: Element<'a>| {
            stream.named("audioTrackFormatIDRef").map(move |track| (target(track), stream))
        };
        Ok(Self {
            file: &text.file,
            root,
            track_of_uid: tracks.iter().map(|track| track.uid.clone()).zip(0..).collect(),
            tracks,
            elements: root.children().map(|element| (id_of(element), element)).collect(),
            streams: root.named("audioStreamFormat").flat_map(listed).collect(),
        })
    }

    /// The element that a reference names.
    pub(super) fn follow(&self, reference: Element<'_>) -> Result<Element<'a>, FileError> {
        self.elements.get(&target(reference)).copied().ok_or_else(|| {
            let error = reference.error(format!("the file has no `{}`", target(reference)));
            error.with_remedy("add it, or remove this reference")
        })
    }

    /// The track of an `audioTrackUIDRef`, unless it stands for silence.
    pub(super) fn track(&self, reference: Element<'_>) -> Result<Option<&Track>, FileError> {
        let uid = target(reference);
        match self.track_of_uid.get(&uid) {
            _ if uid == "ATU_00000000" => Ok(None),
            Some(&index) => Ok(Some(&self.tracks[index])),
            None => Err(reference
                .error(format!("the `chna` chunk gives `{uid}` no track"))
                .with_remedy("export the file again")),
        }
    }

    fn reference(&self, id: &str, name: &str) -> Option<String> {
        self.elements.get(id)?.child(name).map(target)
    }

    /// The IDs of a track's channel format and of its pack.
    pub(super) fn formats(&self, track: &Track) -> (String, String) {
        let own = |name| self.reference(&track.uid, name);
        let channel = own("audioChannelFormatIDRef").unwrap_or_else(|| {
            let format = own("audioTrackFormatIDRef").unwrap_or(track.format.clone());
            let stream = self.reference(&format, "audioStreamFormatIDRef");
            let stream = stream.and_then(|id| self.elements.get(&id)).or(self.streams.get(&format));
            let channel = stream.and_then(|stream| stream.child("audioChannelFormatIDRef"));
            // Common tracks share their digits with their channels.
            channel.map_or_else(|| format!("AC_{}", format.get(3..11).unwrap_or("")), target)
        });
        (channel, own("audioPackFormatIDRef").unwrap_or(track.pack.clone()))
    }

    /// Reads a channel format. One of a type that cannot be played gives a warning.
    pub(super) fn channel(
        &self,
        (id, pack): &(String, String),
        screen: &Screen,
        warnings: &mut Warnings,
    ) -> Result<Option<Channel>, FileError> {
        let Some(&element) = self.elements.get(id) else {
            let cause =
                format!("`{id}` is neither in the file nor a common definition that is known");
            let error = FileError::new(self.file, cause);
            let remedy = "export the file with all its definitions, and HOA up to order 7";
            return common::channel(id).map(Some).ok_or_else(|| error.with_remedy(remedy));
        };
        let label = element.attribute("typeLabel").or(id.get(3..7)).unwrap_or_default();
        let name = element.attribute("typeDefinition").unwrap_or(label).to_ascii_lowercase();
        let mut blocks = |kind| block::read_all(element, kind, screen, warnings);
        let (kind, blocks) = match name.as_str() {
            "objects" | "0003" => (Kind::Object, blocks(Kind::Object)?),
            "directspeakers" | "0001" => {
                let blocks = blocks(Kind::Speaker { is_lfe: false })?;
                let mut labels = blocks.iter().flat_map(|block| &block.shape.labels);
                let is_lfe = labels.any(|it| it == "LFE1" || it == "LFE2") || is_low(element);
                (Kind::Speaker { is_lfe }, blocks)
            }
            "hoa" | "0004" => {
                let kind = harmonic(element, self.elements.get(pack).copied(), warnings)?;
                (kind, block::read_all(element, kind, screen, warnings)?)
            }
            "binaural" | "0005" => {
                let name = element.attribute("audioChannelFormatName").unwrap_or_default();
                let kind = Kind::Ear(name.to_ascii_lowercase().contains("right").into());
                (kind, blocks(kind)?)
            }
            other => {
                let kind = if matches!(other, "matrix" | "0002") { "Matrix" } else { "unknown" };
                let cause = format!("channels of {kind} type are not supported, and are left out");
                warnings.add(element.error(cause));
                return Ok(None);
            }
        };
        if blocks.is_empty() {
            warnings.add(element.error("a channel has no <audioBlockFormat>, and is silent"));
        }
        Ok(Some(Channel { kind, blocks }))
    }
}

/// Whether its `frequency` marks a channel as an LFE.
fn is_low(channel: Element<'_>) -> bool {
    let cutoff = |kind| {
        let found = channel.named("frequency").find(|it| it.attribute("typeDefinition") == kind);
        crate::number::parse(found?.content()?, true)
    };
    cutoff(Some("lowPass")).is_some_and(|hz| hz <= 200.0) && cutoff(Some("highPass")).is_none()
}

fn harmonic(
    channel: Element<'_>,
    pack: Option<Element<'_>>,
    warnings: &mut Warnings,
) -> Result<Kind, FileError> {
    let first = channel.required_child("audioBlockFormat")?;
    for holder in [Some(first), pack].into_iter().flatten() {
        if block::value(holder, "nfcRefDist")?.is_some_and(|metres| metres != 0.0) {
            warnings.add(holder.error("`nfcRefDist` is not supported, and is ignored"));
        }
        if block::flag(holder, "screenRef")? {
            warnings.add(holder.error("`screenRef` is not supported for HOA, and is ignored"));
        }
    }
    let normalization =
        first.child("normalization").or(pack.and_then(|it| it.child("normalization")));
    let normalization = normalization.and_then(Element::content).unwrap_or("SN3D");
    let kind = match (block::value(first, "order")?, block::value(first, "degree")?) {
        (Some(order), Some(degree)) if degree.abs() <= order && order.fract() == 0.0 => {
            common::harmonic((order * order + order + degree) as usize, normalization)
        }
        _ => None,
    };
    kind.ok_or_else(|| {
        first.error("this HOA channel is not supported").with_remedy(format!(
            "give it an <order> and a <degree>: up to {MOST_ORDER} in SN3D or N3D, or 3 in FuMa"
        ))
    })
}
