//! Findings as a table or as NDJSON.

use super::{Masking, table};
use crate::{
    analysis::findings::Finding,
    event::{Field, Fields, json, time::Zone},
    store::Rows,
    text,
};
use std::io::{self, Write};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Ndjson,
}

pub const TITLES: [&str; 3] = ["rule", "events", "message"];

/// The cells under [`TITLES`].
pub fn cells(finding: &Finding, masking: &Masking) -> [String; 3] {
    [finding.rule.name().into(), text::grouped(finding.events.len()), masking.message(finding)]
}

pub fn write(
    out: &mut impl Write,
    findings: &[&Finding],
    events: &Rows,
    format: Format,
    masking: &Masking,
    zone: &Zone,
) -> io::Result<()> {
    if format == Format::Table {
        return if findings.is_empty() {
            Ok(())
        } else {
            table::write_table(out, &TITLES, findings.iter().map(|finding| cells(finding, masking).into()))
        };
    }
    let concerned =
        events.with_keys(&findings.iter().flat_map(|finding| &finding.events).copied().collect::<Vec<_>>());
    let ids: foldhash::HashMap<_, _> = concerned
        .iter()
        .filter_map(|event| {
            Some((event.key(), json::quote(&masking.text(Field::Id, &event.text(Field::Id)?))))
        })
        .collect();
    findings.iter().try_for_each(|finding| {
        let time = finding.events.last().filter(|key| key.time != crate::store::Key::UNTIMED);
        let row = json::object([
            ("rule", json::quote(finding.rule.name())),
            ("message", json::quote(&masking.message(finding))),
            ("time", time.map_or("null".into(), |key| json::quote(&zone.rfc3339(key.time)))),
            ("event_ids", json::array(finding.events.iter().filter_map(|key| ids.get(key).cloned()))),
        ]);
        writeln!(out, "{}", text::visible(&row))
    })
}
