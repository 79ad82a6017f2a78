//! Chain files, and the `chain` lists of scenes and layouts.

mod macros;

use std::path::{Path, PathBuf};

use periphon_engine::chain::{Chain, ChainError, Entry};
use periphon_engine::processor::Format;
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

pub use self::macros::{Macro, Target};
use crate::text::Text;
use crate::toml_text::{self, Fault, whole};
use crate::{FileError, Library, disk};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct ChainTable {
    #[serde(default, deserialize_with = "whole")]
    version: u32,
    #[serde(default)]
    chain: Vec<Entry>,
    #[serde(default, rename = "macro", skip_serializing_if = "Vec::is_empty")]
    macros: Vec<Macro>,
}

/// A chain file that has been read and checked. The files that it names are not open yet.
#[derive(Clone, Debug)]
pub struct ChainFile {
    entries: Vec<Entry>,
    macros: Vec<Macro>,
    text: Text,
}

impl ChainFile {
    /// Reads a file.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        Self::parse(Text::read(path)?)
    }

    /// Reads bytes as if they were the file at `path`.
    pub fn decode(path: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        Self::parse(Text::decode(path, bytes)?)
    }

    fn parse(text: Text) -> Result<Self, FileError> {
        toml_text::check_version(&text, VERSION)?;
        let mut table: ChainTable = parse(&text)?;
        check(&table.chain).map_err(|fault| fault.locate(&text))?;
        macros::check(&table.macros, &table.chain).map_err(|fault| fault.locate(&text))?;
        table.macros.iter().for_each(|it| it.apply(&mut table.chain));
        Ok(Self { entries: anchored(&table.chain, &text), macros: table.macros, text })
    }

    /// Its entries. They name their files as seen from the working folder.
    pub fn entries(&self) -> &[Entry] {
        &self.entries
    }

    /// Its macros. The entries' knobs stand where these put them.
    pub fn macros(&self) -> &[Macro] {
        &self.macros
    }

    /// The chain file and every file that it names.
    pub fn inputs(&self) -> Vec<PathBuf> {
        files(&self.entries).into_iter().chain([self.text.file.clone()]).collect()
    }

    /// Opens those files, and builds the chain.
    pub fn build(&self, sample_rate: f64, channels: usize) -> Result<Chain, FileError> {
        self.build_for(&Format::new(sample_rate, channels, &Library::in_folder("")))
    }

    /// The same for any format, whose files are seen from the working folder.
    pub fn build_for(&self, format: &Format<'_>) -> Result<Chain, FileError> {
        Chain::new(&self.entries, format).map_err(|error| fault(&error).locate(&self.text))
    }
}

/// The text of a chain file that reads back as `entries`.
pub fn to_toml(entries: &[Entry]) -> String {
    to_toml_with_macros(entries, &[])
}

/// The same with macros.
pub fn to_toml_with_macros(entries: &[Entry], macros: &[Macro]) -> String {
    write(&ChainTable { version: VERSION, chain: entries.to_vec(), macros: macros.to_vec() })
}

/// The files that `entries` name.
pub fn files(entries: &[Entry]) -> Vec<PathBuf> {
    entries.to_vec().iter_mut().flat_map(Entry::files).map(|name| name.as_str().into()).collect()
}

/// The `[[speaker.chain]]` tables of one speaker.
pub(crate) fn speaker_tables(entries: &[Entry]) -> String {
    use std::collections::BTreeMap;
    write(&BTreeMap::from([("speaker", BTreeMap::from([("chain", entries)]))]))
}

fn write(tables: &impl Serialize) -> String {
    let text = toml::to_string(tables).expect("entries hold only tables, lists, text and numbers");
    text.replace("\nbypass = false\n", "\n")
}

/// [`toml_text::parse`], for a file that may hold chains. Serde reads a whole entry before it knows
/// the type, and so cannot say which key is at fault: this finds it.
pub(crate) fn parse<T: serde::de::DeserializeOwned>(text: &Text) -> Result<T, FileError> {
    toml_text::parse(text).map_err(|error| {
        let found = text.content.parse().ok().and_then(|root| find_fault(&root));
        found.map_or(error, |fault| fault.locate(text))
    })
}

fn find_fault(table: &Table) -> Option<Fault> {
    table.iter().find_map(|(key, list)| {
        list.as_array()?.iter().enumerate().find_map(|(index, item)| {
            let look = if key == "chain" { entry_fault } else { find_fault };
            Some(look(item.as_table()?)?.under(format!("{key}.{index}")))
        })
    })
}

fn entry_fault(entry: &Table) -> Option<Fault> {
    let Some(kind) = entry.get("type").filter(|kind| kind.is_str()) else {
        let kinds: Vec<_> = Entry::all().iter().map(Entry::kind).collect();
        let remedy = format!("write `type = \"...\"`, with one of `{}`", kinds.join("`, `"));
        return Some(Fault::new("type", "this entry does not say what it is", remedy));
    };
    let alone = |(key, value): (&str, &Value)| {
        let pair = [("type".into(), kind.clone()), (key.to_owned(), value.clone())];
        let error = Table::from_iter(pair).try_into::<Entry>().err()?;
        let (cause, remedy) = toml_text::reword(error.message());
        Some(Fault { key: key.into(), cause, remedy })
    };
    let keys = entry.iter().map(|(key, value)| (key.as_str(), value));
    [("type", kind)].into_iter().chain(keys).find_map(alone)
}

/// Finds a value that is out of range, at a key that begins with `chain`.
pub(crate) fn check(entries: &[Entry]) -> Result<(), Fault> {
    entries.iter().enumerate().try_for_each(|(index, entry)| {
        Fault::check_knobs(entry.knobs()).map_err(|fault| fault.under(format!("chain.{index}")))
    })
}

/// At a key that begins with `chain`.
pub(crate) fn fault(ChainError { entry, error, .. }: &ChainError) -> Fault {
    in_two_parts(format!("chain.{entry}.{}", error.key), error)
}

/// From a message that gives its remedy after a semicolon.
pub(crate) fn in_two_parts(key: String, message: &impl ToString) -> Fault {
    let message = message.to_string();
    match message.split_once("; ") {
        Some((cause, remedy)) => Fault::new(key, cause, remedy),
        None => Fault { key, cause: message, remedy: None },
    }
}

/// The entries that `text` holds, with their files named as seen from the working folder.
pub(crate) fn anchored(entries: &[Entry], text: &Text) -> Vec<Entry> {
    renamed(entries, |name| disk::resolve(text.folder(), name))
}

/// The reverse, for a file that is to be saved in `folder`.
pub(crate) fn seen_from(entries: &[Entry], folder: &Path) -> Vec<Entry> {
    renamed(entries, |name| disk::seen_from(Path::new(name), folder))
}

fn renamed(entries: &[Entry], rename: impl Fn(&str) -> PathBuf) -> Vec<Entry> {
    let mut entries = entries.to_vec();
    for name in entries.iter_mut().flat_map(Entry::files).filter(|name| !name.is_empty()) {
        *name = rename(name).to_string_lossy().into_owned();
    }
    entries
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_reads_back_from_its_file() {
        let file = ChainFile::decode(Path::new("a.toml"), to_toml(&Entry::all()).as_bytes());
        assert_eq!(file.unwrap().entries(), Entry::all());
    }
}
