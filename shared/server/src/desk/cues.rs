//! `/periphon/sound/...` and MIDI notes, read and built before the desk is locked.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use periphon_control::Message;
use periphon_engine::chain::{Chain, ChainPlayer};
use periphon_engine::processor::Format;
use periphon_formats::Library;

use super::Hub;
use super::options::{OF_PLAY, OF_SET, Options, SECONDS, Words, fitted};
use crate::audio::{Action, MOST_LANES, Recipe, Source, Steering, Voice};
use crate::limits::{MOST_NAME_BYTES, MOST_SOUNDS_WITH_CHAINS};
use crate::lock;
use crate::network::Client;
use crate::packs::Trigger;

/// Hides a cut, and is not heard as a fade.
pub(super) const SHORT_FADE_SECONDS: f64 = 0.005;
const LONGEST_TAIL_SECONDS: f64 = 60.0;
const SWEEP_SECONDS: f64 = 5.0;
const STEREO_WIDTH_DEGREES: f64 = 60.0;
/// Longer than a server runs, with room to add to it.
const ENDLESS: u64 = 1 << 62;

/// One thing that is asked of sounds.
pub(super) struct Cue {
    /// `None` for every sound of everybody.
    pub(super) owner: Option<Client>,
    /// It may have wildcards, unless a sound starts.
    pub(super) name: String,
    pub(super) delay_frames: u64,
    pub(super) kind: Kind,
}

pub(super) enum Kind {
    Start(Start),
    /// With whether it is an error that no sound has the name.
    Change(Vec<Action>, bool),
    /// Stops those that would not end by themselves.
    Release,
}

pub(super) struct Start {
    pub(super) voice: Box<Voice>,
    pub(super) lanes: usize,
    pub(super) latency_frames: u64,
    /// The fade that it is released with, if it has no end.
    pub(super) release_frames: Option<u64>,
    pub(super) skips_if_late: bool,
    /// Counts it among the sounds with chains.
    pub(super) ticket: Option<Arc<()>>,
}

impl Hub {
    /// `None` unless `verb` is one of a sound's.
    pub(super) fn cue(
        &self,
        verb: &str,
        mut words: Words<'_>,
        owner: &Client,
    ) -> Option<Result<Cue, String>> {
        let short = self.shape.frames(SHORT_FADE_SECONDS);
        let mut read = || {
            let name = if verb == "panic" { "*".into() } else { words.name("the sound's name")? };
            let (delay_frames, kind) = match verb {
                _ if name.len() > MOST_NAME_BYTES => {
                    return Err(format!("give a name of up to {MOST_NAME_BYTES} bytes"));
                }
                "play" if name.contains(['/', '*', '?', '[', '{']) => {
                    return Err("give a name without / * ? [ {".into());
                }
                "play" => {
                    self.start(&mut words, 1.0).map(|(delay, it)| (delay, Kind::Start(it)))?
                }
                "set" => {
                    let mut options = words.options(OF_SET, &self.shape)?;
                    let frames = options.frames.unwrap_or(short);
                    let level = options.gain.map(|gain| Action::Gain(gain, frames, options.curve));
                    let actions = options.moves(options.frames.unwrap_or(0)).chain(level);
                    (options.delay, Kind::Change(actions.collect(), true))
                }
                _ => {
                    let seconds = (!words.is_empty()).then(|| words.number("the fade", SECONDS));
                    let frames = seconds.transpose()?.map_or(short, |it| self.shape.frames(it));
                    let curve = (!words.is_empty()).then(|| words.curve()).transpose()?;
                    let action = match verb {
                        "pause" => Action::Pause(frames, curve),
                        "resume" => Action::Resume(frames, curve),
                        _ => Action::Stop(frames, curve),
                    };
                    (0, Kind::Change(vec![action], name != "*"))
                }
            };
            Ok(Cue { owner: (verb != "panic").then(|| owner.clone()), name, delay_frames, kind })
        };
        ["play", "set", "stop", "pause", "resume", "panic"].contains(&verb).then(&mut read)
    }

