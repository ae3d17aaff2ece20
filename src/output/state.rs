//! Consent records as a table, NDJSON or CSV, and what a reader must know to trust them.

use super::{Lens, csv, parallel::write_in_parallel, table};
use crate::{
    analysis::{Record, Replay},
    event::{
        Field, Fields,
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

pub const TITLES: [&str; 9] =
    ["user", "purpose", "version", "attribute", "application", "state", "status", "granted", "since"];

const KEYS: [&str; 19] = [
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
];

fn state_name(record: &Record<'_>, lens: &Lens) -> Option<String> {
    let as_it_came = || Some(lens.text(Field::State, &record.text(Field::State)?).into());
    record.state().map(|state| state.name().into()).or_else(as_it_came)
}

/// The cells under [`TITLES`].
pub fn cells(record: &Record<'_>, lens: &Lens) -> [String; 9] {
    let text = |fields: &[Field]| {
        fields
            .iter()
            .find_map(|&field| Some(lens.text(field, &record.text(field)?).into_owned()))
            .unwrap_or_default()
    };
    [
        text(&[Field::Username, Field::Subject]),
        text(&[Field::PurposeName, Field::Target, Field::PurposeId]),
        text(&[Field::PurposeVersion]),
        text(&[Field::AttributeName, Field::AttributeId]),
        Some(text(&[Field::Application])).filter(|name| !name.is_empty()).unwrap_or("(global)".into()),
        state_name(record, lens).unwrap_or("unknown".into()),
        record.status().name().into(),
        if record.is_granted() { "yes" } else { "no" }.into(),
        record.zone().short(record.deciding.key().time) + if record.starts_midway() { " *" } else { "" },
    ]
}

/// The JSON under each of [`KEYS`].
fn values(record: &Record<'_>, lens: &Lens) -> [String; 19] {
    use Field::*;
    let quoted = |text: Option<&str>| text.map_or(Json::NULL.raw().into(), json::quote);
    let text = |field| quoted(record.text(field).as_deref().map(|text| lens.text(field, text)).as_deref());
    let instant = |field| {
        record.instant(field).map_or_else(|| text(field), |at| json::quote(&record.zone().rfc3339(at)))
    };
    let version = record
        .text(PurposeVersion)
        .and_then(|text| text.parse::<i64>().ok())
        .map_or_else(|| text(PurposeVersion), |number| number.to_string());
    [
        text(Subject),
        text(Username),
        text(ConsentId),
        text(PurposeId),
        text(PurposeName),
        version,
        text(AttributeId),
        text(AttributeName),
        text(AccessId),
        text(AccessName),
        text(Application),
        quoted(state_name(record, lens).as_deref()),
        json::quote(record.status().name()),
        record.is_granted().to_string(),
        instant(Start),
        instant(End),
        text(Id),
        instant(Time),
        record.starts_midway().to_string(),
    ]
}

fn write_record(out: &mut Vec<u8>, record: &Record<'_>, format: Format, lens: &Lens) -> io::Result<()> {
    let values = values(record, lens);
    if format == Format::Csv {
        let cells = values.iter().map(|value| Json::scanned(value));
        return csv::write_row(
            out,
            cells.map(
                |value| if value.is_null() { String::new() } else { text::visible(&value.text()).into() },
            ),
        );
    }
    for (index, (key, value)) in KEYS.iter().zip(&values).enumerate() {
        [if index == 0 { "{\"" } else { ",\"" }, key, "\":", &text::visible(value)]
            .iter()
            .for_each(|part| out.extend_from_slice(part.as_bytes()));
    }
    out.write_all(b"}\n")
}

pub fn write(out: &mut impl Write, records: &[Record<'_>], format: Format, lens: &Lens) -> io::Result<()> {
    match format {
        Format::Table if records.is_empty() => return Ok(()),
        Format::Table => {
            return table::write_table(
                out,
                TITLES,
                records.chunks(16_384).flat_map(|stretch| {
                    stretch.par_iter().map(|record| cells(record, lens)).collect::<Vec<_>>()
                }),
            );
        }
        Format::Csv => csv::write_row(out, KEYS)?,
        Format::Ndjson => {}
    }
    write_in_parallel(out, records.iter(), |out, record| write_record(out, record, format, lens))
}

/// The warning that goes with any answer or export from which events may be missing.
pub fn incompleteness(omissions: &[String]) -> Option<String> {
    (!omissions.is_empty()).then(|| format!("INCOMPLETE: {}.", omissions.join("; ")))
}

pub fn doubt(grants: usize) -> String {
    format!(
        "{} may have been replaced: a later record for the same subject and use is no grant.",
        text::counted(grants, "grant")
    )
}

/// The limits of a replay, in sentences. `span` is that of all loaded events.
pub fn caveats(replay: &Replay<'_>, span: Option<(Millis, Millis)>, at: Millis, zone: &Zone) -> Vec<String> {
    let midway = replay.records.par_iter().filter(|record| record.starts_midway()).count();
    let coverage = match span {
        Some((first, last)) => {
            format!("The loaded events cover {} to {}.", zone.short(first), zone.long(last))
        }
        None => "No event with a time is loaded.".into(),
    };
    let sentences = [
        Some(coverage),
        span.filter(|&(_, last)| at > last).map(|_| "Any change after the last of them is not known here.".into()),
        (midway > 0).then(|| format!("The history of {} starts midway (*): its creation is not among them.", text::counted(midway, "record"))),
        (replay.doubtful > 0).then(|| doubt(replay.doubtful)),
(replay.unplaced > 0).then(|| format!("Left out for lack of a time, a result or a subject: {}.", text::counted(replay.unplaced, "event"))),
        Some("No record means unknown. Whether a use of data is permitted also depends on policy, which events do not show.".into()),
    ];
    sentences.into_iter().flatten().collect()
}
