//! Decides from its name what each column of a table holds.
//!
//! A column that has a field's exact name always gets that field. The looser matches, which ignore punctuation and
//! whatever exports add to a name, only fill the fields that are still without a column.

use super::{
    cell::{OTHER_FIELDS, unguarded},
    zone::ColumnZone,
};
use crate::{event::Field, filter::SHORT_NAMES, text::fold};
use foldhash::HashMap;
use std::sync::LazyLock;

/// The names that Verify's console report and SIEMs use for fields, without punctuation.
const ALIASES: &[(&str, Field)] = &[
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

/// What exports put after a field's name: Elasticsearch's subfields, Log Analytics' types and Kibana's sort order.
const NAME_SUFFIXES: [&str; 11] = [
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
/// What exports put before a field's name, followed by a dot, a slash or an underscore.
const NAME_PREFIXES: [&str; 11] = [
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
/// What exports put after the name of a second column for the same field.
const COPY_SUFFIXES: [&str; 6] = [".keyword", ".raw", "{}", ".1", "_1", ":1"];

/// Every name of every field, without punctuation.
static FIELDS_BY_NAME: LazyLock<HashMap<String, Field>> = LazyLock::new(|| {
    let paths = Field::ALL.iter().rev().map(|&field| (field.path(), field));
    let paths_within_data = paths
        .clone()
        .filter_map(|(path, field)| Some((path.strip_prefix("data.")?, field)));
    let short_names = SHORT_NAMES
        .iter()
        .map(|short| (short.name, short.fields[0]));

    // Later entries win: `Geoip City Name` is `geoip.city_name`, and not `data.geoip_city_name`.
    paths_within_data
        .chain(paths)
        .chain(short_names)
        .chain(ALIASES.iter().copied())
        .map(|(name, field)| (strip_punctuation(name), field))
        .collect()
});

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Role {
    /// A documented field of the event.
    Field(Field),
    /// A further column for a field that already has one, such as `data.action.keyword`.
    Copy(Field),
    /// A whole event as JSON, as SIEMs export it.
    Raw,
    /// The JSON in which our exports keep whatever the other columns cannot reproduce.
    OtherFields,
    /// An object of the event as JSON, such as `data`.
    Object,
    /// The day, where another column has the time of day.
    Date,
    Unknown,
}

impl Role {
    /// Returns the field that the column holds, whether it is the first column for that field or a copy.
    pub fn field(self) -> Option<Field> {
        match self {
            Self::Field(field) | Self::Copy(field) => Some(field),
            _ => None,
        }
    }
}

/// One column of a table, as its header describes it.
#[derive(Clone)]
pub struct HeaderColumn {
    pub name: String,
    pub role: Role,
    /// The zone in a name such as `Time (UTC)`.
    pub zone: Option<ColumnZone>,
}

impl HeaderColumn {
    /// Cleans up `name`, and assigns a role if the name matches exactly, apart from case.
    fn from_exact_name(name: &str) -> Self {
        let is_padding = |char: char| char.is_whitespace() || ['\u{feff}', '"'].contains(&char);
        let name = unguarded(name.trim_matches(is_padding));
        let name = name.strip_prefix("_source.").unwrap_or(name);

        let role = match &*fold(name) {
            "_raw" | "_source" | "message" | "body" => Role::Raw,
            "data" | "geoip" | "@metadata" => Role::Object,
            folded if folded.replace(' ', "_") == OTHER_FIELDS => Role::OtherFields,
            folded => Field::from_name(folded).map_or(Role::Unknown, Role::Field),
        };
        Self {
            name: name.into(),
            role,
            zone: ColumnZone::from_header(name),
        }
    }

    fn is_named_date(&self) -> bool {
        let name = strip_punctuation(strip_unit(&fold(&self.name)));
        name == "date" || name == "eventdate"
    }

    /// Returns the case-folded name, without a suffix that marks a copy.
    fn stem(&self) -> String {
        let name = fold(&self.name);
        COPY_SUFFIXES
            .iter()
            .find_map(|suffix| name.strip_suffix(suffix))
            .unwrap_or(&name)
            .to_owned()
    }
}

/// Returns a column, with its role, for each of the names in a header.
pub fn columns_named(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<HeaderColumn> {
    let mut columns: Vec<HeaderColumn> = names
        .into_iter()
        .map(|name| HeaderColumn::from_exact_name(name.as_ref()))
        .collect();
    assign_loose_matches(&mut columns);
    mark_copies(&mut columns);
    assign_date(&mut columns);
    columns
}

/// Returns the field that each name would stand for in the header of a table. A copy of a column stands for none.
pub fn fields_named(names: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<Option<Field>> {
    columns_named(names)
        .iter()
        .map(|column| match column.role {
            Role::Field(field) => Some(field),
            _ => None,
        })
        .collect()
}

/// Returns whether any of `columns` has `role`.
pub fn has_role(columns: &[HeaderColumn], role: Role) -> bool {
    columns.iter().any(|column| column.role == role)
}

/// Gives each unknown column the field that its name loosely matches, unless another column has that field.
fn assign_loose_matches(columns: &mut [HeaderColumn]) {
    for index in 0..columns.len() {
        if columns[index].role == Role::Unknown
            && let Some(field) = match_loosely(&fold(&columns[index].name))
            && !has_role(columns, Role::Field(field))
        {
            columns[index].role = Role::Field(field);
        }
    }
}

/// Marks the columns that have the name of a field's column, apart from a suffix that tells the two apart.
fn mark_copies(columns: &mut [HeaderColumn]) {
    let mut fields_by_stem = HashMap::default();
    for column in &mut *columns {
        if let Role::Field(field) = column.role
            && fields_by_stem.insert(column.stem(), field).is_some()
        {
            column.role = Role::Copy(field);
        }
    }

    for column in columns {
        if column.role == Role::Unknown
            && let Some(&field) = fields_by_stem.get(&column.stem())
        {
            column.role = Role::Copy(field);
        }
    }
}

/// Makes a column called `date` the day of the time column, or the time itself if there is no such column.
fn assign_date(columns: &mut [HeaderColumn]) {
    let role = if has_role(columns, Role::Field(Field::Time)) {
        Role::Date
    } else {
        Role::Field(Field::Time)
    };
    if let Some(column) = columns.iter_mut().find(|column| column.is_named_date()) {
        column.role = role;
    }
}

/// Returns the field that a case-folded name stands for, removing more and more of what an export may have added.
fn match_loosely(name: &str) -> Option<Field> {
    let without_unit = strip_unit(name).trim();
    let mut bare = without_unit;
    for suffix in NAME_SUFFIXES {
        bare = bare.strip_suffix(suffix).unwrap_or(bare);
    }
    let path_start = bare.find(".data.").or(bare.find(".geoip."));

    let candidates = [
        Some(name),
        Some(without_unit),
        Some(bare),
        path_start.map(|start| &bare[start..]),
        strip_export_prefix(bare),
    ];
    candidates
        .into_iter()
        .flatten()
        .find_map(|candidate| FIELDS_BY_NAME.get(&strip_punctuation(candidate)).copied())
}

/// Returns `name` without one of the [`NAME_PREFIXES`], or `None` if it has none.
fn strip_export_prefix(name: &str) -> Option<&str> {
    let name = name.trim_start_matches('_');
    NAME_PREFIXES
        .iter()
        .find_map(|prefix| name.strip_prefix(prefix)?.strip_prefix(['.', '/', '_']))
}

/// Returns the part of `name` before a unit or a zone in brackets.
fn strip_unit(name: &str) -> &str {
    name.split(['(', '[']).next().unwrap_or_default()
}

fn strip_punctuation(name: &str) -> String {
    name.replace(|char: char| !char.is_alphanumeric(), "")
}
