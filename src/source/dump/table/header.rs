//! The header row of a table: whether a line is one, and what each of its columns holds.

use super::{
    ColumnZone,
    cell::{OTHER_FIELDS, unguarded},
};
use crate::{event::Field, filter::SHORT_NAMES, text::fold};
use foldhash::HashMap;
use std::sync::LazyLock;

#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    Field(Field),
    /// A further column for a field that has one, such as `data.action.keyword`.
    Copy(Field),
    /// A whole event as JSON, as SIEMs export it.
    Raw,
    OtherFields,
    /// An object of the event as JSON, such as `data`.
    Object,
    /// The day, where another column has the time of day.
    Date,
    Unknown,
}

#[derive(Clone)]
pub struct HeaderColumn {
    pub name: String,
    pub role: Role,
    /// For a header such as `Time (UTC)`.
    pub zone: Option<ColumnZone>,
}

#[derive(Clone)]
pub struct Header {
    pub delimiter: u8,
    /// A space follows each delimiter, and is no part of the next cell.
    pub is_spaced: bool,
    /// It has the column `other_fields`, so we wrote its cells, and each means what it says.
    pub is_own_export: bool,
    pub columns: Vec<HeaderColumn>,
}

/// Names that the console's report and SIEMs use, where the event's own is not among the columns.
const OTHER_NAMES: &[(&str, Field)] = &[
    ("timestamp", Field::Time),
    ("purposeeula", Field::PurposeName),
    ("application", Field::Application),
    ("consenteduser", Field::Username),
    ("accesstype", Field::AccessName),
    ("userresponse", Field::State),
    ("eventid", Field::Id),
    ("datetime", Field::Time),
    ("eventtime", Field::Time),
    ("eventtimestamp", Field::Time),
    ("timeutc", Field::Time),
    ("timestamputc", Field::Time),
    ("timems", Field::Time),
    ("timegenerated", Field::Time),
];

/// A heading without its punctuation.
fn letters(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric(), "")
}

static BY_LETTERS: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let paths = || Field::ALL.iter().rev().map(|&field| (field.path(), field));
    let without_data =
        paths().filter_map(|(path, field)| Some((path.strip_prefix("data.")?, field)));
    let short = SHORT_NAMES
        .iter()
        .map(|short| (short.name, short.fields[0]));
    // Later ones win: `Geoip City Name` is `geoip.city_name` before it is `data.geoip_city_name`.
    let names = without_data
        .chain(paths())
        .chain(short)
        .chain(OTHER_NAMES.iter().copied());
    names.map(|(name, field)| (letters(name), field)).collect()
});

/// What exports put after a field's name: Elasticsearch's subfields, Log Analytics' types, Kibana's sorting.
const ENDINGS: [&str; 11] = [
    ".keyword",
    ".raw",
    "_s",
    "_d",
    "_g",
    "_b",
    "_t",
    "{}",
    ": descending",
    ": ascending",
    " utc",
];
/// What they put before it.
const STARTS: [&str; 11] = [
    "event",
    "result",
    "fields",
    "properties",
    "json",
    "body",
    "message",
    "attributes",
    "log",
    "doc",
    "column1",
];

/// The field that a folded header stands for, under whatever it is decorated with.
fn by_other_name(name: &str) -> Option<Field> {
    let known = |name: &str| BY_LETTERS.get(&letters(name)).copied();
    let without_unit = name.split(['(', '[']).next().unwrap_or_default().trim();
    let bare = ENDINGS.iter().fold(without_unit, |name, ending| {
        name.strip_suffix(ending).unwrap_or(name)
    });
    let inner = || {
        STARTS.iter().find_map(|start| {
            bare.trim_start_matches('_')
                .strip_prefix(start)?
                .strip_prefix(['.', '/', '_'])
        })
    };
    let from_data = || {
        bare.find(".data.")
            .or(bare.find(".geoip."))
            .map(|at| &bare[at..])
    };
    [
        Some(name),
        Some(without_unit),
        Some(bare),
        from_data(),
        inner(),
    ]
    .into_iter()
    .flatten()
    .find_map(known)
}

