//! Chooses a layout's reader by content. The file's extension plays no part.

use super::import::Draft;
use super::tree::{self, Node};
use super::{Opened, ear, iem, native, spatgris, ssr, table, wonder};
use crate::FileError;
use crate::text::Text;
use crate::xml::{self, Element};

const KNOWN: &str =
    "give a layout of Periphon, IEM, SPARTA, SSR, SpatGRIS, WONDER or EAR, or a CSV table";

pub(super) fn read(text: &Text) -> Result<Opened, FileError> {
    let mut opened = read_content(text)?;
    opened.warnings.extend(text.warning.clone());
    Ok(opened)
}

fn read_content(text: &Text) -> Result<Opened, FileError> {
    let lines =
        || text.content.lines().map(str::trim).filter(|it| !it.is_empty() && !it.starts_with('#'));
    let first = lines().next().unwrap_or_default();
    let after_bracket = text.content.trim_start().strip_prefix('[').map(str::trim_start);
    let begins =
        |line: &str, starts: &[&str]| starts.iter().any(|it| line.to_lowercase().starts_with(it));
    let mut draft = Draft::new(text);
    if first.starts_with('<') {
        read_xml(text, &mut draft)?;
    } else if first.starts_with('{') || after_bracket.is_some_and(|rest| rest.starts_with('{')) {
        read_tree(&Node::root(&tree::json(text)?, text), &mut draft)?;
    } else if lines().any(|line| begins(line, &["[["])) {
        return native::read(text).map(Opened::from);
    } else if begins(first, &["---", "- ", "%yaml"])
        || first == "-"
        || lines().any(|line| begins(line, &["speakers:"]))
    {
        read_tree(&Node::root(&tree::yaml(text)?, text), &mut draft)?;
    } else if let Some(headings) = table::find_headings(text).filter(|_| !is_toml(text)) {
        table::read(&headings, &mut draft)?;
    } else if begins(first, &["//", "/*", "```"]) {
        let error =
            text.error(Some(text.line_span(1)), "the file begins with a comment or a code fence");
        return Err(error.with_remedy("remove that line"));
    } else if first.contains('=') || first.starts_with('[') {
        return native::read(text).map(Opened::from);
    } else if first.contains([',', ';', '\t']) {
        let error = text.error(None, "the table has no row of headings that names its columns");
        return Err(error.with_remedy("begin with `azimuth,elevation,distance` or `x,y,z`"));
    } else {
        return Err(text.error(None, "this is not a layout of a known kind").with_remedy(KNOWN));
    }
    draft.finish()
}

fn is_toml(text: &Text) -> bool {
    toml::de::DeTable::parse(&text.content).is_ok()
}

fn read_xml(text: &Text, draft: &mut Draft<'_>) -> Result<(), FileError> {
    let document = xml::parse(text)?;
    let root = Element::root(&document, text);
    match root.name().to_lowercase().as_str() {
        "asdf" => ssr::read(root, draft),
        "speakerarray" => wonder::read(root, draft),
        "speakersetup" => spatgris::read_rings(root, draft),
        "speaker_setup" => spatgris::read(root, draft),
        _ => {
            let cause = format!("XML that begins with <{}> is not a layout", root.name());
            Err(root.error(cause).with_remedy(KNOWN))
        }
    }
}

fn read_tree(root: &Node<'_>, draft: &mut Draft<'_>) -> Result<(), FileError> {
    let Some(list) = root.get("speakers").or_else(|| root.is_list().then(|| root.clone())) else {
        return iem::read(root, draft);
    };
    draft.name = root.text("name");
    if list.items().any(|first| first.get("x").is_some()) {
        iem::read_shown(&list, draft)
    } else {
        ear::read(&list, draft)
    }
}
