//! Consent records as rows.

use crate::{
    consent::Record,
    event::{Field, Fields, RecordStatus},
    filter::{RowKind, RowValue},
    output::{
        Masking,
        format::{
            rows::{Form, printed_keys, printed_values},
            table,
        },
        warnings::doubts,
    },
};
use std::borrow::Cow;

/// A column of a table of records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RecordColumn {
    Verdict,
    User,
    Purpose,
    Version,
    Attribute,
    Application,
    State,
    Status,
    Granted,
    Since,
    Tenant,
}

impl RecordColumn {
    pub const ALL: [Self; 11] = {
        use RecordColumn::*;
        [
            Verdict,
            User,
            Purpose,
            Version,
            Attribute,
            Application,
            State,
            Status,
            Granted,
            Since,
            Tenant,
        ]
    };

    /// Without the tenant, if no event names one.
    pub fn usual(has_tenants: bool) -> Vec<Self> {
        Self::ALL
            .into_iter()
            .filter(|&heading| heading != Self::Tenant || has_tenants)
            .collect()
    }

    pub fn title(self) -> &'static str {
        [
            "verdict",
            "user",
            "purpose",
            "version",
            "attribute",
            "application",
            "state",
            "status",
            "granted",
            "since",
            "tenant",
        ][self as usize]
    }

    /// As [`RecordColumn::cell`], where there is no column for the status: beside a refusal, `active` would read
    /// as its opposite.
    pub fn in_words(self, record: &Record<'_>, masking: &Masking) -> String {
        match (self, self.cell(record, masking), record.status()) {
            (Self::Verdict, verdict, _) => verdict.replace('-', " "),
            (Self::State, state, status) if status != RecordStatus::Active => {
                format!("{state}, {}", status.name().replace('-', " "))
            }
            (_, cell, _) => cell,
        }
    }

    pub fn cell(self, record: &Record<'_>, masking: &Masking) -> String {
        let first = |fields: &[Field]| {
            fields
                .iter()
                .find_map(|&field| Some(masking.text(field, &record.text(field)?).into_owned()))
        };
        let cell = match self {
            Self::Verdict => Some(record.verdict.name().into()),
            Self::User => first(&[Field::Username, Field::Subject]),
            Self::Purpose => first(&[Field::PurposeName, Field::Target, Field::PurposeId]),
            Self::Version => first(&[Field::PurposeVersion]),
            Self::Attribute => first(&[Field::AttributeName, Field::AttributeId]),
            Self::Application => first(&[Field::Application]).or(Some("(global)".into())),
            Self::State => state_name(record, masking)
                .map(String::from)
                .or(Some("unknown".into())),
            Self::Status => Some(record.status().name().into()),
            Self::Granted => Some(if record.is_granted() { "yes" } else { "no" }.into()),
            Self::Since => Some(record.zone().short(record.since()) + midway_sign(record)),
            Self::Tenant => record
                .tenant
                .as_deref()
                .map(|tenant| masking.text(Field::TenantName, tenant).into()),
        };
        cell.unwrap_or_default()
    }

    /// As [`RecordColumn::cell`], for a printed table, which has no status line to name the time zone.
    pub fn printed_cell(self, record: &Record<'_>, masking: &Masking) -> String {
        match self {
            Self::Since => record.zone().short_with_zone(record.since()) + midway_sign(record),
            _ => self.cell(record, masking),
        }
    }
}

/// Marks a record whose creation is not among the loaded events.
fn midway_sign(record: &Record<'_>) -> &'static str {
    if record.starts_midway() { " *" } else { "" }
}

pub fn masked<'a>(
    record: &'a impl Fields,
    field: Field,
    masking: &Masking,
) -> Option<Cow<'a, str>> {
    let text = record.text(field)?;
    Some(if masking.is_on() {
        masking.text(field, &text).into_owned().into()
    } else {
        text
    })
}

fn state_name<'a>(record: &'a Record<'_>, masking: &Masking) -> Option<Cow<'a, str>> {
    record
        .state()
        .map(|state| state.name().into())
        .or_else(|| masked(record, Field::State, masking))
}

pub struct RecordForm {
    pub masking: Masking,
    pub headings: Vec<RecordColumn>,
}

impl<'r> Form<Record<'r>> for RecordForm {
    fn keys(&self) -> Vec<String> {
        printed_keys(RowKind::Record)
    }

    fn values<'a>(&'a self, record: &'a Record<'r>) -> Vec<RowValue<'a>> {
        printed_values(record, &self.masking)
    }

    fn titles(&self) -> Vec<String> {
        self.headings
            .iter()
            .map(|heading| heading.title().to_uppercase())
            .collect()
    }

    fn table_row(&self, record: &Record<'r>) -> table::TableRow {
        table::TableRow {
            cells: self
                .headings
                .iter()
                .map(|heading| heading.printed_cell(record, &self.masking))
                .collect(),
            remarks: record
                .doubts
                .iter()
                .map(|doubt| doubts::in_words(doubt, record, &self.masking))
                .collect(),
        }
    }
}
