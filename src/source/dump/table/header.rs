//! The header row of a table: whether a line is one, and what each of its columns holds.

use super::cell::{OTHER_FIELDS, unguarded};
use crate::{event::Field, filter::SHORT_NAMES, text::fold};
use foldhash::HashMap;
use std::sync::LazyLock;

#[derive(Debug, Clone, PartialEq)]
pub enum Role {
    Field(Field),
    /// A whole event as JSON, as SIEMs export it.
    Raw,
    OtherFields,
    /// An object of the event as JSON, such as `data`.
    Object,
    Unknown,
}

#[derive(Clone)]
pub struct Heading {
    pub name: String,
    pub role: Role,
}

#[derive(Clone)]
pub struct Header {
    pub delimiter: u8,
    /// A space follows each delimiter, and is no part of the next cell.
    pub is_spaced: bool,
    pub columns: Vec<Heading>,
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
];

/// A heading without its punctuation, and without any unit in brackets.
fn letters(name: &str) -> String {
    name.split('(').next().unwrap_or_default().replace(|letter: char| !letter.is_alphanumeric(), "")
}

static BY_LETTERS: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let paths = || Field::ALL.iter().rev().map(|&field| (field.path(), field));
    let without_data = paths().filter_map(|(path, field)| Some((path.strip_prefix("data.")?, field)));
    let short = SHORT_NAMES.iter().map(|short| (short.name, short.fields[0]));
    // Later ones win: `Geoip City Name` is `geoip.city_name` before it is `data.geoip_city_name`.
    let names = without_data.chain(paths()).chain(short).chain(OTHER_NAMES.iter().copied());
    names.map(|(name, field)| (letters(name), field)).collect()
});

fn by_other_name(name: &str) -> Option<Field> {
    BY_LETTERS.get(&letters(name)).copied()
}

impl Header {
    /// The header that `line` is, under whichever delimiter gives the most known columns.
    pub fn of(line: &[u8]) -> Option<Self> {
        // A parser is slow to make, and a damaged table asks this of every row.
        let pieces = line.split(|byte| b"|\t;,".contains(byte)).map(String::from_utf8_lossy);
        if Self::named(b',', false, pieces).weight() == 0 {
            return None;
        }
        let split = |delimiter: u8| {
            let mut reader =
                csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).from_reader(line);
            let names = reader.byte_records().next()?.ok()?;
            let is_spaced = names.iter().skip(1).all(|name| name.starts_with(b" "));
            Some(Self::named(delimiter, is_spaced, names.iter().map(String::from_utf8_lossy)))
        };
        let headers = b"|\t;,"
            .iter()
            .filter(|delimiter| line.contains(delimiter))
            .filter_map(|&delimiter| split(delimiter));
        headers.max_by_key(Self::weight).filter(|header| header.weight() >= 2)
    }

    fn named(delimiter: u8, is_spaced: bool, names: impl Iterator<Item = impl AsRef<str>>) -> Self {
        let heading = |name: &str| {
            let name =
                unguarded(name.trim_matches(|letter: char| {
                    letter.is_whitespace() || ['\u{feff}', '"'].contains(&letter)
                }));
            let name = name.strip_prefix("_source.").unwrap_or(name);
            let role = match &*fold(name) {
                "_raw" | "_source" | "message" | "body" => Role::Raw,
                "data" | "geoip" | "@metadata" => Role::Object,
                folded if folded.replace(' ', "_") == OTHER_FIELDS => Role::OtherFields,
                folded => Field::named(folded).map_or(Role::Unknown, Role::Field),
            };
            Heading { name: name.into(), role }
        };
        let mut columns: Vec<Heading> = names.map(|name| heading(name.as_ref())).collect();
        for index in 0..columns.len() {
            let other = (columns[index].role == Role::Unknown)
                .then(|| by_other_name(&fold(&columns[index].name)))
                .flatten();
            if let Some(field) =
                other.filter(|&field| columns.iter().all(|column| column.role != Role::Field(field)))
            {
                columns[index].role = Role::Field(field);
            }
        }
        Self { delimiter, is_spaced, columns }
    }

    /// Whether `line` could start a row of this table, and is no header itself. Values such as `user`
    /// and `country` give a row some weight too.
    pub fn could_head(&self, line: &[u8]) -> bool {
        line.contains(&self.delimiter)
            && Self::of(line).is_none_or(|other| other.weight() * 2 < self.weight())
    }

    fn weight(&self) -> usize {
        let weight = |column: &Heading| match column.role {
            Role::Unknown => 0,
            Role::Raw if column.name.starts_with('_') => 2,
            _ => 1,
        };
        self.columns.iter().map(weight).sum()
    }
}
