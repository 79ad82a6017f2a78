//! The knobs of a [`Console`] as a list of sections, for hosts and networks to address.

use super::Console;
use crate::knobs::Knobs;

/// Declares [`Section`] from its fields in the console, with the prefixes of its IDs and names.
macro_rules! sections {
    (
        once { $($variant:ident: $field:ident, $id:literal, $name:literal;)+ }
        each { $($each:ident: $list:ident $(.$part:ident)?, $each_id:literal, $each_name:literal;)+ }
    ) => {
        /// One struct of knobs in a [`Console`]. Numbers count from 0.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Section {
            $(#[doc = concat!("[`Console::", stringify!($field), "`]")] $variant,)+
            $(#[doc = concat!("Of one of [`Console::", stringify!($list), "`]")] $each(usize),)+
        }

        impl Section {
            /// What stands before a knob's key in its ID, and before its name.
            pub fn prefixes(self) -> [String; 2] {
                match self {
                    $(Self::$variant => [$id.into(), $name.into()],)+
                    $(Self::$each(index) => [$each_id, $each_name].map(|prefix| {
                        let pair = format!("{}+{}", 2 * index + 1, 2 * index + 2);
                        prefix.replace("##", &pair).replace('#', &(index + 1).to_string())
                    }),)+
                }
            }
        }

        impl Console {
            /// The knobs of one of its [`sections`](Self::sections).
            pub fn knobs(&self, section: Section) -> &dyn Knobs {
                match section {
                    $(Section::$variant => &self.$field,)+
                    $(Section::$each(index) => &self.$list[index] $(.$part)?,)+
                }
            }

            /// The same, to turn.
            pub fn knobs_mut(&mut self, section: Section) -> &mut dyn Knobs {
                match section {
                    $(Section::$variant => &mut self.$field,)+
                    $(Section::$each(index) => &mut self.$list[index] $(.$part)?,)+
                }
            }
        }
    };
}

sections! {
    once {
        Output: output, "", "";
        Master: master, "master.", "Master ";
        Listener: listener, "listener.", "Listener ";
        Seat: seat, "seat.", "Seat ";
        Head: head, "head.", "Head ";
        Distance: distance, "distance.", "Distance ";
        Acoustics: acoustics, "", "";
        Stage: stage, "", "";
        Decoding: decoding, "ambisonic.", "Ambisonic ";
        Dbap: dbap, "dbap.", "DBAP ";
        Wfs: wfs, "wfs.", "WFS ";
        Transaural: transaural, "transaural.", "Transaural ";
        Feed: feed, "", "";
        Test: test, "test.", "Test ";
    }
    each {
        Strip: objects.strip, "object.#.", "Object # ";
        Motion: objects.motion, "object.#.motion.", "Object # Motion ";
        Wave: objects.wave, "object.#.wave.", "Object # ";
        Propagation: objects.propagation, "object.#.", "Object # ";
        Pair: pairs, "pair.#.", "Objects ## ";
        Group: groups, "group.#.", "Group # ";
        Speaker: speakers, "speaker.#.", "Speaker # ";
    }
}

impl Section {
    /// Whether a change may need a new rig or a new speaker stage.
    pub fn shapes_rig(self) -> bool {
        use Section::*;
        matches!(
            self,
            Output | Feed | Acoustics | Stage | Decoding | Dbap | Wfs | Transaural | Propagation(_)
        )
    }
}

impl Console {
    /// Every section. What most users automate comes first, since some hosts list only so many.
    pub fn sections(&self) -> Vec<Section> {
        use Section::*;
        if self.is_monitor() {
            return self.monitor_sections();
        }
        let objects = 0..self.objects.len();
        ([Output, Master].into_iter().chain(objects.clone().map(Strip)))
            .chain((0..self.pairs.len()).map(Pair))
            .chain([
                Listener, Distance, Acoustics, Seat, Head, Stage, Decoding, Dbap, Wfs, Transaural,
            ])
            .chain((0..self.groups.len()).map(Group))
            .chain(objects.flat_map(|index| [Motion(index), Propagation(index), Wave(index)]))
            .chain((0..self.speakers.len()).map(Speaker))
            .collect()
    }
}
