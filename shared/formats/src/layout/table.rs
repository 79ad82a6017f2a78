//! CSV and TSV, as a spreadsheet saves them.

use std::ops::Range;

use csv::{ReaderBuilder, StringRecord, Trim as Spaces};
use periphon_engine::{DVec3, Layout, Position, Role, Speaker};

use super::columns::{Column, Field};
use super::import::{self, Draft, Trim, numbered};
use crate::text::Text;
use crate::{FileError, number};

const DELIMITERS: [u8; 4] = *b"\t;,|";
/// How many rows of titles and notes may stand above the headings.
const MAX_ROWS_ABOVE: usize = 50;
/// A spreadsheet runs a cell that begins with one of these as a formula, unless `'` goes before.
const FORMULA_STARTS: [char; 6] = ['=', '+', '-', '@', '\t', '\r'];

/// The row of headings.
pub(super) struct Headings {
    delimiter: u8,
    row: usize,
    cells: StringRecord,
    columns: Vec<Option<Column>>,
}

fn rows(text: &Text, delimiter: u8) -> impl Iterator<Item = StringRecord> {
    let mut builder = ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(Spaces::All);
    builder.from_reader(text.content.as_bytes()).into_records().map_while(Result::ok)
}

/// The first row that names the columns of a position.
pub(super) fn find_headings(text: &Text) -> Option<Headings> {
    let candidates = DELIMITERS.into_iter().filter_map(|delimiter| {
        rows(text, delimiter).take(MAX_ROWS_ABOVE).enumerate().find_map(|(row, cells)| {
            let columns = cells.iter().map(Column::from_heading).collect();
            let headings = Headings { delimiter, row, cells, columns };
            let is_whole = |it: &Column| it.field == Field::Azimuth && it.scale.is_some();
            let is_polar = headings.has(Field::Azimuth)
                && (headings.known() > 1 || headings.columns.iter().flatten().any(is_whole));
            (is_polar || headings.is_cartesian()).then_some(headings)
        })
    });
    candidates.max_by_key(Headings::known)
}

impl Headings {
    fn known(&self) -> usize {
        self.columns.iter().flatten().count()
    }

    fn index(&self, field: Field) -> Option<usize> {
        self.columns.iter().position(|column| column.is_some_and(|it| it.field == field))
    }

    fn has(&self, field: Field) -> bool {
        self.index(field).is_some()
    }

    fn is_cartesian(&self) -> bool {
        self.has(Field::Position(0)) && self.has(Field::Position(1))
    }

    fn check(&self, draft: &mut Draft<'_>) -> Result<(), FileError> {
        let span = Some(span(draft.text, &self.cells));
        for (index, (heading, column)) in self.cells.iter().zip(&self.columns).enumerate() {
            let refuse = |cause: &str, remedy: &str| {
                let cause = format!("the column `{heading}` {cause}");
                Err(draft.text.error(span.clone(), cause).with_remedy(remedy))
            };
            match column {
                None if heading.is_empty() => {}
                None => draft.warn(span.clone(), format!("the column `{heading}` is not used")),
                Some(Column { scale: None, .. }) => {
                    let remedy = "name one, as in gain_db, gain_linear, delay_ms or distance_m";
                    return refuse("has no unit that is known", remedy);
                }
                Some(column) if self.index(column.field) != Some(index) => {
                    return refuse(
                        "says the same as an earlier one",
                        "remove or rename one of them",
                    );
                }
                Some(_) => {}
            }
        }
        Ok(())
    }
}

fn span(text: &Text, cells: &StringRecord) -> Range<usize> {
    let start = cells.position().map_or(0, |position| position.byte() as usize);
    let rest = text.content.get(start..).unwrap_or_default();
    let line = rest.trim_start_matches('\n');
    let start = start + rest.len() - line.len();
    start..start + line.find('\n').unwrap_or(line.len())
}

pub(super) fn read(headings: &Headings, draft: &mut Draft<'_>) -> Result<(), FileError> {
    headings.check(draft)?;
    let text = draft.text;
    for cells in rows(text, headings.delimiter).skip(headings.row + 1) {
        let is_comment = cells.get(0).is_some_and(|first| first.starts_with('#'))
            && cells.iter().skip(1).all(|cell| number::parse(cell, true).is_none());
        if !(is_comment || cells.iter().all(str::is_empty) || cells == headings.cells) {
            let row = Row { headings, cells: &cells, text };
            draft.add(row.speaker(draft.next_channel())?, Some(span(text, &cells)))?;
        }
    }
    Ok(())
}

struct Row<'a> {
    headings: &'a Headings,
    cells: &'a StringRecord,
    text: &'a Text,
}

