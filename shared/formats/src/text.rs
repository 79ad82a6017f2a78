//! Text as people save it. Every text format is decoded here, and nowhere else.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;

use crate::{FileError, Place};

/// The largest text file that is read, in bytes.
const MAX_TEXT_BYTES: u64 = 64 << 20;

/// A decoded text file, with `\n` for line ends and no byte-order mark.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub(crate) file: PathBuf,
    pub(crate) content: Arc<str>,
    /// Says which code page was guessed, if one was.
    pub(crate) warning: Option<FileError>,
}

impl Text {
    pub(crate) fn read(path: &Path) -> Result<Self, FileError> {
        Self::decode(path, &crate::disk::read(path, MAX_TEXT_BYTES)?)
    }

    /// Takes UTF-8, and UTF-16 and UTF-32 in either byte order. Anything else is read in the
    /// code page that XML declares, or else in the likeliest one, with a warning.
    pub(crate) fn decode(file: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        Self::decode_up_to(file, bytes, MAX_TEXT_BYTES)
    }

    pub(crate) fn decode_up_to(file: &Path, bytes: &[u8], limit: u64) -> Result<Self, FileError> {
        if bytes.len() as u64 > limit {
            return Err(crate::disk::too_large(file, limit));
        }
        let mut guess = None;
        let decoded = match bytes {
            [0xFF, 0xFE, 0, 0, ..] => utf32(bytes, u32::from_le_bytes),
            [0, 0, 0xFE, 0xFF, ..] => utf32(bytes, u32::from_be_bytes),
            [0xFF, 0xFE, ..] | [1..=127, 0, ..] => utf16(bytes, u16::from_le_bytes),
            [0xFE, 0xFF, ..] | [0, 1..=127, ..] => utf16(bytes, u16::from_be_bytes),
            _ if is_meant_as_utf8(bytes) => String::from_utf8(bytes.to_vec())
                .map_err(|_| String::from_utf8_lossy(bytes).into_owned()),
            _ => {
                let encoding = declared(bytes).unwrap_or_else(|| *guess.insert(likeliest(bytes)));
                let (text, has_errors) = encoding.decode_without_bom_handling(bytes);
                if has_errors { Err(text.into()) } else { Ok(text.into()) }
            }
        };
        let (Ok(raw) | Err(raw)) = &decoded;
        // DOS programs end a file with a substitute character.
        let content = raw.trim_start_matches('\u{FEFF}').trim_end_matches('\u{1A}');
        if content.contains('\0') {
            return Err(FileError::new(file, "this is not a text file")
                .with_remedy("check that this is the file you meant"));
        }
        let content = content.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
        // XML allows nothing before its declaration.
        let trimmed = Some(content.trim_start()).filter(|rest| rest.starts_with("<?xml"));
        let content = trimmed.unwrap_or(&content).into();
        let mut text = Self { file: file.to_owned(), content, warning: None };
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
        if let Some(encoding) = guess {
            let start = text.content.find(|character: char| !character.is_ascii());
            let cause = format!("the file is not Unicode, and is read as {}", encoding.name());
            let warning = text.error(start.map(|start| start..start + 1), cause);
            text.warning = Some(warning.with_remedy("if names look wrong, save it as UTF-8"));
        }
        Ok(text)
    }

    /// Where the files that it names are looked for.
    pub(crate) fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(Path::new(""))
    }

    /// The file's name without its extension.
    pub(crate) fn stem(&self) -> String {
        self.file.file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// A line, counted from 1.
    pub(crate) fn line_span(&self, line: usize) -> Range<usize> {
        let mut lines = self.content.split('\n').map(str::len);
        let start: usize = lines.by_ref().take(line.saturating_sub(1)).map(|it| it + 1).sum();
        start..start + lines.next().unwrap_or(0)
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

/// Whether it is valid UTF-8, or mostly so. Text in a code page seldom holds a valid sequence.
fn is_meant_as_utf8(bytes: &[u8]) -> bool {
    let (mut valid, mut invalid) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        valid += chunk.valid().bytes().filter(|byte| !byte.is_ascii()).count();
        invalid += chunk.invalid().len();
    }
    valid >= 2 * invalid
}

/// The code page in an XML declaration.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let head = bytes.trim_ascii_start().strip_prefix(b"<?xml")?.split(|&it| it == b'>').next()?;
    let label = str::from_utf8(head).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    // A file that says UTF-8 or UTF-16 and got here was saved again by another program.
    Encoding::for_label(label.as_bytes()).filter(|it| it.output_encoding() != encoding_rs::UTF_8)
}

fn likeliest(bytes: &[u8]) -> &'static Encoding {
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    detector.guess(None, Utf8Detection::Deny)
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
    fn a_code_page_is_declared_or_guessed_with_a_warning() {
        let read = |bytes: &[u8]| Text::decode(Path::new("a.toml"), bytes).unwrap();
        let guessed = read(b"x = 1\r\nname = \"B\xFChne\"");
        assert_eq!(&*guessed.content, "x = 1\nname = \"Bühne\"");
        let warning = guessed.warning.unwrap().to_string();
        assert!(
            warning.starts_with("a.toml:2:10:") && warning.contains("windows-1252"),
            "{warning}"
        );
        let declared = read(b"<?xml version='1.0' encoding='windows-1251'?><a b='\xC7\xE0\xEB'/>");
        assert!(declared.content.contains("Зал") && declared.warning.is_none());
    }

    #[test]
    fn a_stray_byte_in_unicode_is_refused_at_its_place() {
        let message = decode(&["a = \"Bühne\"\n# ".as_bytes(), b"\xFF"].concat()).unwrap_err();
        assert!(message.starts_with("a.toml:2:3:") && message.contains("UTF-8"), "{message}");
    }
}
