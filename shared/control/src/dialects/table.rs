//! Finds what an address or a pattern stands for.

use std::collections::BTreeMap;

use periphon_engine::console::{Console, Section};
use periphon_engine::knobs::{Knob, Knobs};
use periphon_engine::processing::Owner;

use super::native::Native;
use super::{Tracker, adm, native};
use crate::{Refusal, keys, matches};

#[derive(Clone, Copy)]
pub(super) enum Method {
    Adm(adm::Adm),
    Native(Native),
    /// `chain`, and everything below it.
    Chain(fn(usize) -> Owner),
}

/// The addresses that are a prefix, perhaps a number, and a path.
struct Family {
    prefix: &'static str,
    /// What is numbered, and how many there are.
    numbered: Option<(&'static str, usize)>,
    paths: BTreeMap<String, Method>,
}

impl Family {
    fn first_number(&self, offset: usize) -> usize {
        1 + if matches!(self.numbered, Some(("object", _))) { offset } else { 0 }
    }

    fn get(&self, path: &str) -> Option<Method> {
        self.paths.get(if path.starts_with("chain/") { "chain" } else { path }).copied()
    }
}

/// One knob of a console. A numbered section stands for all of its kind.
pub(super) struct Setting {
    pub(super) section: Section,
    pub(super) index: usize,
    pub(super) knob: Knob,
}

pub(super) struct Table {
    families: Vec<Family>,
    pub(super) settings: Vec<Setting>,
    pub(super) outputs: usize,
}

/// The section of the same kind that has this index, and the index that `section` had.
pub(super) fn renumbered(section: Section, index: usize) -> (Section, usize) {
    match section {
        Section::Strip(old) => (Section::Strip(index), old),
        Section::Motion(old) => (Section::Motion(index), old),
        Section::Wave(old) => (Section::Wave(index), old),
        Section::Propagation(old) => (Section::Propagation(index), old),
        Section::Pair(old) => (Section::Pair(index), old),
        Section::Group(old) => (Section::Group(index), old),
        Section::Speaker(old) => (Section::Speaker(index), old),
        other => (other, 0),
    }
}

/// A knob's address is its parameter ID with slashes.
pub(super) fn knob_address(section: Section, key: &str) -> String {
    format!("/periphon/{}{key}", section.prefixes()[0]).replace('.', "/")
}

impl Table {
    pub(super) fn new(model: &Console) -> Self {
        let (objects, outputs) = (model.objects.len(), model.speakers.len());
        let families = [
            ("/adm/obj/", Some(("object", objects))),
            ("/periphon/object/", Some(("object", objects))),
            ("/periphon/pair/", Some(("pair", model.pairs.len()))),
            ("/periphon/group/", Some(("group", model.groups.len()))),
            ("/periphon/speaker/", Some(("speaker", outputs))),
            ("/", None),
        ]
        .map(|(prefix, numbered)| Family { prefix, numbered, paths: BTreeMap::new() });
        let mut table = Self { families: families.into(), settings: Vec::new(), outputs };
        for section in model.sections().into_iter().filter(|&it| renumbered(it, 0).1 == 0) {
            for (index, knob) in model.knobs(section).describe().into_iter().enumerate() {
                let axis = |first: usize| index.checked_sub(first).filter(|&axis| axis < 3);
                let method = match (section, axis(keys::AZIMUTH), axis(keys::X)) {
                    (Section::Strip(_), Some(axis), _) => Native::Place(true, axis, 1),
                    (Section::Strip(_), _, Some(axis)) => Native::Place(false, axis, 1),
                    _ => Native::Setting(table.settings.len()),
                };
                table.add(&knob_address(section, &knob.key), Method::Native(method));
                table.settings.push(Setting { section, index, knob });
            }
        }
        for (index, knob) in Tracker::default().describe().iter().enumerate() {
            let address = format!("/periphon/tracker/{}", knob.key);
            table.add(&address, Method::Native(Native::Tracker(index)));
        }
        native::ADDRESSES.iter().for_each(|&(address, it)| table.add(address, Method::Native(it)));
        adm::ADDRESSES.iter().for_each(|&(address, it)| table.add(address, Method::Adm(it)));
        table.add("/periphon/object/1/chain", Method::Chain(Owner::Object));
        table.add("/periphon/speaker/1/chain", Method::Chain(Owner::Speaker));
        table
    }

    /// A numbered address is given with the number 1.
    fn add(&mut self, address: &str, method: Method) {
        for family in &mut self.families {
            if let Some(path) = address.strip_prefix(family.prefix) {
                family.paths.insert(path.strip_prefix("1/").unwrap_or(path).into(), method);
                return;
            }
        }
    }

    /// The method of an address without wildcards, and the index that its number stands for.
    pub(super) fn find(&self, address: &str, offset: usize) -> Result<(Method, usize), Refusal> {
        let found =
            self.families.iter().find_map(|it| Some((it, address.strip_prefix(it.prefix)?)));
        let (family, rest) = found.ok_or(Refusal::Unknown)?;
        let Some((what, count)) = family.numbered else {
            return Ok((family.get(rest).ok_or(Refusal::Unknown)?, 0));
        };
        let (number, path) = rest.split_once('/').ok_or(Refusal::Unknown)?;
        let (method, number) = family.get(path).zip(number.parse().ok()).ok_or(Refusal::Unknown)?;
        Ok((method, Refusal::index(what, number, family.first_number(offset), count)?))
    }

    /// The same for up to `most` addresses that fit a pattern.
    pub(super) fn search(
        &self,
        pattern: &str,
        offset: usize,
        most: usize,
    ) -> Vec<(String, Method, usize)> {
        let mut found = Vec::new();
        for family in &self.families {
            let depth = family.prefix.matches('/').count();
            let Some((end, _)) = pattern.match_indices('/').nth(depth - 1) else { continue };
            let (head, rest) = pattern.split_at(end + 1);
            let (numbers, path) = match family.numbered {
                Some(_) => rest.split_once('/').unwrap_or_default(),
                None => ("", rest),
            };
            if !matches(head, family.prefix) {
                continue;
            }
            let paths: Vec<(&str, Method)> = match family.get(path) {
                Some(method) => vec![(path, method)],
                None => (family.paths.iter().filter(|(known, _)| matches(path, known)))
                    .map(|(known, &method)| (&**known, method))
                    .collect(),
            };
            for index in 0..family.numbered.map_or(1, |(_, count)| count) {
                let number = family.numbered.map(|_| index + family.first_number(offset));
                let number = number.map(|number| number.to_string());
                if found.len() < most && number.as_ref().is_none_or(|it| matches(numbers, it)) {
                    let start = number.map_or("/".into(), |it| format!("{}{it}/", family.prefix));
                    found.extend(paths.iter().map(|&(path, it)| (start.clone() + path, it, index)));
                }
            }
        }
        found
    }
}
