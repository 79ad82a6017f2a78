//! A saved state, opened so that a test can read or edit it.

use serde_json::Value;

/// The JSON inside a state.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    /// The framework's document, with `params` and `fields`, less the settings.
    pub document: Value,
    /// The `settings` field, which the document holds as a string: `plugin`, `version`, `content`.
    pub settings: Value,
}

impl State {
    /// Opens what [`Instance::save`](super::Instance::save) returned.
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self::from_json(&bytes[size_of::<u64>()..])
    }

    /// Opens the bare JSON, which is what VST3 hosts store and what the samples hold.
    pub fn from_json(json: &[u8]) -> Self {
        let mut document: Value = serde_json::from_slice(json).expect("a JSON state");
        let settings = document["fields"]["settings"].take();
        let settings =
            serde_json::from_str(settings.as_str().expect("settings")).expect("JSON settings");
        Self { document, settings }
    }

    /// The bare JSON.
    pub fn to_json(&self) -> Vec<u8> {
        let mut document = self.document.clone();
        document["fields"]["settings"] = self.settings.to_string().into();
        document.to_string().into()
    }

    /// The bytes for [`Instance::load`](super::Instance::load).
    pub fn to_bytes(&self) -> Vec<u8> {
        with_length(&self.to_json())
    }
}

/// A CLAP state is a length, and then the JSON.
pub(super) fn with_length(json: &[u8]) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json].concat()
}