/// Returns the field that each name would stand for in the header of a table.
pub fn fields_named(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Option<Field>> {
    let field = |column: &HeaderColumn| match column.role {
        Role::Field(field) => Some(field),
        _ => None,
    };
    Header::named(b',', false, names.into_iter())
        .columns
        .iter()
        .map(field)
        .collect()
}

/// Finds the columns that have the name of a field's column, but for an ending that an export adds to tell them apart.
fn mark_copies(columns: &mut [HeaderColumn]) {
    const COPY_ENDINGS: [&str; 6] = [".keyword", ".raw", "{}", ".1", "_1", ":1"];
    let stem = |column: &HeaderColumn| {
        let name = fold(&column.name);
        COPY_ENDINGS
            .iter()
            .find_map(|ending| name.strip_suffix(ending))
            .unwrap_or(&name)
            .to_owned()
    };
    let mut fields_by_stem = HashMap::default();
    for column in columns.iter_mut() {
        if let Role::Field(field) = column.role
            && fields_by_stem.insert(stem(column), field).is_some()
        {
            column.role = Role::Copy(field);
        }
    }
    for column in columns
        .iter_mut()
        .filter(|column| column.role == Role::Unknown)
    {
        if let Some(&field) = fields_by_stem.get(&stem(column)) {
            column.role = Role::Copy(field);
        }
    }
}

impl Header {
    /// The header that `line` is, under whichever delimiter gives the most known columns.
    pub fn of(line: &[u8]) -> Option<Self> {
        // A parser is slow to make, and a damaged table asks this of every row.
        let pieces = line
            .split(|byte| b"|\t;,".contains(byte))
            .map(String::from_utf8_lossy);
        if Self::named(b',', false, pieces).weight() == 0 {
            return None;
        }
        let split = |delimiter: u8| {
            let mut reader = csv::ReaderBuilder::new()
                .delimiter(delimiter)
                .has_headers(false)
                .from_reader(line);
            let names = reader.byte_records().next()?.ok()?;
            let is_spaced = names.iter().skip(1).all(|name| name.starts_with(b" "));
            Some(Self::named(
                delimiter,
                is_spaced,
                names.iter().map(String::from_utf8_lossy),
            ))
        };
        let headers = b"|\t;,"
            .iter()
            .filter(|delimiter| line.contains(delimiter))
            .filter_map(|&delimiter| split(delimiter));
        headers
            .max_by_key(Self::weight)
            .filter(|header| header.weight() >= 2)
    }

    /// The header for a `row` that has a whole event in one cell, whatever the columns are called. The line `above`
    /// it names them, if there is one.
    pub fn over_row_with_event(above: Option<&[u8]>, row: &[u8]) -> Option<Self> {
        // JSON in quotes with its own doubled, Python's repr, and JSON or gzip in base64.
        let starts: [&[u8]; 8] = [
            b"\"{\"\"", b"\"{\\\"", b"\"{ ", b"\"{'", b"eyJ", b"\"eyJ", b"H4sI", b"\"H4sI",
        ];
        // A line that starts with `"{\"` is a string of JSON, not a row.
        let is_at_cell = |at: usize| match at.checked_sub(1) {
            Some(before) => b",;\t|".contains(&row[before]),
            None => !row.starts_with(b"\"{\\"),
        };
        let in_cell = starts
            .iter()
            .flat_map(|start| memchr::memmem::find_iter(row, start))
            .filter(|&at| is_at_cell(at))
            .min();
        let with_prefix = || {
            memchr::memmem::find(row, b"{\"\"")
                .and_then(|at| memchr::memrchr(b'"', &row[..at]))
                .filter(|&at| is_at_cell(at))
        };
        let at = in_cell
            .or_else(with_prefix)
            .or(row.ends_with(b"\"{").then(|| row.len() - 2))?;
        let in_header =
            above.and_then(|above| above.iter().copied().find(|byte| b",;\t|".contains(byte)));
        let delimiter = at
            .checked_sub(1)
            .map(|before| row[before])
            .or(in_header)
            .unwrap_or(b',');
        if above.is_none() && at == 0 && row[0] != b'"' {
            return None;
        }
        let mut reader = csv::ReaderBuilder::new()
            .delimiter(delimiter)
            .has_headers(false)
            .from_reader(above.unwrap_or(row));
        let cells = reader.byte_records().next()?.ok()?;
        let name = |(number, cell)| {
            if above.is_some() {
                String::from_utf8_lossy(cell).into_owned()
            } else {
                format!("column {}", number + 1)
            }
        };
        Some(Self::named(
            delimiter,
            false,
            cells.iter().enumerate().map(name),
        ))
    }

    pub fn has_time(&self) -> bool {
        self.columns
            .iter()
            .any(|column| matches!(column.role, Role::Field(Field::Time) | Role::OtherFields))
    }

    /// A sentence that names the headers, if none of them is understood as the time.
    pub fn missing_time(&self) -> Option<String> {
        const MAX_NAMED: usize = 30;
        let names: Vec<String> = self
            .columns
            .iter()
            .take(MAX_NAMED)
            .map(|column| format!("`{}`", crate::text::one_line(&column.name, 40)))
            .collect();
        (!self.has_time()).then(|| format!("no column is understood as the time, so no state can be worked out: rename one of {} to `time`", names.join(", ")))
    }

    fn named(delimiter: u8, is_spaced: bool, names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let heading = |name: &str| {
            let name = unguarded(name.trim_matches(|letter: char| {
                letter.is_whitespace() || ['\u{feff}', '"'].contains(&letter)
            }));
            let name = name.strip_prefix("_source.").unwrap_or(name);
            let role = match &*fold(name) {
                "_raw" | "_source" | "message" | "body" => Role::Raw,
                "data" | "geoip" | "@metadata" => Role::Object,
                folded if folded.replace(' ', "_") == OTHER_FIELDS => Role::OtherFields,
                folded => Field::named(folded).map_or(Role::Unknown, Role::Field),
            };
            HeaderColumn {
                name: name.into(),
                role,
                zone: ColumnZone::in_header(name),
            }
        };
        let mut columns: Vec<HeaderColumn> = names.map(|name| heading(name.as_ref())).collect();
        for index in 0..columns.len() {
            let other = (columns[index].role == Role::Unknown)
                .then(|| by_other_name(&fold(&columns[index].name)))
                .flatten();
            if let Some(field) = other.filter(|&field| {
                columns
                    .iter()
                    .all(|column| column.role != Role::Field(field))
            }) {
                columns[index].role = Role::Field(field);
            }
        }
        mark_copies(&mut columns);
        let has_time = columns
            .iter()
            .any(|column| column.role == Role::Field(Field::Time));
        let is_date = |column: &&mut HeaderColumn| {
            ["date", "eventdate"].contains(&&*letters(
                fold(&column.name)
                    .split(['(', '['])
                    .next()
                    .unwrap_or_default(),
            ))
        };
        if let Some(date) = columns.iter_mut().find(is_date) {
            date.role = if has_time {
                Role::Date
            } else {
                Role::Field(Field::Time)
            };
        }
        let is_own_export = columns
            .iter()
            .any(|column| column.role == Role::OtherFields);
        Self {
            delimiter,
            is_spaced,
            is_own_export,
            columns,
        }
    }

    /// Whether `line` could start a row of this table, and is no header itself. Values such as `user`
    /// and `country` give a row some weight too.
    pub fn could_head(&self, line: &[u8]) -> bool {
        line.contains(&self.delimiter)
            && Self::of(line).is_none_or(|other| other.weight() * 2 < self.weight())
    }

    fn weight(&self) -> usize {
        let weight = |column: &HeaderColumn| match column.role {
            Role::Unknown | Role::Date | Role::Copy(_) => 0,
            Role::Raw if column.name.starts_with('_') => 2,
            _ => 1,
        };
        self.columns.iter().map(weight).sum()
    }
}
