//! Sounds that go to speakers by name or by number, and not to a place.

use std::collections::BTreeMap;

use periphon_engine::{Layout, LayoutKind, Position, Renderer, Role, Routing, Speaker};
use serde::{Deserialize, Serialize};

use super::Object;
use super::sound::Part;
use crate::suggest::nearest;
use crate::toml_text::Fault;

/// The largest factor in a gain vector.
const LOUDEST: f64 = 1e6;

/// One speaker of the output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a speaker; give its \"name\" or its channel number")]
#[non_exhaustive]
pub enum SpeakerChoice {
    /// Counted from 1.
    Channel(f64),
    /// Its own name, or one that stands for the same speaker.
    Name(String),
}

/// A factor for each speaker of the output.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected gains; write [1, 0.5, 0] or { L = 1, R = 0.5 }")]
#[non_exhaustive]
pub enum SpeakerGains {
    /// One for each channel.
    List(Vec<f64>),
    /// By name or by channel number. The other speakers are silent.
    Named(BTreeMap<String, f64>),
}

/// Finds the mistakes that show without the layout.
pub(super) fn check(object: &Object) -> Result<(), Fault> {
    let ways = [
        ("speaker", object.speaker.is_some()),
        ("gains", object.gains.is_some()),
        ("position", object.position.is_some()),
        ("path", !object.path.is_empty()),
        ("motion", object.motion != Default::default()),
        ("bed", object.bed.is_some()),
        ("width", object.width.is_some()),
    ];
    let mut given = ways.into_iter().filter_map(|(key, given)| given.then_some(key));
    if let (Some(first @ ("speaker" | "gains")), Some(second)) = (given.next(), given.next()) {
        let cause = format!("`{first}` and `{second}` both say where the sound plays");
        return Err(Fault::new(second, cause, "keep one of them"));
    }
    let in_range = |&gain: &f64| Fault::check_range("gains", gain, (-LOUDEST, LOUDEST), "");
    match &object.gains {
        Some(SpeakerGains::List(gains)) => gains.iter().try_for_each(in_range),
        Some(SpeakerGains::Named(gains)) => gains.values().try_for_each(in_range),
        None => Ok(()),
    }
}

/// What a score is played on.
pub(super) struct Target {
    pub(super) layout: Layout,
    pub(super) renderer: Renderer,
    /// The layout that the scene names, which may have been overridden.
    pub(super) own_layout: Option<Layout>,
}

impl Target {
    /// What becomes of a main speaker of a bed.
    pub(super) fn bed_part(&self, speaker: &Speaker) -> Part {
        use Renderer::{Ambisonic, Dbap, Vbap, Wfs};
        let drives_speakers = self.layout.kind() == LayoutKind::Speakers
            && matches!(self.renderer, Vbap | Dbap | Wfs | Ambisonic);
        // A mere number names the same speaker only if it stands in the same direction.
        let is_same = |found: &&Speaker| {
            let [a, b] = [found.position, speaker.position].map(|it| it.normalize_or_zero());
            found.role == Role::Main && (speaker.name.parse::<u32>().is_err() || a.dot(b) > 0.9999)
        };
        match self.layout.speaker_like(&speaker.name, Some(speaker.position)).filter(is_same) {
            Some(found) if drives_speakers => Part::Routed(routing(found)),
            _ => self.panned(speaker),
        }
    }

    /// A stand-in for a speaker that the output does not have.
    fn panned(&self, speaker: &Speaker) -> Part {
        let [azimuth, elevation, _] = Position::Cartesian(speaker.position).polar_coordinates();
        if speaker.role != Role::Main {
            Part::Routed(Routing::Lfe(0))
        } else if matches!(self.renderer, Renderer::Dbap | Renderer::Wfs) {
            let distances = self.layout.speakers().iter().map(|it| it.position.length());
            Part::Outside(Position::polar(azimuth, elevation, distances.fold(1.0, f64::max)))
        } else {
            Part::Fixed(Position::polar(azimuth, elevation, 1.0))
        }
    }

    /// What becomes of an object with a `speaker`.
    pub(super) fn speaker_part(&self, choice: &SpeakerChoice) -> Result<Part, Fault> {
        let name = match choice {
            SpeakerChoice::Channel(number) => number.to_string(),
            SpeakerChoice::Name(name) => name.clone(),
        };
        let by_number = matches!(choice, SpeakerChoice::Channel(_));
        let find = |layout| if by_number { numbered(layout, &name) } else { find(layout, &name) };
        let own = self.own_layout.as_ref().filter(|own| own.kind() == LayoutKind::Speakers);
        match (own.filter(|own| **own != self.layout).and_then(find), find(&self.layout)) {
            (Some(speaker), _) if speaker.role == Role::Main => Ok(self.bed_part(speaker)),
            (Some(speaker), _) => Ok(self.panned(speaker)),
            (None, Some(speaker)) => Ok(Part::Routed(routing(speaker))),
            (None, None) => Err(self.unknown("speaker", &name)),
        }
    }

    /// The gain of each of the layout's channels.
    pub(super) fn gains(&self, gains: &SpeakerGains) -> Result<Vec<f32>, Fault> {
        let (layout, channels) = (self.layout.name(), self.layout.channels());
        match gains {
            SpeakerGains::List(gains) if gains.len() == channels => {
                Ok(gains.iter().map(|&gain| gain as f32).collect())
            }
            SpeakerGains::List(gains) => Err(Fault::new(
                "gains",
                format!("there are {} gains, and {layout} has {channels} channels", gains.len()),
                "give one for each channel; to hear another layout on headphones, keep it and \
                 set `monitor = \"headphones\"`",
            )),
            SpeakerGains::Named(gains) => {
                let mut vector = vec![0.0; channels];
                for (name, &gain) in gains {
                    let speaker = find(&self.layout, name)
                        .ok_or_else(|| self.unknown(&format!("gains.{name}"), name))?;
                    vector[speaker.channel - 1] += gain as f32;
                }
                Ok(vector)
            }
        }
    }

    fn unknown(&self, key: &str, name: &str) -> Fault {
        let names = self.layout.speakers().iter().map(|speaker| speaker.name.as_str());
        let remedy = match nearest(name, names) {
            Some(known) => format!("did you mean `{known}`?"),
            None => "`periphon layout show LAYOUT` lists the names and the channels".into(),
        };
        Fault::new(key, format!("{} has no speaker `{name}`", self.layout.name()), remedy)
    }
}

fn routing(speaker: &Speaker) -> Routing {
    Routing::Speaker(speaker.channel as u16 - 1)
}

fn numbered<'a>(layout: &'a Layout, number: &str) -> Option<&'a Speaker> {
    let channel = number.trim().parse::<usize>().ok().filter(|&channel| channel > 0)?;
    layout.speakers().iter().find(|speaker| speaker.channel == channel)
}

fn find<'a>(layout: &'a Layout, name: &str) -> Option<&'a Speaker> {
    layout.speaker_like(name, None).or_else(|| numbered(layout, name))
}
