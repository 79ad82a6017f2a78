//! Finds a speaker by its name, or by another name for the same one.

use glam::DVec3;

use super::{Layout, LayoutKind, Role, Speaker};

/// The speakers of this name in the standard layouts.
fn standard_places(name: &str) -> Vec<DVec3> {
    let layouts = Layout::built_in_names().filter_map(|name| Layout::built_in(name).ok());
    let mains = layouts.filter(|layout| layout.kind() == LayoutKind::Speakers);
    let named = mains.filter_map(|layout| layout.speaker_named(name).cloned());
    named.filter(|speaker| speaker.role == Role::Main).map(|speaker| speaker.position).collect()
}

impl Layout {
    /// The speaker that has a channel and this name, in any letter case.
    pub fn speaker_named(&self, name: &str) -> Option<&Speaker> {
        let mut real = self.speakers().iter().filter(|speaker| speaker.role != Role::Imaginary);
        real.find(|speaker| speaker.name.trim().eq_ignore_ascii_case(name.trim()))
    }

    /// The speaker of this name, or else a main one whose name stands for the same place in the
    /// standard layouts, as `L` and `M+030` do. Of several, it is the nearest to `direction`.
    pub fn speaker_like(&self, name: &str, direction: Option<DVec3>) -> Option<&Speaker> {
        self.speaker_named(name).or_else(|| {
            let places = standard_places(name);
            let wanted = direction.or(places.first().copied())?.normalize_or_zero();
            let is_alias = |speaker: &&Speaker| {
                let is_among = |own: &DVec3| places.iter().any(|it| it.abs_diff_eq(*own, 1e-6));
                speaker.role == Role::Main && standard_places(&speaker.name).iter().any(is_among)
            };
            let nearness = |speaker: &Speaker| speaker.position.normalize_or_zero().dot(wanted);
            let aliases = self.speakers().iter().filter(is_alias);
            aliases.max_by(|a, b| nearness(a).total_cmp(&nearness(b)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_and_short_names_find_each_other() {
        for (layout, name, expected) in [
            ("5.1", "m+030", Some("L")),
            ("4+5+0", "Rs", Some("M-110")),
            ("22.2", "C", Some("FC")),
            ("7.1", "M+090", Some("Lss")),
            ("stereo", "C", None),
            ("ring:8:2", "L", None),
        ] {
            let layout = Layout::built_in(layout).unwrap();
            assert_eq!(layout.speaker_like(name, None).map(|it| it.name.as_str()), expected);
        }
    }
}
