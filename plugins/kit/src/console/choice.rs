//! A list parameter that can say, in its own text, what is wrong with the chosen entry.
//!
//! That text is the one place where a plugin can speak in a host's generic view. The framework's
//! `EnumParam` has fixed texts; use it wherever there is nothing to say.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{IntParam, IntRange, Param, ParamPtr, PluginState};

/// A choice among fixed names.
///
/// Give the field an `#[id]`, and give [`Choice::stored_name`] a `#[persist]` with the same key, so
/// that the state holds the name. Call [`Choice::restore`] on a state that is about to be loaded.
#[derive(Clone)]
pub(super) struct Choice {
    parameter: Arc<IntParam>,
    names: &'static [&'static str],
    /// The entry that is in force against the host's, or a place past the last.
    overriding: Arc<AtomicUsize>,
}

impl Choice {
    /// `note` is asked about the entry in force, never on the audio thread. Its answer is shown
    /// in brackets after the name. The other entries show their plain names.
    pub(super) fn new(
        title: &str,
        names: &'static [&'static str],
        default: usize,
        note: impl Fn() -> Option<String> + Send + Sync + 'static,
    ) -> Self {
        let chosen = Arc::new(AtomicUsize::new(default));
        let overriding = Arc::new(AtomicUsize::new(usize::MAX));
        let (written, ended) = (Arc::clone(&chosen), Arc::clone(&overriding));
        let parameter = IntParam::new(
            title,
            default as i32,
            IntRange::Linear { min: 0, max: names.len() as i32 - 1 },
        )
        .with_callback(Arc::new(move |index| {
            written.store(index as usize, Ordering::Relaxed);
            ended.store(usize::MAX, Ordering::Relaxed);
        }))
        .with_value_to_string(Arc::new(move |index| {
            let name = names[index as usize];
            match (index as usize == chosen.load(Ordering::Relaxed)).then(&note).flatten() {
                Some(note) => format!("{name} ({note})"),
                None => name.to_owned(),
            }
        }))
        .with_string_to_value(Arc::new(|text| {
            let name = text.split(" (").next()?.trim();
            names
                .iter()
                .position(|known| known.eq_ignore_ascii_case(name))
                .map(|index| index as i32)
        }));
        Self { parameter: Arc::new(parameter), names, overriding }
    }

    /// The position of the chosen name in the list, with any modulation applied.
    pub(super) fn index(&self) -> usize {
        let overriding = self.overriding.load(Ordering::Relaxed);
        if overriding < self.names.len() { overriding } else { self.parameter.value() as usize }
    }

    /// Puts an entry in force until the host next changes the parameter, or ends that. Any thread
    /// may call this.
    pub(super) fn set_override(&self, index: Option<usize>) {
        let index = index.filter(|&index| index != self.parameter.value() as usize);
        self.overriding.store(index.unwrap_or(usize::MAX), Ordering::Relaxed);
    }

    /// The name that [`Choice::set_override`] has put in force, if any.
    pub(super) fn overridden_name(&self) -> Option<&'static str> {
        self.names.get(self.overriding.load(Ordering::Relaxed)).copied()
    }

    /// The host parameter, for an editor to set.
    pub(super) fn parameter(&self) -> &IntParam {
        &self.parameter
    }

    /// What `#[derive(Params)]` calls on a field with an `#[id]`.
    pub(super) fn as_ptr(&self) -> ParamPtr {
        self.parameter.as_ref().as_ptr()
    }

    /// The field that writes the chosen name into the state.
    pub(super) fn stored_name(&self) -> StoredName {
        StoredName(self.clone())
    }

    /// Sets the parameter `id` in `state` from the name stored beside it, or leaves it to its default.
    ///
    /// # Errors
    /// Says which name is unknown.
    pub(super) fn restore(&self, id: &str, state: &mut PluginState) -> Result<(), String> {
        state.params.remove(id);
        let Some(stored) = state.fields.get(id) else { return Ok(()) };
        let name: Option<String> = serde_json::from_str(stored).ok();
        let index = self.names.iter().position(|known| Some(*known) == name.as_deref());
        let index =
            index.ok_or_else(|| format!("{stored} is not a value of {}", self.parameter.name()))?;
        state.params.insert(id.to_owned(), ParamValue::I32(index as i32));
        Ok(())
    }
}

/// See [`Choice::stored_name`].
pub(super) struct StoredName(Choice);

impl PersistentField<'_, String> for StoredName {
    /// Only the framework can set a parameter, so [`Choice::restore`] has done this already.
    fn set(&self, _name: String) {
        self.0.set_override(None);
    }

    fn map<F: Fn(&String) -> R, R>(&self, read: F) -> R {
        let own = self.0.names[self.0.parameter.unmodulated_plain_value() as usize];
        read(&self.0.overridden_name().unwrap_or(own).to_owned())
    }
}