impl Row<'_> {
    fn speaker(&self, next_channel: usize) -> Result<Speaker, FileError> {
        if self.cells.iter().skip(self.headings.columns.len()).any(|cell| !cell.is_empty()) {
            let error = self.error("the row has more cells than there are headings".into());
            return Err(error.with_remedy("write decimals with a point, and put names in quotes"));
        }
        let position = if self.headings.is_cartesian() {
            let [x, y, z] = [0, 1, 2].map(Field::Position);
            DVec3::new(self.required(x)?, self.required(y)?, self.number(z)?.unwrap_or(0.0))
        } else {
            let elevation = self.number(Field::Elevation)?.unwrap_or(0.0);
            let distance = self.number(Field::Distance)?.unwrap_or(1.0);
            Position::polar(self.required(Field::Azimuth)?, elevation, distance).point()
        };
        let whole = |cell: &str| number::parse(cell, false).filter(|it| it.fract() == 0.0);
        let channel = self.read(Field::Channel, whole, "a whole number")?;
        let mut speaker = numbered(channel.map_or(next_channel, |it| it as usize), position);
        let role = self.read(Field::Role, import::role, "main, lfe, sub or imaginary")?;
        speaker.role = role.unwrap_or_default();
        if self.switch(Field::Imaginary)? || speaker.role == Role::Imaginary {
            (speaker.role, speaker.name) = (Role::Imaginary, "imaginary".into());
        }
        if let Some(name) = self.cell(Field::Name) {
            speaker.name =
                name.strip_prefix('\'').filter(|it| is_formula(it)).unwrap_or(name).into();
        }
        let [x, y, z] = [0, 1, 2].map(|axis| self.number(Field::Normal(axis)));
        let normal = [x?, y?, z?];
        let is_given = normal.iter().any(Option::is_some);
        speaker.normal = is_given.then(|| normal.map(Option::unwrap_or_default).into());
        let mut trim = Trim::from_factor(self.number(Field::GainFactor)?.unwrap_or(1.0));
        trim.gain_db += self.number(Field::GainDb)?.unwrap_or(0.0);
        trim.is_inverted ^= self.switch(Field::Inverted)?;
        trim.delay_ms = self.number(Field::Delay)?.unwrap_or(0.0);
        trim.highpass_hz = self.number(Field::Highpass)?.unwrap_or(0.0);
        speaker.chain = trim.chain();
        Ok(speaker)
    }

    fn cell(&self, field: Field) -> Option<&str> {
        self.cells.get(self.headings.index(field)?).filter(|cell| !cell.is_empty())
    }

    fn heading(&self, field: Field) -> &str {
        self.headings.index(field).and_then(|it| self.headings.cells.get(it)).unwrap_or_default()
    }

    fn read<T>(
        &self,
        field: Field,
        parse: impl Fn(&str) -> Option<T>,
        wanted: &str,
    ) -> Result<Option<T>, FileError> {
        let Some(cell) = self.cell(field) else { return Ok(None) };
        let wrong =
            || self.error(format!("`{cell}` does not fit the column `{}`", self.heading(field)));
        parse(cell).map(Some).ok_or_else(|| wrong().with_remedy(format!("give {wanted}")))
    }

    fn switch(&self, field: Field) -> Result<bool, FileError> {
        Ok(self.read(field, number::switch, "true or false")?.unwrap_or(false))
    }

    /// A unit in the cell counts before that of the heading.
    fn number(&self, field: Field) -> Result<Option<f64>, FileError> {
        let parse = |cell: &str| {
            let digits = cell.trim_end_matches(|it: char| it.is_alphabetic() || it == '°');
            let scale = match cell[digits.len()..].to_lowercase().as_str() {
                "" => self.headings.columns[self.headings.index(field)?]?.scale,
                unit => field.scale(unit),
            };
            Some(number::parse(digits, self.headings.delimiter != b',')? * scale?)
        };
        self.read(field, parse, "a number, as in -1.5")
    }

    fn required(&self, field: Field) -> Result<f64, FileError> {
        self.number(field)?.ok_or_else(|| {
            self.error(format!("the row has nothing in the column `{}`", self.heading(field)))
                .with_remedy("fill it in, or remove the row if it is no speaker")
        })
    }

    fn error(&self, cause: String) -> FileError {
        self.text.error(Some(span(self.text, self.cells)), cause)
    }
}

fn is_formula(name: &str) -> bool {
    name.trim_start_matches('\'').starts_with(FORMULA_STARTS)
}

/// Columns that no speaker needs are left out.
pub(super) fn write(layout: &Layout, delimiter: u8) -> String {
    const HEADINGS: &str =
        "channel name role x y z normal_x normal_y normal_z gain_db inverted delay_ms highpass_hz";
    let cells = |speaker: &Speaker| -> Vec<String> {
        let number = |value: f64| super::tidy(value).to_string();
        let unless_zero = |value: f64| if value == 0.0 { String::new() } else { number(value) };
        let (trim, _) = Trim::of(&speaker.chain);
        let quote = if is_formula(&speaker.name) { "'" } else { "" };
        let role = format!("{:?}", speaker.role).to_lowercase();
        let normal = |axis| speaker.normal.map_or(String::new(), |it| number(it.to_array()[axis]));
        [unless_zero(speaker.channel as f64), format!("{quote}{}", speaker.name), role]
            .into_iter()
            .chain(speaker.position.to_array().map(number))
            .chain([0, 1, 2].map(normal))
            .chain([trim.gain_db, u8::from(trim.is_inverted).into()].map(unless_zero))
            .chain([trim.delay_ms, trim.highpass_hz].map(unless_zero))
            .collect()
    };
    let mut rows = vec![HEADINGS.split(' ').map(String::from).collect::<Vec<_>>()];
    rows.extend(layout.speakers().iter().map(cells));
    let used: Vec<usize> =
        (0..rows[0].len()).filter(|&at| rows[1..].iter().any(|row| !row[at].is_empty())).collect();
    let mut writer = csv::WriterBuilder::new().delimiter(delimiter).from_writer(Vec::new());
    for row in &rows {
        writer.write_record(used.iter().map(|&at| &row[at])).expect("memory takes every row");
    }
    let text = String::from_utf8_lossy(&writer.into_inner().unwrap_or_default()).into_owned();
    // Without the mark, Excel takes the file for the computer's own code page.
    if text.is_ascii() { text } else { format!("\u{FEFF}{text}") }
}
