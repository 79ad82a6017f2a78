//! Which tracks play: from a programme through its contents and objects (ITU-R BS.2127, 5.2).

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use super::document::{Document, Track, id_of, target};
use super::screen::Screen;
use super::{Channel, Item, Kind, Selection, Warnings, block, time};
use crate::FileError;
use crate::xml::Element;

/// The most objects and tracks that play, counted once for each way that leads to them.
const MAX_VISITS: usize = 20_000;
const MAX_NESTING: usize = 32;

struct Walk<'a> {
    document: &'a Document<'a>,
    screen: Screen,
    /// The members of complementary groups that were not chosen.
    passed_over: HashSet<String>,
    channels: HashMap<String, Option<Arc<Channel>>>,
    visits: usize,
    items: Vec<Item>,
    warnings: Warnings,
}

pub(super) fn items(
    document: &Document<'_>,
    selection: &Selection,
) -> Result<(Vec<Item>, Vec<FileError>), FileError> {
    let (root, mut warnings) = (document.root, Warnings::default());
    let mut programmes: Vec<_> = root.named("audioProgramme").collect();
    programmes.sort_by_cached_key(|programme| id_of(*programme));
    let programme = match &selection.programme {
        Some(wanted) => Some(choose(document, &programmes, wanted, "programme")?),
        None => programmes.first().copied(),
    };
    if programmes.len() > 1 && selection.programme.is_none() {
        let cause = format!("the first of these programmes plays: {}", list(&programmes));
        warnings.add(FileError::new(document.file, cause).with_remedy("choose with `--programme`"));
    }
    let screen = programme.and_then(|it| it.child("audioProgrammeReferenceScreen"));
    let mut walk = Walk {
        document,
        screen: screen.map(Screen::read).transpose()?.unwrap_or_default(),
        passed_over: passed_over(document, &selection.objects)?,
        channels: HashMap::new(),
        visits: 0,
        items: Vec::new(),
        warnings,
    };
    if let Some(programme) = programme {
        walk.name_unsupported(programme);
        for content in programme.named("audioContentIDRef") {
            let content = document.follow(content)?;
            walk.count(1)?;
            walk.name_unsupported(content);
            for object in content.named("audioObjectIDRef") {
                walk.object(document.follow(object)?, 1.0, 0)?;
            }
        }
    } else if root.child("audioObject").is_some() {
        let nested = root.named("audioObject").flat_map(|it| it.named("audioObjectIDRef"));
        let nested: HashSet<_> = nested.map(target).collect();
        for object in root.named("audioObject").filter(|it| !nested.contains(&id_of(*it))) {
            walk.object(object, 1.0, 0)?;
        }
    } else {
        walk.tracks(&document.tracks.iter().collect::<Vec<_>>(), [0.0, f64::INFINITY], 1.0)?;
    }
    if walk.items.is_empty() {
        let reason = walk.warnings.0.last().map(|it| format!(": {}", it.cause()));
        let cause = format!("the file has nothing to play{}", reason.unwrap_or_default());
        return Err(FileError::new(document.file, cause)
            .with_remedy("export it with objects, direct speakers or HOA"));
    }
    Ok((walk.items, walk.warnings.0))
}

fn name_of(element: Element<'_>) -> &str {
    element.attribute(&format!("{}Name", element.name())).unwrap_or_default()
}

fn list(elements: &[Element<'_>]) -> String {
    let entries = elements.iter().take(20).map(|it| format!("{} ({})", id_of(*it), name_of(*it)));
    entries.collect::<Vec<_>>().join(", ")
}

fn choose<'a>(
    document: &Document<'_>,
    among: &[Element<'a>],
    wanted: &str,
    kind: &str,
) -> Result<Element<'a>, FileError> {
    let is_it = |it: &Element<'_>| {
        id_of(*it).eq_ignore_ascii_case(wanted) || name_of(*it).eq_ignore_ascii_case(wanted)
    };
    among.iter().copied().find(is_it).ok_or_else(|| {
        let remedy = match among {
            [] => "leave the choice out, as there are none".into(),
            _ => format!("choose among {}", list(among)),
        };
        let cause = format!("the file has no {kind} `{wanted}`");
        FileError::new(document.file, cause).with_remedy(remedy)
    })
}

