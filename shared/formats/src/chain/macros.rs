//! Macros: one control that turns several knobs of a chain, each over a range of its own.

use periphon_engine::chain::Entry;
use periphon_engine::knobs::{Knob, Scale, Value};
use serde::{Deserialize, Serialize};

use super::in_two_parts;
use crate::toml_text::Fault;

/// A `[[macro]]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Macro {
    /// What the editor calls it. It may be empty.
    pub name: String,
    /// Where it stands, from 0 to 100.
    #[serde(deserialize_with = "Value::read")]
    pub percent: f64,
    /// What it turns. Of two targets on one knob, the later one wins.
    pub targets: Vec<Target>,
}

/// One knob that a [`Macro`] turns.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Target {
    /// The entry's place in the chain, counted from 1.
    #[serde(deserialize_with = "place")]
    pub entry: usize,
    /// The knob's key.
    pub knob: String,
    /// The knob's value at 0 %.
    #[serde(deserialize_with = "Value::read")]
    pub from: f64,
    /// Its value at 100 %.
    #[serde(deserialize_with = "Value::read")]
    pub to: f64,
}

fn place<'de, D: serde::Deserializer<'de>>(reader: D) -> Result<usize, D::Error> {
    u32::read(reader).map(|place| place as usize)
}

impl Macro {
    /// The most macros on one chain.
    pub const MOST: usize = 8;

    /// Turns its targets to where it stands.
    pub fn apply(&self, entries: &mut [Entry]) {
        for target in &self.targets {
            if let Some((index, knob)) = target.find(entries) {
                let value = target.value_at(knob.scale, self.percent);
                entries[target.entry - 1].knobs_mut().set(index, value);
            }
        }
    }

    /// Finds a macro or a target that does not fit `entries`, and says what is wrong.
    pub fn check(macros: &[Self], entries: &[Entry]) -> Result<(), String> {
        find_fault(macros, entries)
            .map_or(Ok(()), |(key, message)| Err(format!("{key}: {message}")))
    }
}

impl Target {
    /// The whole range of `knob`, in the entry at `entry`, counted from 1.
    pub fn new(entry: usize, knob: &Knob) -> Self {
        let (from, to) = knob.scale.range();
        Self { entry, knob: knob.key.clone(), from, to }
    }

    /// Its knob, and that knob's place in its entry.
    pub fn find(&self, entries: &[Entry]) -> Option<(usize, Knob)> {
        let knobs = entries.get(self.entry.checked_sub(1)?)?.knobs().describe();
        knobs.into_iter().enumerate().find(|(_, knob)| knob.key == self.knob)
    }

    /// The knob follows the macro along its own scale, so a frequency moves in even ratios.
    pub fn value_at(&self, scale: Scale, percent: f64) -> f64 {
        match percent {
            ..=0.0 => self.from,
            100.0.. => self.to,
            _ => {
                let (from, to) = (scale.travel(self.from), scale.travel(self.to));
                scale.at_travel(from + (to - from) * percent / 100.0)
            }
        }
    }

    /// Where the macro must stand to come nearest to `value`. `None` if the range is one value.
    pub fn percent_at(&self, scale: Scale, value: f64) -> Option<f64> {
        let (from, to) = (scale.travel(self.from), scale.travel(self.to));
        (from != to).then(|| (100.0 * (scale.travel(value) - from) / (to - from)).clamp(0.0, 100.0))
    }

    fn fault(&self, entries: &[Entry]) -> Option<(&'static str, String)> {
        let Some(entry) = entries.get(self.entry.wrapping_sub(1)) else {
            let remedy = "give an entry's place in the chain, counted from 1";
            return Some(("entry", format!("the chain has no entry {}; {remedy}", self.entry)));
        };
        let Some((_, knob)) = self.find(entries) else {
            let keys: Vec<_> = entry.knobs().describe().into_iter().map(|it| it.key).collect();
            let (kind, keys) = (entry.kind(), keys.join("`, `"));
            return Some((
                "knob",
                format!("`{kind}` has no knob `{}`; it has `{keys}`", self.knob),
            ));
        };
        let (low, high) = knob.scale.range();
        let ends = [("from", self.from), ("to", self.to)];
        let (key, _) = ends.into_iter().find(|(_, value)| !(low..=high).contains(value))?;
        Some((key, format!("`{key}` is out of range; give a value from {low} to {high}")))
    }
}

/// The key of the first fault, and its cause and remedy.
fn find_fault(macros: &[Macro], entries: &[Entry]) -> Option<(String, String)> {
    macros.iter().enumerate().find_map(|(place, it)| {
        if place >= Macro::MOST {
            let message = format!("a chain has at most {} macros; remove this one", Macro::MOST);
            return Some((format!("macro.{place}"), message));
        }
        if !(0.0..=100.0).contains(&it.percent) {
            let message = "`percent` is out of range; give a value from 0 to 100";
            return Some((format!("macro.{place}.percent"), message.into()));
        }
        it.targets.iter().enumerate().find_map(|(index, target)| {
            let (key, message) = target.fault(entries)?;
            Some((format!("macro.{place}.targets.{index}.{key}"), message))
        })
    })
}

pub(super) fn check(macros: &[Macro], entries: &[Entry]) -> Result<(), Fault> {
    find_fault(macros, entries).map_or(Ok(()), |(key, message)| Err(in_two_parts(key, &message)))
}

#[cfg(test)]
mod tests {
    use crate::FileError;
    use crate::chain::{ChainFile, to_toml_with_macros};

    fn read(target: &str) -> Result<ChainFile, FileError> {
        let text = format!(
            "[[chain]]\ntype = 'lowpass'\n[[macro]]\npercent = 50\ntargets = [{{ {target} }}]"
        );
        ChainFile::decode("a.toml".as_ref(), text.as_bytes())
    }

    #[test]
    fn a_macro_turns_its_knob_along_the_scale_and_reads_back() {
        let file = read("entry = 1.0, knob = 'hz', from = '10000', to = 100").unwrap();
        assert!((file.entries()[0].knobs().get(0) - 1000.0).abs() < 1e-9);
        let text = to_toml_with_macros(file.entries(), file.macros());
        let again = ChainFile::decode("b.toml".as_ref(), text.as_bytes()).unwrap();
        assert_eq!((again.entries(), again.macros()), (file.entries(), file.macros()));
    }

    #[test]
    fn a_target_that_does_not_fit_is_refused_at_its_line() {
        for (target, cause) in [
            ("entry = 0, knob = 'hz', from = 100, to = 200", "no entry 0"),
            ("entry = 1, knob = 'db', from = 100, to = 200", "no knob `db`"),
            ("entry = 1, knob = 'hz', from = 100, to = nan", "`to` is out of range"),
        ] {
            let error = read(target).unwrap_err();
            assert!(error.cause().contains(cause), "{error}");
            assert_eq!(error.place().unwrap().line_and_column().0, 5);
        }
    }
}
