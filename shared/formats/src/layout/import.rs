//! What the readers of other programs' layouts share.

use std::fmt::Display;
use std::ops::Range;

use periphon_dsp::units::{SPEED_OF_SOUND, db_from_gain, gain_from_db};
use periphon_engine::chain::Entry;
use periphon_engine::filters::{Delay, Family, Gain, Highpass, Polarity};
use periphon_engine::{DVec3, Layout, LayoutError, Role, Speaker};

use super::Opened;
use crate::FileError;
use crate::text::Text;

/// The gain of a speaker that its file mutes.
const MUTED_DB: f64 = -120.0;

/// How far apart a layout wants its main speakers, in metres.
const APART: f64 = 1e-3;

/// What other programs do to a speaker's signal.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Trim {
    pub(super) gain_db: f64,
    pub(super) is_inverted: bool,
    pub(super) delay_ms: f64,
    /// Of a fourth-order Linkwitz-Riley filter, or 0 for none.
    pub(super) highpass_hz: f64,
}

impl Trim {
    pub(super) fn from_factor(gain: f64) -> Self {
        Self { gain_db: db_from_gain(gain.abs()), is_inverted: gain < 0.0, ..Self::default() }
    }

    pub(super) fn factor(self) -> f64 {
        gain_from_db(self.gain_db) * if self.is_inverted { -1.0 } else { 1.0 }
    }

    /// As much of a chain as a trim can say, and whether that is all of it.
    pub(super) fn of(chain: &[Entry]) -> (Self, bool) {
        let (mut trim, mut is_whole) = (Self::default(), true);
        for entry in chain {
            match entry {
                Entry::Gain(it) if !it.bypass => trim.gain_db += it.db,
                Entry::Polarity(it) if !it.bypass => trim.is_inverted ^= true,
                Entry::Delay(it) if !it.bypass => {
                    trim.delay_ms += it.ms + 1e3 * it.metres / SPEED_OF_SOUND
                }
                Entry::Highpass(it) if trim.highpass_hz == 0.0 && *it == highpass(it.hz) => {
                    trim.highpass_hz = it.hz;
                }
                _ => is_whole = false,
            }
        }
        (trim, is_whole)
    }

    pub(super) fn chain(self) -> Vec<Entry> {
        let (mut gain, mut delay) = (Gain::default(), Delay::default());
        (gain.db, delay.ms) = (self.gain_db.max(MUTED_DB), self.delay_ms);
        let entries = [
            (self.gain_db != 0.0, Entry::Gain(gain)),
            (self.is_inverted, Entry::Polarity(Polarity::default())),
            (self.delay_ms != 0.0, Entry::Delay(delay)),
            (self.highpass_hz != 0.0, Entry::Highpass(highpass(self.highpass_hz))),
        ];
        entries.into_iter().filter_map(|(is_wanted, entry)| is_wanted.then_some(entry)).collect()
    }
}

fn highpass(hz: f64) -> Highpass {
    let mut filter = Highpass::default();
    (filter.hz, filter.family, filter.order) = (hz, Family::LinkwitzRiley, 4);
    filter
}

/// A main speaker that is named by its channel.
pub(super) fn numbered(channel: usize, position: DVec3) -> Speaker {
    Speaker::new(channel, channel.to_string(), position)
}

/// The role of this name, or of a usual word for it.
pub(super) fn role(name: &str) -> Option<Role> {
    match name.trim().to_lowercase().as_str() {
        "" | "main" | "normal" | "speaker" => Some(Role::Main),
        "lfe" => Some(Role::Lfe),
        "sub" | "subwoofer" => Some(Role::Sub),
        "imaginary" | "virtual" => Some(Role::Imaginary),
        _ => None,
    }
}

/// A layout that is being read, with the place of each speaker in its file.
pub(super) struct Draft<'a> {
    pub(super) text: &'a Text,
    pub(super) name: Option<String>,
    speakers: Vec<Speaker>,
    spans: Vec<Option<Range<usize>>>,
    warnings: Vec<FileError>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(text: &'a Text) -> Self {
        Self { text, name: None, speakers: Vec::new(), spans: Vec::new(), warnings: Vec::new() }
    }

    pub(super) fn speakers(&self) -> &[Speaker] {
        &self.speakers
    }

    /// The channel after that of the last speaker that has one.
    pub(super) fn next_channel(&self) -> usize {
        let last = self.speakers.iter().rfind(|speaker| speaker.role != Role::Imaginary);
        last.map_or(1, |speaker| speaker.channel.saturating_add(1))
    }

    pub(super) fn add(
        &mut self,
        mut speaker: Speaker,
        span: Option<Range<usize>>,
    ) -> Result<(), FileError> {
        if self.speakers.len() == Layout::MOST_CHANNELS {
            let cause = format!("the layout has more than {} speakers", Layout::MOST_CHANNELS);
            return Err(self.text.error(span, cause).with_remedy("split it"));
        }
        if let Some(error) = speaker.chain.iter().find_map(|entry| entry.knobs().check().err()) {
            return Err(self.text.error(span, format!("speaker `{}`: {error}", speaker.name)));
        }
        let is_in_the_way = |it: &&Speaker| {
            [it.role, speaker.role] == [Role::Main; 2]
                && it.position.distance(speaker.position) < APART
        };
        // Other programs allow this. In one direction, the two share what is panned there.
        if let Some(other) = self.speakers.iter().find(is_in_the_way) {
            let cause = format!(
                "speaker `{}` is where `{}` is, and moves 2 mm back",
                speaker.name, other.name
            );
            speaker.position = other.position + 2.0 * APART * other.position.normalize_or(DVec3::Y);
            self.warn(span.clone(), cause);
        }
        self.speakers.push(speaker);
        self.spans.push(span);
        Ok(())
    }

    pub(super) fn warn(&mut self, span: Option<Range<usize>>, cause: impl Display) {
        self.warnings.push(self.text.error(span, cause));
    }

    pub(super) fn finish(self) -> Result<Opened, FileError> {
        let Self { text, name, speakers, spans, warnings } = self;
        let name = name.filter(|name| !name.trim().is_empty()).unwrap_or_else(|| text.stem());
        let layout = Layout::new(name, speakers).map_err(|error| match error {
            LayoutError::Speaker { index, .. } => text.error(spans[index].clone(), error),
            _ => text.error(None, error),
        })?;
        Ok(Opened { layout, warnings })
    }
}
