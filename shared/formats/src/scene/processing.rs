//! A scene's chains and its speaker stage.

use std::path::{Path, PathBuf};

use periphon_engine::chain::Entry;
use periphon_engine::processing::{
    Alignment, BassManagement, Owner, Patch, PlanError, Planner, StageSettings,
};
use periphon_engine::processor::Files;
use periphon_engine::{Layout, RigSettings};
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};

use super::{Overrides, SceneFile, Score};
use crate::{FileError, Library, chain, disk, layout};

impl SceneFile {
    /// Opens the files of every chain and of the speaker stage, and plans the step to them. `rig`
    /// is what [`rig_settings`](Self::rig_settings) gave for `overrides`.
    pub fn patch(
        &self,
        score: &Score,
        (rig, overrides): (&RigSettings, &Overrides),
        planner: &mut Planner,
    ) -> Result<Patch, FileError> {
        let files = Library::in_folder("");
        let chains = self.object_chains(score, &files);
        planner.plan(&chains, rig, &self.stage_settings(), &files).map_err(|error| match error {
            PlanError::Chain { owner: Owner::Object(object), error } => {
                let index = score.sounds().partition_point(|it| it.first_object <= object) - 1;
                self.locate(chain::fault(&error).under(format!("object.{index}")))
            }
            PlanError::Chain { owner: Owner::Speaker(channel), error: ref cause } => {
                let path = match (&overrides.layout, &self.scene().output.layout) {
                    (Some(name), _) => layout::file_of(name, Path::new("")),
                    (None, own) => own.as_ref().and_then(|it| layout::file_of(it, self.folder())),
                };
                path.and_then(|path| layout::blame(&path, channel + 1, chain::fault(cause)))
                    .unwrap_or_else(|| self.error_at("output.layout", &error))
            }
            PlanError::Stage(error) => {
                let key = format!("output.{}", error.key.replace("bass.", "bass_management."));
                self.locate(chain::in_two_parts(key, &error))
            }
            error => self.error_at("output", error),
        })
    }

    /// What `[output]` says of the speaker stage. Its file is named as seen from the working folder.
    pub fn stage_settings(&self) -> StageSettings {
        let (output, mut stage) = (&self.scene().output, StageSettings::default());
        (stage.alignment, stage.bass) = (output.alignment.clone(), output.bass_management.clone());
        let anchor = |name: &String| disk::resolve(self.folder(), name).display().to_string();
        stage.headphone_eq = output.headphone_eq.as_ref().map(anchor);
        stage
    }

    /// One for each of the engine's objects, with files named as seen from the working folder.
    /// Each channel of a sound gets its own channel of a filter that has as many.
    pub fn object_chains(&self, score: &Score, files: &dyn Files) -> Vec<Vec<Entry>> {
        let (mut chains, sample_rate) = (Vec::new(), self.scene().sample_rate.into());
        for (object, sound) in self.scene().objects.iter().zip(score.sounds()) {
            let channels = sound.channels.len();
            for channel in 1..=channels {
                let mut entries = chain::anchored(&object.chain, self.text());
                for entry in &mut entries {
                    if let Entry::Fir(fir) = entry
                        && fir.channel == 0
                        && files
                            .response(&fir.file, sample_rate)
                            .is_ok_and(|it| it.len() == channels)
                    {
                        fir.channel = channel as u32;
                    }
                }
                chains.push(entries);
            }
        }
        chains
    }

    /// The files that the objects' chains, the speakers' chains and the stage name.
    pub(super) fn filter_files(&self, overrides: &Overrides) -> Vec<PathBuf> {
        let objects = self.scene().objects.iter().map(|it| chain::anchored(&it.chain, self.text()));
        let layout = self.layout(overrides).ok();
        let speakers = layout.iter().flat_map(Layout::speakers).map(|it| it.chain.clone());
        let headphone_eq = self.stage_settings().headphone_eq.map(PathBuf::from);
        objects.chain(speakers).flat_map(|it| chain::files(&it)).chain(headphone_eq).collect()
    }
}

pub(super) fn alignment<'de, D: Deserializer<'de>>(reader: D) -> Result<Alignment, D::Error> {
    switched(reader, &["delay", "gain"])
}

pub(super) fn bass<'de, D: Deserializer<'de>>(reader: D) -> Result<BassManagement, D::Error> {
    switched(reader, &["enabled"])
}

/// Reads `true`, `false` or a table. Whoever writes a table wants the thing, so the `switches` that
/// it leaves out are on.
fn switched<'de, D: Deserializer<'de>, T: DeserializeOwned>(
    reader: D,
    switches: &[&str],
) -> Result<T, D::Error> {
    let (mut table, is_on) = match Value::deserialize(reader)? {
        Value::Boolean(is_on) => (Table::new(), is_on),
        Value::Table(table) => (table, true),
        _ => {
            return Err(D::Error::custom("this is a switch; write true, false or { key = value }"));
        }
    };
    for &switch in switches {
        table.entry(switch).or_insert(is_on.into());
    }
    table.try_into().map_err(|error: toml::de::Error| D::Error::custom(error.message()))
}
