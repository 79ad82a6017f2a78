//! What a plugin stores beside its parameters, and the check that a state passes before it is loaded.
//!
//! A plugin's `Params` has a field `#[persist = "settings"] settings: Stored<S>`, and its
//! `filter_state` calls [`admit`]. A state is then loaded whole or not at all.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, OnceLock};

use nice_plug::params::persist::PersistentField;
use nice_plug::plugin::ParamValue;
use nice_plug::prelude::{Param, ParamPtr, Params, PluginState};
use serde::de::{DeserializeOwned, IgnoredAny};
use serde::{Deserialize, Serialize};

use crate::{lock, survive};

const FIELD: &str = "settings";
const REFUSED: &str = "refused";

thread_local! {
    /// Whether [`admit`] has refused a state on this thread. The framework takes no answer from it.
    static HAS_REFUSED: Cell<bool> = const { Cell::new(false) };
}

/// Everything about a plugin that is stored and is not a host parameter.
pub trait Settings: Serialize + DeserializeOwned + Default + Send + Sync + 'static {
    /// Tells this plugin's state from that of the others. All its classes share it.
    const PLUGIN: &'static str;
    /// Goes up whenever a release stores something that the one before would not understand.
    /// Older states must still deserialize, so a new field has a `#[serde(default)]`.
    const VERSION: u32;

    /// Checks what deserializing cannot, such as the hashes of stored files.
    fn verify(&self) -> Result<(), String>;
}

/// The stored form of [`Settings`].
#[derive(Serialize, Deserialize)]
pub struct Envelope<S> {
    plugin: String,
    version: u32,
    /// Absent only in what [`admit`] leaves of a state that it refuses.
    content: Option<Arc<S>>,
    /// `filter_state` has no instance to tell, so its reason travels in the state.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    refusal: Option<String>,
}

/// The settings of one instance. Not for the audio thread.
#[derive(Default)]
pub struct Stored<S> {
    current: Mutex<Arc<S>>,
    refusal: Mutex<Option<String>>,
    listener: OnceLock<Box<dyn Fn() + Send + Sync>>,
}

impl<S: Settings> Stored<S> {
    /// The settings in force.
    pub fn get(&self) -> Arc<S> {
        Arc::clone(&lock(&self.current))
    }

    /// Puts other settings in force, and returns when the listener has acted on them.
    pub fn replace(&self, settings: Arc<S>) {
        self.replace_quietly(settings);
        if let Some(listener) = self.listener.get() {
            survive(listener);
        }
    }

    /// The same without the listener, for a caller that has the change acted on in another way.
    pub fn replace_quietly(&self, settings: Arc<S>) {
        *lock(&self.current) = settings;
        *lock(&self.refusal) = None;
    }

    /// Sets the one function that is called after each change, on the thread that made it. When a
    /// state is loaded, the parameters have their new values by then.
    pub fn listen(&self, listener: impl Fn() + Send + Sync + 'static) {
        self.listener.get_or_init(|| Box::new(listener));
    }

    /// Why the last state was refused, until the settings next change.
    pub fn refusal(&self) -> Option<String> {
        lock(&self.refusal).clone()
    }
}

impl<S: Settings> PersistentField<'_, Envelope<S>> for Stored<S> {
    fn set(&self, envelope: Envelope<S>) {
        match envelope.content {
            Some(settings) => self.replace(settings),
            None => *lock(&self.refusal) = envelope.refusal,
        }
    }

    fn map<F: Fn(&Envelope<S>) -> R, R>(&self, read: F) -> R {
        read(&Envelope {
            plugin: S::PLUGIN.to_owned(),
            version: S::VERSION,
            content: Some(self.get()),
            refusal: None,
        })
    }
}

/// Makes `state` complete, or makes it change nothing but [`Stored::refusal`].
///
/// `scratch` is a fresh set of the plugin's parameters, which gives the defaults of those that the
/// state lacks. `adapt` is the plugin's own step before the parameters are checked.
pub fn admit<S: Settings>(
    state: &mut PluginState,
    scratch: &dyn Params,
    adapt: impl FnOnce(&mut PluginState) -> Result<(), String>,
) {
    let outcome = survive(|| {
        check_settings::<S>(state)?;
        adapt(state)
            .and_then(|()| complete_parameters(state, scratch))
            .map_err(|cause| damaged(&cause))
    });
    if let Err(reason) = outcome.unwrap_or_else(|| Err(damaged(&"checking it has failed"))) {
        HAS_REFUSED.set(true);
        let envelope = Envelope::<S> {
            plugin: S::PLUGIN.to_owned(),
            version: S::VERSION,
            content: None,
            refusal: Some(reason),
        };
        state.params.clear();
        state.fields = serde_json::to_string(&envelope)
            .map(|json| (FIELD.to_owned(), json))
            .into_iter()
            .chain([(REFUSED.to_owned(), String::new())])
            .collect();
    }
}