fn passed_over(document: &Document<'_>, wanted: &[String]) -> Result<HashSet<String>, FileError> {
    let mut groups = Vec::new();
    for object in document.root.named("audioObject") {
        let others = object.named("audioComplementaryObjectIDRef").map(|it| document.follow(it));
        let group = std::iter::once(Ok(object)).chain(others).collect::<Result<Vec<_>, _>>()?;
        groups.extend((group.len() > 1).then_some(group));
    }
    let members = groups.concat();
    let chosen = wanted.iter().map(|it| choose(document, &members, it, "complementary object"));
    let chosen = chosen.map(|it| it.map(id_of)).collect::<Result<Vec<_>, _>>()?;
    let mut passed_over = HashSet::new();
    for group in groups {
        let (picked, mut rest): (Vec<_>, Vec<_>) =
            group.into_iter().partition(|it| chosen.contains(&id_of(*it)));
        if picked.len() > 1 {
            let cause = format!("these objects exclude each other: {}", list(&picked));
            return Err(FileError::new(document.file, cause).with_remedy("choose one of them"));
        }
        passed_over.extend(rest.drain(usize::from(picked.is_empty())..).map(id_of));
    }
    Ok(passed_over)
}

impl Walk<'_> {
    fn count(&mut self, visits: usize) -> Result<(), FileError> {
        self.visits += visits;
        if self.visits <= MAX_VISITS {
            return Ok(());
        }
        let cause = format!("the programme has more than {MAX_VISITS} objects and tracks");
        Err(FileError::new(self.document.file, cause).with_remedy("export it in parts"))
    }

    fn name_unsupported(&mut self, element: Element<'_>) {
        for name in ["positionOffset", "alternativeValueSetIDRef"] {
            if let Some(child) = element.child(name) {
                self.warnings
                    .add(child.error(format!("`{name}` is not supported, and is ignored")));
            }
        }
    }

    fn object(&mut self, object: Element<'_>, gain: f64, depth: usize) -> Result<(), FileError> {
        self.count(1)?;
        if depth > MAX_NESTING {
            let cause = format!("this object holds itself, or is nested over {MAX_NESTING} deep");
            return Err(object.error(cause).with_remedy("remove an <audioObjectIDRef>"));
        }
        if self.passed_over.contains(&id_of(object)) {
            return Ok(());
        }
        self.name_unsupported(object);
        let gain = if block::flag(object, "mute")? { 0.0 } else { gain * block::gain(object)? };
        let start = time::attribute(object, "start")?.unwrap_or(0.0);
        let end = start + time::attribute(object, "duration")?.unwrap_or(f64::INFINITY);
        let document = self.document;
        let tracks = object.named("audioTrackUIDRef").map(|it| document.track(it));
        let tracks = tracks.filter_map(Result::transpose).collect::<Result<Vec<_>, _>>()?;
        self.tracks(&tracks, [start, end], gain)?;
        let mut nested = object.named("audioObjectIDRef");
        nested.try_for_each(|it| self.object(document.follow(it)?, gain, depth + 1))
    }

    fn tracks(&mut self, tracks: &[&Track], span: [f64; 2], gain: f64) -> Result<(), FileError> {
        self.count(tracks.len())?;
        let (mut recording, mut harmonics) = (self.items.len(), 0_u64);
        for track in tracks {
            let formats = self.document.formats(track);
            if !self.channels.contains_key(&formats.0) {
                let channel = self.document.channel(&formats, &self.screen, &mut self.warnings)?;
                self.channels.insert(formats.0.clone(), channel.map(Arc::new));
            }
            let Some(channel) = self.channels[&formats.0].clone() else { continue };
            if let Kind::Harmonic { acn, .. } = channel.kind {
                // A harmonic that comes again begins another recording.
                if harmonics >> acn & 1 == 1 {
                    self.items[recording..].iter_mut().for_each(|it| it.harmonics = harmonics);
                    (recording, harmonics) = (self.items.len(), 0);
                }
                harmonics |= 1 << acn;
            }
            let (track, [start, end], pack) = (track.index, span, formats.1);
            self.items.push(Item { track, channel, start, end, gain, pack, harmonics: 0 });
        }
        self.items[recording..].iter_mut().for_each(|it| it.harmonics = harmonics);
        Ok(())
    }
}
