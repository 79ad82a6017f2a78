//! The mistakes that a layout can have.

use super::{Layout, Role, Speaker};

/// Two speakers closer than a millimetre are a mistake.
const SAME_PLACE: f64 = 1e-3;
/// In metres.
const FURTHEST: f64 = 10_000.0;

/// Why there is no such [`Layout`].
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum LayoutError {
    /// No built-in layout has the name.
    #[error("there is no built-in layout `{name}`{}", .nearest.map(|it| format!("; did you mean `{it}`?")).unwrap_or_default())]
    UnknownName {
        /// What was asked for.
        name: String,
        /// A similar name, if there is one.
        nearest: Option<&'static str>,
    },
    /// A `ring` or `line` has wrong numbers.
    #[error(
        "`{name}` must be written {form}, with 1 to {} speakers and a length in metres above 0, as in `{example}`",
        Layout::MOST_CHANNELS
    )]
    BadArray {
        /// What was asked for.
        name: String,
        /// The pattern of such names.
        form: &'static str,
        /// One that works.
        example: &'static str,
    },
    /// Nothing could play an object.
    #[error("the layout has no main speaker; it needs at least one")]
    NoMainSpeaker,
    /// It has more than [`Layout::MOST_CHANNELS`].
    #[error("the layout has {0} speakers; the most is {most}", most = Layout::MOST_CHANNELS)]
    TooManySpeakers(usize),
    /// One speaker is wrong, alone or beside an earlier one.
    #[error("speaker `{name}` {problem}")]
    Speaker {
        /// Its index in the list that was given, from 0.
        index: usize,
        /// Its name.
        name: String,
        /// What is wrong and what to do, as the rest of a sentence.
        problem: String,
    },
}

pub(super) fn speakers(speakers: &[Speaker]) -> Result<(), LayoutError> {
    if speakers.len() > Layout::MOST_CHANNELS {
        return Err(LayoutError::TooManySpeakers(speakers.len()));
    }
    for (index, speaker) in speakers.iter().enumerate() {
        let clash = || speakers[..index].iter().find_map(|earlier| clash(speaker, earlier));
        if let Some(problem) = problem(speaker).or_else(clash) {
            return Err(LayoutError::Speaker { index, name: speaker.name.clone(), problem });
        }
    }
    let has_main = speakers.iter().any(|speaker| speaker.role == Role::Main);
    if has_main { Ok(()) } else { Err(LayoutError::NoMainSpeaker) }
}

fn problem(speaker: &Speaker) -> Option<String> {
    let (channel, most) = (speaker.channel, Layout::MOST_CHANNELS);
    if speaker.role != Role::Imaginary && !(1..=most).contains(&channel) {
        Some(format!("has channel {channel}; channels count from 1 to {most}"))
    } else if !speaker.position.is_finite() || speaker.position.length() > FURTHEST {
        Some(format!("needs a position within {FURTHEST} m of the centre"))
    } else if speaker.normal.is_some_and(|normal| normal.try_normalize().is_none()) {
        Some("has a normal that points nowhere; give it a direction or leave it out".into())
    } else {
        None
    }
}

fn clash(speaker: &Speaker, earlier: &Speaker) -> Option<String> {
    let roles = [speaker.role, earlier.role];
    let other = &earlier.name;
    if !roles.contains(&Role::Imaginary) && speaker.channel == earlier.channel {
        Some(format!("uses channel {}, as `{other}` does; give each its own", speaker.channel))
    } else if roles == [Role::Main; 2] && speaker.position.distance(earlier.position) < SAME_PLACE {
        Some(format!("is in the same place as `{other}`; move or remove one of them"))
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use glam::DVec3;

    use super::*;

    #[test]
    fn each_mistake_is_named() {
        for (second, words) in [
            (Speaker::new(1, "B", DVec3::X), "`B` uses channel 1, as `A` does"),
            (Speaker::new(2, "B", DVec3::Y), "`B` is in the same place as `A`"),
            (Speaker::new(0, "B", DVec3::X), "channels count from 1"),
            (Speaker::new(2, "B", DVec3::NAN), "needs a position"),
            (
                Speaker { normal: Some(DVec3::ZERO), ..Speaker::new(2, "B", DVec3::X) },
                "points nowhere",
            ),
        ] {
            let error =
                Layout::new("room", vec![Speaker::new(1, "A", DVec3::Y), second]).unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
        }
        assert_eq!(Layout::new("room", Vec::new()), Err(LayoutError::NoMainSpeaker));
    }
}
