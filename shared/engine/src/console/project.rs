//! What belongs with a [`Console`](super::Console) and is no knob.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::chain::Entry;
use crate::knobs::Knobs;
use crate::{Layout, LayoutKind, Speaker, Walls};

/// What one object has beside its knobs.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ObjectData {
    /// What users see. It may be empty.
    pub name: String,
    /// A place in the editor's palette, if not the object's own.
    pub colour: Option<usize>,
    /// [`Motion::points`](crate::Motion::points).
    pub points: Vec<[f64; 3]>,
    /// For [`Route::Gains`](super::Route::Gains): a factor for each channel.
    pub gains: Vec<f32>,
    /// What its sound goes through first.
    pub chain: Vec<Entry>,
}

/// Names, paths, chains, walls, the custom layout and the names of files.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Project {
    /// By object, counted from 0. Those that were never edited are left out.
    pub objects: BTreeMap<usize, ObjectData>,
    /// What the layout `custom` means. Its speakers have no chains of their own.
    pub custom_layout: Option<Layout>,
    /// By channel, counted from 0. They belong to the outputs, so they outlast a change of layout.
    pub speaker_chains: BTreeMap<usize, Vec<Entry>>,
    /// A SOFA file, or nothing for the built-in set.
    pub hrtf: String,
    /// Diffuse-field equalization and level matching of the HRTF.
    pub hrtf_eq: bool,
    /// An impulse response for the headphones, or nothing.
    pub headphone_eq: String,
    /// The walls that stand in the scene.
    pub walls: Walls,
}

impl Default for Project {
    fn default() -> Self {
        Self {
            objects: BTreeMap::new(),
            custom_layout: None,
            speaker_chains: BTreeMap::new(),
            hrtf: String::new(),
            hrtf_eq: true,
            headphone_eq: String::new(),
            walls: Walls::default(),
        }
    }
}

impl Project {
    /// The data of the object at `index`.
    pub fn object(&self, index: usize) -> &ObjectData {
        static UNEDITED: ObjectData = ObjectData {
            name: String::new(),
            colour: None,
            points: Vec::new(),
            gains: Vec::new(),
            chain: Vec::new(),
        };
        self.objects.get(&index).unwrap_or(&UNEDITED)
    }

    /// Edits it, and leaves no trace if nothing is changed.
    pub fn edit_object<R>(&mut self, index: usize, edit: impl FnOnce(&mut ObjectData) -> R) -> R {
        let mut data = self.objects.remove(&index).unwrap_or_default();
        let result = edit(&mut data);
        if data != ObjectData::default() {
            self.objects.insert(index, data);
        }
        result
    }

    /// Makes `layout` the custom one. If it brings chains, they replace those of the outputs.
    pub fn set_layout(&mut self, layout: &Layout) {
        let mut chains = BTreeMap::new();
        self.custom_layout = Some(with_speakers(layout, |speaker| {
            let chain = std::mem::take(&mut speaker.chain);
            chains.extend(
                speaker.channel.checked_sub(1).filter(|_| !chain.is_empty()).map(|it| (it, chain)),
            );
        }));
        if !chains.is_empty() {
            self.speaker_chains = chains;
        }
    }

    /// `layout` with the chains of its outputs, if it is one of loudspeakers.
    pub fn with_chains(&self, layout: &Layout) -> Layout {
        if self.speaker_chains.is_empty() {
            return layout.clone();
        }
        with_speakers(layout, |speaker| {
            let chain = speaker.channel.checked_sub(1).and_then(|it| self.speaker_chains.get(&it));
            speaker.chain = chain.cloned().unwrap_or_default();
        })
    }

    /// The names of all the files that it needs.
    pub fn files(&mut self) -> Vec<&mut String> {
        let chains = self.objects.values_mut().map(|object| &mut object.chain);
        let entries = chains.chain(self.speaker_chains.values_mut()).flatten();
        let names = entries.flat_map(Entry::files).chain([&mut self.hrtf, &mut self.headphone_eq]);
        names.filter(|name| !name.is_empty()).collect()
    }

    /// Finds a value that came from a file and is out of range.
    pub fn check(&self) -> Result<(), String> {
        let chains = self.objects.values().map(|object| &object.chain);
        let entries = chains.chain(self.speaker_chains.values()).flatten().map(Entry::knobs);
        let mut all = entries.chain(self.walls.iter().map(|wall| wall as &dyn Knobs));
        all.try_for_each(Knobs::check).map_err(|error| error.to_string())
    }
}

fn with_speakers(layout: &Layout, edit: impl FnMut(&mut Speaker)) -> Layout {
    if layout.kind() != LayoutKind::Speakers {
        return layout.clone();
    }
    let mut speakers = layout.speakers().to_vec();
    speakers.iter_mut().for_each(edit);
    Layout::new(layout.name(), speakers).expect("chains do not make a layout wrong")
}
