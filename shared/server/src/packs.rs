//! Sounds in memory, within a budget, and the MIDI notes that start them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use periphon_control::Argument;
use periphon_dsp::units::gain_from_db;
use periphon_formats::audio::AudioFile;
use periphon_formats::{FileError, pack};

use crate::limits::{MOST_NAME_BYTES, MOST_PACKS};
use crate::network::Client;

pub(crate) struct Budget {
    pub(crate) most_bytes: u64,
    pub(crate) used_bytes: AtomicU64,
}

/// A share of the [`Budget`], until it is dropped.
struct Claim(Arc<Budget>, u64);

impl Drop for Claim {
    fn drop(&mut self) {
        self.0.used_bytes.fetch_sub(self.1, Relaxed);
    }
}

/// It stays in memory while its pack is loaded or it plays.
pub(crate) struct Clip {
    /// At the server's rate, all of one length above 0.
    pub(crate) channels: Vec<Vec<f32>>,
    pub(crate) gain: f64,
    pub(crate) looping: bool,
    note: Option<u8>,
    _claim: Claim,
}

pub(crate) type Clips = BTreeMap<String, Arc<Clip>>;

/// Decodes a manifest or a folder. `admit` decides which files may be opened.
pub(crate) fn load(
    path: &Path,
    sample_rate: u32,
    budget: &Arc<Budget>,
    admit: &dyn Fn(&Path) -> Result<PathBuf, String>,
) -> Result<Clips, FileError> {
    let mut opened = Vec::new();
    for sound in pack::read(path)? {
        let file = AudioFile::open(&admit(&sound.file).map_err(|it| FileError::new(path, it))?)?;
        let bytes = file.frames_at(sample_rate).saturating_mul(4 * file.channels() as u64);
        let fits = |used: u64| used.checked_add(bytes).filter(|&sum| sum <= budget.most_bytes);
        if budget.used_bytes.fetch_update(Relaxed, Relaxed, fits).is_err() {
            let cause = format!("the packs would take more than {} MiB", budget.most_bytes >> 20);
            let remedy = "release one, or start the server with more `--memory`";
            return Err(FileError::new(path, cause).with_remedy(remedy));
        }
        opened.push((sound, file, Claim(Arc::clone(budget), bytes)));
    }
    let decode = |(sound, file, _claim): (pack::PackSound, AudioFile, Claim)| {
        let (channels, gain) = (file.decode(sample_rate)?, gain_from_db(sound.gain_db));
        let clip = Clip { channels, gain, looping: sound.looping, note: sound.note, _claim };
        Ok((sound.name, Arc::new(clip)))
    };
    opened.into_iter().map(decode).collect()
}

struct Pack {
    owner: Client,
    clips: Clips,
    has_notes: bool,
}

/// What a note does.
#[derive(Clone)]
pub(crate) struct Trigger {
    pub(crate) owner: Client,
    /// A source and its options, as for `/periphon/sound/play`.
    pub(crate) sound: Vec<Argument>,
}

#[derive(Default)]
pub(crate) struct Packs {
    packs: BTreeMap<String, Pack>,
    /// By note and channel. Channel 0 stands for all.
    pub(crate) triggers: BTreeMap<(u8, u8), Trigger>,
}

impl Packs {
    /// Refuses a name that `owner` cannot give to a pack.
    pub(crate) fn check(&self, name: &str, owner: &Client) -> Result<(), String> {
        match self.packs.get(name) {
            _ if name.is_empty() || name.contains('/') || name.len() > MOST_NAME_BYTES => {
                Err(format!("give the pack a name of 1 to {MOST_NAME_BYTES} bytes, with no slash"))
            }
            Some(pack) if !pack.owner.shares_with(owner) => {
                Err(format!("the pack `{name}` belongs to someone else; it can be played as it is"))
            }
            None if self.packs.len() == MOST_PACKS => {
                Err(format!("{MOST_PACKS} packs are loaded; release one"))
            }
            _ => Ok(()),
        }
    }

    /// Takes the place of the owner's pack of that name.
    pub(crate) fn insert(
        &mut self,
        name: &str,
        owner: &Client,
        clips: Clips,
    ) -> Result<(), String> {
        self.check(name, owner)?;
        let has_notes = clips.values().any(|clip| clip.note.is_some());
        self.packs.insert(name.into(), Pack { owner: owner.clone(), clips, has_notes });
        Ok(())
    }

    pub(crate) fn release(&mut self, name: &str, owner: &Client) -> Result<(), String> {
        self.clips(name)?;
        self.check(name, owner)?;
        self.packs.remove(name);
        Ok(())
    }

    pub(crate) fn release_all_of(&mut self, owner: &Client) {
        self.packs.retain(|_, pack| pack.owner != *owner);
        self.triggers.retain(|_, trigger| trigger.owner != *owner);
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = &String> {
        self.packs.keys()
    }

    pub(crate) fn clips(&self, pack: &str) -> Result<&Clips, String> {
        let missing = || format!("no pack `{pack}` is loaded; send /periphon/pack/load");
        self.packs.get(pack).map(|pack| &pack.clips).ok_or_else(missing)
    }

    pub(crate) fn clip(&self, pack: &str, sound: &str) -> Result<Arc<Clip>, String> {
        let missing = || format!("`{pack}` has no sound `{sound}`; /periphon/pack/list names them");
        self.clips(pack)?.get(sound).cloned().ok_or_else(missing)
    }

    pub(crate) fn has_triggers(&self) -> bool {
        !self.triggers.is_empty() || self.packs.values().any(|pack| pack.has_notes)
    }

    /// What a note on a channel from 1 to 16 starts: its mapping, or else what manifests say.
    pub(crate) fn triggered_by(&self, note: u8, channel: u8) -> Vec<Trigger> {
        if let Some(mapped) = self.triggers.get(&(note, channel)).or(self.triggers.get(&(note, 0)))
        {
            return vec![mapped.clone()];
        }
        let of_packs = self.packs.iter().flat_map(|(name, Pack { owner, clips, .. })| {
            clips.iter().filter(|(_, clip)| clip.note == Some(note)).map(move |(sound, _)| {
                Trigger { owner: owner.clone(), sound: vec![format!("{name}/{sound}").into()] }
            })
        });
        of_packs.collect()
    }
}
