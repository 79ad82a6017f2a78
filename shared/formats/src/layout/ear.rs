//! The speakers files of the EBU ADM Renderer. Their channels count from 0.

use periphon_engine::{DVec3, Layout, Position, Role, Speaker};

use super::import::{Draft, Trim};
use super::tree::Node;
use crate::FileError;

pub(super) fn read(list: &Node<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    for it in list.items() {
        let name = it.get("names").and_then(|names| names.items().next());
        let (Some(name), Some(channel)) = (name.map(|name| name.as_text()), it.whole("channel")?)
        else {
            return Err(it.error("needs `channel` and `names`").with_remedy("add what is missing"));
        };
        let position = match it.get("position") {
            Some(at) => {
                Position::polar(at.number("az")?, at.number("el")?, at.number("r")?).point()
            }
            None => nominal(&name).ok_or_else(|| {
                it.error(format!("has no `position`, and `{name}` is no name of ITU-R BS.2051"))
                    .with_remedy("add `position: {az: 30, el: 0, r: 2}`")
            })?,
        };
        let mut speaker = Speaker::new(channel + 1, name.trim(), position);
        if speaker.name.to_uppercase().starts_with("LFE") {
            speaker.role = Role::Lfe;
        }
        speaker.chain = Trim::from_factor(it.optional("gain_linear")?.unwrap_or(1.0)).chain();
        draft.add(speaker, None)?;
    }
    Ok(())
}

/// Where the first standard layout that has this name puts it.
fn nominal(name: &str) -> Option<DVec3> {
    let standard = Layout::built_in_names().filter(|layout| layout.contains('+'));
    standard.filter_map(|layout| Layout::built_in(layout).ok()).find_map(|layout| {
        let found = layout.speakers().iter().find(|it| it.name.eq_ignore_ascii_case(name.trim()));
        found.map(|speaker| speaker.position)
    })
}
