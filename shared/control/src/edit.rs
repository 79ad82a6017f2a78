//! What a message asks for that the audio thread cannot do.

use periphon_engine::chain::Entry;
use periphon_engine::console::Project;
use periphon_engine::processing::Owner;

use crate::Refusal;

const MOST_ENTRIES: usize = 32;

/// A change to a [`Project`], or news for the front end. Objects count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Edit {
    /// An object's name.
    Name(usize, String),
    /// An object's red, green and blue. A project has none, so it is the front end's to use.
    Colour(usize, [u8; 3]),
    /// An object's gain vector, to keep. The audio thread is sent the same as events.
    Gains(usize, Vec<f32>),
    /// A chain.
    Chain(Owner, ChainEdit),
    /// The label of `/adm/env/change`. It is the front end's to use.
    Program(String),
}

/// A change to a chain. Entries count from 0.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ChainEdit {
    /// Replaces it with the text of a chain file.
    Replace(String),
    /// Takes out every entry.
    Clear,
    /// Appends an entry.
    Add(Box<Entry>),
    /// Takes one out.
    Remove(usize),
    /// Turns the knob of an entry that has this key. The value is the message's first argument.
    Turn(usize, String, crate::Message),
}

/// Reads the text of a chain file. It decides which files a chain may name.
type Reader<'a> = &'a dyn Fn(&str) -> Result<Vec<Entry>, String>;

impl Edit {
    /// Whose chain it changes, if any.
    pub fn owner(&self) -> Option<Owner> {
        if let Self::Chain(owner, _) = self { Some(*owner) } else { None }
    }

    /// Makes it, or leaves `project` as it is. `read` reads the text of a chain file, and decides
    /// which files that may name.
    pub fn apply(&self, project: &mut Project, read: Reader<'_>) -> Result<(), Refusal> {
        match self {
            Self::Name(object, name) => project.edit_object(*object, |it| it.name.clone_from(name)),
            Self::Gains(object, gains) => {
                project.edit_object(*object, |it| it.gains.clone_from(gains));
            }
            Self::Chain(Owner::Object(object), edit) => {
                return project.edit_object(*object, |it| edit.apply(&mut it.chain, read));
            }
            Self::Chain(Owner::Speaker(channel), edit) => {
                let result = edit.apply(project.speaker_chains.entry(*channel).or_default(), read);
                project.speaker_chains.retain(|_, chain| !chain.is_empty());
                return result;
            }
            Self::Colour(..) | Self::Program(_) => {}
        }
        Ok(())
    }
}

impl ChainEdit {
    fn apply(&self, chain: &mut Vec<Entry>, read: Reader<'_>) -> Result<(), Refusal> {
        let fits = |length: usize| match length <= MOST_ENTRIES {
            true => Ok(()),
            false => Err(Refusal::Invalid(format!("a chain has at most {MOST_ENTRIES} entries"))),
        };
        match self {
            Self::Replace(text) => {
                let entries = read(text).map_err(Refusal::Invalid)?;
                fits(entries.len())?;
                *chain = entries;
            }
            Self::Clear => chain.clear(),
            Self::Add(entry) => {
                fits(chain.len() + 1)?;
                chain.push(Entry::clone(entry));
            }
            Self::Remove(entry) => drop(chain.remove(check_entry(chain, *entry)?)),
            Self::Turn(entry, key, message) => {
                let (index, knob) = find_knob(chain, *entry, key)?;
                chain[*entry].knobs_mut().set(index, crate::dialects::read_value(&knob, message)?);
            }
        }
        Ok(())
    }
}

fn check_entry(chain: &[Entry], entry: usize) -> Result<usize, Refusal> {
    let refusal = || format!("there is no entry {}; the chain has {}", entry + 1, chain.len());
    chain.get(entry).map(|_| entry).ok_or_else(|| Refusal::Invalid(refusal()))
}

/// The knob of an entry that has `key`, and its place.
pub(crate) fn find_knob(
    chain: &[Entry],
    entry: usize,
    key: &str,
) -> Result<(usize, periphon_engine::knobs::Knob), Refusal> {
    let entry = &chain[check_entry(chain, entry)?];
    let mut knobs = entry.knobs().describe();
    let Some(index) = knobs.iter().position(|knob| knob.key == key) else {
        let keys: Vec<&str> = knobs.iter().take(16).map(|knob| &*knob.key).collect();
        let (kind, keys) = (entry.kind(), keys.join(", "));
        return Err(Refusal::Invalid(format!("`{kind}` has no `{key}`; it has {keys}")));
    };
    Ok((index, knobs.swap_remove(index)))
}