/// Runs the framework's loading, and returns whether that has succeeded and [`admit`] has agreed.
pub(crate) fn is_admitted(load: impl FnOnce() -> bool) -> bool {
    HAS_REFUSED.set(false);
    load() && !HAS_REFUSED.get()
}

/// Whether these are the fields that [`admit`] leaves of a state that it refuses.
pub(crate) fn is_refused(fields: &BTreeMap<String, String>) -> bool {
    fields.contains_key(REFUSED)
}

fn damaged(cause: &dyn std::fmt::Display) -> String {
    format!("it is damaged: {cause}")
}

fn check_settings<S: Settings>(state: &PluginState) -> Result<(), String> {
    let json = state.fields.get(FIELD).ok_or_else(|| damaged(&"it has no settings"))?;
    let header: Envelope<IgnoredAny> =
        serde_json::from_str(json).map_err(|error| damaged(&error))?;
    if header.plugin != S::PLUGIN {
        return Err(format!("it belongs to another plugin ({})", header.plugin));
    }
    if header.version > S::VERSION {
        return Err(format!(
            "it was saved by a newer Periphon ({}); update to open it",
            state.version
        ));
    }
    let envelope: Envelope<S> = serde_json::from_str(json).map_err(|error| damaged(&error))?;
    envelope
        .content
        .ok_or_else(|| damaged(&"it has no settings"))?
        .verify()
        .map_err(|cause| damaged(&cause))
}

/// Parameters of a wider class are dropped. The framework would take any value as it is.
fn complete_parameters(state: &mut PluginState, scratch: &dyn Params) -> Result<(), String> {
    let mut complete = BTreeMap::new();
    for (id, pointer, _group) in scratch.param_map() {
        let stored = state.params.remove(&id);
        #[allow(unsafe_code)]
        // SAFETY: `Params` promises that its pointers are valid while it lives, and `scratch` is borrowed.
        let value = unsafe { value_to_load(pointer, stored) };
        let value = value.ok_or_else(|| format!("the parameter {id} has an impossible value"))?;
        complete.insert(id, value);
    }
    state.params = complete;
    Ok(())
}

/// The stored value if the parameter can have it, and the default if none is stored.
///
/// # Safety
/// `pointer` must point to a live parameter. The framework offers no other way to visit them all.
#[allow(unsafe_code)]
unsafe fn value_to_load(pointer: ParamPtr, stored: Option<ParamValue>) -> Option<ParamValue> {
    // SAFETY: the caller's promise.
    unsafe {
        let (start, end) = (pointer.preview_plain(0.0), pointer.preview_plain(1.0));
        let range = start.min(end)..=start.max(end);
        match (pointer, stored) {
            (ParamPtr::FloatParam(float), None) => {
                Some(ParamValue::F32((*float).default_plain_value()))
            }
            (ParamPtr::IntParam(integer), None) => {
                Some(ParamValue::I32((*integer).default_plain_value()))
            }
            (ParamPtr::EnumParam(list), None) => {
                Some(ParamValue::I32((*list).default_plain_value()))
            }
            (ParamPtr::BoolParam(switch), None) => {
                Some(ParamValue::Bool((*switch).default_plain_value()))
            }
            (ParamPtr::FloatParam(_), Some(ParamValue::F32(value))) => {
                // The ends are computed, so a default that lies on one can be a rounding error outside.
                let nearest = value.clamp(*range.start(), *range.end());
                ((nearest - value).abs() <= 1e-5 * (end - start).abs())
                    .then_some(ParamValue::F32(value))
            }
            (ParamPtr::IntParam(_) | ParamPtr::EnumParam(_), Some(ParamValue::I32(value))) => {
                range.contains(&(value as f32)).then_some(ParamValue::I32(value))
            }
            (ParamPtr::EnumParam(list), Some(ParamValue::String(id))) => {
                (*list).set_from_id(&id).then_some(ParamValue::String(id))
            }
            (ParamPtr::BoolParam(_), Some(value @ ParamValue::Bool(_))) => Some(value),
            (_, Some(_)) => None,
        }
    }
}
