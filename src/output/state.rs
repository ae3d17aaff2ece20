//! Consent records as a table, NDJSON or CSV, and what a reader must know to trust them.

use super::{Masking, csv, doubts, parallel::write_in_parallel, table};
use crate::{
    analysis::{DoubtKind, Record, Replay, Verdict},
    event::{
        Field, Fields, Status,
        json::{self, Json},
        time::{Millis, Zone},
    },
    text,
};
use rayon::prelude::*;
use std::io::{self, Write};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Ndjson,
    Csv,
}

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

    /// Without the tenant, if no record names one.
    pub fn for_records(records: &[Record<'_>]) -> Vec<Self> {
        let has_tenants = records.iter().any(|record| record.tenant.is_some());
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
            Self::State => state_name(record, masking).or(Some("unknown".into())),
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

/// The fields of a row in NDJSON and CSV.
pub const KEYS: [&str; 23] = [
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

fn state_name(record: &Record<'_>, masking: &Masking) -> Option<String> {
    let as_it_came = || Some(masking.text(Field::State, &record.text(Field::State)?).into());
    record.state().map(|state| state.name().into()).or_else(as_it_came)
}

fn doubt_event_ids(record: &Record<'_>, masking: &Masking) -> String {
    let mut ids: Vec<&str> = Vec::new();
    for id in record.doubts.iter().flat_map(|doubt| &doubt.events).filter_map(|event| event.id.as_deref()) {
        if !ids.contains(&id) {
            ids.push(id);
        }
    }
    json::array(ids.into_iter().map(|id| json::quote(&masking.text(Field::Id, id))))
}

/// The JSON under each of [`KEYS`].
pub fn values(record: &Record<'_>, masking: &Masking) -> [String; 23] {
    use Field::*;
    let quoted = |text: Option<&str>| text.map_or(Json::NULL.raw().into(), json::quote);
    let text = |field| quoted(record.text(field).as_deref().map(|text| masking.text(field, text)).as_deref());
    let instant = |field| {
        record.instant(field).map_or_else(|| text(field), |at| json::quote(&record.zone().rfc3339(at)))
    };
    let version = record.text(PurposeVersion).and_then(|text| text.parse::<i64>().ok());
    [
        text(Subject),
        text(Username),
        text(ConsentId),
        text(PurposeId),
        text(PurposeName),
        version.map_or_else(|| text(PurposeVersion), |number| number.to_string()),
        text(AttributeId),
        text(AttributeName),
        text(AccessId),
        text(AccessName),
        text(Application),
        quoted(state_name(record, masking).as_deref()),
        json::quote(record.status().name()),
        record.is_granted().to_string(),
        instant(Start),
        instant(End),
        text(Id),
        instant(Time),
        record.starts_midway().to_string(),
        quoted(record.tenant.as_deref().map(|tenant| masking.text(TenantName, tenant)).as_deref()),
        json::quote(record.verdict.name()),
        json::array(record.doubts.iter().map(|doubt| json::quote(doubt.kind.name()))),
        doubt_event_ids(record, masking),
    ]
}

/// A list becomes its items, with spaces between them.
fn csv_cell(value: &str) -> String {
    let text = match Json::scanned(value) {
        value if value.is_null() => String::new(),
        value if value.is_array() => value.elements().map(Json::text).collect::<Vec<_>>().join(" "),
        value => value.text().into(),
    };
    text::visible(&text).into()
}

fn write_record(out: &mut Vec<u8>, record: &Record<'_>, format: Format, masking: &Masking) -> io::Result<()> {
    let values = values(record, masking);
    if format == Format::Csv {
        return csv::write_row(out, values.iter().map(|value| csv_cell(value)));
    }
    for (index, (key, value)) in KEYS.iter().zip(&values).enumerate() {
        [if index == 0 { "{\"" } else { ",\"" }, key, "\":", &text::visible(value)]
            .iter()
            .for_each(|part| out.extend_from_slice(part.as_bytes()));
    }
    out.write_all(b"}\n")
}

fn write_table(out: &mut impl Write, records: &[Record<'_>], masking: &Masking) -> io::Result<()> {
    const WORDED_AT_ONCE: usize = 16_384;
    let headings = Heading::for_records(records);
    let row = |record: &Record<'_>| table::Row {
        cells: headings.iter().map(|heading| heading.cell(record, masking)).collect(),
        remarks: record.doubts.iter().map(|doubt| doubts::in_words(doubt, record, masking)).collect(),
    };
    let titles: Vec<&str> = headings.iter().map(|heading| heading.title()).collect();
    let rows =
        records.chunks(WORDED_AT_ONCE).flat_map(|stretch| stretch.par_iter().map(row).collect::<Vec<_>>());
    table::write_table(out, &titles, rows)
}

pub fn write(
    out: &mut impl Write,
    records: &[Record<'_>],
    format: Format,
    masking: &Masking,
) -> io::Result<()> {
    match format {
        Format::Table if records.is_empty() => return Ok(()),
        Format::Table => return write_table(out, records, masking),
        Format::Csv => csv::write_row(out, KEYS)?,
        Format::Ndjson => {}
    }
    write_in_parallel(out, records.iter(), |out, record| write_record(out, record, format, masking))
}

/// The warning that goes with any answer or export from which events may be missing.
pub fn incompleteness(omissions: &[String]) -> Option<String> {
    (!omissions.is_empty()).then(|| format!("INCOMPLETE: {}.", omissions.join("; ")))
}

/// How many records are unsure, and why.
fn unsure(records: &[Record<'_>]) -> Option<String> {
    let unsure: Vec<_> = records.iter().filter(|record| record.verdict == Verdict::Unsure).collect();
    let reason = |kind| {
        let count =
            unsure.iter().filter(|record| record.doubts.iter().any(|doubt| doubt.kind == kind)).count();
        (count > 0).then(|| match kind {
            DoubtKind::Replaced => format!("{} may have been replaced", text::counted(count, "grant")),
            DoubtKind::OldVersion => format!("{} with old-version (see --any-version)", text::grouped(count)),
            _ => format!("{} with {}", text::grouped(count), kind.name()),
        })
    };
    let reasons: Vec<String> = DoubtKind::ALL.into_iter().filter_map(reason).collect();
    (!unsure.is_empty()).then(|| {
        format!(
            "The verdict is unsure for {}: {}.",
            text::counted(unsure.len(), "record"),
            reasons.join(", ")
        )
    })
}

/// The limits of a replay, in sentences. `span` is that of all loaded events.
pub fn caveats(replay: &Replay<'_>, span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
    let midway = replay.records.par_iter().filter(|record| record.starts_midway()).count();
    let sentences = [
        unsure(&replay.records),
        Some(span.map_or("No event with a time is loaded.".into(), |span| format!("The loaded events cover {}.", zone.period(span)))),
        span.filter(|&(_, last)| at > last).map(|_| "Any change after the last of them is not known here.".into()),
        (midway > 0).then(|| {
            format!("The history of {} starts midway (*): its creation is not among them.", text::counted(midway, "record"))
        }),
        (replay.unplaced > 0).then(|| {
            format!("Left out for lack of a time, a result, a subject or a record that it alone fits: {}.", text::counted(replay.unplaced, "event"))
        }),
        Some("No record means unknown. Whether a use of data is permitted also depends on policy, which events do not show.".into()),
    ];
    sentences.into_iter().flatten().collect()
}