    /// Builds the sound that a source and its options describe, and gives its delay.
    pub(super) fn start(&self, words: &mut Words<'_>, gain: f64) -> Result<(u64, Start), String> {
        let name = words.text("the source")?;
        let mut options = words.options(OF_PLAY, &self.shape)?;
        let mut recipe = self.recipe(name, &options)?;
        recipe.trim *= gain;
        let (lanes, channels) = (recipe.channels.len(), self.shape.layout_channels);
        let (mut latency_frames, mut ticket) = (0, None);
        if let Some(text) = &options.chain {
            ticket = Some(Arc::clone(&self.chain_tickets));
            if Arc::strong_count(&self.chain_tickets) > MOST_SOUNDS_WITH_CHAINS + 1 {
                return Err(format!("{MOST_SOUNDS_WITH_CHAINS} sounds have chains; stop some"));
            }
            let (rate, files) = (self.shape.sample_rate.into(), Library::in_folder(""));
            let chain =
                Chain::new(&self.folders.read_chain(text)?, &Format::new(rate, lanes, &files))
                    .map_err(|error| format!("chain entry {}: {error}", error.entry + 1))?;
            let tail = (chain.tail_samples() as u64).min(self.shape.frames(LONGEST_TAIL_SECONDS));
            latency_frames = chain.latency_samples() as u64;
            recipe.chain = Some((ChainPlayer::new(chain, rate, lanes).into(), tail));
        }
        let short = self.shape.frames(SHORT_FADE_SECONDS);
        let release_frames = (recipe.duration == ENDLESS).then_some(options.fade_out.max(short));
        let width_degrees = options.width_degrees.unwrap_or(STEREO_WIDTH_DEGREES);
        let mut voice = Box::new(Voice::new(recipe, Steering::new(lanes, channels, width_degrees)));
        for action in options.moves(0) {
            voice.prepare(fitted(&action, lanes, channels)?);
        }
        let start =
            Start { voice, lanes, latency_frames, release_frames, skips_if_late: true, ticket };
        Ok((options.delay, start))
    }

    fn recipe(&self, name: &str, options: &Options) -> Result<Recipe, String> {
        let (rate, mut duration) = (f64::from(self.shape.sample_rate), options.duration);
        let (mut channels, mut length, mut gain, mut looping) = (1, ENDLESS, 1.0, true);
        let source = match (name, name.split_once('/')) {
            ("sine", _) => {
                Source::Sweep { turns: options.hertz[0].unwrap_or(440.0) / rate, growth: 0.0 }
            }
            ("noise", _) => {
                let seed = options.seed.unwrap_or_else(|| !self.noises.fetch_add(1, Relaxed));
                // Seeds that are neighbours would give noises that are correlated.
                Source::Noise(fastrand::Rng::with_seed(seed).fork())
            }
            ("sweep", _) => {
                let from = options.hertz[0].unwrap_or(20.0);
                let to = options.hertz[1].unwrap_or(20_000_f64.min(0.45 * rate));
                length = duration.take().unwrap_or(self.shape.frames(SWEEP_SECONDS)).max(1);
                looping = false;
                Source::Sweep { turns: from / rate, growth: (to / from).ln() / length as f64 }
            }
            (_, Some((pack, sound))) => {
                let clip = lock(&self.packs).clip(pack, sound)?;
                (channels, length) = (clip.channels.len(), clip.channels[0].len() as u64);
                (gain, looping) = (clip.gain, clip.looping);
                Source::Clip(clip)
            }
            _ => {
                return Err(format!(
                    "there is no source `{name}`; give PACK/SOUND, sine, noise or sweep"
                ));
            }
        };
        let channels = match options.channel {
            Some(channel) if channel < channels => channel..channel + 1,
            None if channels <= MOST_LANES => 0..channels,
            _ => {
                return Err(format!("`{name}` has {channels} channels; choose one with `channel`"));
            }
        };
        let looping = options.looping.unwrap_or(looping);
        let whole = match length.checked_sub(options.offset) {
            _ if looping || length == ENDLESS => ENDLESS,
            Some(rest @ 1..) => rest,
            _ => return Err(format!("`offset` is past the end, at {:.3} s", length as f64 / rate)),
        };
        Ok(Recipe {
            source,
            channels,
            length,
            offset: options.offset % length,
            duration: duration.unwrap_or(whole).clamp(1, whole),
            trim: gain,
            gain: options.gain.unwrap_or(1.0),
            fade_in: options.fade_in,
            fade_out: options.fade_out,
            curve: options.curve.unwrap_or_default(),
            chain: None,
        })
    }

    /// What a MIDI message starts or releases.
    pub(super) fn note(&self, [status, note, velocity]: [u8; 3]) -> Result<Vec<Cue>, String> {
        let channel = (status & 0xF) + 1;
        let triggers = match status & 0xF0 {
            0x80 | 0x90 => lock(&self.packs).triggered_by(note, channel),
            _ => Vec::new(),
        };
        let cue = |Trigger { owner, sound }| {
            let (delay_frames, kind) = if status & 0xF0 == 0x80 || velocity == 0 {
                (0, Kind::Release)
            } else {
                // General MIDI's curve: 40 log(velocity / 127) dB.
                let gain = (f64::from(velocity.min(127)) / 127.0).powi(2);
                let words = &mut Words { message: &Message::new("", sound), next: 0 };
                let (delay, start) = self.start(words, gain)?;
                (delay, Kind::Start(Start { skips_if_late: false, ..start }))
            };
            Ok(Cue {
                owner: Some(owner),
                name: format!("note-{channel}-{note}"),
                delay_frames,
                kind,
            })
        };
        triggers.into_iter().map(cue).collect()
    }
}
