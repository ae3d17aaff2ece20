//! Consent records as rows.
//!
//! A *record* is the state of one consent at one instant, as replayed from its events. A table
//! shows a few chosen columns with any doubts below them. Other formats have every field.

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
    /// Every column, in the order in which they are shown.
    pub const ALL: [Self; 11] = [
        Self::Verdict,
        Self::User,
        Self::Purpose,
        Self::Version,
        Self::Attribute,
        Self::Application,
        Self::State,
        Self::Status,
        Self::Granted,
        Self::Since,
        Self::Tenant,
    ];

    /// Returns every column, but the tenant only if `has_tenants`.
    pub fn defaults(has_tenants: bool) -> Vec<Self> {
        Self::ALL
            .into_iter()
            .filter(|&column| column != Self::Tenant || has_tenants)
            .collect()
    }

    /// Returns the title in lower case.
    pub fn title(self) -> &'static str {
        match self {
            Self::Verdict => "verdict",
            Self::User => "user",
            Self::Purpose => "purpose",
            Self::Version => "version",
            Self::Attribute => "attribute",
            Self::Application => "application",
            Self::State => "state",
            Self::Status => "status",
            Self::Granted => "granted",
            Self::Since => "since",
            Self::Tenant => "tenant",
        }
    }

    /// Like [`RecordColumn::cell`], for a table that has no status column.
    ///
    /// The state then includes the status, unless that is `active`, which beside a refusal would
    /// suggest the opposite. Verdicts and statuses are written without hyphens.
    pub fn prose_cell(self, record: &Record<'_>, masking: &Masking) -> String {
        let cell = self.cell(record, masking);
        let status = record.status();
        match self {
            Self::Verdict => cell.replace('-', " "),
            Self::State if status != RecordStatus::Active => {
                format!("{cell}, {}", status.name().replace('-', " "))
            }
            _ => cell,
        }
    }

    /// Returns the masked text of this column for `record`. It may be empty, and is not escaped.
    pub fn cell(self, record: &Record<'_>, masking: &Masking) -> String {
        let first = |fields: &[Field]| first_masked_text(record, fields, masking);
        match self {
            Self::Verdict => record.verdict.name().into(),
            Self::User => first(&[Field::Username, Field::Subject]),
            Self::Purpose => first(&[Field::PurposeName, Field::Target, Field::PurposeId]),
            Self::Version => first(&[Field::PurposeVersion]),
            Self::Attribute => first(&[Field::AttributeName, Field::AttributeId]),
            Self::Application => masked_text(record, Field::Application, masking)
                .map_or_else(|| "(global)".into(), String::from),
            Self::State => match record.state() {
                Some(state) => state.name().into(),
                None => masked_text(record, Field::State, masking)
                    .map_or_else(|| "unknown".into(), String::from),
            },
            Self::Status => record.status().name().into(),
            Self::Granted if record.is_granted() => "yes".into(),
            Self::Granted => "no".into(),
            Self::Since => record.zone().format_short(record.since()) + midway_sign(record),
            Self::Tenant => match record.tenant.as_deref() {
                Some(tenant) => masking.text(Field::TenantName, tenant).into(),
                None => String::new(),
            },
        }
    }

    /// Like [`RecordColumn::cell`], for a printed table, which has no status line to name the zone.
    pub fn printed_cell(self, record: &Record<'_>, masking: &Masking) -> String {
        match self {
            Self::Since => record.zone().format_with_zone(record.since()) + midway_sign(record),
            _ => self.cell(record, masking),
        }
    }
}

/// Marks a record whose creation is not among the loaded events.
fn midway_sign(record: &Record<'_>) -> &'static str {
    if record.starts_midway() { " *" } else { "" }
}

/// Returns the masked text of `field`, or `None` if `record` has no value for it.
pub fn masked_text<'a>(
    record: &'a impl Fields,
    field: Field,
    masking: &Masking,
) -> Option<Cow<'a, str>> {
    let text = record.text(field)?;
    if masking.is_on() {
        Some(masking.text(field, &text).into_owned().into())
    } else {
        Some(text)
    }
}

/// Returns the masked text of the first of `fields` that has a value, or an empty string.
fn first_masked_text(record: &Record<'_>, fields: &[Field], masking: &Masking) -> String {
    fields
        .iter()
        .find_map(|&field| masked_text(record, field, masking))
        .unwrap_or_default()
        .into_owned()
}

/// Formats each consent record as one row.
pub struct RecordForm {
    pub masking: Masking,
    /// The columns of a table. Other formats ignore them.
    pub table_columns: Vec<RecordColumn>,
}

impl<'r> Form<Record<'r>> for RecordForm {
    fn keys(&self) -> Vec<String> {
        printed_keys(RowKind::Record)
    }

    fn values<'a>(&'a self, record: &'a Record<'r>) -> Vec<RowValue<'a>> {
        printed_values(record, &self.masking)
    }

    fn titles(&self) -> Vec<String> {
        self.table_columns
            .iter()
            .map(|column| column.title().to_uppercase())
            .collect()
    }

    fn table_row(&self, record: &Record<'r>) -> table::TableRow {
        table::TableRow {
            cells: self
                .table_columns
                .iter()
                .map(|column| column.printed_cell(record, &self.masking))
                .collect(),
            remarks: record
                .doubts
                .iter()
                .map(|doubt| doubts::format_doubt(doubt, record, &self.masking))
                .collect(),
        }
    }
}
