//! Consent records as rows.

use super::{
    Masking, doubts,
    rows::{Cell, Form},
    table,
};
use crate::{
    analysis::Record,
    event::{Field, Fields, Status},
};
use std::borrow::Cow;

/// A column of a table of records.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Heading {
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

impl Heading {
    pub const ALL: [Self; 11] = {
        use Heading::*;
        [Verdict, User, Purpose, Version, Attribute, Application, State, Status, Granted, Since, Tenant]
    };

    /// Without the tenant, if no event names one.
    pub fn usual(has_tenants: bool) -> Vec<Self> {
        Self::ALL.into_iter().filter(|&heading| heading != Self::Tenant || has_tenants).collect()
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

    /// As [`Heading::cell`], where there is no column for the status: beside a refusal, `active` would read
    /// as its opposite.
    pub fn in_words(self, record: &Record<'_>, masking: &Masking) -> String {
        match (self, self.cell(record, masking), record.status()) {
            (Self::Verdict, verdict, _) => verdict.replace('-', " "),
            (Self::State, state, status) if status != Status::Active => {
                format!("{state}, {}", status.name().replace('-', " "))
            }
            (_, cell, _) => cell,
        }
    }

    pub fn cell(self, record: &Record<'_>, masking: &Masking) -> String {
        let first = |fields: &[Field]| {
            fields.iter().find_map(|&field| Some(masking.text(field, &record.text(field)?).into_owned()))
        };
        let cell = match self {
            Self::Verdict => Some(record.verdict.name().into()),
            Self::User => first(&[Field::Username, Field::Subject]),
            Self::Purpose => first(&[Field::PurposeName, Field::Target, Field::PurposeId]),
            Self::Version => first(&[Field::PurposeVersion]),
            Self::Attribute => first(&[Field::AttributeName, Field::AttributeId]),
            Self::Application => first(&[Field::Application]).or(Some("(global)".into())),
            Self::State => state_name(record, masking).map(String::from).or(Some("unknown".into())),
            Self::Status => Some(record.status().name().into()),
            Self::Granted => Some(if record.is_granted() { "yes" } else { "no" }.into()),
            Self::Since => Some(
                record.zone().short(record.deciding.key().time)
                    + if record.starts_midway() { " *" } else { "" },
            ),
            Self::Tenant => {
                record.tenant.as_deref().map(|tenant| masking.text(Field::TenantName, tenant).into())
            }
        };
        cell.unwrap_or_default()
    }
}

const KEYS: [&str; 23] = [
    "subject",
    "username",
    "consent_id",
    "purpose_id",
    "purpose_name",
    "purpose_version",
    "attribute_id",
    "attribute_name",
    "accesstype_id",
    "accesstype_name",
    "application",
    "state",
    "status",
    "granted",
    "start",
    "end",
    "event_id",
    "event_time",
    "starts_midway",
    "tenant",
    "verdict",
    "doubts",
    "doubt_event_ids",
];

pub fn masked<'a>(record: &'a impl Fields, field: Field, masking: &Masking) -> Option<Cow<'a, str>> {
    let text = record.text(field)?;
    Some(if masking.is_on() { masking.text(field, &text).into_owned().into() } else { text })
}

pub fn state_name<'a>(record: &'a Record<'_>, masking: &Masking) -> Option<Cow<'a, str>> {
    record.state().map(|state| state.name().into()).or_else(|| masked(record, Field::State, masking))
}

/// What is no time is given as it came.
pub fn instant<'a>(record: &'a Record<'_>, field: Field, masking: &Masking) -> Cell<'a> {
    record.instant(field).map_or_else(|| Cell::text(masked(record, field, masking)), Cell::Instant)
}

fn doubt_event_ids<'a>(record: &'a Record<'_>, masking: &Masking) -> Vec<Cow<'a, str>> {
    let mut ids = Vec::new();
    for id in record.doubts.iter().flat_map(|doubt| &doubt.events).filter_map(|event| event.id.as_deref()) {
        let id = masking.text(Field::Id, id);
        if !ids.contains(&id) {
            ids.push(id);
        }
    }
    ids
}

pub struct RecordForm {
    pub masking: Masking,
    pub headings: Vec<Heading>,
}

impl<'r> Form<Record<'r>> for RecordForm {
    fn keys(&self) -> Vec<&'static str> {
        KEYS.into()
    }

    fn cells<'a>(&'a self, record: &'a Record<'r>) -> Vec<Cell<'a>> {
        use Field::*;
        let masking = &self.masking;
        let text = |field| match masking.is_on() {
            true => Cell::text(masked(record, field, masking)),
            false => Cell::of_field(record, field),
        };
        let version = record.text(PurposeVersion).as_deref().and_then(crate::analysis::whole_number);
        vec![
            text(Subject),
            text(Username),
            text(ConsentId),
            text(PurposeId),
            text(PurposeName),
            version.map_or_else(|| text(PurposeVersion), Cell::Number),
            text(AttributeId),
            text(AttributeName),
            text(AccessId),
            text(AccessName),
            text(Application),
            Cell::text(state_name(record, masking)),
            Cell::Text(record.status().name().into()),
            Cell::Boolean(record.is_granted()),
            instant(record, Start, masking),
            instant(record, End, masking),
            text(Id),
            Cell::Instant(record.deciding.key().time),
            Cell::Boolean(record.starts_midway()),
            Cell::text(record.tenant.as_deref().map(|tenant| masking.text(TenantName, tenant))),
            Cell::Text(record.verdict.name().into()),
            Cell::List(record.doubts.iter().map(|doubt| doubt.kind.name().into()).collect()),
            Cell::List(doubt_event_ids(record, masking)),
        ]
    }

    fn warm(&self, record: &Record<'r>) {
        record.warm();
    }

    fn titles(&self) -> Vec<&'static str> {
        self.headings.iter().map(|heading| heading.title()).collect()
    }

    fn table_row(&self, record: &Record<'r>) -> table::Row {
        table::Row {
            cells: self.headings.iter().map(|heading| heading.cell(record, &self.masking)).collect(),
            remarks: record
                .doubts
                .iter()
                .map(|doubt| doubts::in_words(doubt, record, &self.masking))
                .collect(),
        }
    }
}
