//! What the state holds beside the parameters.

use periphon_engine::Layout;
use periphon_engine::chain::Entry;
use periphon_engine::knobs::{Knobs, Scale, Value};
use periphon_formats::chain::Macro;
use periphon_plugin_kit::file::StoredFiles;
use periphon_plugin_kit::state::Settings;
use serde::{Deserialize, Serialize};

periphon_engine::knobs! {
    /// Where the chain runs.
    pub(crate) struct Remote {
        /// Runs the chain on a node. The latency is added even while the node is away.
        enabled: bool = false, "Use a Node", Scale::Switch, "";
        /// Time for the network, beyond one block of the host, in blocks of 128 samples. Raise it
        /// if blocks are lost.
        margin: u32 = 2, "Margin", Scale::Whole(1, 64), "";
        /// Lets a heavy chain with latency of its own rest on this computer too. If the node fails,
        /// the sound may then be missing for as long as that latency.
        long_gaps: bool = false, "Allow Long Gaps", Scale::Switch, "";
    }
    data {
        /// A name or a number, with or without a port.
        address: String = String::new();
        /// The node's key.
        key: String = String::new();
    }
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Content {
    pub(crate) chain: Vec<Entry>,
    /// For their names and targets. The parameters say where they stand.
    pub(crate) macros: Vec<Macro>,
    pub(crate) files: StoredFiles,
    /// The name of the preset that was loaded last.
    pub(crate) preset: Option<String>,
    pub(crate) custom_layout: Option<Layout>,
    pub(crate) remote: Remote,
}

impl Settings for Content {
    const PLUGIN: &'static str = "rack";
    const VERSION: u32 = 1;

    fn verify(&self) -> Result<(), String> {
        let mut knobs = self.chain.iter().map(Entry::knobs).chain([&self.remote as &dyn Knobs]);
        knobs.try_for_each(|it| it.check()).map_err(|error| error.to_string())?;
        Macro::check(&self.macros, &self.chain)?;
        self.files.verify()
    }
}

impl Content {
    /// With every macro, each where `percent` says, and the knobs where those put them.
    pub(crate) fn with_macros_at(&self, percent: impl Fn(usize) -> f64) -> Self {
        let mut content = self.clone();
        content.macros.resize(Macro::MOST, Macro::default());
        for (index, it) in content.macros.iter_mut().enumerate() {
            it.percent = percent(index);
            it.apply(&mut content.chain);
        }
        content
    }

    /// Whether one chain serves both, by turning knobs.
    pub(crate) fn has_shape_of(&self, other: &Self) -> bool {
        let is_alike = |(own, other): (&Entry, &Entry)| {
            let mut turned = own.clone();
            (0..other.knobs().count())
                .for_each(|knob| turned.knobs_mut().set(knob, other.knobs().get(knob)));
            turned == *other
        };
        self.chain.len() == other.chain.len()
            && self.chain.iter().zip(&other.chain).all(is_alike)
            && (&self.files, &self.custom_layout) == (&other.files, &other.custom_layout)
            && (self.remote.enabled, self.remote.margin)
                == (other.remote.enabled, other.remote.margin)
    }

    /// Keeps the targets on their entries after one edit of the chain, which was `before`.
    pub(crate) fn follow_entries(&mut self, before: &[Entry]) {
        let places = new_places(before, &self.chain);
        for it in &mut self.macros {
            it.targets.retain_mut(|target| {
                let place = places.get(target.entry - 1).copied().flatten();
                place.map(|place| target.entry = place + 1).is_some()
            });
        }
    }
}

/// Where each entry has gone: to an equal one, or else nowhere unless it was edited in place.
pub(crate) fn new_places(before: &[Entry], after: &[Entry]) -> Vec<Option<usize>> {
    let has_same_kinds = before.iter().map(Entry::kind).eq(after.iter().map(Entry::kind));
    if has_same_kinds && before.iter().zip(after).filter(|(old, new)| old != new).count() <= 1 {
        return (0..before.len()).map(Some).collect();
    }
    let mut free: Vec<_> = after.iter().map(Some).collect();
    let mut find = |entry| {
        let place = free.iter().position(|it| *it == Some(entry))?;
        free[place] = None;
        Some(place)
    };
    before.iter().map(&mut find).collect()
}

#[cfg(test)]
mod tests {
    use periphon_formats::chain::ChainFile;

    use super::*;
    use crate::tests::gain;

    #[test]
    fn entries_are_followed_through_every_edit() {
        let places = |before: &[f64], after: &[f64]| {
            let [before, after] =
                [before, after].map(|it| Vec::from_iter(it.iter().copied().map(gain)));
            new_places(&before, &after)
        };
        assert_eq!(places(&[1.0, 1.0], &[2.0, 1.0]), [Some(0), Some(1)]);
        assert_eq!(places(&[1.0, 2.0, 3.0], &[2.0, 3.0, 1.0]), [Some(2), Some(0), Some(1)]);
        assert_eq!(places(&[1.0, 2.0, 3.0], &[1.0, 3.0]), [Some(0), None, Some(1)]);
        assert_eq!(places(&[1.0, 2.0], &[1.0, 1.0, 2.0]), [Some(0), Some(2)]);
    }

    #[test]
    fn every_preset_builds_and_has_macros() {
        for (name, text) in crate::PRESETS {
            let file = ChainFile::decode(name.as_ref(), text.as_bytes()).unwrap();
            assert!(file.macros().len() >= 4 && file.build(48_000.0, 2).is_ok(), "{name}");
        }
    }
}
