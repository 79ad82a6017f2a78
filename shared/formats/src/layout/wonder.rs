//! WONDER's speaker arrays: straight segments, each with a speaker on both of its ends.

use periphon_engine::{DVec3, Layout};

use super::import::{Draft, numbered};
use crate::FileError;
use crate::xml::Element;

pub(super) fn read(root: Element<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    for segment in root.children().filter(|child| child.is("segment")) {
        let point = |name: &str| -> Result<DVec3, FileError> {
            let [x, y] = ["x", "y"].map(|axis| segment.number(&format!("{name}{axis}")));
            Ok(DVec3::new(x?, y?, segment.optional(&format!("{name}z"))?.unwrap_or(0.0)))
        };
        let (start, end, normal) = (point("start")?, point("end")?, point("normal")?);
        let count = segment.count("numspeak", Layout::MOST_CHANNELS)?;
        for index in 0..count {
            let position = start.lerp(end, index as f64 / (count - 1).max(1) as f64);
            let mut speaker = numbered(draft.next_channel(), position);
            speaker.normal = Some(normal);
            draft.add(speaker, Some(segment.span()))?;
        }
    }
    Ok(())
}
