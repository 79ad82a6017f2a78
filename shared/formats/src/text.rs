//! Text as people save it. Every text format is decoded here, and nowhere else.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::{FileError, Place};

/// The largest text file that is read, in bytes.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// A decoded text file, with `\n` for line ends and no byte-order mark.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) file: PathBuf,
    pub(crate) content: Arc<str>,
}

impl Text {
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        Self::decode(path, &crate::disk::read(path, MAX_TEXT_BYTES)?)
    }

    /// Takes UTF-8, and UTF-16 and UTF-32 in either byte order. A code page is refused, because
    /// nothing says which one it is.
    pub(crate) fn decode(file: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        let decoded = match bytes {
            [0xFF, 0xFE, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
            [0, 0, 0xFE, 0xFF, ..] => utf32(bytes, u32::from_be_bytes),
            [0xFF, 0xFE, ..] | [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
            _ => String::from_utf8(bytes.to_vec())
                .map_err(|_| String::from_utf8_lossy(bytes).into_owned()),
        };
        let (Ok(raw) | Err(raw)) = &decoded;
        // DOS programs end a file with a substitute character.
        let content = raw.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
        if content.contains('\0') {
            return Err(FileError::new(file, "this is not a text file")
                .with_remedy("check that this is the file you meant"));
        }
        let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        let text = Self { file: file.to_owned(), content: content.into() };
        if decoded.is_err() {
            let start = text.content.find(char::REPLACEMENT_CHARACTER);
            return Err(text
                .error(start.map(|start| start..start + 1), "this character is not valid Unicode")
                .with_remedy("save the file with the encoding UTF-8"));
        }
        if text.content.trim().is_empty() {
            return Err(FileError::new(file, "the file is empty")
                .with_remedy("check that it was saved or copied whole"));
        }
        Ok(text)
    }

    pub(crate) fn error(
        &self,
        span: Option<Range<usize>>,
        cause: impl std::fmt::Display,
    ) -> FileError {
        let place = span.map(|span| Place::new(self.content.clone(), span));
        FileError::new(&self.file, cause).at(place)
    }
}

/// The text, or else as much of it as can be shown.
type Decoded = Result<String, String>;

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Decoded {
    let (pairs, rest) = bytes.as_chunks();
    let characters = char::decode_utf16(pairs.iter().copied().map(unit)).map(Result::ok);
    collect(characters.chain(rest.first().map(|_| None)))
}

fn utf32(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> Decoded {
    let (words, rest) = bytes.as_chunks();
    let characters = words.iter().map(|&word| char::from_u32(unit(word)));
    collect(characters.chain(rest.first().map(|_| None)))
}

fn collect(characters: impl Iterator<Item = Option<char>>) -> Decoded {
    let mut valid = true;
    let text = characters
        .inspect(|character| valid &= character.is_some())
        .map(|character| character.unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect();
    if valid { Ok(text) } else { Err(text) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decode(bytes: &[u8]) -> Result<String, String> {
        let text = Text::decode(Path::new("a.toml"), bytes).map_err(|error| error.to_string())?;
        Ok(text.content.to_string())
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_text() {
        let clean = "name = \"Bühne 舞台 🐝\"\nx = 1\n";
        for (mark, line_end) in [("", "\r\n"), ("\u{FEFF}", "\r"), ("\u{FEFF}", "\n")] {
            let text = format!("{mark}{}", clean.replace('\n', line_end));
            let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
            let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            for bytes in [text.as_bytes(), &little, &big] {
                assert_eq!(decode(bytes).as_deref(), Ok(clean));
            }
        }
    }

    #[test]
    fn a_code_page_is_refused_at_its_first_character() {
        let message = decode(b"x = 1\r\nname = \"B\xFChne\"").unwrap_err();
        assert!(message.starts_with("a.toml:2:10:") && message.contains("UTF-8"), "{message}");
    }
}
